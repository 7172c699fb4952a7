"""The IBM account: signing in, and every call to the Runtime service."""

import importlib
import json
import logging
import os
import re
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from qhw.errors import InputError, NoAccountError, QhwError, suggest
from qhw.ibm import internals
from qhw.ibm.failures import NO_ACCOUNT, NoInstanceError, SignedOutError, TurnedAwayError, explain, within_deadline
from qhw.ibm.instances import Instance, hide_crns, is_crn, preferred

T = TypeVar("T")

DEADLINE = 300.0  # Seconds. The client sets no limit of its own on waiting for a reply.
SLOWEST_TRANSFER = 50_000  # Bytes a second, the client's time to encode or decode them included.
_PAUSES = (1.0, 3.0, 8.0)  # Before each retry of a request that IBM turned away.
_CREDENTIALS = ("channel", "token", "url", "proxies", "verify", "private_endpoint")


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


class Account:
    """The user's account, found as Qiskit finds it. It connects on first use.

    When the client submits a job it looks the device up again by name, and bills the instance that it finds first,
    whichever one the backend came from. So each instance gets a connection of its own, which knows no other.

    Args:
        instance: The name or CRN of the instance that the user chose.
        service: A `QiskitRuntimeService` whose credentials to use instead.
    """

    def __init__(self, instance: str | None = None, *, service: Any = None) -> None:
        self._choice = instance and instance.strip()
        self._lender = service
        self._service: Any = None
        self._tokens = {os.environ.get("QISKIT_IBM_TOKEN", "")}
        self._family: dict[str | None, Account] = {self._choice: self}

    @property
    def lent(self) -> bool:
        """Whether its credentials came from the caller, so that no other process may have them."""
        return self._lender is not None

    def using(self, instance: str | None) -> "Account":
        """Return this account with an instance chosen. None changes nothing."""
        return self if instance is None else self._sibling(instance.strip())

    def _sibling(self, choice: str | None) -> "Account":
        if choice not in self._family:
            sibling = self._family[choice] = Account(choice, service=self._lender)
            sibling._family, sibling._tokens = self._family, self._tokens
        return self._family[choice]

    def on(self, instance: Instance) -> "Account":
        """Return this account with a connection that knows that instance alone."""
        namesakes = sum(other.name == instance.name for other in self.instances())
        is_own = namesakes == 1 and self.call(lambda service: service.active_account().get("instance")) == instance.crn
        return self if is_own else self.using(instance.crn)

    def instances(self) -> list[Instance]:
        """List every instance that the account sees."""
        return [Instance.read(entry) for entry in self.call(lambda service: service.instances())]

    def payers(self) -> list[Instance]:
        """List the instances that may pay, in order of preference. A chosen one stands alone."""
        try:
            instances = self.instances()
        except NoInstanceError as error:
            if self._choice is None:
                raise
            names = [instance.name for instance in self._sibling(None).instances()]
            raise NoInstanceError(f"{error}{suggest(self._choice, names)} It has {', '.join(names)}.") from None
        saved = self.call(lambda service: service.active_account())
        chosen = next((instance for instance in instances if instance.crn == saved.get("instance")), None)
        if chosen is None:
            return preferred(instances, saved)
        namesakes = [instance for instance in instances if instance.name == chosen.name]
        if len(namesakes) > 1 and self._choice == chosen.name:
            raise InputError(f"{len(namesakes)} instances are named {chosen.name}. Give the CRN of the one that pays.")
        by_name = self._choice is None and any(each.get("instance") == chosen.name for each in _saved_accounts())
        return preferred(namesakes, {}) if by_name else [chosen]

    def ignored_variable(self) -> list[str]:
        """Warn of an instance that is set where Qiskit does not look."""
        is_ignored = os.environ.get("QISKIT_IBM_INSTANCE") and not os.environ.get("QISKIT_IBM_TOKEN")
        warning = "Qiskit reads QISKIT_IBM_INSTANCE only beside QISKIT_IBM_TOKEN, so it is ignored. Use --instance."
        return [warning] if is_ignored and self._choice is None and not self.lent else []

    def call(self, action: Callable[[Any], T], *, retry: bool = True, deadline: float = DEADLINE) -> T:
        """Run `action(service)`. With `retry`, sign in again when the access token expires, and wait when told to."""
        if not (self.lent or has_account()):
            raise NoAccountError(NO_ACCOUNT)
        # Qiskit crashes the process if the thread that first imported it ends, so no worker may be that thread.
        importlib.import_module("qiskit_ibm_runtime")
        for pause in _PAUSES if retry else ():
            try:
                return self.call(action, retry=False, deadline=deadline)
            except TurnedAwayError:
                time.sleep(pause)
        try:
            return within_deadline(lambda: action(self._connected()), deadline)
        except Exception as error:
            failure = error if isinstance(error, QhwError) else explain(error, self.redact)
        if isinstance(failure, SignedOutError):
            self._service = None
        raise failure from None  # The cause may quote the token.

    def _connected(self) -> Any:
        from qiskit_ibm_runtime import QiskitRuntimeService
        from qiskit_ibm_runtime.exceptions import IBMInputValueError

        if self._service is not None:
            return self._service
        # The client's warnings quote CRNs, and repeat what qhw checks and reports itself.
        logging.getLogger("qiskit_ibm_runtime").setLevel(logging.ERROR)
        warnings.filterwarnings("ignore", module=r"qiskit_ibm_runtime\.(api|qiskit_runtime_service)")
        options: dict[str, Any] = {}
        if self.lent:
            given = self._lender.active_account()
            options = {key: given[key] for key in _CREDENTIALS if key in given}
            options["url_resolver"] = internals.url_resolver(self._lender)
        self._tokens |= {each.get("token", "") for each in ([options] if self.lent else _saved_accounts())}
        try:
            self._service = QiskitRuntimeService(instance=self._choice, **options)
        except IBMInputValueError:
            if self._choice is None:
                raise NoInstanceError(
                    "The IBM account has no instance that fits what was saved with it. Choose one with --instance, "
                    "or save the account again."
                ) from None
            which = "with that CRN" if is_crn(self._choice) else f"named {self._mask(self._choice)!r}"
            raise NoInstanceError(f"The IBM account has no instance {which}.") from None
        return self._service

    def _mask(self, text: str) -> str:
        for token in filter(None, self._tokens):
            text = text.replace(token, "[token]")
        return re.sub(r"eyJ[\w-]+\.[\w.-]+", "[hidden]", hide_crns(text))

    def redact(self, text: str) -> str:
        """Return IBM's words on one line, with no credential in them."""
        text = self._mask(" ".join(text.split()))
        return text if len(text) <= 400 else text[:400] + "..."

    def describe(self, error: Exception) -> str:
        """Return any error as text that is safe to show and to store."""
        return self._mask(str(error)) if isinstance(error, QhwError) else self.redact(repr(error))


def as_account(given: Any) -> Account:
    """Take an `Account`, a `QiskitRuntimeService`, a live backend, or None for the default account."""
    if isinstance(given, Account):
        return given
    service = getattr(given, "service", given)
    if service is not None and not hasattr(service, "active_account"):
        raise InputError(f"An account must be a QiskitRuntimeService or a live backend, not {type(given).__name__}.")
    return Account(service=service)


def _saved_accounts() -> list[dict[str, Any]]:
    from qiskit_ibm_runtime import QiskitRuntimeService

    if token := os.environ.get("QISKIT_IBM_TOKEN"):
        return [{"token": token, "instance": os.environ.get("QISKIT_IBM_INSTANCE")}]
    return list(QiskitRuntimeService.saved_accounts().values()) if has_account() else []
