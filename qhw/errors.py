"""The one family of exceptions that qhw raises on purpose."""

import difflib
from collections.abc import Iterable


class QhwError(Exception):
    """Something failed. The message names the cause and, where there is one, the fix."""


class InputError(QhwError, ValueError):
    """An argument or a file is wrong, or beyond a stated limit."""


class NoRoomError(InputError):
    """The device has no connected set of working qubits as large as the one asked for."""


class BudgetError(InputError):
    """The run would cost more QPU time than its cap allows."""


class StoreError(QhwError):
    """The store, or one record in it, cannot be read or written."""


class ServiceError(QhwError):
    """IBM's service could not do what was asked."""


class NoAccountError(ServiceError, InputError):
    """No IBM account is saved or set in the environment."""


class TokenError(ServiceError):
    """IBM rejected the account's token."""


class NetworkError(ServiceError):
    """IBM's service could not be reached."""


class DeviceDownError(ServiceError):
    """The device is in maintenance or offline."""


class QuotaError(ServiceError):
    """The account has too little QPU time left."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean X?" for the known word nearest to `word`, or "" if none is near."""
    nearest = difflib.get_close_matches(word, list(known), n=1, cutoff=0.6)
    return f" Did you mean {nearest[0]}?" if nearest else ""


def check_range(name: str, value: int, low: int, high: int) -> None:
    """Refuse a value that is not a whole number from `low` to `high`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")


def check_choice(name: str, value: str, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of `choices`."""
    known = list(choices)
    if value not in known:
        raise InputError(f"Unknown {name} {value!r}.{suggest(str(value), known)} Choose from {', '.join(known)}.")
