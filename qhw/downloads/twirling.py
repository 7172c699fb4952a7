"""The gates of a circuit that the client twirled.

The job holds a template, whose single-qubit gates are all parameters, and a "samplex": a table of the Paulis and
rotations to multiply for each. The random Paulis that ran are not kept. Drawing the identity for every one of them
gives the user's own circuit, with the pulses of the twirled ones.
"""

import base64
import io
import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qhw.devices.calibration import MAX_DEVICE_QUBITS
from qhw.downloads.angles import evaluate
from qhw.downloads.arrays import unpack
from qhw.downloads.binding import as_rows
from qhw.downloads.limits import Allowance
from qhw.downloads.qpy import read_qpy

_SUBSYSTEMS = re.compile(r"num_subsystems\W+([0-9]+)")


class _Identities(np.random.Generator):
    """Draws 0, which is the identity in each group by which the client twirls."""

    def integers(self, low: Any, high: Any = None, size: Any = None, dtype: Any = np.int64, **_: Any) -> Any:  # type: ignore[override]
        return np.zeros(size, dtype=dtype)


def untwirled_values(
    text: str, values: NDArray[Any], shape: Sequence[int], count: int, allowance: Allowance
) -> NDArray[np.float64] | None:
    """Return the template's `count` values for each place in a sweep, or None if the samplex cannot be followed."""
    document = json.loads(text)
    table = json.loads(document["attrs"]["param_table"])
    (formulas,) = read_qpy(unpack(table["circuit_base64"], allowance, compressed=False), allowance)
    rows = as_rows(values, shape, len(formulas.symbols))
    given = {symbol.uuid: column for symbol, column in zip(formulas.symbols, rows.T, strict=True)}
    angles = np.zeros((len(rows), len(formulas.instructions)))
    for column, each in zip(angles.T, formulas.instructions, strict=True):
        column[:] = evaluate(each.angle, given)
    if any(int(number) > MAX_DEVICE_QUBITS for number in _SUBSYSTEMS.findall(text)):
        return None
    # Samplomatic would pass the table to Qiskit's loader, so it gets one of bare parameters that is written here.
    document["attrs"]["param_table"] = json.dumps(table | {"circuit_base64": _bare_table(angles.shape[1])})
    try:
        return _draw(json.dumps(document), angles, count)
    except Exception:  # Its errors for a description that is damaged, or newer than it, are of many kinds.
        return None


def _bare_table(size: int) -> str:
    from qiskit import QuantumCircuit, qpy
    from qiskit.circuit import ParameterVector

    circuit, stream = QuantumCircuit(1), io.BytesIO()
    for parameter in ParameterVector("angle", size):
        circuit.rz(parameter, 0)
    qpy.dump(circuit, stream)
    return base64.b64encode(stream.getvalue()).decode()


def _draw(text: str, angles: NDArray[np.float64], count: int) -> NDArray[np.float64] | None:
    from samplomatic.serialization import samplex_from_json
    from samplomatic.tensor_interface import TensorInterface, TensorSpecification

    samplex = samplex_from_json(text)
    samplex.finalize()
    for spec in samplex.outputs().specs:
        if np.prod([float(size) for size in spec.shape if not isinstance(size, str)]) > max(count, MAX_DEVICE_QUBITS):
            return None
    inputs, rows = [TensorSpecification("parameter_values", angles.shape[1:], np.dtype(float))], []
    for row in angles:
        bound = TensorInterface(inputs).bind(parameter_values=row)
        drawn = samplex.sample(bound, 1, rng=_Identities(np.random.PCG64(0)), max_workers=1)
        if any(drawn[name].any() for name in drawn if name.startswith("measurement_flips")):
            return None
        rows.append(drawn["parameter_values"][0] if count else ())
    return np.array(rows, dtype=float).reshape(len(angles), count)
