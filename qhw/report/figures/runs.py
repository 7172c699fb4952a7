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
from qhw.report.exports.data import provenance
from qhw.report.figures.history import plot_history
from qhw.report.figures.style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    VERMILION,
    add_legend,
    count_of,
    fit_text,
    literal,
    new_figure,
    shorten,
    style_axes,
)
from qhw.store.record import Run

__all__ = ["plot_history", "plot_run"]

_QFT_LOOKS = {"parity": (BLUE, "o"), "walk": (VERMILION, "s"), "qiskit": (GREEN, "^")}
_MOST_TICKS = 56  # Upright labels that fit across a panel.
_SMALL_FIDELITY = 0.02  # Below this, a linear axis hides the difference between methods.


def plot_run(run: Run) -> Figure:
    """Draw what a run measured, with 95% intervals, beside theory. Unfinished points are left out."""
    if run.result is None:
        why = f" {run.reason}" if run.reason else ""
        raise InputError(f"Run {run.id} has no result to plot: its status is {run.status}.{why}")
    finished = run.finished
    scores = run.result.summary.scores
    kind = presentation_of(run.plan).figure
    if kind == "methods":
        return _plot_methods(run, finished)
    if kind == "sweep":
        return _plot_sweep(run, finished, scores)
    if len({point.width for point in run.plan.points}) > 1:
        return _plot_widths(run, finished, scores)
    return _plot_inputs(run, finished, scores)


def _start(run: Run, finished: Finished, height: float, subject: str) -> Figure:
    plan = run.plan
    facts = [f"calibrated {plan.calibration.date[:10]}"] if plan.calibration.date else []
    facts += [count_of(plan.settings.shots, "shot"), f"run {run.id}"]
    if len(finished) < len(plan.points):
        facts.append(f"only {len(finished):,} of {len(plan.points):,} points")
    subtitle = " · ".join([fit_text(plan.backend, 1.6, 8), *facts])
    return new_figure(height, f"{plan.title}: {subject}", subtitle, mark=provenance(plan.simulated))


def _stack(figure: Figure, count: int, *, x: str, y: str) -> list[Axes]:
    """One panel for each method, on the same axes."""
    panels = list(figure.subplots(count, sharex=True, sharey=True, squeeze=False)[:, 0])
    for axes in panels:
        style_axes(axes, x=x if axes is panels[-1] else "", y=y)
        axes.set_ylim(-0.04, 1.06)
    return panels


def _stack_height(count: int) -> float:
    return 1.1 + max(2.4, 1.55 * count)


def _plot_sweep(run: Run, finished: Finished, scores: Sequence[Score]) -> Figure:
    groups, words = by_method(finished), presentation_of(run.plan)
    lengths = sorted({point.value for point, _ in finished})
    gaps = {b - a for a, b in pairwise(lengths)} or {1}
    # To scale, a thinned sweep would put a member on top of its neighbours, which matter most.
    ranked = len(lengths) <= _MOST_TICKS and gaps != {1}
    places = {length: rank if ranked else length for rank, length in enumerate(lengths)}
    figure = _start(run, finished, _stack_height(len(groups)), words.subject)
    label = f"{words.axis} (not to scale)" if ranked and len(gaps) > 1 else words.axis
    panels = _stack(figure, len(groups), x=label, y=words.success)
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
    add_legend(figure, handles, columns=3)
    return figure


def _plot_inputs(run: Run, finished: Finished, scores: Sequence[Score]) -> Figure:
    groups, words = by_method(finished), presentation_of(run.plan)
    inputs = sorted({point.value for point, _ in finished})
    places = {value: rank for rank, value in enumerate(inputs)}
    subject = f"{words.subject} on {count_of(scores[0].width, 'qubit')}"
    figure = _start(run, finished, _stack_height(len(groups)), subject)
    panels = _stack(figure, len(groups), x=words.axis, y=words.success)
    handles: list[Artist] = []
    for axes, score in zip(panels, scores, strict=True):
        rows, fidelity = groups[score.method], score.mitigated
        handles += _draw_measurements(axes, [places[point.value] for point, _ in rows], rows, apart=0.12)
        axes.axhspan(fidelity.low, fidelity.high, color=INK, alpha=0.12, lw=0)
        handles.append(axes.axhline(fidelity.best, color=INK, lw=0.9, label=score.measure))
        handles.append(axes.axhline(score.predicted, color=INK, lw=1.1, ls=":", label="predicted"))
        axes.set_title(f"{score.method}: {score.measure} {fidelity}", loc="left", **literal(9))
    step = math.ceil(len(inputs) / _MOST_TICKS)
    _name_ticks(panels[-1], range(0, len(inputs), step), inputs[::step])
    panels[-1].set_xlim(-0.8, len(inputs) - 0.2)
    _zoom(panels[-1], scores, min(min(m.raw_low, m.low, m.mitigated) for _, m in finished))
    add_legend(figure, handles)
    return figure


def _plot_widths(run: Run, finished: Finished, scores: Sequence[Score]) -> Figure:
    figure = _start(run, finished, 3.8, "fidelity by width")
    measures = {score.measure for score in scores}
    axes, raw_axes = figure.subplots(1, 2, sharex=True, sharey=True)
    style_axes(axes, x="Qubits", y=min(measures).capitalize())
    style_axes(raw_axes, x="Qubits")
    axes.set_title("Mitigated, with 95% intervals", loc="left", **literal(9))
    raw_axes.set_title("Raw", loc="left", **literal(9))
    methods = list(dict.fromkeys(score.method for score in scores))
    handles: list[Artist] = []
    for index, method in enumerate(methods):
        own = sorted((score for score in scores if score.method == method), key=lambda score: score.width)
        colour, marker = _QFT_LOOKS.get(method, (INK, "D"))
        xs = [score.width + 0.07 * (index - (len(methods) - 1) / 2) for score in own]
        for panel, kind, estimates, fill in (
            (axes, "mitigated", [score.mitigated for score in own], colour),
            (raw_axes, "raw", [score.raw for score in own], "white"),
        ):
            label = f"{method}, {kind}"
            lows, highs = [e.low for e in estimates], [e.high for e in estimates]
            panel.vlines(xs, lows, highs, color=colour, lw=1, label=f"{label} interval")
            best = [e.best for e in estimates]
            handles += panel.plot(xs, best, color=colour, lw=1.2, marker=marker, mfc=fill, ms=5, label=label)
        predicted, label = [score.predicted for score in own], f"{method}, predicted"
        handles += axes.plot(xs, predicted, color=colour, ls=":", lw=1.2, marker=marker, ms=2.5, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.set_xlim(min(score.width for score in scores) - 0.4, max(score.width for score in scores) + 0.4)
    if min(score.mitigated.best for score in scores) < _SMALL_FIDELITY:
        # Unlike a plain logarithm, this has room for a fidelity of zero.
        axes.set_yscale("symlog", linthresh=1e-3, linscale=0.4)
        axes.set_yticks([0, 0.001, 0.01, 0.1, 0.5, 1], ["0", "0.001", "0.01", "0.1", "0.5", "1"])
        axes.set_ylim(-2e-4, 1.3)
    else:
        _zoom(axes, scores)
    add_legend(figure, handles, columns=len(methods) if len(methods) > 1 else 3)
    return figure


def _zoom(axes: Axes, scores: Sequence[Score], lowest: float = 1.0) -> None:
    """Start the axis just under the data: from zero, good fidelities would hide each other's intervals."""
    lowest = min(lowest, 0.95, *(min(s.raw.low, s.mitigated.low, s.predicted) for s in scores))
    axes.set_ylim(lowest - 0.08 * (1 - lowest), 1 + 0.04 * (1 - lowest))


def _plot_methods(run: Run, finished: Finished) -> Figure:
    words = presentation_of(run.plan)
    figure = _start(run, finished, 3.5, words.subject)
    (axes,) = _stack(figure, 1, x=f"{words.axis}, with its mitigated {words.success.lower()}", y=words.success)
    xs = range(len(finished))
    handles = _draw_theory(axes, xs, finished, width=0.5, plain=True)
    handles += _draw_measurements(axes, xs, finished, apart=0.07)
    # Near zero the markers cannot be told apart, so the figures are given too.
    labels = [f"{p.method}\n{m.mitigated:.3f}\ntheory {p.theory:.3f}" for p, m in finished]
    axes.set_xticks(xs, labels)
    axes.set_xlim(-0.8, len(finished) - 0.2)
    caption, texts = EXPERIMENTS[run.plan.experiment].caption(run.plan.details)
    title = caption.format(*(fit_text(text, 1.7, 9) for text in texts))
    axes.set_title(title, loc="left", **literal(9))
    add_legend(figure, handles)
    return figure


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
    """Draw intervals from end to end, not around a marker: mthree's value may lie outside its interval."""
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
    values = [m.mitigated for m in measured]
    handles: list[Artist] = [draw(after, values, "mitigated, 95% interval", marker="o", color=BLUE), raw]
    if disputed := [(x, m.estimate.best) for x, m in zip(after, measured, strict=True) if m.disagrees]:
        places, exact = zip(*disputed, strict=True)
        handles.append(draw(places, exact, "exact inverse, where mthree differs", marker="x", color=INK))
    return handles


def _name_ticks(axes: Axes, places: Sequence[int], values: Sequence[int]) -> None:
    labels = [shorten(str(value), 10) for value in values]
    crowded = len(labels) * (max(map(len, labels)) + 1) > 80
    axes.set_xticks(places, labels, rotation=90 if crowded else 0, fontsize=7 if crowded else 8)
