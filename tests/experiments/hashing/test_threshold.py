"""What MOD_p's verdict may say of members and non-members."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qhw
from tests.commands import cli
from tests.experiments.hashing.words import details, ideal, words


def judge(p, shares, **options):
    return qhw.ModP.summarize(details(p, options.get("coefficients")), words(p, shares, **options))


def test_an_untried_non_member_bounds_the_threshold():
    run = cli("run mod-p -b fake_fez --qubits 2 --p 101 --lengths 0,50,101 --seed 1 --json").json
    (score,) = run["summary"]["scores"]
    found, worst = score["separation"], max(ideal(101, length, run["coefficients"]) for length in range(1, 101))
    assert worst == pytest.approx(0.90, abs=0.005)
    assert ideal(101, found["worst_length"], run["coefficients"]) == pytest.approx(worst)
    assert worst < found["threshold"] == score["threshold"] < score["mitigated"]["best"]
    assert f"length {found['worst_length']}, untried, at {worst:.3f} by theory" in run["summary"]["verdict"][0]


def test_a_member_below_an_untried_non_member_is_not_separated():
    summary = judge(101, {0: 1.0, 50: 0.3, 101: 0.8})
    (score,) = summary.scores
    assert (score.separation.separates, score.separation.threshold, score.longest_accepted) == (False, None, 0)
    assert summary.verdict[0].startswith("No threshold separates members from non-members: they overlap by 0.098.")


def test_a_tried_non_member_is_the_worst_where_it_beats_theory():
    summary = judge(11, {4: 0.3, 11: 0.9})
    assert summary.scores[0].threshold == pytest.approx(0.6)
    assert "The worst non-member is length 4, measured at 0.300." in summary.verdict[0]


def test_a_member_above_its_threshold_is_accepted_even_below_one_half():
    rows = words(11, {3: 0.11, 11: 0.9, 22: 0.8}) + words(11, {3: 0.11, 11: 0.68, 22: 0.45}, method="qiskit")
    summary = qhw.ModP.summarize(details(11), rows)
    assert [score.longest_accepted for score in summary.scores] == [22, 22]
    assert "0.46 for walk, 0.28 for qiskit" in summary.verdict[1]


def test_random_bits_are_never_accepted():
    fine = [1, 2, 4, 4]  # Its error of 0.02 is below the 1/16 of random bits.
    assert judge(11, {1: 0.02, 11: 0.0625}, coefficients=fine).scores[0].longest_accepted is None
    assert 0.0625 < judge(11, {1: 0.02, 11: 0.09}, coefficients=fine).scores[0].threshold < 0.09


def test_a_gap_within_the_noise_is_no_separation():
    summary = judge(11, {3: 0.2, 11: 0.26}, shots=100)
    assert "their gap of 0.060 is within the noise" in summary.verdict[0]
    assert summary.scores[0].longest_accepted is None


def test_a_rejected_shorter_member_is_named():
    verdict = judge(11, {3: 0.11, 11: 0.1, 22: 0.9}).verdict[0]
    assert "of length 22, is accepted; the sweep ends there. The shorter one of length 11 is not accepted." in verdict


@given(st.dictionaries(st.integers(0, 35), st.integers(0, 20).map(lambda n: n / 20), min_size=1, max_size=6))
def test_one_threshold_decides_everything(shares):
    (score,) = judge(11, shares).scores
    members = {length: share for length, share in shares.items() if length % 11 == 0}
    above = [length for length, share in members.items() if score.threshold is not None and share > score.threshold]
    assert score.longest_accepted == max(above, default=None)
    if score.threshold is not None:
        assert all(shares.get(length, ideal(11, length)) < score.threshold for length in range(66) if length % 11)
    if score.separation:
        assert score.separation.separates == (len(above) == len(members))


def test_a_member_that_is_no_better_than_a_non_member_is_seldom_accepted():
    rng = np.random.default_rng(1)
    runs = ({length: rng.binomial(200, 0.3) / 200 for length in (3, 11, 22, 33)} for _ in range(100))
    assert sum(judge(11, shares, shots=200).scores[0].longest_accepted is not None for shares in runs) <= 5


@pytest.mark.parametrize(
    ("residues", "share", "sentence"),
    [
        ([1, 1], 0.9, "does not show that the device would reject different texts"),
        ([1, 1], 0.2, "the answer different is the device's error"),
        ([1, 2], 0.1, "does not show that the device would accept equal texts"),
        ([1, 2], 0.9, "the answer equal is the device's error"),
        ([1, 2], 0.556, "The answer is undecided"),
    ],
)
def test_one_pair_of_texts_tests_one_side(residues, share, sentence):
    own = details(11) | {"residues": residues, "equal": len(set(residues)) == 1, "collision": False}
    assert sentence in " ".join(qhw.Equality.summarize(own, words(11, {residues[1] - residues[0]: share})).verdict)
