"""What cannot be simulated, and why."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from qhw.circuits.conversion import MEASUREMENTS
from qhw.compiler.native import NativeCircuit, check_native, with_id_as_delay
from qhw.compiler.scheduling import schedule
from qhw.devices.calibration import Calibration
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.rates import Rates
from qhw.errors import QhwError
from qhw.planning.settings import Settings
from qhw.simulation.chains import EntangledError
from qhw.simulation.methods import MAX_VECTOR_QUBITS, choose_method
from qhw.simulation.sampling import pieces_to_sample, sample_circuit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_OFFLINE_QUBITS = 32  # In play at once.
MAX_SECONDS = 24 * 3600
_TRIAL_SHOTS = 8
_CONTROL_FLOW = ("if_else", "while_loop", "for_loop", "switch_case", "break_loop", "continue_loop", "box", "store")


def why_not_simulated(
    circuit: "NativeCircuit | QuantumCircuit", calibration: Calibration, settings: Settings | None = None
) -> str | None:
    """Say in a sentence why a circuit on a device's own qubits cannot be simulated, or give None if it can.

    Args:
        settings: Their noise model, shots and twirling decide what is too wide or too slow.
    """
    if not isinstance(circuit, NativeCircuit):
        wire = {bit: number for number, bit in enumerate(circuit.qubits)}
        if problem := why_not_static((item.name, tuple(wire[q] for q in item.qubits)) for item in circuit.data):
            return problem
        if circuit.parameters:
            return f"It has no value for the parameter {circuit.parameters[0].name}."
        if other := next((item for item in circuit.data if not _is_plain(item.params) or not item.qubits), None):
            return f"It has {other.name!r}, which is no gate of {calibration.name}."
        circuit = NativeCircuit.from_qiskit(circuit)
    if problem := why_not_static(op[:2] for op in circuit.ops):
        return problem
    if not circuit.measured:
        return "It measures nothing."
    settings = settings or Settings()
    try:
        circuit = with_id_as_delay(circuit.trimmed(), calibration)
        check_native(circuit, calibration)
    except QhwError as error:
        return str(error).replace("A circuit", "It", 1)
    rates = Rates(assume_crosstalk(calibration))
    timed = schedule(circuit.ops, circuit.measured, rates).circuit
    pieces = pieces_to_sample(timed, rates, crosstalk=settings.crosstalk, twirled=settings.twirl)
    if (widest := max(max(piece.in_play) for piece in pieces)) > MAX_OFFLINE_QUBITS:
        return f"It has {widest} qubits in play at once, and a simulation holds {MAX_OFFLINE_QUBITS}."
    if (seconds := sum(choose_method(piece, calibration, settings.shots, 1).seconds for piece in pieces)) > MAX_SECONDS:
        return f"Its shots would take about {seconds / 3600:,.0f} hours to simulate, and the limit is 24."
    if widest > MAX_VECTOR_QUBITS:
        try:
            sample_circuit(timed, rates, _TRIAL_SHOTS, np.random.default_rng(0), crosstalk=settings.crosstalk)
        except EntangledError:
            return f"It entangles {widest} qubits strongly, and that is simulated only up to {MAX_VECTOR_QUBITS}."
    return None


def _is_plain(params: list[object]) -> bool:
    return all(isinstance(value, int | float) for value in params)


def why_not_static(instructions: Iterable[tuple[str, tuple[int, ...]]]) -> str | None:
    """Name the first instruction that makes a circuit more than gates and then one measurement of each qubit."""
    done = set[int]()
    for name, qubits in instructions:
        if name in _CONTROL_FLOW:
            return f"It has control flow ({name}), which is not simulated."
        if name.startswith(("reset", "measure_reset")):
            return f"It resets qubit {qubits[0]}, and reset is not simulated."
        if name not in ("barrier", "delay", "id") and (late := done.intersection(qubits)):
            what = "a second measurement" if name in MEASUREMENTS else f"a gate ({name}) after the measurement"
            return f"It has {what} of qubit {min(late)}, which is not simulated."
        if name in MEASUREMENTS:
            done.update(qubits)
    return None
