"""How much a downloaded job may hold. Sizes are checked as they are declared, before the work is done."""

from qhw.errors import InputError
from qhw.planning.points import MAX_POINTS

MAX_FILE_BYTES = 128 * 10**6  # A ZIP, and each JSON file, inside one or not.
MAX_ZIP_ENTRIES = 100

_LIMITS = {
    "bytes of circuits and shots once unpacked": 256 * 10**6,
    "circuits": MAX_POINTS,  # Each set of parameter values counts as one.
    "operations": 3_000_000,
    "shots": 10_000_000,  # IBM's own limit for a job.
    "measured bits over all its shots": 500_000_000,
}
BYTES, CIRCUITS, OPERATIONS, SHOTS, BITS = _LIMITS


class Allowance:
    """What one job may still take of each limit."""

    def __init__(self) -> None:
        self.left = dict(_LIMITS)

    def take(self, what: str, amount: int) -> None:
        """Count an amount against a limit, and refuse the job once it is beyond it."""
        self.left[what] -= max(0, amount)
        if self.left[what] < 0:
            raise InputError(f"The job has more than {_LIMITS[what]:,} {what}, which is the limit of an import.")
