"""Features that meet."""

from dataclasses import replace

import qhw
from tests.commands import cli
from tests.planning.test_planning import device

SMALL = "--inputs 2 --shots 64 --seed 1 -b fake_boston"


def test_the_basic_model_warns_that_its_circuits_have_no_echoes():
    assert "no echoes, so crosstalk" in cli("run mod-p -b fake_sherbrooke --noise basic --lengths 11 --shots 500").text
    assert "The full model loses" in cli("replay last --noise full").text
    replayed = cli("jobs show last --json").json
    assert replayed["points"][0]["mitigated"] < 0.4
    assert replayed["hardware_range"] is None
    assert "On hardware" not in cli("jobs show last").text


def test_history_follows_the_band_that_was_used():
    cli(f"run qft --qubits 10 --band 3 {SMALL}")
    cli(f"run qft --qubits 4,10 --band auto {SMALL}")
    series = {one.label.split(", measured")[0]: len(one.entries) for one in qhw.read_history()}
    assert series == {"QFT on 10 qubits, parity, band 3": 2, "QFT on 4 qubits, parity": 1}


def test_early_measurements_are_written_as_qasm(tmp_path):
    cli(f"plan qft --qubits 4 --band 2 {SMALL} --qasm", tmp_path / "qasm")
    assert [path.read_text().count("= measure_2 ") for path in (tmp_path / "qasm").iterdir()] == [4, 4]


def test_a_run_without_a_score_is_reported_beside_others():
    survey = qhw.run_survey("fake_manila", qhw.Settings(shots=10))
    result = replace(survey.result, summary=replace(survey.result.summary, scores=()))
    other = qhw.run_experiment(qhw.ModP(lengths=(11,)), "fake_manila", qhw.Settings(shots=10))
    assert "Nothing could be measured." in qhw.render_report([replace(survey, result=result), other])


def test_the_baseline_copes_with_gates_that_take_no_time():
    calibration = device([(q, q + 1) for q in range(10)])
    calibration = replace(calibration, couplers=tuple(replace(c, duration=0, zz=6e4) for c in calibration.couplers))
    plan = qhw.plan_experiment(qhw.QFT(qubits=(5, 6), band=2, inputs=1, methods=("qiskit",)), calibration)
    assert all(0.3 < point.predicted < 1 for point in plan.points)


def test_a_ranking_gives_one_reason_once():
    text = cli("devices rank mod-p --lengths 11 --fractional -b fake_kyiv -b fake_torino -b fake_boston").text
    assert text.count("no working RZZ") == 1
    assert "The same goes for fake_torino." in text


def test_a_copy_is_judged_by_the_members_that_have_gates():
    run = cli("run mod-p -b fake_boston --copies 2 --lengths 0,3,11 --shots 100 --json").json
    assert [c["predicted"] for c in run["summary"]["copies"]] == [c["predicted"] for c in run["points"][2]["copies"]]
