"""A calibration from the CSV file that IBM's site gives, in any year's layout."""

import re
from datetime import datetime

from qhw.devices.calibration import MAX_DEVICE_QUBITS, Calibration
from qhw.devices.files.csv_cells import NumberReader, is_missing, read_flag
from qhw.devices.files.csv_pairs import read_couplers
from qhw.devices.files.csv_table import UNITS, Row, Table, parse_table
from qhw.devices.notes import list_some
from qhw.devices.readings import QubitReading, build_calibration
from qhw.errors import InputError

_LABEL = re.compile(r"(?:q|qubit)?[ _\[]?(\d{1,9}(?:[.,]\d*)?(?:e\+?0?\d)?)\]?", re.IGNORECASE)
_PLAIN_FIELDS = (
    "t1",
    "t2",
    "gate_time",
    "readout_error",
    "prob_meas1_prep0",
    "prob_meas0_prep1",
    "readout_time",
)
_GATE_ERRORS = ("sx_error", "x_error", "id_error")


def parse_csv(text: str, *, name: str, date: datetime | None) -> Calibration:
    """Read the text of a calibration CSV, which holds neither the device's name nor the date."""
    table = parse_table(text)
    table.rows = _sort_rows(table)
    notes: list[str] = []
    _assume_units(table, notes)
    numbers = NumberReader(table)
    qubits = _read_qubits(table, numbers, notes)
    couplers = read_couplers(table, numbers, notes)
    return build_calibration(name, date, qubits, couplers, assumptions=notes)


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


def _assume_units(table: Table, notes: list[str]) -> None:
    for column in table.columns.values():
        cells = [row.cells[column.index] for row in table.rows]
        if not column.is_time or column.power is not None:
            continue
        unit = "us" if column.meaning in ("t1", "t2") else "ns"
        if bare := [cell for cell in cells if cell[-1:].isdigit()]:
            # In seconds, every time on a device is far below 0.01; in IBM's units, none is.
            if all(re.search(r"(?:^|: ?)0[.,]00|[eE]-0?[3-9]", cell) for cell in bare):
                unit = "s"
            notes.append(f"No unit for the column {column.title}: assumed {unit}.")
        column.power = UNITS[unit]


def _read_qubits(table: Table, numbers: NumberReader, notes: list[str]) -> list[QubitReading]:
    def read(row: Row, meaning: str) -> float | None:
        return numbers.read(row, table.columns[meaning]) if meaning in table.columns else None

    gate_columns = [
        table.columns[meaning]
        for meaning in _GATE_ERRORS
        if meaning in table.columns
        and not all(is_missing(row.cells[table.columns[meaning].index]) for row in table.rows)
    ]
    qubits = []
    assumed: dict[str, list[str]] = {}
    for index, row in enumerate(table.rows):
        qubit = QubitReading()
        sentences = []
        for field in _PLAIN_FIELDS:
            setattr(qubit, field, read(row, field))
        for column in gate_columns:
            qubit.gate_error = numbers.read(row, column)
            if qubit.gate_error is not None:
                if column.meaning == "id_error":
                    sentences.append("No SX or X error for {}: assumed the ID error.")
                break
        if qubit.gate_error is None and len(gate_columns) > 1:
            # Where IBM's files of 2025 have an error of 1 for every gate, those of 2026 have blanks.
            qubit.gate_error = 1.0
            sentences.append("No error for any single-qubit gate of {}: assumed dead.")
        if (qubit.readout_error, qubit.prob_meas0_prep1, qubit.prob_meas1_prep0) == (None, None, None):
            qubit.readout_error = read(row, "measure_error")
            if qubit.readout_error is not None:
                sentences.append("No readout error for {}: assumed the MEASURE error.")
        if "operational" in table.columns:
            flag = read_flag(row, table.columns["operational"])
            qubit.operational = flag is not False
            if flag is None:
                sentences.append("Operational is blank for {}: assumed yes.")
        for sentence in sentences:
            assumed.setdefault(sentence, []).append(str(index))
        qubits.append(qubit)
    notes += [sentence.format(list_some("qubit", names)) for sentence, names in assumed.items()]
    return qubits
