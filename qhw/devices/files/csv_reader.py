"""A calibration from the CSV file that IBM's site gives, in any year's layout."""

import re
from contextlib import suppress
from datetime import datetime

from qhw.devices.calibration import MAX_DEVICE_QUBITS, Calibration
from qhw.devices.files.csv_cells import NumberReader, forgiving, read_flag
from qhw.devices.files.csv_pairs import read_couplers, read_crosstalk
from qhw.devices.files.csv_table import UNITS, Row, Table, parse_table
from qhw.devices.notes import Notes, list_some
from qhw.devices.sources.borrowing import complete_readings
from qhw.devices.sources.readings import QUBIT_QUANTITIES, QubitReading, Readings
from qhw.errors import InputError

_LABEL = re.compile(r"(?:q|qubit)?[ _\[]?(\d{1,9}(?:[.,]\d*)?(?:e\+?0?\d)?)\]?", re.IGNORECASE)
# A column that only stands in for others need not be readable where one of those has a value.
_FALLBACK_FOR = {
    "x_error": ("sx_error",),
    "id_error": ("sx_error", "x_error"),
    "measure_error": ("readout_error", "prob_meas1_prep0", "prob_meas0_prep1"),
}


def parse_csv(text: str, *, name: str, date: datetime | None) -> Calibration:
    """Read the text of a calibration CSV, which holds neither the device's name nor the date."""
    table = parse_table(text)
    table.rows = _sort_rows(table)
    notes = Notes()
    _assume_units(table, notes)
    numbers = NumberReader(table)
    qubits = [_read_qubit(table, index, numbers, notes) for index in range(len(table.rows))]
    couplers = read_couplers(table, numbers, notes)
    return complete_readings(Readings(name, date, qubits, couplers, read_crosstalk(table, numbers, notes), notes=notes))


def _sort_rows(table: Table) -> list[Row]:
    column = table.columns["qubit"]
    rows: dict[int, Row] = {}
    for row in table.rows:
        # IBM's files of 2020 and 2021 leave the label of qubit 0 blank.
        label = _LABEL.fullmatch(row.cells[column.index] or "0")
        number = float(label[1].replace(",", ".")) if label else -1.0
        if not number.is_integer() or not 0 <= number < MAX_DEVICE_QUBITS:
            raise column.refuse(row, f"is not a qubit's number from 0 to {MAX_DEVICE_QUBITS - 1:,}. Correct it.")
        first = rows.setdefault(int(number), row)
        if first is not row:
            for blank in (row, first):
                if not blank.cells[column.index]:
                    raise InputError(f"row {blank.number} has no qubit number. Add it, or remove the row.")
            raise InputError(f"rows {first.number} and {row.number} both give qubit {number:.0f}. Keep one.")
    if missing := [str(qubit) for qubit in range(max(rows)) if qubit not in rows]:
        raise InputError(
            f"there is no row for {list_some('qubit', missing)}. Qubits are numbered from 0 without gaps; "
            "to leave one out, keep its row and set Operational to No."
        )
    return [rows[qubit] for qubit in range(len(rows))]


def _assume_units(table: Table, notes: Notes) -> None:
    for column in table.columns.values():
        cells = [row.cells[column.index] for row in table.rows]
        if not column.is_time or column.power is not None:
            continue
        unit = "us" if column.meaning in ("t1", "t2") else "ns"
        if bare := [cell for cell in cells if cell[-1:].isdigit()]:
            # In seconds, every time on a device is far below 0.01; in IBM's units, none is.
            if all(re.search(r"(?:^|: ?)0[.,]00|[eE]-0?[3-9]", cell) for cell in bare):
                unit = "s"
            notes.add(f"No unit for the column {column.title}: assumed {unit}.")
        column.power = UNITS[unit]


def _read_qubit(table: Table, index: int, numbers: NumberReader, notes: Notes) -> QubitReading:
    qubit, row = QubitReading(), table.rows[index]
    for field in QUBIT_QUANTITIES:
        column = table.columns.get(field)
        if column and not any(getattr(qubit, better) is not None for better in _FALLBACK_FOR.get(field, ())):
            with forgiving(column, notes):
                setattr(qubit, field, numbers.read(row, column))
        elif column:
            with suppress(InputError):
                setattr(qubit, field, numbers.read(row, column))
    if "operational" in table.columns:
        flag = read_flag(row, table.columns["operational"])
        qubit.operational = flag is not False
        if flag is None:
            notes.add("Operational is blank for {}: assumed yes.", index)
    return qubit
