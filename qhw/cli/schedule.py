"""`qhw schedule`."""

import time
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from qhw.cli.options import Json, example, group
from qhw.cli.output import emit, say, showing_progress
from qhw.errors import InputError, QhwError

if TYPE_CHECKING:
    from qhw.schedule.file import Schedule

app = group("Run experiments on a schedule.", "qhw schedule check jobs/offline.toml")

File = Annotated[Path, Argument(metavar="FILE", help="A TOML file of [[job]] tables.")]
Now = Annotated[str | None, Option(metavar="TIME", help="Act at this ISO 8601 time. Without an offset it is UTC.")]


def _read_time(text: str | None) -> datetime:
    try:
        moment = datetime.now(UTC) if text is None else datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--now takes a time such as 2027-01-05T03:00:00+00:00, not {text!r}.") from None
    if not 2000 <= moment.year <= 2200:
        raise InputError("--now must be in the years 2000 to 2200.")
    return moment.replace(tzinfo=moment.tzinfo or UTC)


def _read(file: Path) -> "Schedule":
    from qhw.schedule.file import read_schedule

    schedule = read_schedule(file)
    for notice in schedule.notices:
        say(notice)
    return schedule


@app.command(epilog=example("qhw schedule check jobs/nightly.toml"))
def check(file: File, now: Now = None, as_json: Json = False) -> None:
    """Validate a file, and show its next slots and their cost."""
    from qhw.report.text.history import format_forecast
    from qhw.report.text.layout import sections
    from qhw.schedule.file import describe_problems
    from qhw.schedule.forecast import forecast_job
    from qhw.store.codec import to_data

    schedule, moment = _read(file), _read_time(now)
    problems, forecasts = list(schedule.problems), []
    with showing_progress() as progress:
        for job in () if problems else schedule.jobs:
            try:
                forecasts.append(forecast_job(job, now=moment, progress=progress))
            except InputError as error:
                problems.append((job.name, str(error)))
    if problems:
        raise InputError(describe_problems(file, problems))
    emit(
        as_json,
        lambda: {"jobs": list(map(to_data, forecasts)), "warnings": list(schedule.notices)},
        lambda: sections(*map(format_forecast, forecasts)),
    )


def _tick(file: Path, now: datetime, *, as_json: bool, quiet: bool) -> bool:
    """Tick once and print what happened, leaving out what is not due if `quiet`. Return whether all went well."""
    from qhw.report.text.history import format_slots
    from qhw.schedule.file import read_schedule
    from qhw.schedule.tick import tick_schedule

    with showing_progress() as progress:
        done = tick_schedule((read_schedule if quiet else _read)(file), now=now, progress=progress)
    collected = [
        {"id": c.id, "status": c.run and c.run.status, "error": c.error or (c.run and c.run.reason)}
        for c in done.collected
    ]
    slots = [slot for slot in done.slots if not quiet or slot.outcome != "not due"]
    lines = [
        f"Run {c['id']}: {c['status'] or 'not collected'}. {c['error'] or ''}".rstrip()
        for c in collected
        if not quiet or c["status"] != "pending"
    ]
    if slots or lines:
        document = {"collected": collected, "jobs": list(map(asdict, slots))}
        emit(as_json, lambda: document, lambda: "\n".join([*lines, format_slots(slots)]).strip())
    if done.failed and not quiet:
        say(
            "Error: "
            + next(
                (f"{s.job_name}: {s.detail}" for s in slots if s.outcome == "failed"),
                "A run failed, or could not be collected.",
            )
        )
    return not done.failed


@app.command(epilog=example("qhw schedule tick jobs/offline.toml"))
def tick(file: File, now: Now = None, as_json: Json = False) -> None:
    """Collect what has finished, and start what is due."""
    if not _tick(file, _read_time(now), as_json=as_json, quiet=False):
        raise typer.Exit(1)


@app.command(epilog=example("qhw schedule watch jobs/offline.toml --ticks 1"))
def watch(
    file: File,
    interval: Annotated[int, Option(metavar="SECONDS", min=1, max=86_400, help="The pause between ticks.")] = 60,
    ticks: Annotated[int | None, Option(metavar="N", min=1, help="Stop after this many.  [default: at Ctrl-C]")] = None,
) -> None:
    """Tick again and again, reading the file anew each time."""
    _read(file)
    say(f"Ticking every {interval} s. Ctrl-C stops it, and leaves submitted jobs running.")
    count, well = 0, True
    try:
        while count != ticks:
            time.sleep(interval if count else 0)
            count += 1
            try:
                well = _tick(file, datetime.now(UTC), as_json=False, quiet=True)
            except QhwError as error:  # A file in the middle of an edit must not end the watch.
                say(f"Error: {error}")
                well = False
    except KeyboardInterrupt:
        return
    if not well:
        raise typer.Exit(1)
