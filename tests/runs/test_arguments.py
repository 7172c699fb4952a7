"""A wrong argument gets a clear error, and stores nothing."""

from dataclasses import dataclass

import pytest

import qhw

WORD = qhw.ModP(lengths=(11,))


@dataclass(frozen=True)
class Unlisted(qhw.ModP):
    name = "mine"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plan: qhw.run_experiment(plan, "fake_manila"), "start_run"),
        (lambda plan: qhw.plan_experiment(plan, "fake_manila"), "not a Plan"),
        (lambda plan: qhw.rank_devices(plan), "not a Plan"),
        (lambda plan: qhw.run_experiment(qhw.ModP, "fake_manila"), r"Call it: ModP\(\)"),
        (lambda plan: qhw.run_experiment("fake_manila", WORD), "not 'fake_manila'"),
        (lambda plan: qhw.run_experiment(WORD, "fake_manila", {"shots": 5}), "not a dict"),
        (lambda plan: qhw.run_experiment(WORD, "fake_manila", store="folder"), "qhw.Store"),
        (lambda plan: qhw.run_experiment(WORD, 7), "backend"),
        (lambda plan: qhw.run_experiment(WORD, None), "backend"),
        (lambda plan: qhw.run_experiment(Unlisted(lengths=(11,)), "fake_manila"), "Unlisted is not among"),
        (lambda plan: qhw.start_run(qhw.plan_experiment(Unlisted(lengths=(11,)), "fake_manila")), "mine is not among"),
        (lambda plan: qhw.start_run(WORD), "plan_experiment"),
        (lambda plan: qhw.start_run(plan, store="folder"), "qhw.Store"),
    ],
)
def test_a_wrong_argument(call, message):
    plan = qhw.plan_experiment(WORD, "fake_manila")
    with pytest.raises(qhw.InputError, match=message):
        call(plan)
    assert qhw.Store().runs() == []
