"""No run stays pending for ever, and no slot or job is lost to one of IBM's limits."""

import time

import pytest

import qhw
from qhw.planning import cost
from tests.commands import cli
from tests.ibm.steps import run, scheduled, tick


def status():
    return qhw.Store().runs()[-1].status


def test_a_deleted_job_ends_its_run_and_frees_its_schedule(small):
    tick(scheduled(), 1)
    small.jobs[0].deleted = True
    assert tick(scheduled(), 2, status=1)[0]["outcome"] == "started"
    first = qhw.Store().load(qhw.Store().runs()[0].id)
    assert (first.status, first.charged_seconds, first.committed_seconds) == ("failed", None, 4)
    assert "was deleted at IBM" in first.reason
    small.jobs[0].deleted = False
    assert qhw.collect_run(first.id).status == "done"


def test_a_deleted_instance_ends_its_runs(small, paid):
    run("--no-wait", backend="ibm_kingston")
    small.delete_instance(paid)
    assert "The instance lab was deleted" in cli("jobs collect").text
    assert status() == "failed"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda s: setattr(s.jobs[0], "deleted", True),
        lambda s: setattr(s.instances[0], "forbidden", True),
        lambda s: s.delete_instance(s.instances[0]),
        lambda s: s.finish_all() or setattr(s.jobs[0], "result", "{}"),
    ],
)
def test_cancel_ends_a_run_whatever_became_of_its_job(small, spoil):
    run("--no-wait")
    spoil(small)
    cli("jobs cancel last")
    assert status() in ("cancelled", "failed")


def test_a_run_given_up_in_an_outage_is_cancelled_at_ibm_later(small):
    small.hold = True
    run("--no-wait")
    small.stop()
    assert "--force" in cli("jobs cancel last", status=1).text
    assert "may still run" in cli("jobs cancel last --force").text
    small.resume()
    cli("jobs collect")
    assert (status(), small.live_jobs()) == ("cancelled", [])


def test_cancel_ends_a_run_whose_record_is_damaged(small):
    run("--no-wait")
    with qhw.Store()._connect() as db:
        db.execute("UPDATE documents SET body = x'00'")
    assert "no longer pending" in cli("jobs cancel last", status=1).text
    assert status() == "failed"


@pytest.fixture
def clock(small, monkeypatch):
    """The service's time, which passes only while the client sleeps."""
    slept = []
    monkeypatch.setattr(time, "sleep", slept.append)
    small.clock = lambda: sum(slept)
    return slept


def test_a_tick_waits_out_the_limit_on_submissions(small, clock):
    small.submissions_per_minute, small.submitted = 5, [0.0] * 4
    slots = tick(scheduled(name="fifth") + scheduled(name="sixth"))
    assert [slot["outcome"] for slot in slots] == ["started"] * 2
    assert len(small.jobs) == 2
    assert sum(clock) >= 60


def test_a_slot_that_the_limit_keeps_out_is_sent_by_the_next_tick(small):
    small.inject("POST", "/jobs$", status=429, times=None)
    assert "the next tick sends it" in tick(scheduled())[0]["detail"]
    small.clear_faults()
    assert tick(scheduled())[0]["outcome"] == "not due"
    assert len(small.jobs) == 1


@pytest.mark.parametrize(("granted", "batched"), [(None, True), (600, False)])
def test_jobs_outlast_a_long_queue_on_the_open_plan(small, clock, monkeypatch, granted, batched):
    monkeypatch.setattr(cost, "MAX_EXECUTIONS", 3 * 256)
    small.longest_batch = granted
    run("--no-wait")
    small.finish(small.jobs[0])
    clock.append(2 * 24 * 3600)
    assert qhw.collect_run("last").status == "done"
    assert [job.session_id is not None for job in small.jobs] == [batched] * 2


def test_a_duplicate_that_the_list_shows_late_is_still_counted(small):
    small.inject("POST", "/jobs$", status=502, when="after")
    small.hide_from_list = 2
    run()
    small.finish_all()
    cli("jobs collect")
    stored = qhw.Store().load("last")
    assert len(stored.jobs[0].duplicates) == 1
    assert stored.charged_seconds == small.quota.consumed
    assert not stored.unsettled


def test_a_job_that_ran_despite_being_given_up_is_fetched_until_it_can_be_read(small):
    small.hold = True
    run("--no-wait")
    small.stop()
    cli("jobs cancel last --force")
    small.resume()
    small.finish_all()
    small.inject("GET", "results", status=400, times=1)
    cli("jobs collect")
    cli("jobs collect")
    assert qhw.Store().load("last").status == "done"
