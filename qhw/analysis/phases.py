"""Fitting a steady phase for each symbol to one factor of MOD_p's acceptance, beside its decay.

After L symbols that should each turn it by w, the factor's fringe, the chance of 0 less that of 1, is taken to be

    A exp(-g x - h x^2) cos(b x) cos(L (w + d) + phi) + c,    x = L / the longest L.

d is the steady phase. The envelope holds gate errors (g), a detuning that is new in each shot (h), and a fixed one that
shows only as a beat (b). Random flips and the circuit's ends add a phase that does not grow (phi), and echoes make it
repeat every four symbols. A and c take up what mitigation leaves, on either of the two qubits where a walk can end.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

# The parameters are d L_max, g, h, b, A and its alternating part, phi and its three periodic parts, and c with its
# alternating and its growing part. Broad priors let a short sweep be fitted, and are part of the interval.
_CENTRES = np.array([0, 0, 0, 0, 0.95, 0, 0, 0, 0, 0, 0, 0, 0])
_SPREADS = np.array([1e3, 10, 10, 10, 0.15, 0.05, 0.15, 0.1, 0.1, 0.1, 0.03, 0.03, 0.1])
_DECAYS, _BEATS = (grid.ravel() for grid in np.meshgrid([0, *np.geomspace(0.05, 30, 13)], [0, *np.arange(1, 10, 0.5)]))
_LARGEST_PHASE, _LARGEST_TURN = 0.6, 40.0  # Radians that the search covers, for each symbol and in the longest word.
_TURN_STEP = 0.25
_FEWEST_LENGTHS, _FEWEST_SIGNED = 8, 3
_LEAST_SIGNAL = 100.0  # The fringe's squared size in standard errors, below which the fit is not linear enough.
_LARGEST_ERROR = 0.4  # The same, for the error of a whole word's turn in radians.
_TIE = 12.0  # Two phases whose chi-squares are closer than this cannot be told apart.
_STEPS = 30


class PhaseFit(NamedTuple):
    """A steady phase in radians for each symbol, its standard error, and the contrast at the lengths fitted."""

    phase: float
    error: float
    contrast: dict[int, float]


class _Solution(NamedTuple):
    misfit: float
    values: _Array
    slopes: _Array
    contrast: _Array


class _Fringe:
    """One factor's measurements, and the model of them."""

    def __init__(self, lengths: _Array, angles: _Array, fringe: _Array, errors: _Array) -> None:
        self.x, self.angles, self.fringe, self.errors = lengths / lengths.max(), angles, fringe, errors
        quarter = np.pi / 2 * (lengths % 4)
        self.periodic = np.array([np.ones(len(lengths)), np.cos(2 * quarter), np.cos(quarter), np.sin(quarter)])

    def scan(self, turns: _Array, beats: _Array) -> tuple[_Array, list[_Array]]:
        """For each turn, the least chi-square of a plain fringe with at most that beat, and its parameters."""
        envelopes = np.exp(-np.outer(self.x, _DECAYS)) * np.cos(np.outer(self.x, _BEATS))
        waves, data = np.cos(self.angles + np.outer(turns, self.x)) / self.errors, self.fringe / self.errors
        overlap = (waves * data) @ envelopes + _CENTRES[4] / _SPREADS[4] ** 2
        norm = waves**2 @ envelopes**2 + 1 / _SPREADS[4] ** 2
        misfits = data @ data + (_CENTRES[4] / _SPREADS[4]) ** 2 - overlap**2 / norm
        misfits[beats[:, None] < _BEATS] = np.inf
        best, rows = misfits.argmin(axis=1), np.arange(len(turns))
        starts = np.zeros((len(turns), len(_CENTRES)))
        starts[:, [0, 1, 3, 4]] = np.array([turns, _DECAYS[best], _BEATS[best], (overlap / norm)[rows, best]]).T
        return misfits[rows, best], list(starts)

    def refine(self, values: _Array) -> _Solution:
        """Find the nearest least-squares solution, by Gauss-Newton steps that are halved until they gain."""
        best, misses = self._judge(values)
        for _ in range(_STEPS):
            step = np.linalg.solve(best.slopes.T @ best.slopes, best.slopes.T @ misses)
            tried = (self._judge(best.values + step / 2**halvings) for halvings in range(8))
            better = next((each for each in tried if each[0].misfit < best.misfit), None)
            if better is None:
                break
            gain = best.misfit - better[0].misfit
            best, misses = better
            if gain < 0.01:
                break
        return best

    def _judge(self, values: _Array) -> tuple[_Solution, _Array]:
        x, two = self.x, self.periodic[:2]
        turn, linear, square, beat = values[:4]
        decay, size = np.exp(np.minimum(-linear * x - square * x**2, 2)), values[4:6] @ two
        envelope, angle = decay * np.cos(beat * x), self.angles + turn * x + values[6:10] @ self.periodic
        cosine = np.cos(angle)
        wave, by_angle = size * envelope * cosine, -size * envelope * np.sin(angle)
        by_beat = -size * decay * x * np.sin(beat * x) * cosine
        offsets = np.vstack([two, 1 - np.exp(-x)])
        slopes = np.vstack(
            [
                x * by_angle,
                -x * wave,
                -(x**2) * wave,
                by_beat,
                two * envelope * cosine,
                self.periodic * by_angle,
                offsets,
            ]
        )
        misses = np.append((self.fringe - wave - values[10:] @ offsets) / self.errors, (_CENTRES - values) / _SPREADS)
        weighted = np.vstack([(slopes / self.errors).T, np.diag(1 / _SPREADS)])
        return _Solution(float(misses @ misses), values, weighted, size * envelope), misses


def fit_phase(
    p: int, factor: int, lengths: Sequence[int], chances: Sequence[float], errors: Sequence[float]
) -> PhaseFit | None:
    """Fit d to the chances of reading 1, which without noise are sin^2(pi L factor / p + L d / 2).

    Return None where the lengths are too few or too decayed, or fit two phases alike. Members alone, for one, cannot
    tell d from -d. A poor fit widens the error.
    """
    angles = np.array([2 * math.pi * (length * factor % p) / p for length in lengths])
    if len(lengths) < _FEWEST_LENGTHS or (np.abs(np.sin(angles)) > 0.1).sum() < _FEWEST_SIGNED:
        return None
    longest, each = max(lengths), 2 * math.pi * (factor % p) / p
    data = _Fringe(np.array(lengths, dtype=float), angles, 1 - 2 * np.array(chances), 2 * np.array(errors))
    best, *rivals = _solve(data, each, longest)
    alive = max((n for n, c, e in zip(lengths, best.contrast, data.errors, strict=True) if abs(c) > 3 * e), default=0)
    if alive < longest / 2:  # The longer words are mere noise, to which a wrong phase could be fitted.
        kept = [row for row in zip(lengths, chances, errors, strict=True) if row[0] <= alive]
        return fit_phase(p, factor, *zip(*kept, strict=True)) if kept else None

    covariance = np.linalg.inv(best.slopes.T @ best.slopes)
    freedom = len(lengths) - len(_SPREADS) + float(np.diag(covariance) @ _SPREADS**-2)
    scale = max(1.0, best.misfit / max(1.0, freedom))
    error, weights = math.sqrt(covariance[0, 0] * scale), (best.contrast / data.errors) ** 2
    reach = float(np.average(data.x, weights=weights * data.x**2))  # The lengths that tell the phase.
    if weights.sum() < _LEAST_SIGNAL * scale or error * reach > _LARGEST_ERROR:
        return None
    if any(abs(r.values[0] - best.values[0]) > 2 * error and r.misfit - best.misfit < _TIE * scale for r in rivals):
        return None
    # A flip that reverses the turn, with the chance q for each symbol, slows a fringe by q^2 / (2 tan w).
    flips = max(0.0, best.values[1] + best.values[2] * reach) / longest
    slowing = min(flips, flips**2 / (2 * abs(math.tan(each))))
    contrast = dict(zip(lengths, map(float, best.contrast), strict=True))
    return PhaseFit(float(best.values[0]) / longest, math.hypot(error / longest, slowing), contrast)


def _solve(data: _Fringe, each: float, longest: int) -> list[_Solution]:
    """Refine the three most promising phases, and return them from the best."""
    steps = math.ceil(min(_LARGEST_PHASE * longest, _LARGEST_TURN) / _TURN_STEP)
    turns = _TURN_STEP * np.arange(-steps, steps + 1)
    # A cosine cannot tell w + d from its mirror image about 0 or pi, so the nearer of the two is taken.
    turns = turns[(each + turns / longest) // math.pi == each // math.pi]

    def widest_beat(turn: _Array) -> _Array:
        """Nor can a product of cosines tell the beat from the fringe, so the slower is taken for the beat."""
        return longest * np.arccos(np.abs(np.cos(each + turn / longest)))

    misfits, starts = data.scan(turns, widest_beat(turns))
    padded = np.concatenate([[np.inf], misfits, [np.inf]])
    dips = np.flatnonzero((misfits <= padded[:-2]) & (misfits <= padded[2:]) & (misfits < 3 * misfits.min() + 2 * _TIE))
    solutions = [data.refine(starts[i]) for i in sorted(dips, key=misfits.__getitem__)[:3]]
    slower = [solution for solution in solutions if abs(solution.values[3]) <= widest_beat(solution.values[0])]
    return sorted(slower or solutions, key=lambda solution: solution.misfit)
