"""A downloaded job, from IBM's ZIP or from its two JSON files."""

import io
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from qhw.downloads.client import read_client_job
from qhw.downloads.job import DownloadedJob
from qhw.downloads.limits import MAX_FILE_BYTES, MAX_ZIP_ENTRIES, Allowance
from qhw.downloads.server import read_server_job
from qhw.errors import InputError
from qhw.files import FilePath, Notice, excerpt, parse_json, parse_text, read_bytes
from qhw.ibm.instances import hide_crns
from qhw.memory import collector_paused

_WHAT = "job file"
_HOW = "Give the ZIP from IBM's site, or its job-ID-info.json and job-ID-result.json."
_NAME = re.compile(r"[A-Za-z0-9][\w.-]{0,63}", re.ASCII)
_FILE_NAME = re.compile(r"(?:job-)?(.+)-(info|result)\.json", re.IGNORECASE)
_PROGRAMS = {"sampler": read_server_job, "executor": read_client_job}
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError, struct.error, zlib.error, SyntaxError)


class Document(NamedTuple):
    """A JSON file, and the name by which messages call it."""

    name: str
    content: Any

    @property
    def kind(self) -> str | None:
        """Whether it is a job's "info" or its "result". Its content says so, whatever its name."""
        keys = self.content.keys() if isinstance(self.content, dict) else set()
        if {"backend", "program"} <= keys or {"backend", "params"} <= keys:
            return "info"
        is_result = {"schema_version", "data"} <= keys or {"results", "metadata"} <= keys
        return "result" if is_result or (keys and self.content.get("__type__") == "PrimitiveResult") else None


def open_documents(
    path: FilePath, *, max_bytes: int = MAX_FILE_BYTES, what: str = _WHAT, notice: Notice | None = None
) -> list[Document]:
    """Read a JSON file, or those in a ZIP or a folder. `max_bytes` is the limit of a file that is no job's."""
    if os.path.isdir(folder := os.path.expanduser(path)):
        own = sorted(each for each in Path(folder).iterdir() if _FILE_NAME.fullmatch(each.name) and each.is_file())
        if len(own := [each for each in own if not each.name.startswith(".")]) != 2:
            raise InputError(f"The folder {path} does not hold the two files of exactly one job. {_HOW}")
        return [document for each in own for document in open_documents(each)]
    is_job = _FILE_NAME.fullmatch(name := os.path.basename(path)) and name.startswith("job-")
    limit = MAX_FILE_BYTES if is_job or name.lower().endswith(".zip") else max_bytes
    data = read_bytes(path, what=what, max_bytes=limit)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _unzip(data, path)
    document = _parse(data, str(path), what, notice)
    if document.kind and len(data) > MAX_FILE_BYTES:
        raise InputError(f"The {_WHAT} {path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    return [document]


def _parse(data: bytes, name: str, what: str = _WHAT, notice: Notice | None = None) -> Document:
    content = parse_json(parse_text(data, name, what=what, notice=notice), name, what=what)
    if isinstance(content, str) and content.lstrip().startswith("{"):  # IBM's API gives a result as a string.
        content = parse_json(content, name, what=what)
    return Document(name, content)


def _unzip(data: bytes, path: FilePath) -> list[Document]:
    """Nothing is written to disk, so the names inside only choose what to read."""
    if len(data) > MAX_FILE_BYTES or data.count(b"PK\x01\x02") > MAX_ZIP_ENTRIES:
        raise InputError(
            f"The ZIP {path} is beyond the limit of {MAX_FILE_BYTES // 10**6} MB and {MAX_ZIP_ENTRIES} files. {_HOW}"
        )
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = {each: PurePosixPath(each.filename.replace("\\", "/")).name for each in archive.infolist()}
            # A Mac adds a hidden companion to each file.
            wanted = [each for each, name in names.items() if name.lower().endswith(".json") and name[0] != "."]
            wanted = [each for each in wanted if _FILE_NAME.fullmatch(names[each])] or wanted
            if not 1 <= len(wanted) <= 2:
                raise InputError(
                    f"The ZIP {path} holds {len(wanted)} job files, and one job has two. "
                    + ("Unpack it, and import one job at a time." if wanted else _HOW)
                )
            return [_parse(_extract(archive, each, path), f"{path}/{names[each]}") for each in wanted]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError, struct.error):
        raise InputError(f"The ZIP {path} is damaged, cut short or encrypted. Download it again.") from None


def _extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, path: FilePath) -> bytes:
    if entry.file_size > MAX_FILE_BYTES:
        raise InputError(f"A file in the ZIP {path} unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Only these inflate within a bound.
        raise InputError(f"The ZIP {path} is not compressed as IBM's are. Unpack it, and give its two files.")
    with archive.open(entry) as stream:
        return stream.read(entry.file_size + 1)


def read_download(*paths: FilePath) -> DownloadedJob:
    """Read IBM's ZIP, or a job's info and result files in either order."""
    return read_documents([document for path in paths for document in open_documents(path)])


@collector_paused()
def read_documents(documents: Sequence[Document]) -> DownloadedJob:
    """Read a job from what `open_documents` gave."""
    info, result = _pair(documents)
    try:
        return _read(info.content, result.content)
    except InputError as error:
        raise InputError(hide_crns(str(error))) from None
    except _MALFORMED as error:
        cause = str(error) if type(error) is ValueError else f"{error} is missing" if type(error) is KeyError else ""
        raise InputError(
            f"{info.name} and {result.name} are damaged, or not of the same job"
            f"{f': {hide_crns(cause)[:200]}' if cause else ''}. Download the job again."
        ) from None


def _pair(documents: Sequence[Document]) -> tuple[Document, Document]:
    infos, results = ([each for each in documents if each.kind == kind] for kind in ("info", "result"))
    if len(infos) > 1 or len(results) > 1:
        raise InputError(f"Import one job at a time. {_HOW}")
    if infos:
        _check_info(infos[0])
    for document in documents:
        if document.kind is None:
            raise InputError(f"{document.name} is neither the info nor the result of an IBM job. {_HOW}")
    if not (infos and results):
        has, lacks = ("circuits", "result") if infos else ("counts", "info")
        raise InputError(f"That has only the job's {has}, and its {lacks} file is needed too. {_HOW}")
    # A result does not say whose it is, but IBM puts the job's id in its name.
    named = re.fullmatch(r"job-([a-z0-9]+)-result\.json", os.path.basename(results[0].name))
    own = f"job-{infos[0].content.get('id')}-info.json" == os.path.basename(infos[0].name)
    if own and named and named[1] != infos[0].content["id"]:
        raise InputError(f"{infos[0].name} and {results[0].name} are of different jobs, as their names say.")
    return infos[0], results[0]


def _program(info: dict[str, Any]) -> str:
    program = info.get("program")
    return str(program.get("id") if isinstance(program, dict) else program or "sampler")


def _check_info(info: Document) -> None:
    content = info.content
    if (program := _program(content)) not in _PROGRAMS:
        raise InputError(f"{info.name} is a job of the program {excerpt(program)}, and only a Sampler's has counts.")
    status = str(content.get("status") or "Completed")
    if status.lower() not in ("completed", "done"):
        raise InputError(f"The job in {info.name} has no result: its status is {excerpt(hide_crns(status))}.")
    if not content.get("params"):
        raise InputError(f"{info.name} holds no circuits. IBM does not keep those of a private job.")


def _read(info: dict[str, Any], result: dict[str, Any]) -> DownloadedJob:
    job_id, backend = info["id"], info["backend"]
    if not (_NAME.fullmatch(job_id) and _NAME.fullmatch(backend)):
        raise ValueError("the job's id or its device's name is malformed")
    created = _moment(info["created"])
    if created is None:
        raise ValueError("the job's date is not in ISO 8601 form")
    if "quantum_program" not in info["params"] and "pubs" not in info["params"] and "circuits" in info["params"]:
        raise InputError("The job is of the first version of the Sampler, which returned no shots.")
    circuits, suppression, starts = _PROGRAMS[_program(info)](info["params"], result, Allowance())
    if not any(circuit.counts for circuit in circuits):
        raise InputError("The job has no circuit that measures anything.")
    usage = info.get("usage")
    seconds = usage.get("quantum_seconds", usage.get("seconds")) if isinstance(usage, dict) else None
    return DownloadedJob(
        job_id,
        backend,
        created,
        min(filter(None, map(_moment, starts)), default=None),
        tuple(circuits),
        suppression,
        float(seconds) if isinstance(seconds, int | float) and 0 < seconds < 1e9 else None,
    )


def _moment(text: str) -> datetime | None:
    """IBM's times are in UTC, whether or not they say so."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC) if moment.year >= 2016 else None
