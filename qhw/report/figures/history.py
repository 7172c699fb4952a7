"""The figure of results over time."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from qhw.errors import InputError
from qhw.report.exports.data import provenance
from qhw.report.figures.style import (
    BLUE,
    INK,
    MUTED,
    VERMILION,
    add_legend,
    count_of,
    fit_text,
    literal,
    new_figure,
    style_axes,
)
from qhw.runs.history import Entry, Series

MAX_SERIES = 8

_MOST_MARKERS = 120  # More entries than this are drawn as a line in a band.
_SECOND = 1 / 86_400  # Matplotlib counts time in days.

_Dated = list[tuple[datetime, Entry]]


def plot_history(series: Sequence[Series]) -> Figure:
    """Draw each series in a panel of its own, with 95% intervals and its changed entries marked.

    Of more than `MAX_SERIES`, those with several entries are kept first, and then the latest.
    """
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
    mark = " and ".join(sorted({provenance(one.simulated) for one, _ in shown}))
    figure = new_figure(0.6 + max(2.4, 1.7 * len(shown)), "Drift over time", " · ".join(facts), mark=mark)
    handles: list[Artist] = []
    for axes, (one, entries) in zip(figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
        style_axes(axes, x="Time (UTC)" if one is shown[-1][0] else "", y="Score")
        handles += _draw_series(axes, entries, simulated=one.simulated)
        # The end of a label says what was measured, so it moves to the line that has room for it.
        subject, _, measure = one.title.rpartition(": ")
        first = f"{provenance(one.simulated)} · {fit_text(one.backend, 1.8, 8.5)} · {measure}"
        lines = [fit_text(line, 6.0, 8.5) for line in (first, subject) if line]
        axes.set_title("\n".join(lines), loc="left", **literal(8.5))
    add_legend(figure, handles)
    return figure


def _date_entries(series: Series) -> _Dated:
    dated = []
    for entry in series.entries:
        try:
            moment = datetime.fromisoformat(entry.created)
        except ValueError:
            continue  # One damaged row must not hide the rest.
        dated.append((moment if moment.tzinfo else moment.replace(tzinfo=UTC), entry))
    return sorted(dated, key=lambda item: item[0])


def _draw_series(axes: Axes, dated: _Dated, *, simulated: bool) -> list[Artist]:
    times = np.asarray(date2num([moment for moment, _ in dated]))
    rows = [(e.mitigated.best, e.mitigated.low, e.mitigated.high, e.predicted) for _, e in dated]
    best, low, high, predicted = np.array(rows).T
    changed = np.array([entry.changed for _, entry in dated])
    few = len(dated) <= _MOST_MARKERS
    alone = "_" if times[0] == times[-1] else ""  # A line through one moment has no length.
    if few:
        axes.vlines(times, low, high, color=BLUE, lw=1, label="interval")
    else:
        axes.fill_between(times, low, high, color=BLUE, alpha=0.25, lw=0, label="interval", rasterized=True)
    handles: list[Artist] = [
        *axes.plot(
            times,
            best,
            color=BLUE,
            lw=1 if few else 0.4,
            marker="o" if few else "",
            ms=4,
            mfc="white" if simulated else BLUE,
            label=provenance(simulated).lower(),
        ),
        *axes.plot(times, predicted, color=INK, ls=":", lw=1.1, marker=alone, ms=12, label="predicted"),
    ]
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

    span = times[-1] - times[0]
    pad = max(0.04 * span, 3 * _SECOND) if span else 1800 * _SECOND
    axes.set_xlim(times[0] - pad, times[-1] + pad)
    locator = AutoDateLocator(tz=UTC, minticks=3, maxticks=8)
    # The default would label runs that are seconds apart with bare seconds.
    formats = ["%Y", "%b", "%d", "%H:%M", "%H:%M", "%H:%M:%S"]
    zeros = ["", "%Y", "%b", "%b %d", "%H:%M", "%H:%M:%S"]
    offsets = ["", "%Y", "%Y-%m", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, UTC, formats, offsets, zeros, usetex=False))
    axes.xaxis.get_offset_text().set(fontsize=7.5, color=MUTED)
    bottom, top = min(low.min(), predicted.min()), max(high.max(), predicted.max())
    pad = max(0.15 * (top - bottom), 0.005)
    axes.set_ylim(max(bottom - pad, -pad / 3), min(top + pad, 1 + pad / 3))
    return handles
