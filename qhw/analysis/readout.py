"""Readout mitigation of one bit string, with an interval that covers shot and calibration noise."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qhw.analysis.estimate import Z95, Estimate, clip, estimate_proportion

Counts = Mapping[str, int]

_LEAST_CONTRAST = 0.02  # Below this difference between reading a 1 and a 0, inverting only magnifies noise.


@dataclass(frozen=True)
class Measurement:
    """What the counts of one circuit say of its accepted string.

    Attributes:
        raw: The share of shots that gave it, with the interval `raw_low` to `raw_high`.
        mitigated: mthree's estimate, moved into [0, 1].
        mitigated_exact: The exact inverse of the readout errors. It is unbiased, so it may leave [0, 1].
        low, high: The 95% interval of the exact inverse, within [0, 1].
        shot_error, calibration_error: The two parts of its standard error.
        by_mthree: False where mthree found no solution, and `mitigated` is the exact inverse instead.
    """

    shots: int
    raw: float
    raw_low: float
    raw_high: float
    mitigated: float
    mitigated_exact: float
    low: float
    high: float
    shot_error: float
    calibration_error: float
    by_mthree: bool = True

    @property
    def estimate(self) -> Estimate:
        """The exact inverse within [0, 1], with its interval."""
        return Estimate(clip(self.mitigated_exact), self.low, self.high)

    @property
    def raw_estimate(self) -> Estimate:
        """The raw share with its interval."""
        return Estimate(self.raw, self.raw_low, self.raw_high)

    @property
    def standard_error(self) -> float:
        """The standard error of the exact inverse, from shots and calibration together."""
        return math.hypot(self.shot_error, self.calibration_error)

    @property
    def disagrees(self) -> bool:
        """Whether mthree's value is further from the exact inverse than its noise and rounding allow."""
        gap = abs(self.mitigated - clip(self.mitigated_exact))
        return gap > max(0.005, self.standard_error)


def _bits(counts: Counts) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
    """The distinct strings as rows, with classical bit i in column i, and how often each came."""
    rows = np.frombuffer("".join(counts).encode(), dtype=np.uint8).reshape(len(counts), -1)
    return rows[:, ::-1] - np.uint8(ord("0")), np.array(list(counts.values()), dtype=float)


class Readout:
    """Each qubit's readout errors, measured by preparing all zeros and all ones on `qubits`.

    Attributes:
        blind: The qubits that read the same whatever was prepared. They are left uncorrected.
    """

    def __init__(self, qubits: Sequence[int], zeros: Counts, ones: Counts) -> None:
        # Importing mthree loads the whole Runtime client, which only analysis of fresh counts needs.
        from mthree import M3Mitigation

        self._column = {q: i for i, q in enumerate(qubits)}
        (bits0, times0), (bits1, times1) = _bits(zeros), _bits(ones)
        shots = np.array([[times0.sum()], [times1.sum()]])
        wrong = np.array([times0 @ bits0, times1 @ (1 - bits1)])
        self._errors = wrong / shots  # [prepared, column]
        smoothed = (wrong + 1) / (shots + 2)  # Seeing no error does not prove that there is none.
        self._variances = smoothed * (1 - smoothed) / shots
        blind = np.abs(1 - self._errors.sum(axis=0)) < _LEAST_CONTRAST
        self._errors[:, blind] = 0
        self.blind = [q for q, is_blind in zip(qubits, blind, strict=True) if is_blind]

        matrices: list[NDArray[np.float32] | None] = [None] * (max(qubits) + 1)
        for qubit, (up, down) in zip(qubits, self._errors.T, strict=True):
            matrices[qubit] = np.array([[1 - up, down], [up, 1 - down]], dtype=np.float32)
        # With no backend, mthree cannot submit a calibration job of its own.
        self._m3 = M3Mitigation()
        self._m3.cals_from_matrices(matrices)

    def mitigate(self, counts: Counts, qubits: Sequence[int], accept: str) -> Measurement:
        """Estimate the chance of `accept` before readout error. `qubits[i]` was measured into classical bit i."""
        shots = sum(counts.values())
        raw = estimate_proportion(counts.get(accept, 0), shots)
        exact, centre, shot_error, calibration_error = self._invert(counts, qubits, accept)
        half = Z95 * math.hypot(shot_error, calibration_error)
        low, high = clip(min(centre - half, exact)), clip(max(centre + half, exact))
        if any(q in self.blind for q in qubits):
            low, high = 0.0, 1.0
        by_m3 = self._correct(counts, qubits, accept)
        mitigated = clip(by_m3 if math.isfinite(by_m3) else exact)
        errors = shot_error, calibration_error
        return Measurement(
            shots, raw.best, raw.low, raw.high, mitigated, exact, low, high, *errors, math.isfinite(by_m3)
        )

    def _correct(self, counts: Counts, qubits: Sequence[int], accept: str) -> float:
        """Return mthree's value, or NaN where it finds none."""
        from mthree.exceptions import M3Error

        try:
            return float(self._m3.apply_correction(dict(counts), list(qubits)).get(accept, 0.0))
        except (M3Error, np.linalg.LinAlgError):
            return math.nan

    def _invert(self, counts: Counts, qubits: Sequence[int], accept: str) -> tuple[float, float, float, float]:
        """Return the mean over shots of prod_i inverse(A_i)[wanted_i, observed_i], the centre of its interval,
        and its standard errors from the shots and from the calibration."""
        columns = [self._column[q] for q in qubits]
        (up, down), variances = self._errors[:, columns], self._variances[:, columns]
        bits, times = _bits(counts)
        wanted = _bits({accept: 1})[0][0].astype(bool)
        contrast, away = 1 - up - down, np.where(wanted, up, down)
        factors = ((bits == wanted) - away) / contrast
        weights = factors.prod(axis=1)
        exact = float(times @ weights / times.sum())

        # As in the Agresti-Coull interval, two imagined hits and two misses keep it honest near 0 and 1.
        values = np.concatenate((weights, [((1 - away) / contrast).prod(), 0.0]))
        padded = np.concatenate((times, [Z95**2 / 2] * 2))
        centre = float(padded @ values / padded.sum())
        shot_error = math.sqrt(padded @ (values - centre) ** 2) / float(padded.sum())

        # The delta method: each factor's derivative by `up` and `down`, times the product of the others.
        ones = np.ones((len(times), 1))
        others = np.cumprod(np.hstack((ones, factors[:, :-1])), axis=1)
        others *= np.cumprod(np.hstack((ones, factors[:, :0:-1])), axis=1)[:, ::-1]
        rest = times @ others / times.sum()
        slopes = np.array([exact - rest * wanted, exact - rest * ~wanted]) / contrast
        return exact, centre, shot_error, math.sqrt(float((slopes**2 * variances).sum()))
