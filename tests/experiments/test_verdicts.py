import shutil

import pytest

import qhw
from qhw.analysis.estimate import Estimate
from qhw.experiments.comparison import compare, explain_comparisons
from qhw.experiments.hashing.equality import text_residue
from tests.commands import ROOT


def run(experiment, backend="fake_boston", shots=2000):
    return qhw.run_experiment(experiment, backend, qhw.Settings(shots=shots, seed=1))


def test_the_default_run_on_kyiv():
    done = run(qhw.ModP(), "ibm_kyiv", 4096)
    (score,) = done.result.summary.scores
    values = {point.value: m.mitigated for point, m in zip(done.plan.points, done.result.measurements, strict=True)}
    highest = max(value for length, value in values.items() if length % 11)
    assert values[11] >= 0.85
    assert score.separation.margin == pytest.approx(values[22] - highest)
    assert highest < score.separation.threshold < values[22]
    assert (score.separation.certain, score.longest_accepted) == (True, 22)
    assert (
        "The longest member tried, of length 22, is accepted; the sweep ends there." in done.result.summary.verdict[0]
    )
    assert score.error_per_symbol.best == pytest.approx(1 - ((values[22] - 0.125) / 0.875) ** (1 / 22), rel=0.15)


def test_a_word_too_long_for_the_device_is_not_separated():
    summary = run(qhw.ModP(lengths=(0, 3, 11, 1100, 1103)), "fake_kyiv").result.summary
    assert not summary.scores[0].separation.certain
    assert summary.scores[0].longest_accepted == 11
    assert "length 11 is accepted, and the next tried, 1100, is not" in summary.verdict[0]


def test_separation_needs_both_kinds_of_word():
    assert "untested" in run(qhw.ModP(lengths=(0, 1, 2))).result.summary.verdict[0]


def test_mod_1009_is_recognised_with_parity():
    done = run(qhw.ModP(p=1009, qubits=10, lengths=(1, 504, 1009, 1010, 2018), methods=("parity",)), shots=500)
    (score,) = done.result.summary.scores
    assert len({point.two_qubit_gates for point in done.plan.points}) == 1
    assert score.separation.margin > 0.8
    assert score.longest_accepted == 2018


def test_only_real_differences_exceed_the_noise():
    # On three qubits, visit-all is the very circuit of walk.
    summary = run(qhw.ModP(lengths=(11,), methods=("walk", "visit-all", "parity")), "fake_kyiv").result.summary
    significant = {frozenset((c.first, c.second)) for c in summary.comparisons if c.significant}
    assert significant == {frozenset(("parity", "walk")), frozenset(("parity", "visit-all"))}


@pytest.mark.parametrize(
    ("a", "b", "sentence"),
    [
        ("9999", "5555", "a leads b at all 4 points from n1 to n4. Every gap exceeds the noise."),
        (
            "5999",
            "5555",
            "a leads b at all 4 points from n1 to n4. Every gap exceeds the noise except between a and b at n1.",
        ),
        ("1999", "5555", "a leads beyond the noise from n2 to n4, and b at n1."),
        ("9519", "5555", "a leads beyond the noise at n1 and n4, and b at n3. Elsewhere the lead is within the noise."),
        ("55", "55", "No gap between the methods exceeds the noise, at n1 and n2."),
        ("5", "9", "b leads a by 0.400 at n1, beyond the noise of 0.014."),
    ],
)
def test_comparisons_take_one_line(a, b, sentence):
    results = [
        (f"n{place}", method, Estimate(*(int(tenths) / 10 + offset for offset in (0, -0.01, 0.01))))
        for method, digits in (("a", a), ("b", b))
        for place, tenths in enumerate(digits, 1)
    ]
    assert explain_comparisons(compare(results)) == [sentence]


@pytest.mark.parametrize(
    ("right", "words", "theory"),
    [("a", "texts are equal", 1), ("b", "texts differ, so", None), ("l", "collide modulo 11", 1)],
)
def test_equality(right, words, theory):
    done = run(qhw.Equality("a", right, 11))
    assert words in done.result.summary.verdict[0]
    (point,), (measured,) = done.plan.points, done.result.measurements
    assert point.theory == theory if theory else point.theory <= done.plan.details["error"]
    assert point.two_qubit_gates == 8
    assert measured.mitigated == pytest.approx(point.theory, abs=0.04)


def test_leading_zero_bytes_count():
    assert len({text_residue(text, 1009) for text in ("", "\0", "\0\0")}) == 3


def test_a_qft_sweep_reports_its_widest():
    summary = run(qhw.QFT(qubits=(2, 4, 8), inputs=3, methods=("walk",)), "fake_guadalupe", 500).result.summary
    assert (summary.widest_above_50_percent, summary.widest_above_1_percent) == ({"walk": 4}, {"walk": 8})
    assert all(score.raw.best < score.mitigated.best for score in summary.scores)
    assert "followed by measurement" in summary.verdict[-1]


def test_history_keeps_the_circuits_of_release_0_2_apart():
    shutil.copy(ROOT / "tests/runs/format_2/runs.sqlite", qhw.Store().path)
    (old,) = (series for series in qhw.read_history() if series.experiment == "equality")
    plan = qhw.Store().load(old.entries[0].id).plan
    qhw.run_experiment(qhw.Equality(**plan.options), plan.backend, plan.settings)
    labels = [series.label for series in qhw.read_history() if series.experiment == "equality"]
    assert labels == [old.label, old.label.replace("echoes", "echoes against fixed errors")]
