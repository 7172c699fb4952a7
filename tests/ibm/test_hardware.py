"""The hardware path, through the unpatched client against the loopback service."""

import os
import zlib
from pathlib import Path

import pytest

import qhw
from qhw.planning import cost
from tests.commands import cli
from tests.loopback import INSTANCE, TOKEN

pytestmark = pytest.mark.usefixtures("no_pauses")

RUN = "run mod-p --backend ibm_fez --lengths 0,3,11 --shots 500 --json"


def stored():
    return qhw.Store().load("last")


def assert_complete(service):
    """One live job, and the store holds the very counts that the server produced."""
    (job,) = service.live_jobs()
    run = stored()
    assert (run.status, run.plan.simulated, run.jobs[0].ibm_id) == ("done", False, job.id)
    assert list(run.jobs[0].counts) == list(job.counts)
    assert run.result.measurements[2].mitigated > 0.85
    return run


def test_a_run_is_one_job_with_its_own_readout_calibration(service):
    outcome = cli(RUN, "--max-qpu-seconds", 20)
    (job,) = service.jobs
    run = assert_complete(service)
    assert (len(job.circuits), job.shots, job.cost, job.session_id) == (7, 500, 20, None)
    assert run.jobs[0].tag in job.tags
    assert (outcome.json["simulated"], outcome.json["charged_qpu_seconds"]) == (False, 3)
    assert [c.data for c in job.circuits[:3]] == [c.data for c in run.plan.to_qiskit()]
    assert run.jobs[0].calibration == run.plan.calibration
    assert "HARDWARE" in cli("jobs show last").out


def test_the_plan_uses_the_fresh_calibration(service):
    a, b = cli("plan mod-p --backend ibm_fez --json").json["placements"][0]["edges"][0]
    service.break_coupler("ibm_fez", a, b)
    edges = cli("plan mod-p --backend ibm_fez --json").json["placements"][0]["edges"]
    assert {a, b} not in map(set, edges)
    assert not service.jobs
    assert not Path(os.environ["QHW_HOME"]).exists()


def test_a_plan_that_went_stale_is_not_sent(service):
    plan = qhw.plan_experiment(qhw.ModP(), "ibm_fez")
    service.break_coupler("ibm_fez", *plan.placements[0].edges[0])
    with pytest.raises(qhw.QhwError, match="no working gate"):
        qhw.start_run(plan)
    assert not service.jobs


@pytest.mark.parametrize("experiment", ["qft --qubits 4 --inputs 2", "mod-p --qubits 4 --lengths 11"])
def test_every_method_runs_on_a_device_with_directed_gates(service, experiment):
    service.add_device("ibm_kyiv", "kyiv")
    document = cli(f"run {experiment} --method walk,parity,qiskit --backend ibm_kyiv --shots 300 --json").json
    assert not document["simulated"]
    assert len(service.jobs) == 1
    assert min(point["mitigated"] for point in document["points"]) > 0.7


@pytest.mark.parametrize(("flags", "shots"), [("--dd", 500), ("--twirl", 512), ("--dd --twirl", 512)])
def test_decoupling_and_twirling_reach_the_sampler_and_the_record(service, flags, shots):
    document = cli(f"{RUN} {flags}").json
    sent = service.jobs[0].params["quantum_program"]["passthrough_data"]["post_processor"]["options"]
    assert sent["dynamical_decoupling"]["enable"] == document["dd"] == ("dd" in flags)
    assert sent["twirling"]["enable_gates"] == document["twirl"] == ("twirl" in flags)
    assert {point["shots"] for point in document["points"]} == {shots}
    assert_complete(service)


def test_a_large_run_is_split_into_a_batch(service, monkeypatch):
    monkeypatch.setattr(cost, "MAX_EXECUTIONS", 3000)
    document = cli(RUN, "--max-qpu-seconds", 30).json
    assert [len(job.circuits) for job in service.jobs] == [5, 6]
    assert len({job.session_id for job in service.jobs} - {None}) == 1
    assert sum(job.cost for job in service.jobs) <= 30
    assert all("mitigated" in point for point in document["points"])
    assert document["charged_qpu_seconds"] == 6


def test_a_batch_keeps_what_finished_and_sends_what_it_could_not(service, monkeypatch):
    monkeypatch.setattr(cost, "MAX_EXECUTIONS", 3000)
    service.hold = True
    service.inject("POST", "/jobs$", status=400, skip=1)
    assert "qhw jobs collect" in cli(RUN, status=1).err
    cli("jobs collect")
    first, second = service.jobs
    service.finish(first)
    service.fail(second, "The chiller stopped.")
    (document,) = cli("jobs collect --json").json
    assert document["status"] == "failed"
    assert ["raw" in point for point in document["points"]] == [True, False, False]
    assert "Only 1 of 3 points" in cli("jobs show last").text


@pytest.mark.parametrize(
    ("arrange", "flags", "status", "message"),
    [
        (lambda s: None, "--max-qpu-seconds 1", 2, "over --max-qpu-seconds"),
        (lambda s: setattr(s.quota, "consumed", 600), "", 1, "quota is spent"),
        (lambda s: setattr(s.quota, "consumed", 599), "", 1, "has 1 left"),
        (lambda s: s.set_status("ibm_fez", operational=False, message="maintenance"), "", 1, "is down (maintenance)"),
        (lambda s: s.set_status("ibm_fez", operational=False), "", 1, "is down (offline)"),
        (lambda s: setattr(s, "reject_token", True), "", 1, "rejected the account's token"),
        (lambda s: s.stop(), "", 1, "Cannot reach IBM"),
        (lambda s: s.inject("GET", "/backends$", status=503, times=None), "", 1, "server errors"),
        (lambda s: s.retire("ibm_fez"), "", 2, "does not list ibm_fez"),
    ],
)
def test_refusals_send_nothing_and_say_why(service, arrange, flags, status, message):
    arrange(service)
    outcome = cli(f"{RUN} {flags}", status=status)
    assert message in outcome.text
    assert len(outcome.err.splitlines()) <= 2
    assert not service.jobs
    assert cli("jobs list --json").json == []


@pytest.mark.parametrize(
    ("fault", "jobs", "told"),
    [
        ({"status": 502, "when": "before"}, 1, None),
        ({"status": 502, "when": "after"}, 2, "duplicate"),
        ({"status": 502, "when": "after", "times": None}, 6, "duplicate"),
        ({"drop": True, "when": "after"}, 1, "adopted"),
        ({"status": 429, "when": "before", "times": 2}, 1, None),
        ({"status": 401, "when": "before"}, 1, None),
    ],
)
def test_a_faulty_submission_leaves_one_live_job(service, fault, jobs, told):
    service.page_size = 2
    service.inject("POST", "/jobs$", **fault)
    outcome = cli(RUN)
    run = assert_complete(service)
    assert len(service.jobs) == jobs
    assert (told in outcome.text) if told else not run.notes
    assert run.charged_seconds == service.quota.consumed == 3


@pytest.mark.parametrize("fault", [{"status": 503}, {"drop": True}, {"status": 429}, {"status": 400}])
def test_a_submission_that_never_arrives_fails_and_is_not_sent_later(service, fault):
    service.inject("POST", "/jobs$", times=None, **fault)
    document = cli(RUN, status=1).json
    assert document["status"] == "failed"
    assert "IBM lists no such job" in document["reason"]
    service.clear_faults()
    cli("jobs collect")
    assert not service.jobs


def test_a_job_that_the_list_shows_late_is_still_adopted(service):
    service.inject("POST", "/jobs$", drop=True, when="after")
    service.hide_from_list = 100
    cli(RUN, status=1)
    service.hide_from_list = 0
    cli("jobs collect")
    assert_complete(service)


def test_a_duplicate_that_already_ran_is_charged(service):
    service.inject("POST", "/jobs$", status=502, when="after")
    service.inject("GET", "/jobs$", call=service.finish_all)
    assert "already ended" in cli(RUN).text
    assert stored().charged_seconds == 6


def test_an_expired_token_is_renewed_while_waiting(service):
    fault = service.inject("GET", "/jobs/[^/]+$", call=service.expire_tokens)
    cli(RUN)
    assert fault.fired
    assert_complete(service)


def test_an_outage_after_submission_leaves_the_run_to_collect(service):
    service.inject("GET", "/jobs", status=500, times=None)
    assert f"qhw jobs collect {cli(RUN, status=1) and stored().id}" in cli("jobs show last").out
    assert "server errors" in cli("jobs collect", status=1).text
    service.clear_faults()
    cli("jobs collect")
    assert_complete(service)


def test_no_wait_then_an_unknown_status_an_empty_result_and_late_accounting(service):
    service.hold = service.accounting_pending = True
    service.empty_results = 1
    assert cli(RUN, "--no-wait").json["status"] == "pending"
    service.jobs[0].status = "Thawing"
    assert "THAWING" in cli("jobs collect").out
    service.finish_all()
    assert "empty result" in cli("jobs collect").text
    assert stored().status == "pending"
    cli("jobs collect")
    assert assert_complete(service).charged_seconds is None
    service.accounting_pending = False
    cli("jobs collect")
    assert stored().charged_seconds == 3
    requests = len(service.requests)
    assert cli("jobs collect --json").json == []
    assert len(service.requests) == requests


@pytest.mark.parametrize(("end", "status"), [("fail", "failed"), ("cancel", "cancelled")])
def test_ibms_reason_is_kept_and_the_token_is_not(service, end, status):
    service.hold = True
    cli(RUN, "--no-wait")
    getattr(service, end)(service.jobs[0], f"Qubit 7 melted under key {TOKEN}.")
    document = cli("jobs collect last --json").json
    assert document["status"] == status
    assert "Qubit 7 melted under key [token]" in document["reason"]


def test_cancel(service):
    service.hold = True
    cli(RUN, "--no-wait")
    assert cli("jobs cancel last --json").json["status"] == "cancelled"
    assert not service.live_jobs()
    cli(RUN, "--no-wait")
    service.finish_all()
    assert "already ended" in cli("jobs cancel last").text
    assert_complete(service)


@pytest.mark.parametrize(("factor", "words"), [(1.01, "slight"), (3, "enough to matter")])
def test_recalibration_while_queued_keeps_both_calibrations(service, factor, words):
    service.hold = True
    cli(RUN, "--no-wait")
    service.recalibrate("ibm_fez", error_factor=factor)
    service.finish_all()
    assert words in cli("jobs collect").text
    run = assert_complete(service)
    edge = run.plan.placements[0].edges[0]
    assert run.jobs[0].calibration.links[edge].error == pytest.approx(factor * run.plan.calibration.links[edge].error)


def test_a_run_outlives_its_device_and_replays_with_no_service(service):
    service.hold, service.two_qubit_error = True, 0.012
    cli(RUN.replace("500", "8000"), "--no-wait")
    service.finish_all()
    service.retire("ibm_fez")
    assert "no longer gives the calibration" in cli("jobs collect").text
    original = stored()
    service.stop()
    requests = len(service.requests)
    replay = cli("replay last --json").json
    assert (replay["simulated"], replay["original_simulated"], replay["replay_of"]) == (True, False, original.id)
    assert stored().plan.circuits == original.plan.circuits
    # The server's gates are about four times as bad as its calibration says.
    assert 0.15 < replay["explained_loss"] < 0.5
    assert len(service.requests) == requests
    assert sorted(series["simulated"] for series in cli("history --json").json["series"]) == [False, True]


def test_a_pending_run_is_collected_on_another_machine(service, tmp_path, monkeypatch):
    service.hold = True
    cli(RUN, "--no-wait")
    cli("jobs export last", tmp_path / "run.json")
    monkeypatch.setenv("QHW_HOME", str(tmp_path / "other"))
    cli("jobs import", tmp_path / "run.json")
    service.finish_all()
    cli("jobs collect")
    assert_complete(service)


def test_credentials_reach_no_file_or_output(service, tmp_path):
    text = cli(RUN).text + cli("jobs export last", tmp_path / "run.json").text + cli("devices list").text
    with qhw.Store()._connect() as db:
        text += "".join(zlib.decompress(body).decode() for (body,) in db.execute("SELECT body FROM documents"))
    text += "".join(path.read_bytes().decode("latin-1") for path in tmp_path.rglob("*") if path.is_file())
    assert "ibm_fez" in text
    assert TOKEN not in text
    assert INSTANCE not in text


def test_the_backend_table_with_an_account(service):
    service.recalibrate("ibm_fez", error_factor=2)
    live, offline = (cli(f"plan mod-p --backend ibm_fez --json {flag}").json for flag in ("", "--offline"))
    assert (live["simulated"], offline["simulated"]) == (False, True)
    assert live["calibration_date"] == offline["calibration_date"] != qhw.load_snapshot("fake_fez").date
    retired = cli("plan mod-p --backend ibm_kyiv --json")
    assert retired.json["simulated"]
    assert "retired on 2025-04-18" in retired.text
    assert "does not list" in cli("plan mod-p --backend ibm_kyiv --hardware", status=2).text
    assert "Did you mean ibm_fez" in cli("plan mod-p --backend ibm_fex", status=2).text
    assert "use fake_boston" in cli("plan mod-p --backend ibm_boston", status=2).text


def test_ranking_uses_the_account_and_passes_over_a_device_that_is_down(service):
    service.set_status("ibm_kingston", queue=17)
    ranked = cli("devices rank mod-p --json").json
    assert [(row["name"], row["simulated"]) for row in ranked] == [("ibm_kingston", False), ("ibm_fez", False)]
    assert ranked[0]["queue"] == 17
    service.set_status("ibm_kingston", message="maintenance")
    cli(RUN.replace("ibm_fez", "best"))
    assert service.jobs[0].backend == "ibm_fez"
