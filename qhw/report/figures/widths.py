"""The figure of a sweep over widths."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from qhw.experiments.summary import Score
from qhw.report.figures.panels import Frame, look_of
from qhw.report.figures.style import literal, style_axes
from qhw.store.record import Run

_SMALLEST = 1e-3  # A few thousand shots cannot tell less than this from zero.
_DECADES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 1)


def plot_widths(run: Run, scores: Sequence[Score]) -> Figure:
    """Draw the scores against the width on a log axis, with what truncation alone allows."""
    frame = Frame(run, 3.8, "fidelity by width")
    axes, raw_axes = frame.panels(1, 2)
    style_axes(axes, x="Qubits", y=f"{min(score.measure for score in scores).capitalize()} (log scale)")
    style_axes(raw_axes, x="Qubits")
    axes.set_title("Mitigated, with 95% intervals", loc="left", **literal(9))
    raw_axes.set_title("Raw", loc="left", **literal(9))
    methods = list(dict.fromkeys(score.method for score in scores))
    truncated = any(score.band is not None for score in scores)
    handles: list[Artist] = []
    for index, method in enumerate(methods):
        own = sorted((score for score in scores if score.method == method), key=lambda score: score.width)
        colour, marker = look_of(method)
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
        if truncated:
            allowed, label = [1.0 if s.theory is None else s.theory for s in own], f"{method}, truncation alone"
            handles += axes.plot(xs, allowed, color=colour, ls="--", lw=0.9, marker="_", label=label)
    widths = sorted({score.width for score in scores})
    pad = max(0.4, 0.04 * (widths[-1] - widths[0]))
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.set_xlim(widths[0] - pad, widths[-1] + pad)
    _scale(axes, scores)
    return frame.finish(handles, columns=len(methods) if len(methods) > 1 else 4)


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
