"""Replays under either noise model, and on devices that allow less than the original did."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import qhw
from qhw.simulation.noisy import exact_probability

RELEASED = Path(__file__).parent / "format_1" / "run.json"


class Notices(qhw.Progress):
    def __init__(self):
        self.seen = []

    def notice(self, text):
        self.seen.append(text)


def test_a_released_run_replays_with_its_very_counts():
    old = qhw.import_run(RELEASED)
    replay = qhw.replay_run(old.id)
    assert replay.run.plan.settings.noise == "basic"
    assert replay.run.jobs[0].counts == old.jobs[0].counts


def test_the_same_circuits_under_the_other_model():
    old = qhw.run_experiment(qhw.ModP(lengths=(11,)), "fake_sherbrooke", qhw.Settings(seed=1, noise="basic"))
    new = qhw.replay_run(old.id, noise="full").run
    assert (new.plan.circuits, new.plan.settings.noise, new.plan.settings.echo) == (old.plan.circuits, "full", "off")
    assert "made for the basic noise model" in new.plan.notes[-1]
    chance = exact_probability(new.plan.circuits[0], new.plan.calibration, "000", noise="full")
    assert new.result.measurements[0].mitigated == pytest.approx(chance, abs=0.025)
    assert chance < old.result.measurements[0].mitigated - 0.3
    with pytest.raises(qhw.InputError, match="noise model"):
        qhw.replay_run(old.id, noise="none")


def test_another_device_takes_what_it_can_of_the_settings():
    settings = qhw.Settings(seed=1, shots=300, copies=3, fractional=True)
    old, notices = qhw.run_experiment(qhw.ModP(lengths=(11,)), "fake_boston", settings), Notices()
    assert qhw.replay_run(old.id).run.jobs[0].counts == old.jobs[0].counts
    new = qhw.replay_run(old.id, backend="fake_manila", progress=notices).run
    assert (new.status, new.plan.copies, new.plan.settings.fractional) == ("done", 1, False)
    assert "fake_manila has no RZZ gate, so the replay leaves out --fractional." in notices.seen
    assert "fake_manila has room for 1 of the 3 copies." in notices.seen


def test_an_executor_changes_no_count_and_another_seed_does():
    old = qhw.run_experiment(qhw.ModP(lengths=(11,)), "fake_manila", qhw.Settings(seed=1, shots=500))
    with ThreadPoolExecutor(2) as pool:
        assert qhw.replay_run(old.id, executor=pool).run.jobs[0].counts == old.jobs[0].counts
    assert qhw.replay_run(old.id, seed=2).run.jobs[0].counts != old.jobs[0].counts
