"""What becomes of the stores and exports of earlier formats."""

import json
import shlex
import shutil
import sqlite3
import zlib
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest

import qhw
from qhw.analysis.counts import groups_of
from qhw.report.command import explain_command, reproduce_command
from qhw.store.database import Slot
from qhw.store.keeping import delete_runs, label_run
from qhw.store.listing import Listing
from tests.commands import cli

FORMAT_1 = Path(__file__).parent.parent / "runs" / "format_1"
FORMAT_2 = FORMAT_1.with_name("format_2")
FORMAT_3 = FORMAT_1.with_name("format_3")


@pytest.fixture
def old():
    """A copy of the store of format 1, as the default store."""
    shutil.copy(FORMAT_1 / "runs.sqlite", qhw.Store().path)
    return qhw.Store()


def query(store, statement, *values):
    with closing(sqlite3.connect(store.path)) as db, db:
        return db.execute(statement, values).fetchall()


def edit(store, run_id, change):
    ((body,),) = query(store, "SELECT body FROM documents WHERE run_id = ? AND kind = 'run'", run_id)
    data = json.loads(zlib.decompress(body))
    change(data)
    body = zlib.compress(json.dumps(data).encode())
    query(store, "UPDATE documents SET body = ? WHERE run_id = ? AND kind = 'run'", body, run_id)


def test_reading_and_importing_what_it_holds_leave_an_old_store_as_it_was(old, tmp_path):
    for listing in old.runs():
        settings = old.load(listing.id).plan.settings
        assert (settings.noise, settings.echo, settings.copies) == ("basic", "off", 1)
        assert "basic noise model, no echoes" in cli("jobs show", listing.id).text
        assert "On hardware, expect" in cli("jobs show", listing.id).text
    cli("jobs import", FORMAT_1 / "run.json")
    cli("jobs export last", tmp_path / "new.json")
    assert json.loads((tmp_path / "new.json").read_text())["version"] == 3
    cli("jobs import", tmp_path / "new.json")
    cli("plan mod-p -b fake_manila --lengths 11")
    assert old.path.read_bytes() == (FORMAT_1 / "runs.sqlite").read_bytes()


def test_an_old_run_is_reproduced_and_its_series_goes_on(old):
    first = old.load(old.runs()[0].id)
    before = [old.load(listing.id) for listing in old.runs()]
    command = reproduce_command(first)
    assert "--backend fake_manila" in command and "--noise basic --echo off" in command
    assert explain_command(first) == []
    again = cli(shlex.join(shlex.split(command)[1:]), "--json").json
    full = cli(command.removeprefix("qhw").replace("--noise basic", ""), "--json").json
    series = {one.noise: [entry.id for entry in one.entries] for one in qhw.read_history() if one.experiment == "mod-p"}
    assert {noise: set(ids) for noise, ids in series.items()} == {
        "basic": {first.id, again["id"]},
        "full": {full["id"]},
    }
    assert query(old, "PRAGMA user_version") == [(3,)]
    assert [old.load(run.id) for run in before] == before
    assert "--noise" not in reproduce_command(old.load(full["id"]))
    assert explain_command(old.load(full["id"])) == []


def test_the_migration_counts_a_job_that_seemed_free(old):
    free, damaged, _ = (listing.id for listing in old.runs())

    def on_hardware(data):
        data["plan"]["simulated"] = False
        data["jobs"][0].update(ibm_id="d1", seeds=[], charged_seconds=0.0)

    edit(old, free, on_hardware)
    query(old, "UPDATE runs SET simulated = 0")
    query(old, "UPDATE documents SET body = x'00' WHERE run_id = ?", damaged)
    old.record_slot(Slot("kept", "2030", "2030", "started", run_id=damaged))
    since = datetime(2000, 1, 1, tzinfo=UTC)
    assert old.committed_seconds("kept", since=since) == old.load(free).plan.qpu_seconds > 0


def test_an_old_twirled_run_says_that_its_intervals_are_too_narrow(old, tmp_path):
    run_id = old.runs()[0].id
    edit(old, run_id, lambda data: data["plan"]["settings"].update(twirl=True))
    query(old, "UPDATE runs SET trends = replace(trends, ': acceptance', ', twirl: acceptance')")
    cli("jobs export", run_id, tmp_path / "run.json")
    for run in (old.load(run_id), qhw.read_run(tmp_path / "run.json")):
        again = qhw.analyse(run.plan, [job.counts for job in run.jobs])
        assert [sum("too narrow" in w for w in result.summary.warnings) for result in (run.result, again)] == [1, 1]
    assert "too narrow" in cli("history").text


def test_groups_travel_from_the_client_through_the_store_and_an_export(tmp_path):
    run = qhw.run_experiment(qhw.ModP(lengths=(0,)), "fake_manila", qhw.Settings(shots=500, seed=1, twirl=True))
    qhw.export_run(run, tmp_path / "run.json")
    for kept in (qhw.Store().load(run.id), qhw.read_run(tmp_path / "run.json")):
        assert [[sum(g.values()) for g in groups_of(counts)] for counts in kept.jobs[0].counts] == [[64] * 8] * 5
        assert qhw.analyse(kept.plan, [job.counts for job in kept.jobs]) == run.result
    assert not run.result.summary.warnings
    plain = qhw.analyse(run.plan, json.loads(json.dumps([job.counts for job in run.jobs])))
    assert plain.measurements[0].mitigated_exact == run.result.measurements[0].mitigated_exact
    assert "too narrow" in plain.summary.warnings[0]

    document = json.loads((tmp_path / "run.json").read_text())
    document["run"]["jobs"][0]["groups"][0].pop()
    (tmp_path / "run.json").write_text(json.dumps(document))
    assert "groups of shots" in cli("jobs import", tmp_path / "run.json", status=2).text


def test_history_parts_only_what_is_not_comparable(old):
    run = old.load(old.runs()[0].id)

    def label(simulated=True, details=(), band=None, **settings):
        points = tuple(replace(point, band=band) for point in run.plan.points)
        plan = replace(run.plan, simulated=simulated, details=run.plan.details | dict(details), points=points)
        return Listing.of(replace(run, plan=replace(plan, settings=replace(plan.settings, **settings)))).trends[0].label

    assert label() == label(echo="auto") == label(simulated=False, noise="full") == old.runs()[0].trends[0].label
    apart = [
        label(),
        label(noise="full"),
        label(noise="full", echo="auto"),
        label(simulated=False, noise="full", echo="auto"),
        label(band=2),
        label(band=3),
        label(details={"measure": "early"}),
        label(fractional=True),
        label(copies=2),
        label(copies=3),
        label(survey="20260101-00000000"),
    ]
    assert len(set(apart)) == len(apart)
    assert label(survey="20260202-00000000") == apart[-1]


def holds(new, old):
    """Whether `new` has all that `old` has. Later formats may add fields."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old


def assert_nothing_is_lost(samples, runs, tmp_path):
    for run in runs:
        qhw.export_run(run, tmp_path / "run.json")
        ((body,),) = query(qhw.Store(), "SELECT body FROM documents WHERE run_id = ? AND kind = 'run'", run.id)
        assert holds(json.loads((tmp_path / "run.json").read_text())["run"], json.loads(zlib.decompress(body)))
        assert run.id in qhw.format_run(run)

    qhw.write_calibration(qhw.read_calibration(samples / "calibration.json"), tmp_path / "calibration.json")
    new, old = (json.loads((folder / "calibration.json").read_text()) for folder in (tmp_path, samples))
    assert holds(new, old | {"version": new["version"]})


def test_format_2_still_opens_whole(tmp_path):
    """These files are never regenerated. The pending run was sent to the loopback service, and has no counts."""
    shutil.copy(FORMAT_2 / "runs.sqlite", qhw.Store().path)
    store = qhw.Store()
    twirled, survey, copied, wide, pending = runs = [store.load(listing.id) for listing in store.runs()]
    assert [len(groups_of(counts)) for counts in twirled.jobs[0].counts] == [4] * 5
    assert (copied.plan.settings.survey, len(copied.result.measurements[0].copies)) == (survey.id, 2)
    assert {"rzz", "rx", "measure_2"} <= {op[0] for op in wide.plan.circuits[0].ops}
    assert (pending.status, pending.plan.instance, pending.plan.instance_plan) == ("pending", "loopback", "open")
    assert qhw.read_run(FORMAT_2 / "run.json") == wide
    assert wide.plan.points[-1].value > 2**53
    assert_nothing_is_lost(FORMAT_2, runs, tmp_path)


def test_format_3_still_opens_whole(tmp_path):
    """These files are never regenerated. The imported job is made up, and the pending one was a loopback's."""
    shutil.copy(FORMAT_3 / "runs.sqlite", qhw.Store().path)
    store = qhw.Store()
    runs = [store.load(listing.id) for listing in store.runs()]
    (imported,) = (run for run in runs if run.status == "done" and not run.plan.simulated)
    sweep, qft, own, replayed, pending, phases = (run for run in runs if run is not imported)
    settings = sweep.plan.settings
    assert (store.find("sweep"), settings.noise, settings.auto, settings.precision) == (sweep.id, "stress", True, 0.05)
    assert sweep.result.summary.largest_p_recognised == 5
    assert None not in phases.result.summary.scores[0].phase_per_symbol
    assert "--prepare together" in reproduce_command(qft)
    assert qhw.read_run(FORMAT_3 / "run.json") == own
    outcomes = qhw.read_outcomes(own)
    assert [outcome.score is None for outcome in outcomes] == [False, False, True, True]
    assert max(outcomes[0].counts, key=outcomes[0].counts.get) == "101011"
    assert [outcome.counts for outcome in qhw.read_outcomes(imported)] == [{"00": 90, "11": 80, "01": 5}] * 2
    assert "if_else" in imported.plan.to_qiskit()[1].count_ops()
    assert replayed.replay_of == imported.id
    assert (pending.status, pending.plan.parts[0].readout) == ("pending", "balanced")
    assert store.committed_seconds("night", since=datetime(2000, 1, 1, tzinfo=UTC)) == 3  # Its run was deleted.
    assert_nothing_is_lost(FORMAT_3, runs, tmp_path)


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_2])
def test_the_first_write_brings_a_store_to_format_3_and_loses_nothing(folder, tmp_path):
    store, fresh = qhw.Store(), qhw.Store(tmp_path / "fresh")
    shutil.copy(folder / "runs.sqlite", store.path)
    listings, documents = store.runs(), query(store, "SELECT * FROM documents")
    runs, slots = [store.load(listing.id) for listing in listings], query(store, "SELECT * FROM slots")
    assert listings[0].case == Listing.of(runs[0]).case
    assert store.find("latest") == listings[-1].id and listings[0].case in cli("jobs list").out
    assert store.path.read_bytes() == (folder / "runs.sqlite").read_bytes()

    assert label_run(runs[0].id, "old").result == runs[0].result
    delete_runs(runs[1].id)
    for statement in ("PRAGMA user_version", "PRAGMA table_info(runs)", "PRAGMA table_info(deleted)"):
        assert query(store, statement) == query(fresh, statement)
    assert store.runs() == [replace(listings[0], label="old"), *listings[2:]]
    assert {row for row in documents if row[0] in {r.id for r in runs[2:]}} < {*query(store, "SELECT * FROM documents")}
    assert (label_run("old", None), query(store, "SELECT * FROM slots")) == (runs[0], slots)


def test_a_failed_write_leaves_an_old_store_in_its_format(old):
    query(old, "CREATE TRIGGER full BEFORE INSERT ON documents BEGIN SELECT raise(FAIL, 'disk full'); END")
    assert "disk full" in cli("jobs label last new", status=1).text
    assert (query(old, "PRAGMA user_version"), len(query(old, "PRAGMA table_info(runs)"))) == ([(1,)], 11)
