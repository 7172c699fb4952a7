"""A panel of known scale on which to draw vertices, edges and a walk. Sizes are in points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qhw.report.figures.layout import Places
from qhw.report.figures.sheet import Sheet
from qhw.report.figures.style import COLUMN, INK

Pairs = Sequence[tuple[int, int]]
Box = tuple[float, float, float, float]  # Left, bottom, width and height, in inches.

SIDE_DASHES = (0, (2, 1.3))


@dataclass(frozen=True)
class Canvas:
    """A panel in which one unit of `places` is `unit` points long, and a vertex is `diameter` points wide."""

    axes: Axes
    places: Places
    unit: float
    diameter: float

    def draw_edges(self, pairs: Pairs, name: str, **look: Any) -> None:
        """Join each pair of vertices."""
        segments = [self.places[[a, b]] for a, b in pairs]
        self.axes.add_collection(LineCollection(segments, gid=name, **look), autolim=False)

    def draw_vertices(self, vertices: Sequence[int], name: str, *, scale: float = 1, **look: Any) -> None:
        """Put a marker on each vertex."""
        xs, ys = self.places[list(vertices)].T
        self.axes.scatter(xs, ys, s=(scale * self.diameter) ** 2, gid=name, **look)

    def find_lane(self, a: int, b: int, aside: float) -> Places:
        """Return the stretch between two vertices' markers, `aside` points to the right on the way to `b`."""
        start, end = self.places[[a, b]]
        length = float(np.linalg.norm(end - start)) or 1.0
        ahead = (end - start) / length
        right = np.array([ahead[1], -ahead[0]]) * aside / self.unit
        trim = ahead * min(0.56 * self.diameter / self.unit, 0.3 * length)
        return np.array([start + trim + right, end - trim + right])

    def draw_walk(self, hops: Pairs, *, aside: float, width: float) -> None:
        """Draw an arrow for each hop. Arrows keep to the right, so that a way there and back shows as two."""
        if hops:
            starts, ends = np.array([self.find_lane(a, b, aside) for a, b in hops]).transpose(1, 2, 0)
            arrow: dict[str, Any] = {
                "width": width / 72,
                "headwidth": 4,
                "headlength": 4.5,
                "headaxislength": 4,
            }
            arrow |= {"units": "inches", "angles": "xy", "scale_units": "xy", "scale": 1}
            self.axes.quiver(*starts, *(ends - starts), color=INK, zorder=6, gid="walk", **arrow)

    def mark_start(self, vertex: int) -> None:
        """Put a square around the walk's first vertex, large enough to find in any drawing."""
        scale = max(1.22, 8 / self.diameter)
        look = {"marker": "s", "facecolors": "none", "edgecolors": INK, "linewidths": 1.2}
        self.draw_vertices([vertex], "start", scale=scale, zorder=7, **look)


def add_panel(figure: Figure, box: Box) -> Axes:
    """Add axes at a fixed place, which no layout engine will move."""
    width, height = figure.get_size_inches()
    return figure.add_axes((box[0] / width, box[1] / height, box[2] / width, box[3] / height))


def add_canvas(figure: Figure, box: Box, places: Places, *, around: Places, unit: float, diameter: float) -> Canvas:
    """Add a canvas that is centred on the points `around`."""
    axes = add_panel(figure, box)
    x, y = (around.min(axis=0) + around.max(axis=0)) / 2
    across, up = 36 * box[2] / unit, 36 * box[3] / unit
    axes.set(xlim=(x - across, x + across), ylim=(y - up, y + up), xticks=[], yticks=[], facecolor="white")
    axes.spines[:].set_visible(False)
    return Canvas(axes, places, unit, diameter)


def fill_sheet(sheet: Sheet, places: Places, *, border: float, foot: float = 0) -> tuple[Axes, float]:
    """Make a plain sheet's panel a canvas for `places`, and return it with the most points per unit that fit.

    `foot` inches of a new figure are for what stands under the panel.
    """
    across, up = np.ptp(places, axis=0) + 2 * border
    (axes,) = sheet.open([min(1.3, up / across) * COLUMN + foot + 0.2])
    width, height = (side / axes.figure.dpi for side in axes.get_window_extent().size)
    if sheet.ax is None:
        width, height = COLUMN - 0.1, min(1.3, up / across) * COLUMN
    (left, bottom), (right, top) = places.min(axis=0) - border, places.max(axis=0) + border
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()
    return axes, fit_unit(places, width, height, border=border, most=math.inf)


def fit_unit(places: Places, width: float, height: float, *, border: float, most: float) -> float:
    """Return the points per unit at which `places`, with `border` units all round, fit so many inches."""
    across, up = np.ptp(places, axis=0) + 2 * border
    return float(min(72 * width / across, 72 * height / up, most))


def make_key(label: str, **look: Any) -> Line2D:
    """Make an entry for a legend."""
    defaults: dict[str, Any] = {"color": INK, "ls": "none", "ms": 8}
    return Line2D([], [], label=label, **(defaults | look))


def make_walk_keys(*, moves: bool) -> list[Line2D]:
    """Make the legend's entries for a walk, which may be a single vertex."""
    start = make_key("start of the walk", marker="s", mfc="none", mew=1.2)
    return [start, make_key("walk", marker=r"$\rightarrow$", ms=12, mew=0.3)] if moves else [start]
