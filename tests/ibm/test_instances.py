"""Who pays."""

from dataclasses import replace

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService

import qhw
from tests.commands import cli
from tests.ibm.steps import FLAGS, SHORT, billed, everything_stored, run, scheduled, tick
from tests.loopback import INSTANCE, TOKEN

FREE, PAID = ("ibm_fez", "loopback"), ("ibm_kingston", "lab")


def test_best_stays_on_the_free_instance_and_names_it_before_sending(small, paid):
    outcome = run(backend="best")
    assert billed(small) == [FREE]
    assert (outcome.json["instance"], outcome.json["instance_plan"]) == ("loopback", "open")
    assert "loopback (open plan)" in " ".join(outcome.err.split())
    first, second = cli(f"devices rank {FLAGS} --json").json
    assert (first["name"], second["instance"]) == ("ibm_fez", "lab")
    assert second["predicted"] > first["predicted"]
    assert "--instance" in second["problem"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda s: s.set_status("ibm_fez", operational=False),
        lambda s: setattr(s.quota, "consumed", 600),
        lambda s: setattr(s.instances[1], "forbidden", True),
        lambda s: setattr(s.instances[1], "plan", "missing-from-the-catalog"),
    ],
)
def test_trouble_on_the_free_instance_never_moves_a_job_to_the_paid_one(small, paid, spoil):
    spoil(small)
    with pytest.raises(qhw.QhwError):
        qhw.run_experiment(SHORT, "best")
    assert not small.jobs


def test_a_listing_that_fails_is_not_taken_for_an_instance_without_the_device(small, paid):
    # Signing in lists three times. Then the free instance is asked for the device, and the client hides the failure.
    small.inject("GET", "/backends$", status=400, skip=3, times=2)
    run(status=1)
    assert not small.jobs


def test_a_named_device_runs_on_the_paid_instance_that_alone_holds_it(small, paid):
    assert "No free instance gives access" in run(backend="ibm_kingston").text
    assert billed(small) == [PAID]


def test_a_schedule_keeps_its_list_free_unless_it_names_one_device_or_an_instance(small, paid):
    both = ["ibm_kingston", "ibm_fez"]
    small.hold = True
    slots = tick(
        scheduled(both, "list")
        + scheduled(["ibm_kingston"], "one")
        + scheduled(both, "chosen", f', instance = "{paid.crn}"')
    )
    assert billed(small) == [FREE, PAID, PAID]
    assert "lab (pay-as-you-go plan)" in slots[1]["detail"]
    assert "crn:" not in everything_stored()


def test_a_chosen_instance_pays_and_is_collected_from_whatever_the_default(small, paid, monkeypatch, tmp_path):
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", INSTANCE)
    text = run("--instance", paid.crn, "--no-wait").text
    assert billed(small) == [("ibm_fez", "lab")]
    small.delete_instance(small.instances[1])
    collected = cli("jobs collect last --json")
    assert (collected.json["status"], collected.json["instance_plan"]) == ("done", "pay-as-you-go")
    page = qhw.render_report([qhw.Store().load("last")])
    assert "--instance lab" in page
    assert "crn:" not in text + collected.text + page + everything_stored()


def test_a_wrong_instance_is_refused_without_its_crn(small, paid):
    assert "Did you mean lab?" in run("--instance", "labb", status=2).text
    assert "crn:" not in cli("devices list --instance", paid.crn + "x", status=2).text
    assert (
        "--instance chooses another instance: lab"
        in cli("devices show ibm_kingston --instance loopback", status=2).text
    )
    small.add_instance("lab")
    assert "Give the CRN" in run("--instance", "lab", status=2).text


def test_an_instance_that_answers_403_hides_only_itself(small, paid):
    paid.forbidden = True
    outcome = cli(f"devices rank {FLAGS} --json")
    assert [row["name"] for row in outcome.json] == ["ibm_fez"]
    assert "lab (pay-as-you-go plan), which refuses access" in outcome.text
    assert "crn:" not in outcome.text


def test_a_live_backend_keeps_its_token_its_instance_and_its_edits(small, paid, monkeypatch):
    small.add_device("ibm_torino", "manila")
    small.instances[1].devices = None
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    own = QiskitRuntimeService(token=TOKEN, url=small.environment()["QISKIT_IBM_URL"])
    backend = own.backend("ibm_torino", instance=paid.crn)
    pair = qhw.plan_experiment(SHORT, backend).placements[0].edges[0]
    for edge in (pair, pair[::-1]):
        backend.target["cx"][edge].error = 0.4
    plan = qhw.plan_experiment(SHORT, backend, qhw.Settings(shots=64))
    assert set(pair) not in map(set, plan.placements[0].edges)
    started = qhw.start_run(plan)
    assert billed(small) == [("ibm_torino", "lab")]
    assert qhw.collect_run(started.id).status == "done"
    assert TOKEN not in everything_stored()


def test_a_run_from_before_instances_had_names_is_collected(small, paid):
    started = qhw.run_experiment(SHORT, "ibm_kingston", qhw.Settings(shots=64), wait=False)
    plan = replace(started.plan, instance=None, instance_plan=None, instance_key=None)
    qhw.Store().save(replace(started, plan=plan, account=None))
    assert qhw.collect_run("last").status == "done"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda s: setattr(s.instances[1], "forbidden", True),
        lambda s: s.inject("GET", "catalog", status=500, times=None),
    ],
)
def test_a_named_device_is_not_paid_for_while_it_may_be_free(small, paid, spoil):
    spoil(small)
    assert "--instance" in run(status=1).text
    tick(scheduled(), status=1)
    assert not small.jobs
    run("--instance", "lab")
    assert billed(small) == [("ibm_fez", "lab")]


def test_a_secret_in_the_wrong_place_is_neither_stored_nor_logged(small, paid):
    for slip in (f"'{paid.crn}'", TOKEN):
        cli(f"run {FLAGS} --backend fake_manila --instance", slip)
    jobs = scheduled([paid.crn]) + scheduled(name="b", options=f', instance = "{TOKEN}"')
    logged = str(tick(jobs + scheduled(name="c", options=f', instance = ["{paid.crn}"]'), status=1))
    assert [secret for secret in ("crn:v1", TOKEN) if secret in everything_stored() + logged] == []
