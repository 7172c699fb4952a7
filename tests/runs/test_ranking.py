"""Ranking weighs the cost, and the quota that is left."""

from dataclasses import replace

import qhw
from tests.commands import cli
from tests.ibm.steps import billed, run, scheduled, tick

WORD = qhw.ModP(lengths=(11,))


def device(name, *, pause, error):
    base = qhw.load_snapshot("fake_manila")
    couplers = tuple(replace(coupler, error=coupler.error * error) for coupler in base.couplers)
    return qhw.Device(name, replace(base, name=name, rep_delay=pause, couplers=couplers))


def test_a_small_gain_is_not_worth_many_times_the_cost_and_a_large_one_is():
    cheap = device("cheap", pause=250e-6, error=1)
    first, second = qhw.rank_devices(WORD, [device("slow", pause=4e-3, error=0.97), cheap])
    assert (first.device.name, first.passed_over) == ("cheap", None)
    assert second.predicted > first.predicted
    assert f"takes {second.plan.qpu_seconds:.0f} QPU seconds against {first.plan.qpu_seconds:.0f}" in second.passed_over

    better = device("slow", pause=4e-3, error=0.3)
    assert qhw.rank_devices(WORD, [cheap, better])[0].device.name == "slow"
    first, second = qhw.rank_devices(WORD, [cheap, better], qhw.Settings(max_qpu_seconds=20))
    assert first.device.name == "cheap" and "the cap is 20" in second.passed_over


def test_a_device_that_cannot_reach_the_precision_does_not_end_the_ranking():
    good = device("good", pause=250e-6, error=1)
    qubits = tuple(replace(qubit, prob_meas0_prep1=0.4, prob_meas1_prep0=0.2) for qubit in good.calibration.qubits)
    blurred = qhw.Device("blurred", replace(good.calibration, qubits=qubits))
    first, second = qhw.rank_devices(WORD, [blurred, good], qhw.Settings(precision=0.002))
    assert first.device is good and "out of reach" in second.problem


def test_berlin_is_passed_over_for_boston():
    ranked = cli("devices rank mod-p -b fake_berlin -b fake_boston --json").json
    assert [row["name"] for row in ranked] == ["fake_boston", "fake_berlin"]
    assert ranked[1]["estimated_qpu_seconds"] > 10 * ranked[0]["estimated_qpu_seconds"]


def slow_and_better(service):
    service.add_device("ibm_fez", "manila")
    service.add_device("ibm_kingston", "manila")
    service.recalibrate("ibm_kingston", error_factor=0.3)
    service.devices["ibm_kingston"].configuration |= {"default_rep_delay": 20_000, "rep_delay_range": [0, 20_000]}


def test_best_passes_over_a_device_that_the_quota_cannot_pay_for(service, no_pauses):
    slow_and_better(service)
    run(backend="best")
    service.quota.consumed = 590
    said = run(backend="best").text
    assert [name for name, _ in billed(service)] == ["ibm_kingston", "ibm_fez"]
    assert "Passed over: ibm_kingston" in said and "only 10 are left" in said
    service.quota.consumed = 598
    assert "Only 2 QPU seconds are left, too few for ibm_kingston, ibm_fez" in cli("devices rank mod-p").text


def test_a_schedule_passes_over_a_device_that_its_budget_cannot_pay_for(service, no_pauses):
    slow_and_better(service)
    tick(scheduled(["ibm_kingston", "ibm_fez"], more="max_qpu_seconds_per_28_days = 12"))
    assert [name for name, _ in billed(service)] == ["ibm_fez"]
    assert "Passed over: ibm_kingston" in cli("jobs show last").text
