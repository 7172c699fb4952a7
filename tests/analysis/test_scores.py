"""Any linear score, against the inverse of the whole readout matrix."""

from functools import reduce

import numpy as np
import pytest

from qhw.analysis.assignment import PUBLISHED_DRIFT
from qhw.analysis.counts import join_groups
from qhw.analysis.readout import Parity, Readout, Weights

ERRORS = {7: (0.02, 0.05), 3: (0.01, 0.08), 9: (0.0, 0.03), 4: (0.04, 0.04)}
QUBITS = list(ERRORS)
STRINGS = [format(i, "04b") for i in range(16)]
TIMES = np.random.default_rng(1).integers(100, 400, 16)
COUNTS = dict(zip(STRINGS, TIMES.tolist(), strict=True))
MANY = dict(zip(STRINGS[:12], np.linspace(-0.5, 3, 12).tolist(), strict=True))


def undone(errors):
    matrices = [np.array([[1 - up, down], [up, 1 - down]]) for up, down in errors]
    return np.linalg.solve(reduce(np.kron, matrices[::-1]), TIMES / TIMES.sum())


@pytest.mark.parametrize(
    ("score", "weight"),
    [
        ("0110", lambda s: s == "0110"),
        ({"0000", "1111"}, lambda s: s in ("0000", "1111")),
        ({"0001": 0.25, "1000": 2.0}, lambda s: {"0001": 0.25, "1000": 2.0}.get(s, 0)),
        (Weights({"0011": 1.5}, rest=-0.1), lambda s: 1.5 if s == "0011" else -0.1),
        (Weights(MANY, rest=-1), lambda s: MANY.get(s, -1)),
        (Parity([1]), lambda s: s[-2] == "1"),
        (Parity([0, 2, 3]), lambda s: (s[-1] + s[-3] + s[-4]).count("1") % 2),
    ],
)
def test_a_score_and_its_calibration_error_match_the_full_inverse(score, weight):
    weights, errors = np.array([weight(s) for s in STRINGS], dtype=float), np.array(list(ERRORS.values()))
    m = Readout.published(ERRORS).mitigate(COUNTS, QUBITS, score)
    assert m.raw == pytest.approx(weights @ TIMES / TIMES.sum())
    assert m.mitigated_exact == pytest.approx(weights @ undone(errors))
    assert m.low < m.estimate.best < m.high
    assert m.estimate.best == m.mitigated_exact
    steps = 1e-6 * errors * np.eye(8).reshape(8, 4, 2)
    moves = [weights @ (undone(errors + step) - undone(errors)) / 1e-6 for step in steps]
    assert m.calibration_error == pytest.approx(PUBLISHED_DRIFT * np.linalg.norm(moves), rel=1e-4)


def test_the_distribution_is_that_of_the_full_inverse():
    distribution = Readout.published(ERRORS).distribution(COUNTS, QUBITS)
    assert [distribution.get(s, 0) for s in STRINGS] == pytest.approx(undone(ERRORS.values()), abs=1e-5)


def test_without_errors_the_mitigated_value_is_the_raw_one():
    m = Readout.perfect(QUBITS).mitigate(COUNTS, QUBITS, "0101")
    assert (m.mitigated_exact, m.calibration_error) == (pytest.approx(m.raw), 0)


def test_a_parity_is_pooled_over_copies_and_widened_for_groups():
    readout, copies = Readout.perfect(range(4)), [([0, 1], Parity([0, 1])), ([2, 3], Parity([0, 1]))]
    grouped = join_groups([{"0100": 90, "0000": 10}, {"0100": 10, "0000": 90}] * 4)
    twirled, plain = (readout.mitigate_copies(counts, copies) for counts in (grouped, dict(grouped)))
    assert [copy.mitigated for copy in twirled.copies] == [0, 0.5]
    assert twirled.mitigated == plain.mitigated == 0.25
    assert twirled.shot_error > 5 * plain.shot_error
