"""The HTML report: one page that holds its own figures and needs no network."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from qhw.display import count_of
from qhw.errors import InputError
from qhw.experiments.catalog import presentation_of
from qhw.files import FilePath, write_bytes
from qhw.report import words
from qhw.report.command import explain_command, reproduce_command
from qhw.report.exports.data import provenance
from qhw.report.figures.chip import marked_placements, plot_chip
from qhw.report.figures.runs import plot_history, plot_run
from qhw.report.figures.style import encode_figure, escape_character, shorten
from qhw.report.text import circuits
from qhw.report.text.survey import place_documents
from qhw.runs.history import build_series
from qhw.store.listing import Listing
from qhw.store.record import Run

MAX_DETAILED_RUNS = 50
MAX_TABLE_ROWS = 500

_LARGEST_SVG = 600_000  # Bytes. A drawing with more in it than this is smaller as pixels.


@dataclass(frozen=True)
class _Section:
    """A run in detail. `figure` and `chip` are data URLs."""

    run: Run
    figure: str | None
    chip: str
    command: str
    caveats: list[str]


def render_report(runs: Sequence[Run]) -> str:
    """Return the report on some runs, the latest first. They need no circuits.

    The latest `MAX_DETAILED_RUNS` appear in detail, and the rest only in the overview and the drift.
    """
    ordered = sorted({run.id: run for run in runs}.values(), key=lambda run: run.created, reverse=True)
    if not ordered:
        raise InputError("There are no runs to report. Start one with `qhw run`.")
    series = [one for one in build_series(map(Listing.of, ordered)) if len(one.entries) > 1]
    environment = Environment(
        loader=PackageLoader("qhw.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_show_invisible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(provenance=provenance, count_of=count_of, shorten=shorten, spec=format)
    return environment.get_template("page.html").render(
        runs=ordered,
        sections=_build_sections(ordered[:MAX_DETAILED_RUNS]),
        drift=_embed(plot_history(series)) if series else None,
        max_rows=MAX_TABLE_ROWS,
        presentation_of=presentation_of,
        words=words,
        circuits=circuits,
        place_documents=place_documents,
        zip=zip,
        utc=UTC,
    )


def write_report(runs: Sequence[Run], path: FilePath) -> None:
    """Write the page that `render_report` returns."""
    write_bytes(path, render_report(runs).encode())


def _build_sections(runs: Sequence[Run]) -> list[_Section]:
    # Scheduled runs often repeat a calibration and a cactus, and the chip is the slowest figure.
    chips: dict[object, str] = {}
    sections = []
    for run in runs:
        plan, placement = run.plan, marked_placements(run.plan)
        key = (plan.calibration, placement, plan.simulated, plan.backend)
        if key not in chips:
            chip = plot_chip(plan.calibration, placement, simulated=plan.simulated, name=plan.backend)
            chips[key] = _embed(chip)
        figure = _embed(plot_run(run)) if run.result else None
        sections.append(_Section(run, figure, chips[key], reproduce_command(run), explain_command(run)))
    return sections


def _embed(figure: Figure) -> str:
    kind, data = "svg+xml", encode_figure(figure, "svg", dpi=200)
    if len(data) > _LARGEST_SVG:
        kind, data = "png", encode_figure(figure, "png", dpi=200)
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _show_invisible(value: Any) -> Any:
    """Spell out control characters, and the stray bytes of a file's name, which UTF-8 cannot hold."""
    # A subclass of str is markup that a macro has made from values which came through here already.
    if type(value) is not str or value.isprintable():
        return value
    return "".join(c if c.isprintable() or c in "\n\t" else escape_character(c) for c in value)
