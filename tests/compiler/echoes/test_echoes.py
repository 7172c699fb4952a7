"""Echoes keep a circuit's meaning and timing, and remove what ZZ and detuning would cost."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Operator

import qhw
from qhw.circuits.conversion import ops_to_qiskit
from qhw.compiler.coherent import coherent_success
from qhw.compiler.echoes.exposure import Exposure
from qhw.compiler.echoes.play import Echoes, Turn, Wait, find_waits, play_echoes
from qhw.compiler.echoes.search import choose_echoes
from qhw.compiler.idle_phases import place_in_time
from qhw.compiler.native import PULSES, NativeCircuit
from qhw.compiler.scheduling import schedule
from qhw.devices.fixed_errors import FIXED_DETUNING
from qhw.devices.rates import DETUNING, Rates
from qhw.planning.plan import make_plan
from qhw.simulation.noisy import exact_probability

SEEDED = qhw.Settings(seed=1)


def line(count, gate="cz", zz=60e3, pulse_error=0.0):
    """Qubits that lose nothing but to ZZ, detuning and, if asked, their pulses."""
    qubits = (qhw.Qubit(1e3, 1e3, pulse_error, 32e-9, 0, 0, 1e-6),) * count
    couplers = (qhw.Coupler(q, q + 1, gate, 0, 96e-9, zz, 0.0, 96e-9) for q in range(count - 1))
    return qhw.Calibration("line", None, qubits, tuple(couplers), alignment=4)


def random_circuit(rng, gate, rates):
    ops = [("sx", (q,), 0.0) for q in range(3)]
    for _ in range(30):
        q, name = rng.randrange(3), rng.choice(["sx", "x", "rx", "rz", "rz", "delay", "delay", gate, gate])
        value = {"delay": 4 * rng.randrange(1, 60), "rzz": rng.uniform(0.1, 1.5)}.get(name, 0.0)
        value = rng.choice([rng.uniform(-3, 3), rng.randrange(1, 4) * math.pi / 2]) if name in ("rx", "rz") else value
        ops.append((name, (q % 2, q % 2 + 1) if name == gate else (q,), value))
    return schedule(ops, range(3), rates).circuit


def unitary(ops):
    return Operator(ops_to_qiskit([op for op in ops if op[0] != "delay"], 3))


def gate_times(ops, rates):
    return sorted((start, op) for op, start, _ in place_in_time(ops, rates) if len(op[1]) == 2)


@settings(max_examples=60)
@given(st.sampled_from(["cz", "ecr", "cx", "rzz"]), st.integers(0, 10**6))
def test_any_echoes_keep_the_unitary_and_chosen_ones_the_timing(gate, seed):
    rng, rates = random.Random(seed), Rates(line(3, "cz" if gate == "rzz" else gate, zz=300e3))
    ops = random_circuit(rng, gate, rates).ops
    items = find_waits(ops, rates, {})
    patterns = {
        i.place: tuple(sorted(rng.random() for _ in range(rng.randrange(4)))) for i in items if isinstance(i, Wait)
    }
    arbitrary = Echoes(patterns, frozenset(i.place for i in items if isinstance(i, Turn) and rng.random() < 0.5))
    assert unitary(play_echoes(ops, arbitrary, rates)[0]).equiv(unitary(ops))

    choice = choose_echoes(ops, rates)
    echoed, on_time = play_echoes(ops, choice.echoes, rates)
    assert on_time
    assert unitary(echoed).equiv(unitary(ops))
    assert gate_times(echoed, rates) == gate_times(ops, rates)
    assert all(op[2] > 0 and op[2] % 4 == 0 for op in echoed if op[0] == "delay")
    assert Exposure(echoed, rates).residual().full == pytest.approx(choice.residual.full, abs=1e-9)


@settings(max_examples=20)
@given(st.sampled_from(["cz", "ecr", "cx", "rzz"]), st.integers(0, 10**6))
def test_the_statevector_agrees_with_the_simulator(gate, seed):
    calibration = line(3, "cz" if gate == "rzz" else gate, zz=-200e3)
    circuit = random_circuit(random.Random(seed), gate, Rates(calibration))
    expected = exact_probability(circuit, calibration, f"{seed % 8:03b}", noise="full")
    assert coherent_success(circuit, seed % 8, Rates(calibration)) == pytest.approx(expected, abs=5e-4)


def ramsey(qubits, ticks):
    steps = (("sx", 0.0), ("delay", ticks), ("rz", math.pi), ("sx", 0.0))
    return NativeCircuit(tuple((name, (q,), value) for name, value in steps for q in qubits), tuple(qubits))


@pytest.mark.parametrize("zz", [60e3, -60e3])
def test_idle_neighbours_are_staggered_with_one_pulse_where_one_is_enough(zz):
    calibration = line(3, zz=zz, pulse_error=1e-5)
    rates, circuit = Rates(calibration), ramsey(range(3), 4000)
    ops, _ = play_echoes(circuit.ops, choose_echoes(circuit.ops, rates).echoes, rates)
    assert exact_probability(circuit, calibration, "000", noise="full") < 0.5
    assert exact_probability(NativeCircuit(tuple(ops), circuit.measured), calibration, "000", noise="full") > 0.999
    assert sorted(sum(op == ("x", (q,), 0.0) for op in ops) for q in range(3)) == [1, 1, 2]


def test_a_pulse_is_played_only_where_it_gains_more_than_it_costs():
    rates = Rates(line(1, pulse_error=1e-3))
    even = math.sqrt(rates.pulse_loss[0] / 0.8) / (math.pi * math.hypot(DETUNING, FIXED_DETUNING) * 1e-9)
    for ticks, pulses in ((4 * round(0.2 * even), 0), (4 * round(0.3 * even), 1)):
        assert sum(map(len, choose_echoes(ramsey([0], ticks).ops, rates).echoes.patterns.values())) == pulses


def test_two_waits_cancel_through_the_pulses_between_them():
    calibration = line(1, pulse_error=1e-3)
    rates, wait, sx = Rates(calibration), ("delay", (0,), 8000), ("sx", (0,), 0.0)
    circuit = NativeCircuit((sx, wait, sx, ("rz", (0,), math.pi), sx, wait, ("rz", (0,), 0.0), sx), (0,))
    ops, _ = play_echoes(circuit.ops, choose_echoes(circuit.ops, rates).echoes, rates)
    assert sum(op[0] in PULSES for op in ops) == 4
    plain, echoed = (
        exact_probability(NativeCircuit(tuple(o), (0,)), calibration, "0", noise="full") for o in (circuit.ops, ops)
    )
    assert plain < 0.95 < 0.99 < echoed


def success(plan, calibration=None):
    point = plan.points[0]
    return exact_probability(plan.circuits[0], calibration or plan.calibration, point.accept, noise="full")


@pytest.mark.parametrize(
    ("experiment", "least"),
    [(qhw.ModP(lengths=(11,)), 0.87), (qhw.QFT(qubits=6, inputs=1), 0.83)],
    ids=["mod-p", "qft"],
)
def test_sherbrooke_survives_its_crosstalk_whatever_the_signs(experiment, least):
    plan = qhw.plan_experiment(experiment, "fake_sherbrooke", SEEDED)
    rng, couplers = random.Random(0), plan.calibration.couplers
    for signs in ([1] * len(couplers), [-1] * len(couplers), [rng.choice([1, -1]) for _ in couplers]):
        signed = tuple(replace(c, zz=sign * c.zz) for c, sign in zip(couplers, signs, strict=True))
        assert success(plan, replace(plan.calibration, couplers=signed)) > least
    plain = qhw.plan_experiment(experiment, "fake_sherbrooke", replace(SEEDED, noise="basic"))
    assert success(plain) < 0.3
    assert plan.points[0].two_qubit_gates == plain.points[0].two_qubit_gates


@pytest.mark.parametrize(
    ("name", "qubits"), [("fake_sherbrooke", 4), ("fake_kyiv", 5), ("fake_miami", 4), ("fake_boston", 5)]
)
def test_every_period_of_every_word_gets_the_same_pulses(name, qubits):
    plan = make_plan(qhw.ModP(qubits=qubits, lengths=(16, 24)), qhw.load_snapshot(name), SEEDED)
    for q in plan.qubits:
        periods = set()
        for point, circuit in zip(plan.points, plan.circuits, strict=True):
            own = [op for op in circuit.ops if q in op[1] and op[0] != "rz"]
            gates = [i for i, op in enumerate(own) if len(op[1]) == 2]
            starts = gates[:: len(gates) // (point.value // 4)][1:-1]  # The end markers are not periodic.
            periods |= {tuple(own[a:b]) for a, b in pairwise(starts)}
        assert len(periods) == 1
    assert any(op[0] == "x" for op in plan.circuits[0].ops)


def test_the_baseline_gets_decoupling_too():
    experiment = qhw.ModP(lengths=(11,), methods=("qiskit",))
    helped, bare = (
        qhw.plan_experiment(experiment, "fake_sherbrooke", replace(SEEDED, echo=e)) for e in ("auto", "off")
    )
    assert success(helped) > 0.65 > 0.5 > success(bare)
