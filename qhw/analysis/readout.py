"""Readout mitigation of one bit string, with an interval that covers shot and calibration noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qhw.analysis.counts import Counts, Shots, as_bits, split_bits
from qhw.analysis.estimate import Z95, clip, estimate_proportion
from qhw.analysis.grouping import Scatter, widening
from qhw.analysis.measurement import Measurement

__all__ = ["Counts", "Measurement", "Readout"]

# Beyond these, mthree's bias nears the noise of 4,096 shots, and its time grows with the square of the strings.
MTHREE_BITS = 16
MTHREE_STRINGS = 1500

_LEAST_CONTRAST = 0.02  # Below this difference between reading a 1 and a 0, inverting only magnifies noise.
_IMAGINED = Z95**2 / 2  # As in the Agresti-Coull interval, this many hits and misses keep it honest near 0 and 1.


@dataclass(frozen=True)
class _Inverted:
    """One register's shots, each weighted by prod_i inverse(A_i)[wanted_i, observed_i].

    Attributes:
        exact, hit_weight: The mean weight, and that of the accepted string.
        hits, weights: The scatter of the raw share, and of the mean weight.
        slopes: The derivative of `exact` by each qubit's errors, as [prepared, qubit].
        columns: Where those qubits stand in the calibration.
    """

    raw: float
    exact: float
    hit_weight: float
    hits: Scatter
    weights: Scatter
    slopes: NDArray[np.float64]
    columns: list[int]
    blind: bool
    mthree: float | None


class Readout:
    """Each qubit's readout errors, measured by preparing all zeros and all ones on `qubits`.

    Attributes:
        blind: The qubits that read the same whatever was prepared. They are left uncorrected.
    """

    def __init__(self, qubits: Sequence[int], zeros: Counts, ones: Counts) -> None:
        self._column = {q: i for i, q in enumerate(qubits)}
        prepared = Shots(zeros), Shots(ones)
        misread = [shots.bits != bit for bit, shots in enumerate(prepared)]
        self._shots = np.array([[shots.total] for shots in prepared])
        self._wrong = np.array([shots.times @ wrong for shots, wrong in zip(prepared, misread, strict=True)])
        self._errors = self._wrong / self._shots  # [prepared, column]
        self._group_errors = [
            shots.groups @ wrong / shots.groups.sum(axis=1, keepdims=True)
            for shots, wrong in zip(prepared, misread, strict=True)
        ]
        blind = np.abs(1 - self._errors.sum(axis=0)) < _LEAST_CONTRAST
        self._errors[:, blind] = 0
        self.blind = [q for q, is_blind in zip(qubits, blind, strict=True) if is_blind]

    def mitigate(self, counts: Counts, qubits: Sequence[int], accept: str) -> Measurement:
        """Estimate the chance of `accept` before readout error. `qubits[i]` was measured into classical bit i."""
        return self._measure([self._invert(counts, qubits, accept)])

    def mitigate_copies(self, counts: Counts, copies: Sequence[tuple[Sequence[int], str]]) -> Measurement:
        """Mitigate each copy by itself, and pool them. A copy is its qubits and its accepted string.

        They are equally wide, and the first is on the lowest classical bits.
        """
        pieces = split_bits(counts, len(copies))
        inverted = [self._invert(piece, *copy) for piece, copy in zip(pieces, copies, strict=True)]
        return replace(self._measure(inverted), copies=tuple(self._measure([one]) for one in inverted))

    def _measure(self, copies: Sequence[_Inverted]) -> Measurement:
        """Estimate the mean over registers that had equally many shots and are independent of each other."""
        shots = sum(copy.hits.shots for copy in copies)
        share, exact = fmean(copy.raw for copy in copies), fmean(copy.exact for copy in copies)
        worth = shots / widening([copy.hits for copy in copies])
        raw = estimate_proportion(share * worth, worth)
        centre, shot_error = _shot_noise(copies)
        calibration_error = self._calibration_noise(copies)
        half = Z95 * math.hypot(shot_error, calibration_error)
        low, high = clip(min(centre - half, exact)), clip(max(centre + half, exact))
        if unknown := [clip(copy.exact) for copy in copies if copy.blind]:
            # A blind copy's truth could be anything.
            down, up = sum(unknown) / len(copies), (len(unknown) - sum(unknown)) / len(copies)
            low, high = (clip(low - down), clip(high + up)) if len(unknown) < len(copies) else (0.0, 1.0)
        # Pooling shrinks the noise but not mthree's bias, which is that of one copy's few shots.
        mthree = copies[0].mthree if len(copies) == 1 else None
        measured = Measurement(
            shots=shots,
            raw=share,
            raw_low=min(raw.low, share),
            raw_high=max(raw.high, share),
            mitigated=clip(exact),
            mitigated_exact=exact,
            low=low,
            high=high,
            shot_error=shot_error,
            calibration_error=calibration_error,
            by_mthree=False,
            mthree=mthree,
            randomizations=copies[0].hits.groups or None,
        )
        return measured if mthree is None or measured.disagrees else replace(measured, mitigated=mthree, by_mthree=True)

    def _calibration_noise(self, copies: Sequence[_Inverted]) -> float:
        """The standard error that the two calibration circuits leave in the copies' mean, by the delta method."""
        imagined = 1 / len(copies)  # Seeing no error does not prove that there is none.
        parts = []
        for copy in copies:
            smoothed = (self._wrong[:, copy.columns] + imagined) / (self._shots + 2 * imagined)
            variances = (copy.slopes**2 * smoothed * (1 - smoothed) / self._shots).sum(axis=1)
            for bit, errors in enumerate(self._group_errors):
                means = errors[:, copy.columns] @ copy.slopes[bit]
                parts.append(Scatter.of_means(int(self._shots[bit, 0]), float(variances[bit]), means))
        return math.sqrt(widening(parts) * sum(part.independent for part in parts)) / len(copies)

    def _invert(self, counts: Counts, qubits: Sequence[int], accept: str) -> _Inverted:
        columns, shots = [self._column[q] for q in qubits], Shots(counts)
        up, down = self._errors[:, columns]
        wanted = as_bits([accept])[0].astype(bool)
        contrast, away = 1 - up - down, np.where(wanted, up, down)
        right = shots.bits == wanted
        factors = (right - away) / contrast
        weights = factors.prod(axis=1)
        exact = float(shots.times @ weights / shots.total)

        # Each factor's derivative by `up` and `down`, times the product of the others.
        ones = np.ones((len(weights), 1))
        others = np.cumprod(np.hstack((ones, factors[:, :-1])), axis=1)
        others *= np.cumprod(np.hstack((ones, factors[:, :0:-1])), axis=1)[:, ::-1]
        rest = shots.times @ others / shots.total
        return _Inverted(
            raw=counts.get(accept, 0) / shots.total,
            exact=exact,
            hit_weight=float(((1 - away) / contrast).prod()),
            hits=Scatter.of(shots, right.all(axis=1).astype(float)),
            weights=Scatter.of(shots, weights),
            slopes=np.array([exact - rest * wanted, exact - rest * ~wanted]) / contrast,
            columns=columns,
            blind=any(q in self.blind for q in qubits),
            mthree=self._ask_mthree(counts, qubits, accept),
        )

    @cached_property
    def _mthree(self) -> Any:
        # Importing mthree loads the whole Runtime client, which only analysis of fresh counts needs.
        from mthree import M3Mitigation

        matrices: list[NDArray[np.float32] | None] = [None] * (max(self._column) + 1)
        for qubit, (up, down) in zip(self._column, self._errors.T, strict=True):
            matrices[qubit] = np.array([[1 - up, down], [up, 1 - down]], dtype=np.float32)
        # With no backend, mthree cannot submit a calibration job of its own.
        mitigation = M3Mitigation()
        mitigation.cals_from_matrices(matrices)
        return mitigation

    def _ask_mthree(self, counts: Counts, qubits: Sequence[int], accept: str) -> float | None:
        if len(qubits) > MTHREE_BITS or len(counts) > MTHREE_STRINGS:
            return None
        from mthree.exceptions import M3Error

        try:
            value = float(self._mthree.apply_correction(dict(counts), list(qubits)).get(accept, 0.0))
        except (M3Error, np.linalg.LinAlgError):
            return None
        return clip(value) if math.isfinite(value) else None


def _shot_noise(copies: Sequence[_Inverted]) -> tuple[float, float]:
    """The centre of the interval of the copies' mean, and its standard error from their own shots."""
    scale = widening([copy.weights for copy in copies])
    worth = sum(copy.weights.shots for copy in copies) / scale
    exact, hit = fmean(copy.exact for copy in copies), fmean(copy.hit_weight for copy in copies)
    total = worth + 2 * _IMAGINED
    centre = (worth * exact + _IMAGINED * hit) / total
    within = sum(copy.weights.independent * copy.weights.shots**2 for copy in copies) / scale
    squares = within + worth * (exact - centre) ** 2 + _IMAGINED * ((hit - centre) ** 2 + centre**2)
    return centre, math.sqrt(squares) / total
