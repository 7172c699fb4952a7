"""A score against the width of the circuit, and at one width the success of each input."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from qhw.experiments.catalog import presentation_of
from qhw.experiments.summary import Score
from qhw.report.figures.style import name_ticks, style_axes
from qhw.report.figures.traces import RAW, Trace, add_key, draw_estimates, draw_points, marker_size
from qhw.report.words import short_number

_SMALLEST = 1e-3  # A few thousand shots cannot tell less than this from zero.
_DECADES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 1)


def draw_widths(axes: Axes, traces: Sequence[Trace], *, raw: bool = False) -> list[Artist]:
    """Draw the scores on a log axis, with the prediction and what truncation alone allows, or the raw ones alone."""
    scores = [score for trace in traces for score in trace.scores]
    style_axes(axes, x="Qubits", y=f"{min(score.measure for score in scores).capitalize()} (log scale)")
    widths = sorted({score.width for score in scores})
    spread = min(0.6, len(traces) * max(0.05, 0.01 * (widths[-1] - widths[0])))
    truncated = any(score.band is not None for score in scores)
    handles: list[Artist] = []
    for trace in traces:
        own = sorted(trace.scores, key=lambda score: score.width)
        xs = [score.width + spread * trace.shift for score in own]
        if raw:
            handles += draw_estimates(axes, trace, xs, [score.raw for score in own], ls="-")
            continue
        label = trace.label + ", mitigated" * (len(traces) == 1)
        handles += draw_estimates(axes, trace, xs, [score.mitigated for score in own], ls="-", label=label)
        if len(traces) == 1:
            look: dict[str, Any] = {"color": RAW, "marker": "s", "ms": 3.4, "ls": "-", "lw": 0.6, "label": "raw"}
            handles += draw_estimates(axes, trace, xs, [score.raw for score in own], **look)
        look = {"color": trace.colour, "lw": 0.9, "ms": 3.5, "mew": 0.6}
        axes.plot(xs, [score.predicted for score in own], "x:", label=f"_{trace.label}: predicted", **look)
        handles.append(add_key(axes, "predicted", ls=":", marker="x", ms=3.5, mew=0.6))
        if truncated:
            allowed = [1.0 if score.theory is None else score.theory for score in own]
            axes.plot(xs, allowed, "|--", label=f"_{trace.label}: truncation alone", **look)
            handles.append(add_key(axes, "truncation alone", ls="--", marker="|", ms=3.5, mew=0.6))
    pad = max(0.4, 0.04 * (widths[-1] - widths[0]))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.set_xlim(widths[0] - pad, widths[-1] + pad)
    _scale(axes, scores)
    return handles


def draw_inputs(axes: Axes, traces: Sequence[Trace]) -> list[Artist]:
    """Draw each input's success, and across them each trace's score with its interval and its prediction."""
    words, finished = presentation_of(traces[0].run.plan), [row for trace in traces for row in trace.finished]
    inputs = sorted({point.value for point, _ in finished})
    places = {value: rank for rank, value in enumerate(inputs)}
    style_axes(axes, x=words.axis, y=words.success)
    size, alone = marker_size(axes, len(inputs) * max(2, len(traces))), len(traces) == 1
    handles: list[Artist] = []
    for trace in traces:
        xs = [places[point.value] + 0.6 * trace.shift for point, _ in trace.finished]
        handles += draw_points(axes, trace, xs, trace.finished, size=size, raw_at=-0.25 if alone else None)
        look: dict[str, Any] = {"color": trace.colour, "lw": 0.9, "zorder": 2}
        if any(point.band is not None for point, _ in trace.finished):
            allowed = [point.theory for point, _ in trace.finished]
            axes.plot(xs, allowed, "d", ms=2.5, label=f"_{trace.label}: truncation alone", **look)
            handles.append(add_key(axes, "truncation alone", ls="none", marker="d", ms=2.5))
        for score in trace.scores:
            axes.axhspan(score.mitigated.low, score.mitigated.high, color=trace.colour, alpha=0.12, lw=0)
            axes.axhline(score.mitigated.best, label=f"_{trace.label}: score", **look)
            axes.axhline(score.predicted, ls=":", label=f"_{trace.label}: predicted", **look)
            handles.append(add_key(axes, score.measure + f" {score.mitigated}" * alone))
            handles.append(add_key(axes, "predicted", ls=":"))
    name_ticks(axes, range(len(inputs)), [short_number(value) for value in inputs])
    axes.set_xlim(-0.7, len(inputs) - 0.3)
    # From zero, good fidelities would hide each other's intervals.
    lows = [min(m.raw_low if alone else 1, m.low, m.value) for _, m in finished]
    lowest = min(0.95, *lows, *(min(s.mitigated.low, s.predicted) for trace in traces for s in trace.scores))
    axes.set_ylim(lowest - 0.08 * (1 - lowest), 1 + 0.04 * (1 - lowest))
    return handles


def _scale(axes: Axes, scores: Sequence[Score]) -> None:
    lowest = min(min(score.mitigated.best, score.raw.best, score.predicted) for score in scores)
    if lowest < _SMALLEST:
        # Unlike a plain logarithm, this has room for a fidelity of zero.
        axes.set_yscale("symlog", linthresh=_SMALLEST, linscale=0.4)
        bottom, top, ticks = -0.2 * _SMALLEST, 1.3, [0, 0.001, 0.01, 0.1, 0.5, 1]
    else:
        axes.set_yscale("log")
        lowest = min(lowest, 0.95, *(max(lowest / 2, min(s.raw.low, s.mitigated.low)) for s in scores))
        bottom, top = lowest**1.06, lowest**-0.04
        even = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(bottom, 1)
        ticks = [tick for tick in (_DECADES if bottom < 0.1 else even) if bottom <= tick < 1.001]
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(bottom, top)
