"""The figure of a survey: the chip coloured by measured loss, beside the calibration's."""

from collections.abc import Sequence

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D

from qhw.devices.calibration import Calibration, Pair
from qhw.display import count_of
from qhw.experiments.survey.places import Place, chip_ratio, read_places
from qhw.report.exports.data import provenance
from qhw.report.figures.canvas import Canvas, add_canvas, fill_sheet, fit_unit, make_key
from qhw.report.figures.colours import colour_errors, draw_colour_bar, foot_bar, inset_bar, scale_errors
from qhw.report.figures.layout import locate_qubits, measure_clearance
from qhw.report.figures.sheet import Drawn, Heading, Sheet, add_legend, new_figure
from qhw.report.figures.style import (
    INK,
    MARGIN,
    MUTED,
    VERMILION,
    WIDTH,
    fit_text,
    literal,
)
from qhw.store.record import Run

_FOOT = 1.05  # Inches for the colour bar and the legend.
_CAPTION = 0.2  # Inches for a panel's title.
_LEGIBLE = 3.5  # Points: the smallest qubit numbers worth printing.
_UNMEASURED = "#c8c8c8"
_SCALE = "Loss for each two-qubit gate"
_MARKS = {"worse": ("^", VERMILION), "better": ("v", "white")}


def plot_survey(run: Run, sheet: Sheet) -> Drawn:
    """Draw both on one colour scale, and mark the couplers that differ beyond the noise.

    A plain sheet has room only for what was measured.
    """
    plan, found = run.plan, read_places(run.finished)
    calibration, places = plan.calibration, locate_qubits(plan.calibration)
    measured = {place.pair: place.loss for place in found if place.resolved or place.loss}
    expected = {place.pair: place.expected for place in found}
    scale = scale_errors([*expected.values(), *(loss for loss in measured.values() if loss)])
    facts = [fit_text(plan.backend, 1.6, 8), count_of(len(found), "coupler"), count_of(plan.settings.shots, "shot")]
    facts += [f"{ratio:.2f} times the predicted loss"] if (ratio := chip_ratio(found)) else []
    heading = Heading("Survey: loss of each coupler", " · ".join([*facts, f"run {run.id}"]), provenance(plan.simulated))
    fullness = 0.6 * max(0.3, min(1.0, measure_clearance(places)))
    if sheet.plain:
        axes, unit = fill_sheet(sheet, places, border=0.6, foot=0.5)
        canvas = Canvas(axes, places, unit, fullness * min(unit, 48))
        _draw_losses(canvas, calibration, measured, scale)
        draw_colour_bar(inset_bar(axes, 0.2, 0.6), scale, _SCALE, size=7)
        return sheet.finish(heading, _mark(canvas, calibration, found, len(measured)), below=0.45)

    width = (WIDTH - 3 * MARGIN) / 2
    unit = fit_unit(places, width, 5.5, border=0.6, most=48)
    height = max(0.8, (np.ptp(places[:, 1]) + 1.2) * unit / 72)
    figure = new_figure(height + _CAPTION + _FOOT, heading)
    dated = f" of {calibration.date[:10]}" if calibration.date else ""
    panels = []
    for column, (title, losses) in enumerate((("Measured", measured), (f"By the calibration{dated}", expected))):
        box = (MARGIN + column * (width + MARGIN), _FOOT, width, height)
        panels.append(add_canvas(figure, box, places, around=places, unit=unit, diameter=fullness * unit))
        panels[-1].axes.set_title(title, loc="left", pad=3, **literal(9))
        _draw_losses(panels[-1], calibration, losses, scale)
    add_legend(figure, _mark(panels[0], calibration, found, len(measured)))
    draw_colour_bar(foot_bar(figure, (WIDTH - 2.6) / 2), scale, _SCALE)
    return figure


def _mark(canvas: Canvas, calibration: Calibration, found: Sequence[Place], measured: int) -> list[Line2D]:
    """Mark the couplers that differ, and return the legend's entries."""
    keys = []
    for way, (marker, colour) in _MARKS.items():
        if pairs := [place.pair for place in found if place.differs == way]:
            xs, ys = canvas.places[np.array(pairs)].mean(axis=1).T
            size = min(9.0, max(4.0, 0.75 * canvas.diameter))
            canvas.axes.scatter(xs, ys, size**2, colour, marker=marker, edgecolors=INK, lw=0.5, zorder=5, gid=way)
            keys.append(make_key(f"{way} than the rest of the chip implies", marker=marker, mfc=colour, mew=0.5, ms=6))
    if calibration.dead_pairs():
        keys.append(make_key("dead coupler", color=VERMILION, ls=":"))
    if measured < len(calibration.usable_pairs()):
        keys.append(make_key("not measured", color=_UNMEASURED, ls="-", lw=1))
    return keys


def _draw_losses(canvas: Canvas, calibration: Calibration, losses: dict[Pair, float], scale: ScalarMappable) -> None:
    size = canvas.diameter
    canvas.draw_edges(calibration.usable_pairs(), "lattice", color=_UNMEASURED, lw=1, zorder=1)
    canvas.draw_edges(calibration.dead_pairs(), "dead couplers", color=VERMILION, lw=0.8, ls=":", zorder=1)
    colours = colour_errors(scale, list(losses.values()))
    canvas.draw_edges(list(losses), "couplers", colors=colours, lw=0.85 * size, zorder=2)
    qubits = range(calibration.num_qubits)
    canvas.draw_vertices(qubits, "qubits", facecolors="white", edgecolors=MUTED, linewidths=0.3, zorder=3)
    font = min(9.0, size * (0.46 if calibration.num_qubits <= 1000 else 0.35))
    for q in qubits if font >= _LEGIBLE else ():
        x, y = canvas.places[q]
        canvas.axes.text(x, y, str(q), ha="center", va="center_baseline", zorder=4, **literal(font))
