"""Results over time."""

from collections.abc import Iterable
from dataclasses import dataclass

from qhw.analysis.estimate import Estimate
from qhw.memory import collector_paused
from qhw.store.database import Store
from qhw.store.listing import Listing


@dataclass(frozen=True)
class Entry:
    """One run in a series. It has `changed` when its interval and the previous entry's do not overlap."""

    id: str
    created: str
    calibration_date: str | None
    qubits: tuple[int, ...]
    mitigated: Estimate
    predicted: float
    changed: bool


@dataclass(frozen=True)
class Series:
    """One score on one backend over time. Simulated and hardware runs are never in the same series."""

    experiment: str
    backend: str
    simulated: bool
    label: str
    entries: tuple[Entry, ...]


@collector_paused()
def build_series(listings: Iterable[Listing]) -> list[Series]:
    """Group finished runs into series of comparable scores, each from its oldest run."""
    groups: dict[tuple[str, str, bool, str], list[Entry]] = {}
    for run in sorted(listings, key=lambda listing: listing.created):
        for trend in run.trends:
            entries = groups.setdefault((run.experiment, run.backend, run.simulated, trend.label), [])
            now, before = trend.estimate, entries[-1].mitigated if entries else trend.estimate
            changed = now.low > before.high or now.high < before.low
            entries.append(
                Entry(run.id, run.created, trend.calibration_date, trend.qubits, now, trend.predicted, changed)
            )
    return [Series(*key, tuple(entries)) for key, entries in groups.items()]


def read_history(*, backend: str | None = None, job: str | None = None, store: Store | None = None) -> list[Series]:
    """Return the stored results over time, for one backend or one scheduled job if asked."""
    return build_series((store or Store()).runs(backend=backend, job_name=job))
