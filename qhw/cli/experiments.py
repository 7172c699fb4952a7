"""`qhw run` and `qhw plan`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from qhw.cli.flags import add_experiments
from qhw.cli.options import Backend, Hardware, Json, Offline, Plot, Points, group
from qhw.cli.output import check_plot, emit, save_plot, say, showing_progress
from qhw.display import count_of
from qhw.errors import InputError, QhwError

if TYPE_CHECKING:
    from qhw.experiments.base import Experiment
    from qhw.planning.plan import Plan
    from qhw.planning.settings import Settings
    from qhw.store.record import Run

run_app = group("Plan, run, mitigate and store an experiment.", "qhw run mod-p --backend ibm_kyiv")
plan_app = group("Show what a run would do. Submits and stores nothing.", "qhw plan qft --backend fake_boston")

NoWait = Annotated[bool, Option("--no-wait", help="Return once IBM has the job; `qhw jobs collect` finishes it.")]
DryRunFlag = Annotated[
    bool, Option("--dry-run", help="Have IBM validate and price it for free, on the plans that offer that.")
]


def show_run(run: "Run", *, as_json: bool, plot: Path | None = None, points: bool = False) -> None:
    """Print a run, and draw it if asked."""
    from qhw.report.exports.data import run_document
    from qhw.report.text.runs import format_run

    emit(as_json, lambda: run_document(run), lambda: format_run(run, points=points))
    if plot and run.result is None:
        say(f"There is no result to draw. Once there is: qhw jobs show {run.id} --plot {plot}")
    elif plot:
        from qhw.report.figures.runs import plot_run

        save_plot(plot, lambda: plot_run(run))


@contextmanager
def leaving_running(run_ids: list[str]) -> Iterator[None]:
    """If the work is interrupted or fails, say how to collect the runs that `run_ids` holds by then."""
    try:
        yield
    except KeyboardInterrupt:
        say("\nInterrupted.")
        for run_id in run_ids:
            say(f"Any job at IBM keeps running. To collect it: qhw jobs collect {run_id}")
        raise typer.Exit(1) from None
    except QhwError as error:
        if not run_ids:
            raise
        raise QhwError(f"{error}\nThe run is stored. To collect it: qhw jobs collect {run_ids[0]}") from None


def _dry_run(experiment: "Experiment", settings: "Settings", backend: str, *, offline: bool, as_json: bool) -> "Plan":
    """Print a plan with IBM's verdict on it."""
    from qhw.report.exports.data import plan_document
    from qhw.report.text.devices import format_dry_run
    from qhw.report.text.layout import sections
    from qhw.report.text.runs import format_plan
    from qhw.runs.runner import dry_run_experiment

    if offline:
        raise InputError("--dry-run asks IBM, and --offline does not. Give one.")
    with showing_progress() as progress:
        planned, verdict = dry_run_experiment(experiment, backend, settings, progress=progress)
    emit(
        as_json,
        lambda: plan_document(planned) | {"dry_run": vars(verdict)},
        lambda: sections(format_plan(planned), format_dry_run(verdict)),
    )
    if verdict.objections:
        raise QhwError("IBM would reject this run.")
    return planned


def run(
    experiment: "Experiment",
    settings: "Settings",
    backend: Backend,
    offline: Offline = False,
    hardware: Hardware = False,
    no_wait: NoWait = False,
    points: Points = False,
    plot: Plot = None,
    as_json: Json = False,
    dry_run: DryRunFlag = False,
) -> None:
    """Run an experiment and print its result."""
    from qhw.runs.runner import run_experiment

    if dry_run:
        _dry_run(experiment, settings, backend, offline=offline, as_json=as_json)
        return
    check_plot(plot)
    started: list[str] = []
    with leaving_running(started), showing_progress() as progress:

        def stored(new: "Run") -> None:
            if not new.plan.simulated:
                started.append(new.id)
                progress.notice(f"Stored as run {new.id}. Ctrl-C is safe from here on.")

        done = run_experiment(
            experiment,
            backend,
            settings,
            offline=offline,
            hardware=hardware,
            wait=not no_wait,
            progress=progress,
            on_stored=stored,
        )
    show_run(done, as_json=as_json, plot=plot, points=points)
    if done.status in ("failed", "cancelled"):
        raise QhwError(done.reason)


def plan(
    experiment: "Experiment",
    settings: "Settings",
    backend: Backend,
    offline: Offline = False,
    hardware: Hardware = False,
    no_wait: Annotated[bool, Option("--no-wait", hidden=True)] = False,
    qpy: Annotated[Path | None, Option(metavar="FILE", help="Write the circuits as QPY, one for each point.")] = None,
    qasm: Annotated[Path | None, Option(metavar="DIR", help="Write each circuit as OpenQASM 3.")] = None,
    as_json: Json = False,
    dry_run: DryRunFlag = False,
) -> None:
    """Plan an experiment and print the plan. It takes every flag that says how to run."""
    from qhw.ibm.dry_run import offers_dry_run
    from qhw.report.exports.circuits import write_qasm, write_qpy
    from qhw.report.exports.data import plan_document
    from qhw.report.text.runs import format_plan
    from qhw.runs.runner import plan_experiment

    checked = _dry_run(experiment, settings, backend, offline=offline, as_json=as_json) if dry_run else None
    with showing_progress() as progress:
        planned = checked or plan_experiment(
            experiment, backend, settings, offline=offline, hardware=hardware, progress=progress
        )
        for path, write in ((qpy, write_qpy), (qasm, partial(write_qasm, progress=progress))):
            if path:
                write(planned, path)
                progress.notice(f"Wrote {count_of(len(planned.points), 'circuit')} to {path}")
    if settings.max_qpu_seconds is not None and planned.qpu_seconds > settings.max_qpu_seconds:
        say(f"This is over --max-qpu-seconds {settings.max_qpu_seconds:g}, so `qhw run` would refuse it.")
    if not checked:
        emit(as_json, lambda: plan_document(planned), lambda: format_plan(planned))
        if offers_dry_run(planned):
            say("With --dry-run, IBM validates and prices this for free.")


add_experiments(run_app, run, "qhw run {} --backend fake_fez")
add_experiments(plan_app, plan, "qhw plan {} --backend fake_fez")
