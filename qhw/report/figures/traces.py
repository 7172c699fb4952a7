"""Traces: the methods and runs that share an axis, each with its name and its look."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from qhw.analysis.estimate import Estimate
from qhw.errors import InputError
from qhw.experiments.catalog import plain_title
from qhw.experiments.comparison import by_method
from qhw.experiments.summary import Finished, Score
from qhw.report.exports.data import provenance
from qhw.report.figures.style import BLUE, GREEN, INK, MUTED, VERMILION, fit_text, inches_across
from qhw.report.words import describe_settings
from qhw.store.record import Run

PALETTE = (
    (BLUE, "o"),
    (VERMILION, "s"),
    (GREEN, "^"),
    ("#cc79a7", "v"),
    ("#e69f00", "D"),
    ("#56b4e9", "p"),
    (MUTED, "<"),
    ("#882255", ">"),
    ("#999933", "h"),
    ("#332288", "P"),
    ("#117733", "X"),
    ("#000000", "*"),
)
# A method has the same colour and marker in every figure of one run.
_PLACES = {"parity": 0, "qhw": 0, "walk": 1, "qiskit": 2, "product": 3, "visit-all": 4, "uniform": 5}
RAW = "#8c8c8c"


class Choice(NamedTuple):
    """A run to draw, with the user's name for it and the methods to keep, if they gave any."""

    run: Run
    label: str | None = None
    methods: Sequence[str] | None = None


@dataclass(frozen=True)
class Trace:
    """One method of one run.

    Attributes:
        finished, scores: The method's own measured points and scores.
        label: Its name in a legend, which tells it from the other traces.
        shift: From -0.5 to 0.5: its place among the traces, by which to move it aside so that no interval is hidden.
    """

    run: Run
    method: str
    finished: Finished
    scores: tuple[Score, ...]
    label: str
    colour: str
    marker: str
    shift: float


def look_of(method: str) -> tuple[str, str]:
    """Return a method's colour and marker."""
    return PALETTE[_PLACES.get(method, 6)]


def list_traces(choices: Sequence[Choice]) -> list[Trace]:
    """Split runs that have results into their traces. A method of one run that is chosen twice counts once."""
    runs = {choice.run.id: choice for choice in choices}
    names = dict(zip(runs, _name_runs(list(runs.values())), strict=True))
    parts = {
        (choice.run.id, method): finished
        for choice in choices
        for method, finished in by_method(choice.run.finished).items()
        if choice.methods is None or method in choice.methods
    }
    if len(parts) > len(PALETTE):
        raise InputError(
            f"That is {len(parts)} sets of points, one for each method of each run, and a figure can tell "
            f"{len(PALETTE)} apart. Give fewer runs or methods."
        )
    methods = [method for _, method in parts]
    looks: Sequence[tuple[str, str]] = [look_of(method) for method in methods]
    looks = looks if len(set(looks)) == len(looks) else PALETTE
    traces = []
    for index, ((key, method), finished) in enumerate(parts.items()):
        run, name = runs[key].run, names[key]
        assert run.result is not None
        scores = tuple(score for score in run.result.summary.scores if score.method == method)
        label = f"{method}, {name}" if name and len(set(methods)) > 1 else name or method
        label = " " * label.startswith("_") + label  # A legend skips a label that starts with an underscore.
        traces.append(Trace(run, method, finished, scores, label, *looks[index], (index + 0.5) / len(parts) - 0.5))
    return traces


def _name_runs(choices: Sequence[Choice]) -> list[str]:
    """Name each run by its label, or else by what sets it apart. Simulations beside hardware say which is which."""
    if len(choices) == 1:
        return [choices[0].label or ""]
    plans = [choice.run.plan for choice in choices]
    # On hardware the noise model only predicts, so it sets a run apart only among simulations.
    skipped = 0 if all(plan.simulated for plan in plans) else 1
    facts = [[plan.backend, plain_title(plan), *describe_settings(plan)[skipped:]] for plan in plans]
    mixed = len({plan.simulated for plan in plans}) > 1
    names = []
    for choice, plan, own in zip(choices, plans, facts, strict=True):
        apart = [fact for fact in own if not all(fact in other for other in facts)]
        if not apart and mixed and plan.simulated:
            apart = [f"{plan.settings.noise} model"]
        elif not apart and any("prepared together" in other for other in facts) and "prepared together" not in own:
            apart = ["prepared late"]
        name = choice.label or legend_text(plan.settings.label or ", ".join(apart), 1.7)
        kind = provenance(plan.simulated).lower()
        names.append((f"{name} ({kind})" if name else kind) if mixed else name)
    return [
        name if name and names.count(name) == 1 else f"{name} run {choice.run.id[-8:]}".strip()
        for choice, name in zip(choices, names, strict=True)
    ]


def legend_text(text: str, inches: float) -> str:
    """Shorten a user's text for a legend, which would read what stands between dollar signs as mathematics."""
    return fit_text(text, inches, 7).replace("$", r"\$")


def draw_estimates(
    axes: Axes, trace: Trace, xs: Sequence[float], estimates: Sequence[Estimate], **look: Any
) -> list[Artist]:
    """Draw a trace's values with their intervals, and return its entry for the legend. `look` goes to `plot`.

    An interval lies over its marker and has wider caps, so that it shows even where it is the shorter of the two.
    Markers are hollow for a simulation, and tinted for hardware.
    """
    colour = look.pop("color", trace.colour)
    fill = "white" if trace.run.plan.simulated else tuple(0.5 + part / 2 for part in to_rgb(colour))
    usual: dict[str, Any] = {
        "ls": "none",
        "lw": 1,
        "ms": 4,
        "mew": 0.7,
        "mfc": fill,
        "marker": trace.marker,
        "label": trace.label,
    }
    look = usual | look
    lows, highs, thin = [e.low for e in estimates], [e.high for e in estimates], min(0.8, look["ms"] / 4.5)
    axes.vlines(xs, lows, highs, color=colour, lw=thin, zorder=4, label=f"_{look['label']}: interval")
    axes.plot([*xs, *xs], [*lows, *highs], "_", color=colour, ms=1.5 * look["ms"], mew=thin, zorder=4)
    return [*axes.plot(xs, [e.best for e in estimates], color=colour, zorder=3, **look)]


def draw_points(
    axes: Axes, trace: Trace, xs: Sequence[float], rows: Finished, *, size: float, raw_at: float | None = None
) -> list[Artist]:
    """Draw mitigated points. With `raw_at`, the raw ones stand so far beside them."""
    measured = [m for _, m in rows]
    label = trace.label if raw_at is None else f"{trace.label}, mitigated"
    shown = [Estimate(m.value, m.low, m.high) for m in measured]
    handles = draw_estimates(axes, trace, xs, shown, ms=size, label=label)
    if raw_at is not None:
        look = {"color": RAW, "marker": "s", "ms": 0.8 * size, "label": "raw"}
        handles += draw_estimates(axes, trace, [x + raw_at for x in xs], [m.raw_estimate for m in measured], **look)
    if disputed := [(x, m.by_mthree_alone) for x, m in zip(xs, measured, strict=True) if m.disagrees]:
        places, theirs = zip(*disputed, strict=True)
        axes.plot(places, theirs, "+", color=trace.colour, ms=size, mew=0.6, label=f"_{trace.label}: mthree")
        handles.append(add_key(axes, "mthree, where it differs", ls="none", marker="+", ms=4, mew=0.6))
    return handles


def add_key(axes: Axes, label: str, **look: Any) -> Artist:
    """Explain a kind of line or marker that each trace has in its own colour."""
    for line in axes.lines:
        if line.get_label() == label:
            return line
    look = {"color": INK, "lw": 0.9, **look}
    return axes.plot([], [], label=label, **look)[0]


def marker_size(axes: Axes, count: int) -> float:
    """The size in points at which so many markers fit side by side, within reason."""
    return min(4.2, max(1.8 if count > 200 else 2.6, 0.9 * 72 * inches_across(axes) / count))
