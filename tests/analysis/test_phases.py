"""Fitting a steady phase to one factor's fringe."""

import numpy as np
import pytest

from qhw.analysis.estimate import Z95
from qhw.analysis.phases import fit_phase

SHOTS = 4096
LENGTHS = np.arange(1, 23)
ENVELOPES = {
    "gate errors": np.exp(-0.02 * LENGTHS),
    "a detuning that is new in each shot": np.exp(-0.005 * LENGTHS - (LENGTHS / 25) ** 2),
    "a beat": np.exp(-0.01 * LENGTHS) * np.cos(0.04 * LENGTHS),
}


def fit(factor, phase, envelope, rng, lengths=LENGTHS, offset=0.0):
    chances = (1 - envelope * np.cos(lengths * (2 * np.pi * factor / 11 + phase) + offset)) / 2
    shares = rng.binomial(SHOTS, chances) / SHOTS
    errors = np.sqrt((shares * (1 - shares) + 1 / SHOTS) / SHOTS)
    return fit_phase(11, factor, lengths.tolist(), shares.tolist(), errors.tolist())


@pytest.mark.parametrize("envelope", ENVELOPES)
def test_decay_alone_is_seldom_taken_for_a_phase(envelope):
    rng = np.random.default_rng(1)
    fits = [fit(1 + i % 4, 0.0, ENVELOPES[envelope], rng, offset=0.05) for i in range(60)]
    assert sum(abs(each.phase) > Z95 * each.error for each in fits) <= 6


@pytest.mark.parametrize("phase", [-0.2, -0.015, 0.015, 0.06])
@pytest.mark.parametrize("envelope", ENVELOPES)
def test_a_planted_phase_is_found_with_its_sign(phase, envelope):
    found = fit(3, phase, ENVELOPES[envelope], np.random.default_rng(1))
    assert found.phase == pytest.approx(phase, abs=3 * found.error)
    assert found.error < abs(phase) / 5


@pytest.mark.parametrize(
    ("lengths", "decay"), [(np.arange(1, 6), 0.01), (11 * np.arange(1, 12), 0.01), (LENGTHS, 1.5)], ids=str
)
def test_few_words_members_alone_and_noise_give_no_estimate(lengths, decay):
    assert fit(3, 0.02, np.exp(-decay * lengths), np.random.default_rng(1), lengths) is None
