"""Mitigation of jobs whose shots leave something to the next, or whose qubits are not read independently."""

import numpy as np
import pytest

import qhw
from qhw.analysis import readout
from qhw.experiments.readouts import warn_of_readout
from qhw.planning.precision import expected_half_width
from tests.analysis.round_robin import beside, line_plan, measure, run_job, together, uniform, unlike_strings
from tests.analysis.shots import covers
from tests.store.test_versions import FORMAT_2


@pytest.fixture
def rng(monkeypatch):
    monkeypatch.setattr(readout, "MTHREE_BITS", 0)  # Intervals do not depend on it, and it takes most of the time.
    return np.random.default_rng(23)


@pytest.mark.parametrize(
    ("width", "truth", "carry", "published", "in_turn"),
    [
        (3, 0.9, 0.0035, True, True),
        (3, 0.9, 0.02, False, True),
        (50, 0.5, 0.0035, False, True),
        (50, 0.5, 0.0035, True, False),
        (100, 0.26, 0.0035, True, True),
    ],
)
def test_intervals_cover_in_every_place_and_are_as_wide_as_promised(rng, width, truth, carry, published, in_turn):
    seeds, errors = 80 if width == 3 else 25, carry * rng.uniform(0.2, 1.8, width)
    plan = line_plan(unlike_strings(rng, width), 2048, init_error=errors if published else None, predicted=truth)
    jobs = [measure(plan, run_job(rng, plan, truth, errors, in_turn=in_turn)) for _ in range(seeds)]
    places = list(zip(*(measured for measured, _ in jobs), strict=True))
    assert covers([m for place in places for m in place], truth) >= 0.88  # A job's points share their calibration.
    assert not any(used.dependent or used.blind for _, used in jobs)
    for point, place in zip(plan.points, places, strict=True):
        error = np.mean([m.standard_error for m in place])
        assert abs(np.mean([m.mitigated_exact for m in place]) - truth) < 3 * error / seeds**0.5
        if published:
            assert expected_half_width(plan, point) == pytest.approx(1.96 * error, rel=0.2)


def test_all_zeros_and_all_ones_miss_what_those_shots_leave(rng):
    plan = uniform(line_plan(["0" * 100] * 2, 4096))
    first, second = measure(plan, run_job(rng, plan, 0.26, 0.0035))[0]
    assert first.high < min(0.26, second.mitigated)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (together(1, 2), "qubits 1 and 2 were misread together"),
        (together(1, 3), "qubits 1 and 3 were misread together"),
        *((beside(a, b), f"the error of qubit {a} moves") for a, b in [(0, 1), (1, 0), (2, 1), (2, 3), (3, 4), (4, 3)]),
    ],
)
def test_an_error_that_depends_on_another_qubit_is_named_and_covered(rng, fault, words):
    plan, measured = line_plan(["00000", "11111", "00110", "01011", "10101"], 4096), []
    for _ in range(8):
        own, used = measure(plan, run_job(rng, plan, 0.9, 0.0035, fault))
        (warning,) = warn_of_readout([used], plan.calibration)
        assert words in warning
        measured += own
    assert covers(measured, 0.9) >= 0.9
    assert max(m.high - m.low for m in measured) < 0.2


@pytest.mark.parametrize("shots", [50, 150, 1000])
def test_healthy_qubits_raise_no_alarm_with_few_shots(rng, shots):
    plan = line_plan(["0" * 8], shots, up=0.001, down=0.008)
    assert not any(measure(plan, run_job(rng, plan, 0.9, 0.0035))[1].dependent for _ in range(100))


@pytest.mark.parametrize("shots", [100, 1024, 50_000])
def test_a_qubit_that_reads_at_random_is_flagged_at_any_shots(rng, shots):
    def coin(rng, state):
        return rng.random(state.shape) < [0, 0.5, 0.15]

    plan = line_plan(["000"], shots)
    for _ in range(3 if shots > 1024 else 40):
        (m,), used = measure(plan, run_job(rng, plan, 1.0, fault=coin))
        assert (used.blind, m.low, m.high) == ([1], 0, 1)
    assert "--avoid 1." in warn_of_readout([used], plan.calibration)[0]


def test_stored_counts_with_two_calibration_circuits_give_their_stored_results():
    store = qhw.Store()
    store.path.write_bytes((FORMAT_2 / "runs.sqlite").read_bytes())
    runs = [run for listing in store.runs() if (run := store.load(listing.id)).result]
    assert len(runs) == 4
    for run in runs:
        again = qhw.analyse(run.plan, [job.counts for job in run.jobs])
        for new, old in zip(again.measurements, run.result.measurements, strict=True):
            assert (new.mitigated, new.low, new.high) == pytest.approx((old.mitigated, old.low, old.high), abs=1e-6)
