"""Finding again the instance that a plan was made for, or that a run was sent to."""

import contextlib
import weakref

from qhw.ibm.account import Account
from qhw.ibm.failures import NoInstanceError
from qhw.ibm.instances import Instance
from qhw.planning.plan import Plan
from qhw.store.record import Run

# Credentials that were given in code are never stored, so this process keeps them: by a run's id, and for a plan by
# the identity of its calibration, which outlasts `replace`.
_LENT: dict[str | int, Account] = {}


class DeletedInstanceError(NoInstanceError):
    """The account that owned the instance no longer has it."""


def remember_account(work: Plan | Run, account: Account | None) -> None:
    """Keep lent credentials, so that a later step on the same plan or run uses them."""
    if account is not None and account.lent:
        _LENT[_key(work)] = account
        if isinstance(work, Plan):
            weakref.finalize(work.calibration, _LENT.pop, _key(work), None)


def lent_account(work: Plan | Run) -> Account | None:
    """Return what `remember_account` kept."""
    return _LENT.get(_key(work))


def _key(work: Plan | Run) -> str | int:
    return work.id if isinstance(work, Run) else id(work.calibration)


def find_payer(account: Account, key: str | None, name: str | None, owner: str | None = None) -> Account:
    """Return the account, bound to the instance with fingerprint `key`, whichever one is its default today.

    Args:
        owner: The fingerprint of the IBM Cloud account that had the instance.
    """
    if key is None:
        return account
    visible: list[Instance] = []
    # The client does not sign in at all once the default instance has gone.
    for attempt in (account, account.using(name)):
        with contextlib.suppress(NoInstanceError):
            visible = visible or attempt.instances()
        if found := next((instance for instance in visible if instance.key == key), None):
            return attempt.on(found)
    if owner and any(instance.owner == owner for instance in visible):
        raise DeletedInstanceError(f"The instance {name} was deleted, or the account lost access to it.")
    raise NoInstanceError(f"It belongs to an instance{f', {name},' if name else ''} that this account cannot see.")
