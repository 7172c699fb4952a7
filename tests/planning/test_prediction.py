from dataclasses import replace

import numpy as np
import pytest

import qhw
from qhw.compiler.baseline.decoupling import sampler_xx
from qhw.devices.rates import Rates
from qhw.planning import prediction
from qhw.simulation.noisy import exact_probability

SEEDED = qhw.Settings(seed=1)


def mean_miss(plan):
    rates, noise = Rates(plan.calibration), plan.settings.noise
    circuits = [sampler_xx(c, rates) if plan.settings.dd else c for c in plan.circuits]
    exact = [
        exact_probability(c, plan.calibration, p.accept, noise=noise)
        for c, p in zip(circuits, plan.points, strict=True)
    ]
    return np.mean(np.abs(np.array(exact) - [p.predicted for p in plan.points]))


@pytest.mark.parametrize("flags", [{}, {"echo": "off"}, {"dd": True}, {"noise": "basic"}], ids=str)
@pytest.mark.parametrize("name", ["fake_sherbrooke", "fake_miami"])
def test_the_prediction_is_near_the_exact_simulation(name, flags):
    for experiment in (
        qhw.ModP(qubits=4, lengths=(3, 11, 22)),
        qhw.QFT(qubits=5, inputs=2, methods=qhw.QFT.known_methods),
    ):
        assert mean_miss(qhw.plan_experiment(experiment, name, replace(SEEDED, **flags))) < 0.03


def test_the_formula_for_wide_circuits_is_near_it_too(monkeypatch):
    monkeypatch.setattr(prediction, "_STATEVECTOR_WORK", 0)
    experiment = qhw.ModP(p=17, qubits=5, lengths=(17,))
    plan, basic = (
        qhw.plan_experiment(experiment, "fake_miami", replace(SEEDED, echo="off", noise=n)) for n in ("full", "basic")
    )
    assert mean_miss(plan) < 0.03 < basic.points[0].predicted - plan.points[0].predicted


@pytest.mark.parametrize(("name", "length", "dd"), [("fake_kingston", 110, False), ("fake_sherbrooke", 11, True)])
def test_the_prediction_counts_the_pulses_of_twirling(name, length, dd):
    run = qhw.run_experiment(qhw.ModP(lengths=(length,)), name, replace(SEEDED, twirl=True, dd=dd, shots=8192))
    assert run.result.measurements[0].mitigated == pytest.approx(run.plan.points[0].predicted, abs=0.03)
