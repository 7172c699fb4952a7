"""The figure of a user's own circuits: the strings that each gave beside its ideal distribution, and their scores."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from qhw.analysis.estimate import estimate_proportion
from qhw.report.figures.style import INK, fit_text, inches_across, name_ticks, style_axes
from qhw.report.figures.traces import Trace, add_key, draw_estimates
from qhw.runs.outcomes import Outcome, leading_strings, read_outcomes

_BARS_PER_INCH = 5.5
_MOST_STRINGS, _FEWEST_STRINGS = 32, 4
_ALL_STRINGS = 16  # Up to so many possible strings, each has its place.
_INVISIBLE = 0.005  # Of the tallest bar.
_LONGEST_LABEL = 16  # Characters. A string of more bits is written in hexadecimal.
_OTHER_PANELS = ("scores", "copies")
_ROOM = 0.8  # Of the space between two strings.


def circuit_names(traces: Sequence[Trace], *, scored: bool = False) -> list[str]:
    """List the circuits that were measured, or those of them that have a score."""
    shown = _match_circuits(traces)
    points = ((trace.run.id, point) for trace in traces for point, _ in trace.finished)
    return list(dict.fromkeys(shown[run, point.name or ""] for run, point in points if point.scored or not scored))


def _match_circuits(traces: Sequence[Trace]) -> dict[tuple[str, str], str]:
    """For each run's id and circuit's name, give the name under which it is drawn.

    A circuit is drawn with an earlier run's that has the same gates, or else the same name and ideal distribution.
    """
    shown: dict[tuple[str, str], str] = {}
    firsts: dict[str, dict[str, Any]] = {}
    by_gates: dict[str, list[str]] = {}
    for run in {trace.run.id: trace.run for trace in traces}.values():
        cases, taken = run.plan.details["circuits"], set[str]()
        for case in cases:
            twins = sorted(by_gates.get(case["digest"], ()), key=case["name"].__ne__)
            if free := [name for name in twins if name not in taken]:
                shown[run.id, case["name"]] = free[0]
                taken.add(free[0])
        for case in (case for case in cases if (run.id, case["name"]) not in shown):
            name = case["name"]
            while name in _OTHER_PANELS or name in taken or not _are_alike(firsts.setdefault(name, case), case):
                name += f" ({case['digest'][:4]})"
            shown[run.id, case["name"]] = name
            taken.add(name)
            by_gates.setdefault(case["digest"], []).append(name)
    return shown


def _are_alike(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether they are scored alike, and one outline can stand for the ideal distribution of both."""
    ideal, theirs = one["ideal"] or {}, other["ideal"]
    gaps = (abs(chance - ideal.get(string, 0.0)) for string, chance in (theirs if ideal and theirs else {}).items())
    return all(one[key] == other[key] for key in ("bits", "expect")) and max(gaps, default=0.0) <= 1e-4


def draw_histogram(axes: Axes, traces: Sequence[Trace], name: str) -> list[Artist]:
    """Draw one circuit's leading strings. Each trace has a bar of mitigated chances, with the raw share marked."""
    runs = {trace.run.id: trace.run for trace in traces}
    called = [key for key, shown in _match_circuits(traces).items() if shown == name]
    known = {(key, each.method): each for key, own in called for each in read_outcomes(runs[key], own)}
    drawn = [(trace, known[key]) for trace in traces if (key := (trace.run.id, trace.method)) in known]
    outcomes = [outcome for _, outcome in drawn]
    first = outcomes[0]
    strings, complete = _choose_strings(outcomes, inches_across(axes))
    labels = [_label(string, first) for string in strings]
    places, width = np.arange(len(strings) + (not complete)), _ROOM / len(drawn)

    def heights(chances: Mapping[str, float]) -> list[float]:
        shown = [chances.get(string, 0.0) for string in strings]
        return shown if complete else [*shown, max(0.0, 1 - math.fsum(shown))]

    handles: list[Artist] = []
    for index, (trace, outcome) in enumerate(drawn):
        xs = places + (index + 0.5) * width - _ROOM / 2
        # Simulations are paler than hardware, as their markers are elsewhere.
        tint = 0.45 if outcome.simulated else 0.8
        fill = tuple(1 - tint * (1 - part) for part in to_rgb(trace.colour))
        look: dict[str, Any] = {"facecolor": fill, "edgecolor": trace.colour, "linewidth": 0.6}
        label = f"{trace.label}, {'raw' if outcome.mitigated is None else 'mitigated'}"
        axes.bar(xs, heights(outcome.mitigated or outcome.raw), 0.9 * width, label=f"_{label}", **look)
        handles.append(Patch(label=label, **look))
        raw, shots = heights(outcome.raw), sum(outcome.counts.values())
        axes.plot(xs, raw, ".", color=INK, ms=2.5, zorder=4, label=f"_{trace.label}: raw")
        if not trace.run.plan.settings.twirl:  # Twirled shots come in groups, so this interval would be too narrow.
            found = [estimate_proportion(round(share * shots), shots) for share in raw]
            axes.vlines(xs, [each.low for each in found], [each.high for each in found], INK, lw=0.6, zorder=4)
        handles.append(add_key(axes, "raw", ls="none", marker=".", ms=3))
    if first.ideal is not None:
        look = {"facecolor": "none", "edgecolor": INK, "linewidth": 0.8}
        axes.bar(places, heights(first.ideal), _ROOM + 0.06, zorder=3, label="_ideal", **look)
        handles.append(Patch(label="ideal", **look))

    name_ticks(axes, places.tolist(), labels if complete else [*labels, "others"])
    axes.set_xlim(-0.6, len(places) - 0.4)
    axes.set_ylim(bottom=0)
    subject = (
        f"String of {fit_text(name, inches_across(axes) / 3, 9, keep_end=True)}"
        if len(circuit_names(traces)) > 1
        else "String"
    )
    subject += ", in hexadecimal" * (len(strings[0]) > _LONGEST_LABEL)
    style_axes(axes, x=f"{subject}, bit 0 last{' (* expected)' * bool(first.expect)}", y="Probability")
    return handles


def draw_scores(axes: Axes, traces: Sequence[Trace]) -> list[Artist]:
    """Draw each circuit's mitigated score beside its prediction and a perfect device's."""
    names, handles = circuit_names(traces, scored=True), list[Artist]()
    place, shown = {name: index for index, name in enumerate(names)}, _match_circuits(traces)
    size = 4 if len(names) < 40 else 2.2
    for trace in traces:
        rows = [(point, m) for point, m in trace.finished if point.scored]
        xs = [place[shown[trace.run.id, point.name or ""]] + 0.5 * trace.shift for point, _ in rows]
        handles += draw_estimates(
            axes, trace, xs, [m.estimate for _, m in rows], ms=size, label=f"{trace.label}, score"
        )
        predicted = [math.nan if point.problem else point.predicted for point, _ in rows]
        axes.plot(xs, predicted, "x", ms=0.9 * size, mew=0.6, color=trace.colour, label=f"_{trace.label}: predicted")
        axes.plot(xs, [point.theory for point, _ in rows], "_", ms=2.5 * size, mew=0.8, color=INK, label="_theory")
    handles.append(add_key(axes, "predicted", ls="none", marker="x", ms=3.5, mew=0.6))
    handles.append(add_key(axes, "perfect device", ls="none", marker="_", ms=10, mew=0.8))
    name_ticks(axes, range(len(names)), [fit_text(name, 1.1, 8, keep_end=True) for name in names])
    axes.set_xlim(-0.6, len(names) - 0.4)
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -0.03), max(high, 1.04))
    style_axes(axes, x="Circuit", y="Score")
    return handles


def _choose_strings(outcomes: Sequence[Outcome], inches: float) -> tuple[list[str], bool]:
    """The strings that there is room for, in order, and whether nothing else was seen or is possible."""
    most = max(_FEWEST_STRINGS, min(_MOST_STRINGS, int(_BARS_PER_INCH * inches / max(1, len(outcomes) / 2))))
    bits = len(next(iter(outcomes[0].counts)))
    if 2**bits <= min(most, _ALL_STRINGS):
        return [f"{value:0{bits}b}" for value in range(2**bits)], True
    strings = leading_strings(outcomes, most + 1)
    sources = [chances for outcome in outcomes for chances in (outcome.raw, outcome.ideal or {})]
    heights = [max(chances.get(string, 0.0) for chances in sources) for string in strings]
    visible = max(i + 1 for i, height in enumerate(heights) if height >= _INVISIBLE * max(heights))
    kept = strings[: min(most, max(visible, _FEWEST_STRINGS))]
    return sorted(kept), len(kept) == len(strings)


def _label(string: str, outcome: Outcome) -> str:
    text = outcome.spaced(string)
    if len(string) > _LONGEST_LABEL:
        text = f"{int(string, 2):0{-(-len(string) // 4)}x}"
        half = _LONGEST_LABEL // 2 - 1
        text = text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[-half:]}"
    return text + "*" * (string in outcome.expect)
