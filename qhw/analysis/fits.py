"""Figures that sum up many points: the error for each symbol, and the QFT's process fidelity."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qhw.analysis.estimate import Z95, Estimate, clip
from qhw.analysis.grouping import student
from qhw.analysis.readout import Measurement

_RESAMPLES = 4000
_UNLIKE = 0.05  # Inputs count as unlike when shot noise alone would scatter them so widely this rarely.


def fit_symbol_error(
    lengths: Sequence[int], theory: Sequence[float], measured: Sequence[Measurement], qubits: int
) -> Estimate | None:
    """Fit e in acceptance = A (1 - e)^L (theory - 2^-n) + 2^-n, or return None if the points cannot tell.

    Only words that theory accepts with over 1/2 take part, since where the others' errors land depends on
    the kind of error. The fit is weighted least squares, and a poor fit widens its interval.
    """
    floor = 0.5**qubits
    rows = [
        (
            length,
            (m.mitigated_exact - floor) / (ideal - floor),
            m.standard_error / (ideal - floor),
        )
        for length, ideal, m in zip(lengths, theory, measured, strict=True)
        if ideal > 0.5 and ideal > floor + 0.1
    ]
    rows = [row for row in rows if row[1] > 2 * row[2]]  # The logarithm of mere noise says nothing.
    if len({row[0] for row in rows}) < 2:
        return None
    x, intact, error = np.array(rows).T
    weights = (intact / error) ** 2
    x = x - np.average(x, weights=weights)
    y = np.log(intact) - np.average(np.log(intact), weights=weights)
    slope = (weights @ (x * y)) / (weights @ x**2)
    misfit = weights @ (y - slope * x) ** 2 / (len(rows) - 2) if len(rows) > 2 else 1.0
    half = Z95 * math.sqrt(max(1.0, misfit) / (weights @ x**2))
    return Estimate(*(clip(-math.expm1(s)) for s in (slope, slope + half, slope - half)))


def process_fidelity(successes: ArrayLike) -> NDArray[np.float64]:
    """((sum sqrt p)^2 - sum p) / (m (m - 1)) over the last axis (Baeumer et al., arXiv:2403.09514).

    A single input gives its own success.
    """
    p = np.clip(np.asarray(successes, dtype=float), 0, 1)
    m = p.shape[-1]
    return np.clip((np.sqrt(p).sum(axis=-1) ** 2 - p.sum(axis=-1)) / (m * (m - 1)), 0, 1) if m > 1 else p[..., 0]


def _stretch(success: NDArray[np.float64], error: NDArray[np.float64]) -> NDArray[np.float64]:
    """Spread unlike inputs as Student's t would, since a bootstrap over a few of them is too narrow."""
    from scipy.special import chdtrc

    count, offsets, noise = len(success), success - success.mean(), float(np.mean(error**2))
    if noise and chdtrc(count - 1, offsets @ offsets / noise) > _UNLIKE:
        return success
    return success.mean() + offsets * math.sqrt(count / (count - 1)) * student(count - 1) / Z95


def estimate_fidelity(measured: Sequence[Measurement], *, raw: bool = False) -> Estimate:
    """Estimate the fidelity, with a bootstrap over the inputs.

    Each resample also draws every input's shot noise, and one calibration error that they share. That counts
    shot noise twice, which keeps the interval safe when there are few inputs and they are alike.
    """
    if len(measured) == 1:
        return measured[0].raw_estimate if raw else measured[0].estimate
    rows = [
        (m.raw, (m.raw_high - m.raw_low) / (2 * Z95), 0)
        if raw
        else (m.mitigated_exact, m.shot_error, m.calibration_error)
        for m in measured
    ]
    success, own, shared = np.array(rows).T
    rng = np.random.default_rng(0)
    drawn = rng.integers(len(rows), size=(_RESAMPLES, len(rows)))
    noise = own[drawn] * rng.standard_normal(drawn.shape) + shared[drawn] * rng.standard_normal((_RESAMPLES, 1))
    low, high = np.quantile(process_fidelity(_stretch(success, own)[drawn] + noise), [0.025, 0.975])
    best = float(process_fidelity(success))
    if not raw and any((m.low, m.high) == (0, 1) for m in measured):
        return Estimate(best, 0.0, 1.0)
    return Estimate(best, min(best, float(low)), max(best, float(high)))
