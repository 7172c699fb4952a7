"""Traces: the methods and runs that share an axis, each with its name and its look."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from qhw.analysis.estimate import Estimate
from qhw.experiments.comparison import by_method
from qhw.experiments.summary import Finished, Score
from qhw.report.exports.data import provenance
from qhw.report.figures.style import BLUE, GREEN, MUTED, VERMILION, fit_text
from qhw.report.words import describe_settings
from qhw.store.record import Run

_PALETTE = (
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
MAX_TRACES = len(_PALETTE)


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
    return _PALETTE[_PLACES.get(method, 6)]


def list_traces(runs: Sequence[Run]) -> list[Trace]:
    """Split runs that have results into their traces."""
    parts = [
        (run, name, method, finished)
        for run, name in zip(runs, name_runs(runs), strict=True)
        for method, finished in by_method(run.finished).items()
    ]
    methods = [method for _, _, method, _ in parts]
    looks = [look_of(method) for method in methods]
    traces = []
    for index, ((run, name, method, finished), look) in enumerate(
        zip(parts, cycle(looks if len(set(looks)) == len(looks) else _PALETTE), strict=False)
    ):
        assert run.result is not None
        scores = tuple(score for score in run.result.summary.scores if score.method == method)
        label = f"{method}, {name}" if name and len(set(methods)) > 1 else name or method
        traces.append(Trace(run, method, finished, scores, label, *look, (index + 0.5) / len(parts) - 0.5))
    return traces


def name_runs(runs: Sequence[Run]) -> list[str]:
    """Name each run by its label, or else by what sets it apart. A simulation beside hardware says so."""
    if len(runs) == 1:
        return [""]
    facts = [[run.plan.backend, run.plan.title, *describe_settings(run.plan)] for run in runs]
    mixed = len({run.plan.simulated for run in runs}) > 1
    names = []
    for run, own in zip(runs, facts, strict=True):
        apart = [fact for fact in own if not all(fact in other for other in facts)]
        name = fit_text(run.plan.settings.label or ", ".join(apart), 1.9, 8)
        names.append(f"{name} ({provenance(run.plan.simulated).lower()})".strip() if mixed else name)
    return [
        name if name and names.count(name) == 1 else f"{name} run {run.id[-8:]}".strip()
        for run, name in zip(runs, names, strict=True)
    ]


def draw_estimates(
    axes: Axes, trace: Trace, xs: Sequence[float], estimates: Sequence[Estimate], **look: Any
) -> list[Artist]:
    """Draw a trace's values with their intervals, and return its entry for the legend. `look` goes to `plot`.

    An interval lies over its marker and has wider caps, so that it shows even where it is the shorter of the two.
    """
    look = {"ls": "none", "lw": 1, "ms": 4, "mew": 0.7, "mfc": "white", "label": trace.label} | look
    lows, highs = [e.low for e in estimates], [e.high for e in estimates]
    colour, label = look.pop("color", trace.colour), f"_{look['label']} interval"
    axes.vlines(xs, lows, highs, color=colour, lw=0.8, zorder=4, label=label)
    axes.plot([*xs, *xs], [*lows, *highs], "_", color=colour, ms=1.5 * look["ms"], mew=0.7, zorder=4)
    return [*axes.plot(xs, [e.best for e in estimates], color=colour, marker=trace.marker, zorder=3, **look)]
