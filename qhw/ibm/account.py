"""The IBM account: every call to the Runtime service, with its failures named."""

import hashlib
import importlib
import json
import logging
import os
import queue
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from qhw.errors import NetworkError, NoAccountError, QhwError, QuotaError, ServiceError, TokenError

T = TypeVar("T")

HOW_TO_SIGN_IN = "Save one with QiskitRuntimeService.save_account, or set QISKIT_IBM_TOKEN."
NO_ACCOUNT = f"No IBM account was found. {HOW_TO_SIGN_IN}"
_DEADLINE = 300  # Seconds. The client sets no limit of its own on waiting for a reply.
_PAUSES = (1.0, 3.0, 8.0)  # Before each retry of a request that IBM turned away.


class TurnedAwayError(ServiceError):
    """IBM refused a request for now, with status 429 or 401, and did not act on it."""


def has_account() -> bool:
    """Say whether Qiskit would find credentials, without the second that importing its client takes."""
    if os.environ.get("QISKIT_IBM_TOKEN"):
        return True
    try:
        return bool(json.loads((Path.home() / ".qiskit" / "qiskit-ibm.json").read_bytes()))
    except (OSError, RuntimeError):
        return False
    except ValueError:
        return True  # The client will say what is wrong with the file.


def fingerprint(instance: str) -> str:
    """Identify an instance without recording it."""
    return hashlib.sha256(instance.encode()).hexdigest()[:12]


class Account:
    """The user's account, found as Qiskit finds it. It connects on first use."""

    def __init__(self) -> None:
        self._service: Any = None
        self._tokens = {os.environ.get("QISKIT_IBM_TOKEN", "")}

    def call(self, action: Callable[[Any], T], *, retry: bool = True) -> T:
        """Run `action(service)`. With `retry`, sign in again when the access token expires, and wait when told to."""
        if not has_account():
            raise NoAccountError(NO_ACCOUNT)
        # Qiskit crashes the process if the thread that first imported it ends, so no worker may be that thread.
        importlib.import_module("qiskit_ibm_runtime")
        for pause in _PAUSES if retry else ():
            try:
                return self.call(action, retry=False)
            except TurnedAwayError:
                time.sleep(pause)
        try:
            return _within_deadline(lambda: action(self._connected()))
        except QhwError:
            raise
        except Exception as error:
            raise self._explain(error) from None  # The cause may quote the token.

    def _connected(self) -> Any:
        if self._service is None:
            from qiskit_ibm_runtime import QiskitRuntimeService

            # The client's warnings name instances and repeat what qhw checks and reports itself.
            logging.getLogger("qiskit_ibm_runtime").setLevel(logging.ERROR)
            warnings.filterwarnings("ignore", module=r"qiskit_ibm_runtime\.(api|qiskit_runtime_service)")
            self._tokens |= {saved.get("token", "") for saved in _saved_accounts()}
            self._service = QiskitRuntimeService()
        return self._service

    def redact(self, text: str) -> str:
        """Return IBM's words on one line, with no credential in them."""
        for token in filter(None, self._tokens):
            text = text.replace(token, "[token]")
        text = re.sub(r"crn(:|%3A)v1\S+|eyJ[\w-]+\.[\w.-]+", "[hidden]", " ".join(text.split()))
        return text if len(text) <= 400 else text[:400] + "..."

    def describe(self, error: Exception) -> str:
        """Return any error as text that is safe to show and to store."""
        return str(error) if isinstance(error, QhwError) else self.redact(repr(error))

    def _explain(self, error: Exception) -> ServiceError:
        chain = list(_causes(error))
        kinds = {kind.__name__ for cause in chain for kind in type(cause).__mro__}
        statuses = {getattr(cause, "status_code", None) for cause in chain}
        if "AccountNotFoundError" in kinds:
            return NoAccountError(NO_ACCOUNT)
        if "IBMNotAuthorizedError" in kinds:
            self._service = None
            return TurnedAwayError("IBM rejected the access token. If that lasts, save a new API key.")
        if 429 in statuses:
            return TurnedAwayError("IBM is limiting this account's requests (429). Try again in a few minutes.")
        if "RetryError" in kinds or any(isinstance(status, int) and status >= 500 for status in statuses):
            return ServiceError("IBM's service keeps answering with server errors. Try again later.")
        if kinds & {"ConnectionError", "Timeout", "TimeoutError", "ChunkedEncodingError"}:
            return NetworkError("Cannot reach IBM's service. Check the network connection and any proxy.")
        if "InvalidAccountError" in kinds and statuses & {400, 401, 403}:
            return TokenError(f"IBM rejected the account's token. Create a new API key. {HOW_TO_SIGN_IN}")
        return ServiceError(f"IBM's client reports: {self.redact(str(getattr(error, 'message', error)))}")

    def device_names(self) -> list[str]:
        """List the account's devices."""

        def names(service: Any) -> list[str]:
            # The public listing answers any failure with an empty list, which would look like retirement.
            clients = service._get_api_clients().values()
            return [
                entry["name"] for client in clients for entry in client.list_backends() if entry.get("class") != "mock"
            ]

        return sorted(set(self.call(names)))

    def check_quota(self, backend: str, seconds: float) -> str:
        """Refuse a run that the remaining quota cannot pay for. Return the fingerprint of the paying instance."""

        def read(service: Any) -> tuple[dict[str, Any], str]:
            service.backend(backend)  # This selects the instance that holds the device.
            return service.usage(), service.active_instance()

        usage, instance = self.call(read)
        left = usage.get("usage_remaining_seconds")
        if usage.get("usage_limit_reached") or left == 0:
            raise QuotaError(
                "The account's QPU quota is spent, so nothing was sent. Wait for it to renew, or use --offline."
            )
        if left is not None and left < seconds:
            raise QuotaError(
                f"The run needs about {seconds:.0f} QPU seconds and the account's quota has {left:.0f} left, "
                "so nothing was sent. Use fewer shots or circuits."
            )
        return fingerprint(instance)


def _saved_accounts() -> list[dict[str, Any]]:
    from qiskit_ibm_runtime import QiskitRuntimeService

    return [] if os.environ.get("QISKIT_IBM_TOKEN") else list(QiskitRuntimeService.saved_accounts().values())


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    for _ in range(20):
        if error is None:
            return
        yield error
        error = error.__cause__ or error.__context__


def _within_deadline(action: Callable[[], T]) -> T:
    """Run an action in a thread that is abandoned if it hangs, so that no lock is held for ever."""
    outcome: queue.SimpleQueue[tuple[Any, Exception | None]] = queue.SimpleQueue()

    def work() -> None:
        try:
            outcome.put((action(), None))
        except Exception as error:
            outcome.put((None, error))

    threading.Thread(target=work, daemon=True).start()
    try:
        value, error = outcome.get(timeout=_DEADLINE)
    except queue.Empty:
        raise NetworkError(f"IBM's service gave no answer in {_DEADLINE} seconds.") from None
    if error:
        raise error
    return value
