"""Wide circuits and copies, from the plan to the counts."""

import math
from concurrent.futures import CancelledError
from threading import Event

import numpy as np
import pytest

import qhw
from qhw.devices.rates import Rates
from qhw.noise.steps import split
from qhw.noise.variants import Variants
from qhw.progress import SILENT
from qhw.simulation import batches, sampling
from qhw.simulation.noisy import exact_probability
from qhw.simulation.offline import simulate
from tests.simulation.lines import line, random_circuit


def share(plan, shots):
    """How often the first circuit reads its accepted string."""
    counts = simulate(plan.circuits[:1], [1], plan.calibration, plan.settings, SILENT)[0]
    assert sum(counts.values()) == shots
    return counts.get(plan.points[0].accept, 0) / shots


def near(chance, shots):
    return pytest.approx(chance, abs=3.5 * math.sqrt(chance * (1 - chance) / shots))


@pytest.mark.parametrize(("measure", "fractional"), [("early", False), ("together", True)])
def test_seventy_qubits_give_their_exact_chance(measure, fractional):
    settings = qhw.Settings(seed=1, shots=3000, noise="basic", fractional=fractional)
    plan = qhw.plan_experiment(qhw.QFT(qubits=70, band=3, inputs=1, measure=measure), "fake_boston", settings)
    chance = exact_probability(plan.circuits[0], plan.calibration, plan.points[0].accept, readout=True)
    assert chance > 0.02
    assert share(plan, 3000) == near(chance, 3000)


@pytest.mark.parametrize(
    ("measure", "flags"),
    [("early", {"dd": True}), ("together", {}), ("together", {"dd": True}), (None, {"twirl": True})],
)
def test_echoes_and_twirling_keep_few_qubits_in_play(monkeypatch, measure, flags):
    seen, sample = [], sampling._sample_piece
    monkeypatch.setattr(sampling, "_sample_piece", lambda piece, *rest: seen.append(piece) or sample(piece, *rest))
    experiment = qhw.QFT(qubits=16, band=3, inputs=1, measure=measure)
    plan = qhw.plan_experiment(experiment, "fake_boston", qhw.Settings(seed=1, shots=256, **flags))
    assert share(plan, 256) > 0.5
    assert [max(piece.in_play) <= 7 for piece in seen] == [True]


def test_random_zz_outside_the_gates_changes_little_under_twirling(monkeypatch):
    experiment = qhw.QFT(qubits=6, band=2, inputs=1)
    plan = qhw.plan_experiment(experiment, "fake_sherbrooke", qhw.Settings(seed=1, shots=8192, twirl=True))
    whole = share(plan, 8192)
    monkeypatch.setattr(sampling, "_MAX_TWIRLED_IN_PLAY", 0)
    assert share(plan, 8192) == pytest.approx(whole, abs=0.025)


def test_each_copy_is_a_piece_with_its_own_chance():
    plan = qhw.plan_experiment(qhw.ModP(lengths=(11,)), "fake_kyiv", qhw.Settings(seed=1, shots=9000, copies=3))
    (point,), (circuit,) = plan.points, plan.circuits
    pieces = split(circuit, Rates(plan.calibration), crosstalk=True)
    assert sorted(sorted(piece.measured) for piece in pieces) == sorted(sorted(each.qubits) for each in point.copies)
    assert share(plan, 3000) == near(
        exact_probability(circuit, plan.calibration, "0", noise="full", readout=True), 3000
    )


def shots_of(*, shots=64, stop=None):
    device = line(9, zz=40e3, t1=1e-4, t2=1e-4, error=0.01, ring=True)
    (piece,) = split(random_circuit(device, 14, 1, longest_wait=200), Rates(device), crosstalk=True)
    rng = np.random.default_rng(1)
    variants = Variants(np.zeros(shots, int), rng.normal(0, 5e3, (len(piece.drifting), shots)), piece.drifting)
    return batches.sample_shots(piece, device, variants, rng, chains=False, stop=stop)


def test_threads_change_no_shot_and_can_be_stopped(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone = shots_of(shots=2500)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert (shots_of(shots=2500) == alone).all()
    (stop := Event()).set()
    with pytest.raises(CancelledError):
        shots_of(stop=stop)
