"""The figure of a sweep of p: each member against its worst non-member."""

import math
from collections.abc import Sequence
from itertools import pairwise

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qhw.experiments.hashing.moduli import is_recognised
from qhw.report.figures.style import INK, style_axes
from qhw.report.figures.traces import Trace, draw_estimates

_MOST_TICKS = 12
_DODGE = 0.3  # Of the space between two moduli, shared among the traces.


def draw_moduli(axes: Axes, traces: Sequence[Trace]) -> list[Artist]:
    """Draw the acceptance of each p's member and worst non-member. A filled marker is a p that is recognised."""
    moduli = sorted({score.p for trace in traces for score in trace.scores if score.p})
    handles: list[Artist] = []
    for trace in traces:
        judged = [
            (s, s.separation, moduli.index(s.p) + _DODGE * trace.shift) for s in trace.scores if s.p and s.separation
        ]
        xs = [x for _, _, x in judged]
        handles += draw_estimates(axes, trace, xs, [s.mitigated for s, _, _ in judged], ls="-")
        filled = [(x, s.mitigated.best) for s, _, x in judged if is_recognised(s)]
        for name, values, look in (
            ("recognised", filled, {"ls": "none", "marker": trace.marker, "ms": 4.5, "zorder": 3.5}),
            ("predicted", [(x, s.predicted) for s, _, x in judged], {"ls": ":"}),
            ("worst", [(x, found.worst_acceptance) for _, found, x in judged], {"ls": "--", "marker": "x", "ms": 4}),
        ):
            places, heights = [x for x, _ in values], [y or 0.0 for _, y in values]
            axes.plot(places, heights, color=trace.colour, lw=0.9, label=f"_{trace.label} {name}", **look)

    style_axes(axes, x="Modulus p" + " (not to scale)" * _uneven(moduli), y="Acceptance")
    step = math.ceil(len(moduli) / _MOST_TICKS)
    shown = range((len(moduli) - 1) % step, len(moduli), step)
    axes.set_xticks(shown, [f"{moduli[i]:,}" for i in shown])
    axes.set_xlim(-0.4, len(moduli) - 0.6)
    axes.set_ylim(-0.03, 1.04)
    return [
        *handles,
        Line2D([], [], color=INK, ls="none", marker=traces[0].marker, ms=4.5, label="member, filled if recognised"),
        Line2D([], [], color=INK, lw=0.9, ls="--", marker="x", ms=4, label="worst non-member, tried or not"),
        Line2D([], [], color=INK, lw=0.9, ls=":", label="member, predicted"),
    ]


def _uneven(moduli: Sequence[int]) -> bool:
    return len({b - a for a, b in pairwise(moduli)}) > 1
