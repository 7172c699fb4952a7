"""The full model against curves in closed form, and against an integration of its master equation."""

import math
from dataclasses import replace
from functools import reduce
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.linalg import expm

import qhw
from qhw.compiler.native import NativeCircuit
from qhw.simulation.noisy import exact_probability, sampled_probability
from tests.simulation.lines import line, random_circuit

SIGMA = 5e3
T2 = 150e-6
X, Z, EXCITED, LOWER = np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.diag([0, 1]), np.array([[0, 1], [0, 0]])


def pair(zz):
    """Instant pulses, and a neighbour that never decays."""
    device = line(2, zz=zz, pulse=0, t1=1e3, t2=1e3)
    return replace(device, qubits=(replace(device.qubits[0], t2=T2), device.qubits[1]))


def fringe(device, neighbour, ticks, echoed=(), noise="full"):
    """Qubit 0's chance of 1 after a wait between two SX. The phase of 1 makes it tell the sign of a frequency."""
    half = [("delay", (q,), ticks // 2) for q in (0, 1)]
    ops = [("sx", (0,), 0.0), *((name, (1,), 0.0) for name in neighbour), *half, *(("x", (q,), 0.0) for q in echoed)]
    ops += [*half, ("rz", (0,), 1.0), ("sx", (0,), 0.0)]
    return exact_probability(NativeCircuit(tuple(ops), (0,)), device, "1", noise=noise)


@pytest.mark.parametrize("zz", [60e3, -60e3])
@pytest.mark.parametrize("ticks", [1_000, 6_000, 20_000, 45_000, 90_000])
def test_ramsey_fringes(zz, ticks):
    t, device = ticks * 1e-9, pair(zz)
    envelope = math.exp(-t / T2 - (2 * math.pi * SIGMA * t) ** 2 / 2)
    ground, excited = ((1 + envelope * math.cos(1 - 2 * math.pi * f * t)) / 2 for f in (0, zz))
    assert fringe(device, [], ticks) == pytest.approx(ground, rel=7e-3)
    assert fringe(device, ["x"], ticks) == pytest.approx(excited, rel=7e-3)
    assert fringe(device, ["sx"], ticks) == pytest.approx((ground + excited) / 2, rel=7e-3)
    assert fringe(device, ["x"], ticks, noise="basic") == pytest.approx((1 + math.exp(-t / T2) * math.cos(1)) / 2)


@pytest.mark.parametrize("zz", [60e3, -60e3])
@pytest.mark.parametrize("ticks", [2_000, 7_000, 90_000])
def test_an_echo_leaves_t2_unless_the_neighbour_flips_with_it(zz, ticks):
    t, device = ticks * 1e-9, pair(zz)
    decay, turn = math.exp(-t / T2), math.pi * zz * t
    assert fringe(device, ["sx"], ticks, [0]) == pytest.approx((1 - decay * math.cos(1)) / 2, abs=1e-6)
    assert fringe(device, ["x"], ticks, [0, 1]) == pytest.approx((1 - decay * math.cos(1 + turn)) / 2, abs=1e-6)
    assert fringe(device, [], ticks, [0, 1]) == pytest.approx((1 - decay * math.cos(1 - turn)) / 2, abs=1e-6)


def test_each_shot_draws_its_own_detuning():
    """A detuning shared by the shots of a run would spread these by 0.3."""
    ops = (("sx", (0,), 0.0), ("delay", (0,), 40_000), ("sx", (0,), 0.0))
    circuit, device = NativeCircuit(ops, (0,)), line(1, zz=0)
    shares = [sampled_probability(circuit, device, "1", noise="full", shots=400, seed=seed) for seed in range(60)]
    chance = (1 + math.exp(-((2 * math.pi * SIGMA * 40e-6) ** 2) / 2)) / 2
    error = math.sqrt(chance * (1 - chance) / 400)
    assert np.mean(shares) == pytest.approx(chance, abs=3.5 * error / math.sqrt(60))
    assert np.std(shares) == pytest.approx(error, rel=0.3)


def on(matrices):
    return reduce(np.kron, [matrices.get(q, np.eye(2)) for q in (2, 1, 0)])


def controls(circuit, pulse):
    """The drives as (start, end, Hamiltonian, pair without ZZ), and the instant unitaries as (time, matrix)."""
    clock, drives, kicks = [0, 0, 0], [], []
    for name, qubits, value in circuit.ops:
        start, a, b = max(clock[q] for q in qubits), qubits[0], qubits[-1]
        length = {"delay": value, "rz": 0, "cz": 80, "rzz": 60, "ecr": 500}.get(name, pulse)
        end, middle = start + length, start + length / 2
        if name == "rz":
            kicks.append((start, expm(-0.5j * value * on({a: Z}))))
        elif name in ("sx", "x", "rx"):
            angle = {"sx": math.pi / 2, "x": math.pi}.get(name, value)
            drives.append((start, end, angle / 2 / length * on({a: X}), None))
        elif name in ("cz", "rzz"):
            term = math.pi * on({a: EXCITED, b: EXCITED}) if name == "cz" else value / 2 * on({a: Z, b: Z})
            drives.append((start, end, term / length, qubits))
        elif name == "ecr":  # Cross resonance with an echo on the control, and a strong rotary tone on the target.
            term = (math.pi / 4 * on({a: Z, b: X}) + 80 * math.pi * on({b: X})) / length
            drives += [(start, middle, term, qubits), (middle, end, -term, qubits)]
            kicks.append((middle, on({a: X})))
        for q in qubits:
            clock[q] = end
    return drives, kicks


def integrate(circuit, device, detunings):
    """Each outcome's chance from the Lindblad equation, for each row of detunings. Times are in nanoseconds."""
    drives, kicks = controls(circuit, round(device.qubits[0].gate_time * 1e9))
    t1, t2 = device.qubits[0].t1 * 1e9, device.qubits[0].t2 * 1e9
    jumps = [on({q: m}) for q in range(3) for m in (LOWER / math.sqrt(t1), Z * math.sqrt(0.5 / t2 - 0.25 / t1))]
    eye = np.eye(8)
    dissipator = sum(np.kron(j, j) - (np.kron(j.T @ j, eye) + np.kron(eye, j.T @ j)) / 2 for j in jumps)
    offsets = 2e-9 * math.pi * np.tensordot(detunings, [on({q: EXCITED}) for q in range(3)], 1)
    state = np.zeros((len(detunings), 8, 8), dtype=complex)
    state[:, 0, 0] = 1
    times = sorted({0, *(time for drive in drives for time in drive[:2]), *(time for time, _ in kicks)})
    for start, end in pairwise(times):
        for kick in (matrix for time, matrix in kicks if time == start):
            state = kick @ state @ kick.conj().T
        active = [(term, pair) for begin, finish, term, pair in drives if begin <= start < finish]
        coupled = (c for c in device.couplers if c.pair not in [pair for _, pair in active])
        static = sum(2e-9 * math.pi * c.zz * on({c.control: EXCITED, c.target: EXCITED}) for c in coupled)
        energies, vectors = np.linalg.eigh(offsets + static + sum(term for term, _ in active))
        slices = math.ceil((end - start) / 60)
        step = (end - start) / slices
        turn = vectors * np.exp(-0.5j * step * energies)[:, None] @ vectors.conj().swapaxes(1, 2)
        back, relax = turn.conj().swapaxes(1, 2), expm(step * dissipator).T
        for _ in range(slices):
            state = turn @ ((turn @ state @ back).reshape(-1, 64) @ relax).reshape(-1, 8, 8) @ back
    return np.diagonal(state, axis1=1, axis2=2).real


@pytest.mark.parametrize("zz", [60e3, -60e3])
@pytest.mark.parametrize("gate", ["cz", "ecr", "rzz"])
@pytest.mark.parametrize(("pulse", "t1", "tolerance"), [(32e-9, 300e-6, 4e-3), (2e-9, 1.0, 3e-4)])
def test_the_model_solves_its_master_equation(gate, zz, pulse, t1, tolerance):
    """The model's pulses are instant, and its gates relax at their ends. Without those two the gap closes."""
    device = line(3, zz=zz, gate="ecr" if gate == "ecr" else "cz", t1=t1, t2=t1 * 2 / 3, pulse=pulse)
    circuit = random_circuit(device, 5, 3, fractional=gate == "rzz")
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    chances = integrate(circuit, device, SIGMA * np.array(list(product(nodes, repeat=3))))
    expected = np.average(chances, axis=0, weights=[math.prod(w) for w in product(weights, repeat=3)])
    full, basic = (
        [exact_probability(circuit, device, f"{k:03b}", noise=n) for k in range(8)] for n in ("full", "basic")
    )
    assert full == pytest.approx(expected, abs=tolerance)
    assert basic != pytest.approx(expected, abs=0.05)


def test_an_rzz_has_its_own_error_and_readout_comes_on_request():
    device = line(2, zz=0, error=0.03)
    for name, error in (("cz", 0.03), ("rzz", 0.015)):
        circuit = NativeCircuit(((name, (0, 1), 1.0),), (0, 1))
        assert exact_probability(circuit, device, "00") == pytest.approx(1 - error, abs=1e-6)
    qubit = qhw.Qubit(1, 1, 0, 0, 0.02, 0.2, 1e-6, mid_readout=qhw.devices.calibration.MidReadout(0.1, 0.3, 1e-6))
    ops = (("x", (0,), 0.0), ("x", (1,), 0.0), ("measure_2", (1,), 0.0), ("delay", (1,), 10**9))
    circuit, device = NativeCircuit(ops, (0, 1)), replace(device, qubits=(qubit, qubit))
    assert exact_probability(circuit, device, "11") == pytest.approx(1)
    assert exact_probability(circuit, device, "01", readout=True) == pytest.approx(0.3 * 0.8)
