"""The figure of a chip, with a cactus and its walk. `plot_cover` is offered here too."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from qhw.devices.calibration import Calibration, Pair
from qhw.display import count_of
from qhw.errors import InputError
from qhw.planning.plan import Plan
from qhw.planning.points import Placement
from qhw.report.exports.data import provenance
from qhw.report.figures.canvas import (
    SIDE_DASHES,
    Canvas,
    add_canvas,
    fill_sheet,
    fit_unit,
    make_key,
    make_walk_keys,
)
from qhw.report.figures.colours import colour_errors, draw_colour_bar, foot_bar, inset_bar, scale_errors
from qhw.report.figures.cover import plot_cover
from qhw.report.figures.layout import Places, locate_qubits, measure_clearance
from qhw.report.figures.sheet import Drawn, Heading, Sheet, add_legend, new_figure
from qhw.report.figures.style import (
    AMBER,
    INK,
    MARGIN,
    MUTED,
    VERMILION,
    WIDTH,
    fit_text,
    literal,
)

__all__ = ["marked_placements", "plot_chip", "plot_cover"]

_FOOT = 1.05  # Inches for the colour bars and the legend.
_CLOSE_UP = 2.3  # Inches.
_ROOMY = 40  # Points for each coupler, from which a chip needs no close-up.
_LEGIBLE = 4.0  # Points: the smallest qubit numbers worth printing.


@dataclass(frozen=True)
class _Chip:
    """The errors of what works on a device, and their colour scales."""

    calibration: Calibration
    couplers: dict[Pair, float]
    qubits: dict[int, float]
    coupler_scale: ScalarMappable
    qubit_scale: ScalarMappable


def plot_chip(
    calibration: Calibration,
    placement: Placement | Sequence[Placement] | None = None,
    *,
    simulated: bool = True,
    name: str | None = None,
    ax: Axes | None = None,
    style: str = "report",
) -> Drawn:
    """Draw a chip's lattice, with couplers coloured by gate error and qubits by readout error.

    Args:
        placement: A cactus and walk to mark, or one for each copy. A small one on a large chip gets a close-up.
        simulated: False marks the figure as that of real hardware.
        name: What to call the device, instead of the calibration's own name.
        ax, style: As for `plot_run`. Only the report's own figure has a close-up.
    """
    sheet = Sheet(ax, style)
    given = [placement] if isinstance(placement, Placement) else placement or []
    placements = [one for one in given if one.qubits]
    chosen = [q for one in placements for q in one.qubits]
    if strays := [q for q in chosen if not 0 <= q < calibration.num_qubits]:
        raise InputError(f"The placement uses qubit {strays[0]}, which {calibration.name} does not have.")
    chip, places = _read_chip(calibration), locate_qubits(calibration)
    clearance = max(0.3, min(1.0, measure_clearance(places)))
    title = fit_text(name or calibration.name, 3.0, 11, weight="bold")
    if chosen:
        title += f": {count_of(len(chosen), 'qubit')} chosen"
    if len(placements) > 1:
        title += f", in {len(placements):,} copies"
    heading = Heading(title, _describe(chip), provenance(simulated))
    if not sheet.plain:
        return _draw_page(chip, places, placements, clearance, heading)
    axes, unit = fill_sheet(sheet, places, border=0.6, foot=0.5)
    canvas = Canvas(axes, places, unit, 0.62 * min(unit, 56) * clearance)
    _draw_chip(canvas, chip, placements, range(calibration.num_qubits))
    if chip.couplers:
        draw_colour_bar(inset_bar(axes, 0.06, 0.38), chip.coupler_scale, "Gate error", size=7)
    if chip.qubits:
        draw_colour_bar(inset_bar(axes, 0.56, 0.38), chip.qubit_scale, "Readout error", size=7)
    return sheet.finish(heading, _mark(canvas, chip, placements), below=0.45)


def _draw_page(chip: _Chip, places: Places, placements: Sequence[Placement], clearance: float, head: Heading) -> Figure:
    calibration, chosen = chip.calibration, [q for one in placements for q in one.qubits]
    width = WIDTH - 2 * MARGIN
    unit = fit_unit(places, width, 6.4, border=0.6, most=56)
    # A tall chip leaves more of the width to its close-up.
    spare = max(_CLOSE_UP, width - MARGIN - 4.6 * np.divide(*(np.ptp(places, axis=0) + 1.4)))
    zoom = fit_unit(places[chosen], spare, 3.6, border=0.55, most=56) if chosen else 0
    close_up = unit < _ROOMY and zoom >= max(24, 0.8 * unit) and 2 * len(chosen) < calibration.num_qubits
    if close_up:
        width -= spare + MARGIN
        unit = fit_unit(places, width, 4.6, border=0.7, most=56)
    height = max((np.ptp(places[:, 1]) + 1.4) * unit / 72, 3.8 if close_up else 1.0)
    figure = new_figure(height + _FOOT, head)
    diameter = (0.7 if close_up else 0.52) * unit * clearance
    box = (MARGIN, _FOOT, width, height)
    whole = add_canvas(figure, box, places, around=places, unit=unit, diameter=diameter)
    _draw_chip(whole, chip, placements, range(calibration.num_qubits))
    detail = whole
    if close_up:
        detail = _add_close_up(figure, whole, places[chosen], zoom, (spare, height))
        (left, right), (bottom, top) = detail.axes.get_xlim(), detail.axes.get_ylim()
        inside = [q for q, (x, y) in enumerate(places) if left < x < right and bottom < y < top]
        _draw_chip(detail, chip, placements, inside)
    add_legend(figure, _mark(detail, chip, placements))
    if chip.couplers:
        draw_colour_bar(foot_bar(figure, 0.55), chip.coupler_scale, "Couplers: two-qubit gate error")
    if chip.qubits:
        draw_colour_bar(foot_bar(figure, 3.85), chip.qubit_scale, "Qubits: readout error")
    return figure


def _mark(canvas: Canvas, chip: _Chip, placements: Sequence[Placement]) -> list[Line2D]:
    """Draw the walks, and return the legend's entries."""
    calibration = chip.calibration
    keys = [key for one in placements for key in _draw_placement(canvas, one)]
    if len(placements) > 1:
        keys.append(_number_copies(canvas, placements))
    if calibration.dead_pairs():
        keys.append(make_key("dead coupler", color=VERMILION, ls=":", marker="x", ms=5, mew=1.3))
    if len(chip.qubits) < calibration.num_qubits:
        keys.append(make_key("dead qubit", color=VERMILION, marker="X", mfc="white", ms=9))
    return keys


def marked_placements(plan: Plan) -> tuple[Placement, ...]:
    """Return each copy's widest cactus, or its bare qubits where only Qiskit placed the circuits.

    A survey, whose places change from circuit to circuit, has none.
    """
    if plan.copies == 1 and plan.points[0].copies:
        return ()
    marked = []
    for copy in range(plan.copies):
        qubits = tuple(dict.fromkeys(q for point in plan.points for q in point.each[copy].qubits))
        bare = Placement(qubits if plan.copies > 1 else plan.qubits, (), (), copy)
        marked.append(max((p for p in plan.placements if p.copy == copy), key=lambda p: len(p.qubits), default=bare))
    return tuple(marked)


def _read_chip(calibration: Calibration) -> _Chip:
    couplers = {pair: calibration.links[pair].error for pair in calibration.usable_pairs()}
    qubits = {q: qubit.readout_error for q, qubit in enumerate(calibration.qubits) if qubit.works}
    return _Chip(calibration, couplers, qubits, scale_errors([*couplers.values()]), scale_errors([*qubits.values()]))


def _describe(chip: _Chip) -> str:
    calibration = chip.calibration
    dead_qubits, dead = calibration.num_qubits - len(chip.qubits), len(calibration.dead_pairs())
    facts = [
        calibration.family and fit_text(calibration.family, 1.2, 8),
        count_of(calibration.num_qubits, "qubit") + (f" ({dead_qubits:,} dead)" if dead_qubits else ""),
        count_of(len(chip.couplers) + dead, "coupler") + (f" ({dead:,} dead)" if dead else ""),
        f"calibrated {calibration.date[:10]}" if calibration.date else "calibration date unknown",
    ]
    return " · ".join(filter(None, facts))


def _add_close_up(figure: Figure, whole: Canvas, around: Places, unit: float, room: tuple[float, float]) -> Canvas:
    low, size = around.min(axis=0) - 0.55, np.ptp(around, axis=0) + 1.1
    frame: dict[str, Any] = {"edgecolor": INK, "linewidth": 0.9}
    whole.axes.add_patch(Rectangle((low[0], low[1]), *size, fill=False, zorder=8, clip_on=False, gid="frame", **frame))
    width, height = size * unit / 72
    box = (WIDTH - MARGIN - (room[0] + width) / 2, _FOOT + (room[1] - 0.15 - height) / 2, width, height)
    diameter = 0.54 * unit * min(1.0, measure_clearance(around))
    canvas = add_canvas(figure, box, whole.places, around=around, unit=unit, diameter=diameter)
    canvas.axes.spines[:].set(visible=True, **frame)
    canvas.axes.set_title("The framed part", loc="left", pad=4, **literal(8, color=MUTED))
    return canvas


def _draw_chip(canvas: Canvas, chip: _Chip, placements: Sequence[Placement], numbered: Sequence[int]) -> None:
    calibration, size = chip.calibration, canvas.diameter
    thick = min(0.26 * size, 5.0)
    chosen = [q for placement in placements for q in placement.qubits]
    if chosen:
        edges = [edge for placement in placements for edge in placement.edges]
        canvas.draw_edges(edges, "cactus glow", color=AMBER, lw=1.1 * size, zorder=0)
        canvas.draw_vertices(chosen, "cactus", scale=1.5, color=AMBER, linewidths=0, zorder=0)
        canvas.draw_edges(edges, "cactus edges", color=INK, lw=thick + min(2, size / 6), zorder=1)
    colours = colour_errors(chip.coupler_scale, list(chip.couplers.values()))
    canvas.draw_edges(list(chip.couplers), "couplers", colors=colours, lw=thick, zorder=2)

    if dead := calibration.dead_pairs():
        canvas.draw_edges(dead, "dead couplers", color=VERMILION, lw=0.8, ls=":", zorder=2)
        xs, ys = canvas.places[np.array(dead)].mean(axis=1).T
        canvas.axes.scatter(xs, ys, s=(1.3 * thick) ** 2, marker="x", color=VERMILION, lw=1.3, zorder=5)
    if broken := [q for q in range(calibration.num_qubits) if q not in chip.qubits]:
        look = {"marker": "X", "facecolors": "white", "edgecolors": VERMILION, "linewidths": 0.9}
        canvas.draw_vertices(broken, "dead qubits", scale=1.15, zorder=3, **look)
    colours = colour_errors(chip.qubit_scale, list(chip.qubits.values()))
    canvas.draw_vertices(
        list(chip.qubits),
        "qubits",
        facecolors=colours,
        edgecolors=[INK if q in chosen else "#8c8c8c" for q in chip.qubits],
        linewidths=[min(1.6, size / 9) if q in chosen else 0.3 for q in chip.qubits],
        zorder=3,
    )

    font = min(9.5, size * (0.43 if calibration.num_qubits <= 1000 else 0.33))
    dark = {q for q, rgba in zip(chip.qubits, colours, strict=True) if rgba[:3] @ (0.3, 0.59, 0.11) < 0.52}
    for q in numbered if font >= _LEGIBLE else ():
        style = literal(min(9.5, font * (1.2 if q < 100 and q in chosen else 1)), color="white" if q in dark else INK)
        x, y = canvas.places[q]
        canvas.axes.text(x, y, str(q), ha="center", va="center_baseline", zorder=4, clip_on=True, **style)


def _draw_placement(canvas: Canvas, placement: Placement) -> list[Line2D]:
    label = "cactus" if placement.walk else "chosen qubit"
    ring = {"marker": "o", "mfc": "white", "mec": INK, "mew": 1.3, "ms": 6}
    keys = [make_key(label, color=AMBER, ls="-", lw=8, solid_capstyle="butt", **ring)]
    if not placement.walk:
        return keys
    hops = list(dict.fromkeys(pairwise(placement.walk)))
    aside, width = min(8.0, 0.4 * canvas.diameter), min(1.3, canvas.diameter / 15)
    canvas.draw_walk(hops, aside=aside, width=width)
    canvas.mark_start(placement.walk[0])
    keys += make_walk_keys(moves=bool(hops))
    walked = set(placement.walk)
    if sides := [canvas.find_lane(a, b, aside) for a, b in placement.edges if not {a, b} <= walked]:
        lines = LineCollection(sides, color=INK, lw=width, linestyles=[SIDE_DASHES], zorder=6, gid="sides")
        canvas.axes.add_collection(lines, autolim=False)
        keys.append(make_key("side", ls=SIDE_DASHES, lw=1.2))
    return keys


def _number_copies(canvas: Canvas, placements: Sequence[Placement]) -> Line2D:
    """Number each copy as the tables do, off the corner of its first qubit."""
    style = literal(min(8.0, max(5.0, 0.45 * canvas.diameter)), weight="bold", color="white")
    badge = {"boxstyle": "round,pad=0.15", "facecolor": INK, "linewidth": 0}
    for placement in placements:
        x, y = canvas.places[placement.qubits[0]] + 0.95 * canvas.diameter / canvas.unit
        canvas.axes.text(x, y, str(placement.copy + 1), ha="center", va="center", bbox=badge, zorder=9, **style)
    return make_key("copy's number", marker="s", ms=6)
