"""`qhw jobs`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qhw.cli.experiments import leaving_running, show_run
from qhw.cli.options import (
    BackendFilter,
    JobFilter,
    Json,
    Plot,
    Points,
    RunArgument,
    complete_run,
    example,
    group,
)
from qhw.cli.output import check_plot, emit, say, showing_progress
from qhw.errors import InputError, QhwError

app = group("Read, collect, cancel, label, delete and move stored runs.", "qhw jobs show last")


@app.command("list", epilog=example("qhw jobs list"))
def list_runs(backend: BackendFilter = None, job: JobFilter = None, as_json: Json = False) -> None:
    """List the stored runs, the oldest first."""
    from qhw.report.exports.listings import listing_document
    from qhw.report.text.listings import format_listings
    from qhw.store.database import Store

    listings = Store().runs(backend=backend, job_name=job)
    emit(as_json, lambda: list(map(listing_document, listings)), lambda: format_listings(listings))


@app.command(epilog=example("qhw jobs show last --plot last.pdf"))
def show(run: RunArgument, points: Points = False, plot: Plot = None, as_json: Json = False) -> None:
    """Print a stored run, without asking IBM."""
    from qhw.store.database import Store

    check_plot(plot)
    show_run(Store().load(run, circuits=False), as_json=as_json, plot=plot, points=points)


@app.command(epilog=example("qhw jobs collect"))
def collect(
    run: Annotated[
        str | None,
        Argument(metavar="[RUN]", help="One run.  [default: every pending run]", autocompletion=complete_run),
    ] = None,
    wait: Annotated[bool, Option("--wait", help="Wait for jobs that are still in the queue.")] = False,
    as_json: Json = False,
) -> None:
    """Finish pending runs, from wherever they stopped."""
    from qhw.report.exports.data import run_document
    from qhw.report.text.runs import format_run
    from qhw.runs.collection import collect_run, collect_runs, wait_for_run
    from qhw.store.database import Store

    store = Store()
    if run is not None:
        run_id = store.find(run)
        with leaving_running([run_id] * wait), showing_progress() as progress:
            one = (wait_for_run if wait else collect_run)(run_id, store=store, progress=progress)
        show_run(one, as_json=as_json)
        return
    with showing_progress() as progress:
        outcomes = collect_runs(store=store, wait=wait, progress=progress)
    runs = [outcome.run for outcome in outcomes if outcome.run]
    errors = [f"Run {outcome.id}: {outcome.error}" for outcome in outcomes if outcome.error]
    nothing = "No run was collected." if errors else "No run is pending."
    emit(
        as_json,
        lambda: list(map(run_document, runs)),
        lambda: "\n\n\n".join(map(format_run, runs)) or nothing,
    )
    if errors:
        raise QhwError("\n".join(errors))


@app.command(epilog=example("qhw jobs cancel last"))
def cancel(
    run: RunArgument,
    force: Annotated[bool, Option("--force", help="End it in the store even if IBM cannot be asked.")] = False,
    as_json: Json = False,
) -> None:
    """Cancel a pending run. One that has just finished is collected instead."""
    from qhw.report.exports.data import run_document
    from qhw.report.text.layout import sections
    from qhw.report.text.runs import format_status
    from qhw.runs.collection import cancel_run

    with showing_progress() as progress:
        ended = cancel_run(run, progress=progress, force=force)
    late = ["It had already ended, so there was nothing to cancel."] * (ended.status in ("done", "failed"))
    emit(as_json, lambda: run_document(ended), lambda: sections([*format_status(ended), *late]))


@app.command(epilog=example('qhw jobs label last "no echoes"'))
def label(
    run: RunArgument,
    text: Annotated[str, Argument(metavar="TEXT", help="Your own name for it. An empty one takes the label off.")],
    as_json: Json = False,
) -> None:
    """Label a run. Every command then takes the label for its id."""
    from qhw.store.keeping import label_run

    stored = label_run(run, text)
    name = stored.plan.settings.label
    said = f'is labelled "{name}"' if name else "has no label"
    emit(as_json, lambda: {"id": stored.id, "label": name}, lambda: f"Run {stored.id} {said}.")


@app.command(epilog=example("qhw jobs delete last"))
def delete(
    runs: Annotated[list[str], Argument(metavar="RUN...", help="The runs to delete.", autocompletion=complete_run)],
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask.")] = False,
    as_json: Json = False,
) -> None:
    """Delete runs from the store for good, after asking."""
    from qhw.report.text.listings import format_listings
    from qhw.store.keeping import delete_runs, find_deletable

    listings = find_deletable(*runs)
    if not yes:
        say(format_listings(listings))
        if any(not listing.simulated for listing in listings):
            say("A hardware run took QPU time. `qhw jobs export` keeps a copy.")
        _ask(f"Delete {'this run' if len(listings) == 1 else f'these {len(listings)} runs'} for good?")
    deleted = delete_runs(*(listing.id for listing in listings))
    emit(as_json, lambda: {"deleted": deleted}, lambda: "\n".join(f"Deleted run {run_id}." for run_id in deleted))


def _ask(question: str) -> None:
    """Go on only after a yes. Where nobody is there to answer, that is a no."""
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    try:
        answer = sys.stdin.readline() if sys.stdin else ""
    except (OSError, ValueError):
        answer = ""
    if not answer:
        say("")
        raise InputError("Nothing was deleted, as no answer came. In a script, add --yes.")
    if answer.strip().lower() not in ("y", "yes"):
        raise QhwError("Nothing was deleted.")


@app.command(epilog=example("qhw jobs export last run.json", "qhw jobs export last points.csv"))
def export(
    run: RunArgument,
    file: Annotated[Path, Argument(metavar="FILE", help="FILE.json for the whole run, or FILE.csv for its points.")],
    scores: Annotated[
        bool, Option("--scores", help="Write a row for each score, such as a QFT's fidelity, to FILE.csv.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write a run to a file."""
    from qhw.report.exports.rows import result_rows, score_rows, write_csv
    from qhw.store.database import Store
    from qhw.store.exchange import export_run

    kind = file.suffix.lower()
    if kind not in (".json", ".csv", ""):
        raise InputError(f"Cannot export to {file}: end its name in .json for the whole run, or .csv for its points.")
    if scores and kind != ".csv":
        raise InputError("--scores writes a table, so end the file's name in .csv. The JSON always has the scores.")
    stored = Store().load(run, circuits=kind != ".csv")
    if kind == ".csv":
        write_csv((score_rows if scores else result_rows)(stored), file)
    else:
        export_run(stored, file)
    emit(as_json, lambda: {"id": stored.id, "file": str(file)}, lambda: f"Wrote {file}")


@app.command(
    "import", epilog=example("qhw jobs import run.json", "qhw jobs import job-ID.zip --calibration ibm_fez.csv")
)
def import_file(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="An exported run, or a job from IBM: its ZIP, or its info and result files."),
    ],
    calibration: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="For a job from IBM: a calibration file or a snapshot.  "
            "[default: the account's for the job's date, or else the snapshot]",
        ),
    ] = None,
    label: Annotated[str | None, Option(metavar="TEXT", help="Your own name for the run.")] = None,
    as_json: Json = False,
) -> None:
    """Add an exported run, or a job downloaded from IBM, to the store."""
    from qhw.report.exports.data import provenance, run_document
    from qhw.report.text.layout import sections
    from qhw.report.text.runs import format_run
    from qhw.runs.importing import import_job

    with showing_progress() as progress:
        run = import_job(*files, calibration=calibration, label=label, progress=progress)

    def describe() -> str:
        stored = f"Run {run.id} is in the store: {run.status}, {provenance(run.plan.simulated)}."
        if not run.jobs[0].downloaded:
            return stored
        return sections(format_run(run), [stored, f"To set it beside the model: qhw replay {run.id}"])

    emit(as_json, lambda: run_document(run), describe)
