"""The server's simulator: its two ways agree, and each measurement has its own errors."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Parameter

from tests.loopback import simulation
from tests.loopback.devices import Device


@pytest.fixture(scope="module")
def properties():
    return Device("ibm_boston", "boston").properties


def test_streaming_agrees_with_aer(properties, monkeypatch):
    angle, circuit = Parameter("a"), QuantumCircuit(5, 5)
    for q in range(4):
        circuit.rx(0.4 + q, q)
        circuit.rz(angle, q)
        circuit.sx(q)
        circuit.ecr(q, q + 1)
        circuit.rzz(0.9, q + 1, q)
        circuit.sx(q)
        circuit.append(Instruction("measure_2", 1, 1, []), [q], [4 - q])
        circuit.x(q)
    circuit.measure(4, 0)

    def shares():
        simulator = simulation.Simulator(properties, 0.1, np.random.default_rng(1))
        outcomes = simulator.sample(circuit, np.array([[0.3], [2.0]]), 10_000) @ (1 << np.arange(5))
        return np.array([np.bincount(row, minlength=32) for row in outcomes]) / 10_000

    by_aer = shares()
    monkeypatch.setattr(simulation, "_STREAMED", 3)
    monkeypatch.setattr(simulation.Simulator, "_run", None)
    assert shares() == pytest.approx(by_aer, abs=0.015)
    assert abs(by_aer[0] - by_aer[1]).max() > 0.04


def test_measure_2_has_its_own_error():
    gate = {"gate": "measure_2", "qubits": [1], "parameters": [{"name": "gate_error", "value": 0.3}]}
    properties = {"qubits": [[{"name": "readout_error", "value": 0.1}]] * 2, "gates": [gate]}
    circuit = QuantumCircuit(2, 2)
    circuit.measure(0, 0)
    circuit.append(Instruction("measure_2", 1, 1, []), [1], [1])
    bits = simulation.Simulator(properties, 0, np.random.default_rng(1)).sample(circuit, np.empty((1, 0)), 5000)
    assert bits[0].mean(axis=0) == pytest.approx([0.1, 0.3], abs=0.02)
