"""How often intervals hold a known truth, over many seeds."""

import numpy as np
import pytest

from qhw.analysis import readout
from qhw.analysis.counts import groups_of, join_groups
from qhw.analysis.estimate import differ
from qhw.analysis.fits import estimate_fidelity, fit_symbol_error
from qhw.analysis.outliers import Average, find_outliers
from qhw.analysis.readout import Readout
from tests.analysis.shots import Device, covers


@pytest.fixture
def rng(monkeypatch):
    monkeypatch.setattr(readout, "MTHREE_BITS", 0)  # Intervals do not depend on it, and it takes most of the time.
    return np.random.default_rng(12)


def overwidth(estimates):
    """The intervals' mean width over what the scatter of their values calls for."""
    return np.mean([e.high - e.low for e in estimates]) / (3.92 * np.std([e.best for e in estimates]))


@pytest.mark.parametrize(("groups", "widest"), [(1, 2), (2, 2.5), (4, 1.7), (8, 1.35), (32, 1.2)])
def test_twirled_intervals_cover_with_few_groups_or_many(rng, groups, widest):
    trials = [Device(rng, 3, 64 * groups, groups=groups).measure(0.7, spread=0.25) for _ in range(150)]
    assert {m.randomizations for m in trials} == {groups}
    for estimates, truth in (
        ([m.estimate for m in trials], 0.7),
        ([m.raw_estimate for m in trials], np.mean([m.raw for m in trials])),
    ):
        assert covers(estimates, truth) >= 0.91
        assert overwidth(estimates) < widest


def test_the_readout_calibration_is_grouped_too(rng):
    beyond = {"grouped": 0, "calibration ungrouped": 0}
    for _ in range(100):
        device = Device(rng, 3, 8192, groups=16, up=0.01, down=0.12)
        counts = device.counts(1.0)
        for name, used in zip(beyond, (device.readout, Readout(range(3), *map(dict, device.calibration))), strict=True):
            m = used.mitigate(counts, range(3), "000")
            beyond[name] += abs(m.mitigated_exact - 1) > 1.96 * m.standard_error
    assert beyond["grouped"] <= 8 < beyond["calibration ungrouped"]


def test_fits_fidelities_and_comparisons_of_twirled_points(rng):
    lengths, fits, fidelities, false_gaps = [0, 11, 22, 33], [], [], 0
    for _ in range(80):
        device = Device(rng, 3, 512, groups=8)
        decay = [device.measure(0.85 * 0.98**length * 7 / 8 + 1 / 8, spread=0.12) for length in lengths]
        fits.append(fit_symbol_error(lengths, [1] * 4, decay, 3))
        alike = [device.measure(0.7, spread=0.25) for _ in range(3)]
        fidelities.append(estimate_fidelity(alike))
        false_gaps += differ(alike[0].estimate, alike[1].estimate)
    assert covers(fits, 0.02) >= 0.91
    assert covers(fidelities, 0.7) >= 0.91
    assert false_gaps <= 7


def test_edited_counts_lose_their_groups():
    counts = join_groups([{"0": 3, "1": 1}, {"0": 4}])
    assert len(groups_of(counts)) == 2
    counts["1"] += 1
    assert groups_of(counts) == ()


@pytest.mark.parametrize(("chance", "groups"), [(0.5, 0), (0.02, 0), (0.5, 16)])
def test_intervals_cover_at_50_qubits(rng, chance, groups):
    trials = [Device(rng, 50, 1024, groups=groups, up=0.008, down=0.03).measure(chance) for _ in range(120)]
    assert covers([m.estimate for m in trials], chance) >= 0.9
    assert overwidth([m.estimate for m in trials]) < 1.3
    assert all(m.low <= m.mitigated <= m.high for m in trials)


def test_the_fidelity_of_a_few_unlike_inputs_covers_all_inputs(rng):
    population, device = np.linspace(0.4, 0.9, 64), Device(rng, 2, 4000, up=0, down=0)
    measured = [device.measure(p) for p in population]
    estimates = [estimate_fidelity([measured[i] for i in rng.choice(64, 4)]) for _ in range(200)]
    assert covers(estimates, np.mean(np.sqrt(population)) ** 2) >= 0.9


@pytest.mark.parametrize(("copies", "shots", "groups"), [(8, 512, 0), (8, 192, 3)])
def test_the_pooled_interval_covers_the_mean_of_unlike_copies(rng, copies, shots, groups):
    chances = np.linspace(0.6, 0.97, copies)
    trials = [Device(rng, 3, shots, groups=groups, copies=copies).measure(chances) for _ in range(100)]
    assert covers([m.estimate for m in trials], chances.mean()) >= 0.9
    assert overwidth([m.estimate for m in trials]) < 1.3
    assert np.mean([covers([m.copies[i].estimate for m in trials], p) for i, p in enumerate(chances)]) >= 0.93
    assert {(m.shots, m.copies[0].shots) for m in trials} == {(copies * shots, shots)}


@pytest.mark.parametrize(("copies", "shots", "groups"), [(2, 512, 0), (12, 256, 0), (12, 192, 3)])
def test_a_bad_copy_is_flagged_and_alike_ones_seldom_are(rng, copies, shots, groups):
    def flagged(*measured):
        return find_outliers([Average.of(own) for own in zip(*(m.copies for m in measured), strict=True)], tests=copies)

    alarms = found = 0
    for _ in range(40):
        device = Device(rng, 2, shots, groups=groups, copies=copies)
        alarms += bool(flagged(device.measure(0.95), device.measure(0.9)))
        found += flagged(device.measure([0.95, 0.6, *[0.95] * (copies - 2)])) == [1]
    assert alarms <= 5
    assert found >= 34


def test_a_blind_copy_widens_the_pool_by_its_share(rng):
    m = Readout([0, 1], {"00": 1000}, {"01": 1000}).mitigate_copies({"00": 800, "01": 200}, [([0], "0"), ([1], "0")])
    assert (m.copies[1].low, m.copies[1].high) == (0, 1)
    assert (m.low, m.high) == pytest.approx((0.4, 0.9), abs=0.02)
