import csv
import io
import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest

import qhw
from qhw.report.exports.rows import rows_to_csv
from qhw.runs.history import build_series
from qhw.store.listing import Listing
from tests.commands import cli

FORMAT_1 = Path(__file__).parent.parent / "runs" / "format_1"


def small_run(seed=1, store=None, backend="fake_manila"):
    return qhw.run_experiment(qhw.ModP(lengths=(0, 3, 11)), backend, qhw.Settings(shots=2000, seed=seed), store=store)


def execute(store, statement, *values):
    with closing(sqlite3.connect(store.path)) as db, db:
        db.execute(statement, values)


def test_a_run_is_stored_whole_and_can_be_analysed_again():
    run = small_run()
    loaded = qhw.Store().load(run.id[-5:])
    assert loaded == run
    assert qhw.analyse(loaded.plan, [job.counts for job in loaded.jobs]) == run.result
    assert {"qiskit", "qiskit-aer", "mthree", "qhw"} <= set(loaded.versions)


def test_format_1_still_opens(tmp_path):
    """These files were written in format 1 and are never regenerated: what users stored must keep opening."""
    shutil.copy(FORMAT_1 / "runs.sqlite", tmp_path)
    store = qhw.Store(tmp_path)
    assert [(run.experiment, run.status, run.job_name) for run in store.runs()] == [
        ("mod-p", "done", "kept"),
        ("qft", "done", None),
        ("equality", "done", None),
    ]
    assert [slot.outcome for slot in store.slots("kept")] == ["started"]
    exported = qhw.read_run(FORMAT_1 / "run.json")
    assert store.load(exported.id) == exported
    kept, snapshot = qhw.read_calibration(FORMAT_1 / "calibration.json"), qhw.load_snapshot("fake_manila")
    assert [replace(c, zz=None) for c in kept.couplers] == [replace(c, zz=None) for c in snapshot.couplers]
    for listing in store.runs():
        run = store.load(listing.id)
        again = qhw.analyse(run.plan, [job.counts for job in run.jobs])
        assert [m.mitigated for m in again.measurements] == pytest.approx(
            [m.mitigated for m in run.result.measurements]
        )
        assert qhw.replay_run(run.id, backend="fake_lima", store=store).run.status == "done"


def test_a_newer_store_is_refused_untouched():
    store = qhw.Store()
    execute(store, "PRAGMA user_version = 4")
    before = store.path.read_bytes()
    for command in ("jobs list", "jobs collect", "run mod-p -b fake_manila"):
        assert "newer qhw" in cli(command, status=1).text
    assert store.path.read_bytes() == before


def test_a_file_that_is_no_store_is_named_and_kept():
    path = qhw.Store().path
    path.write_bytes(b"not a database" * 100)
    assert str(path) in cli("jobs list", status=1).err
    assert path.read_bytes() == b"not a database" * 100


def test_one_damaged_record_hides_no_other(tmp_path):
    bad, good, store = small_run(1), small_run(2), qhw.Store()
    qhw.export_run(bad, tmp_path / "bad.json")
    execute(store, "UPDATE documents SET body = x'00ff' WHERE run_id = ?", bad.id)
    execute(store, "UPDATE runs SET trends = '{', unsettled = 1, status = 'pending' WHERE id = ?", bad.id)
    assert [run["id"] for run in cli("jobs list --json").json] == [bad.id, good.id]
    assert good.id in cli("history").out
    assert "is damaged" in cli("jobs show", bad.id, status=1).text
    assert "is damaged" in cli("jobs collect", status=1).text
    assert store.load(good.id) == good
    assert qhw.import_run(tmp_path / "bad.json") == store.load(bad.id) == bad


def test_listing_and_history_read_no_documents():
    run, store = small_run(), qhw.Store()
    execute(store, "DROP TABLE documents")
    assert run.id in cli("jobs list").out
    assert run.id in cli("history --backend FakeManila").out


@pytest.mark.parametrize("experiment", [qhw.QFT(qubits=(1, 3), inputs=2), qhw.Equality("=1+1", "<b>\u00e9", 7)])
def test_export_and_import_keep_everything(tmp_path, experiment):
    run, other = qhw.run_experiment(experiment, "fake_manila", qhw.Settings(shots=100)), qhw.Store(tmp_path / "other")
    qhw.export_run(run, tmp_path / "run.json")
    for _ in range(2):
        qhw.import_run(tmp_path / "run.json", store=other)
    assert [other.load(listing.id) for listing in other.runs()] == [run]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=4), "upgrade"),
        (lambda d: d.update(format="other"), "not an exported run"),
        (lambda d: d.update(simulated=False), "contradicts"),
        (lambda d: d.pop("circuits"), "damaged"),
        (lambda d: d["run"].update(id="../../escape"), "id is malformed"),
        (lambda d: d["run"]["plan"].pop("points"), "plan.points"),
        (lambda d: d["run"]["plan"]["details"].pop("error"), "details"),
        (lambda d: d["run"]["plan"]["points"][0].update(theory=float("nan")), "not finite"),
        (lambda d: d["run"]["jobs"][0]["counts"].pop(), "counts do not match"),
        (lambda d: d["circuits"]["operations"][0].__setitem__(0, "__import__"), "operations.0.0"),
        (lambda d: d["circuits"]["circuits"][0]["sequence"].append(10**6), "damaged"),
        (lambda d: d["run"]["jobs"][0]["counts"][0].update({"000": 1}), "different run"),
    ],
)
def test_a_bad_export_is_refused_and_changes_nothing(tmp_path, change, message):
    run, path = small_run(), tmp_path / "run.json"
    qhw.export_run(run, path)
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
    assert message in cli("jobs import", path, status=2).text
    assert [qhw.Store().load(listing.id) for listing in qhw.Store().runs()] == [run]


def test_dates_in_another_zone_read_the_same(tmp_path):
    document = json.loads((FORMAT_1 / "run.json").read_text())
    for holder, key in ((document["run"], "created"), (document["run"]["plan"]["calibration"], "date")):
        holder[key] = datetime.fromisoformat(holder[key]).astimezone(timezone(timedelta(hours=5.5))).isoformat()
    (tmp_path / "run.json").write_text(json.dumps(document))
    assert qhw.run_document(qhw.read_run(tmp_path / "run.json")) == qhw.run_document(
        qhw.read_run(FORMAT_1 / "run.json")
    )


def test_the_csv_has_the_points_and_no_formula(tmp_path):
    run = small_run(backend=replace(qhw.load_snapshot("fake_manila"), name="=cmd();@x"))
    cli("jobs export last", tmp_path / "points.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "points.csv").read_text())))
    assert [float(row["mitigated"]) for row in rows] == [m.mitigated for m in run.result.measurements]
    assert {(row["backend"], row["simulated"]) for row in rows} == {("'=cmd();'@x", "True")}
    cli("jobs export last --scores", tmp_path / "scores.csv")
    (score,) = csv.DictReader(io.StringIO((tmp_path / "scores.csv").read_text()))
    assert float(score["mitigated"]) == run.result.summary.scores[0].mitigated.best
    assert ".csv" in cli("jobs export last --scores", tmp_path / "scores.json", status=2).text
    assert rows_to_csv([{"text": "\t-1", "number": -1.5}]).split() == ["text,number", "'", "-1,-1.5"]


def test_history_flags_a_change_and_keeps_hardware_apart():
    calibration = qhw.load_snapshot("fake_manila")
    worse = replace(calibration, couplers=tuple(replace(c, error=3 * c.error) for c in calibration.couplers))
    runs = [small_run(1), small_run(2), small_run(3, backend=worse)]
    (series,) = qhw.read_history()
    assert [(entry.id, entry.changed) for entry in series.entries] == [(run.id, run is runs[2]) for run in runs]
    rows = qhw.history_rows([series])
    assert [row["mitigated"] for row in rows] == [run.result.measurements[2].mitigated_exact for run in runs]
    assert series.entries[0].calibration_date == calibration.date
    assert set(series.entries[0].qubits) == set(runs[0].plan.qubits)
    listings = [Listing.of(runs[0]), replace(Listing.of(runs[1]), simulated=False)]
    assert [len(series.entries) for series in build_series(listings)] == [1, 1]


def test_replay_repeats_a_simulation_and_plans_anew_elsewhere():
    run = small_run()
    same = qhw.replay_run(run.id)
    assert (same.run.jobs[0].counts, same.run.replay_of, same.explained) == (run.jobs[0].counts, run.id, 1)
    elsewhere = qhw.replay_run(run.id, backend="fake_boston")
    assert (elsewhere.run.plan.backend, elsewhere.explained) == ("fake_boston", None)
    assert elsewhere.originals == list(run.result.measurements)
