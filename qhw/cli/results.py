"""`qhw replay`, `qhw compare`, `qhw history` and `qhw report`, which work from the store alone."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from qhw.cli.options import (
    BackendFilter,
    JobFilter,
    Json,
    Plot,
    RunArgument,
    complete_backend,
    complete_run,
    example,
)
from qhw.cli.output import check_plot, emit, save_plot, say, showing_progress
from qhw.errors import InputError, QhwError, StoreError

app = typer.Typer()


@app.command(epilog=example("qhw replay last", "qhw replay last --backend fake_boston"))
def replay(
    run: RunArgument,
    backend: Annotated[
        str | None,
        Option(
            "--backend",
            "-b",
            metavar="B",
            help="Plan the same experiment for this snapshot or file.",
            autocompletion=complete_backend,
        ),
    ] = None,
    noise: Annotated[
        str | None, Option(metavar="full|basic|stress", help="The noise model.  [default: the run's own]")
    ] = None,
    label: Annotated[str | None, Option(metavar="TEXT", help="Your own name for the replay.")] = None,
    seed: Annotated[
        int | None, Option(metavar="S", help="Other shots, and another draw of stress.  [default: the run's own]")
    ] = None,
    max_minutes: Annotated[
        float, Option(metavar="M", help="Leave out an imported circuit that would take longer to simulate.")
    ] = 10,
    points: Annotated[bool, Option("--points", help="List the strings of each of your own circuits.")] = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Simulate a stored run's circuits on its calibration."""
    from qhw.report.exports.replays import replay_document
    from qhw.report.text.replays import format_replay
    from qhw.runs.replay import replay_run

    check_plot(plot)
    with showing_progress() as progress:
        replayed = replay_run(
            run, backend=backend, noise=noise, label=label, seed=seed, max_minutes=max_minutes, progress=progress
        )
    emit(as_json, lambda: replay_document(replayed), lambda: format_replay(replayed, points=points))
    if replayed.run.status != "done":
        raise QhwError(replayed.run.reason)
    if plot:
        from qhw.report.figures.runs import plot_run

        save_plot(plot, lambda: plot_run(replayed))


@app.command(epilog=example("qhw compare baseline last --plot both.pdf"))
def compare(
    runs: Annotated[
        list[str],
        Argument(metavar="RUN RUN...", help="The first is the reference for the others.", autocompletion=complete_run),
    ],
    points: Annotated[bool, Option("--points", help="Compare every circuit's result, and not the scores.")] = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Set stored runs side by side, with their differences and the noise of each."""
    from qhw.report.exports.listings import comparison_document
    from qhw.report.text.listings import format_comparison
    from qhw.runs.comparing import compare_runs

    check_plot(plot)
    comparison = compare_runs(*runs, points=points)
    emit(as_json, lambda: comparison_document(comparison), lambda: format_comparison(comparison))
    if plot:
        from qhw.report.figures.runs import plot_run

        save_plot(plot, lambda: plot_run([run for run in comparison.runs if run.result]))


@app.command(epilog=example("qhw history --backend ibm_kyiv --plot drift.png"))
def history(backend: BackendFilter = None, job: JobFilter = None, plot: Plot = None, as_json: Json = False) -> None:
    """Show results over time, and flag changes."""
    from qhw.report.text.history import format_history, format_slots
    from qhw.report.text.layout import sections
    from qhw.runs.history import read_history
    from qhw.store.database import Store

    check_plot(plot)
    store = Store()
    series = read_history(backend=backend, job=job, store=store)
    missed = [slot for slot in reversed(store.slots(job)) if slot.outcome != "started"] if job else []
    emit(
        as_json,
        lambda: {"series": list(map(asdict, series)), "slots_not_run": list(map(asdict, missed))},
        lambda: sections(format_history(series), format_slots(missed)),
    )
    if plot:
        from qhw.report.figures.runs import plot_history

        save_plot(plot, lambda: plot_history(series))


@app.command(epilog=example("qhw report last --out report.html"))
def report(
    out: Annotated[Path, Option("--out", "-o", metavar="FILE.html", help="The page to write.")],
    runs: Annotated[
        list[str] | None,
        Argument(metavar="[RUN]...", help="The runs to show.  [default: the last]", autocompletion=complete_run),
    ] = None,
    everything: Annotated[bool, Option("--all", help="Show every stored run.")] = False,
    backend: BackendFilter = None,
    job: JobFilter = None,
    as_json: Json = False,
) -> None:
    """Write one HTML page that needs no network."""
    from qhw.report.page import write_report
    from qhw.store.database import Store

    store = Store()
    selecting = bool(everything or backend or job)
    chosen = [
        store.load(run, circuits=False)
        for run in dict.fromkeys(map(store.find, runs or ([] if selecting else ["last"])))
    ]
    for listing in store.runs(backend=backend, job_name=job) if selecting else ():
        try:
            if all(listing.id != run.id for run in chosen):
                chosen.append(store.load(listing.id, circuits=False))
        except StoreError as error:
            say(str(error))
    if not chosen:
        raise InputError("No stored run matches. `qhw jobs list` shows them.")
    with showing_progress() as progress:
        progress.status("Drawing")
        write_report(chosen, out)
    emit(as_json, lambda: {"file": str(out), "runs": [run.id for run in chosen]}, lambda: f"Wrote {out}")
