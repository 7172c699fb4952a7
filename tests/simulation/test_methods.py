"""The ways to simulate a piece, against each other and against a plain simulation of all the qubits at once."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from qiskit.circuit.library import RZGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector

from qhw.compiler.idle_phases import in_time_order
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import schedule
from qhw.devices.rates import DETUNING, Rates
from qhw.noise import density
from qhw.noise.averaging import averages
from qhw.noise.steps import split
from qhw.noise.variants import FIRST_COLUMN, Variants
from qhw.simulation.batches import sample_shots
from qhw.simulation.noisy import exact_probability
from tests.simulation.lines import line, p_value, random_circuit


@pytest.mark.parametrize("chains", [False, True])
@pytest.mark.parametrize("gate", ["cz", "ecr", "cx", "rzz"])
def test_shots_follow_the_exact_distribution_under_heavy_noise(gate, chains):
    device = line(4, zz=50e3, gate="cz" if gate == "rzz" else gate, t1=15e-6, t2=20e-6, error=0.05, ring=True)
    circuit = random_circuit(device, 5, 1, fractional=gate == "rzz")
    (piece,) = split(circuit, Rates(device), crosstalk=True)
    _, (chances, _) = islice(averages(piece, device), 2)
    shots, rng = 2_500 if chains else 60_000, np.random.default_rng(5)
    variants = Variants(np.zeros(shots, int), rng.normal(0, DETUNING, (len(piece.drifting), shots)), piece.drifting)
    bits = sample_shots(piece, device, variants, rng, chains=chains)
    assert p_value(bits, chances[0]) > 1e-3
    (other,) = split(circuit, Rates(line(4, zz=-50e3, gate=device.couplers[0].gate, ring=True)), crosstalk=True)
    assert p_value(bits, next(averages(other, device))[0][0]) < 1e-3


@pytest.mark.parametrize("early", [False, True])
def test_taking_qubits_in_and_dropping_them_changes_nothing(early):
    """One sweep along eight qubits has a few in play at once. Qiskit holds all eight throughout."""
    device = line(8, zz=80e3, t1=1e6, t2=1e6)
    circuit, rates = random_circuit(device, 7, 2, early=early), Rates(device)
    detunings = np.random.default_rng(0).normal(0, DETUNING, 8)
    gates, state = get_standard_gate_name_mapping(), Statevector.from_int(0, 2**8)
    for name, qubits, value in in_time_order(circuit.ops, rates, crosstalk=True):
        if name == "zz":
            state = state.evolve(Operator(np.diag([1, 1, 1, np.exp(-1j * value)])), qubits)
        elif name in ("rz", "shift", "drift"):
            factor = {"rz": 1, "shift": -1, "drift": -2 * math.pi * detunings[qubits[0]]}[name]
            state = state.evolve(RZGate(factor * value), qubits)
        elif name not in ("delay", "measure"):
            state = state.evolve(gates[name], qubits)
    (piece,) = split(circuit, rates, crosstalk=True)
    variants = Variants(np.zeros(1, int), detunings[list(piece.drifting), None], piece.drifting)
    assert max(piece.in_play) <= 5
    chances = density.probabilities(piece, device, variants)[0]
    assert chances == pytest.approx(state.probabilities(piece.measured[::-1]), abs=1e-9)


def test_zz_alone_joins_pieces_and_an_unused_qubit_parts_them():
    device = line(5, zz=50e3)
    ops = [op for q in (0, 1, 3) for op in (("sx", (q,), 0.0), ("delay", (q,), 1000), ("sx", (q,), 0.0))]
    circuit = NativeCircuit(tuple(ops), (0, 1, 3))
    for crosstalk, expected in ((True, [[0, 1], [3]]), (False, [[0], [1], [3]])):
        assert sorted(sorted(p.measured) for p in split(circuit, Rates(device), crosstalk=crosstalk)) == expected


def test_each_randomization_gets_its_own_angles():
    device, angles = line(1, zz=0, pulse=0), np.array([[0.0, 1.0, math.pi]])
    ops = (("sx", (0,), 0.0), ("rz", (0,), float(FIRST_COLUMN)), ("sx", (0,), 0.0))
    (piece,) = split(NativeCircuit(ops, (0,)), Rates(device), crosstalk=False)
    expected = np.cos(angles[0] / 2) ** 2
    assert next(averages(piece, device, table=angles))[0][:, 1] == pytest.approx(expected)
    variants = Variants(np.arange(3).repeat(4000), np.empty((0, 12_000)), {}, angles)
    bits = sample_shots(piece, device, variants, np.random.default_rng(0), chains=False)
    assert bits.reshape(3, -1).mean(axis=1) == pytest.approx(expected, abs=0.025)


def test_a_wait_far_beyond_t1_leaves_zero():
    device = line(2, zz=1e3, t1=1e-7, t2=1e-7, pulse=0)
    device = replace(device, couplers=(replace(device.couplers[0], duration=0),))
    waits = [op for _ in range(40) for op in (("x", (0,), 0.0), ("delay", (0,), 10**6))]
    circuit = schedule([*waits, ("cz", (0, 1), 0.0), ("x", (1,), 0.0)], (0, 1), Rates(device)).circuit
    (piece,) = split(circuit, Rates(device), crosstalk=False)
    variants = Variants(np.zeros(50, int), np.empty((0, 50)), {})
    bits = sample_shots(piece, device, variants, np.random.default_rng(0), chains=False)
    assert (bits == [q == 1 for q in piece.measured]).all()
    assert exact_probability(circuit, device, "10") == pytest.approx(1)
