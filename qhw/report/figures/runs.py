"""The figure of a run. `plot_history` is offered here too."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from qhw.errors import InputError
from qhw.experiments.catalog import EXPERIMENTS, presentation_of
from qhw.experiments.comparison import by_method
from qhw.experiments.summary import Finished, Score
from qhw.report.figures.history import plot_history
from qhw.report.figures.panels import Frame
from qhw.report.figures.style import BLUE, INK, MUTED, count_of, fit_text, literal
from qhw.report.figures.survey import plot_survey
from qhw.report.figures.widths import plot_widths
from qhw.report.words import short_number
from qhw.store.record import Run

__all__ = ["plot_history", "plot_run"]

_MOST_TICKS = 56  # Upright labels that fit across a panel.


def plot_run(run: Run) -> Figure:
    """Draw what a run measured, with 95% intervals, beside theory. Unfinished points are left out."""
    if run.result is None:
        why = f" {run.reason}" if run.reason else ""
        raise InputError(f"Run {run.id} has no result to plot: its status is {run.status}.{why}")
    finished = run.finished
    scores = run.result.summary.scores
    kind = presentation_of(run.plan).figure
    if kind == "survey":
        return plot_survey(run)
    if kind == "methods":
        return _plot_methods(run, finished)
    if kind == "sweep":
        return _plot_sweep(run, finished, scores)
    if len({point.width for point in run.plan.points}) > 1:
        return plot_widths(run, scores)
    return _plot_inputs(run, finished, scores)


def _stack_height(count: int) -> float:
    return 1.1 + max(2.4, 1.55 * count)


def _plot_sweep(run: Run, finished: Finished, scores: Sequence[Score]) -> Figure:
    groups, words = by_method(finished), presentation_of(run.plan)
    lengths = sorted({point.value for point, _ in finished})
    gaps = {b - a for a, b in pairwise(lengths)} or {1}
    # To scale, a thinned sweep would put a member on top of its neighbours, which matter most.
    ranked = len(lengths) <= _MOST_TICKS and gaps != {1}
    places = {length: rank if ranked else length for rank, length in enumerate(lengths)}
    frame = Frame(run, _stack_height(len(groups)), words.subject)
    label = f"{words.axis} (not to scale)" if ranked and len(gaps) > 1 else words.axis
    panels = frame.stack(len(groups), x=label, y=words.success)
    handles: list[Artist] = []
    for axes, score in zip(panels, scores, strict=True):
        rows = groups[score.method]
        xs = [places[point.value] for point, _ in rows]
        handles += _draw_theory(axes, xs, rows, width=0.8 * (1 if ranked else min(gaps)))
        handles += _draw_measurements(axes, xs, rows, apart=0.17)
        title = f"{score.method}, {count_of(score.width, 'qubit')}"
        if score.separation and (threshold := score.separation.threshold) is not None:
            handles.append(axes.axhline(threshold, color=INK, lw=0.9, ls="--", label="threshold"))
            title += f": threshold {threshold:.2f}{'' if score.separation.certain else ', within the noise'}"
        elif score.separation:
            title += ": no threshold separates"
        axes.set_title(title, loc="left", **literal(9))
    if ranked or len(lengths) == 1:
        _name_ticks(panels[-1], list(places.values()), lengths)
    else:
        panels[-1].xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        panels[-1].xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    pad = max(0.8, 0.01 * (places[lengths[-1]] - places[lengths[0]]))
    panels[-1].set_xlim(places[lengths[0]] - pad, places[lengths[-1]] + pad)
    return frame.finish(handles, columns=3)


def _plot_inputs(run: Run, finished: Finished, scores: Sequence[Score]) -> Figure:
    groups, words = by_method(finished), presentation_of(run.plan)
    inputs = sorted({point.value for point, _ in finished})
    places = {value: rank for rank, value in enumerate(inputs)}
    subject = f"{words.subject} on {count_of(scores[0].width, 'qubit')}"
    frame = Frame(run, _stack_height(len(groups)), subject)
    panels = frame.stack(len(groups), x=words.axis, y=words.success)
    handles: list[Artist] = []
    for axes, score in zip(panels, scores, strict=True):
        rows, fidelity = groups[score.method], score.mitigated
        xs = [places[point.value] for point, _ in rows]
        handles += _draw_measurements(axes, xs, rows, apart=0.12)
        if any(point.band is not None for point, _ in rows):
            allowed = [point.theory for point, _ in rows]
            handles += axes.plot(xs, allowed, ls="none", marker="_", ms=8, color=INK, label="truncation alone")
        axes.axhspan(fidelity.low, fidelity.high, color=INK, alpha=0.12, lw=0)
        handles.append(axes.axhline(fidelity.best, color=INK, lw=0.9, label=score.measure))
        handles.append(axes.axhline(score.predicted, color=INK, lw=1.1, ls=":", label="predicted"))
        axes.set_title(f"{score.method}: {score.measure} {fidelity}", loc="left", **literal(9))
    step = math.ceil(len(inputs) / _MOST_TICKS)
    _name_ticks(panels[-1], range(0, len(inputs), step), inputs[::step])
    panels[-1].set_xlim(-0.8, len(inputs) - 0.2)
    _zoom(panels[-1], scores, min(min(m.raw_low, m.low, m.value) for _, m in finished))
    return frame.finish(handles, columns=4 if len({handle.get_label() for handle in handles}) == 4 else 3)


def _zoom(axes: Axes, scores: Sequence[Score], lowest: float) -> None:
    """Start the axis just under the data: from zero, good fidelities would hide each other's intervals."""
    lowest = min(lowest, 0.95, *(min(s.raw.low, s.mitigated.low, s.predicted) for s in scores))
    axes.set_ylim(lowest - 0.08 * (1 - lowest), 1 + 0.04 * (1 - lowest))


def _plot_methods(run: Run, finished: Finished) -> Figure:
    words = presentation_of(run.plan)
    frame = Frame(run, 3.5, words.subject)
    (axes,) = frame.stack(1, x=f"{words.axis}, with its mitigated {words.success.lower()}", y=words.success)
    xs = range(len(finished))
    handles = _draw_theory(axes, xs, finished, width=0.5, plain=True)
    handles += _draw_measurements(axes, xs, finished, apart=0.07)
    # Near zero the markers cannot be told apart, so the figures are given too.
    labels = [f"{p.method}\n{m.value:.3f}\ntheory {p.theory:.3f}" for p, m in finished]
    axes.set_xticks(xs, labels)
    axes.set_xlim(-0.8, len(finished) - 0.2)
    caption, texts = EXPERIMENTS[run.plan.experiment].caption(run.plan.details)
    title = caption.format(*(fit_text(text, 1.7, 9) for text in texts))
    axes.set_title(title, loc="left", **literal(9))
    return frame.finish(handles)


def _draw_theory(axes: Axes, xs: Sequence[int], rows: Finished, *, width: float, plain: bool = False) -> list[Artist]:
    """Draw bars, since a line would claim values between the lengths that were run."""
    handles: list[Artist] = []
    for member, name, shade in ((True, "member", "#bdbdbd"), (False, "non-member", "#e6e6e6")):
        tops = [(x, point.theory) for x, (point, _) in zip(xs, rows, strict=True) if point.member == member]
        if tops:
            half = width / 2
            bars = [[(x - half, 0), (x - half, y), (x + half, y), (x + half, 0)] for x, y in tops]
            label = "theory" if plain else f"theory, {name}"
            collection = PolyCollection(bars, facecolor=shade, edgecolor="#a6a6a6", lw=0.4, label=label)
            handles.append(axes.add_collection(collection))
    return handles


def _draw_measurements(axes: Axes, xs: Sequence[int], rows: Finished, *, apart: float = 0) -> list[Artist]:
    """Draw intervals from end to end, since they need not be centred on their markers."""
    measured = [m for _, m in rows]
    size = 4 if len(rows) <= 30 else 3 if len(rows) <= 120 else 1.8
    before, after = [x - apart for x in xs], [x + apart for x in xs]
    lows, highs = [m.raw_low for m in measured], [m.raw_high for m in measured]
    axes.vlines(before, lows, highs, color=MUTED, lw=size / 6, label="raw interval")
    lows, highs = [m.low for m in measured], [m.high for m in measured]
    axes.vlines(after, lows, highs, color=BLUE, lw=size / 4, label="mitigated interval")

    def draw(places: Sequence[float], values: Sequence[float], label: str, **look: Any) -> Line2D:
        return axes.plot(places, values, ls="none", ms=size, mew=size / 6, label=label, **look)[0]

    raw = draw(before, [m.raw for m in measured], "raw, 95% interval", marker="s", color=MUTED, mfc="white")
    values = [m.value for m in measured]
    handles: list[Artist] = [draw(after, values, "mitigated, 95% interval", marker="o", color=BLUE), raw]
    pairs = zip(after, measured, strict=True)
    if disputed := [(x, m.by_mthree_alone) for x, m in pairs if m.disagrees]:
        places, theirs = zip(*disputed, strict=True)
        handles.append(draw(places, theirs, "mthree, where it differs", marker="x", color=INK))
    return handles


def _name_ticks(axes: Axes, places: Sequence[int], values: Sequence[int]) -> None:
    labels = [short_number(value) for value in values]
    crowded = len(labels) * (max(map(len, labels)) + 1) > 80
    axes.set_xticks(places, labels, rotation=90 if crowded else 0, fontsize=7 if crowded else 8)
