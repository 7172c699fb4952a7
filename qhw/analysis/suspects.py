"""Which qubits and couplers go with a loss beyond a model's.

Hardware usually loses some multiple of a model's loss everywhere, and circuits scatter around that multiple by more
than their shots explain. Neither is any one qubit's doing. So each place, a qubit or a coupler, is tested by whether
the circuits that use it have a higher multiple than the others, against a scatter that is estimated from the data.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qhw.analysis.grouping import student
from qhw.display import brief

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Place = tuple[int, ...]  # A qubit, or a coupler with its lower qubit first.

FALSE_ALARMS = 0.05  # The share of jobs in which some place is named though all are alike.
LEAST_FACTOR = 1.5  # A smaller excess is within what a gate's error moves from day to day.
LEAST_OTHERS = 2

_SLACK = 0.01  # Added to both losses, so that the ratio of two tiny ones counts for little.
# Few circuits say little of their own scatter, so it is drawn towards this, which counts as so many circuits.
# It is the spread of the logarithm of a published gate error between days, on an Eagle.
_USUAL_SCATTER, _USUAL_WEIGHT = 0.25, 2
_LEAST_SCATTER = 0.05
_MOST_FAULTS, _LOOK_AHEAD = 8, 4
_AS_GOOD = 6.0  # A place whose chi-squared is within this of the best explains the same circuits about as well.


class Observation(NamedTuple):
    """One circuit's loss on hardware and in the model, with their standard errors.

    Attributes:
        most: The greatest loss that its shots can tell from noise.
    """

    name: str
    places: frozenset[Place]
    lost: float
    error: float
    modelled: float
    model_error: float
    most: float = math.inf


@brief()
@dataclass(frozen=True)
class Suspect:
    """Qubits and couplers whose circuits lost more than the rest. The circuits cannot tell these from each other.

    Attributes:
        circuits: The names of those circuits.
        ratio, others_ratio: Their loss over the model's, and the same for the circuits that use no suspect.
    """

    qubits: tuple[int, ...]
    couplers: tuple[tuple[int, ...], ...]
    circuits: tuple[str, ...]
    ratio: float
    others_ratio: float


@brief()
@dataclass(frozen=True)
class Suspects:
    """What stands out, the clearest first, and how many sets of places could be tested at all."""

    found: tuple[Suspect, ...] = ()
    tested: int = 0


class _Contrast(NamedTuple):
    """For each place, the logarithm of its circuits' multiple over the others', and its t statistic."""

    gap: Array
    t: Array
    freedom: int


class _Losses:
    """The observations as arrays."""

    def __init__(self, observations: Sequence[Observation]) -> None:
        lost, self.error, modelled, self.model_error, self.most = np.array([o[2:] for o in observations]).T
        self.lost, self.modelled = np.clip(lost, 0, self.most), np.maximum(modelled, 0)

    def ratio(self, chosen: Mask) -> float:
        """Their summed loss over the model's, which counts as no less than what its shots could have missed."""
        least = max(1e-3, 2 * math.hypot(*self.model_error[chosen]))
        return float(self.lost[chosen].sum() / max(self.modelled[chosen].sum(), least))

    def excess(self, others: Mask) -> tuple[Array, Array]:
        """Each one's log ratio to the model, scaled to suit the `others`, and its variance from shots."""
        scale = 1.0
        for _ in range(12):
            expected = np.minimum(scale * self.modelled, self.most) + _SLACK
            excess = np.log((self.lost + _SLACK) / expected)
            variance = (self.error / np.maximum(self.lost + _SLACK, expected)) ** 2
            variance += (scale * self.model_error / expected) ** 2
            mean = _mean(excess[others], 1 / (variance[others] + _USUAL_SCATTER**2))
            if abs(mean) < 0.01:
                break
            scale = min(100.0, max(0.01, scale * math.exp(mean)))
        return excess, variance

    def contrast(self, uses: Mask, among: Mask, chosen: Mask) -> _Contrast:
        """Test each row of `uses` on the observations `among`, with the scatter that is left if `chosen` is faulty."""
        excess, variance = (each[among] for each in self.excess(among & ~chosen))
        weights = 1 / (variance + _scatter(excess, variance, chosen[among]) ** 2)
        sides = uses[:, among], ~uses[:, among]
        (inside, inside_sum), (outside, outside_sum) = ((side @ weights, side @ (weights * excess)) for side in sides)
        gap = inside_sum / inside - outside_sum / outside
        return _Contrast(gap, gap / np.sqrt(1 / inside + 1 / outside), len(excess) - 2 + _USUAL_WEIGHT)


def _mean(values: Array, weights: Array) -> float:
    return float(values @ weights / weights.sum())


def _scatter(excess: Array, variance: Array, inside: Mask) -> float:
    """The scatter beyond the shots' at which chi-squared equals its degrees of freedom (Paule and Mandel)."""
    groups = [group for group in (inside, ~inside) if group.any()]
    low, high = _LEAST_SCATTER, 10.0
    for _ in range(10):
        middle = math.sqrt(low * high)
        weights = 1 / (variance + middle**2)
        squares = _USUAL_WEIGHT * (_USUAL_SCATTER / middle) ** 2
        for group in groups:
            squares += float(weights[group] @ (excess[group] - _mean(excess[group], weights[group])) ** 2)
        low, high = (middle, high) if squares > len(excess) - len(groups) + _USUAL_WEIGHT else (low, middle)
    return high


def _testable(uses: Mask, among: Mask) -> NDArray[np.intp]:
    count = uses[:, among].sum(axis=1)
    return np.flatnonzero((count > 0) & (count <= among.sum() - LEAST_OTHERS))


def find_suspects(observations: Sequence[Observation]) -> Suspects:
    """Name the places whose circuits lose a higher multiple of the model's loss, by Bonferroni's rule.

    The worst place's circuits are set aside, and the rest searched again. A second fault would pass for scatter and
    hide the first, so the search looks ahead, and tests each place against the circuits that use no later one. It
    ends before those circuits cover less than half the places, as they would then not stand for the device.
    """
    places = sorted({place for each in observations for place in each.places})
    if not places:
        return Suspects()
    losses, left = _Losses(observations), np.ones(len(observations), dtype=bool)
    uses = np.array([[place in each.places for each in observations] for place in places])
    tested = len(np.unique(uses[_testable(uses, left)], axis=0))
    steps: list[Mask] = []
    found: list[Suspect] = []
    while len(steps) < _MOST_FAULTS and len(rows := _testable(uses, left)):
        best = np.zeros_like(left)
        for _ in range(2):
            best = uses[rows[losses.contrast(uses[rows], left, best).t.argmax()]] & left
        if steps and 2 * uses[:, left & ~best].any(axis=1).sum() < len(places):
            break
        steps.append(best)
        left = left & ~best
        # The first search has four fifths of the false alarms to spend, and all later ones share the rest.
        tail = FALSE_ALARMS * (0.8 if len(found) == len(steps) - 1 else 0.2 / len(steps)) / tested
        judged = [_judge(observations, losses, places, uses, step, left, tail) for step in steps[len(found) :]]
        if all(judged):
            found += filter(None, judged)
        elif len(judged) == _LOOK_AHEAD or 2 * left.sum() <= len(observations):
            break
    others = ~np.any([np.zeros_like(left), *steps[: len(found)]], axis=0)
    return Suspects(tuple(replace(each, others_ratio=losses.ratio(others)) for each in found), tested)


def _judge(
    observations: Sequence[Observation],
    losses: _Losses,
    places: Sequence[Place],
    uses: Mask,
    chosen: Mask,
    others: Mask,
    tail: float,
) -> Suspect | None:
    """Test the `chosen` observations against the `others`, and name each place that would single them out."""
    among = chosen | others
    rows = _testable(uses, among)
    rows = rows[2 * uses[rows][:, chosen].sum(axis=1) >= chosen.sum()]
    gap, t, freedom = losses.contrast(np.vstack([chosen, uses[rows]]), among, chosen)
    ratio = losses.ratio(chosen)
    is_large = gap[0] >= math.log(LEAST_FACTOR) and ratio >= LEAST_FACTOR * max(1.0, losses.ratio(others))
    if not (is_large and t[0] > student(freedom, tail)):
        return None
    named = [places[row] for row in rows[(t[1:] > 0) & (t[1:] ** 2 >= t[0] ** 2 - _AS_GOOD)]]
    return Suspect(
        tuple(place[0] for place in named if len(place) == 1),
        tuple(place for place in named if len(place) == 2),
        tuple(dict.fromkeys(observations[i].name for i in np.flatnonzero(chosen).tolist())),
        ratio,
        losses.ratio(others),
    )
