"""The tables of a user's own circuits: their scores, and the strings that they gave."""

import math
from collections.abc import Iterator, Mapping, Sequence

from qhw.analysis.measurement import Measurement
from qhw.planning.plan import Plan
from qhw.planning.points import Point
from qhw.report.text.layout import Laid, Table, bar, stack, table, without_middle
from qhw.runs.outcomes import Outcome, leading_strings, read_outcomes
from qhw.store.record import Run

MOST_HISTOGRAMS = 4  # Circuits whose strings are shown without being asked for.
FEW_STRINGS, MANY_STRINGS = 8, 64
_LONGEST_STRING = 40


def chance_cells(point: Point) -> list[str]:
    """A point's theory and prediction. Without a score, the prediction is marked, and `legend` explains it."""
    if point.problem:
        return ["", ""]
    return [f"{point.theory:.3f}", f"{point.predicted:.3f}"] if point.scored else ["", f"~{point.predicted:.3f}"]


def legend(points: Sequence[Point]) -> list[str]:
    """Explain the mark that `chance_cells` makes."""
    if any(not (point.scored or point.problem) for point in points):
        return ["~ the share of shots predicted to meet no error, for a circuit that has no score."]
    return []


def circuit_plan_table(plan: Plan) -> Laid:
    """List the predictions."""
    header = ["circuit", "method", "bits", "theory", "predicted", "2q gates", "2q depth", ""]
    rows = [
        [p.name, p.method, p.width, *chance_cells(p), p.two_qubit_gates, p.depth, bar(max(0.0, p.predicted), 10)]
        for p in plan.points
    ]
    return stack(table(header, rows, left=(0, 1, 7), keys=2, named=True), legend(plan.points))


def score_cells(plan: Plan, measured: Sequence[Measurement | None]) -> Table:
    """Each circuit's prediction, and its score where it has one."""
    several = len(plan.methods) > 1
    header = ["circuit", *["method"] * several, "theory", "predicted", "raw", "mitigated [95%]", "gates"]
    rows = []
    for p, m in zip(plan.points, measured, strict=True):
        found = [f"{m.raw:.3f}", f"{m.estimate}"] if m and p.scored else ["", "no score" if m else "not measured"]
        rows.append([p.name or "", *[p.method] * several, *chance_cells(p), *found, f"{p.two_qubit_gates:,}"])
    return Table(header, rows, range(1 + several))


def _string_cells(outcomes: Sequence[Outcome], most: int) -> Table:
    """One circuit's leading strings: their ideal chances, and each method's counts and mitigated chances."""
    first, strings = outcomes[0], leading_strings(outcomes, most)
    header = [" ".join(name for name, _ in reversed(first.registers)) or "string"]
    columns = [
        [f"{shorten_string(first.spaced(string))}{' *' * (string in first.expect)}" for string in strings] + ["others"]
    ]
    if first.ideal is not None:
        header.append("ideal")
        columns.append(chance_column(first.ideal, strings))
    for outcome in outcomes:
        whose, counts = f"{outcome.method} " * (len(outcomes) > 1), [outcome.counts.get(s, 0) for s in strings]
        header.append(f"{whose}counts")
        columns.append([f"{times:,}" for times in (*counts, sum(outcome.counts.values()) - sum(counts))])
        if outcome.mitigated is not None:
            header.append(f"{whose}mitigated")
            columns.append(chance_column(outcome.mitigated, strings))
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Table(header, rows if any(cell.strip("0.") for cell in rows[-1][1:]) else rows[:-1], (0,))


def string_tables(run: Run, *, most_circuits: int | None, most_strings: int) -> Iterator[tuple[str, Table]]:
    """Yield a title and the leading strings for each of the first circuits that were measured."""
    for name in list(dict.fromkeys(point.name for point, _ in run.finished))[:most_circuits]:
        outcomes = read_outcomes(run, name)
        title = f"The leading strings of {name}, with bit 0 last{' (* expected)' * bool(outcomes[0].expect)}:"
        yield title, _string_cells(outcomes, most_strings)


def circuit_tables(run: Run, *, whole: bool) -> list[str]:
    """The strings of a few circuits, or with `whole` more strings of any number, and then the scores."""
    assert run.result is not None
    blocks = list[str]()
    if whole or len(run.plan.details["circuits"]) <= MOST_HISTOGRAMS:
        found = string_tables(run, most_circuits=None, most_strings=MANY_STRINGS if whole else FEW_STRINGS)
        blocks = [stack([title], table(cells.header, cells.rows, left=cells.left)) for title, cells in found]
    header, rows, left = score_cells(run.plan, run.result.measurements)
    notes = legend(run.plan.points)
    if not blocks:
        notes.append(f"Each circuit's strings: qhw jobs show {run.id} --points")
    return [*blocks, stack(table(header, rows, left=left, keys=len(left), named=True), notes)]


def chance_column(chances: Mapping[str, float], strings: Sequence[str]) -> list[str]:
    shown = [chances.get(string, 0.0) for string in strings]
    return [f"{chance:.3f}" for chance in (*shown, max(0.0, 1 - math.fsum(shown)))]


def shorten_string(string: str) -> str:
    return without_middle(string, _LONGEST_STRING, "..")
