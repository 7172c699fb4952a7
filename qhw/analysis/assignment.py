"""Each qubit's readout errors and how well they are known: measured in the job, or taken from the device."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from qhw.analysis.counts import Counts, Shots, as_bits
from qhw.analysis.grouping import Scatter, widening
from qhw.analysis.linear import Array

_LEAST_CONTRAST = 0.02  # Below this difference between reading a 1 and a 0, inverting only magnifies noise.
_BLIND_SIGMAS = 4  # A contrast within this many standard errors of 0 may be none at all.
PUBLISHED_DRIFT = 0.3  # The standard error of a published readout error, as a share of it. An assumption.


@dataclass(frozen=True)
class Dependence:
    """Readout errors that depend on another qubit, by column.

    Attributes:
        shifts: How far a qubit's error may lie from the calibrated one.
        pairs: The greatest share of shots in which both qubits were misread, beyond chance.
    """

    shifts: Mapping[int, float] = field(default_factory=dict)
    pairs: Mapping[tuple[int, int], float] = field(default_factory=dict)


class Assignment:
    """Readout errors that are given, each within `drift` of itself.

    Attributes:
        errors: The chance of a misreading, as [prepared bit, column]. The columns follow `qubits`.
        blind: For each column, whether the qubit reads the same whatever was prepared.
    """

    dependence = Dependence()

    def __init__(self, errors: Mapping[int, tuple[float, float]], drift: float = 0.0) -> None:
        self.qubits, self._drift = list(errors), drift
        self.errors = np.array(list(errors.values()), dtype=float).T
        self.blind = np.abs(1 - self.errors.sum(axis=0)) < _LEAST_CONTRAST

    def variance(self, slopes: Array) -> float:
        """The variance of the sum of `slopes * errors`. The slopes are [copy of a register, prepared bit, column]."""
        return float(((self._drift * slopes * self.errors) ** 2).sum())


class Measured(Assignment):
    """Readout errors from circuits that each prepare a string, so that every qubit is prepared in 0 and in 1.

    Attributes:
        prepared, rates, shares: As [circuit, column]: the bit, how often it was misread, and the circuit's share
            of the shots in which that qubit had that bit.
        rate_variance: The variance of `rates`, if a qubit's errors depend on nothing but its own bit.
    """

    def __init__(self, qubits: Sequence[int], prepared: Sequence[str], counts: Sequence[Counts]) -> None:
        self.qubits, self.prepared = list(qubits), as_bits(prepared)
        self.shots = [Shots(each) for each in counts]
        misread = [shots.bits != bits for shots, bits in zip(self.shots, self.prepared, strict=True)]
        pairs = list(zip(self.shots, misread, strict=True))
        totals = np.array([[shots.total] for shots in self.shots], dtype=float)
        self.rates = np.array([shots.times @ wrong for shots, wrong in pairs]) / totals
        self._group_rates = [shots.groups @ wrong / shots.groups.sum(axis=1, keepdims=True) for shots, wrong in pairs]
        self.totals = self.by_bit(totals)
        self.shares = totals / self.by_circuit(self.totals)
        self.errors = self.by_bit(self.shares * self.rates)

        independent = self.by_circuit(self.errors * (1 - self.errors)) / totals
        between = [r.var(axis=0, ddof=1) / len(r) if len(r) > 1 else np.zeros(len(qubits)) for r in self._group_rates]
        self.rate_variance = np.maximum(independent, between)
        noise = np.sqrt((self.shares**2 * self.rate_variance).sum(axis=0))
        self.blind = np.abs(1 - self.errors.sum(axis=0)) < np.maximum(_LEAST_CONTRAST, _BLIND_SIGMAS * noise)

    def by_bit(self, values: Array) -> Array:
        """Add up values for [circuit, column] into [prepared bit, column]."""
        return np.array([(values * (self.prepared == bit)).sum(axis=0) for bit in (0, 1)])

    def by_circuit(self, values: Array) -> Array:
        """Spread values for [prepared bit, column] over [circuit, column]."""
        return np.where(self.prepared, values[1], values[0])

    def variance(self, slopes: Array) -> float:
        """The variance of the sum of `slopes * errors`. The slopes are [copy of a register, prepared bit, column]."""
        imagined = 1 / len(slopes)  # Seeing no error does not prove that there is none.
        smoothed = (self.errors * self.totals + imagined) / (self.totals + 2 * imagined)
        spread = self.by_circuit(smoothed * (1 - smoothed))
        # Each copy has twirling flips of its own, and so adds its own degrees of freedom.
        parts = [
            Scatter.of_means(shots.total, float(own**2 @ each) / shots.total, groups @ own)
            for weights in (self.by_circuit(copy) * self.shares for copy in slopes)
            for shots, own, each, groups in zip(self.shots, weights, spread, self._group_rates, strict=True)
        ]
        return widening(parts) * math.fsum(part.independent for part in parts)
