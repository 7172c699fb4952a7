"""Labelling and deleting stored runs."""

from contextlib import suppress
from dataclasses import replace

from qhw.errors import InputError, StoreError
from qhw.store.database import NEWEST, Store
from qhw.store.listing import Listing
from qhw.store.record import Run

_LOCK_WAIT = 5.0  # A simulation holds its run's lock until it ends, so there is no use in waiting long.


def with_label(run: Run, label: str | None) -> Run:
    """Return the run under another label."""
    return replace(run, plan=replace(run.plan, settings=replace(run.plan.settings, label=label)))


def label_run(reference: str, label: str | None, *, store: Store | None = None) -> Run:
    """Give a stored run a name of your own, by which it can also be found. None or "" takes the label off."""
    store = store or Store()
    run_id = store.find(reference)
    if isinstance(label, str):
        label = label.strip() or None
    if label in NEWEST:
        raise InputError(f"{label!r} always means the newest run, so it cannot be a label.")
    with store.lock(run_id, wait=_LOCK_WAIT):
        return store.save(with_label(store.load(run_id), label))


def find_deletable(*references: str, store: Store | None = None) -> list[Listing]:
    """List the runs that `delete_runs` would delete. Refuse all of them if one is pending."""
    store = store or Store()
    listings = [store.listing(run_id) for run_id in dict.fromkeys(map(store.find, references))]
    for listing in listings:
        status = listing.status
        with suppress(StoreError):
            status = store.load(listing.id, circuits=False).status
        if status == "pending":
            raise InputError(
                f"Run {listing.id} is pending, so nothing was deleted. "
                f"`qhw jobs collect {listing.id}` finishes it, and `qhw jobs cancel {listing.id}` ends it."
            )
    return listings


def delete_runs(*references: str, store: Store | None = None) -> list[str]:
    """Delete stored runs for good, damaged ones too, and return their ids. Nothing changes at IBM.

    A scheduled run's slot stays filled, and its QPU time still counts against the schedule's budget.

    Raises:
        InputError: One of them is unknown or pending. None is deleted then.
    """
    store = store or Store()
    ids = [listing.id for listing in find_deletable(*references, store=store)]
    for run_id in ids:
        with store.lock(run_id, wait=_LOCK_WAIT):
            find_deletable(run_id, store=store)  # A collection may have found a lost job of it meanwhile.
            store.remove(run_id)
    return ids
