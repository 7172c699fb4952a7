"""The chosen placement beside the best one that simulating every candidate finds."""

import math
import statistics
from collections.abc import Callable, Iterator

import qhw
from benchmarks.common import print_table
from benchmarks.judge import exact_successes
from qhw.circuits.hashing import Word
from qhw.circuits.qft.exact import encode_parities
from qhw.experiments.hashing.circuits import walk_builder
from qhw.experiments.qft.experiment import transform_builder
from qhw.planning.placer import Placer
from qhw.simulation.noisy import exact_probability

DEVICES = ("fake_sherbrooke", "fake_kingston", "fake_boston")


def every_cover(calibration: qhw.Calibration, count: int) -> Iterator[qhw.Cover[int]]:
    """Yield every path with pendants of `count` qubits, from either end and with its sides in every order."""
    neighbours: dict[int, list[int]] = {}
    for a, b in calibration.links:
        neighbours.setdefault(a, []).append(b)

    def grow(walk: tuple[int, ...], sides: tuple[tuple[int, int], ...]) -> Iterator[qhw.Cover[int]]:
        taken = {*walk, *(to for _, to in sides)}
        if len(taken) == count:
            yield qhw.Cover(walk, sides)
            return
        for other in neighbours[walk[-1]]:
            if other not in taken:
                yield from grow(walk, (*sides, (walk[-1], other)))
                if 1 < len(taken) < count - 1:
                    yield from grow((*walk, other), sides)

    for start in neighbours:
        yield from grow((start,), ())


def _judge(plan: qhw.Plan) -> Callable[[qhw.Cover[int]], float]:
    placer, calibration = Placer(plan.calibration, plan.settings), plan.calibration

    def success(cover: qhw.Cover[int]) -> float:
        if plan.experiment == "qft":
            build = transform_builder(placer, "parity", cover)
            trials = [(build(p.value), encode_parities(p.value, p.width)) for p in plan.points]
        else:
            build_word = walk_builder(placer, plan.details["p"], plan.details["coefficients"], cover, 11)
            trials = [(build_word(Word((1,), p.value)), 0) for p in plan.points]
        bits = len(cover.vertices)
        return statistics.fmean(
            exact_probability(t.circuit, calibration, f"{accept:0{bits}b}", noise="full") for t, accept in trials
        )

    return success


def _rows(quick: bool) -> Iterator[list[object]]:
    cases = [qhw.ModP(qubits=3, lengths=(11,)), qhw.QFT(qubits=2 if quick else 4, inputs=4)]
    for name in ("fake_nairobi",) if quick else DEVICES:
        for experiment in cases:
            plan = qhw.plan_experiment(experiment, name, qhw.Settings(seed=1))
            width = plan.points[0].width
            losses = [-math.log(success) for success in map(_judge(plan), every_cover(plan.calibration, width))]
            chosen = -math.log(statistics.fmean(exact_successes(plan)))
            yield [
                name,
                f"{plan.title}, {width} qubits",
                len(losses),
                f"{chosen:.4f}",
                f"{min(losses):.4f}",
                f"{chosen / min(losses) - 1:.1%}",
            ]


def measure(quick: bool) -> None:
    """Print the gap in loss for small cases."""
    print_table(["Snapshot", "Case", "Candidates", "Chosen loss", "Best loss", "Gap"], _rows(quick))
