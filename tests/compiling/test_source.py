"""A user's circuit becomes standard gates that do the same, or is refused by name."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import HGate, MCXGate, PhaseGate, QFTGate, RYGate, UnitaryGate, phase_estimation
from qiskit.quantum_info import Clifford, Operator, random_unitary

from qhw.compiling.source import make_source
from qhw.errors import InputError


def holding(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits[::-1])
    return circuit


def own_gate(name, build):
    body = QuantumCircuit(2, name=name)
    build(body)
    return body.to_gate()


@pytest.mark.parametrize(
    "operation",
    [
        QFTGate(3).inverse(),
        QFTGate(2).control(1, annotated=True),
        MCXGate(3, ctrl_state=2),
        HGate().control(1, ctrl_state=0, annotated=False),
        RYGate(0.4).power(3, annotated=True).control(1, annotated=True),
        UnitaryGate(random_unitary(2, seed=1)).control(1, ctrl_state=0, annotated=False),
        UnitaryGate(random_unitary(4, seed=2)),
        Clifford(own_gate("pair", lambda body: (body.h(0), body.cx(0, 1)))),
        own_gate("cz", lambda body: body.cx(0, 1)),  # Its name lies.
    ],
    ids=lambda operation: operation.name,
)
def test_any_gate_keeps_its_matrix(operation):
    circuit = holding(operation)
    flat = make_source(circuit, "c").to_qiskit().remove_final_measurements(inplace=False)
    assert Operator(flat).equiv(Operator(circuit))


def test_each_controlled_power_of_a_phase_estimation_is_one_gate():
    source = make_source(phase_estimation(5, holding(PhaseGate(0.7))), "c")
    onto_eigenstate = [gate for gate in source.gates if 5 in gate[1]]
    assert [gate[0] for gate in onto_eigenstate] == ["cp"] * 5
    turns = np.exp(1j * np.array([gate[2][0] for gate in onto_eigenstate]))
    assert turns == pytest.approx(np.exp(0.7j * 2 ** np.arange(5)))


def test_loops_are_written_out():
    text = 'include "stdgates.inc"; qubit q; for int i in [1:3] { rx(i) q; }'
    assert make_source(qasm3.loads(text), "c").gates == tuple(("rx", (0,), (i,)) for i in (1.0, 2.0, 3.0))


def test_unused_qubits_go_and_bits_keep_their_places():
    circuit = QuantumCircuit(QuantumRegister(6), ClassicalRegister(1, "a"), ClassicalRegister(2, "b"))
    circuit.reset(4)
    circuit.cx(4, 2)
    circuit.measure([2, 4], [2, 0])
    source = make_source(circuit, "c")
    assert (source.gates, source.reads) == ((("cx", (1, 0), ()),), (1, None, 0))
    assert source.registers == (("a", 1), ("b", 2))


def branching(circuit):
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda c: c.rx(Parameter("theta"), 0), "unbound parameters: 'theta'"),
        (branching, r"control flow \(if_else\)"),
        (lambda c: (c.h(1), c.reset(1)), "reset of qubit 1"),
        (lambda c: (c.measure(0, 0), c.cx(1, 0)), "gate after a measurement: 'cx' on qubit 0"),
        (lambda c: c.append(Gate("magic", 1, []), [0]), "'magic', with no definition"),
        (lambda c: c.rz(float("nan"), 0), "nan"),
        (lambda c: c.unitary(np.eye(128), range(7)), "16,384 entries"),
    ],
)
def test_what_cannot_run_is_refused_by_name(build, words):
    circuit = QuantumCircuit(7, 1)
    build(circuit)
    with pytest.raises(InputError, match=words):
        make_source(circuit, "c")
