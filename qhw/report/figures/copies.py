"""The panel that sets the copies of a run side by side."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qhw.experiments.catalog import presentation_of
from qhw.report.figures.style import VERMILION, literal, style_axes
from qhw.report.figures.traces import Trace, add_key, draw_estimates
from qhw.report.words import describe_copy_scores


def draw_copies(axes: Axes, traces: Sequence[Trace]) -> list[Artist]:
    """Draw each copy's score and prediction at the greatest width, for the traces of one run."""
    plan, result = traces[0].run.plan, traces[0].run.result
    copies = result.summary.copies if result else ()
    style_axes(axes, x="Copy", y=presentation_of(plan).success)
    widest = ", at the greatest width" * (len({(c.method, c.width) for c in copies}) > len({c.method for c in copies}))
    axes.set_title(describe_copy_scores(plan) + widest, loc="left", **literal(9))
    handles: list[Artist] = []
    for trace in traces:
        width = max((copy.width for copy in copies if copy.method == trace.method), default=0)
        own = [copy for copy in copies if (copy.method, copy.width) == (trace.method, width)]
        xs = [copy.copy + 0.6 * trace.shift for copy in own]
        label = trace.label + ", mitigated" * (len(traces) == 1)
        handles += draw_estimates(axes, trace, xs, [copy.mitigated for copy in own], label=label)
        axes.plot(xs, [copy.predicted for copy in own], "x", ms=3.5, mew=0.6, color=trace.colour)
        handles.append(add_key(axes, "predicted", ls=":", marker="x", ms=3.5, mew=0.6))
        if odd := [(x, copy.mitigated.best) for x, copy in zip(xs, own, strict=True) if copy.differs]:
            places, values = zip(*odd, strict=True)
            label = "differs from the rest"
            handles += axes.plot(places, values, "D", ms=9.5, mfc="none", mec=VERMILION, mew=1.2, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(30, integer=True))
    axes.set_xlim(0.4, plan.copies + 0.6)
    axes.margins(y=0.12)
    return handles
