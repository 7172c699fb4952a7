"""Hardware's loss over each model's, on jobs that were downloaded from IBM.

The folder holds ZIPs, or pairs of job-ID-info.json and job-ID-result.json, at any depth. A job's calibration is the
file beside it whose name starts with job-ID-calibration, or else the only one with "calibration" in its name, or else
the device's snapshot. No account is asked, so that anyone gets the same figures.
"""

import statistics
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import qhw
from benchmarks import suspects
from benchmarks.common import print_table
from qhw.analysis.suspects import Observation
from qhw.devices.fixed_errors import ASSUMPTION
from qhw.devices.sources.snapshots import snapshot_of_device
from qhw.downloads.reader import read_download
from qhw.runs.losses import observe_losses

MODELS = ("basic", "full", "stress")
_CLEAR = 4  # A ratio counts where the model's loss is so many of its standard errors.


def measure(quick: bool, folder: str | None = None) -> None:
    """Replay each job under each model, or with `quick` the first under the basic one. Without jobs, test suspects."""
    if folder is None:
        print("Made-up losses, as no jobs were given. --downloads FOLDER names them.\n")
        suspects.measure(quick)
        return
    jobs = list(_find_jobs(Path(folder)))
    if not jobs:
        print(f"{folder} holds no job from IBM.")
        return
    print(f"HARDWARE's loss over the simulated one. {ASSUMPTION}\n")
    header = ["Job", "Device", "Calibration's age in days", "Model", "Circuits", "Parts", "Summed", "Median [10%, 90%]"]
    with tempfile.TemporaryDirectory() as home:
        store, models = qhw.Store(home), MODELS[: 1 if quick else None]
        rows = (row for files in jobs[: 1 if quick else None] for row in _rows(files, models, store))
        print_table([*header, "Beyond the model"], rows)


def _find_jobs(folder: Path) -> Iterator[list[Path]]:
    for path in sorted(folder.rglob("*")):
        if path.name.endswith("-info.json") and not path.name.startswith("."):
            yield [path, path.with_name(path.name.removesuffix("info.json") + "result.json")]
        elif path.suffix == ".zip" and not path.name.startswith("."):
            yield [path]


def _calibration(files: Sequence[Path]) -> Path | str:
    job = read_download(*files)
    beside = [path for path in sorted(files[0].parent.iterdir()) if "calibration" in path.name and path.is_file()]
    own = [path for path in beside if path.name.startswith(f"job-{job.id}-")]
    shared = [path for path in beside if not path.name.startswith("job-")]
    if len(found := own or shared) > 1:
        raise qhw.InputError(f"Several calibrations are beside it. Name its own job-{job.id}-calibration.")
    if found:
        return found[0]
    if snapshot := snapshot_of_device(job.backend):
        return snapshot
    raise qhw.InputError(f"It has no calibration, and {job.backend} no snapshot.")


def _rows(files: Sequence[Path], models: Sequence[str], store: qhw.Store) -> Iterator[list[object]]:
    try:
        run = qhw.import_job(*files, calibration=_calibration(files), store=store)
        download = run.plan.details["download"]
        age = download["calibration_age_days"]
        for model in models:
            replay = qhw.replay_run(run.id, noise=model, store=store)
            parts = observe_losses(run, replay.run)
            named = [
                "-".join(map(str, place))
                for each in replay.suspects.found
                for place in (*((q,) for q in each.qubits), *each.couplers)
            ]
            yield [
                *(download["job_id"], run.plan.backend, "unknown" if age is None else f"{age:.1f}", model),
                *(f"{len(replay.run.plan.points)} of {len(run.plan.points)}", *_ratios(parts), " ".join(named)),
            ]
    except qhw.QhwError as error:  # One bad download must not hide the others.
        yield [files[0].name, *[""] * 7, f"Left out: {error}"]


def _ratios(parts: Sequence[Observation]) -> list[object]:
    clear = [part for part in parts if part.modelled > _CLEAR * part.model_error]
    if len(clear) < 2:
        return [len(clear), "".join(f"{part.lost / part.modelled:.2f}" for part in clear), ""]
    ratios = [part.lost / part.modelled for part in clear]
    low, *_, high = statistics.quantiles(ratios, n=10, method="inclusive")
    summed = sum(part.lost for part in clear) / sum(part.modelled for part in clear)
    return [len(clear), f"{summed:.2f}", f"{statistics.median(ratios):.2f} [{low:.2f}, {high:.2f}]"]
