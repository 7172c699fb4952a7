"""What can go wrong in a call to IBM, told apart by status and kind of error and never by the server's wording."""

import queue
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from qhw.errors import InputError, NetworkError, NoAccountError, ServiceError, TokenError

T = TypeVar("T")

HOW_TO_SIGN_IN = "Save one with QiskitRuntimeService.save_account, or set QISKIT_IBM_TOKEN."
NO_ACCOUNT = f"No IBM account was found. {HOW_TO_SIGN_IN}"
_TESTED_QPY = 18  # That of Qiskit 2.6.


class TurnedAwayError(ServiceError):
    """IBM refused a request for now, and did not act on it."""


class SignedOutError(TurnedAwayError):
    """The access token has expired (401)."""


class RateLimitError(TurnedAwayError):
    """There were too many requests (429). `retry_after` is the wait that IBM asks for, in seconds, or 0."""

    retry_after = 0.0


class ForbiddenError(ServiceError):
    """The account may not use the instance (403)."""


class NoInstanceError(ServiceError, InputError):
    """The account does not see the instance."""


class ClientError(ServiceError):
    """The request was refused, or its answer could not be read. Waiting is unlikely to help."""


class NotFoundError(ClientError):
    """IBM does not have what was asked for (404)."""


def explain(error: Exception, redact: Callable[[str], str]) -> ServiceError:
    """Turn anything that the client raises into one of qhw's errors."""
    chain = list(_causes(error))
    kinds = {kind.__name__ for cause in chain for kind in type(cause).__mro__}
    statuses = {getattr(cause, "status_code", None) for cause in chain}
    if "AccountNotFoundError" in kinds:
        return NoAccountError(NO_ACCOUNT)
    if "IBMNotAuthorizedError" in kinds:
        return SignedOutError("IBM rejected the access token. If that lasts, save a new API key.")
    if 429 in statuses:
        limited = RateLimitError("IBM is limiting this account's requests (429). Try again in a few minutes.")
        limited.retry_after = max(map(_retry_after, chain))
        return limited
    if "RetryError" in kinds or any(isinstance(status, int) and status >= 500 for status in statuses):
        return ServiceError("IBM's service keeps answering with server errors. Try again later.")
    if kinds & {"ConnectionError", "Timeout", "TimeoutError", "ChunkedEncodingError"}:
        return NetworkError("Cannot reach IBM's service. Check the network connection and any proxy.")
    if "InvalidAccountError" in kinds and statuses & {400, 401, 403}:
        return TokenError(f"IBM rejected the account's token. Create a new API key. {HOW_TO_SIGN_IN}")
    kind = ForbiddenError if 403 in statuses else NotFoundError if statuses & {404, 410} else ClientError
    words = str(getattr(error, "message", error))
    return kind(f"IBM's client reports: {redact(words)}{advise_on_qpy(words)}")


def advise_on_qpy(reason: str, *, job_failed: bool = False) -> str:
    """Return sentences to add to IBM's reason if its service may be too old for the installed Qiskit, and else none.

    The client sends circuits in the newest QPY that Qiskit writes, and has no option for an older one.
    """
    is_named = "qpy" in reason.lower()
    if not (is_named or job_failed):
        return ""
    from qiskit import __version__
    from qiskit.qpy import QPY_VERSION

    if not is_named and QPY_VERSION <= _TESTED_QPY:
        return ""
    release = ".".join(__version__.split(".")[:2])
    return (
        f" Qiskit {__version__} sends circuits as QPY version {QPY_VERSION}, which IBM's service may not read yet. "
        f"{'Install' if is_named else 'If nothing else explains this, install'} an older Qiskit and run again: "
        f'pip install "qiskit<{release}".'
    )


def _retry_after(error: BaseException) -> float:
    header = getattr(getattr(error, "response", None), "headers", {}).get("Retry-After", "")
    return float(header) if header.isdecimal() else 0.0


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    for _ in range(20):
        if error is None:
            return
        yield error
        error = error.__cause__ or error.__context__


def within_deadline(action: Callable[[], T], seconds: float) -> T:
    """Run an action in a thread that is abandoned if it hangs, so that no lock is held for ever."""
    outcome: queue.SimpleQueue[tuple[Any, Exception | None]] = queue.SimpleQueue()

    def work() -> None:
        try:
            outcome.put((action(), None))
        except Exception as error:
            outcome.put((None, error))

    threading.Thread(target=work, daemon=True).start()
    try:
        value, error = outcome.get(timeout=seconds)
    except queue.Empty:
        raise NetworkError(f"IBM's service gave no answer in {seconds:.0f} seconds.") from None
    if error:
        raise error
    return value
