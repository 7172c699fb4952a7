"""Points and scores as rows and as CSV."""

import csv
from dataclasses import replace

import pytest

import qhw


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    store = qhw.Store(tmp_path_factory.mktemp("store"))
    settings = qhw.Settings(seed=2**60 + 1, shots=200, noise="basic", avoid=(4,), label='=1+1,"a"')
    experiments = {
        "qft": qhw.QFT(qubits=(2, 3), inputs=2, inverse=True, methods=("parity", "walk")),
        "mod-p": qhw.ModP(p=5, coefficients=(1, 2), lengths=(1, 5, 10, 15)),
        "moduli": qhw.ModP(p=(3, 7), qubits=2),
    }
    return {key: qhw.run_experiment(e, "fake_manila", settings, store=store) for key, e in experiments.items()}


def through_csv(rows, path):
    qhw.write_csv(rows, path)
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_both_files_of_a_qft_have_its_fidelity(runs, tmp_path):
    run = runs["qft"]
    expected = {(s.method, str(s.width)): tuple(vars(s.mitigated).values()) for s in run.result.summary.scores}
    assert len(expected) == 4
    for rows, columns in (
        (qhw.score_rows(run), ("mitigated", "low", "high")),
        (qhw.result_rows(run), ("score", "score_low", "score_high")),
    ):
        read = through_csv(rows, tmp_path / "rows.csv")
        assert {(row["method"], row["width"]): tuple(float(row[c]) for c in columns) for row in read} == expected
        assert {(row["measure"], row["inverse"], row["simulated"]) for row in read} == {
            ("process fidelity", "True", "True")
        }


@pytest.mark.parametrize("rows_of", [qhw.result_rows, qhw.score_rows])
def test_a_row_says_enough_to_run_it_again(runs, tmp_path, rows_of):
    for row in through_csv(rows_of(runs["mod-p"]), tmp_path / "rows.csv"):
        assert (row["p"], row["coefficients"], row["shots"], row["avoid"]) == ("5", "1 2", "200", "4")
        assert (int(row["seed"]), row["noise"], row["echo"], row["twirl"]) == (2**60 + 1, "basic", "auto", "False")
        assert row["label"] == '\'=1+1,"a"'
    assert rows_of(list(runs.values())) == rows_of(*runs.values())


def test_each_p_of_a_sweep_has_its_own_coefficients_and_score(runs):
    run = runs["moduli"]
    members = {point.p: m.estimate.best for point, m in run.finished if point.member}
    for row in qhw.result_rows(run):
        assert row["score"] == members[row["p"]]
        assert row["coefficients"].split() == list(map(str, qhw.find_coefficients(row["p"], qubits=2).values))
    assert {row["p"]: row["mitigated"] for row in qhw.score_rows(run)} == members


def test_the_instance_stays_out_of_files(runs):
    plan = runs["qft"].plan
    run = replace(runs["qft"], plan=replace(plan, settings=replace(plan.settings, instance="crn:v1:secret")))
    assert "secret" not in str([qhw.result_rows(run), qhw.score_rows(run)])


def test_what_is_no_run_or_no_rows_is_refused(runs, tmp_path):
    with pytest.raises(qhw.InputError, match="takes runs, not a Plan"):
        qhw.score_rows(runs["qft"].plan)
    with pytest.raises(qhw.InputError, match="takes rows"):
        qhw.write_csv(runs["qft"], tmp_path / "rows.csv")
    with pytest.raises(qhw.InputError, match="no rows"):
        qhw.write_csv(qhw.score_rows(replace(runs["qft"], result=None)), tmp_path / "rows.csv")
    assert not (tmp_path / "rows.csv").exists()
