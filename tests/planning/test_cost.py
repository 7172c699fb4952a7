"""The estimate of a job's charge and size."""

import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qhw
from qhw.experiments.survey.experiment import Survey
from qhw.planning import cost
from qhw.planning.cost import Part, estimate_charge, instructions, split_points, time_limit, upload_bytes
from qhw.planning.plan import with_shots
from tests.ibm.steps import SHORT
from tests.loopback import programs

# The seconds that a job's shots take by qhw's timing, and IBM's charge. Jobs of September and October 2026, from the
# public repositories PrometheusDynamicsCanada/IBM-Heron-Extended-Validation-1023-Circuits, arvizu-god/dgssp and
# SSIT-Q/gradvar-phoenix.
REAL_JOBS = [
    *((3.3, 6), (13.2, 16), (19.7, 23), (25.9, 29), (19.6, 22)),
    *((19.7, 22), (4, 7), (66.2, 75), (0.02, 3), (0.6, 4)),
]


@pytest.mark.parametrize(("shot_seconds", "charged"), REAL_JOBS)
def test_the_estimate_covers_a_real_charge_closely(shot_seconds, charged):
    assert charged <= estimate_charge(shot_seconds) <= charged + 3


@given(st.lists(st.integers(4, 9_000), min_size=1, max_size=20), st.floats(0, 500))
def test_each_jobs_limit_covers_its_estimate_and_all_keep_the_cap(estimates, spare):
    parts, cap = [Part((), (), float(seconds)) for seconds in estimates], sum(estimates) + spare
    limits = [time_limit(part, parts, cap) for part in parts]
    assert sum(limits) <= cap
    assert all(limit >= estimate for limit, estimate in zip(limits, estimates, strict=True))


def test_an_estimate_stored_without_a_margin_gets_one():
    assert Part((), (), 27.9).least_limit == estimate_charge(25.9)


def test_copies_and_a_survey_are_cheap():
    one, eight = (qhw.plan_experiment(qhw.ModP(), "fake_boston", qhw.Settings(copies=n, noise="basic")) for n in (1, 8))
    assert eight.qpu_seconds <= one.qpu_seconds / 4
    assert qhw.plan_experiment(Survey(), "fake_boston", qhw.Settings(noise="basic")).qpu_seconds <= 15


@pytest.mark.parametrize("twirl", [False, True])
def test_the_size_of_a_job_is_estimated_from_above(service, twirl):
    service.add_device("ibm_fez", "hanoi")
    experiment = qhw.QFT(qubits=8, inputs=1, methods=("parity", "qiskit"))
    plan = qhw.run_experiment(experiment, "ibm_fez", qhw.Settings(twirl=twirl, noise="basic"), wait=False).plan
    sent, estimated = len(json.dumps(service.jobs[0].params)), sum(upload_bytes(p, plan.settings) for p in plan.points)
    assert sent <= estimated <= sent * (2 if twirl else 4)


def test_a_large_twirled_run_is_split_by_size():
    plan = qhw.plan_experiment(qhw.QFT(qubits=12, inputs=1), "fake_fez", qhw.Settings(twirl=True, shots=1024))
    parts = split_points(plan.points * 1000, 1, plan.calibration, plan.settings)
    # The client sends about 400 kB for each.
    assert max(len(part.points) for part in parts) * 400_000 < 300e6
    assert len(parts) == 4
    assert [i for part in parts for i in part.points] == list(range(1000))


def test_points_of_very_different_sizes_are_packed_with_their_methods_together():
    plan = qhw.plan_experiment(SHORT, "fake_manila", qhw.Settings(twirl=True))
    light, heavy = plan.points[0], replace(plan.points[0], depth=15_000)
    parts = split_points([light] * 40 + [heavy] * 4, 2, plan.calibration, plan.settings)
    assert [len(part.points) for part in parts] == [42, 2]


def test_no_job_has_more_than_300_circuits():
    plan = qhw.plan_experiment(SHORT, "fake_manila", qhw.Settings(shots=100, noise="basic"))
    parts = split_points(plan.points * 2496, 2, plan.calibration, plan.settings)
    assert [i for part in parts for i in part.points] == list(range(4992))
    assert len(parts) == 17
    assert all(len(part.points) + len(part.prepared) <= 300 and len(part.points) % 2 == 0 for part in parts)


def test_deep_circuits_are_split_by_the_instructions_of_a_qubit():
    plan = qhw.plan_experiment(qhw.ModP(lengths=(22,), methods=("walk", "qiskit")), "fake_manila")
    for point, circuit in zip(plan.points, plan.to_qiskit(), strict=True):
        assert programs.instructions(circuit) <= instructions(point) <= 6 * programs.instructions(circuit)
    deep = replace(plan.points[0], depth=300_000)
    assert [len(part.points) for part in split_points([deep] * 4, 1, plan.calibration, plan.settings)] == [2, 2]


@pytest.mark.parametrize(("experiment", "device"), [(qhw.ModP(), "fake_miami"), (qhw.QFT(), "fake_hanoi")])
def test_the_balanced_calibration_adds_under_a_tenth_to_a_default_run(monkeypatch, experiment, device):
    monkeypatch.setattr(cost, "estimate_charge", lambda seconds: seconds)
    plan = qhw.plan_experiment(experiment, device, qhw.Settings(noise="basic"))
    monkeypatch.setattr(cost, "BALANCED_CIRCUITS", cost.UNIFORM_CIRCUITS)
    assert 1 < plan.qpu_seconds / with_shots(plan, plan.settings.shots).qpu_seconds < 1.1


def test_shots_that_leave_no_room_for_four_patterns_get_two_and_a_warning():
    plan = qhw.plan_experiment(SHORT, "fake_manila", qhw.Settings(shots=2_500_000, noise="basic"))
    assert {part.prepared for part in plan.parts} == {("000", "111")}
    assert "all zeros and all ones" in plan.warnings[0]
    assert with_shots(plan, 2_000_000).warnings == ()
