"""Acceptance against the length of the word, and against the method, beside theory."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from qhw.experiments.catalog import presentation_of
from qhw.experiments.summary import Finished
from qhw.report.figures.style import inches_across, name_ticks, style_axes
from qhw.report.figures.traces import Trace, add_key, draw_points, marker_size
from qhw.report.words import short_number, threshold_of

_MOST_RANKED = 100  # Lengths.
_FINEST_GAP = 1 / 60  # Of the axis: lengths that are closer than this would hide each other.
_CURVE_POINTS = 200
_ROOM_FOR_RAW = 4.0  # Inches across.
_FEW_TRACES = 2
_LEGIBLE_POINTS = 11  # In an inch, if neighbours belong to different traces.
_PALE = "#f4f4f4"


class _Axis:
    """Where each length stands, and how much room it has."""

    def __init__(self, rows: Sequence[Finished]) -> None:
        self.lengths = lengths = sorted({point.value for own in rows for point, _ in own})
        gaps, span = {b - a for a, b in pairwise(lengths)} or {1}, lengths[-1] - lengths[0]
        # To scale, a thinned sweep would put a member on top of its neighbours, which matter most.
        self.ranked = len(gaps) > 1 and min(gaps) < _FINEST_GAP * span and len(lengths) <= _MOST_RANKED
        self.places = {length: rank if self.ranked else length for rank, length in enumerate(lengths)}
        self.step = 1 if self.ranked else min(gaps)
        self.slots = (self.places[lengths[-1]] - self.places[lengths[0]]) // self.step + 1

    def find(self, trace: Trace, rows: Finished) -> list[float]:
        return [self.places[point.value] + 0.8 * self.step * trace.shift for point, _ in rows]

    def label(self, axes: Axes) -> None:
        first, last = self.places[self.lengths[0]], self.places[self.lengths[-1]]
        pad = max(0.7 * self.step, 0.015 * (last - first))
        axes.set_xlim(first - pad, last + pad)
        if self.ranked or self.slots == len(self.lengths) <= 3 * inches_across(axes):
            name_ticks(axes, list(self.places.values()), [short_number(length) for length in self.lengths])
        else:
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def draw_sweep(axes: Axes, traces: Sequence[Trace]) -> list[Artist]:
    """Draw every word from 0 to 1, with each trace's prediction, fitted decay and threshold."""
    rows = [trace.finished for trace in traces]
    axis = _Axis(rows)
    handles = _draw_words(axes, axis, traces, rows)
    for trace in traces:
        members = sorted((row for row in trace.finished if row[0].member), key=lambda row: row[0].value)
        look: dict[str, Any] = {"color": trace.colour, "lw": 0.8, "zorder": 2}
        predicted = [point.predicted for point, _ in members]
        axes.plot(axis.find(trace, members), predicted, ls=":", label=f"_{trace.label}: predicted members", **look)
        if curve := _fitted_decay(trace):
            xs = np.interp(curve[0], axis.lengths, list(axis.places.values())) + 0.8 * axis.step * trace.shift
            axes.plot(xs, curve[1], label=f"_{trace.label}: fit", **look)
            (error,) = [score.error_per_symbol.best for score in trace.scores if score.error_per_symbol]
            handles.append(add_key(axes, "fitted decay" + f", {error:.2%} a symbol" * (len(traces) == 1)))
        handles += _draw_thresholds(axes, trace, among=len(traces))
    axes.set_ylim(-0.03, 1.04)
    return handles


def _draw_thresholds(axes: Axes, trace: Trace, *, among: int) -> list[Artist]:
    handles, alone = [], among == 1
    look: dict[str, Any] = {"color": trace.colour, "lw": 0.8, "alpha": 0.7, "zorder": 2}
    if among > _FEW_TRACES:
        look |= {"xmax": 0.14, "alpha": 1}  # So many lines across would hide the decay.
    for score in trace.scores:
        found = score.separation
        if (threshold := threshold_of(score)) is not None:
            axes.axhline(threshold, ls="--", label=f"_{trace.label}: threshold", **look)
            doubt = ", within the noise" if alone and found and found.separates and not found.certain else ""
            handles.append(add_key(axes, f"threshold{doubt}", ls="--"))
        if found and found.worst_tried is False and found.worst_acceptance is not None:
            axes.axhline(found.worst_acceptance, ls="-.", label=f"_{trace.label}: untried", **look)
            handles.append(add_key(axes, "worst non-member, not tried", ls="-."))
    return handles


def draw_non_members(axes: Axes, traces: Sequence[Trace]) -> list[Artist]:
    """Draw the non-members alone, on a scale that they fill."""
    rows = _non_members(traces)
    # Axes that the user has tied to others must not cut those short.
    is_tied = len(axes.get_shared_x_axes().get_siblings(axes)) > 1
    handles = _draw_words(axes, _Axis([trace.finished for trace in traces] if is_tied else rows), traces, rows)
    _magnify(axes, rows)
    return handles


def are_crowded(traces: Sequence[Trace], inches: float) -> bool:
    """Say whether the traces have too many non-members to be told apart along one axis of lengths."""
    return len(traces) > _FEW_TRACES and sum(map(len, _non_members(traces))) > _LEGIBLE_POINTS * inches


def draw_non_members_apart(axes: Axes, traces: Sequence[Trace]) -> list[Artist]:
    """Draw each trace's non-members in a band of its own, from the shortest word to the longest."""
    rows, handles = _non_members(traces), []
    lengths = sorted({point.value for own in rows for point, _ in own})
    step = 0.86 / len(lengths)
    offsets = {length: (rank + 0.5) * step - 0.43 for rank, length in enumerate(lengths)}
    size, bars = marker_size(axes, len(traces) * len(lengths)), []
    for band, (trace, own) in enumerate(zip(traces, rows, strict=True)):
        xs = [band + offsets[point.value] for point, _ in own]
        handles += draw_points(axes, trace, xs, own, size=0.75 * size)
        _draw_predictions(axes, trace, xs, own, 0.75 * size)
        bars += [(x, step, point.theory) for x, (point, _) in zip(xs, own, strict=True)]
        if band:
            axes.axvline(band - 0.5, color="#b8b8b8", lw=0.5)
    handles.append(add_key(axes, "predicted", ls=":", marker="x", ms=3.5, mew=0.6))
    handles.append(_draw_bars(axes, bars, "theory, non-member", _PALE))
    name_ticks(axes, range(len(traces)), [trace.method for trace in traces])
    axes.set_xlim(-0.5, len(traces) - 0.5)
    style_axes(axes, x=f"Lengths {short_number(lengths[0])} to {short_number(lengths[-1])} in each band, in order")
    _magnify(axes, rows)
    return handles


def _non_members(traces: Sequence[Trace]) -> list[Finished]:
    return [[row for row in trace.finished if not row[0].member] for trace in traces]


def _magnify(axes: Axes, rows: Sequence[Finished]) -> None:
    top = max(max(m.high, m.raw_high, p.theory, p.predicted) for own in rows for p, m in own)
    axes.set_ylim(-0.04 * top, 1.06 * top)
    style_axes(axes, x=axes.get_xlabel(), y="Non-members")


def _draw_words(axes: Axes, axis: _Axis, traces: Sequence[Trace], rows: Sequence[Finished]) -> list[Artist]:
    words = presentation_of(traces[0].run.plan)
    raw_at = -0.3 * axis.step if len(traces) == 1 and inches_across(axes) > _ROOM_FOR_RAW else None
    style_axes(axes, x=words.axis + " (not to scale)" * axis.ranked, y=words.success)
    axis.label(axes)
    size, handles = marker_size(axes, axis.slots * max(2, len(traces))), []
    ideals: dict[int, set[float]] = {}
    for point, _ in (row for own in rows for row in own):
        ideals.setdefault(point.value, set()).add(round(point.theory, 9))
    bars = set()
    for trace, own in zip(traces, rows, strict=True):
        xs = axis.find(trace, own)
        handles += draw_points(axes, trace, xs, own, size=size, raw_at=raw_at)
        _draw_predictions(axes, trace, xs, own, size)
        for x, (point, _) in zip(xs, own, strict=True):
            # Traces whose automata differ each have a narrow bar of their own.
            shared = len(ideals[point.value]) == 1
            centre, share = (axis.places[point.value], 1.0) if shared else (x, 1 / len(traces))
            bars.add((centre, 0.8 * axis.step * share, round(point.theory, 9), point.member))
    handles.append(add_key(axes, "predicted", ls=":", marker="x", ms=3.5, mew=0.6))
    for member, name, shade in ((True, "member", "#e0e0e0"), (False, "non-member", _PALE)):
        if tops := sorted(bar[:3] for bar in bars if bar[3] == member):
            handles.append(_draw_bars(axes, tops, f"theory, {name}", shade))
    return handles


def _draw_predictions(axes: Axes, trace: Trace, xs: Sequence[float], rows: Finished, size: float) -> None:
    predicted, label = [point.predicted for point, _ in rows], f"_{trace.label}: predicted"
    axes.plot(xs, predicted, "x", color=trace.colour, ms=0.85 * size, mew=0.55, zorder=2.5, label=label)


def _draw_bars(axes: Axes, tops: Sequence[tuple[float, float, float]], label: str, shade: str) -> Artist:
    """Draw theory as bars, since a line would claim values between the lengths that were run."""
    bars = [[(x - w / 2, 0), (x - w / 2, y), (x + w / 2, y), (x + w / 2, 0)] for x, w, y in tops]
    return axes.add_collection(PolyCollection(bars, facecolor=shade, edgecolor="#b8b8b8", lw=0.3, label=label))


def _fitted_decay(trace: Trace) -> tuple[list[float], list[float]] | None:
    """Lengths, and a member's acceptance A (1 - e)^L (1 - 2^-n) + 2^-n at each.

    A score holds only the error e for each symbol, so A is fitted here to the same words, by weighted least squares.
    """
    errors = [score.error_per_symbol.best for score in trace.scores if score.error_per_symbol]
    if len(errors) != 1:
        return None
    floor, kept = 0.5 ** trace.finished[0][0].width, 1 - errors[0]
    rows = [(p.value, p.theory, m.mitigated_exact, m.standard_error) for p, m in trace.finished if p.theory > 0.5]
    lengths, theory, measured, spread = np.array(rows, dtype=float).T
    shape, weights = kept**lengths * (theory - floor), np.maximum(spread, 1e-6) ** -2
    amplitude = weights @ (shape * (measured - floor)) / max(weights @ shape**2, 1e-300)
    xs = np.union1d(np.linspace(lengths.min(), lengths.max(), _CURVE_POINTS), lengths)
    return list(xs), list(amplitude * kept**xs * (1 - floor) + floor)


def draw_methods(axes: Axes, traces: Sequence[Trace]) -> list[Artist]:
    """Draw the one point of each trace."""
    words, handles = presentation_of(traces[0].run.plan), []
    one_run = len({trace.run.id for trace in traces}) == 1
    style_axes(axes, x=f"{words.axis}, with its mitigated {words.success.lower()}", y=words.success)
    for x, trace in enumerate(traces):
        named = replace(trace, label=f"_{trace.label}") if one_run else trace  # The ticks name the methods.
        handles += draw_points(axes, named, [x], trace.finished, size=4.2, raw_at=-0.17)
        _draw_predictions(axes, trace, [x + 0.17], trace.finished, 4.2)
    if one_run:
        handles.insert(0, add_key(axes, "mitigated", ls="none", marker="o", ms=4.2, mfc="white", mew=0.7))
    handles.append(add_key(axes, "predicted", ls="none", marker="x", ms=3.5, mew=0.6))
    rows = [trace.finished[0] for trace in traces]
    handles.append(_draw_bars(axes, [(x, 0.6, p.theory) for x, (p, _) in enumerate(rows)], "theory", _PALE))
    name_ticks(axes, range(len(rows)), [f"{p.method}\n{m.value:.3f}" for p, m in rows])
    axes.set_xlim(-0.7, len(rows) - 0.3)
    top = ceiling = max(max(m.high, m.raw_high, p.theory, p.predicted) for p, m in rows)
    for x, trace in enumerate(traces):
        # One that lies far above every point would flatten them all.
        for threshold in (score.threshold for score in trace.scores if score.threshold and score.threshold < 3 * top):
            axes.hlines(threshold, x - 0.4, x + 0.4, trace.colour, "--", lw=0.8, label=f"_{trace.label}: threshold")
            handles.append(add_key(axes, "threshold", ls="--"))
            ceiling = max(ceiling, threshold)
    axes.set_ylim(-0.04 * ceiling, 1.06 * ceiling)
    return handles
