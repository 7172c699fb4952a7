import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider

import qhw
from qhw.experiments.catalog import read_options
from qhw.graphs.shapes import random_cactus, spider
from qhw.planning.plan import make_plan
from qhw.simulation.noisy import exact_probability

SEEDED = qhw.Settings(seed=1)


def device(edges, gate="cz", seed=0):
    rng = random.Random(seed)
    qubits = [
        qhw.Qubit(2e-4, rng.uniform(3e-5, 3e-4), 2e-4, 32e-9, 0.01, 0.02, 1e-6) for _ in range(max(map(max, edges)) + 1)
    ]
    couplers = [qhw.Coupler(*rng.sample(edge, 2), gate, rng.uniform(0.002, 0.01), 1e-7) for edge in edges]
    return qhw.Calibration("made-up", None, tuple(qubits), tuple(couplers))


def compact(circuit):
    """Return the gates of a submitted circuit on its used qubits, and the qubit of each classical bit."""
    used = list(dict.fromkeys(q for item in circuit if item.name not in ("barrier", "delay") for q in item.qubits))
    small, measured = QuantumCircuit(len(used)), {}
    for item in circuit:
        if item.name == "measure":
            measured[circuit.find_bit(item.clbits[0]).index] = used.index(item.qubits[0])
        elif item.name not in ("barrier", "delay"):
            small.append(item.operation, [used.index(q) for q in item.qubits])
    return small, [measured[bit] for bit in sorted(measured)]


def assert_noiseless_theory(plan, tolerance=1e-9):
    for point, circuit in zip(plan.points, plan.to_qiskit(), strict=True):
        small, measured = compact(circuit)
        chance = Statevector(small).probabilities(measured)[int(point.accept, 2)]
        assert chance == pytest.approx(point.theory, abs=tolerance), point
        assert point.two_qubit_gates == small.num_nonlocal_gates()
        assert point.depth == small.depth(lambda item: len(item.qubits) == 2)


@settings(max_examples=30)
@given(
    st.integers(1, 8),
    st.sampled_from(["cz", "ecr", "cx"]),
    st.sampled_from([2, 4, 7, 11, 12, 37]),
    st.integers(0, 10**6),
)
def test_lowered_hashing_meets_theorem_1_and_theory_on_any_cactus(n, gate, p, seed):
    rng = random.Random(seed)
    coefficients = tuple(rng.randrange(p) for _ in range(n))
    experiment = qhw.ModP(
        p=p, coefficients=coefficients, lengths=(0, 1, 2, 5), methods=("walk", "parity", "product", "visit-all")
    )
    plan = make_plan(experiment, device(random_cactus(max(2, n), rng), gate, seed), SEEDED)
    assert_noiseless_theory(plan)
    walk = plan.placements[0].walk
    k, distinct = len(walk), len(set(walk))
    for point in plan.points:
        expected = {
            "walk": (3 * k + 2 * (n - distinct) - 5) * point.value + 2 if point.value and n > 1 else 0,
            "parity": 2 * (3 * (k - 1) + 2 * (n - distinct) - (n - 1)),
            "product": 0,
        }
        assert point.two_qubit_gates == expected.get(point.method, point.two_qubit_gates)


@settings(max_examples=30)
@given(st.integers(1, 8), st.sampled_from(["cz", "ecr", "cx"]), st.booleans(), st.integers(0, 10**6))
def test_the_lowered_qft_reads_its_input_on_any_cactus(n, gate, inverse, seed):
    calibration = device(random_cactus(max(2, n), random.Random(seed)), gate, seed)
    plan = qhw.plan_experiment(
        qhw.QFT(qubits=n, inputs=3, inverse=inverse, methods=("parity", "walk")), calibration, qhw.Settings(seed=seed)
    )
    assert_noiseless_theory(plan)
    parity, walk = plan.points[:2]
    assert walk.two_qubit_gates - parity.two_qubit_gates == n * (n - 1) // 2
    assert qhw.decode_parities(parity.accept) == int(walk.accept, 2) == walk.value


def test_walks_with_revisits_are_lowered_correctly():
    calibration = device(spider(3, 3), "ecr")
    plan = qhw.plan_experiment(
        qhw.ModP(qubits=10, lengths=(1, 2, 11), methods=("walk", "parity", "visit-all")), calibration, SEEDED
    )
    assert len(set(plan.placements[0].walk)) < len(plan.placements[0].walk)
    assert_noiseless_theory(plan)
    assert_noiseless_theory(
        qhw.plan_experiment(qhw.QFT(qubits=10, inputs=2, methods=("parity", "walk")), calibration, SEEDED)
    )


@pytest.mark.parametrize("backend", [fake_provider.FakeKyiv, fake_provider.FakeMiami])
@pytest.mark.parametrize(
    "experiment",
    [
        qhw.ModP(qubits=5, lengths=(0, 2, 3, 11), methods=qhw.ModP.known_methods),
        qhw.ModP(qubits=1, lengths=(1, 11), methods=qhw.ModP.known_methods),
        qhw.Equality("left", "right", 13, methods=qhw.ModP.known_methods),
        qhw.QFT(qubits=(1, 2, 5), inputs=3, methods=qhw.QFT.known_methods),
        qhw.QFT(qubits=(3, 7), inputs=2, inverse=True, methods=("qiskit",)),
    ],
)
def test_every_method_is_native_and_meets_its_theory(backend, experiment):
    backend = backend()
    calibration = qhw.load_snapshot(backend.name)
    avoid = make_plan(replace(experiment, methods=experiment.methods[:1]), calibration, SEEDED).qubits
    plan = make_plan(experiment, calibration, replace(SEEDED, avoid=avoid))
    assert_noiseless_theory(plan)
    assert [point.method for point in plan.points[: len(experiment.methods)]] == list(experiment.methods)
    for circuit in plan.to_qiskit():
        for item in circuit:
            qubits = tuple(circuit.find_bit(q).index for q in item.qubits)
            assert set(qubits) <= set(plan.qubits) - set(avoid)
            assert item.name == "barrier" or backend.target.instruction_supported(item.name, qubits)
            assert item.name != "delay" or item.params[0] % backend.target.granularity == 0
            assert len(qubits) != 2 or item.name == "barrier" or backend.target[item.name][qubits].error < 1


@pytest.mark.parametrize("method", qhw.QFT.known_methods)
def test_the_transform_is_the_same_for_every_input_and_is_the_dft(method):
    plan = qhw.plan_experiment(qhw.QFT(qubits=3, methods=(method,)), "fake_fez", SEEDED)
    assert [point.value for point in plan.points] == list(range(8))
    transforms, phases = set(), []
    for circuit in plan.circuits:
        fences = {op[1][0]: i for i, op in enumerate(circuit.ops) if op[0] == "barrier" and len(op[1]) == 1}
        transforms.add(tuple(op for i, op in enumerate(circuit.ops) if i > fences.get(op[1][0], -1)))
        phases.append(sorted((circuit.ops[i - 1][2] - math.pi / 2 + 1e-9) % (2 * math.pi) for i in fences.values()))
    assert len(transforms) == 1
    assert np.allclose(phases, [sorted(2 * math.pi * (-k * 2**bit % 8) / 8 for bit in range(3)) for k in range(8)])


@pytest.mark.parametrize("method", ["parity", "product"])
def test_a_member_gets_the_same_pulses_as_any_other_word(method):
    plan = qhw.plan_experiment(qhw.ModP(qubits=5, methods=(method,)), "fake_kyiv", SEEDED)
    (pulses,) = {tuple(op for op in circuit.ops if op[0] != "rz") for circuit in plan.circuits}
    assert sum(op[0] == "sx" for op in pulses) >= 5


@pytest.mark.parametrize(
    ("name", "n", "most"),
    [
        *(("fake_boston", *case) for case in {8: 42, 12: 103, 16: 190, 20: 304, 32: 806}.items()),
        ("fake_miami", 8, 37),
        ("fake_miami", 12, 88),
    ],
)
def test_the_qft_reaches_its_gate_counts(name, n, most):
    (point,) = qhw.plan_experiment(qhw.QFT(qubits=n, inputs=1), name, qhw.Settings(place_by="gates")).points
    assert point.two_qubit_gates <= most
    assert point.depth <= 6 * n


def test_a_qft_on_100_qubits_is_shallow_and_right():
    plan = qhw.plan_experiment(qhw.QFT(qubits=100, inputs=1), "fake_boston", SEEDED)
    small, measured = compact(plan.to_qiskit()[0])
    circuit = QuantumCircuit(100, 100).compose(small)
    circuit.measure(measured, range(100))
    counts = AerSimulator(method="matrix_product_state").run(circuit, shots=5, seed_simulator=1).result().get_counts()
    assert counts == {plan.points[0].accept: 5}
    assert plan.points[0].depth <= 600


def test_a_thinned_sweep_keeps_the_members_and_the_worst_non_member():
    plan = qhw.plan_experiment(qhw.ModP(p=101, methods=("parity",)), "fake_fez")
    assert 40 <= len(plan.points) <= 50
    assert [point.value for point in plan.points if point.member] == [0, 101, 202]
    assert max(point.theory for point in plan.points if not point.member) == pytest.approx(plan.details["error"])


def test_jobs_stay_within_ibms_limits_and_keep_methods_together():
    plan = qhw.plan_experiment(qhw.ModP(methods=("walk", "parity")), "fake_fez", qhw.Settings(shots=1_000_000))
    assert len(plan.parts) == 8
    assert [i for part in plan.parts for i in part.points] == list(range(46))
    assert all(len(plan.job_circuits(part)) <= 10 and len(part.points) % 2 == 0 for part in plan.parts)
    assert plan.qpu_seconds == pytest.approx(1.1 * (46 + 32) * 1e6 * 255e-6, rel=0.02)
    slow = qhw.plan_experiment(qhw.ModP(), "fake_miami", qhw.Settings(shots=300_000))
    assert len(slow.parts) > 1
    assert max(part.qpu_seconds for part in slow.parts) <= 3 * 3600


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("modp", {}, "Did you mean mod-p"),
        ("mod-p", {"shot": 5}, "Did you mean shots"),
        ("mod-p", {"p": "eleven"}, "whole number"),
        ("mod-p", {"p": True}, "whole number"),
        ("mod-p", {"lengths": "5..2"}, "backwards"),
        ("mod-p", {"lengths": "0..1000000000"}, "at most 5,000"),
        ("mod-p", {"lengths": ""}, "at least one"),
        ("mod-p", {"method": "wlak"}, "Did you mean walk"),
        ("mod-p", {"qubits": 3, "epsilon": 0.1}, "epsilon"),
        ("qft", {"dd": "yes"}, "true or false"),
        ("qft", {"method": "product"}, "parity, walk, qiskit"),
        ("equality", {"left": "a"}, "needs the option right"),
    ],
)
def test_wrong_options_are_named(name, options, message):
    with pytest.raises(qhw.InputError, match=message):
        read_options(name, options)


def test_each_cactus_is_judged_in_its_best_direction():
    """In the directions of Osaka's own ECR gates, qubits 90, 94 and 95 look best."""

    def simulated_loss(avoid):
        plan = qhw.plan_experiment(qhw.ModP(lengths=(11,)), "fake_osaka", qhw.Settings(avoid=avoid))
        return -math.log(exact_probability(plan.circuits[0], plan.calibration, "000", noise="full"))

    assert simulated_loss(()) < 0.85 * simulated_loss([q for q in range(127) if q not in (90, 94, 95)])
