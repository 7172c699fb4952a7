"""Jobs that were downloaded from IBM, from the files to the replay."""

import sqlite3
import zlib
from collections import Counter
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Parameter, Reset
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import qhw
from qhw.compiler.native import NativeCircuit
from qhw.report.text.replays import format_replay
from qhw.runs.importing import import_job
from qhw.simulation.simulator import CalibratedSimulator
from tests.commands import cli
from tests.downloads.files import CRN, JOB, USER, bell, client_job, given, save, server_job, zipped

MANILA = qhw.load_snapshot("fake_manila")
BELL = {"00": 90, "11": 80, "01": 5}


def test_a_zip_becomes_a_hardware_run_with_its_own_circuits_and_counts(tmp_path):
    angle, registers = Parameter("angle"), (ClassicalRegister(1, "alice"), ClassicalRegister(2, "bob"))
    swept = QuantumCircuit(QuantumRegister(5), *registers, name="turn")
    swept.sx(3)
    swept.rz(2 * angle, 3)
    swept.sx(3)
    swept.x(1)
    swept.barrier()
    swept.measure([3, 1], [0, 2])
    info, result, truth = server_job([(bell(f"bell {CRN}"), None, 300), (swept, [[0.0], [0.6]])], instance=CRN)
    path = zipped(tmp_path / "job.zip", save(tmp_path / "files", info, result))
    older = qhw.run_experiment(qhw.ModP(lengths=(0,)), "fake_manila", qhw.Settings(shots=10))

    document = cli("jobs import --json --label mine", path).json
    assert (document["experiment"], document["simulated"], document["status"]) == ("circuit", False, "done")
    assert (document["backend"], document["jobs"][0]["ibm_id"]) == ("ibm_manila", JOB)
    assert (document["created"], document["charged_qpu_seconds"]) == ("2026-03-02T09:00:00+00:00", None)
    counts = [truth[0].data.c.get_counts(), *(truth[1].join_data().get_counts(i) for i in range(2))]
    assert [point["counts"] for point in document["points"]] == counts
    assert document["circuits"][2]["ideal"] == pytest.approx({"100": np.sin(0.6) ** 2, "101": np.cos(0.6) ** 2})
    assert document["circuits"][2]["registers"] == [["alice", 1], ["bob", 2]]
    run = qhw.Store().load("last")
    assert run.id == document["id"] == qhw.Store().find("mine") != older.id
    assert [(op.name, op.params) for op in run.plan.to_qiskit()[2].data[:3]] == [("sx", []), ("rz", [1.2]), ("sx", [])]

    assert cli("jobs import --json", tmp_path / "files").json == document
    cli("jobs export mine", tmp_path / "run.json")
    assert import_job(tmp_path / "run.json", store=qhw.Store(tmp_path / "other")) == run
    with closing(sqlite3.connect(qhw.Store().path)) as db:
        kept = b"".join(zlib.decompress(body) for (body,) in db.execute("SELECT body FROM documents"))
    kept += qhw.Store().path.read_bytes() + (tmp_path / "run.json").read_bytes()
    assert JOB.encode() in kept and USER.encode() not in kept and b"0123secret" not in kept

    text = cli("jobs show mine").text
    days = round((run.created - datetime.fromisoformat(MANILA.date)) / timedelta(days=1))
    for words in (f"snapshot of the device, from {days} days before", "No readout calibration", "200 to 300 shots"):
        assert words in text
    assert "tied to its device" in cli("replay mine -b fake_lima", status=2).text
    assert "--calibration" in cli("jobs import --calibration fake_manila", tmp_path / "run.json", status=2).text
    cli("report mine --out", tmp_path / "page.html")
    assert f"qhw jobs import job-{JOB}.zip" in (tmp_path / "page.html").read_text()
    with pytest.raises(qhw.InputError, match="not sent again"):
        qhw.start_run(run.plan)


def test_another_calibration_judges_the_job_anew_and_a_wrong_one_is_refused(tmp_path):
    files = save(tmp_path, *server_job([bell(pair=(3, 4))], given(BELL)))
    first = import_job(*files, label="mine")
    qhw.write_calibration(replace(MANILA, date="2026-03-02T12:00:00"), tmp_path / "near.json")
    outcome = cli("jobs import --calibration", tmp_path / "near.json", *files)
    assert "given, from 3 hours after the job" in outcome.text and "Warning" not in outcome.text
    assert "replaces the one that it had" in outcome.text
    again = import_job(*files)
    assert (again.id, again.plan.settings.label, len(qhw.Store().runs())) == (first.id, "mine", 1)
    assert (again.plan.details["download"]["calibration_age_days"], bool(first.plan.warnings)) == (-0.125, True)
    assert "no date" in import_job(*files, calibration=replace(MANILA, date=None)).plan.notes[0]
    for calibration, words in (("fake_lima", "is of fake_lima"), (MANILA.restrict([0, 1, 2]), "uses qubit 4")):
        with pytest.raises(qhw.InputError, match=words):
            import_job(*files, calibration=calibration)
    unknown = save(tmp_path / "new", *server_job([bell()], given(BELL), backend="ibm_nowhere"))
    assert "--calibration FILE" in cli("jobs import", *unknown, status=2).text


def test_the_account_gives_the_calibration_of_the_job_s_date_and_is_never_asked_again(service, tmp_path):
    service.add_device("ibm_manila", "manila")
    ran = datetime.now(UTC) - timedelta(hours=1)
    service.recalibrate("ibm_manila", error_factor=5)
    run = import_job(*save(tmp_path, *server_job([bell()], given(BELL), ran=ran.isoformat())))
    assert run.plan.details["download"]["calibration_source"] == "account"
    assert run.plan.calibration.links[0, 1].error == MANILA.links[0, 1].error
    asked = len(service.requests)
    assert (qhw.collect_runs(), qhw.collect_run(run.id), qhw.cancel_run(run.id)) == ([], run, run)
    assert len(service.requests) == asked

    outcome = cli(
        "jobs import --json", *save(tmp_path / "old", *server_job([bell()], given(BELL), backend="ibmq_lima"))
    )
    assert "does not list ibmq_lima" in outcome.text and outcome.json["download"]["calibration_source"] == "snapshot"


def test_circuits_that_cannot_be_simulated_keep_their_counts_and_block_nothing(tmp_path):
    again, dynamic, apart, plain = bell("again"), QuantumCircuit(5, 2, name="dynamic"), bell("apart", (0, 4)), bell()
    again.x(0)
    dynamic.measure(0, 0)
    with dynamic.if_test((0, 1)):
        dynamic.measure(2, 1)
    plain.id(4)
    plain.data.insert(0, CircuitInstruction(Reset(), [plain.qubits[0]]))
    files = save(tmp_path, *server_job([again, dynamic, plain, apart], given(*[BELL] * 4)))
    points = cli("jobs import --json", *files).json["points"]
    assert [point["counts"] for point in points] == [BELL] * 4
    assert [point["mitigated"] is not None for point in points] == [False, False, True, True]
    assert [point["predicted"] is not None for point in points] == [False, False, True, False]
    replayed = cli("replay last --json").json
    assert [(point["name"], point["original"]["counts"]) for point in replayed["points"]] == [("bell", BELL)]
    problems = {each["name"]: each["problem"] for each in replayed["not_simulated"]}
    assert "after measuring" in problems["again"] and "control flow" in problems["dynamic"]
    assert "'cx' on 0-4" in problems["apart"]
    run_id = replayed["replay_of"]
    qhw.export_run(qhw.Store().load(run_id), tmp_path / "run.json")
    held = qhw.import_run(tmp_path / "run.json", store=qhw.Store(tmp_path / "other")).plan
    assert [[each.name for each in circuit.data if each.name != "barrier"] for circuit in held.to_qiskit()[:3]] == [
        ["rz", "sx", "cx", "measure", "measure", "x"],
        ["measure", "if_else"],
        ["reset", "rz", "sx", "cx", "id", "measure", "measure"],
    ]
    assert [(point["qubits"], point["two_qubit_gates"]) for point in points[:2]] == [([0, 1], 1), ([0, 2], 0)]
    qhw.write_qasm(held, tmp_path / "qasm")
    assert "if (c[0]) {\n  c[1] = measure q[2];" in sorted((tmp_path / "qasm").iterdir())[1].read_text()
    assert "Not simulated: again, as it uses qubit 0 again" in cli("replay", run_id).text
    assert "more than --max-minutes" in cli("replay --max-minutes 1e-9", run_id, status=2).text
    blank = server_job([QuantumCircuit(5, 2)], given(BELL))
    assert cli("jobs import --json", *save(tmp_path / "none", *blank)).json["points"][0]["counts"] == BELL


def test_a_qubit_that_was_read_before_a_barrier_does_not_decay_after_it(tmp_path):
    circuit, ticks = QuantumCircuit(5, 2), 16 * round(MANILA.qubits[1].t1 / MANILA.dt / 16)
    circuit.x([0, 1])
    circuit.measure(0, 0)
    circuit.barrier()
    circuit.delay(ticks, 1)
    circuit.measure(1, 1)
    run = import_job(*save(tmp_path, *server_job([circuit], given({"01": 4000}))))
    (outcome,) = qhw.read_outcomes(qhw.replay_run(run.id).run)
    assert outcome.mitigated["11"] + outcome.mitigated["01"] > 0.97
    assert outcome.mitigated["11"] == pytest.approx(np.exp(-1), abs=0.04)


def test_a_result_that_cannot_be_the_circuit_s_is_refused(tmp_path):
    half = QuantumCircuit(5, 2)
    half.measure(0, 0)
    assert "never measures" in cli("jobs import", *save(tmp_path, *server_job([half], given(BELL))), status=2).text
    (tmp_path / "other.json").write_text("[1]")
    assert "nor a job from IBM" in cli("jobs import", tmp_path / "other.json", status=2).text
    assert qhw.Store().runs() == []


def test_twirled_measurements_are_mitigated_with_the_mean_error(tmp_path):
    flip, error = QuantumCircuit(5, 1), MANILA.qubits[2].readout_error
    flip.x(2)
    flip.measure(2, 0)
    counts = {"0": round(20_000 * error), "1": round(20_000 * (1 - error))}
    files = save(tmp_path, *server_job([flip], given(counts), options={"twirling": {"enable_measure": True}}))
    assert import_job(*files).result.measurements[0].mitigated_exact == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("option", ["twirling", "dynamical_decoupling"])
def test_a_job_of_the_client_s_sampler_replays_with_the_pulses_that_ran(service, tmp_path, monkeypatch, option):
    circuit = QuantumCircuit(5, 2)
    circuit.x(0)
    for _ in range(21):
        circuit.cx(0, 1)
    circuit.delay(4000, 0)
    circuit.measure([0, 1], [0, 1])
    options = {option: {"enable_gates": True, "enable_measure": True} if option == "twirling" else {"enable": True}}
    info, result, truth = client_job(service, [circuit], shots=2048, options=options)
    run = import_job(*save(tmp_path, info, result))
    assert qhw.run_document(run)["points"][0]["counts"] == truth[0].data.c.get_counts()
    played, simulate = [], CalibratedSimulator.run

    def spy(self, circuits, *arguments, **options):
        played.append(NativeCircuit.from_qiskit(circuits[0].assign_parameters([0] * circuits[0].num_parameters)))
        return simulate(self, circuits, *arguments, **options)

    monkeypatch.setattr(CalibratedSimulator, "run", spy)
    hardware, model = run.result.measurements[0], qhw.replay_run(run.id, noise="basic").run.result.measurements[0]
    assert (hardware.randomizations, model.randomizations) == ((32, 32) if option == "twirling" else (None, None))
    ran, replayed = (
        Counter(name for name, qubits, _ in each.ops if qubits[0] < 2 and name in ("x", "sx", "cx"))
        for each in (run.plan.circuits[0], played[0])
    )
    assert ran == replayed and ran["x"] + ran["sx"] > 2


def sampled_by_aer(circuits, calibration, bad):
    """Shots from Aer's own noise, with the calibration's gate and readout errors, and `bad` couplers worse."""
    model = NoiseModel()
    for pair, link in calibration.links.items():
        if max(pair) < 14:
            error = link.error * (8 if set(pair) in bad else 1)
            model.add_quantum_error(depolarizing_error(4 / 3 * error, 2), "cz", pair)
    for q, qubit in enumerate(calibration.qubits[:14]):
        up, down = qubit.prob_meas1_prep0, qubit.prob_meas0_prep1
        model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [q])
    simulator = AerSimulator(noise_model=model, method="density_matrix")
    return [
        simulator.run(each, shots=2000, seed_simulator=10**6 * i).result().get_counts()
        for i, each in enumerate(circuits)
    ]


def mirror(*pairs):
    """Twenty CZs on each pair, which leave 11."""
    qubits = [q for pair in pairs for q in pair]
    circuit = QuantumCircuit(14, len(qubits), name="_".join(map(str, qubits)))
    circuit.sx(qubits)
    for pair in pairs * 20:
        circuit.cz(*pair)
    circuit.sx(qubits)
    circuit.measure(qubits, range(len(qubits)))
    return circuit


@pytest.mark.parametrize("bad", [[], [{4, 5}]])
@pytest.mark.parametrize("together", [False, True])
def test_a_replay_names_a_planted_coupler_and_no_other(tmp_path, bad, together):
    fez = qhw.load_snapshot("fake_fez")
    pairs = [(q, q + 1) for q in range(8)]
    circuits = [mirror(*pairs[i::3]) for i in range(3)] if together else list(map(mirror, pairs))
    files = save(tmp_path, *server_job(circuits, given(*sampled_by_aer(circuits, fez, bad)), backend="ibm_fez"))
    replay = qhw.replay_run(import_job(*files).id, noise="basic")
    assert [(each.qubits, each.couplers) for each in replay.suspects.found] == [((), ((4, 5),))] * len(bad)
    assert replay.suspects.tested == 15
    assert replay.explained < 0.8 if bad else replay.explained == pytest.approx(1, abs=0.2)
    text = " ".join(format_replay(replay).split())
    assert ("Beyond the model: coupler 4-5." if bad else "No qubit or coupler goes with") in text


def test_a_readout_that_was_better_than_its_calibration_is_not_taken_for_certainty(tmp_path):
    for counts, warned in (({"00": 2000, "11": 2000}, True), ({"00": 1800, "11": 1800, "01": 200, "10": 200}, False)):
        run = import_job(*save(tmp_path, *server_job([bell()], given(counts))))
        assert ("beyond any possible score" in " ".join(run.result.summary.warnings)) == warned


def test_circuits_of_which_hardware_keeps_nothing_bound_the_explained_share(tmp_path):
    circuits = [mirror((0, 1)), mirror((2, 3))]
    counts = given({"11": 3400, "00": 200, "01": 200, "10": 200}, dict.fromkeys(["00", "01", "10", "11"], 1000))
    run = import_job(*save(tmp_path, *server_job(circuits, counts, backend="ibm_fez")))
    replay = qhw.replay_run(run.id, noise="basic")
    (some, spent), model = run.result.measurements, replay.run.result.measurements
    modelled = [-np.log(each.mitigated_exact) for each in model]
    assert replay.explained == pytest.approx(modelled[0] / -np.log(some.mitigated_exact))
    assert replay.explained_at_most == pytest.approx(sum(modelled) / -np.log(some.mitigated_exact * spent.high), 0.02)
    assert f"at most {replay.explained_at_most:.0%}" in " ".join(format_replay(replay).split())


@pytest.mark.parametrize("noise", ["basic", "full", "stress"])
def test_a_replay_shows_hardware_the_model_and_the_ideal(tmp_path, noise):
    run = import_job(*save(tmp_path, *server_job([bell()], given(BELL))))
    out = cli("replay last --noise", noise).out
    counts = qhw.run_document(qhw.Store().load("last"))["points"][0]["counts"]
    assert ["11", "0.500", f"{counts['11'] / 175:.3f}", f"{80 / 175:.3f}"] in map(str.split, out.splitlines())
    assert f"ideal  {noise} model  hardware" in out and "SIMULATED" in out and max(map(len, out.splitlines())) <= 80
    assert ("assumption" in out) == (noise == "stress")
    rows = cli("compare --json", run.id, "last").json["rows"]
    assert [row["reference"] for row in rows] == [None, run.id]
