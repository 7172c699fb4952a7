"""The range to expect on hardware."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from statistics import fmean

import pytest

import qhw
from qhw.analysis.hardware import PUBLISHED
from qhw.experiments.outlook import expect_on_hardware
from qhw.simulation.noisy import exact_probability
from tests.commands import cli

PLAN = "plan mod-p -b fake_manila --lengths 0,3,11 --noise basic"


def scaled(predicted, ratio):
    return 1 / 8 + 7 / 8 * ((predicted - 1 / 8) / (7 / 8)) ** ratio


def store_hardware_run(ratio, number, backend="ibmq_manila", noise="basic"):
    """Store a run whose length 11 lost `ratio` times its prediction, to within 0.001."""
    settings = qhw.Settings(shots=100, seed=1, noise=noise)
    run = qhw.run_experiment(qhw.ModP(lengths=(11,)), "fake_manila", settings)
    value = scaled(run.plan.points[0].predicted, ratio)
    m = replace(run.result.measurements[0], mitigated_exact=value, low=value - 0.001, high=value + 0.001)
    plan = replace(run.plan, simulated=False, backend=backend)
    run = replace(run, id=f"20260101-{number:08}", plan=plan, result=replace(run.result, measurements=(m,)))
    qhw.Store().add(run)
    return run


def test_a_plan_scales_its_loss_by_the_published_ratios_and_stores_nothing(tmp_path):
    plan = cli(PLAN, "--json").json
    found, predicted, ratios = plan["hardware_range"], plan["points"][2]["predicted"], PUBLISHED["basic"]
    assert (found["low"], found["high"]) == pytest.approx([scaled(predicted, r) for r in (ratios.high, ratios.low)])
    assert found["source"] == "published"
    assert found["sentence"] in cli(PLAN).text
    assert not (tmp_path / "qhw-home").exists()


def test_the_stress_ratios_scale_the_loss_that_the_stress_model_has_on_average():
    plan = qhw.plan_experiment(qhw.ModP(lengths=(22,)), "fake_fez", qhw.Settings(noise="stress", echo="off"))
    found, ratios = expect_on_hardware(plan), PUBLISHED["stress"]
    arguments = (plan.circuits[0], plan.calibration, "000")
    mean = fmean(exact_probability(*arguments, noise="stress", draw=draw) for draw in range(12))
    assert found.predicted == pytest.approx(mean, abs=(plan.points[0].predicted - mean) / 2)
    assert (found.low, found.high) == pytest.approx([scaled(found.predicted, r) for r in (ratios.high, ratios.low)])
    assert "stress model's mean loss. That is no bound" in found.sentence


def test_own_runs_on_that_device_take_their_place():
    own = [store_hardware_run(3, 1), store_hardware_run(4, 2)]
    store_hardware_run(1, 3, backend="ibm_fez")
    store_hardware_run(1, 4, noise="full")
    found = cli(PLAN, "--json").json["hardware_range"]
    assert (found["source"], set(found["runs"])) == ("own", {run.id for run in own})
    assert (found["ratio_low"], found["ratio_high"]) == pytest.approx((3, 4), abs=0.05)
    assert "your own 2 hardware runs" in found["sentence"]
    simulated = cli(PLAN.replace("plan", "run"), "--shots", 100, "--json").json
    assert found["sentence"] in simulated["summary"]["verdict"]
    assert found["sentence"] in qhw.render_report([qhw.Store().load(simulated["id"])])
    assert cli("jobs show", own[0].id, "--json").json["hardware_range"] is None


@pytest.mark.parametrize(
    "damage", ["UPDATE documents SET body = x'00'", "DROP TABLE runs", "PRAGMA user_version = 9", b"", b"x"]
)
def test_a_plan_needs_no_sound_store(damage):
    store_hardware_run(3, 1)
    path = qhw.Store().path
    if isinstance(damage, bytes):
        path.write_bytes(damage * 1000)
    else:
        with closing(sqlite3.connect(path)) as db, db:
            db.execute(damage)
    before = path.read_bytes()
    assert cli(PLAN, "--json").json["hardware_range"]["source"] == "published"
    assert path.read_bytes() == before
