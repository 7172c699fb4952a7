"""Many runs: listing, naming, labelling and deleting them."""

import io
import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

import qhw
from qhw.store.database import Slot
from qhw.store.keeping import delete_runs, label_run
from tests.commands import cli
from tests.schedule.test_schedule import job, outcomes, tick

COMPOSED, DECOMPOSED = "caf\u00e9", "cafe\u0301"


def small_run(**settings):
    return qhw.run_experiment(qhw.ModP(lengths=(11,)), "fake_manila", qhw.Settings(shots=100, **settings))


def execute(statement, *values):
    with closing(sqlite3.connect(qhw.Store().path)) as db, db:
        return db.execute(statement, values).fetchall()


def stored():
    return [listing.id for listing in qhw.Store().runs()]


def test_the_list_tells_runs_apart():
    plain = cli("run mod-p -b fake_manila --lengths 11 --shots 1e2 --label baseline --json").json
    cli("run qft -b fake_manila --qubits 2..3 --inputs 2 --shots 50 --method parity,walk --noise basic")
    first, second = cli("jobs list --json").json
    assert plain["shots"] == 100
    assert (first["case"], first["label"]) == ("MOD_11, 3 qubits, walk", "baseline")
    assert first["score"] == plain["summary"]["scores"][0]["mitigated"]["best"]
    assert (second["case"], second["label"]) == ("QFT, 2 to 3 qubits, parity/walk, basic noise", None)
    lines = cli("jobs list").out.splitlines()
    assert {plain["id"], f"{first['score']:.3f}", "baseline"} <= set(lines[1].split())
    values = [score["best"] for score in second["scores"]]
    assert f"{min(values):.3f}..{max(values):.3f}" in lines[3]
    assert [line.strip() for line in lines[2::2]] == [first["case"], second["case"]]


@pytest.mark.parametrize("label", ["a long label " * 15, "\x1b[2J\nnext line", "=1+1'; DROP TABLE runs; --", "\u91cf"])
def test_a_label_stays_text_and_names_its_run(label):
    run = small_run()
    cli("jobs label latest", label)
    assert cli("jobs show --json", label.strip()).json["label"] == label.strip()
    text = cli("jobs list").out
    assert "\x1b" not in text and max(map(len, text.splitlines())) <= 80
    cli("jobs label last ''")
    assert qhw.Store().load("last") == run


def test_a_label_that_cannot_name_one_run():
    runs = [small_run(label="twin"), small_run(label="twin")]
    refusal = cli("jobs delete twin --yes", status=2).text
    assert all(run.id in refusal for run in runs) and len(stored()) == 2
    assert "newest run" in cli("jobs label last latest", status=2).text
    assert "200 characters" in cli("jobs label last", "x" * 201, status=2).text
    assert "No run matches" in cli("jobs show", "caf\udce9", status=2).text
    label_run(runs[1].id, runs[0].id)
    assert qhw.Store().find(runs[0].id) == runs[0].id


def test_a_label_survives_an_import_and_is_not_the_replays(tmp_path):
    run = small_run(label="before")
    qhw.export_run(run, tmp_path / "run.json")
    label_run("before", "after")
    assert qhw.import_run(tmp_path / "run.json").plan.settings.label == "after"
    assert qhw.replay_run("after").run.plan.settings.label is None
    assert qhw.import_run(tmp_path / "run.json", store=qhw.Store(tmp_path / "other")) == run


@pytest.mark.parametrize(("written", "asked"), [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)])
def test_an_accent_is_found_in_either_spelling(tmp_path, written, asked):
    path = tmp_path / "jobs.toml"
    path.write_text(job(written, options=f'{{ lengths = "11", shots = 50, label = "{written} run" }}'))
    (slot,) = tick(path, 1)
    assert [run["id"] for run in cli("jobs list --json --job", asked).json] == [slot["run_id"]]
    assert slot["run_id"] in cli("history --job", asked).out
    assert qhw.Store().find(f"{asked} run") == slot["run_id"]
    path.write_text(job(asked))  # Another editor saved the file.
    assert outcomes(path, 1) == ["not due"]
    execute("UPDATE runs SET qpu_seconds = 7")
    assert qhw.Store().committed_seconds(asked, since=datetime(2000, 1, 1, tzinfo=UTC)) == 7


def test_a_schedule_cannot_hold_both_spellings_of_a_name(tmp_path):
    (tmp_path / "jobs.toml").write_text(job(COMPOSED) + job(DECOMPOSED))
    assert "same name" in cli("schedule check", tmp_path / "jobs.toml", status=2).text


def test_a_slot_that_was_tried_again_in_another_spelling_is_the_latest():
    store = qhw.Store()
    for name, outcome in ((COMPOSED, "failed"), (DECOMPOSED, "started")):
        store.record_slot(Slot(name, "2030", "2030", outcome))
    assert [slot.outcome for slot in store.slots(COMPOSED, last=1)] == ["started"]


@pytest.mark.parametrize(("answer", "status"), [("y\n", 0), ("YES\n", 0), ("\n", 1), ("n\n", 1), ("", 2)])
def test_deleting_asks_first(monkeypatch, answer, status):
    run = small_run()
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    assert run.id in cli("jobs delete last", status=status).err
    assert stored() == [run.id] * (status != 0)


def test_a_damaged_run_is_deleted_and_leaves_nothing():
    bad, good = small_run(label="secret words"), small_run()
    execute("UPDATE documents SET body = x'00ff' WHERE run_id = ?", bad.id)
    execute("UPDATE runs SET trends = '{' WHERE id = ?", bad.id)
    assert "No run matches" in cli("jobs delete --yes", bad.id, "nothing", status=2).text
    assert cli("jobs delete --yes --json", bad.id, bad.id[-6:]).json == {"deleted": [bad.id]}
    assert qhw.Store().load("last") == good
    assert execute("SELECT DISTINCT run_id FROM documents") == [(good.id,)]
    assert b"secret words" not in qhw.Store().path.read_bytes()


@pytest.mark.usefixtures("no_pauses")
def test_deleting_refuses_a_pending_run_and_gives_a_schedule_nothing_back(service, tmp_path):
    path = tmp_path / "jobs.toml"
    path.write_text(job(backends=["ibm_fez"], max_qpu_seconds_per_28_days=5))
    other, run_id = small_run(), tick(path, 1)[0]["run_id"]
    qhw.export_run(qhw.Store().load(run_id), tmp_path / "pending.json")
    assert "is pending" in cli("jobs delete --yes", other.id, run_id, status=2).text
    assert stored() == [other.id, run_id]
    assert cli("jobs label --json", run_id, "mine").json["label"] == "mine"
    done = qhw.wait_for_run("mine")
    assert (done.status, done.plan.settings.label) == ("done", "mine")
    qhw.export_run(done, tmp_path / "done.json")

    assert delete_runs("mine") == [run_id]
    assert outcomes(path, 1) == ["not due"]
    left = f"28-day budget has {5 - done.charged_seconds:.0f} left"
    assert left in tick(path, 2)[0]["detail"]
    qhw.import_run(tmp_path / "done.json")  # It counts once, and once more after a second deletion.
    assert left in tick(path, 3)[0]["detail"]
    delete_runs(run_id)
    assert left in tick(path, 4)[0]["detail"]
    assert (len(service.jobs), outcomes(path, 30)) == (1, ["started"])


def test_a_damaged_pending_run_is_cancelled_before_it_is_deleted():
    run = small_run()
    execute("UPDATE documents SET body = x'00ff'")
    execute("UPDATE runs SET status = 'pending'")
    assert f"qhw jobs cancel {run.id}" in cli("jobs delete last --yes", status=2).text
    cli("jobs cancel last", status=1)
    assert json.loads(cli("jobs delete last --yes --json").out) == {"deleted": [run.id]}
