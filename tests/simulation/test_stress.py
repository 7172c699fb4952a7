"""The stress model's fixed errors, against a statevector that is stepped through time."""

import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.linalg import expm

import qhw
from qhw.analysis.counts import shares_of_ones
from qhw.compiler.native import NativeCircuit
from qhw.devices.fixed_errors import FixedErrors
from qhw.devices.rates import Rates
from qhw.noise import averaging
from qhw.noise.steps import split
from qhw.noise.variants import Variants
from qhw.progress import SILENT
from qhw.simulation.batches import sample_shots
from qhw.simulation.noisy import exact_distribution, exact_probability
from qhw.simulation.offline import simulate
from tests.simulation.lines import line, p_value, random_circuit

LARGE = FixedErrors(7, detuning_rms=40e3, phase_rms=0.3)


def statevector_chances(circuit, device, fixed):
    """With instant pulses and no ZZ, a qubit turns during its delays, and during a CZ or RZZ."""
    gates, state = get_standard_gate_name_mapping(), Statevector.from_int(0, 2**device.num_qubits)
    for name, qubits, value in circuit.ops:
        if name != "delay":
            state = state.evolve(type(gates[name])(value) if gates[name].params else gates[name], qubits)
        if len(qubits) == 2:
            axis = "X" if name in ("ecr", "cx") else "Z"
            terms = SparsePauliOp(["IZ", f"{axis}I", f"{axis}Z"], fixed.gate_phases(*qubits))
            state = state.evolve(Operator(expm(-0.5j * terms.to_matrix())), qubits)
        seconds = {"delay": value * 1e-9, "cz": 80e-9, "rzz": 60e-9}.get(name, 0)
        for q in qubits:
            state = state.evolve(Operator(np.diag([1, np.exp(-2j * math.pi * fixed.detuning(q) * seconds)])), [q])
    return state.probabilities(circuit.measured)


@pytest.mark.parametrize("gate", ["cz", "ecr", "cx", "rzz"])
def test_every_method_gives_the_statevector_with_the_same_draw(monkeypatch, gate):
    monkeypatch.setattr(averaging, "DETUNING", 0.0)
    device = line(4, zz=0, gate="cz" if gate == "rzz" else gate, t1=1e6, t2=1e6, pulse=0, ring=True)
    circuit = random_circuit(device, 9, 3, fractional=gate == "rzz")
    expected = statevector_chances(circuit, device, LARGE)
    assert exact_distribution(circuit, device, noise="stress", draw=LARGE) == pytest.approx(expected, abs=1e-9)
    assert exact_probability(circuit, device, "0110", noise="stress", draw=LARGE) == pytest.approx(expected[6])
    without = exact_distribution(circuit, device, noise="full", draw=LARGE)
    assert without == pytest.approx(statevector_chances(circuit, device, FixedErrors(7, 0, 0)), abs=1e-9)

    (piece,) = split(circuit, Rates(device), crosstalk=True, fixed=LARGE)
    columns = [piece.measured.index(q) for q in reversed(circuit.measured)]
    for chains, shots in ((False, 8000), (True, 768)):
        variants = Variants(np.zeros(shots, int), np.zeros((len(piece.drifting), shots)), piece.drifting)
        bits = sample_shots(piece, device, variants, np.random.default_rng(1), chains=chains)[:, columns]
        assert p_value(bits, expected) > 1e-3 > p_value(bits, without)


def test_the_draw_has_its_sizes_and_belongs_to_the_physical_qubit():
    fixed = FixedErrors(1)
    phases = np.array([fixed.gate_phases(q, q + 1) for q in range(1500)])
    assert np.cov(phases.T) / 0.02**2 == pytest.approx(np.eye(3), abs=0.12)
    assert np.sqrt(np.mean([fixed.detuning(q) ** 2 for q in range(1500)])) == pytest.approx(10e3, rel=0.06)
    a, b, c = fixed.gate_phases(8, 5)
    assert fixed.gate_phases(5, 8) == fixed.restrict([9, 8, 5]).restrict([2, 1]).gate_phases(0, 1) == (b, a, c)
    assert fixed.restrict([9, 8]).detuning(1) == fixed.detuning(8) != FixedErrors(2).detuning(8)


def test_a_run_its_copies_and_its_replay_meet_the_draw_of_its_seed():
    settings = qhw.Settings(seed=4, shots=8000, noise="stress", echo="off", copies=2)
    run = qhw.run_experiment(qhw.ModP(lengths=(22, 33)), "fake_guadalupe", settings)
    plan = run.plan
    assert (
        plan.circuits
        == qhw.plan_experiment(qhw.ModP(lengths=(22, 33)), "fake_guadalupe", replace(settings, noise="full")).circuits
    )
    assert qhw.replay_run(run.id).run.jobs[0].counts == run.jobs[0].counts
    for circuit in plan.circuits:
        (counts,) = simulate([circuit], [1], plan.calibration, plan.settings, SILENT)
        bits = np.array([[bit == "1" for bit in key] for key, count in counts.items() for _ in range(count)])
        own, other = (
            exact_distribution(circuit, plan.calibration, noise="stress", readout=True, draw=d) for d in (4, 5)
        )
        assert p_value(bits, own) > 1e-3 > p_value(bits, other)


def test_twirling_turns_the_gate_phases_into_random_errors():
    """Seed 0's phases add up over 60 gates. Twirled, only their squares do, which cost under 0.03."""
    device, turns = line(2, zz=0, pulse=0), [("sx", (q,), 0.0) for q in (0, 1)]
    device = replace(device, couplers=(replace(device.couplers[0], duration=0),))
    circuit = NativeCircuit((*turns, *[("cz", (0, 1), 0.0)] * 60, *turns), (0, 1))
    plain, twirled = (
        simulate([circuit], [1], device, qhw.Settings(seed=0, shots=2048, noise="stress", twirl=twirl), SILENT)[0]["11"]
        / 2048
        for twirl in (False, True)
    )
    phases = np.array(FixedErrors(0).gate_phases(0, 1))
    coherent = abs(np.cos(30 * phases).prod() + 1j * np.sin(30 * phases).prod()) ** 2
    assert plain == pytest.approx(coherent, abs=0.035)
    assert plain < 0.8
    assert 1 - twirled == pytest.approx(60 * np.square(phases / 2).sum(), rel=0.6)


def carrying(init_errors):
    device = line(len(init_errors), zz=0)
    return replace(
        device, qubits=tuple(replace(q, init_error=e) for q, e in zip(device.qubits, init_errors, strict=True))
    )


def test_a_qubit_that_read_one_may_start_the_next_circuit_excited():
    """The reference takes one shot of each circuit in turn, as a device does."""
    errors, shots, rng = np.array([0.04, 0.02, 0.0]), 20_000, np.random.default_rng(0)
    chances = np.array([[0, 0, 0], [1, 0.5, 1], [0, 0, 0], [0, 1, 1], [1, 0, 1]])
    gates = [[({1: "x", 0.5: "sx"}[p], (q,), 0.0) for q, p in enumerate(row) if p] for row in chances]
    circuits, read, expected = [NativeCircuit(tuple(ops), (0, 1, 2)) for ops in gates], np.zeros((10**5, 3), bool), []
    for row in (*chances, *chances):
        read = (rng.random(read.shape) < row) ^ (read & (rng.random(read.shape) < errors))
        expected.append(read.mean(axis=0))

    def ones(noise):
        settings = qhw.Settings(seed=1, shots=shots, noise=noise)
        counts = simulate(circuits, range(1, 6), carrying([0.04, 0.02, None]), settings, SILENT)
        return np.array([[*shares_of_ones(own, range(3)).values()] for own in counts])

    certain = chances != 0.5
    assert ones("stress")[certain] == pytest.approx(np.array(expected[5:])[certain], abs=0.005)
    assert ones("full")[certain] == pytest.approx(chances[certain], abs=1e-4)


@pytest.mark.parametrize("chains", [False, True])
def test_an_excited_start_is_an_x_before_all_gates(chains):
    device = carrying([0.3, None, None])
    circuit, draw = random_circuit(device, 4, 1, longest_wait=1), LARGE.after({0: 0.5, 1: 1.0}, device)
    flipped = replace(circuit, ops=(("rx", (0,), math.pi), *circuit.ops))
    clean, excited = (exact_distribution(c, device, noise="stress", draw=LARGE) for c in (circuit, flipped))
    expected = 0.85 * clean + 0.15 * excited
    assert exact_distribution(circuit, device, noise="stress", draw=draw) == pytest.approx(expected, abs=1e-3)
    (piece,) = split(circuit, Rates(device), crosstalk=True, fixed=draw)
    variants = Variants(np.zeros(1, int), np.zeros((3, 1)), piece.drifting)
    bits = sample_shots(piece, device, variants, np.random.default_rng(1), chains=chains, of=np.zeros(8000, int))
    bits = bits[:, [piece.measured.index(q) for q in reversed(circuit.measured)]]
    assert p_value(bits, expected) > 1e-3 > p_value(bits, clean)
