"""The figure of a graph with its covering walk."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qhw.display import count_of
from qhw.errors import InputError
from qhw.graphs.graph import Adjacency, Graph, index_edges
from qhw.graphs.walk import Cover
from qhw.report.figures.canvas import SIDE_DASHES, Canvas, add_canvas, fill_sheet, fit_unit, make_key, make_walk_keys
from qhw.report.figures.layout import Places, lay_out, measure_clearance
from qhw.report.figures.sheet import Drawn, Heading, Sheet, add_legend, new_figure
from qhw.report.figures.style import (
    BLUE,
    INK,
    MARGIN,
    VERMILION,
    WIDTH,
    fit_text,
    literal,
)

MAX_DRAWN_VERTICES = 2_000
MAX_DRAWN_EDGES = 20_000

_FOOT = 0.55  # Inches for the legend.
_LEGIBLE = 10.0  # Points: the smallest vertex that can hold a label.
_UNUSED = "#c4c4c4"


def plot_cover(graph: Graph[Any], cover: Cover[Any], *, ax: Axes | None = None, style: str = "report") -> Drawn:
    """Draw a graph with its walk and sides. Labels and the steps' numbers appear where there is room.

    `ax` and `style` are as for `plot_run`.
    """
    sheet = Sheet(ax, style)
    count, edge_count = len(graph.vertices), sum(map(len, graph.adjacency)) // 2
    if count > MAX_DRAWN_VERTICES or edge_count > MAX_DRAWN_EDGES:
        raise InputError(
            f"The graph has {count:,} vertices and {edge_count:,} edges, and a drawing may have "
            f"{MAX_DRAWN_VERTICES:,} and {MAX_DRAWN_EDGES:,}. Draw a part of it."
        )
    if not set(cover.vertices) <= set(graph.vertices):
        raise InputError("The cover has a vertex that the graph lacks. Give the graph that it was found on.")

    labels = [str(label) for label in graph.vertices]
    inside = all(len(label) <= 3 and label.isascii() and label.isprintable() for label in labels)
    padding = 0.3 if inside else 1.4  # Inches, for labels that stand beside the outermost vertices.
    places = lay_out(graph.adjacency)
    clearance = min(1.0, float(max(measure_clearance(places), 0.05)))
    facts = [
        f"{count:,} {'vertex' if count == 1 else 'vertices'}",
        f"walk of {len(cover.walk):,}",
        count_of(len(cover.sides), "side"),
        f"{count_of(cover.cnots, 'CNOT')} in a pass",
        "optimal" if cover.optimal else "not proved optimal",
    ]
    if sheet.plain:
        axes, unit = fill_sheet(sheet, places, border=0.45 if inside else 0.9)
        canvas = Canvas(axes, places, unit, max(2.0, min(26.0, min(0.36, 0.7 * clearance) * unit)))
        return sheet.finish(Heading("", "", None), _draw_cover(canvas, graph, cover, inside=inside), below=0)

    # A larger graph gets a larger page, as long as that keeps its labels legible.
    for width in (WIDTH, 1.5 * WIDTH, 2 * WIDTH):
        unit = fit_unit(places, width - 2 * MARGIN - padding, width, border=0.45, most=72 / clearance)
        diameter = min(0.36, 0.7 * clearance) * unit
        if diameter >= 1.2 * _LEGIBLE:
            break
    if diameter < _LEGIBLE:
        facts.append("too dense for labels and step numbers")
    height = (np.ptp(places[:, 1]) + 0.9) * unit / 72 + 0.3
    figure = new_figure(height + _FOOT, Heading("Covering walk", " · ".join(facts), None), width=width)
    box = (MARGIN, _FOOT, width - 2 * MARGIN, height)
    canvas = add_canvas(figure, box, places, around=places, unit=unit, diameter=max(diameter, 2.0))
    add_legend(figure, _draw_cover(canvas, graph, cover, inside=inside))
    return figure


def _draw_cover(canvas: Canvas, graph: Graph[Any], cover: Cover[Any], *, inside: bool) -> list[Line2D]:
    """Return the legend's entries. `inside` puts each label in its vertex, and not beside it."""
    index = {label: i for i, label in enumerate(graph.vertices)}
    numbers: dict[tuple[int, int], list[int]] = {}
    for number, step in enumerate(cover.steps(), start=1):
        numbers.setdefault((index[step.at], index[step.to]), []).append(number)
    sides = [(index[a], index[b]) for a, b in cover.sides]
    hops = sorted(numbers.keys() - set(sides))
    unused = [(a, b) for a, b in index_edges(graph.adjacency) if not {(a, b), (b, a)} & numbers.keys()]
    line = float(np.clip(canvas.diameter / 12, 0.5, 1.6))
    canvas.draw_edges(unused, "unused edges", color=_UNUSED, lw=0.7 * line, zorder=1)
    canvas.draw_edges(sides, "sides", color=VERMILION, lw=line, linestyles=[SIDE_DASHES], zorder=2)
    canvas.draw_walk(hops, aside=1.8 * line, width=line)
    walked = {index[label] for label in cover.walk}
    others = sorted(set(index.values()) - walked)
    canvas.draw_vertices(sorted(walked), "walked", color=BLUE, linewidths=0, zorder=3)
    canvas.draw_vertices(others, "beside", facecolors="white", edgecolors=INK, lw=0.6 * line, zorder=3)
    canvas.mark_start(index[cover.walk[0]])

    keys = [make_key("on the walk", marker="o", color=BLUE), *make_walk_keys(moves=bool(hops))]
    if sides:
        keys.append(make_key("beside the walk", marker="o", mfc="white"))
        keys.append(make_key("side", color=VERMILION, ls=SIDE_DASHES, lw=1.4))
    if unused:
        keys.append(make_key("unused edge", color=_UNUSED, ls="-"))
    if canvas.diameter >= _LEGIBLE:
        _label_vertices(canvas, [str(label) for label in graph.vertices], graph.adjacency, walked, inside=inside)
        _number_steps(canvas, numbers)
        keys += [make_key("order of the steps", marker="$1$", ms=6, mew=0.1)] if numbers else []
    return keys


def _label_vertices(canvas: Canvas, labels: list[str], adjacency: Adjacency, walked: set[int], *, inside: bool) -> None:
    longest = max(map(len, labels))
    size = min(9.0, canvas.diameter * (0.45 if longest == 3 else 0.56))
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
    for vertex, (label, (x, y)) in enumerate(zip(labels, canvas.places, strict=True)):
        if inside:
            style = literal(size, color="white" if vertex in walked else INK)
            style |= {"ha": "center", "va": "center_baseline"}
        else:
            label = fit_text(label, min(0.75, canvas.unit / 72), size)
            away = _find_opening(canvas, vertex, adjacency[vertex])
            x, y = (x, y) + away * 0.8 * canvas.diameter / canvas.unit
            across = "left" if away[0] > 0.5 else "right" if away[0] < -0.5 else "center"
            up = "bottom" if away[1] > 0.5 else "top" if away[1] < -0.5 else "center"
            style = literal(size) | {"ha": across, "va": up, "bbox": backing}
        canvas.axes.text(x, y, label, zorder=8, gid=f"vertex {vertex}", **style)


def _find_opening(canvas: Canvas, vertex: int, neighbours: Iterable[int]) -> Places:
    """Return the direction from a vertex that is furthest from its edges."""
    xs, ys = (canvas.places[list(neighbours)] - canvas.places[vertex]).T
    angles = np.sort(np.arctan2(ys, xs)) if len(xs) else np.array([np.pi / 2])
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    angle = angles[gaps.argmax()] + gaps.max() / 2
    return np.array([np.cos(angle), np.sin(angle)])


def _number_steps(canvas: Canvas, numbers: dict[tuple[int, int], list[int]]) -> None:
    size = min(8.0, 0.48 * canvas.diameter)
    style: dict[str, Any] = literal(size)
    style |= {"ha": "center", "va": "center_baseline", "fontstyle": "italic", "zorder": 8}
    for (a, b), steps in numbers.items():
        x, y = canvas.find_lane(a, b, 1.25 * size).mean(axis=0)
        canvas.axes.text(x, y, ",".join(map(str, steps)), gid=f"step {steps[0]}", **style)
