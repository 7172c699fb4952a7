"""Asking each instance of an account for its devices."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from qhw.devices.calibration import Calibration
from qhw.errors import InputError
from qhw.ibm.account import Account
from qhw.ibm.backends import list_backends, open_backend, read_backend
from qhw.ibm.failures import ForbiddenError
from qhw.ibm.instances import Instance
from qhw.progress import SILENT, Progress

T = TypeVar("T")

# The status is free text. Words like these suggest a wait of hours or days, and any other is taken to mean none.
LONG_PAUSE = re.compile(r"mainten|offline", re.IGNORECASE)


class UnlistedError(InputError):
    """The account does not list the device."""


@dataclass(frozen=True)
class LiveState:
    """A device as IBM has it now. `trouble` says why it takes no jobs."""

    calibration: Calibration
    queue: int | None
    status: str
    trouble: str | None


def _ask_each(account: Account, question: Callable[[Any], T], refused: list[Instance]) -> Iterator[tuple[Instance, T]]:
    """Put a question to each instance that may pay, and add those that answer 403 to `refused`.

    Any other failure is raised: an outage of the free instance must not move a job to a paid one.
    """
    payers = account.payers()
    for instance in payers:
        try:
            yield instance, account.on(instance).call(question)
        except ForbiddenError:
            refused.append(instance)
    if len(refused) == len(payers):
        raise ForbiddenError(
            f"IBM refuses access (403) to {' and '.join(map(str, refused))}. "
            "Ask its administrator, or choose another with --instance."
        )


def device_names(account: Account, progress: Progress = SILENT) -> list[str]:
    """List the devices of every instance that may pay."""
    refused: list[Instance] = []
    names = {name for _, listed in _ask_each(account, list_backends, refused) for name in listed}
    for instance in refused:
        progress.notice(f"Leaving out the instance {instance}, which refuses access (403).")
    return sorted(names)


def find_holders(name: str, account: Account, refused: list[Instance]) -> Iterator[tuple[Instance, LiveState]]:
    """Fetch a device through each instance that holds it in turn, and add those that answer 403 to `refused`."""

    def fetch(service: Any) -> LiveState | None:
        backend = open_backend(service, name)
        if backend is None:
            return None
        status = backend.status()
        words = account.redact(str(status.status_msg or ""))
        trouble = None if status.operational else words if LONG_PAUSE.search(words) else "offline"
        return LiveState(read_backend(backend), status.pending_jobs, words, trouble)

    return ((instance, state) for instance, state in _ask_each(account, fetch, refused) if state)
