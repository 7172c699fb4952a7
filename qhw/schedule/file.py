"""Reading a schedule file."""

import os
import re
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from qhw.devices.sources.snapshots import snapshot_name
from qhw.display import brief
from qhw.errors import InputError, suggest
from qhw.experiments.base import Experiment
from qhw.experiments.catalog import read_options
from qhw.files import excerpt, read_text
from qhw.ibm.instances import hide_crns
from qhw.names import composed
from qhw.planning.settings import Settings
from qhw.runs.opening import DEVICE_NAME, names_live_device
from qhw.schedule.slots import Timetable

MAX_BYTES = 1_000_000
MAX_JOBS = 200

# What word processors and web pages put in place of plain quotes and spaces.
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0\u2212", '"""\'\' -')


class _Entry(BaseModel):
    """One [[job]] table as it is written."""

    model_config = ConfigDict(extra="forbid", strict=True, str_strip_whitespace=True, allow_inf_nan=False)

    name: str = Field(min_length=1, max_length=200)
    cron: str
    timezone: str = "UTC"
    backends: Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] = Field(
        min_length=1, max_length=50
    )
    experiment: str
    options: dict[str, Any] = {}
    only_if_recalibrated: bool = False
    min_predicted: float | None = Field(None, ge=0, le=1)
    max_qpu_seconds_per_28_days: float | None = Field(None, ge=0)


@brief()
@dataclass(frozen=True)
class ScheduledJob:
    """One job of a schedule. A `hardware` job is never simulated."""

    name: str
    timetable: Timetable
    backends: tuple[str, ...]
    hardware: bool
    experiment: Experiment
    settings: Settings
    only_if_recalibrated: bool
    min_predicted: float | None
    max_qpu_seconds_per_28_days: float | None


@brief()
@dataclass(frozen=True)
class Schedule:
    """The valid jobs of a file, and (job, what is wrong with it) for each of the others.

    Attributes:
        notices: What the user should know about how the file was read.
    """

    jobs: tuple[ScheduledJob, ...]
    problems: tuple[tuple[str, str], ...]
    notices: tuple[str, ...] = field(default=(), compare=False)


def read_schedule(path: str | os.PathLike[str]) -> Schedule:
    """Read a TOML file of [[job]] tables. A wrong job is set aside, so that it does not stop the others."""
    notices: list[str] = []
    document = _parse(read_text(path, what="schedule file", max_bytes=MAX_BYTES, notice=notices.append), path)
    for key in document:
        if key != "job":
            raise InputError(
                f"{path} has an unknown key {excerpt(key)}.{suggest(key.lower(), ['job'])} "
                "Each job starts with the line [[job]]."
            )
    tables = document.get("job", [])
    tables = [tables] if isinstance(tables, dict) else tables
    if not (isinstance(tables, list) and 1 <= len(tables) <= MAX_JOBS and all(isinstance(t, dict) for t in tables)):
        raise InputError(f"{path} must hold 1 to {MAX_JOBS} jobs, each starting with the line [[job]].")

    names = [str(table.get("name", "")).strip() or f"number {i + 1}" for i, table in enumerate(tables)]
    spellings = Counter(map(composed, names))
    jobs, problems = [], []
    for name, table in zip(names, tables, strict=True):
        try:
            if spellings[composed(name)] > 1:
                raise InputError("Another job has the same name. Rename one.")
            jobs.append(_read_job(table, Path(path).expanduser().parent))
        except InputError as error:
            problems.append((name, hide_crns(str(error))))
    if not jobs:
        raise InputError(describe_problems(path, problems))
    return Schedule(tuple(jobs), tuple(problems), tuple(notices))


def describe_problems(path: str | os.PathLike[str], problems: Any) -> str:
    """Give one line for each wrong job."""
    return "\n".join(f"{path}, job {name}: {problem}" for name, problem in dict.fromkeys(problems))


def _parse(text: str, path: str | os.PathLike[str]) -> dict[str, Any]:
    failure: Exception | None = None
    for attempt in (text, text.translate(_TYPOGRAPHY)):
        try:
            return tomllib.loads(attempt)
        except (ValueError, RecursionError) as error:
            failure = error
    line = re.search(r"line (\d+)", str(failure))
    quoted = f" The line is {excerpt(hide_crns(text.split(chr(10))[int(line[1]) - 1].strip()))}." if line else ""
    raise InputError(f"The schedule file {path} is not valid TOML: {failure}.{quoted}")


def _locate(backend: str, folder: Path) -> str:
    """Look for a calibration file beside the schedule, wherever cron happens to start."""
    is_name = snapshot_name(backend) or DEVICE_NAME.fullmatch(backend)
    return str(folder / backend) if not is_name and os.path.isfile(folder / backend) else backend


def _read_job(table: dict[str, Any], folder: Path) -> ScheduledJob:
    for key in table:
        if key not in _Entry.model_fields:
            hint = suggest(key.lower(), _Entry.model_fields) or " The flags of `qhw run` go in options."
            raise InputError(f"Unknown key {excerpt(key)}.{hint}")
    try:
        entry = _Entry.model_validate(table)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        raise InputError(
            f"The key {key} is missing." if first["type"] == "missing" else f"{key}: {first['msg']}."
        ) from None

    options = dict(entry.options)
    switches = {key: options.pop(key, False) for key in ("offline", "hardware", "no_wait", "no-wait")}
    if not all(isinstance(value, bool) for value in switches.values()):
        raise InputError("offline, hardware and no_wait must be true or false.")
    experiment, settings = read_options(entry.experiment.lower(), options, folder)

    backends = [_locate(backend, folder) for backend in entry.backends]
    live = [names_live_device(backend) and not switches["offline"] for backend in backends]
    if (any(live) or switches["hardware"]) and not all(live):
        raise InputError("A job runs either on hardware or offline, and this one names both. Split it in two.")
    return ScheduledJob(
        entry.name,
        Timetable.parse(entry.cron, entry.timezone),
        tuple(backends),
        any(live),
        experiment,
        settings,
        entry.only_if_recalibrated,
        entry.min_predicted,
        entry.max_qpu_seconds_per_28_days,
    )
