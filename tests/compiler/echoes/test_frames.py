"""A word's frames keep what it computes, and cancel fixed errors that are planted in Qiskit's statevector."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qhw
from qhw.circuits.conversion import ops_to_qiskit
from qhw.circuits.gates import alternate
from qhw.circuits.hashing import Word
from qhw.compiler.coherent import coherent_success
from qhw.compiler.echoes.amplitudes import find_amplitudes
from qhw.compiler.echoes.exposure import Exposure
from qhw.compiler.echoes.play import play_echoes
from qhw.compiler.idle_phases import place_in_time
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import duration, schedule
from qhw.devices.fixed_errors import GATE_PHASE
from qhw.devices.rates import Rates
from qhw.experiments.hashing.circuits import Walk
from qhw.planning.fixed_loss import fixed_loss
from qhw.planning.placer import Placer
from qhw.planning.plan import make_plan

SEEDED = qhw.Settings(seed=1)
STAR = [(0, 1), (0, 2), (0, 3)]


def line(count):
    return list(pairwise(range(count)))


def device(edges, gate="cz", zz=0.0):
    qubits = (qhw.Qubit(3e-4, 3e-4, 1e-4, 32e-9, 0, 0, 1e-6),) * (max(map(max, edges)) + 1)
    rzz = (1e-3, 68e-9) if gate == "rzz" else ()
    couplers = (qhw.Coupler(a, b, "cz" if rzz else gate, 1e-3, 68e-9, zz, *rzz) for a, b in edges)
    return qhw.Calibration("made-up", None, qubits, tuple(couplers), alignment=4)


def plan_for(edges, gate, method="walk", lengths=(22,), **settings):
    experiment = qhw.ModP(qubits=len(edges) + 1, lengths=lengths, methods=(method,))
    return make_plan(experiment, device(edges, gate), replace(SEEDED, fractional=gate == "rzz", **settings))


def acceptance(circuit, phases=None, detunings=None, rates=None):
    """The chance of all zeros. `phases` gives each coupler's a, b and c, and `detunings` each qubit's Hz."""
    index = {q: i for i, q in enumerate(circuit.qubits)}
    built = QuantumCircuit(len(index))
    for op in circuit.ops:
        name, qubits, value = op
        wires = [index[q] for q in qubits]
        half = [math.pi * detunings[q] * duration(op, rates) * 1e-9 for q in qubits] if detunings else []
        for angle, wire in zip(half, wires, strict=False):
            built.rz(angle, wire)
        if name not in ("delay", "barrier"):
            getattr(built, name)(*([value] if name in ("rz", "rx", "rzz") else []), *wires)
        for angle, wire in zip(half, wires, strict=False):
            built.rz(angle, wire)
        if phases and len(qubits) == 2:
            (a, b, c), along_x = phases[frozenset(qubits)], name in ("ecr", "cx")
            built.rz(a, wires[0])
            (built.rx if along_x else built.rz)(b, wires[1])
            (built.rzx if along_x else built.rzz)(c, *wires)
    return Statevector(built).probabilities()[0]


def planted(edges, sizes=(1, 1, 1)):
    rng = random.Random(0)
    return {frozenset(edge): [size * rng.choice([-1, 1]) * GATE_PHASE for size in sizes] for edge in edges}


@pytest.mark.parametrize(
    ("edges", "gate", "method"),
    [
        (line(3), "cz", "walk"),
        (STAR, "cz", "walk"),
        (line(5), "cz", "walk"),
        (line(7), "cz", "walk"),  # Too wide for amplitudes.
        (line(4), "cz", "visit-all"),
        (STAR, "cz", "uniform"),
        (line(4), "ecr", "walk"),
        (STAR, "cx", "walk"),
    ],
)
def test_planted_gate_phases_cancel_and_the_word_is_the_same(edges, gate, method):
    plan, bare = (plan_for(edges, gate, method, (1, 2, 3, 5, 22), echo=echo) for echo in ("auto", "off"))
    for point, other, circuit in zip(plan.points, bare.points, plan.circuits, strict=True):
        assert acceptance(circuit) == pytest.approx(point.theory, abs=1e-9)
        assert point.two_qubit_gates == other.two_qubit_gates
    framed, plain = (-math.log(acceptance(each.circuits[-1], planted(edges))) for each in (plan, bare))
    # As random errors, three phases would cost each gate up to three quarters of their square.
    assert framed < 0.5 * GATE_PHASE**2 * plan.points[-1].two_qubit_gates < plain


def test_a_planted_detuning_cancels():
    plan, bare = (plan_for(STAR, "cz", echo=echo) for echo in ("auto", "off"))
    detunings, rates = [20e3, -15e3, 10e3, 20e3], Rates(plan.calibration)
    assert acceptance(bare.circuits[0], None, detunings, rates) < 0.9
    assert acceptance(plan.circuits[0], None, detunings, rates) > 0.995


@pytest.mark.parametrize("edges", [STAR, line(5)])
def test_rzz_keeps_only_the_error_of_its_own_angle(edges):
    plan, bare = (plan_for(edges, "rzz", lengths=(1, 2, 3, 22), echo=echo) for echo in ("auto", "off"))
    for point, circuit in zip(plan.points, plan.circuits, strict=True):
        assert acceptance(circuit) == pytest.approx(point.theory, abs=1e-9)
        assert all(0 < angle <= math.pi / 2 for name, _, angle in circuit.ops if name == "rzz")
    framed, plain = (-math.log(acceptance(each.circuits[-1], planted(edges, (1, 1, 0)))) for each in (plan, bare))
    assert framed < 0.2 * plain


def test_rzz_is_expected_to_lose_the_square_of_its_summed_angle_errors():
    plan = plan_for(STAR, "rzz")
    # The middle side has a gate for each symbol, and the two outer ones for every other.
    expected = (GATE_PHASE / 2) ** 2 * (22**2 + 2 * 11**2)
    assert -math.log(acceptance(plan.circuits[0], planted(STAR, (0, 0, 1)))) == pytest.approx(expected, rel=0.1)
    rates = Rates(plan.calibration)
    for point in (plan.points[0], replace(plan.points[0], accept="")):  # By statevector, and as a sum of squares.
        assert fixed_loss(plan.circuits[0], point, rates, plan.settings) == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("gate", ["cz", "ecr", "rzz"])
def test_amplitudes_are_those_of_an_error_in_a_later_period(gate):
    placer = Placer(device(STAR, gate), replace(SEEDED, fractional=gate == "rzz"))
    cover, walk = qhw.Cover((0,), tuple(STAR)), Walk(placer, 11, (1, 2, 4, 4))
    probe, word = (walk.build(Word((1,), length), cover, alternate(cover.steps())) for length in (12, 24))
    gates = (word.gates - probe.gates) // 3
    placed = [each for each in place_in_time(word.circuit.ops, placer.rates) if each.op[0] != "delay"]
    at = [i for i, each in enumerate(placed) if len(each.op[1]) == 2]
    _, start, end = placed[at[gates + 2]]
    pair = placed[at[gates + 2]].op[1]
    amplitudes = find_amplitudes(probe.marked, placer.rates, gates, end, range(-2, 4))
    vectors = amplitudes.vectors([[(q, "z", start) for q in qubits] for qubits in (pair[1:], pair)])
    for shift in (0, 1, 3):
        until = ops_to_qiskit([each.op for each in placed[: at[gates + 2 + shift * gates] + 1]], 4)
        for vector, qubits in zip(vectors[shift + 2], (pair[1:], pair), strict=True):
            wrong = until.copy()
            wrong.z(qubits)
            expected = Statevector(wrong.compose(until.inverse())).probabilities()[1:]
            assert sorted(abs(vector) ** 2) == pytest.approx(sorted(expected), abs=1e-9)


@pytest.mark.parametrize(("method", "gate"), [("walk", "rzz"), ("visit-all", "cz"), ("uniform", "cz")])
def test_a_longer_word_only_adds_periods(method, gate):
    plan = plan_for(STAR, gate, method, (12, 16, 20))
    for q in plan.qubits:
        short, middle, long = ([op for op in c.ops if q in op[1] and op[0] != "rz"] for c in plan.circuits)
        added = len(middle) - len(short)
        start = len(short) // 2
        assert middle == short[:start] + middle[start : start + added] + short[start:]
        assert long == short[:start] + 2 * middle[start : start + added] + short[start:]


def test_every_copy_has_its_frames():
    edges = line(7)
    plan = make_plan(qhw.ModP(lengths=(22,)), device(edges), replace(SEEDED, copies=2))
    for copy in plan.points[0].copies:
        own = tuple(op for op in plan.circuits[0].ops if op[1][0] in copy.qubits)
        assert acceptance(NativeCircuit(own, copy.qubits), planted(edges)) > 0.99


def test_a_zz_is_set_against_itself_with_the_right_sign():
    """After a CNOT the target's Z is the ZZ of before, and the two have opposite signs in |11><11|."""
    rates = Rates(device(line(2), "cx", zz=20e3))
    rates.detuning = 1e-12
    wait = [("delay", (q,), 1000) for q in (0, 1)]
    prepare = [("sx", (q,), 0.0) for q in (0, 1)]
    ops = schedule([*prepare, *wait, ("cx", (0, 1), 0.0), *wait, *prepare], (0, 1), rates).circuit.ops
    # |11> gathers the phase before the gate and |10> after it, which is a turn of the control alone.
    terms = [term for term in Exposure(ops, rates).terms if term.source.kind == "zz" and abs(term.ticks) > 100]
    assert [{piece.first.wire for piece in term.pieces} for term in terms] == [{0}]


def test_frames_end_unflipped_wherever_the_word_stops():
    placer = Placer(device(STAR), SEEDED)
    cover, walk = qhw.Cover((0,), tuple(STAR)), Walk(placer, 11, (1, 2, 4, 4))
    orient = alternate(cover.steps())
    frames = walk.study(cover, orient, 22).frames
    assert frames.echoes.patterns
    for length in range(1, 10):
        timed = walk.build(Word((1,), length), cover, orient, pause=True)
        assert play_echoes(timed.circuit.ops, frames.echoes, placer.rates)[1]


def test_a_large_error_is_echoed_even_where_the_word_would_average_it_away():
    """On this Eagle a control gathers two radians of ZZ in one wait, which cancel over the word to first order only."""
    plan = make_plan(qhw.ModP(p=17, qubits=5, lengths=(17,)), qhw.load_snapshot("fake_brussels"), SEEDED)
    assert coherent_success(plan.circuits[0], 0, Rates(plan.calibration)) > 0.9
