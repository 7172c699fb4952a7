import math
from collections import Counter
from functools import reduce

import numpy as np
import pytest
from scipy.stats import binomtest

from qhw.analysis.estimate import differ, estimate_proportion
from qhw.analysis.fits import estimate_fidelity, fit_symbol_error, process_fidelity
from qhw.analysis.readout import Readout


def read_out(rng, truth, up, down, shots):
    """Count rows of true bits, or one row repeated, after asymmetric flips. Column i is classical bit i."""
    truth = np.broadcast_to(truth, (shots, len(up)))
    seen = truth ^ (rng.random(truth.shape) < np.where(truth, down, up))
    return dict(Counter(row.tobytes().decode() for row in (seen[:, ::-1] + 48).astype(np.uint8)))


def calibrate(rng, qubits, up, down, shots):
    return Readout(qubits, read_out(rng, False, up, down, shots), read_out(rng, True, up, down, shots))


def measure(rng, readout, chance, up, down, shots):
    """The string 0..01 with probability `chance`, and otherwise the one with its highest bit flipped too."""
    truth = np.zeros((shots, len(up)), dtype=bool)
    truth[:, 0] = True
    truth[:, -1] = rng.random(shots) >= chance
    return readout.mitigate(read_out(rng, truth, up, down, shots), range(len(up)), f"{1:0{len(up)}b}")


def test_the_exact_inverse_equals_solving_the_full_matrix_in_any_qubit_order():
    errors = {2: (0.02, 0.1), 5: (0.05, 0.2), 9: (0.15, 0.01)}
    zeros = {"000": 780, "001": 20, "010": 50, "100": 150}
    ones = {"111": 690, "110": 100, "101": 200, "011": 10}
    counts, order = {f"{i:03b}": 10 + 7 * i for i in range(8)}, [9, 2, 5]
    matrices = [np.array([[1 - errors[q][0], errors[q][1]], [errors[q][0], 1 - errors[q][1]]]) for q in order]
    solved = np.linalg.solve(reduce(np.kron, matrices[::-1]), np.array(list(counts.values())) / sum(counts.values()))
    for i, accept in enumerate(counts):
        m = Readout([2, 5, 9], zeros, ones).mitigate(counts, order, accept)
        assert m.mitigated_exact == pytest.approx(solved[i], abs=1e-12)
        assert m.mitigated == pytest.approx(max(0, solved[i]), abs=1e-4)
        assert not m.disagrees


@pytest.mark.parametrize(
    ("chance", "shots", "calibration_shots"), [(0.87, 1000, 1000), (0.9, 4000, 300), (0.4, 100, 100), (0.003, 500, 500)]
)
def test_the_interval_covers_shot_and_calibration_noise(chance, shots, calibration_shots):
    rng, up, down = np.random.default_rng(7), [0.02, 0.04, 0.01], [0.08, 0.1, 0.05]
    trials = [
        measure(rng, calibrate(rng, range(3), up, down, calibration_shots), chance, up, down, shots) for _ in range(500)
    ]
    assert 0.925 <= np.mean([m.low <= chance <= m.high for m in trials]) <= (0.98 if chance > 0.1 else 1)
    if calibration_shots < shots:
        assert np.mean([abs(m.mitigated_exact - chance) <= 1.96 * m.shot_error for m in trials]) < 0.7


def test_the_exact_inverse_leads_where_mthree_is_biased():
    rng, up, down = np.random.default_rng(1), [0.05] * 16, [0.08] * 16
    m = measure(rng, calibrate(rng, range(16), up, down, 20_000), 0.5, up, down, 3000)
    assert m.low < 0.5 < m.high
    assert m.disagrees
    assert m.mthree < m.mitigated == m.value == m.mitigated_exact
    assert not m.by_mthree


def test_a_blind_qubit_gives_finite_numbers_and_no_confidence():
    readout = Readout([0, 1], {"00": 100}, {"01": 100})
    m = readout.mitigate({"00": 70, "01": 30}, [0, 1], "00")
    assert (readout.blind, m.mitigated, m.low, m.high) == ([1], pytest.approx(0.7), 0, 1)


def test_a_string_that_never_came_has_an_interval_above_zero():
    m = Readout([0], {"0": 100}, {"1": 100}).mitigate({"1": 100}, [0], "0")
    assert (m.raw, m.mitigated, m.low) == (0, 0, 0)
    assert 0.02 < m.high < 0.06


def test_the_raw_interval_is_wilsons():
    ours, theirs = estimate_proportion(3, 40), binomtest(3, 40).proportion_ci(method="wilson")
    assert (ours.low, ours.high) == pytest.approx(tuple(theirs), abs=1e-6)
    assert differ(estimate_proportion(500, 1000), estimate_proportion(550, 1000))
    assert not differ(estimate_proportion(500, 1000), estimate_proportion(535, 1000))


def test_the_fit_recovers_the_error_for_each_symbol():
    rng, up, down, lengths = np.random.default_rng(3), [0.01] * 3, [0.03] * 3, [0, 11, 22, 33]
    covered = 0
    for _ in range(100):
        readout = calibrate(rng, range(3), up, down, 2000)
        measured = [measure(rng, readout, 0.95 * 0.98**L * 7 / 8 + 1 / 8, up, down, 2000) for L in lengths]
        fit = fit_symbol_error(lengths, [1] * 4, measured, 3)
        covered += fit.low <= 0.02 <= fit.high
        assert fit.high - fit.low < 0.01
    assert covered >= 90
    assert fit_symbol_error(lengths[:1], [1], measured[:1], 3) is None


def test_the_fidelity_estimator_is_the_mean_over_distinct_pairs():
    successes = [0.9, 0.5, 0.7, 0.0]
    pairs = [math.sqrt(a * b) for i, a in enumerate(successes) for b in successes[:i]]
    assert process_fidelity(successes) == pytest.approx(np.mean(pairs))


def test_the_fidelity_interval_covers_the_whole_population():
    rng, up, down = np.random.default_rng(4), [0.01] * 2, [0.03] * 2
    population = np.linspace(0.55, 0.85, 64)
    covered = 0
    for _ in range(60):
        readout = calibrate(rng, range(2), up, down, 500)
        fidelity = estimate_fidelity([measure(rng, readout, p, up, down, 500) for p in rng.choice(population, 20)])
        covered += fidelity.low <= np.mean(np.sqrt(population)) ** 2 <= fidelity.high
        assert fidelity.high - fidelity.low < 0.14
    assert covered >= 54
