"""Results over time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from qhw.analysis.estimate import Estimate
from qhw.display import brief
from qhw.memory import collector_paused
from qhw.store.database import Store
from qhw.store.listing import Listing

_NAME = re.compile(r"^Circuit .* (?=\([0-9a-f]{10}\), )", re.DOTALL)


@brief()
@dataclass(frozen=True)
class Entry:
    """One run in a series.

    Attributes:
        changed: Whether its interval and the previous entry's do not overlap.
        too_narrow: Whether it was twirled, and its interval does not allow for that.
    """

    id: str
    created: str
    calibration_date: str | None
    qubits: tuple[int, ...]
    mitigated: Estimate
    predicted: float
    changed: bool
    too_narrow: bool = False


@brief()
@dataclass(frozen=True)
class Series:
    """One score on one backend over time. Simulated and hardware runs are never in the same series.

    Attributes:
        noise: The model of its simulations, or None on hardware.
    """

    experiment: str
    backend: str
    simulated: bool
    label: str
    entries: tuple[Entry, ...]
    noise: str | None = None

    @property
    def title(self) -> str:
        """The label, with the basic model named as it names the full one."""
        subject, colon, measure = self.label.rpartition(": ")
        return f"{subject}, basic noise: {measure}" if self.noise == "basic" and colon else self.label


@collector_paused()
def build_series(listings: Iterable[Listing]) -> list[Series]:
    """Group finished runs into series of comparable scores, each from its oldest run."""
    groups: dict[tuple[str, str, bool, str, str | None], list[Entry]] = {}
    labels: dict[str, str] = {}
    for run in sorted(listings, key=lambda listing: listing.created):
        for trend in run.trends:
            # A user's circuit is known by the hash of its gates, and goes by its latest name.
            subject = _NAME.sub("", trend.label) if run.experiment == "circuit" else trend.label
            labels[subject] = trend.label
            entries = groups.setdefault((run.experiment, run.backend, run.simulated, subject, trend.noise), [])
            now, before = trend.estimate, entries[-1].mitigated if entries else trend.estimate
            changed = now.low > before.high or now.high < before.low
            entries.append(
                Entry(
                    run.id,
                    run.created,
                    trend.calibration_date,
                    trend.qubits,
                    now,
                    trend.predicted,
                    changed,
                    trend.too_narrow,
                )
            )
    return [
        Series(experiment, backend, simulated, labels[subject], tuple(entries), noise)
        for (experiment, backend, simulated, subject, noise), entries in groups.items()
    ]


def read_history(*, backend: str | None = None, job: str | None = None, store: Store | None = None) -> list[Series]:
    """Return the stored results over time, for one backend or one scheduled job if asked."""
    return build_series((store or Store()).runs(backend=backend, job_name=job))
