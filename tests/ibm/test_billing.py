"""How much: charges, quotas, caps and the dry run."""

import pytest

import qhw
from qhw.ibm.billing import Charge, read_charge
from tests.commands import cli
from tests.ibm.steps import FLAGS, run, scheduled, tick

METRIC = {"value": 0.25, "metric": {"id": "opaque", "value": 15}}


@pytest.mark.parametrize(
    ("usage", "charge"),
    [
        ({"qpu_charge_time_seconds": 15}, Charge(15, None)),
        ({"value": 0.25}, Charge(None, 0.25)),
        ({"value": 0.25, "qpu_charge_time_seconds": 0}, Charge(None, 0.25)),
        ({"value": 0.25, "details": [METRIC]}, Charge(15, 0.25)),
        ({"details": [METRIC, METRIC]}, Charge(None, 0.5)),
        ({"value": 0, "qpu_charge_time_seconds": 0}, Charge(0, 0)),
        ({"value": 0.25, "status": "pending"}, Charge()),
        ({"value": None, "qpu_charge_time_seconds": "soon", "details": 3}, Charge()),
        ({"value": -1, "qpu_charge_time_seconds": float("nan")}, Charge()),
    ],
)
def test_a_charge_is_what_ibm_gave_and_never_a_guess(usage, charge):
    assert read_charge({"usage": {"status": "complete"} | usage}) == charge


def test_with_units_alone_the_budget_counts_the_estimate(small):
    small.measures = {"units"}
    text = scheduled(more="max_qpu_seconds_per_28_days = 7.9")
    tick(text, 1)
    assert "budget has 4 left" in tick(text, 2)[0]["detail"]
    assert [job.cost for job in small.jobs] == [7]
    document = cli("jobs show last --json").json
    assert (document["charged_qpu_seconds"], document["charged_resource_units"]) == (None, pytest.approx(0.05))
    assert "0.05 resource units" in cli("jobs show last").text


def test_a_quota_in_units_is_checked_at_the_rate_of_the_last_jobs(small):
    small.measures, small.units_per_second = {"units", "details"}, 2.0
    small.quota.consumed = 598
    assert "an assumed rate" in run(status=1).text
    small.instances[0].plan, small.quota.consumed = "paygo", 594
    assert run().json["charged_qpu_seconds"] == 3
    assert "8 resource units at the rate of its last jobs" in run(status=1).text
    assert len(small.jobs) == 1


def test_a_cap_is_never_below_the_estimate(small):
    small.seconds_per_job = 4
    for cap in (2.9, 3.99):
        assert "about 4 QPU seconds" in run("--max-qpu-seconds", cap, status=2).text
    assert run("--max-qpu-seconds", 4.9).json["status"] == "done"
    assert [job.cost for job in small.jobs] == [4]


def test_a_dry_run_prices_on_the_mock_and_stores_nothing(small):
    assert "Flex, Premium" in run("--dry-run", status=2).text
    premium = small.add_instance("group", "premium")
    assert "--dry-run" in cli(f"plan {FLAGS} -b ibm_fez --instance group").err
    verdict = run("--dry-run", "--instance", "group").json["dry_run"]
    assert verdict == {"objections": [], "qpu_seconds": 3, "resource_units": pytest.approx(0.05)}
    small.inject("POST", "/jobs$", when="after", call=lambda: small.fail(small.jobs[-1], "Too deep."))
    assert "IBM rejects it. Too deep." in cli(f"plan {FLAGS} -b ibm_fez --instance group --dry-run", status=1).text
    assert [job.backend for job in small.jobs] == ["mock_fez"] * 2
    assert (premium.quota.consumed, qhw.Store().runs()) == (0, [])
