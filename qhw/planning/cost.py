"""Dividing a plan into jobs, and what each will cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Literal

from qhw.devices.calibration import Calibration
from qhw.display import brief
from qhw.errors import InputError
from qhw.planning.patterns import BALANCED_CIRCUITS, balanced_patterns
from qhw.planning.points import Point
from qhw.planning.settings import Settings

# IBM's limits for one job, from its documentation.
MAX_EXECUTIONS = 10_000_000
MAX_JOB_SECONDS = 3 * 3600
MAX_UPLOAD_BYTES = 300_000_000
MAX_INSTRUCTIONS = 26_800_000  # Of the control system, for each qubit.
# IBM gives no figure for this limit of the control hardware, and one public project met it at 400 (error 6073).
MAX_CIRCUITS = 300
UNIFORM_CIRCUITS = 2

# A job is charged for loading, and for somewhat more than its shots take. These cover ten published real charges.
_JOB_OVERHEAD = 3
_SHOT_MARGIN = 1.1
_FORMAT_1_OVERHEAD = 2.0
# In seconds: the most by which a shot on ibm_phoenix outlasted its pause, gates and readout.
_SHOT_OVERHEAD = 6.6e-6

# What the client uploads for a circuit, in bytes, rounded up from measurements. A plain one compresses well. A
# twirled one carries the recipe for each layer of two-qubit gates, on every qubit in use.
_CIRCUIT_BYTES, _GATE_BYTES = 5_000, 40
_LAYER_BYTES, _LAYER_QUBIT_BYTES = 4_000, 400
_EXTRA_LAYERS = 6  # For preparation, barriers and measurement.
# By IBM's table a two-qubit gate counts 5, the rotations beside it 7, and each echo with its delay 3.
_LAYER_INSTRUCTIONS = 30
_UPLOAD_AIM = 2 * MAX_UPLOAD_BYTES // 3


@brief()
@dataclass(frozen=True)
class Part:
    """The points that go into one job, followed by readout calibration circuits on `readout_qubits`.

    Attributes:
        readout: Where its readout errors come from. "uniform" prepares all zeros and all ones, and "balanced"
            prepares `patterns`. A job without such circuits has the device's "published" errors, or "none".
    """

    points: tuple[int, ...]
    readout_qubits: tuple[int, ...]
    qpu_seconds: float
    readout: Literal["uniform", "balanced", "published", "none"] = "uniform"
    patterns: tuple[str, ...] = ()

    @property
    def prepared(self) -> tuple[str, ...]:
        """The string that each calibration circuit prepares. Its last character is for `readout_qubits[0]`."""
        width = len(self.readout_qubits)
        return ("0" * width, "1" * width) if self.readout == "uniform" else self.patterns

    @property
    def least_limit(self) -> int:
        """The lowest time limit under which the job should finish. Format 1 has estimates without a margin."""
        is_whole = float(self.qpu_seconds).is_integer()
        return int(self.qpu_seconds if is_whole else estimate_charge(self.qpu_seconds - _FORMAT_1_OVERHEAD))


def estimate_charge(shot_seconds: float) -> float:
    """Return the QPU seconds of a job whose shots take that long: ceil(3 + 1.1 t), as IBM charges whole seconds."""
    return float(math.ceil(_JOB_OVERHEAD + _SHOT_MARGIN * shot_seconds))


def time_limit(part: Part, parts: Sequence[Part], cap: float) -> int:
    """Return a job's share of a run's cap. It is at least the job's estimate, if the cap covers them all."""
    return min(MAX_JOB_SECONDS, math.floor(cap) * part.least_limit // sum(each.least_limit for each in parts))


def upload_bytes(point: Point, settings: Settings) -> int:
    """Estimate, from above, what a point's circuit adds to the size of a job."""
    if settings.twirl:
        # Qiskit's routing borrows qubits that are not measured.
        qubits = len(point.qubits) * (2 if point.method == "qiskit" else 1)
        return (point.depth + _EXTRA_LAYERS) * (_LAYER_BYTES + _LAYER_QUBIT_BYTES * qubits)
    return _CIRCUIT_BYTES + _GATE_BYTES * sum(each.two_qubit_gates for each in point.each)


def result_bytes(widths: Sequence[int], settings: Settings) -> int:
    """Estimate, from above, the size of the result of circuits that measure so many bits. Base64 packs 6 in a byte."""
    # A twirled circuit has flips beside its bits, and more shots than were asked for.
    return sum(_CIRCUIT_BYTES + width * settings.circuit_shots * (3 if settings.twirl else 1) // 5 for width in widths)


def instructions(point: Point) -> int:
    """Estimate, from above, the control instructions that a point's circuit gives its busiest qubit."""
    return _LAYER_INSTRUCTIONS * (max(each.depth for each in point.each) + _EXTRA_LAYERS)


def randomizations(shots: int) -> int:
    """Into how many equal groups the client divides a twirled circuit's shots."""
    return math.ceil(shots / _group_size(shots))


def _group_size(shots: int) -> int:
    return max(64, math.ceil(shots / 32))


def split_points(
    points: Sequence[Point], group: int, calibration: Calibration, settings: Settings, *, early: bool = False
) -> tuple[Part, ...]:
    """Divide the points among as few jobs as IBM's limits allow, evenly if that fits, compared methods together.

    Where the shots are so many that no job holds a point and the balanced calibration, it gives way to the uniform.
    `early` says that circuits measure some qubits before their end.
    """
    for circuits in (BALANCED_CIRCUITS, UNIFORM_CIRCUITS):
        if parts := _split(points, group, calibration, settings, circuits, early=early):
            return parts
    raise InputError(f"With {settings.shots:,} shots, one circuit would pass IBM's limit of 3 hours. Use fewer.")


def _split(
    points: Sequence[Point], group: int, calibration: Calibration, settings: Settings, calibrating: int, *, early: bool
) -> tuple[Part, ...]:
    shots = settings.circuit_shots
    shots = randomizations(shots) * _group_size(shots) if settings.twirl else shots
    readout = max(calibration.qubits[q].readout_time for q in {q for point in points for q in point.qubits})
    # Each shot resets its qubits by measuring them, runs the circuit, measures, and pauses. The margin on a long pause
    # already covers the overhead.
    overhead = _SHOT_OVERHEAD - (_SHOT_MARGIN - 1) * calibration.rep_delay
    fixed = max(readout, overhead) + readout + calibration.rep_delay
    elapsed = [0.0, *accumulate(shots * (fixed + point.seconds) for point in points)]
    uploaded = [0, *accumulate(upload_bytes(point, settings) for point in points)]
    played = [0, *accumulate(map(instructions, points))]
    # The calibration waits for its early measurements as long as the points do.
    waits = max(point.seconds for point in points) if early else 0.0

    def charge(start: int, end: int) -> float:
        return estimate_charge(elapsed[end] - elapsed[start] + calibrating * shots * (fixed + waits))

    def fits(start: int, end: int) -> bool:
        # One circuit that is too large can still be simulated, so it is refused only when it is to be sent.
        is_small = end - start == 1 or (
            uploaded[end] - uploaded[start] <= _UPLOAD_AIM and played[end] - played[start] <= MAX_INSTRUCTIONS
        )
        circuits = end - start + calibrating
        is_few = circuits <= MAX_CIRCUITS and circuits * shots <= MAX_EXECUTIONS
        return is_small and is_few and charge(start, end) <= MAX_JOB_SECONDS

    def part(start: int, end: int) -> Part:
        qubits = tuple(sorted({q for point in points[start:end] for q in point.qubits}))
        uniform = Part(tuple(range(start, end)), qubits, charge(start, end))
        if calibrating == UNIFORM_CIRCUITS:
            return uniform
        return replace(uniform, readout="balanced", patterns=balanced_patterns(qubits, calibration))

    if not all(fits(i, i + 1) for i in range(len(points))):
        return ()
    if len(points) % group or not all(fits(i, i + group) for i in range(0, len(points), group)):
        group = 1
    cuts = [0]
    for start in range(group, len(points), group):
        if not fits(cuts[-1], start + group):
            cuts.append(start)
    even = [group * (len(points) // group * i // len(cuts)) for i in range(len(cuts) + 1)]
    cuts = even if all(fits(*span) for span in pairwise(even)) else [*cuts, len(points)]
    return tuple(part(*span) for span in pairwise(cuts))
