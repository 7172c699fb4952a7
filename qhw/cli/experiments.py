"""`qhw run` and `qhw plan`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from qhw.cli.flags import add_experiments
from qhw.cli.options import Backend, Hardware, Json, Offline, Plot, Points, group
from qhw.cli.output import check_plot, emit, save_plot, say, showing_progress
from qhw.errors import QhwError

if TYPE_CHECKING:
    from qhw.experiments.base import Experiment
    from qhw.planning.settings import Settings
    from qhw.store.record import Run

run_app = group("Plan, run, mitigate and store an experiment.", "qhw run mod-p --backend ibm_kyiv")
plan_app = group("Show what a run would do. Submits and stores nothing.", "qhw plan qft --backend fake_boston")

NoWait = Annotated[bool, Option("--no-wait", help="Return once IBM has the job; `qhw jobs collect` finishes it.")]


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
) -> None:
    """Run an experiment and print its result."""
    from qhw.runs.runner import run_experiment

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
) -> None:
    """Plan an experiment and print the plan. It takes every flag that says how to run."""
    from qhw.report.exports.circuits import write_qasm, write_qpy
    from qhw.report.exports.data import plan_document
    from qhw.report.text.runs import format_plan
    from qhw.runs.runner import plan_experiment

    with showing_progress() as progress:
        planned = plan_experiment(experiment, backend, settings, offline=offline, hardware=hardware, progress=progress)
        for path, write in ((qpy, write_qpy), (qasm, write_qasm)):
            if path:
                write(planned, path)
                progress.notice(f"Wrote {len(planned.points)} circuits to {path}")
    if settings.max_qpu_seconds is not None and planned.qpu_seconds > settings.max_qpu_seconds:
        say(f"This is over --max-qpu-seconds {settings.max_qpu_seconds:g}, so `qhw run` would refuse it.")
    emit(as_json, lambda: plan_document(planned), lambda: format_plan(planned))


add_experiments(run_app, run, "qhw run {} --backend fake_fez")
add_experiments(plan_app, plan, "qhw plan {} --backend fake_fez")
