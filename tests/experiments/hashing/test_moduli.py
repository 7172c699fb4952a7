"""A sweep of p."""

import pytest

import qhw
from qhw.experiments.prospects import headline_points
from tests.commands import cli
from tests.experiments.hashing.words import details, ideal, words


def judge(members, planned=(11, 17, 37), **options):
    """Judge a sweep in which each method's member of each p was accepted so often."""
    rows = [
        row
        for method, shares in members.items()
        for p, share in shares.items()
        for row in words(p, {p - 1: 0.02, p: share}, method=method, swept=True, **options)
    ]
    return qhw.ModP.summarize({"moduli": [details(p) for p in planned]}, rows)


@pytest.mark.parametrize(
    ("shares", "largest", "sentence"),
    [
        ({11: 0.9, 17: 0.8, 37: 0.5}, 37, "is 37. That is only where the sweep ended, so a larger p may be"),
        ({11: 0.9, 17: 0.8, 37: 0.1}, 17, "is 17. The next tried, 37, is not."),
        (
            {11: 0.9, 17: 0.8, 37: 0.14},
            17,
            "The next tried, 37, is not.",
        ),  # Above the error of 0.136, within the noise.
        ({11: 0.9, 17: 0.15, 37: 0.5}, 37, "The smaller p = 17 is not recognised."),
        ({11: 0.9, 17: 0.8}, 17, "only where the sweep ended, since p = 37 was not measured in full"),
        ({11: 0.12, 17: 0.12, 37: 0.06}, None, "No p is recognised beyond the noise."),
    ],
)
def test_the_verdict_leads_with_the_largest_p(shares, largest, sentence):
    summary = judge({"walk": shares})
    assert summary.largest_p_recognised == largest
    assert sentence in summary.verdict[0]
    assert "added up" not in summary.verdict[0]


def test_a_method_that_never_reads_the_word_is_named_as_such():
    summary = judge({"walk": {11: 0.9, 37: 0.1}, "parity": {11: 0.99, 37: 0.98}}, planned=(11, 37))
    assert [(own.method, own.largest) for own in summary.recognition] == [("walk", 11), ("parity", 37)]
    assert "is 37, by parity." in summary.verdict[0]
    assert "The largest is 11 for walk. With parity, the word's rotations are added up" in summary.verdict[0]


@pytest.mark.usefixtures("no_pauses")
def test_a_sweep_is_one_job_with_each_member_and_its_hardest_non_members(service):
    run = cli("run mod-p --backend ibm_kingston --p 17,7,11,7 --qubits 3 --shots 300 --seed 1 --json").json
    assert (len(service.jobs), run["summary"]["largest_p_recognised"]) == (1, 17)
    assert [own["p"] for own in run["moduli"]] == [7, 11, 17]
    for own in run["moduli"]:
        p, points = own["p"], [point for point in run["points"] if point["p"] == own["p"]]
        theory = {length: ideal(p, length, own["coefficients"]) for length in range(1, p + 2)}
        assert all(point["theory"] == pytest.approx(theory[point["length"]], abs=1e-9) for point in points)
        assert [point["length"] for point in points if point["member"]] == [p]
        hardest = max(point["theory"] for point in points if not point["member"])
        assert hardest == pytest.approx(max(theory[length] for length in range(1, p)))


def test_history_follows_the_largest_p_and_the_plan_is_headed_by_it():
    sweep, settings = qhw.ModP(p=(11, 17)), qhw.Settings(seed=1, precision=0.05, noise="basic")
    runs = [qhw.run_experiment(sweep, "fake_manila", settings) for _ in range(2)]
    (series,) = qhw.read_history()
    assert series.label.endswith("largest p recognised")
    assert [entry.mitigated.best for entry in series.entries] == [17, 17]
    assert [(point.p, point.value) for point in headline_points(runs[0].plan)] == [(17, 17)]
    assert any("acceptance at length 17" in line for line in runs[0].result.summary.verdict)
    assert max(m.high - m.low for m in runs[0].result.measurements) / 2 == pytest.approx(0.05, abs=0.012)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--p 11,17 --lengths 11", "leave out --lengths"),
        ("--p 11,17 --coefficients 1,2", "leave out --coefficients"),
        ("--p 11,1", "p must"),
        ("--p 2..60", "may have 50 values"),
        ("--p 11,x", "not 'x'"),
    ],
)
def test_a_bad_sweep_is_refused(flags, message):
    assert message in cli(f"plan mod-p -b fake_manila {flags}", status=2).text
