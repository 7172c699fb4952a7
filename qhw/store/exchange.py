"""Moving a run between machines as one self-contained JSON file."""

import json
import os
from typing import Any

from qhw.errors import InputError, StoreError
from qhw.files import read_json, write_bytes
from qhw.progress import AUTOMATIC, Progress
from qhw.store.codec import DamagedError, decode_run, encode_circuits, encode_run
from qhw.store.database import Store
from qhw.store.keeping import with_label
from qhw.store.record import Run
from qhw.store.versions import FORMAT_VERSION

FORMAT = "qhw-run"
MAX_BYTES = 512 * 2**20


def export_run(run: Run, path: str | os.PathLike[str]) -> None:
    """Write a run with its calibrations, circuits, counts and result."""
    if len(run.plan.circuits) != len(run.plan.points):
        raise InputError("This run was loaded without its circuits. Load it whole to export it.")
    document = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "simulated": run.plan.simulated,
        "run": encode_run(run),
        "circuits": encode_circuits(run.plan.circuits),
    }
    write_bytes(path, json.dumps(document).encode() + b"\n")


def read_run(path: str | os.PathLike[str], *, progress: Progress = AUTOMATIC) -> Run:
    """Read a file that `export_run` wrote. It holds only data, and nothing in it is executed."""
    return parse_run(read_json(path, what="exported run", max_bytes=MAX_BYTES, notice=progress.notice), path)


def parse_run(document: Any, path: str | os.PathLike[str]) -> Run:
    """Do the same for a file's JSON. `path` is for messages."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not an exported run. `qhw jobs export RUN FILE.json` writes one.")
    if document.get("version") not in [spell(v) for v in range(1, FORMAT_VERSION + 1) for spell in (int, str)]:
        raise InputError(
            f"{path} has format version {document.get('version')!r}, and this qhw reads up to {FORMAT_VERSION}. "
            "If a newer qhw wrote it, upgrade."
        )
    try:
        run = decode_run(document.get("run"), document.get("circuits") or {})
    except DamagedError as error:
        raise InputError(f"{path} is damaged: {str(error).rstrip('.')}. Export the run again.") from None
    if document.get("simulated") != run.plan.simulated or (not run.plan.simulated and any(j.seeds for j in run.jobs)):
        raise InputError(f"{path} contradicts itself on whether the run was simulated. Export the run again.")
    return run


def import_run(path: str | os.PathLike[str], *, store: Store | None = None, progress: Progress = AUTOMATIC) -> Run:
    """Add an exported run to the store, and return it as stored.

    Importing it again changes nothing. A stored copy is replaced only if it is damaged or has fewer counts, and
    it keeps its label.
    """
    return merge_run(read_run(path, progress=progress), store or Store())


def merge_run(run: Run, store: Store) -> Run:
    """Do the same for a run that has been read."""
    with store.lock(run.id, wait=60):
        try:
            stored = store.load(run.id)
        except (InputError, StoreError):
            store.add(run, imported=True)
            return run
        run = with_label(run, stored.plan.settings.label)
        pairs = list(zip(stored.jobs, run.jobs, strict=False))
        if stored.plan != run.plan or any(
            a.tag != b.tag or (a.counts and b.counts and a.counts != b.counts) for a, b in pairs
        ):
            raise InputError(
                f"The store already has a different run {run.id}, which was kept. Import into another QHW_HOME."
            )
        if all(b.counts or not a.counts for a, b in pairs) and any(b.counts and not a.counts for a, b in pairs):
            return store.save(run)
        return stored
