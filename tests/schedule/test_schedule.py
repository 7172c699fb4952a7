import json
import math
import signal
from datetime import UTC, datetime, timedelta
from itertools import islice

import pytest

import qhw
from qhw.schedule.slots import Timetable
from tests.commands import ROOT, cli, finish, spawn
from tests.runs.test_crashes import kill_at

pytestmark = pytest.mark.usefixtures("no_pauses")

OPTIONS = '{ lengths = "3,11", shots = 200 }'


def job(name="night", backends=("fake_manila",), options=OPTIONS, **more):
    keys = {"name": name, "cron": "0 3 * * *", "backends": backends, "experiment": "mod-p", **more}
    return (
        "[[job]]\n"
        + "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items())
        + f"options = {options}\n"
    )


@pytest.fixture
def schedule(tmp_path):
    def write(*jobs):
        (tmp_path / "jobs.toml").write_text("\n".join(jobs))
        return tmp_path / "jobs.toml"

    return write


def tick(path, day, hour=4, status=0):
    now = datetime(2027, 1, 1, hour, tzinfo=UTC) + timedelta(days=day - 1)
    return cli("schedule tick --json", path, "--now", now.isoformat(), status=status).json["jobs"]


def outcomes(path, day, **options):
    return [slot["outcome"] for slot in tick(path, day, **options)]


@pytest.mark.parametrize("day", ["2027-03-28", "2027-10-31"])
@pytest.mark.parametrize(
    ("cron", "per_day"), [("30 2 * * *", 1), ("0 2 * * *", 1), ("0 3 * * *", 1), ("30 */2 * * *", 12)]
)
def test_a_clock_change_neither_doubles_nor_drops_a_slot(day, cron, per_day):
    timetable = Timetable.parse(cron, "Europe/Zurich")
    start = (datetime.fromisoformat(day) - timedelta(days=1)).replace(tzinfo=timetable.zone).astimezone(UTC)
    moments = [start + timedelta(minutes=10 * i) for i in range(6 * 24 * 3 + 6)]
    latest = [timetable.latest(moment) for moment in moments]
    assert latest == sorted(latest)
    assert all(slot <= moment for slot, moment in zip(latest, moments, strict=True))
    slots = sorted(set(latest))[1:]
    assert sum(slot.astimezone(timetable.zone).date().isoformat() == day for slot in slots) == per_day
    assert slots == list(islice(timetable.after(start), len(slots)))


def test_an_hourly_job_follows_real_time():
    slots = list(islice(Timetable.parse("0 * * * *", "Europe/Zurich").after(datetime(2027, 10, 30, 22, tzinfo=UTC)), 6))
    assert [slot.hour for slot in slots] == [23, 0, 1, 2, 3, 4]


def test_a_slot_runs_once_and_missed_slots_collapse(schedule):
    path = schedule(job())
    assert tick(path, 5, hour=2)[0]["slot"] == "2027-01-04T03:00:00+00:00"
    assert outcomes(path, 5, hour=2) == ["not due"]
    assert outcomes(path, 5, hour=3) == ["started"]
    assert outcomes(path, 20) + outcomes(path, 20) + outcomes(path, 12) == ["started", "not due", "not due"]
    assert [run.status for run in qhw.Store().runs(job_name="night")] == ["done"] * 3


def test_overlapping_ticks_start_one_run(schedule):
    path = schedule(job())
    ticks = [spawn("schedule tick --now 2027-01-05T04:00", path) for _ in range(3)]
    assert [finish(process).status for process in ticks] == [0, 0, 0]
    assert len(qhw.Store().runs()) == 1


@pytest.mark.parametrize(
    ("method", "path", "fault"),
    [("GET", "/usage$", {}), ("POST", "/jobs$", {"drop": True}), ("POST", "/jobs$", {"when": "after"})],
)
def test_a_killed_tick_still_runs_its_slot_once(service, schedule, method, path, fault):
    file = schedule(job(backends=["ibm_fez"]))
    assert (
        kill_at(service, f"schedule tick {file} --now 2027-01-05T04:00", method, path, **fault).status
        == -signal.SIGKILL
    )
    tick(file, 5)
    tick(file, 5)
    assert len(service.jobs) == 1
    assert [run.status for run in qhw.Store().runs()] == ["done"]


def test_a_hardware_job_skips_and_records_why(service, schedule):
    path = schedule(job(backends=["ibm_fez", "ibm_kingston"], only_if_recalibrated=True, min_predicted=0.8))
    service.hold = True
    tick(path, 1)
    assert [(j.backend, j.status) for j in service.jobs] == [("ibm_kingston", "Queued")]
    assert "still pending" in tick(path, 2)[0]["detail"]
    service.finish_all()
    assert "not been recalibrated" in tick(path, 3)[0]["detail"]
    for name in service.devices:
        service.set_status(name, operational=False, message="maintenance")
    assert "is down" in tick(path, 4)[0]["detail"]
    service.set_status("ibm_fez", operational=True, message="active")
    service.recalibrate("ibm_fez", error_factor=10)
    assert "below min_predicted" in tick(path, 5)[0]["detail"]
    service.recalibrate("ibm_fez", error_factor=0.1)
    assert outcomes(path, 6) == ["started"]
    assert [j.backend for j in service.jobs] == ["ibm_kingston", "ibm_fez"]
    assert [slot["outcome"] for slot in cli("history --job night --json").json["slots_not_run"]] == ["skipped"] * 4


def test_the_budget_counts_charges_and_estimates_for_28_days(service, schedule):
    path = schedule(job(backends=["ibm_fez"], max_qpu_seconds_per_28_days=8))
    assert outcomes(path, 1) + outcomes(path, 2) == ["started"] * 2
    assert [j.cost for j in service.jobs] == [8, 5]
    service.accounting_pending = True
    assert "28-day budget has 1 left" in tick(path, 3)[0]["detail"]
    service.accounting_pending = False
    assert "28-day budget has 2 left" in tick(path, 28)[0]["detail"]
    assert outcomes(path, 30) == ["started"]


def test_failing_jobs_do_not_stop_the_others_and_never_simulate(schedule):
    path = schedule(
        job("live", ["ibm_fez"]),
        job("retired", ["ibm_kyiv"]),
        job("wrong", options="{ p = 1 }"),
        job("full", ["fake_kyoto"]),
        job("good"),
    )
    assert {slot["job_name"] for slot in tick(path, 1, status=1) if slot["outcome"] == "failed"} == {
        "live",
        "retired",
        "wrong",
        "full",
    }
    assert [run.job_name for run in qhw.Store().runs()] == ["good"]


def test_a_file_with_a_devices_name_does_not_replace_the_device(schedule, tmp_path, monkeypatch):
    cli("devices export fake_manila", tmp_path / "ibm_fez")
    monkeypatch.chdir(tmp_path)
    assert "needs an IBM account" in tick(schedule(job(backends=["ibm_fez"])), 1, status=1)[0]["detail"]
    assert cli("plan qft --qubits 2 --backend ./ibm_fez --json").json["simulated"]


def test_a_slot_is_tried_again_after_an_outage(service, schedule):
    path = schedule(job(backends=["ibm_fez"]))
    service.stop()
    assert outcomes(path, 1, status=1) == ["failed"]
    service.resume()
    assert outcomes(path, 1) == ["started"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (job(time_zone="UTC"), "Did you mean timezone"),
        (job(timezone="Europe/Zurch"), "Did you mean Europe/Zurich"),
        (job(cron="0 3 * *"), "five fields"),
        (job(cron="0 25 * * *"), "Bad hour"),
        (job(cron="0 0 31 2 *"), "not valid"),
        (job(options="{ shotz = 1 }"), "Did you mean shots"),
        (job(min_predicted=50), "min_predicted"),
        (job(backends=["fake_fex"]), "Did you mean fake_fez"),
        (job(backends=["fake_fez", "ibm_fez"]), "names both"),
        (job() + job(), "same name"),
        (job().replace("[[job]]", "[[jobs]]"), "Did you mean job"),
        (job().replace("cron =", "cron"), "line 3"),
        (job().replace('cron = "0 3 * * *"', ""), "cron is missing"),
        ("", "must hold"),
    ],
)
def test_check_names_what_is_wrong(schedule, text, message):
    assert message in cli("schedule check", schedule(text), status=2).text


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: (
            text.replace('= "', "= \u201c")
            .replace('"\n', "\u201d\n")
            .replace('" ', "\u201d ")
            .replace('",', "\u201d,")
            .encode()
        ),
    ],
)
def test_a_file_as_people_save_it_reads_the_same(schedule, save):
    path = schedule(job("Z\u00fcrich"))
    clean = qhw.read_schedule(path)
    path.write_bytes(save(job("Z\u00fcrich")))
    assert qhw.read_schedule(path) == clean


def test_check_warns_of_a_device_that_the_account_does_not_list(service, schedule):
    (forecast,) = cli("schedule check --json", schedule(job(backends=["ibm_fez", "ibm_boston"]))).json["jobs"]
    assert (forecast["backend"], forecast["simulated"]) == ("ibm_fez", False)
    assert "does not list ibm_boston" in forecast["warnings"][0]
    assert "does not list" in cli("schedule check", schedule(job(backends=["ibm_boston"])), status=2).text


def test_check_warns_of_a_cap_that_refuses_an_offline_job(schedule):
    path = schedule(job(options="{ max_qpu_seconds = 1 }"))
    assert "will be refused" in cli("schedule check", path).text
    assert "over --max-qpu-seconds" in tick(path, 1, status=1)[0]["detail"]


def test_the_examples_check_and_the_offline_one_runs():
    nightly, _ = cli("schedule check --json --now 2027-01-05T00:00", ROOT / "jobs/nightly.toml").json["jobs"]
    assert nightly["next_slots"][0] == "2027-01-05T03:00:00+01:00"
    assert nightly["qpu_seconds_per_28_days"] == 28 * math.ceil(3 + 1.1 * (6 + 4) * 1600 * 256e-6) <= 230
    cli("schedule watch --ticks 2 --interval 1", ROOT / "jobs/offline.toml")
    assert {run.backend for run in qhw.Store().runs()} == {"fake_kingston", "example_heron"}


def test_a_name_that_depends_on_a_guessed_encoding_is_pointed_out(schedule):
    path = schedule(job())
    path.write_bytes(job("\u591c\u95f4").encode("gbk"))
    outcome = cli("schedule check --json", path)
    assert "its encoding is a guess" in outcome.text
    assert outcome.json["warnings"]
