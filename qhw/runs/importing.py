"""Bringing files into the store: a job that was downloaded from IBM, or a run that qhw exported."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qhw.downloads.job import DownloadedJob
from qhw.downloads.limits import MAX_FILE_BYTES
from qhw.downloads.reader import open_documents, read_documents
from qhw.errors import InputError, StoreError
from qhw.experiments.result import analyse
from qhw.files import FilePath
from qhw.ibm.account import as_account
from qhw.planning.settings import Settings
from qhw.progress import AUTOMATIC, Progress
from qhw.runs.creation import new_run
from qhw.runs.job_calibration import JobCalibration, find_calibration
from qhw.runs.job_plan import plan_of_job
from qhw.store.database import Store
from qhw.store.exchange import FORMAT, MAX_BYTES, merge_run, parse_run
from qhw.store.keeping import label_run, with_label
from qhw.store.record import Job, Run


def import_job(
    *files: FilePath,
    calibration: Any = None,
    label: str | None = None,
    store: Store | None = None,
    account: Any = None,
    progress: Progress = AUTOMATIC,
) -> Run:
    """Store a Sampler job that was downloaded from IBM, as a hardware run of its circuits exactly as they ran.

    Nothing in the files is run, and neither the user's id nor a CRN is kept. Importing a job again gives the same
    run, which is judged anew only if another `calibration` is given. A file of `export_run` is taken too.

    Args:
        files: IBM's ZIP, the job's info and result files, or a folder that holds those two.
        calibration: A file, a snapshot's name, a `Calibration` or a Qiskit backend. By default it is the account's
            for the job's date, or else the device's snapshot.
        account: As for `collect_run`.
    """
    if not files or not all(isinstance(file, str | os.PathLike) for file in files):
        raise InputError("import_job takes the path of IBM's ZIP, or the paths of a job's info and result files.")
    Settings(label=label)  # Refuses a bad label before any work is done.
    store = store or Store()
    progress.status("Reading the files")
    limit = MAX_BYTES if len(files) == 1 else MAX_FILE_BYTES  # Only an exported run may be larger, and comes alone.
    documents = [
        document
        for file in files
        for document in open_documents(file, max_bytes=limit, what="file", notice=progress.notice)
    ]
    exported = [each for each in documents if isinstance(each.content, dict) and each.content.get("format") == FORMAT]
    if len(documents) == 1 and not exported and documents[0].kind is None:
        raise InputError(
            f"{documents[0].name} is not an exported run, nor a job from IBM. `qhw jobs export RUN FILE.json` writes "
            "the first, and IBM's site gives the second as a ZIP."
        )
    if not exported:
        run = _store_job(read_documents(documents), calibration, store, account, progress)
    elif len(documents) > 1:
        raise InputError(f"{exported[0].name} is an exported run. Import it by itself.")
    elif calibration is not None:
        raise InputError(f"{exported[0].name} is an exported run, which has its calibration. Leave out --calibration.")
    else:
        run = merge_run(parse_run(exported[0].content, exported[0].name), store)
    return run if label is None else label_run(run.id, label, store=store)


def _store_job(job: DownloadedJob, given: Any, store: Store, account: Any, progress: Progress) -> Run:
    run_id, stored = _run_id(job), None
    with store.lock(run_id, wait=60):
        with suppress(InputError, StoreError):
            stored = store.load(run_id)
        if stored and given is None:
            progress.notice("The job is already in the store. --calibration FILE judges it anew.")
            run = stored
        else:
            run = _run_of_job(job, find_calibration(job, given, as_account(account), progress), run_id, progress)
        if stored:
            run = with_label(run, stored.plan.settings.label)
            if run.plan.calibration != stored.plan.calibration:
                progress.notice("The job was already in the store, and this calibration replaces the one that it had.")
        store.add(run, imported=True, downloaded=True)
    return run


def _run_id(job: DownloadedJob) -> str:
    """The same on every import and every machine, and another as soon as a gate or a count differs."""
    digest = hashlib.sha256(f"{job.id} {job.backend}".encode())
    for circuit in job.circuits:
        digest.update(
            json.dumps([circuit.qasm or circuit.native.ops, circuit.native.measured, circuit.counts]).encode()
        )
    return f"{job.moment:%Y%m%d}-{digest.hexdigest()[:8]}"


def _run_of_job(job: DownloadedJob, found: JobCalibration, run_id: str, progress: Progress) -> Run:
    plan, counts = plan_of_job(job, found, int(run_id[-7:], 16), progress)
    done = Job(
        f"qhw-{run_id}",
        state="done",
        ibm_id=job.id,
        ibm_status="DONE",
        counts=counts,
        charged_seconds=job.seconds,
        downloaded=True,
    )
    progress.status("Mitigating readout errors")
    return replace(new_run(plan), id=run_id, created=job.moment, jobs=(done,), result=analyse(plan, [counts]))
