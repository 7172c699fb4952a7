import math
import random
import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qhw
from qhw.compiler.native import check_native
from qhw.graphs.shapes import line, random_cactus
from qhw.planning.fixed_loss import predict_with_fixed_errors
from qhw.planning.plan import make_plan
from tests.commands import cli
from tests.planning.test_planning import assert_noiseless_theory, device

FRACTIONAL = qhw.Settings(seed=1, fractional=True)


def with_rzz(calibration, errors):
    couplers = (
        replace(c, rzz_error=error, rzz_duration=1e-7) for c, error in zip(calibration.couplers, errors, strict=False)
    )
    return replace(calibration, couplers=tuple(couplers))


@settings(max_examples=25)
@given(st.integers(2, 6), st.sampled_from([4, 11, 12, 37]), st.integers(0, 10**6))
def test_any_angle_is_folded_into_range_and_meets_theory(n, p, seed):
    rng = random.Random(seed)
    calibration = with_rzz(
        device(random_cactus(n, rng), seed=seed), [0.003, *rng.choices([0.003, 0.003, 0.2, 1], k=20)]
    )
    coefficients = tuple(rng.randrange(p) for _ in range(n))
    experiment = qhw.ModP(p=p, coefficients=coefficients, lengths=(1, 2, 5), methods=("walk", "parity", "visit-all"))
    plan = make_plan(experiment, calibration, FRACTIONAL)
    assert_noiseless_theory(plan)
    for name, qubits, angle in (op for circuit in plan.circuits for op in circuit.ops):
        assert name != "rzz" or (0 < angle <= math.pi / 2 and calibration.links[qubits].rzz_error == 0.003)


@pytest.mark.parametrize(("n", "p", "gates"), [(3, 11, 12), (4, 11, 23), (5, 17, 86)])
def test_a_side_is_one_gate(n, p, gates):
    plan = qhw.plan_experiment(qhw.ModP(p=p, qubits=n, lengths=(p,)), "fake_boston", FRACTIONAL)
    assert plan.points[0].two_qubit_gates == gates
    check_native(plan.circuits[0], plan.calibration)


def test_placement_goes_by_the_errors_of_rzz():
    calibration = with_rzz(device(line(7)), [0.009, 0.009, 0.009, 0.0001, 0.0001, 0.009])
    assert sorted(qhw.plan_experiment(qhw.ModP(lengths=(11,)), calibration, FRACTIONAL).qubits) == [3, 4, 5]


def test_equality_and_the_baseline_use_it_too():
    plan = qhw.plan_experiment(qhw.Equality("a", "b", 13, methods=("walk", "qiskit")), "fake_boston", FRACTIONAL)
    assert_noiseless_theory(plan)
    assert all(any(op[0] == "rzz" for op in circuit.ops) for circuit in plan.circuits)


def test_refusals_and_the_hint():
    for name in ("fake_kyiv", "fake_torino", "fake_miami"):
        assert "no working RZZ" in cli(f"plan mod-p -b {name} --fractional", status=2).text
    assert "cannot twirl" in cli("plan mod-p -b fake_boston --fractional --twirl", status=2).text
    assert "With --fractional" in cli("plan mod-p -b fake_boston --lengths 11").text
    assert "--fractional" not in cli("plan mod-p -b fake_torino --lengths 11").text


def test_the_angle_error_is_warned_of_where_the_stress_model_prefers_cz():
    experiment, calibration = qhw.ModP(qubits=4, lengths=(11, 33)), qhw.load_snapshot("fake_boston")
    plain, fused = (make_plan(experiment, calibration, replace(FRACTIONAL, fractional=f)) for f in (False, True))
    gains = [predict_with_fixed_errors(fused, i) - predict_with_fixed_errors(plain, i) for i in (0, 1)]
    assert gains[0] > 0 > gains[1]
    assert fused.points[1].predicted > plain.points[1].predicted
    for text in (*fused.warnings, *plain.notes):
        assert "assumed" in text
        assert 11 < int(re.search(r"(?:length of|longer than) about (\d+)", text)[1]) < 33
    assert len(fused.warnings) == len(plain.notes) == 1
    assert not make_plan(replace(experiment, lengths=(11,)), calibration, FRACTIONAL).warnings
    assert not make_plan(qhw.ModP(p=37, qubits=4, lengths=(37,)), calibration, qhw.Settings()).notes
