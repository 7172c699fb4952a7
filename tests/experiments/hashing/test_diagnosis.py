"""The diagnosis of whole runs, on the circuits that are really sent."""

import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import qhw
from qhw.experiments.result import analyse
from qhw.simulation.noisy import exact_distribution, exact_probability
from tests.commands import cli

FINER = 1000
STEP = 4 * math.pi / (11 * FINER)  # What one unit of the finer modulus's k0 adds to the target's angle.


@cache
def planted(target=0, control=0):
    """MOD_11 with circuits that turn the target and control 1 by so many STEPs too far for each symbol."""
    coefficients = (8 * FINER + target - control, 4 * FINER + 2 * control, 5 * FINER)
    experiment = qhw.ModP(p=11 * FINER, coefficients=coefficients, lengths=tuple(range(23)))
    plan = qhw.plan_experiment(experiment, "fake_boston", qhw.Settings(seed=1))
    points = tuple(replace(point, member=point.value % 11 == 0) for point in plan.points)
    return replace(plan, points=points, details=plan.details | {"p": 11, "coefficients": [8, 4, 5], "error": 0.1124})


def summaries(plan, runs):
    """Draw the job's counts under the basic model, which has no steady phase."""
    rng, circuits = np.random.default_rng(1), plan.job_circuits(plan.parts[0])
    chances = [exact_distribution(circuit, plan.calibration, readout=True).clip(0) for circuit in circuits]
    for _ in range(runs):
        drawn = (rng.multinomial(4096, own / own.sum()) for own in chances)
        yield analyse(plan, [[{f"{i:03b}": int(n) for i, n in enumerate(own) if n} for own in drawn]]).summary


def line(summary):
    (found,) = (sentence for sentence in summary.verdict if "steady phase" in sentence)
    return found


def test_a_run_without_a_phase_seldom_claims_one():
    lines = [line(summary) for summary in summaries(planted(), 20)]
    assert sum(not found.startswith("No steady phase") for found in lines) <= 2


@pytest.mark.parametrize(("target", "control", "role"), [(20, 0, "the target"), (0, -30, "control 1")])
def test_a_planted_phase_is_found_on_its_qubit_with_its_share_of_the_loss(target, control, role):
    plan = planted(target, control)
    (summary,) = summaries(plan, 1)
    for found, steps in zip(summary.scores[0].phase_per_symbol, (target, control, 0), strict=True):
        assert found.low < steps * STEP < found.high
    qubit = plan.points[22].qubits[bool(control)]
    assert re.search(rf"rad on qubits? {qubit}\b[^(]*\({role}\)\.$", line(summary))
    plain, turned = (-math.log(exact_probability(p.circuits[22], p.calibration, "000")) for p in (planted(), plan))
    share = re.search(r"explains about (\d+)% of the loss at length 22", line(summary))
    assert int(share[1]) / 100 == pytest.approx(1 - plain / turned, abs=0.12)


def test_each_copy_has_its_own_phases():
    settings = qhw.Settings(seed=1, copies=2, noise="basic")
    (score,) = qhw.run_experiment(qhw.ModP(lengths=tuple(range(12))), "fake_boston", settings).result.summary.scores
    first, second = score.copy_phases
    assert first != second
    assert score.phase_per_symbol[0].best == pytest.approx((first[0].best + second[0].best) / 2)


@pytest.mark.parametrize("flags", ["--lengths 0,3,11,22", "--method parity --lengths 0..11"])
def test_a_sweep_that_cannot_tell_gives_null_and_says_nothing(flags):
    summary = cli(f"run mod-p -b fake_manila --noise basic --shots 200 {flags} --json").json["summary"]
    assert summary["scores"][0]["phase_per_symbol"] == [None] * 3
    assert not any("phase" in sentence for sentence in summary["verdict"])
