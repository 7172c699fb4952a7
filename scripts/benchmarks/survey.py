"""What copies save, and what placing by a survey gains on a device that has drifted from its calibration.

The published gate errors of real devices move from day to day by about `HERON` and `EAGLE`. True errors may move more,
so `HEAVY`, an assumption, is measured too.
"""

import math
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import qhw
from benchmarks.common import print_table
from qhw.simulation.noisy import exact_probability


class Drift(NamedTuple):
    """How far a device's couplers have moved from their calibration.

    Attributes:
        scatter: The standard deviation of the logarithm of a coupler's true error over its published one.
        gone_bad: The share of couplers that are, besides, 3 to 10 times worse.
    """

    name: str
    scatter: float
    gone_bad: float


NONE = Drift("none", 0, 0)
HERON = Drift("measured", 0.15, 0.005)  # ibm_fez, from SuperconducTED/superconducted-noise-engine (MIT).
EAGLE = Drift("measured", 0.25, 0.018)  # From positivetechnologylab/ICCAD25 (CC BY 4.0).
HEAVY = Drift("heavy, assumed", 0.35, 0.05)
# For each snapshot, its drifts and how many seeds each gets.
_CASES = {
    "fake_boston": {NONE: 1, HERON: 6, HEAVY: 3},
    "fake_fez": {HERON: 6},
    "fake_sherbrooke": {EAGLE: 3},
}


def drift(calibration: qhw.Calibration, seed: int, size: Drift) -> qhw.Calibration:
    """Return the truth behind a calibration, in which each coupler has drifted by itself."""
    rng = random.Random(seed)
    factors = {
        pair: rng.lognormvariate(0, size.scatter) * (rng.uniform(3, 10) if rng.random() < size.gone_bad else 1)
        for pair in calibration.usable_pairs()
    }
    couplers = (
        replace(c, error=min(0.5, c.error * factors[c.pair])) if c.pair in factors and c.error < 1 else c
        for c in calibration.couplers
    )
    return replace(calibration, couplers=tuple(couplers))


def true_loss(plan: qhw.Plan, truth: qhw.Calibration) -> float:
    """-ln of the mean success of a plan's circuits on the true device, exactly and before readout."""
    pairs = zip(plan.points, plan.circuits, strict=True)
    return -math.log(statistics.fmean(exact_probability(c, truth, p.accept, noise="full") for p, c in pairs))


def _copy_rows(quick: bool, store: qhw.Store) -> Iterator[list[object]]:
    name, experiment = ("fake_guadalupe", qhw.ModP(lengths=(11,))) if quick else ("fake_boston", qhw.ModP())
    qhw.run_experiment(qhw.ModP(lengths=(1,)), name, store=store)  # Imports are no part of the time.
    first = 0.0
    for copies in (1, "max") if quick else (1, 4, 8, 16, 27, "max"):
        start = time.process_time()
        plan = qhw.run_experiment(experiment, name, qhw.Settings(copies=copies, seed=1), store=store).plan
        seconds = time.process_time() - start
        first = first or seconds
        word = next(point for point in plan.points if point.value == 11)
        weakest = min(copy.predicted for copy in word.each)
        yield [
            name,
            plan.copies,
            f"{plan.qpu_seconds:.0f}",
            f"{word.predicted:.3f}",
            f"{weakest:.3f}",
            f"{seconds / first:.1f}",
        ]


def _drift_rows(quick: bool, store: qhw.Store) -> Iterator[list[object]]:
    experiments = [qhw.ModP(lengths=(11,)), qhw.QFT(qubits=5, inputs=2)][: 1 if quick else 2]
    settings = qhw.Settings(seed=1)
    for name, drifts in ({"fake_guadalupe": {HEAVY: 1}} if quick else _CASES).items():
        survey = qhw.plan_experiment(qhw.Survey(), name, settings)
        published = survey.calibration
        trusting = [qhw.plan_experiment(experiment, name, settings) for experiment in experiments]
        for size, count in drifts.items():
            losses: list[list[list[float]]] = [[] for _ in experiments]
            for seed in range(count):
                truth = drift(published, seed, size)
                run = qhw.start_run(replace(survey, settings=replace(settings, seed=seed)), store=store, truth=truth)
                for experiment, plain, found in zip(experiments, trusting, losses, strict=True):
                    surveyed = qhw.plan_experiment(experiment, name, replace(settings, survey=run.id), store=store)
                    knowing = qhw.plan_experiment(experiment, truth, settings)
                    found.append([true_loss(plan, truth) for plan in (plain, surveyed, knowing)])
            for plan, found in zip(trusting, losses, strict=True):
                means = [statistics.fmean(column) for column in zip(*found, strict=True)]
                changes = [by_survey / plain - 1 for plain, by_survey, _ in found]
                yield [
                    name,
                    f"{plan.title}, {plan.points[0].width} qubits",
                    f"{size.name}, {count}",
                    *(f"{mean:.4f}" for mean in means),
                    f"{means[1] / means[0] - 1:+.0%} ({min(changes):+.0%} to {max(changes):+.0%})",
                ]


def measure(quick: bool) -> None:
    """Print the cost and success of copies, and the true loss of three placements."""
    with tempfile.TemporaryDirectory() as home:
        store = qhw.Store(home)
        header = [
            "Snapshot",
            "Copies",
            "QPU seconds",
            "Predicted, length 11",
            "Weakest copy",
            "Offline time / 1 copy's",
        ]
        print_table(header, _copy_rows(quick, store))
        header = ["Snapshot", "Case", "Drift, seeds", "By calibration", "By survey", "By the truth", "Change (range)"]
        print_table(header, _drift_rows(quick, store))
