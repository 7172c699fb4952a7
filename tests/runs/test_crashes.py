"""Real processes, killed at each stage of a hardware run."""

import signal
import subprocess
import sys

import pytest

import qhw
from tests.commands import cli, finish, spawn
from tests.ibm.test_hardware import RUN, assert_complete

pytestmark = pytest.mark.usefixtures("no_pauses")


def kill_at(service, command, method, path, *, sig=signal.SIGKILL, **fault):
    process = spawn(command)

    def strike():
        process.send_signal(sig)
        if sig == signal.SIGKILL:
            process.wait()

    service.inject(method, path, call=strike, **fault)
    return finish(process)


@pytest.mark.parametrize(
    ("method", "path", "fault"),
    [
        ("POST", "/jobs$", {"drop": True}),
        ("POST", "/jobs$", {"when": "after"}),
        ("GET", "/jobs$", {}),
        ("GET", "/jobs/[^/]+$", {}),
        ("GET", "/results$", {"when": "after"}),
        ("GET", "/metrics$", {}),
    ],
)
def test_collect_finishes_a_run_killed_at_any_request(service, method, path, fault):
    assert kill_at(service, RUN, method, path, **fault).status == -signal.SIGKILL
    cli("jobs collect")
    cli("jobs collect")
    assert len(service.jobs) == 1
    assert assert_complete(service).charged_seconds == 3


def test_a_duplicate_is_cancelled_after_a_kill_before_its_cancellation(service):
    service.hold = True
    service.inject("POST", "/jobs$", status=502, when="after")
    kill_at(service, RUN, "POST", "/cancel$", drop=True)
    assert len(service.live_jobs()) == 2
    cli("jobs collect")
    service.finish_all()
    cli("jobs collect")
    assert_complete(service)


def test_two_collectors_send_an_unsent_run_once(service):
    kill_at(service, RUN, "POST", "/jobs$", drop=True)
    assert [finish(p).status for p in [spawn("jobs collect --wait") for _ in range(2)]] == [0, 0]
    assert len(service.jobs) == 1
    assert_complete(service)


def test_an_unsent_run_is_failed_when_its_device_has_gone(service):
    kill_at(service, RUN, "POST", "/jobs$", drop=True)
    service.retire("ibm_fez")
    assert "cannot be sent now" in cli("jobs collect").text
    assert (qhw.Store().load("last").status, service.jobs) == ("failed", [])


def test_ctrl_c_leaves_the_job_running_and_says_how_to_collect_it(service):
    service.hold = True
    outcome = kill_at(service, RUN, "GET", "/jobs$", sig=signal.SIGINT, skip=2)
    assert outcome.status == 1
    assert "QUEUED" in outcome.err
    assert "Traceback" not in outcome.err
    assert len(service.live_jobs()) == 1
    service.finish_all()
    cli(outcome.err.rpartition("qhw ")[2])
    assert_complete(service)


def test_a_killed_simulation_is_finished_with_the_same_shots():
    script = (
        "import os, qhw\n"
        "qhw.run_experiment(qhw.ModP(lengths=(11,)), 'fake_fez', qhw.Settings(seed=3), on_stored=lambda _: os._exit(9))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    (collected,) = cli("jobs collect --json").json
    assert collected["points"] == cli("run mod-p -b fake_fez --lengths 11 --seed 3 --json").json["points"]
