"""A calibration as the text of a JSON or CSV file."""

import csv
import dataclasses
import io
import json
from decimal import Decimal

from qhw.devices.calibration import Calibration
from qhw.errors import InputError

FORMAT = "qhw-calibration"
VERSION = 2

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
    gates = sorted({coupler.gate for coupler in calibration.couplers})
    header = ["Qubit", *(title for title, _, _ in _QUBIT_COLUMNS)]
    for gate in gates:
        title = _GATE_NAMES[gate]
        header += [f"{title} error", f"{title} gate length (ns)" if len(gates) > 1 else "Gate length (ns)"]

    pairs: list[list[list[str]]] = [[[] for _ in range(2 * len(gates))] for _ in calibration.qubits]
    for coupler in calibration.couplers:
        ends = coupler.control, coupler.target
        column = 2 * gates.index(coupler.gate)
        for a, b in (ends, ends[::-1]) if coupler.gate == "cz" else (ends,):
            # A spreadsheet takes the shorter form 1:68 for a time, and leaves 0_1:68 alone.
            pairs[a][column].append(f"{a}_{b}:{_spell(coupler.error, 0)}")
            pairs[a][column + 1].append(f"{a}_{b}:{_spell(coupler.duration, 9)}")

    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerow([*header, "Operational"])
    for index, qubit in enumerate(calibration.qubits):
        values = [_spell(getattr(qubit, field), power) for _, field, power in _QUBIT_COLUMNS]
        writer.writerow([index, *values, *map(";".join, pairs[index]), "Yes" if qubit.operational else "No"])
    return text.getvalue()


def _spell(value: float, power: int) -> str:
    # Moving the decimal point is exact, where multiplying by 1e9 would round.
    return f"{Decimal(repr(abs(float(value)))).scaleb(power).normalize():f}"
