"""What the user's own hardware runs on a device have lost, against what was predicted for them."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from qhw.analysis.hardware import LossRatios, loss
from qhw.errors import StoreError
from qhw.experiments.catalog import presentation_of
from qhw.experiments.comparison import by_method
from qhw.planning.plan import Plan
from qhw.store.database import Store
from qhw.store.record import Run

LATEST_RUNS = 10

# A point tells a ratio only if theory stands clear of chance, and its predicted loss is neither lost in the
# noise nor so great that nothing would be left to measure.
_LEAST_SIGNAL = 0.1
_TELLING_LOSS = (0.002, 4.0)


def with_own_ratios(plan: Plan, store: Store | None = None) -> Plan:
    """Give a plan the ratios of the stored hardware runs on its device, if there are any.

    This writes nothing, and takes a store that is missing or damaged for an empty one.
    """
    found: list[tuple[Run, list[float]]] = []
    with contextlib.suppress(StoreError):
        for run in _hardware_runs(store or Store(read_only=True), _device(plan.backend)):
            if ends := _ratio_ends(run):
                found.append((run, ends))
            if len(found) == LATEST_RUNS:
                break
    if not found:
        return replace(plan, own_ratios=None)
    # Ratios to one model's predictions do not mix with those to the other's.
    models = [run.plan.settings.noise for run, _ in found]
    noise = plan.settings.noise if plan.settings.noise in models else models[0]
    kept = {run.id: ends for run, ends in found if run.plan.settings.noise == noise}
    low, high = min(map(min, kept.values())), max(map(max, kept.values()))
    return replace(plan, own_ratios=LossRatios(low, high, noise, tuple(kept)))


def _device(backend: str) -> str:
    """The name that a device shares with its snapshot."""
    family, _, name = backend.partition("_")
    return name if family in ("ibm", "ibmq", "fake") else backend


def _hardware_runs(store: Store, device: str) -> Iterator[Run]:
    """The runs with a result, the latest first."""
    for listing in reversed(store.runs(simulated=False)):
        if listing.trends and _device(listing.backend) == device:
            with contextlib.suppress(StoreError):
                yield store.load(listing.id, circuits=False)


def _ratio_ends(run: Run) -> list[float]:
    """Each method's summed loss over its predicted one, at both ends of the points' intervals."""
    ends: list[float] = []
    # A survey's means take in the bad couplers that placement avoids, and a prediction by one is no model's.
    if presentation_of(run.plan).figure == "survey" or run.plan.settings.survey:
        return ends
    if run.jobs[0].downloaded:  # It may be anyone's, and its calibration of another day.
        return ends
    for rows in by_method(run.finished).values():
        losses = [
            [loss(success, point.theory, point.floor) for success in (point.predicted, m.high, m.low)]
            for point, m in rows
            if point.theory > point.floor + _LEAST_SIGNAL
            and point.scored
            and not point.problem
            and (m.low, m.high) != (0, 1)
        ]
        if telling := [row for row in losses if _TELLING_LOSS[0] < row[0] < _TELLING_LOSS[1]]:
            predicted, least, most = map(sum, zip(*telling, strict=True))
            ends += [least / predicted, most / predicted]
    return ends
