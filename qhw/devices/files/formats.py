"""Calibration files: telling the kinds apart, and naming the device."""

import re
from datetime import datetime
from pathlib import Path

from qhw.devices.calibration import Calibration
from qhw.devices.files.csv_reader import parse_csv
from qhw.devices.files.writers import format_csv, format_json
from qhw.errors import InputError
from qhw.files import FilePath, parse_json, read_text, write_bytes

MAX_CALIBRATION_BYTES = 32_000_000

# Browsers and file managers add such endings as " (1)" and " - Copy".
_IBM_FILE_NAME = re.compile(
    r"(ibmq?_\w+?)_calibrations?(?:_(\d{4})-(\d\d)-(\d\d)(?:[T_ ](\d\d)[_:.-]?(\d\d)[_:.-]?(\d\d))?)?",
    re.IGNORECASE | re.ASCII,
)


def read_calibration(path: FilePath) -> Calibration:
    """Read IBM's calibration CSV, a backend properties JSON file, or what `write_calibration` wrote.

    The content decides which it is. Values that the file lacks are listed in the result's `assumptions`.
    """
    text = read_text(path, what="calibration file", max_bytes=MAX_CALIBRATION_BYTES)
    is_json = re.match(r'(?:\s|(?://|#).*+)*+[{\[]|"\{', text) is not None
    document = parse_json(text, path, what="calibration file") if is_json else None
    if isinstance(document, str):
        # json.dump(json.dumps(...)) encodes a document twice.
        document = parse_json(document, path, what="calibration file")
    name, date = _parse_file_name(Path(path).stem)
    try:
        if not is_json:
            return parse_csv(text, name=name, date=date)
        # Importing pydantic takes longer than reading a CSV file.
        from qhw.devices.files.json_reader import parse_document

        return parse_document(document, name=name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_calibration(calibration: Calibration, path: FilePath) -> None:
    """Write JSON that reads back exactly or, if `path` ends in .csv, the qubits and couplers as IBM's CSV."""
    is_csv = Path(path).suffix.lower() == ".csv"
    write_bytes(path, (format_csv if is_csv else format_json)(calibration).encode())


def _parse_file_name(stem: str) -> tuple[str, datetime | None]:
    match = _IBM_FILE_NAME.match(stem)
    if match is None:
        return stem, None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[1:])
    try:
        return match[1].lower(), datetime(year, month, day, hour, minute, second)
    except ValueError:
        return match[1].lower(), None
