"""A calibration as the text of a JSON or CSV file."""

import csv
import dataclasses
import io
import json
from collections.abc import Iterable
from decimal import Decimal

from qhw.devices.calibration import Calibration, Coupler
from qhw.errors import InputError

FORMAT = "qhw-calibration"
VERSION = 3

# (header, attribute of Qubit, the power of ten that turns it into the header's unit)
_QUBIT_COLUMNS = (
    ("T1 (us)", "t1", 6),
    ("T2 (us)", "t2", 6),
    ("Readout assignment error", "readout_error", 0),
    ("Prob meas0 prep1", "prob_meas0_prep1", 0),
    ("Prob meas1 prep0", "prob_meas1_prep0", 0),
    ("Readout length (ns)", "readout_time", 9),
    ("Single-qubit gate length (ns)", "gate_time", 9),
    ("\u221ax (sx) error", "gate_error", 0),
    ("Pauli-X error", "gate_error", 0),
)
_GATE_NAMES = {"cz": "CZ", "ecr": "ECR", "cx": "CNOT"}


def format_json(calibration: Calibration) -> str:
    """Spell every field, with times in seconds."""
    return json.dumps({"format": FORMAT, "version": VERSION, **dataclasses.asdict(calibration)}, indent=1) + "\n"


def format_csv(calibration: Calibration) -> str:
    """Spell the qubits and couplers as IBM's site does. No cell holds free text, so none is a formula."""
    if not calibration.couplers and calibration.num_qubits > 1:
        raise InputError(f"{calibration.name} has no couplers, which a CSV file needs. Write it as JSON.")
    qubits, couplers = calibration.qubits, calibration.couplers
    columns = {"Qubit": [str(index) for index in range(len(qubits))]}
    for title, field, power in _QUBIT_COLUMNS:
        columns[title] = [_spell(getattr(qubit, field), power) for qubit in qubits]

    def add_pairs(title: str, chosen: Iterable[Coupler], field: str, power: int) -> None:
        cells: list[dict[int, str]] = [{} for _ in qubits]
        for coupler in chosen:
            ends, value = (coupler.control, coupler.target), getattr(coupler, field)
            for a, b in () if value is None else (ends, ends[::-1]) if coupler.gate == "cz" else (ends,):
                # A spreadsheet takes the shorter form 1:68 for a time, and leaves 0_1:68 alone.
                cells[a][b] = f"{a}_{b}:{_spell(value, power)}"
        if any(cells):
            columns[title] = [";".join(cell.values()) for cell in cells]

    gates = sorted({coupler.gate for coupler in couplers})
    for gate in gates:
        name, chosen = _GATE_NAMES[gate], [coupler for coupler in couplers if coupler.gate == gate]
        add_pairs(f"{name} error", chosen, "error", 0)
        add_pairs(f"{name} gate length (ns)" if len(gates) > 1 else "Gate length (ns)", chosen, "duration", 9)
    add_pairs("RZZ error", couplers, "rzz_error", 0)
    add_pairs("RZZ gate length (ns)", couplers, "rzz_duration", 9)
    # The typical value is an assumption, which the file should not turn into a measurement.
    typical = calibration.typical_crosstalk[1]
    add_pairs("ZZ (Hz)", [coupler for coupler in couplers if coupler.zz != typical], "zz", 0)
    if any(mids := [qubit.mid_readout for qubit in qubits]):
        columns["MEASURE_2 error"] = [_spell(mid.error, 0) if mid else "" for mid in mids]
        columns["MEASURE_2 length (ns)"] = [_spell(mid.time, 9) if mid else "" for mid in mids]
    if any(qubit.init_error is not None for qubit in qubits):
        columns["Init error"] = ["" if qubit.init_error is None else _spell(qubit.init_error, 0) for qubit in qubits]
    columns["Operational"] = ["Yes" if qubit.operational else "No" for qubit in qubits]

    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def _spell(value: float, power: int) -> str:
    # Moving the decimal point is exact, where multiplying by 1e9 would round. Adding 0 takes the sign off -0.
    return f"{Decimal(repr(float(value) + 0)).scaleb(power).normalize():f}"
