"""What a user's circuits gave, in the user's own bits."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from qhw.analysis.estimate import Estimate
from qhw.display import brief
from qhw.errors import InputError
from qhw.experiments.circuit.cases import case_of
from qhw.experiments.circuit.experiment import Circuits, user_counts
from qhw.store.record import Run


@brief("name", "method", "simulated", "score", "counts")
@dataclass(frozen=True)
class Outcome:
    """What one circuit gave with one method. Strings hold all its classical bits, with bit 0 last and no spaces.

    Attributes:
        counts: The raw counts, added up over any copies.
        mitigated: mthree's distribution with the readout errors undone, or None where it gave none.
        ideal: The chances on a perfect device, or None if the circuit is too large for a statevector. Of a very
            spread distribution it holds the likeliest strings.
        score: The mitigated score with its 95% interval, or None if the circuit has no score.
        expect: The strings that count as success, if any were given.
        registers: The name and size of each classical register, from bit 0 on.
    """

    name: str
    method: str
    simulated: bool
    counts: dict[str, int]
    mitigated: dict[str, float] | None
    ideal: dict[str, float] | None
    score: Estimate | None
    expect: tuple[str, ...]
    registers: tuple[tuple[str, int], ...]

    @property
    def raw(self) -> dict[str, float]:
        """Each string's share of the shots."""
        shots = sum(self.counts.values())
        return {string: times / shots for string, times in self.counts.items()}

    def spaced(self, string: str) -> str:
        """Put a space between registers, as Qiskit's counts do."""
        ends = [*accumulate((size for _, size in reversed(self.registers)), initial=0)]
        return " ".join(string[a:b] for a, b in pairwise(ends)) if ends[-1] == len(string) else string


def read_outcomes(run: Run, name: str | None = None) -> list[Outcome]:
    """Return the counts and distributions of a run of `Circuits`, for each circuit and method that has finished.

    Args:
        name: Only those of this circuit.
    """
    if not isinstance(run, Run) or run.plan.experiment != Circuits.name:
        given = f"one of {run.plan.title}" if isinstance(run, Run) else f"a {type(run).__name__}"
        raise InputError(f"read_outcomes takes a run of your own circuits, not {given}.")
    plan, outcomes = run.plan, []
    for part, job in zip(plan.parts, run.jobs, strict=True):
        for index, counts in zip(part.points, job.counts or (), strict=False):
            point, m = plan.points[index], run.result and run.result.measurements[index]
            if m and name in (None, point.name):
                case, score = case_of(plan.details, point), m.estimate if point.scored else None
                found = user_counts(point, counts), m.distribution, case.ideal, score
                outcomes.append(Outcome(case.name, point.method, plan.simulated, *found, case.expect, case.registers))
    return outcomes


def leading_strings(outcomes: Sequence[Outcome], most: int) -> list[str]:
    """Choose the strings of one circuit to show: the expected ones, then those likeliest in theory or in the counts."""
    heights: dict[str, float] = {}
    for outcome in outcomes:
        for chances in (outcome.ideal or {}, outcome.raw):
            heights |= {string: max(chance, heights.get(string, 0.0)) for string, chance in chances.items()}
    for string in outcomes[0].expect[: most // 2]:
        heights[string] = 1 + heights.get(string, 0.0)
    return heapq.nlargest(most, sorted(heights), key=heights.__getitem__)
