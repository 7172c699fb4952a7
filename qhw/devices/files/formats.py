"""Calibration files: telling the kinds apart, and naming the device."""

import gzip
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from qhw.devices.calibration import Calibration
from qhw.devices.files.csv_reader import parse_csv
from qhw.devices.files.pickles import is_pickle, parse_pickle
from qhw.devices.files.writers import format_csv, format_json
from qhw.errors import InputError
from qhw.files import FilePath, parse_json, parse_text, read_bytes, write_bytes
from qhw.literals import python_to_json

MAX_CALIBRATION_BYTES = 32_000_000

_WHAT = "calibration file"
# What may come before a list or dictionary: comments, imports, and the variable or notebook cell that holds it.
_DOCUMENT = re.compile(
    r"""(?:\s|(?://|#|import |from \S++ import ).*+)*+(?:\w++ *+= *+|Out ?\[\d++\]:\s*+)?(?=[{\[]|["']\{)"""
)
_YAML_KEY = re.compile(r"^ {0,8}qubits:(?: *+\n *+-| \[| &)", re.MULTILINE)

# Browsers and file managers add such endings as " (1)" and " - Copy".
_IBM_FILE_NAME = re.compile(
    r"(ibmq?_\w+?)_calibrations?(?:_(\d{4})-(\d\d)-(\d\d)(?:[T_ ](\d\d)[_:.-]?(\d\d)[_:.-]?(\d\d))?)?",
    re.IGNORECASE | re.ASCII,
)


def read_calibration(path: FilePath) -> Calibration:
    """Read IBM's calibration CSV, saved backend properties, or what `write_calibration` wrote.

    The content decides which it is. Properties may be JSON, YAML, a pickle or Python's own printing, and no part
    of a file is ever run. Any may be gzipped. Values that the file lacks are listed in the result's `assumptions`.
    """
    data = read_bytes(path, what=_WHAT, max_bytes=MAX_CALIBRATION_BYTES)
    name, date = _parse_file_name(_unpacked(path).stem)
    guesses: list[str] = []
    text = None if is_pickle(data) else parse_text(data, path, what=_WHAT, notice=guesses.append)
    start = _DOCUMENT.match(text or "")
    document = _parse_literal(text, start.end(), path) if text and start else None
    try:
        if text is None:
            document = parse_pickle(data)
        elif not start and _YAML_KEY.search(text):
            from qhw.devices.files.yaml_reader import parse_yaml

            document = parse_yaml(text)
        elif not start:
            return parse_csv(text, name=name, date=date)
        # Importing pydantic takes longer than reading a CSV file.
        from qhw.devices.files.json_reader import parse_document

        calibration = parse_document(document, name=name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if guesses and calibration.name != name and not calibration.name.isascii():
        note = "The file is not UTF-8, so the device's name is read in a guessed encoding."
        return replace(calibration, assumptions=(*calibration.assumptions, note))
    return calibration


def write_calibration(calibration: Calibration, path: FilePath) -> None:
    """Write JSON that reads back exactly or, if `path` ends in .csv, the qubits and couplers as IBM's CSV.

    A further .gz packs the file.
    """
    plain = _unpacked(path)
    data = (format_csv if plain.suffix.lower() == ".csv" else format_json)(calibration).encode()
    write_bytes(path, data if plain == Path(path) else gzip.compress(data, mtime=0))


def _unpacked(path: FilePath) -> Path:
    return Path(path).with_suffix("") if Path(path).suffix.lower() == ".gz" else Path(path)


def _parse_file_name(stem: str) -> tuple[str, datetime | None]:
    match = _IBM_FILE_NAME.match(stem)
    if match is None:
        return stem, None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[1:])
    try:
        return match[1].lower(), datetime(year, month, day, hour, minute, second)
    except ValueError:
        return match[1].lower(), None


def _parse_literal(text: str, start: int, path: FilePath) -> Any:
    """Parse JSON, or else a dictionary as Python prints it."""
    try:
        document = parse_json(text, path, what=_WHAT)
    except InputError:
        lines = "\n" * text.count("\n", 0, start)
        document = parse_json(lines + python_to_json(text[start:]), path, what=_WHAT)
    # json.dump(json.dumps(...)) and json.dump(str(...)) encode a document twice.
    return _parse_literal(document, 0, path) if isinstance(document, str) and document.startswith("{") else document
