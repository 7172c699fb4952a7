"""Surveys: what they cover, what they find where the truth differs from the calibration, and who may use them."""

import math
from dataclasses import replace
from datetime import timedelta
from itertools import combinations

import numpy as np
import pytest

import qhw
from qhw.analysis.readout import Measurement
from qhw.experiments.survey.places import read_places
from qhw.experiments.survey.tiles import tile_couplers
from qhw.experiments.survey.weights import Findings, weigh_calibration
from qhw.runs.surveys import read_findings
from qhw.simulation.noisy import exact_probability
from tests.commands import cli

WORD = qhw.ModP(lengths=(11,))
SETTINGS = qhw.Settings(seed=3)
SMALL = "survey --backend fake_manila --shots 500 --json"


def with_errors(calibration, errors):
    couplers = tuple(replace(c, error=errors.get(c.pair, c.error)) for c in calibration.couplers)
    return replace(calibration, couplers=couplers)


def loss(plan, truth):
    return -math.log(exact_probability(plan.circuits[0], truth, plan.points[0].accept, noise="full"))


def pairs_of(plan):
    return {tuple(sorted(edge)) for placement in plan.placements for edge in placement.edges}


@pytest.fixture(scope="module")
def boston():
    return qhw.plan_experiment(qhw.Survey(), "fake_boston", SETTINGS)


@pytest.fixture(scope="module")
def faithful(boston, tmp_path_factory):
    """A survey of a Boston that matches its calibration, and its store."""
    store = qhw.Store(tmp_path_factory.mktemp("surveys"))
    return qhw.start_run(boston, store=store), store


@pytest.mark.parametrize("name", ["fake_torino", "fake_marrakesh", "fake_sherbrooke", "fake_miami", "fake_manila"])
def test_tilings_cover_each_working_coupler_once_and_keep_a_gap(name):
    calibration = qhw.load_snapshot(name)
    tilings = tile_couplers(calibration, avoid=(1,))
    assert sorted(pair for tiling in tilings for pair in tiling) == calibration.usable_pairs((1,))
    joined = {pair for c in calibration.couplers for pair in (c.pair, c.pair[::-1])}
    for first, second in (both for tiling in tilings for both in combinations(tiling, 2)):
        assert not any(a == b or (a, b) in joined for a in first for b in second)


def test_it_is_one_job_of_at_most_15_seconds_whose_words_keep_their_gates(boston):
    assert (len(boston.parts), boston.circuit_shots) == (1, 4096)
    assert boston.qpu_seconds <= 15
    assert all(copy.two_qubit_gates == 2 * copy.value for point in boston.points for copy in point.copies)


def test_on_a_faithful_device_nothing_differs_and_placement_loses_nothing(faithful):
    survey, store = faithful
    assert not any(place.differs for place in read_places(survey.finished))
    plain = qhw.plan_experiment(WORD, "fake_boston", SETTINGS)
    placed = qhw.plan_experiment(WORD, "fake_boston", replace(SETTINGS, survey="latest"), store=store)
    assert (placed.settings.survey, placed.calibration) == (survey.id, plain.calibration)
    assert loss(placed, plain.calibration) < 1.1 * loss(plain, plain.calibration)


def test_placement_avoids_the_best_couplers_once_they_have_gone_bad(boston):
    published, plain = boston.calibration, qhw.plan_experiment(WORD, "fake_boston", replace(SETTINGS, copies=3))
    bad = pairs_of(plain) | set(sorted(published.usable_pairs(), key=lambda pair: published.links[pair].error)[:3])
    truth = with_errors(published, dict.fromkeys(bad, 0.012))
    survey = qhw.start_run(boston, truth=truth)
    assert {place.pair: place.differs for place in read_places(survey.finished) if place.differs} == dict.fromkeys(
        bad, "worse"
    )
    by_survey = replace(SETTINGS, survey=survey.id)
    for experiment, copies in ((WORD, 1), (WORD, 8), (qhw.QFT(inputs=1), 1)):
        assert not bad & pairs_of(qhw.plan_experiment(experiment, "fake_boston", replace(by_survey, copies=copies)))
    weighed = weigh_calibration(published, read_findings(survey))
    assert [weighed.links[pair].error for pair in bad] == pytest.approx([0.012] * len(bad), rel=0.25)

    # Held on a bad cactus, the prediction follows the survey, while the simulation follows the calibration.
    outside = tuple(set(range(published.num_qubits)) - set(plain.placements[0].qubits))
    run = qhw.run_experiment(WORD, "fake_boston", replace(by_survey, avoid=outside))
    assert run.plan.points[0].predicted == pytest.approx(math.exp(-loss(run.plan, truth)), abs=0.03)
    assert run.result.measurements[0].mitigated_exact > 0.95 > 0.85 > run.plan.points[0].predicted
    text = " ".join(qhw.format_run(survey).split())
    assert f"{len(bad)} worse and 0 better" in text
    assert all(f" {a}-{b} " in text for a, b in bad)
    (marks,) = (each for each in qhw.plot_run(survey).axes[0].collections if each.get_gid() == "worse")
    assert len(marks.get_offsets()) == len(bad)


def drawn(plan, factor, shots, rng):
    """Measurements of a device that loses `factor` times what is predicted everywhere, with no readout error."""

    def measure(copy):
        chance = 0.25 + 0.75 * ((copy.predicted - 0.25) / 0.75) ** factor
        share = rng.binomial(shots, chance) / shots
        smooth = (share * shots + 2) / (shots + 4)
        return Measurement(shots, share, 0.1, 0.9, share, share, 0.1, 0.9, math.sqrt(smooth * (1 - smooth) / shots), 0)

    return [(point, replace(measure(point), copies=tuple(map(measure, point.copies)))) for point in plan.points]


def test_a_chip_that_loses_more_everywhere_raises_few_alarms(boston):
    rng = np.random.default_rng(0)
    surveys = [read_places(drawn(boston, 1.7, 256, rng)) for _ in range(60)]
    assert sum(any(place.differs for place in places) for places in surveys) <= 3
    covered = [place.bounds()[0] <= 1.7 * place.expected <= place.bounds()[1] for each in surveys for place in each]
    assert 0.93 < np.mean(covered) < 0.98


def test_noise_decides_how_far_the_survey_moves_the_calibration(boston):
    published, pair = boston.calibration, boston.calibration.usable_pairs()[0]
    places = read_places(drawn(boston, 1.0, 10**6, np.random.default_rng(0)))

    def weighed(calibration=published, **changes):
        seen = [replace(place, **changes) if place.pair == pair else place for place in places]
        return weigh_calibration(calibration, Findings(published, seen, {0: (800, 800)}, 4000))

    error = published.links[pair].error
    assert weighed(success=0.5, noise=0.005).links[pair].error > 3 * error
    assert weighed(success=0.5, noise=0.3).links[pair].error == pytest.approx(error, rel=0.2)
    assert weighed(noise=math.inf).links[pair].error == pytest.approx(error, rel=0.1)
    assert weighed(with_errors(published, {pair: 0.05})).links[pair].error > 0.045
    assert pair not in weighed(with_errors(published, {pair: 1.0})).links
    assert 0.17 < weighed().qubits[0].readout_error < 0.2


def test_a_survey_is_a_run_like_any_other(tmp_path):
    document = cli(SMALL, "--plot", tmp_path / "survey.svg").json
    assert (document["status"], len(document["places"])) == ("done", 4)
    assert "Every coupler" in cli("jobs show last").out
    cli("replay last")
    assert "mean success of 100 gates" in cli("history").text
    assert "Survey" in qhw.render_report([qhw.Store().load(document["id"])])
    assert cli("plan mod-p --backend fake_manila --survey latest --json").json["survey"] == document["id"]
    assert cli("run mod-p --backend fake_manila --lengths 1 --json --survey", document["id"][-8:]).json["survey"]
    cli("replay last --backend fake_lima")


def test_what_is_refused_and_warned_of():
    assert "No finished survey of fake_manila" in cli("plan mod-p -b fake_manila --survey latest", status=2).text
    other = cli("run mod-p --backend fake_manila --lengths 1 --json").json["id"]
    assert "not a survey" in cli("plan mod-p --backend fake_manila --survey", other, status=2).text
    survey = qhw.run_survey("fake_manila", qhw.Settings(shots=100))
    assert "another device" in cli("run mod-p --backend fake_lima --survey", survey.id, status=2).text
    assert "no --copies" in cli("plan survey --backend fake_manila --copies 2", status=2).text
    assert "old" not in cli("plan mod-p --backend fake_manila --survey latest").err
    qhw.Store().add(replace(survey, id="20200101-00000000", created=survey.created - timedelta(days=3)))
    assert "is 3 days old" in cli("plan mod-p --backend fake_manila --survey 20200101").text


def test_a_hardware_run_takes_only_a_hardware_survey(service, no_pauses):
    service.devices.clear()
    service.add_device("ibm_lima", "lima")
    service.add_device("ibm_manila", "manila")
    simulated = cli("survey --backend ibm_lima --offline --shots 200 --json").json["id"]
    run = "run mod-p --backend ibm_lima --lengths 1 --shots 100 --json --survey"
    assert "was simulated" in cli(run, simulated, status=2).text
    assert "No finished hardware survey" in cli(run, "latest", status=2).text
    assert not service.jobs
    real = cli("survey --backend ibm_lima --shots 200 --json").json["id"]
    cli("survey --backend ibm_lima --offline --shots 200 --json")
    assert cli(run, "latest").json["survey"] == real
    assert cli("plan mod-p --backend best --survey latest --json").json["backend"] == "ibm_lima"


def test_a_schedule_surveys_and_then_uses_the_latest(tmp_path):
    job = '[[job]]\nname = "{}"\ncron = "* * * * *"\nbackends = ["fake_manila"]\nexperiment = "{}"\noptions = {{{}}}\n'
    path = tmp_path / "jobs.toml"
    path.write_text(job.format("word", "mod-p", 'survey = "latest", lengths = 1') + job.format("look", "survey", ""))
    cli("schedule check", path)
    cli("schedule tick", path)
    store = qhw.Store()
    (survey,), (word,) = store.runs(job_name="look"), store.runs(job_name="word")
    assert store.load(word.id).plan.settings.survey == survey.id
