"""What cannot be simulated is named, and nothing is dropped in silence."""

import math

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

import qhw
from qhw.compiler.native import NativeCircuit
from qhw.progress import SILENT
from qhw.simulation.limits import why_not_simulated
from qhw.simulation.noisy import exact_probability
from qhw.simulation.offline import simulate
from tests.simulation.lines import line, random_circuit

DEVICE = line(3, zz=1e3)


def branch(circuit):
    with circuit.if_test((0, 1)):
        circuit.x(1)


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (lambda c: c.x(0), "a gate (x) after the measurement of qubit 0"),
        (lambda c: c.cz(1, 0), "a gate (cz) after the measurement of qubit 0"),
        (lambda c: c.measure(0, 2), "a second measurement of qubit 0"),
        (lambda c: c.reset(1), "resets qubit 1"),
        (branch, "control flow (if_else)"),
        (lambda c: c.rz(Parameter("phi"), 1), "parameter phi"),
        (lambda c: c.h(1), "'h' on 1"),
        (lambda c: c.unitary([[0, 1], [1, 0]], 1), "'unitary'"),
        (lambda c: (c.delay(16, 0), c.barrier(), c.x(1)), None),
    ],
)
def test_the_reason_names_the_cause(add, words):
    circuit = QuantumCircuit(3, 3)
    circuit.sx(0)
    circuit.measure(0, 0)
    add(circuit)
    circuit.measure(1, 1)
    reason = why_not_simulated(circuit, DEVICE)
    assert words in reason if words else reason is None


def test_width_counts_the_qubits_in_play():
    device = line(40, zz=0)
    assert why_not_simulated(random_circuit(device, 39, 1), device) is None
    there_and_back = [*device.couplers, *device.couplers[::-1]]
    assert "40 qubits in play" in why_not_simulated(random_circuit(device, 78, 1, couplers=there_and_back), device)
    assert why_not_simulated(NativeCircuit((("x", (0,), 0.0),), ()), device) == "It measures nothing."


@pytest.mark.parametrize("late", [("x", (0,), 0.0), ("cz", (0, 1), 0.0), ("cz", (1, 0), 0.0), ("measure", (0,), 0.0)])
@pytest.mark.parametrize("noise", ["basic", "full"])
def test_a_gate_after_a_measurement_is_refused(late, noise):
    circuit = NativeCircuit((("sx", (0,), 0.0), ("sx", (1,), 0.0), ("measure", (0,), 0.0), late), (0, 1))
    with pytest.raises(qhw.InputError, match="measurement of qubit 0"):
        simulate([circuit], [1], DEVICE, qhw.Settings(noise=noise), SILENT)
    with pytest.raises(qhw.InputError, match="measurement of qubit 0"):
        exact_probability(circuit, DEVICE, "00", noise=noise)


def test_an_id_waits_as_long_as_a_pulse():
    device = line(1, zz=0, t1=3.2e-6, t2=3.2e-6)
    circuit = NativeCircuit((("x", (0,), 0.0), *[("id", (0,), 0.0)] * 99), (0,))
    assert why_not_simulated(circuit, device) is None
    (counts,) = simulate([circuit], [1], device, qhw.Settings(shots=4000), SILENT)
    assert counts["1"] / 4000 == pytest.approx(1 / math.e, abs=0.03)
