"""The figure of one run or several. `plot_history` is offered here too."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from qhw.display import count_of
from qhw.errors import InputError, check_choice
from qhw.experiments.catalog import EXPERIMENTS, plain_title, presentation_of
from qhw.report.figures.copies import draw_copies
from qhw.report.figures.histograms import circuit_names, draw_histogram, draw_scores
from qhw.report.figures.history import plot_history
from qhw.report.figures.moduli import draw_moduli
from qhw.report.figures.sheet import Drawn, Heading, Sheet, mark_of
from qhw.report.figures.style import COLUMN, WIDTH, fit_text, literal
from qhw.report.figures.survey import plot_survey
from qhw.report.figures.sweep import are_crowded, draw_methods, draw_non_members, draw_non_members_apart, draw_sweep
from qhw.report.figures.traces import Choice, Trace, list_traces
from qhw.report.figures.widths import draw_inputs, draw_widths
from qhw.report.text.circuits import MOST_HISTOGRAMS
from qhw.report.words import describe_settings
from qhw.runs.replay import Replay
from qhw.store.record import Run

__all__ = ["plot_history", "plot_run"]


class _Panel(NamedTuple):
    """A panel's name, how to draw it, and its height in a report, in inches.

    One that is `joined` shares the x axis of the first. One that is `extra` is drawn only when it is asked for.
    """

    name: str
    draw: Callable[[Axes, Sequence[Trace]], list[Artist]]
    height: float
    joined: bool = False
    extra: bool = False


def plot_run(
    run: Run | Replay | Sequence[Run],
    *,
    ax: Axes | None = None,
    style: str = "report",
    labels: Sequence[str] | None = None,
    methods: Sequence[str] | None = None,
    panel: str | None = None,
) -> Drawn:
    """Draw what was measured, with 95% intervals, beside theory and the prediction. Unfinished points are left out.

    Args:
        run: A run, several of one kind to overlay, or a replay, which is drawn with its original.
        ax: Draw into these axes, and return them in place of a new figure. A further call adds its runs to them.
        style: "report" has a heading. "journal" is plain, and as wide as a journal's column.
        labels: The legend's name for each run. By default it is the run's label, or what sets it apart.
        methods: Draw only these.
        panel: Draw only this one, such as "non-members", "raw" or "copies". `ax` takes the first by default.
    """
    sheet, choices = Sheet(ax, style), _choose(run, labels, methods)
    earlier, artists = _recall(ax)
    choices = [*earlier, *choices]
    if len({_kind(choice.run) for choice in choices}) > 1:
        titles = " and ".join(dict.fromkeys(choice.run.plan.title for choice in choices))
        raise InputError(f"{titles} are drawn against different axes. Give each a figure, or axes, of its own.")
    if _kind(choices[0].run) == "survey":
        if len(choices) > 1:
            raise InputError("Surveys cannot be overlaid. Give each a figure, or axes, of its own.")
        return plot_survey(choices[0].run, sheet)
    traces = list_traces(choices)
    if ax is None:
        return _draw(sheet, traces, panel)
    _choose_panels(traces, sheet, panel)  # A refusal leaves the axes as they are.
    # Runs that share axes are drawn together, so that they agree on the scale, the colours and the mark.
    for artist in artists:
        artist.remove()
    if artists:
        ax.tick_params(axis="x", labelrotation=0)
    before = set(ax.get_children())
    _draw(sheet, traces, panel)
    added = [artist for artist in ax.get_children() if artist not in before and artist is not ax.get_legend()]
    vars(ax)["_qhw_drawn"] = choices, added
    return ax


def _choose(given: Any, labels: Sequence[str] | None, methods: Sequence[str] | None) -> list[Choice]:
    runs = [given.original, given.run] if isinstance(given, Replay) else given
    runs = list(runs) if isinstance(runs, list | tuple) else [runs]
    if not runs:
        raise InputError("There is no run to plot.")
    for run in runs:
        if not isinstance(run, Run):
            raise InputError(
                f"plot_run takes a run or a list of runs, not a {type(run).__name__}. "
                "run_experiment returns one, and Store().load(id) a stored one."
            )
        if run.result is None:
            why = f" {run.reason}" if run.reason else ""
            raise InputError(f"Run {run.id} has no result to plot: its status is {run.status}.{why}")
    names = [labels] if isinstance(labels, str) else labels
    if names is not None and len(names) != len(runs):
        raise InputError(f"Give one label for each run: there are {len(names)} for {count_of(len(runs), 'run')}.")
    kept = [methods] if isinstance(methods, str) else list(methods or ()) or None
    for method in kept or ():
        check_choice("method", method, dict.fromkeys(point.method for run in runs for point, _ in run.finished))
    return [Choice(run, None if names is None else str(names[i]), kept) for i, run in enumerate(runs)]


def _recall(ax: Axes | None) -> tuple[list[Choice], list[Artist]]:
    """What earlier calls drew into the user's axes, unless those have been cleared since."""
    choices, artists = getattr(ax, "_qhw_drawn", ([], []))
    children = set(ax.get_children()) if ax else set()
    remaining = [artist for artist in artists if artist in children]
    return choices if remaining else [], remaining


def _kind(run: Run) -> str:
    return "moduli" if run.plan.points[0].p is not None else presentation_of(run.plan).figure


def _lay_out(traces: Sequence[Trace], *, plain: bool) -> tuple[str, list[_Panel]]:
    """Return the figure's subject, and every panel that it can have."""
    run, widths = traces[0].run, {point.width for trace in traces for point in trace.run.plan.points}
    subject = presentation_of(run.plan).subject
    if _kind(run) == "methods":
        return subject, [_Panel("methods", draw_methods, 3.1)]
    if _kind(run) == "histograms":
        return subject, _lay_out_circuits(traces, plain=plain)
    if _kind(run) == "moduli":
        return "acceptance by p", [_Panel("moduli", draw_moduli, 3.3)]
    if _kind(run) == "sweep":
        panels = [_Panel("words", draw_sweep, 3.0)]
        if others := [(point, m) for trace in traces for point, m in trace.finished if not point.member]:
            # One alone, or some that reach up to the members, are legible in the first panel.
            legible = len({point.value for point, _ in others}) == 1 or max(m.high for _, m in others) > 0.6
            crowded = are_crowded(traces, COLUMN if plain else WIDTH)
            panels.append(_Panel("non-members", draw_non_members, 2.3, extra=legible or crowded))
            panels.append(_Panel("non-members apart", draw_non_members_apart, 2.3, extra=legible or not crowded))
        return subject, panels
    if len(widths) == 1:
        return f"{subject} on {count_of(widths.pop(), 'qubit')}", [_Panel("inputs", draw_inputs, 3.3)]
    raw = _Panel("raw", _draw_raw_widths, 2.0, joined=True, extra=plain or len(traces) == 1)
    return "fidelity by width", [_Panel("widths", draw_widths, 3.3), raw]


def _lay_out_circuits(traces: Sequence[Trace], *, plain: bool) -> list[_Panel]:
    """A histogram for each circuit, named after it. Of many circuits, the scores come first and stand alone."""
    names, scored = circuit_names(traces), circuit_names(traces, scored=True)
    many = len(names) > (1 if plain else MOST_HISTOGRAMS)
    shown = (0 if scored else 1) if many else len(names)
    height = 3.3 if len(names) == 1 or many else 2.3
    panels = [_Panel(n, partial(draw_histogram, name=n), height, extra=i >= shown) for i, n in enumerate(names)]
    scores = [_Panel("scores", draw_scores, height, extra=len(names) == 1)] if scored else []
    return [*scores, *panels] if many else [*panels, *scores]


def _choose_panels(traces: Sequence[Trace], sheet: Sheet, name: str | None) -> tuple[str, list[_Panel]]:
    subject, panels = _lay_out(traces, plain=sheet.plain)
    if len({trace.run.id for trace in traces}) == 1 and (result := traces[0].run.result) and result.summary.copies:
        panels.append(_Panel("copies", draw_copies, 1.9, extra=sheet.plain))
    if name is None:
        return subject, [panel for panel in panels if not panel.extra]
    check_choice("panel", name, [panel.name for panel in panels])
    return subject, [panel._replace(height=3.0, joined=False) for panel in panels if panel.name == name]


def _draw_raw_widths(axes: Axes, traces: Sequence[Trace]) -> list[Artist]:
    handles = draw_widths(axes, traces, raw=True)
    axes.set_ylabel("Before mitigation")
    return handles


def _draw(sheet: Sheet, traces: Sequence[Trace], name: str | None) -> Drawn:
    runs = list({trace.run.id: trace.run for trace in traces}.values())
    subject, panels = _choose_panels(traces, sheet, name)
    every = sheet.open([panel.height * (0.68 if sheet.plain else 1) for panel in panels])
    handles: list[Artist] = []
    for index, (axes, panel) in enumerate(zip(every, panels, strict=False)):
        handles += panel.draw(axes, traces)
        if panel.joined:
            every[index - 1].tick_params(labelbottom=False)
            every[index - 1].set_xlabel("")
    if not sheet.plain and len(runs) == 1:
        caption, texts = EXPERIMENTS[runs[0].plan.experiment].caption(runs[0].plan.details)
        every[0].set_title(caption.format(*(fit_text(text, 1.7, 9) for text in texts)), loc="left", **literal(9))
    # The traces come first in the legend, and then the keys that explain them all.
    names = tuple(trace.label for trace in traces)
    handles.sort(key=lambda handle: not str(handle.get_label()).startswith(names))
    return sheet.finish(_head(runs, subject), handles)


def _head(runs: Sequence[Run], subject: str) -> Heading:
    plans = [run.plan for run in runs]
    facts = [", ".join(dict.fromkeys(fit_text(plan.backend, 1.6, 8) for plan in plans))]
    if len(dates := {plan.calibration.date for plan in plans}) == 1 and (date := dates.pop()):
        facts.append(f"calibrated {date[:10]}")
    if len({plan.settings.shots for plan in plans}) == 1:
        facts.append(count_of(plans[0].settings.shots, "shot"))
    facts.append(f"run {runs[0].id}" if len(runs) == 1 else f"runs {', '.join(run.id[-8:] for run in runs)}")
    measured, planned = sum(len(run.finished) for run in runs), sum(len(plan.points) for plan in plans)
    if measured < planned:
        facts.append(f"only {measured:,} of {planned:,} points")
    settings = [describe_settings(plan) for plan in plans]
    shared = [phrase for phrase in settings[0] if all(phrase in other for other in settings)]
    models = {plan.settings.noise for plan in plans}
    if "stress" in models and len(models) > 1:  # A legend may have no room to say so.
        shared.append("stress: gate phases assumed")
    if len(plans) == 1 and plans[0].settings.label:
        shared.insert(0, fit_text(plans[0].settings.label, 2.4, 8))
    if _kind(runs[0]) != "histograms":
        shared.append("95% intervals")
    titles = {plan.title for plan in plans}
    title = titles.pop() if len(titles) == 1 else ", ".join(dict.fromkeys(map(plain_title, plans)))
    mark = mark_of(plan.simulated for plan in plans)
    return Heading(f"{title}: {subject}", " · ".join(facts), mark, " · ".join(shared))
