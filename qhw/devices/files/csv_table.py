"""The table in a calibration CSV: its separator, its header, and what each column means."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from qhw.devices.calibration import MAX_DEVICE_QUBITS
from qhw.errors import InputError
from qhw.files import excerpt

MAX_CSV_CHARACTERS = 8_000_000
MAX_TITLE_ROWS = 50
MAX_COLUMNS = 200

# The power of ten that turns a value in each unit into seconds or a probability.
UNITS = {"s": 0, "sec": 0, "seconds": 0, "ms": -3, "us": -6, "usec": -6, "microseconds": -6}
UNITS |= {"milliseconds": -3, "ns": -9, "nsec": -9, "nanoseconds": -9, "%": -2, "percent": -2}

_ERROR = r"(?:gate)?err(?:ors?)?(?:rate)?"
_TIME = r"(?:time|length|duration)s?"
_ONE, _TWO = r"(?:singlequbit|1q|1qubit|onequbit)", r"(?:twoqubit|2q|2qubit)"
# Each is matched against a whole header reduced to letters and digits, which keeps RX and RZ out.
_MEANINGS = {
    "qubit": r"(?:physical)?qubits?(?:id|index|number|no|label|name)?|q",
    "t1": r"t1(?:time)?|(?:t1)?relaxation(?:time)?(?:t1)?",
    "t2": r"t2(?:time|echo)?|(?:t2)?dephasing(?:time)?(?:t2)?",
    "readout_error": rf"(?:readout(?:assignment)?|assignment){_ERROR}",
    "measure_error": rf"measure(?:ment)?{_ERROR}",
    "prob_meas0_prep1": r"(?:p|prob|probability)?meas(?:ure)?0prep(?:are)?1",
    "prob_meas1_prep0": r"(?:p|prob|probability)?meas(?:ure)?1prep(?:are)?0",
    "readout_time": rf"readout{_TIME}",
    "mid_error": rf"measure2{_ERROR}",
    "mid_time": rf"measure2{_TIME}",
    "init_error": rf"init(?:iali[sz]ation)?{_ERROR}",
    "sx_error": rf"{_ONE}?(?:\w{{0,6}}sx|sqrtx|u2){_ERROR}|{_ONE}{_ERROR}",
    "x_error": rf"{_ONE}?(?:pauli)?x{_ERROR}",
    "id_error": rf"{_ONE}?id(?:entity)?{_ERROR}",
    "gate_time": rf"(?:{_ONE}|(?:sqrtx)?sx)(?:gate)?{_TIME}",
    "cz_error": rf"{_TWO}?cz{_ERROR}",
    "ecr_error": rf"{_TWO}?ecr{_ERROR}",
    "cx_error": rf"{_TWO}?(?:cx|cnot|cnotcx){_ERROR}",
    "pair_error": rf"{_TWO}{_ERROR}",
    "rzz_error": rf"{_TWO}?rzz{_ERROR}",
    "rzz_time": rf"rzz(?:gate)?{_TIME}",
    "zz": r"(?:static)?zz[kmg]?hz",
    "cz_time": rf"cz(?:gate)?{_TIME}",
    "ecr_time": rf"ecr(?:gate)?{_TIME}",
    "cx_time": rf"(?:cx|cnot)(?:gate)?{_TIME}",
    "pair_time": rf"(?:{_TWO}(?:gate)?|gate){_TIME}",
    "operational": r"(?:is)?operational(?:status)?",
}
_MEANING = re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in _MEANINGS.items()))
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SUMMARY = re.compile(r"(?:grand )?totals?|sum|mean|average|avg|median|min|max|count|std", re.IGNORECASE)
_HERTZ = {"k": 3, "m": 6, "g": 9}
PAIR_COLUMNS = ("zz", *(f"{gate}_{kind}" for gate in ("cz", "ecr", "cx", "rzz", "pair") for kind in ("error", "time")))
# Most runs do not use these, so a fault in one of them never refuses a file.
OPTIONAL_COLUMNS = ("rzz_error", "rzz_time", "zz", "mid_error", "mid_time", "init_error")


class Row(NamedTuple):
    """The cells of a row, and the line on which it starts."""

    number: int
    cells: list[str]


@dataclass
class Column:
    """A column that qhw uses. `power` is its unit as a power of ten, if it has one."""

    index: int
    title: str
    meaning: str
    power: int | None
    has_fault: bool = False

    @property
    def is_time(self) -> bool:
        """Whether the column holds times and not probabilities."""
        return self.meaning in ("t1", "t2") or self.meaning.endswith("_time")

    def refuse(self, row: Row, problem: str) -> InputError:
        """Make the error for this column's cell in `row`."""
        cell = excerpt(row.cells[self.index])
        return InputError(f"row {row.number}, column {excerpt(self.title)}: {cell} {problem}")


@dataclass
class Table:
    """The columns by meaning, and a row of full width for each qubit."""

    columns: dict[str, Column]
    rows: list[Row]


def parse_table(text: str) -> Table:
    """Find the table among titles, empty rows and footers."""
    if not text.strip():
        raise InputError("the file is empty. Download or export the calibration again.")
    if len(text) > MAX_CSV_CHARACTERS:
        raise InputError(f"a calibration CSV may have at most {MAX_CSV_CHARACTERS:,} characters.")
    text, separator, start = _find_header(text)
    rows = _split_rows(text, separator, start)
    header = next(rows)
    body = list(islice((row for row in rows if row.cells != header.cells), MAX_DEVICE_QUBITS + 51))
    if len(body) > MAX_DEVICE_QUBITS + 50:
        raise InputError(f"there are too many rows: a device may have at most {MAX_DEVICE_QUBITS:,} qubits.")
    columns = _read_header(header, body)
    if body and not any(re.search(r"\d", cell) for cell in body[0].cells):
        units = body.pop(0).cells
        for column in columns.values():
            if column.power is None and column.index < len(units):
                column.power = parse_unit(units[column.index].strip("()[]"))
    while body and _is_footer(body[-1], columns["qubit"]):
        body.pop()
    if not body:
        raise InputError(f"no qubits follow the header in row {header.number}. Download the file again.")
    for row in body:
        _fit_row(row, len(header.cells), columns, is_open=row is body[-1] and not text.endswith("\n"))
    return Table(columns, body)


def parse_unit(text: str) -> int | None:
    """Return the power of ten of a unit such as "ns", and None for other text."""
    text = text.strip().lower().removeprefix("in ")
    # Each code page spoils the micro sign in its own way, and no other prefix is outside ASCII.
    if re.fullmatch(r"(?:\?+|[^\x00-\x7f].{0,5})s", text):
        return -6
    return UNITS.get(text)


def _interpret(index: int, title: str) -> Column | None:
    name = title[:100].lower().replace("\u221a", "sqrt")
    power = None
    for candidate in (*_BRACKETED.finditer(name), re.search(r"(?:[ _/]in)?[ _/]([^ _/]+)$", name)):
        if candidate and (power := parse_unit(candidate[1])) is not None:
            name = name.replace(candidate[0], " ")
            break
    compact = re.sub(r"[^a-z0-9]", "", name)
    match = _MEANING.fullmatch(compact)
    if not match and power is None and (joined := re.fullmatch(r"(.+)(us|ns|ms)", compact)):
        match, power = _MEANING.fullmatch(joined[1]), UNITS[joined[2]]
    if match and match.lastgroup == "zz":
        power = _HERTZ.get(compact[-3], 0)
    return Column(index, title, match.lastgroup, power) if match and match.lastgroup else None


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub("[\u200b-\u200f\u2060]", "", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-")
    # A leading apostrophe and ="..." are how people stop a spreadsheet from converting a cell.
    return " ".join(cell.split()).removeprefix('="').strip("'\" ")


def _find_header(text: str) -> tuple[str, str, int]:
    """Return the text, its separator and the number of lines above its header."""
    best = (1, ",", 0)
    lines = text.split("\n", MAX_TITLE_ROWS)[:MAX_TITLE_ROWS]
    for number, line in enumerate(lines):
        for separator in ",;\t|":
            reader = csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=True)
            cells = next(reader, [])[:MAX_COLUMNS]
            found = {column.meaning for cell in cells if (column := _interpret(0, _clean(cell)))}
            if len(found) > best[0]:
                best = (len(found), separator, number)
    if best[0] > 1:
        return text, best[1], best[2]
    for number, line in enumerate(lines):
        # A spreadsheet that expects semicolons splits IBM's file at those alone, and quotes the pieces.
        if re.match(r'"Qubit,""', line):
            pieces = _split_rows(text, ";", 0, clean=False)
            return "".join(";".join(row.cells).rstrip(";") + "\n" for row in pieces), ",", number
    kind = "a web page" if text.lstrip().startswith("<") else "not a calibration"
    raise InputError(
        f"this is {kind}: no row has column names such as Qubit, T1 (us) and CZ error. "
        "Give IBM's calibration CSV, backend properties as JSON, or the output of `qhw devices export`."
    )


def _split_rows(text: str, separator: str, start: int, *, clean: bool = True) -> Iterator[Row]:
    lines = io.StringIO(text).readlines()[start:]
    # An open quote swallows this extra line, which is how a cut inside a cell shows.
    reader = csv.reader([*lines, "\n"], delimiter=separator, skipinitialspace=True)
    number = start + 1
    try:
        for cells in reader:
            if cells and reader.line_num > len(lines):
                raise InputError(
                    f"row {number} stops inside a quoted cell, so the file is cut short. Download it again."
                )
            if not clean:
                yield Row(number, cells)
            elif "".join(cells).strip() and not (number > start + 1 and cells[0].startswith("# ")):
                yield Row(number, [_clean(cell) for cell in cells])
            number = start + reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {number} has a cell that is far too long. Check its quotes.") from None


def _read_header(header: Row, body: list[Row]) -> dict[str, Column]:
    if any(header.cells[MAX_COLUMNS:]):
        raise InputError(f"a calibration CSV may have at most {MAX_COLUMNS} columns.")
    columns: dict[str, Column] = {}
    for index, title in enumerate(header.cells[:MAX_COLUMNS]):
        column = _interpret(index, title)
        place = f"row {header.number}, column {excerpt(title)}"
        if column is None:
            column = _interpret(index, _BRACKETED.sub("", title[:100]))
            if column and column.is_time and column.meaning not in OPTIONAL_COLUMNS:
                raise InputError(f"{place}: the unit is unknown. Use s, ms, us or ns.")
            continue
        if column.meaning in OPTIONAL_COLUMNS:
            columns.setdefault(column.meaning, column)
            continue
        if column.power is not None and column.is_time == (column.power == UNITS["%"]):
            raise InputError(f"{place}: the unit does not fit the quantity. Correct it.")
        first = columns.setdefault(column.meaning, column)
        if any(row.cells[first.index :][:1] != row.cells[index:][:1] for row in body if first is not column):
            raise InputError(f"{place} means the same as {excerpt(first.title)} but differs. Remove one.")
    if "qubit" not in columns:
        if header.cells[0].lower() not in ("", "#", "id", "index", "unnamed: 0"):
            raise InputError(f"row {header.number} has no Qubit column. Add one with the qubits' numbers.")
        columns["qubit"] = Column(0, "Qubit", "qubit", None)
    return columns


def _is_footer(row: Row, qubit: Column) -> bool:
    filled = [cell for cell in row.cells if cell]
    label = "".join(row.cells[qubit.index :][:1])
    if any(_SUMMARY.fullmatch(cell.rstrip(":")) for cell in (label, *filled[:1])):
        return True
    return len(filled) <= 2 and all(re.match(r"\W*[^\W\d]{2}", cell) for cell in filled[:1]) and not label.isdigit()


def _fit_row(row: Row, width: int, columns: dict[str, Column], *, is_open: bool) -> None:
    count = len(row.cells)
    if any(row.cells[width:]):
        raise InputError(
            f"row {row.number} has {count} cells but the header has {width}. "
            "Put quotes round each cell that holds the separator."
        )
    # Some programs leave out empty cells at the end of a row, and only pair cells are often empty.
    absent = {meaning for meaning, column in columns.items() if column.index >= count} - set(OPTIONAL_COLUMNS)
    if absent and (is_open or not absent.issubset(PAIR_COLUMNS)):
        raise InputError(
            f"row {row.number} has only {count} of the header's {width} cells, "
            "so it is incomplete or the file is cut short. Download it again."
        )
    row.cells.extend([""] * (min(width, MAX_COLUMNS) - count))
