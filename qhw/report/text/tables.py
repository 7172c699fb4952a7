"""The tables of a plan and of a run."""

from statistics import fmean

from qhw.analysis.estimate import Estimate, differ
from qhw.analysis.readout import Measurement
from qhw.experiments.catalog import presentation_of
from qhw.experiments.summary import CopyScore, Finished, Summary
from qhw.planning.plan import Plan
from qhw.planning.points import Point
from qhw.report.text.layout import bar, sections, stack, table
from qhw.report.words import describe_copy_scores, few_qubits, score_key, scored_points, short_number


def is_sweep(plan: Plan) -> bool:
    """Say whether a plan sweeps the width, or p."""
    widths = {point.width for point in plan.points}
    return plan.points[0].p is not None or (presentation_of(plan).by_width and len(widths) > 1)


def key_header(plan: Plan) -> list[str]:
    """The headings of the columns that tell a method's points apart."""
    return ["p" if plan.points[0].p else "qubits"] * is_sweep(plan) + [plan.points[0].axis]


def key_cells(plan: Plan, point: Point, *, sweep: bool, whole: bool = False) -> list[str]:
    """A point's cells in those columns. Unless `whole`, a long value is shortened."""
    if point.name:
        return [point.name]
    mark = "" if not presentation_of(plan).marks_members else "*" if point.member else " "
    return [str(point.p or point.width)] * sweep + [f"{point.value if whole else short_number(point.value)}{mark}"]


def key_legend(plan: Plan, *, whole: bool = False) -> list[str]:
    """Explain the marks that `key_cells` makes."""
    shortened = not whole and any(short_number(point.value) != str(point.value) for point in plan.points)
    return ["* member"] * presentation_of(plan).marks_members + [
        "Long numbers are shortened; --json has every digit."
    ] * shortened


def with_interval(m: Measurement) -> str:
    """Spell a mitigated value with its interval."""
    return f"{Estimate(m.value, m.low, m.high)}"


def _band(band: int | None) -> str:
    return "exact" if band is None else str(band)


def plan_table(plan: Plan) -> str:
    """List the predictions. Points that share a circuit share a row, which has their means."""
    by_width, banded = presentation_of(plan).by_width, any(point.band is not None for point in plan.points)
    groups: dict[object, list[Point]] = {}
    for index, point in enumerate(plan.points):
        groups.setdefault((point.width, point.method) if by_width else index, []).append(point)
    rows = []
    for points in groups.values():
        p, predicted = points[0], fmean(point.predicted for point in points)
        keys = [str(p.width)] if by_width else key_cells(plan, p, sweep=p.p is not None, whole=True)
        chances = [f"{fmean(point.theory for point in points):.3f}", f"{predicted:.3f}"]
        rows.append([*keys, p.method, *[_band(p.band)] * banded, *chances, p.two_qubit_gates, p.depth, bar(predicted)])
    header = ["qubits"] if by_width else key_header(plan)
    header += ["method", *["band"] * banded, "theory", "predicted", "2q gates", "2q depth", ""]
    return table(header, rows, left=(header.index("method"), len(header) - 1))


def point_table(plan: Plan, finished: Finished, *, whole: bool) -> str:
    """List one method's points."""
    header, sweep = [*key_header(plan), "theory", "predicted", "raw", "mitigated [95%]", "gates", ""], is_sweep(plan)
    keys = [key_cells(plan, point, sweep=sweep, whole=whole) for point, _ in finished]
    # The bars take what room the keys leave in 80 columns.
    room = min(14, 23 - 8 * sweep - max(len(key[-1]) for key in keys))
    rows = [
        [
            *key,
            f"{p.theory:.3f}",
            f"{p.predicted:.3f}",
            f"{m.raw:.3f}",
            with_interval(m),
            p.two_qubit_gates,
            bar(m.value, room) if room > 5 else "",
        ]
        for key, (p, m) in zip(keys, finished, strict=True)
    ]
    return table(header, rows, left=(len(header) - 1,), keys=1 + sweep)


def side_by_side(plan: Plan, finished: Finished) -> str:
    """List the points of one width, with a column for each method."""
    first = plan.methods[0]
    grid: dict[int, dict[str, tuple[Point, Measurement]]] = {}
    for point, measurement in finished:
        grid.setdefault(point.value, {})[point.method] = point, measurement
    rows = []
    for cells in grid.values():
        point = next(iter(cells.values()))[0]
        row = [*key_cells(plan, point, sweep=False), f"{point.theory:.3f}"]
        for method in plan.methods:
            m = cells[method][1] if method in cells else None
            alike = m and first in cells and abs(cells[method][0].theory - cells[first][0].theory) < 1e-9
            beyond = m and alike and differ(m.estimate, cells[first][1].estimate)
            row.append(f"{m.value:.3f} ({(m.high - m.low) / 2:.3f}){'!' if beyond else ' '}" if m else "")
        rows.append(row)
    legend = "Mitigated success (half the 95% interval). "
    legend += f"! differs from {first} beyond the noise, as 1 in 20 will by chance."
    if any(len({round(point.theory, 3) for point, _ in cells.values()}) > 1 for cells in grid.values()):
        legend += f" Theory is that of {first}; --points gives each method's own, and where they differ there is no !."
    return sections(table([*key_header(plan), "theory", *(f"{m} " for m in plan.methods)], rows, keys=2), [legend])


def score_table(summary: Summary, finished: Finished) -> str:
    """List the score of each method at each width."""
    scored = scored_points(finished)
    scores = sorted(summary.scores, key=lambda score: score.width)
    banded = any(score.band is not None for score in scores)
    rows = [
        [
            s.width,
            s.method,
            *[_band(s.band), "" if s.theory is None else f"{s.theory:.3f}"] * banded,
            f"{s.predicted:.3f}",
            f"{s.raw.best:.3f}",
            f"{s.mitigated}",
            point.two_qubit_gates if (point := scored.get(score_key(s))) else "",
            *[bar(s.mitigated.best, 10)] * (not banded),
        ]
        for s in scores
    ]
    header = ["qubits", "method", *["band", "theory"] * banded, "predicted", "raw", "mitigated [95%]", "gates"]
    body = table(header + [""] * (not banded), rows, left=(1, len(header)), keys=2)
    return stack([f"{scores[-1].measure.capitalize()}:"], body)


def copy_table(plan: Plan, copies: tuple[CopyScore, ...], *, whole: bool) -> str:
    """List each copy's own result. Unless `whole`, a sweep keeps its greatest width and the copies that differ."""
    several, sweep = len(plan.methods) > 1, is_sweep(plan)
    widest = {copy.method: copy.width for copy in sorted(copies, key=lambda copy: copy.width)}
    shown = [copy for copy in copies if whole or copy.differs or copy.width == widest[copy.method]]
    rows = [
        [
            copy.copy,
            *[copy.method] * several,
            *[copy.width] * sweep,
            few_qubits(copy.qubits),
            f"{copy.predicted:.3f}",
            f"{copy.mitigated}{' !' if copy.differs else '  '}",
        ]
        for copy in shown
    ]
    header = ["copy", *["method"] * several, *["width"] * sweep, "qubits", "predicted", "mitigated [95%]  "]
    legend = ["! differs from the other copies beyond the noise, allowing for their number."] * any(
        copy.differs for copy in copies
    )
    if len(shown) < len(copies):
        legend.append("--points lists the copies at every width.")
    return stack([f"{describe_copy_scores(plan)}:"], table(header, rows, left=(len(header) - 3,)), legend)
