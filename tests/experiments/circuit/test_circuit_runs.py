"""A user's circuits are an experiment like the others."""

import csv
import json
import math
import shlex
from dataclasses import replace

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2

import qhw
from qhw.experiments.circuit import files, gathering
from qhw.report.command import reproduce_command
from qhw.store.codec import DamagedError, decode_run, encode_run
from tests.commands import ROOT, cli

FEW = qhw.Settings(shots=400, seed=1)


@pytest.fixture
def in_process(monkeypatch):
    """Read files without the second that a new process takes."""

    def read(paths):
        return [files.parse_content(path, files.read_content(path)) for path in paths]

    monkeypatch.setattr(gathering, "read_circuit_files", read)


def scrambled(name="scrambled"):
    """It gives "10 01" or "10 11". One qubit is unused, one is not measured, and one bit is never written."""
    low, high = ClassicalRegister(2, "low"), ClassicalRegister(2, "high")
    circuit = QuantumCircuit(QuantumRegister(5, "q"), low, high, name=name)
    circuit.x([0, 4])
    circuit.ry(1.0, 1)
    circuit.cx(1, 3)
    circuit.measure([4, 3, 0], [0, 1, 3])
    return circuit


def uniform(name="flat"):
    circuit = QuantumCircuit(2, name=name)
    circuit.h([0, 1])
    return circuit


def test_a_phase_estimation_runs_on_the_service_and_replays_offline(service, no_pauses):
    command = "run circuit --expect 101011 --method qhw,qiskit --backend ibm_fez --shots 300 --json"
    document = cli(command, ROOT / "examples" / "phase_estimation.qasm").json
    (job,) = service.jobs
    assert [c.data for c in job.circuits[:2]] == [c.data for c in qhw.Store().load("last").plan.to_qiskit()]
    assert (document["simulated"], len(document["summary"]["comparisons"])) == (False, 1)
    for point, method in zip(document["points"], ("qhw", "qiskit"), strict=True):
        assert (point["name"], point["method"], sum(point["counts"].values())) == ("phase_estimation", method, 300)
        assert point["raw"] == pytest.approx(point["counts"]["101011"] / 300)
        assert point["mitigated_distribution"]["101011"] == pytest.approx(point["mitigated"], abs=0.05)
        assert point["mitigated"] > 0.6
    replayed = cli("replay last --json").json
    assert replayed["simulated"]
    assert [p["mitigated"] for p in replayed["points"]] == pytest.approx(
        [p["predicted"] for p in replayed["points"]], abs=0.1
    )


@pytest.mark.parametrize(
    ("backend", "changes"),
    [
        ("fake_manila", {}),
        ("fake_manila", {"twirl": True}),
        ("fake_manila", {"dd": True}),
        ("fake_guadalupe", {"copies": 2}),
        ("fake_boston", {"fractional": True}),
    ],
    ids=str,
)
def test_results_are_in_the_users_own_bits(backend, changes):
    run = qhw.run_experiment(scrambled(), backend, replace(FEW, **changes))
    (outcome,) = qhw.read_outcomes(qhw.Store().load(run.id))
    assert outcome.ideal == pytest.approx({"1001": 0.7702, "1011": 0.2298}, abs=1e-4)
    assert {x: outcome.mitigated[x] for x in outcome.ideal} == pytest.approx(outcome.ideal, abs=0.1)
    assert all(string[1] == "0" for string in outcome.counts)
    assert sum(outcome.counts.values()) >= 400
    assert outcome.score.best == pytest.approx(run.plan.points[0].predicted, abs=0.12)
    assert len(run.result.summary.copies) == changes.get("copies", 0)
    assert "high low" in qhw.format_run(run)
    assert "10 01" in qhw.format_run(run)


def test_fractional_uses_rzz_and_auto_finds_that():
    circuit = QuantumCircuit(2)
    for _ in range(20):
        circuit.rzz(0.2, 0, 1)
        circuit.barrier()
    plan = qhw.plan_experiment(circuit, "fake_boston", replace(FEW, auto=True))
    assert plan.settings.fractional
    assert plan.to_qiskit()[0].count_ops()["rzz"] == 20


@pytest.mark.parametrize("expect", [None, "1001"])
def test_precision_gives_the_interval_that_it_names(expect):
    run = qhw.run_experiment(qhw.Circuits(scrambled(), expect), "fake_manila", qhw.Settings(precision=0.02, seed=2))
    (m,) = run.result.measurements
    assert 1.96 * m.standard_error == pytest.approx(0.02, rel=0.25)


def test_a_survey_places_it():
    survey = qhw.run_survey("fake_manila", qhw.Settings(shots=100, seed=1))
    plan = qhw.plan_experiment(scrambled(), "fake_manila", replace(FEW, survey="latest"))
    assert plan.settings.survey == survey.id
    assert plan.points[0].predicted != qhw.plan_experiment(scrambled(), "fake_manila", FEW).points[0].predicted


def test_devices_are_ranked_for_it():
    devices = [qhw.open_device(name) for name in ("fake_lima", "fake_manila")]
    predictions = [each.plan.points[0].predicted for each in qhw.rank_devices(scrambled(), devices, FEW)]
    assert predictions[0] > predictions[1] > 0.9


def test_a_plan_warns_of_backward_strings_and_of_hopeless_circuits():
    plan = qhw.plan_experiment(qhw.Circuits(scrambled(), "1101"), "fake_manila", FEW)
    assert "likeliest string is 1001" in plan.warnings[0]
    deep = QuantumCircuit(2)
    for _ in range(1500):
        deep.cx(0, 1)
        deep.barrier()
    assert "only noise" in qhw.plan_experiment(deep, "fake_manila", FEW).warnings[0]


def test_every_output_shows_scored_and_unscored_circuits(tmp_path):
    name = "=<b>$x^$"
    run = qhw.run_experiment([scrambled(name), uniform()], "fake_manila", FEW)
    scored, flat = qhw.run_document(run)["points"]
    assert (scored["name"], flat["mitigated"], flat["low"], sum(flat["counts"].values())) == (name, None, None, 400)
    assert flat["predicted"] > 0.99
    assert "No score for flat: its ideal distribution is nearly uniform" in cli("jobs show last").text
    assert "No score for flat" in cli("replay", run.id).text

    qhw.write_csv(qhw.result_rows(run), tmp_path / "points.csv")
    rows = list(csv.DictReader((tmp_path / "points.csv").open()))
    assert [(row["name"], bool(row["score"])) for row in rows] == [(f"'{name}", True), ("flat", False)]
    assert [row["name"] for row in qhw.score_rows(run)] == [name]

    page = qhw.render_report([run])
    assert "The leading strings of =&lt;b&gt;" in page
    assert name not in page
    bars = {
        group.get_label(): [bar.get_height() for bar in group]
        for group in qhw.plot_run(run, panel="flat").axes[0].containers
    }
    assert bars["_ideal"] == pytest.approx([0.25] * 4)
    assert bars["_qhw, mitigated"] == list(flat["mitigated_distribution"].values())

    qhw.export_run(run, tmp_path / "run.json")
    assert qhw.read_outcomes(qhw.read_run(tmp_path / "run.json")) == qhw.read_outcomes(run)


def test_a_run_with_no_score_at_all_is_shown():
    run = qhw.run_experiment(uniform(), "fake_guadalupe", replace(FEW, copies=2))
    assert run.result.summary.scores == ()
    assert "No score for flat" in qhw.render_report([run])
    assert qhw.read_history() == []


def test_a_delay_is_played_without_echoes():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(100, 0, unit="us")
    run = qhw.run_experiment(qhw.Circuits(circuit, "1"), "fake_manila", FEW)
    t1 = run.plan.calibration.qubits[run.plan.qubits[0]].t1
    assert run.result.measurements[0].mitigated == pytest.approx(math.exp(-100e-6 / t1), abs=0.08)
    assert "gets no echoes" in " ".join(run.plan.notes)


def test_a_schedule_follows_each_circuit_until_its_file_changes(tmp_path, in_process):
    path, schedule = tmp_path / "my circuit.qasm", tmp_path / "jobs.toml"
    qasm2.dump(scrambled(), path)
    schedule.write_text(
        '[[job]]\nname = "mine"\ncron = "0 3 * * *"\nbackends = "fake_manila"\nexperiment = "circuit"\n'
        'options = { circuits = ["my circuit.qasm"], expect = "1001,1011", shots = 200 }'
    )
    for day in (1, 2, 3):
        cli(f"schedule tick {schedule} --now 2027-01-0{day}T04:00")
        if day == 2:
            path.write_text(path.read_text().replace("ry(1.0)", "ry(1.2)"))
    assert [len(series.entries) for series in qhw.read_history()] == [2, 1]


def turned(name, angle):
    circuit = QuantumCircuit(1, name=name)
    circuit.ry(angle, 0)
    return circuit


def test_history_and_figures_know_a_circuit_by_its_gates():
    given = [[turned("one", 0.5), turned("scores", 2.5)], [turned("renamed", 0.5), turned("one", 3.0)]]
    runs = [qhw.run_experiment(qhw.Circuits(each), "fake_manila", FEW) for each in given]
    assert [(each.label.split()[1], len(each.entries)) for each in qhw.read_history()] == [
        ("renamed", 2),
        ("scores", 1),
        ("one", 1),
    ]
    *histograms, scores = qhw.plot_run(runs).axes
    assert [tick.get_text().split()[0] for tick in scores.get_xticklabels()] == ["one", "scores", "one"]
    assert [len(axes.containers) for axes in histograms] == [3, 2, 2]  # A set of bars for each run, and the ideal.


def test_a_history_shows_a_score_below_chance():
    decayed = turned("t1", math.pi)
    decayed.delay(400, 0, unit="us")
    (outcome,) = qhw.read_outcomes(qhw.run_experiment(decayed, "fake_manila", FEW))
    assert qhw.plot_history(qhw.read_history()).axes[0].get_ylim()[0] < outcome.score.low < -0.3


def test_long_names_keep_their_ends_and_leave_room_for_the_figures():
    names = [f"qpeexact_nativegates_ibm_qiskit_opt3_mapped_{size}" for size in range(10, 15)]
    run = qhw.run_experiment(qhw.Circuits([turned(name, 0.1) for name in names]), "fake_manila", FEW)
    rows = [line.split() for line in qhw.format_run(run).splitlines() if line.startswith("qpeexact_") and ".." in line]
    assert [(row[0][-2:], len(row)) for row in rows] == [(name[-2:], 8) for name in names]
    assert [tick.get_text()[-2:] for tick in qhw.plot_run(run).axes[0].get_xticklabels()] == [n[-2:] for n in names]
    assert names[0] in run._repr_html_()


def test_a_plan_says_what_it_cannot_predict_or_place():
    for microseconds in (1, 100):
        waiting = turned("t1", math.pi)
        waiting.delay(microseconds, 0, unit="us")
        notes = " ".join(qhw.plan_experiment(waiting, "fake_manila").notes)
        assert ("prediction may be far off" in notes) == (microseconds == 100)
    wide = QuantumCircuit(7, name="wide")
    wide.x(3)
    wide.measure_all()
    with pytest.raises(qhw.InputError, match="wide has 7 qubits, of which 6 are measured and have no gate"):
        qhw.plan_experiment(wide, "fake_manila")


def test_its_command_repeats_it_and_a_replay_needs_no_file(tmp_path, monkeypatch, in_process):
    monkeypatch.chdir(tmp_path)
    qasm2.dump(scrambled(), tmp_path / "a b.qasm")
    first = cli("run circuit 'a b.qasm' --expect '10 01' -b fake_manila --shots 200 --json").json
    again = cli("", *shlex.split(reproduce_command(qhw.Store().load("last")))[1:], "--json").json
    assert again["points"] == first["points"]
    (tmp_path / "a b.qasm").unlink()
    elsewhere = cli("replay last --backend fake_lima --json").json
    assert (elsewhere["backend"], elsewhere["circuits"]) == ("fake_lima", first["circuits"])


def test_a_damaged_record_is_noticed():
    stored = json.dumps(encode_run(qhw.run_experiment(scrambled(), "fake_manila", FEW)))
    for damage in ({"ideal": {"01": 1.0}}, {"ideal": None}, {"name": "other"}, {"bits": "many"}):
        data = json.loads(stored)
        data["plan"]["details"]["circuits"][0] |= damage
        with pytest.raises(DamagedError):
            decode_run(data)
