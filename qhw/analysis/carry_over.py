"""What one shot leaves to the next.

IBM runs a job's circuits in turn, one shot of each, and a qubit that read 1 may start the next shot excited. To the
calibration that looks like a readout error, which grows with the share of ones in the circuit before:

    error[bit, q] = base[bit, q] + carry[q] * ones_before[q]

The balanced calibration prepares each bit twice, after different predecessors, and so measures `carry`.
"""

from collections.abc import Sequence

import numpy as np

from qhw.analysis.assignment import Assignment, Measured
from qhw.analysis.dependence import find_dependence
from qhw.analysis.linear import Array

# Before the job, a qubit's carry-over is taken to lie this far, and this share of itself, from its usual value.
_SPREAD, _RELATIVE_SPREAD = 0.002, 0.7
# One that is larger than both this and so many times its usual value must have another cause.
_LARGEST, _LARGEST_RATIO = 0.01, 3.0
_LEAST_USUAL = 1e-4
_PRIOR_MISREADINGS = 20  # A weight that followed a qubit's own few misreadings would bias the fit.


class CarryOver:
    """Each qubit's carry-over, by a regression that draws it towards the others' as far as the shots are too few.

    Args:
        before: The share of ones in the circuit before each calibration circuit, as [circuit, column].
        published: The device's `init_error` for each column. It only says which qubits to expect more of, since
            the scale is fitted: a job that ran in another order, or on a simulator without the effect, finds none.

    Attributes:
        carry: The fitted carry-over of each column.
        dependence: What neither it nor independent readout errors explain.
    """

    def __init__(self, measured: Measured, before: Array, published: Sequence[float | None], *, twirled: bool) -> None:
        self._measured = measured
        self._mean_before = measured.by_bit(measured.shares * before)
        offsets = before - measured.by_circuit(self._mean_before)
        residuals = measured.rates - measured.by_circuit(measured.errors)
        precision = _precision(measured)
        information, evidence = (precision * offsets**2).sum(axis=0), (precision * offsets * residuals).sum(axis=0)

        own = np.divide(evidence, information, out=np.zeros_like(evidence), where=information > 0)
        telling = own[(information > 0) & (information >= np.median(information) / 2)]
        typical = max(_LEAST_USUAL, float(np.median(telling)) if len(telling) else 0.0)
        usual = np.array([max(typical if given is None else given, _LEAST_USUAL) for given in published])
        largest = np.maximum(_LARGEST, _LARGEST_RATIO * np.maximum(usual, typical))
        unexplained = residuals - np.clip(own, 0, largest) * offsets
        self.dependence = find_dependence(measured, unexplained, twirled=twirled)

        trusted = np.array([column not in self.dependence.shifts for column in range(len(usual))])
        information, evidence = information * trusted, evidence * trusted
        prior = (_SPREAD + _RELATIVE_SPREAD * np.maximum(usual, typical)) ** 2
        self._own_variance = prior / (1 + prior * information)
        self._pull = usual / (1 + prior * information)  # How far each qubit follows the common scale.
        scale_information = float((self._pull * usual) @ information)
        self._scale_variance = 1 / scale_information if scale_information else 0.0
        self.carry = self._own_variance * evidence + self._pull * self._scale_variance * float(self._pull @ evidence)

    def after(self, ones: Array) -> Assignment:
        """The errors of a circuit that follows one with this share of ones in each column."""
        return _After(self._measured, self, ones - self._mean_before)

    def variance(self, weights: Array) -> float:
        """The variance of the sum of `weights * carry`."""
        return float(weights**2 @ self._own_variance + (weights @ self._pull) ** 2 * self._scale_variance)


class _After(Assignment):
    def __init__(self, measured: Measured, fit: CarryOver, offsets: Array) -> None:
        self.qubits, self.blind = measured.qubits, measured.blind
        self.errors = measured.errors + fit.carry * offsets
        self.dependence = fit.dependence
        self._measured, self._fit, self._offsets = measured, fit, offsets

    def variance(self, slopes: Array) -> float:
        # The fit uses only differences between circuits, which are independent of their means.
        return self._measured.variance(slopes) + self._fit.variance((slopes * self._offsets).sum(axis=(0, 1)))


def _precision(measured: Measured) -> Array:
    """The inverse variance of each circuit's error rates. It is 0 for a blind qubit."""
    wrong, totals = measured.errors * measured.totals, measured.totals
    seeing = ~measured.blind
    usual = (wrong[:, seeing].sum(axis=1, keepdims=True) + 1) / (totals[:, seeing].sum(axis=1, keepdims=True) + 2)
    rates = (wrong + _PRIOR_MISREADINGS) / (totals + _PRIOR_MISREADINGS / usual)
    return measured.shares * measured.by_circuit(totals / (rates * (1 - rates))) * seeing
