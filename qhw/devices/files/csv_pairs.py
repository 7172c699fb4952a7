"""The couplers in a calibration CSV, from cells such as `0_1:0.003;0_5:0.004`."""

import re
from collections import defaultdict
from typing import get_args

from qhw.devices.calibration import Pair, TwoQubitGate
from qhw.devices.files.csv_cells import NumberReader, forgiving, is_missing
from qhw.devices.files.csv_table import UNITS, Column, Row, Table
from qhw.devices.notes import Notes, list_some
from qhw.devices.sources.readings import CouplerReading
from qhw.errors import InputError

_KEY = r"([a-z]{0,4})(\d{1,6})(?:[_-]q?(\d{1,6}))? ?:"
# A comma may be a decimal mark too, so entries are split only where a key follows.
_BOUNDARY = re.compile(r"[;,| ](?=[a-z]{0,4}\d{1,6}(?:[_-]q?\d{1,6})? ?:)")
_ENTRY = re.compile(rf"{_KEY}([^:]*)")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::\d\d)?(?:[.,]0+)?(?: ?([ap])\.?m\.?)?")
_SERIAL = re.compile(r"\d{1,9}(?:[.,]\d{1,30})?(?:e-\d\d?)?")
_DATE_AND_CLOCK = re.compile(r"[\d./-]{8,10}[ t]\d\d?:\d\d.*")

Values = dict[Pair, float | None]


def read_couplers(table: Table, numbers: NumberReader, notes: Notes) -> list[CouplerReading]:
    """Read every coupler from a table whose rows are in the order of their qubits."""
    errors: dict[TwoQubitGate, Values] = {}
    for gate in get_args(TwoQubitGate):
        column = table.columns.get(f"{gate}_error")
        if column and (values := _read_errors(table, column, numbers, notes, is_symmetric=gate == "cz")):
            errors[gate] = values
    if not errors and (column := table.columns.get("pair_error")):
        values = _read_errors(table, column, numbers, notes, is_symmetric=False)
        errors = {_infer_gate(table, column, values, notes): values} if values else {}
    if not errors:
        if len(table.rows) > 1:
            raise InputError(
                "no CZ error, ECR error or CNOT error column has values, so there are no couplers. "
                "Download the file again with that column."
            )
        return []

    commonest = max(errors, key=lambda gate: len(errors[gate]))
    measured = {pair for values in errors.values() for pair in values}
    couplers = []
    for gate, values in errors.items():
        own = table.columns.get(f"{gate}_time")
        column = own or table.columns.get("pair_time")
        times = _read_times(table, column, numbers, measured, notes) if column else {}
        unmeasured = times.keys() - measured if own or gate == commonest else set()
        for a, b in sorted(values.keys() | unmeasured):
            couplers.append(CouplerReading(a, b, gate, values.get((a, b)), times.get((a, b), times.get((b, a)))))
    return couplers + _read_rzz(table, numbers, {coupler.pair for coupler in couplers}, notes)


def read_crosstalk(table: Table, numbers: NumberReader, notes: Notes) -> dict[Pair, float]:
    """Read the ZZ column, which IBM's own files lack."""
    column = table.columns.get("zz")
    values = _split_column(table, column, numbers, notes)[0] if column else {}
    return {(min(pair), max(pair)): value for pair, value in values.items() if value is not None}


def _read_rzz(table: Table, numbers: NumberReader, pairs: set[Pair], notes: Notes) -> list[CouplerReading]:
    column = table.columns.get("rzz_error")
    errors = _split_column(table, column, numbers, notes)[0] if column else {}
    if not errors:
        return []
    column = table.columns.get("rzz_time")
    times = _read_times(table, column, numbers, set(errors), notes) if column else {}
    return [CouplerReading(*way, "rzz", errors.get(way), times.get(way)) for p in sorted(pairs) for way in (p, p[::-1])]


def _infer_gate(table: Table, column: Column, values: Values, notes: Notes) -> TwoQubitGate:
    gate: TwoQubitGate
    for gate in get_args(TwoQubitGate):
        if any(row.cells[column.index].lower().startswith(gate) for row in table.rows):
            return gate
    gate = "cz" if all((b, a) in values for a, b in values) else "ecr"
    notes.add(f"The two-qubit gate is not named: assumed {gate.upper()}, from the directions listed.")
    return gate


def _split_column(table: Table, column: Column, numbers: NumberReader, notes: Notes) -> tuple[Values, dict[int, str]]:
    """Return the value of each pair, and by qubit the cells that a spreadsheet may have made into times."""
    values: Values = {}
    converted = {}
    for qubit, row in enumerate(table.rows):
        cell = row.cells[column.index].lower()
        if is_missing(cell):
            continue
        if any(pattern.fullmatch(cell) for pattern in (_CLOCK, _SERIAL, _DATE_AND_CLOCK)):
            converted[qubit] = cell
            continue
        for entry in _BOUNDARY.split(cell.strip("{}[];,| ")):
            with forgiving(column, notes):
                pair, text = _split_entry(entry.strip(";,| "), qubit, row, column, len(table.rows))
                value = numbers.read(row, column, text)
                if values.setdefault(pair, value) != value:
                    raise column.refuse(row, f"gives {pair[0]}_{pair[1]} a second, different value. Keep one.")
    return values, converted


def _split_entry(entry: str, qubit: int, row: Row, column: Column, count: int) -> tuple[Pair, str]:
    match = _ENTRY.fullmatch(entry)
    if match is None or match[1] not in ("", "q", "cx", "cnot", "cz", "ecr", "rzz", "zz"):
        raise column.refuse(row, "is not a list of couplers such as 0_1:0.003;0_5:0.004. Correct it.")
    a, b = (int(match[2]), int(match[3])) if match[3] else (qubit, int(match[2]))
    if a == b:
        raise column.refuse(row, f"joins qubit {a} to itself. Correct it.")
    if max(a, b) >= count:
        raise column.refuse(
            row, f"names qubit {max(a, b)}, which has no row. The file may be cut short: download it again."
        )
    return (a, b), match[4].strip()


def _read_errors(table: Table, column: Column, numbers: NumberReader, notes: Notes, *, is_symmetric: bool) -> Values:
    values, converted = _split_column(table, column, numbers, notes)
    targets = {b for _, b in values}
    for qubit in converted:
        # 1:0.0102 comes back as 01:00.0, so the value survives only in the other qubit's row.
        if not is_symmetric or qubit not in targets:
            raise column.refuse(
                table.rows[qubit],
                "is not a coupler such as 1:0.003; a spreadsheet may have made it into a time. "
                "Use the file as it was downloaded.",
            )
    return values


def _read_times(table: Table, column: Column, numbers: NumberReader, measured: set[Pair], notes: Notes) -> Values:
    times, converted = _split_column(table, column, numbers, notes)
    has_pairs = bool(times)
    neighbours = defaultdict(set)
    for a, b in measured | times.keys():
        neighbours[a].add(b)
        neighbours[b].add(a)
    lost = []
    for qubit, cell in converted.items():
        row, near = table.rows[qubit], neighbours[qubit]
        # Only a cell with a single entry is taken for a time.
        partners = {b for b in near if (qubit, b) in measured} or near
        intact = re.fullmatch(r"(0|[1-9]\d*):([1-5]\d)", cell)
        if intact and int(intact[1]) in partners:
            times[qubit, int(intact[1])] = numbers.read(row, column, intact[2])
        elif len(partners) == 1 and (duration := _undo_time(cell, min(partners), column)):
            times[qubit, min(partners)] = numbers.read(row, column, str(duration))
        elif not has_pairs and _SERIAL.fullmatch(cell) and (cell[0] != "0" or column.power != UNITS["ns"]):
            times |= dict.fromkeys(((qubit, b) for b in partners), numbers.read(row, column))
        elif not partners or any((b, qubit) not in times for b in partners):
            lost.append(str(row.number))
    if lost:
        notes.add(f"A spreadsheet made the gate time in {list_some('row', lost)} into a time of day: ignored.")
    return times


def _undo_time(cell: str, partner: int, column: Column) -> int | None:
    """Recover 68 from what 1:68 became: 128 minutes, shown as 2:08 or as the fraction 0.0889 of a day."""
    if clock := _CLOCK.fullmatch(cell):
        hours = int(clock[1]) % 12 + 12 * (clock[3] == "p") if clock[3] else int(clock[1])
        minutes = 60.0 * hours + int(clock[2])
    elif _SERIAL.fullmatch(cell):
        minutes = float(cell.replace(",", ".")) * 24 * 60
    else:
        return None
    duration = round(minutes) - 60 * partner
    is_whole = abs(minutes - round(minutes)) < 0.01
    return duration if is_whole and 10 <= duration < 1440 and column.power == UNITS["ns"] else None
