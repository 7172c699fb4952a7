"""The figure of results over time."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from qhw.display import count_of
from qhw.errors import InputError
from qhw.report.exports.data import provenance
from qhw.report.figures.sheet import Drawn, Heading, Sheet, mark_of
from qhw.report.figures.style import (
    MUTED,
    VERMILION,
    fit_text,
    inches_across,
    literal,
    style_axes,
)
from qhw.report.figures.traces import PALETTE, add_key, legend_text
from qhw.runs.history import Entry, Series

MAX_SERIES = 8

_MOST_MARKERS = 120  # More entries than this are drawn as a line in a band.
_SECOND = 1 / 86_400  # Matplotlib counts time in days.

_Dated = list[tuple[datetime, Entry]]


def plot_history(series: Sequence[Series], *, ax: Axes | None = None, style: str = "report") -> Drawn:
    """Draw each series in a panel of its own, with 95% intervals and its changed entries marked.

    Of more than `MAX_SERIES`, those with several entries are kept first, and then the latest. `ax` and `style`
    are as for `plot_run`; in the user's axes and in a journal's column, the series share one panel.
    """
    sheet = Sheet(ax, style)
    dated = [(one, entries) for one in series if (entries := _date_entries(one))]
    if not dated:
        raise InputError("There is no history to plot: no run has a result yet.")
    ranking = sorted(range(len(dated)), key=lambda i: (len(dated[i][1]) > 1, dated[i][1][-1][0]))
    shown = [dated[i] for i in sorted(ranking[-MAX_SERIES:])]

    facts = ["Mitigated scores with 95% intervals"]
    if len(shown) < len(dated):
        omitted = len(dated) - len(shown)
        facts.append(f"{omitted:,} of {len(dated):,} series left out (single runs, then the oldest)")
    if undated := sum(len(one.entries) for one in series) - sum(len(entries) for _, entries in dated):
        facts.append(f"{count_of(undated, 'undated run')} left out")
    heading = Heading("Drift over time", " · ".join(facts), mark_of(one.simulated for one, _ in shown))
    handles: list[Artist] = []
    if sheet.plain:
        (axes,) = sheet.open([2.2])
        style_axes(axes, x="Time (UTC)", y="Score")
        names = _name_series([one for one, _ in shown])
        for (one, entries), name, look in zip(shown, names, PALETTE, strict=False):
            handles += _draw_series(axes, entries, name, look, simulated=one.simulated)
        _scale(axes, [entry for _, entries in shown for entry in entries])
        return sheet.finish(heading, sorted(handles, key=lambda handle: handle.get_label() not in names))
    for axes, (one, entries) in zip(sheet.open([max(2.6 / len(shown), 1.75)] * len(shown)), shown, strict=True):
        style_axes(axes, x="Time (UTC)" if one is shown[-1][0] else "", y="Score")
        handles += _draw_series(axes, entries, provenance(one.simulated).lower(), PALETTE[0], simulated=one.simulated)
        _scale(axes, entries)
        # The end of a label says what was measured, so it moves to the line that has room for it.
        subject, _, measure = one.title.rpartition(": ")
        first = f"{provenance(one.simulated)} · {fit_text(one.backend, 1.8, 8.5)} · {measure}"
        lines = [fit_text(line, 6.0, 8.5) for line in (first, subject) if line]
        axes.set_title("\n".join(lines), loc="left", **literal(8.5))
    return sheet.finish(heading, handles)


def _name_series(series: Sequence[Series]) -> list[str]:
    """Name each by its backend and what else sets it apart, and say whether it is simulated."""
    phrases = [one.title.replace(": ", ", ").split(", ") for one in series]
    names = []
    for one, own in zip(series, phrases, strict=True):
        apart = [phrase for phrase in own if not all(phrase in other for other in phrases)]
        names.append(f"{provenance(one.simulated).lower()}: {legend_text(', '.join([one.backend, *apart]), 2.2)}")
    return [name if names.count(name) == 1 else f"{name} ({i})" for i, name in enumerate(names, 1)]


def _date_entries(series: Series) -> _Dated:
    dated = []
    for entry in series.entries:
        try:
            moment = datetime.fromisoformat(entry.created)
        except ValueError:
            continue  # One damaged row must not hide the rest.
        dated.append((moment if moment.tzinfo else moment.replace(tzinfo=UTC), entry))
    return sorted(dated, key=lambda item: item[0])


def _draw_series(axes: Axes, dated: _Dated, name: str, look: tuple[str, str], *, simulated: bool) -> list[Artist]:
    colour, marker = look
    times = np.asarray(date2num([moment for moment, _ in dated]))
    rows = [(e.mitigated.best, e.mitigated.low, e.mitigated.high, e.predicted) for _, e in dated]
    best, low, high, predicted = np.array(rows).T
    changed = np.array([entry.changed for _, entry in dated])
    few = len(dated) <= _MOST_MARKERS
    alone = "_" if times[0] == times[-1] else ""  # A line through one moment has no length.
    if few:
        axes.vlines(times, low, high, color=colour, lw=1, zorder=3, label="_interval")
    else:
        axes.fill_between(times, low, high, color=colour, alpha=0.25, lw=0, label="_interval", rasterized=True)
    handles: list[Artist] = [
        *axes.plot(
            times,
            best,
            color=colour,
            lw=1 if few else 0.4,
            marker=marker if few else "",
            ms=4,
            mfc="white" if simulated else colour,
            label=name,
        ),
        add_key(axes, "predicted", ls=":", lw=1.1),
    ]
    axes.plot(times, predicted, color=colour, ls=":", lw=1.1, marker=alone, ms=12, label="_predicted")
    if changed.any():
        handles += axes.plot(
            times[changed],
            best[changed],
            ls="none",
            marker="D",
            ms=8.5 if changed.sum() <= 40 else 3,
            mfc="none",
            mec=VERMILION,
            mew=1.2,
            label="changed since the run before",
        )
    return handles


def _scale(axes: Axes, dated: _Dated) -> None:
    times = sorted(date2num([moment for moment, _ in dated]))
    span = times[-1] - times[0]
    pad = max(0.04 * span, 3 * _SECOND) if span else 1800 * _SECOND
    axes.set_xlim(times[0] - pad, times[-1] + pad)
    locator = AutoDateLocator(
        tz=UTC, minticks=3 if inches_across(axes) > 4 else 2, maxticks=8 if inches_across(axes) > 4 else 5
    )
    # The default would label runs that are seconds apart with bare seconds.
    formats = ["%Y", "%b", "%d", "%H:%M", "%H:%M", "%H:%M:%S"]
    zeros = ["", "%Y", "%b", "%b %d", "%H:%M", "%H:%M:%S"]
    offsets = ["", "%Y", "%Y-%m", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, UTC, formats, offsets, zeros, usetex=False))
    axes.xaxis.get_offset_text().set(fontsize=7.5, color=MUTED)
    bottom = min(min(entry.mitigated.low, entry.predicted) for _, entry in dated)
    top = max(max(entry.mitigated.high, entry.predicted) for _, entry in dated)
    pad = max(0.15 * (top - bottom), 0.005 if top < 2 else 1)  # A largest p is at least 2.
    # The score of a user's circuit may lie below 0 or above 1.
    low, high = bottom - pad, top + pad
    axes.set_ylim(max(low, -pad / 3) if bottom >= 0 else low, min(high, 1 + pad / 3) if top <= 1 else high)
