"""Finding the qubits whose readout depends on another qubit, which mitigation qubit by qubit cannot undo."""

import math

import numpy as np

from qhw.analysis.assignment import Dependence, Measured
from qhw.analysis.linear import Array

_FALSE_ALARMS = 0.001  # The chance that each of the two tests flags anything in a job on healthy qubits.
_LEAST_EFFECT = 0.003  # Enough shots would show some dependence everywhere.


def find_dependence(measured: Measured, unexplained: Array, *, twirled: bool) -> Dependence:
    """Test every qubit and pair. `unexplained` is how far each error rate is from the model, as [circuit, column]."""
    # A bit that was never misread is not known any better than one that was misread once.
    once = 1 / (measured.shares * measured.by_circuit(measured.totals) ** 2)
    misfit = (unexplained**2 / (measured.rate_variance + once)).sum(axis=0)
    # Two circuits prepare each bit, which leaves at most two degrees of freedom: chi^2 exceeds x with exp(-x / 2).
    unsteady = misfit > 2 * math.log(len(misfit) / _FALSE_ALARMS)
    unsteady &= (np.ptp(unexplained, axis=0) > _LEAST_EFFECT) & ~measured.blind
    # Twirling hides the prepared states from the readout, so there the circuits can differ only by chance.
    unsteady &= not twirled
    away = np.abs(measured.rates - measured.by_circuit(measured.errors)).max(axis=0)
    shifts, pairs = away * unsteady, {}
    for pair, excess in _misread_together(measured).items():
        pairs[pair] = float(excess.max())
        # Each qubit's errors include the pair's, which a point that does not set the fault off is spared.
        included = measured.by_bit(measured.shares * excess[:, None]).max(axis=0)
        for column in pair:
            shifts[column] = max(shifts[column], away[column], included[column])
    return Dependence({column: float(shift) for column, shift in enumerate(shifts) if shift}, pairs)


def _misread_together(measured: Measured) -> dict[tuple[int, int], Array]:
    """For each pair that is misread together too often, by what share of each circuit's shots."""
    from scipy.special import gammainc

    seeing = ~measured.blind
    tested = np.triu(np.outer(seeing, seeing), 1)
    flagged, excesses = np.zeros_like(tested), []
    for shots, bits, rates in zip(measured.shots, measured.prepared, measured.rates, strict=True):
        wrong = (shots.bits != bits).astype(np.float32)
        both = (wrong.T * shots.times.astype(np.float32)) @ wrong
        chance = np.outer(rates, rates)
        excesses.append(both / shots.total - chance)
        luck = gammainc(np.maximum(both, 1), chance * shots.total)  # The Poisson tail, from that count on.
        flagged |= (luck * len(measured.shots) * tested.sum() < _FALSE_ALARMS) & (excesses[-1] > _LEAST_EFFECT)
    return {(int(a), int(b)): np.array([excess[a, b] for excess in excesses]) for a, b in np.argwhere(flagged & tested)}
