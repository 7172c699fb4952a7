"""Readout mitigation of any linear score, with an interval that covers shot and calibration noise."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, Self

import numpy as np

from qhw.analysis.assignment import PUBLISHED_DRIFT, Assignment, Measured
from qhw.analysis.counts import Counts, Shots, as_bits, split_bits
from qhw.analysis.estimate import Z95, Estimate, clip, estimate_proportion
from qhw.analysis.grouping import Scatter, widening
from qhw.analysis.linear import Array, Bits, Parity, Scoring, Weights, as_linear
from qhw.analysis.measurement import Measurement

__all__ = ["Counts", "Measurement", "Parity", "Readout", "Scoring", "Weights"]

# Beyond these, mthree's bias nears the noise of 4,096 shots, and its time grows with the square of the strings.
MTHREE_BITS = 16
MTHREE_STRINGS = 1500

_IMAGINED = Z95**2 / 2  # As in the Agresti-Coull interval, this many hits and misses keep it honest near 0 and 1.
_BLOCK = 50_000  # Strings that are inverted at once, which bounds the memory.


@dataclass(frozen=True)
class _Mean:
    """The mean of a value over one register's shots, with the value of a best and of a worst shot."""

    value: float
    scatter: Scatter
    hit: float
    miss: float

    @classmethod
    def of(cls, shots: Shots, values: Array, hit: float, miss: float) -> Self:
        return cls(float(shots.times @ values / shots.total), Scatter.of(shots, values), hit, miss)


@dataclass(frozen=True)
class _Inverted:
    """One register's score as it was read, and with the readout undone.

    Attributes:
        slopes: The derivative of the latter by each calibrated qubit's errors, as [prepared bit, column].
        bias: The most by which errors that depend on another qubit can have moved it.
        is_share: Whether every string scores 0 or 1.
    """

    raw: _Mean
    exact: _Mean
    slopes: Array
    bias: float
    is_share: bool
    blind: bool
    mthree: float | None


class Readout:
    """The readout errors that a circuit met. The constructor takes the counts of all zeros and all ones on `qubits`.

    Attributes:
        blind: The qubits that read the same whatever was prepared. They are left uncorrected.
        dependent: The size of each error that depends on another qubit, by its qubit or pair of qubits.
    """

    def __init__(self, qubits: Sequence[int], zeros: Counts, ones: Counts) -> None:
        self._use(Measured(qubits, ["0" * len(qubits), "1" * len(qubits)], [zeros, ones]))

    @classmethod
    def of(cls, assignment: Assignment) -> Self:
        """Mitigate with errors from any source."""
        readout = cls.__new__(cls)
        readout._use(assignment)
        return readout

    @classmethod
    def published(cls, errors: Mapping[int, tuple[float, float]]) -> Self:
        """Take each qubit's chances of reading 1 for 0 and 0 for 1 from the device. They count as rough."""
        return cls.of(Assignment(errors, PUBLISHED_DRIFT))

    @classmethod
    def perfect(cls, qubits: Sequence[int]) -> Self:
        """Correct nothing, so that every mitigated figure is the raw one."""
        return cls.of(Assignment(dict.fromkeys(qubits, (0.0, 0.0))))

    def _use(self, assignment: Assignment) -> None:
        self._assignment = assignment
        self._column = {q: i for i, q in enumerate(assignment.qubits)}
        self._errors = np.where(assignment.blind, 0.0, assignment.errors)
        self.qubits, found = assignment.qubits, assignment.dependence
        self.blind = [q for q, is_blind in zip(self.qubits, assignment.blind, strict=True) if is_blind]
        self.dependent: dict[tuple[int, ...], float] = {(self.qubits[a],): size for a, size in found.shifts.items()}
        self.dependent |= {(self.qubits[a], self.qubits[b]): size for (a, b), size in found.pairs.items()}

    def errors(self, qubit: int) -> tuple[float, float]:
        """A physical qubit's chances of reading 1 for 0, and 0 for 1."""
        up, down = self._assignment.errors[:, self._column[qubit]]
        return clip(float(up)), clip(float(down))

    def mitigate(self, counts: Counts, qubits: Sequence[int], accept: Scoring) -> Measurement:
        """Estimate a score's mean before readout error. `qubits[i]` was measured into classical bit i.

        `accept` is one string, several, a mapping from strings to weights, `Weights` or `Parity`.
        """
        return self._measure([self._invert(counts, qubits, accept)])

    def mitigate_copies(self, counts: Counts, copies: Sequence[tuple[Sequence[int], Scoring]]) -> Measurement:
        """Mitigate each copy by itself, and pool them. A copy is its qubits and its score.

        The first is on the lowest classical bits.
        """
        pieces = split_bits(counts, [len(qubits) for qubits, _ in copies])
        inverted = [self._invert(piece, *copy) for piece, copy in zip(pieces, copies, strict=True)]
        return replace(self._measure(inverted), copies=tuple(self._measure([one]) for one in inverted))

    def distribution(
        self, counts: Counts, qubits: Sequence[int], most: int = MTHREE_STRINGS
    ) -> dict[str, float] | None:
        """mthree's mitigated distribution, moved to the nearest one without negative chances.

        It is None where mthree finds no solution, and beyond the `most` distinct strings.
        """
        if len(counts) > most or (quasi := self._ask_mthree(counts, qubits)) is None:
            return None
        return {string: float(chance) for string, chance in sorted(quasi.nearest_probability_distribution().items())}

    def _measure(self, copies: Sequence[_Inverted]) -> Measurement:
        """Estimate the mean over registers that had equally many shots and are independent of each other."""
        least, most = min(0.0, *(c.raw.miss for c in copies)), max(1.0, *(c.raw.hit for c in copies))

        def within(value: float) -> float:
            return min(most, max(least, value))

        raw, exact = _raw_estimate(copies), fmean(copy.exact.value for copy in copies)
        centre, shot_error = _shot_noise([copy.exact for copy in copies])
        slopes = np.array([copy.slopes for copy in copies]) / len(copies)
        calibration_error = math.sqrt(self._assignment.variance(slopes))
        half = Z95 * math.hypot(shot_error, calibration_error)
        if bias := fmean(copy.bias for copy in copies):
            # A bias adds to the interval in full. It goes into the standard error too, which fits and scores use.
            half += bias
            calibration_error = math.sqrt((half / Z95) ** 2 - shot_error**2)
        low, high = within(min(centre - half, exact)), within(max(centre + half, exact))
        if unknown := [within(copy.exact.value) for copy in copies if copy.blind]:
            # A blind copy's truth could be anything.
            down, up = (sum(abs(value - end) for value in unknown) / len(copies) for end in (least, most))
            low, high = (within(low - down), within(high + up)) if len(unknown) < len(copies) else (least, most)
        # Pooling shrinks the noise but not mthree's bias, which is that of one copy's few shots.
        mthree = copies[0].mthree if len(copies) == 1 else None
        measured = Measurement(
            shots=sum(copy.raw.scatter.shots for copy in copies),
            raw=raw.best,
            raw_low=within(min(raw.low, raw.best)),
            raw_high=within(max(raw.high, raw.best)),
            mitigated=within(exact),
            mitigated_exact=exact,
            low=low,
            high=high,
            shot_error=shot_error,
            calibration_error=calibration_error,
            by_mthree=False,
            mthree=mthree,
            randomizations=copies[0].raw.scatter.groups or None,
        )
        return measured if mthree is None or measured.disagrees else replace(measured, mitigated=mthree, by_mthree=True)

    def _invert(self, counts: Counts, qubits: Sequence[int], accept: Scoring) -> _Inverted:
        score, columns, shots = as_linear(accept), [self._column[q] for q in qubits], Shots(counts)
        up, down = self._errors[:, columns]
        # As [bit, true value, value read].
        inverse = np.moveaxis(np.array([[1 - down, -down], [-up, 1 - up]]) / (1 - up - down), -1, 0)
        values, gains = np.zeros(len(counts)), np.zeros((2, len(qubits)))
        for start in range(0, len(counts), _BLOCK):
            block = slice(start, start + _BLOCK)
            bits = shots.bits[block]
            values[block], flipped = score.inverted(bits, inverse)
            flipped -= values[block, None]
            gains += [shots.times[block] @ (flipped * (bits == read)) / shots.total for read in (0, 1)]
        # With d(1/A) = -(1/A) dA (1/A), each slope follows from what the score gains when that bit is flipped.
        slopes = np.zeros_like(self._errors)
        slopes[0, columns] = inverse[:, 0, 1] * gains[1] - inverse[:, 0, 0] * gains[0]
        slopes[1, columns] = inverse[:, 1, 0] * gains[0] - inverse[:, 1, 1] * gains[1]

        scores, (miss, hit) = score.raw(counts), score.span
        best = float(score.inverted(as_bits([score.best(len(qubits))]), inverse)[0][0])
        suits_mthree = isinstance(accept, str) and len(qubits) <= MTHREE_BITS and len(counts) <= MTHREE_STRINGS
        quasi = self._ask_mthree(counts, qubits) if suits_mthree else None
        used = [qubits[bit] for bit in score.bits] if isinstance(score, Parity) else qubits
        return _Inverted(
            raw=_Mean.of(shots, scores, hit, miss),
            exact=_Mean.of(shots, values, best, miss),
            slopes=slopes,
            bias=self._bias(shots, qubits, values, lambda bits: score.inverted(bits, inverse)[0]),
            is_share=score.span == (0, 1) and bool(np.isin(scores, (0, 1)).all()),
            blind=any(q in self.blind for q in used),
            mthree=None if quasi is None else clip(float(quasi.get(accept, 0.0))),
        )

    def _bias(self, shots: Shots, qubits: Sequence[int], values: Array, invert: Callable[[Bits], Array]) -> float:
        """Each dependent error's size, times how far flipping its bits moves a shot's value on average."""
        bias = 0.0
        for flipped, size in self.dependent.items():
            if set(flipped) <= set(qubits):
                moved = invert(shots.bits ^ np.isin(qubits, flipped)) - values
                bias += size * float(shots.times @ np.abs(moved)) / shots.total
        return bias

    def _ask_mthree(self, counts: Counts, qubits: Sequence[int]) -> Any:
        # Importing mthree loads the whole Runtime client, which only analysis of fresh counts needs.
        from mthree import M3Mitigation
        from mthree.exceptions import M3Error

        errors = self._errors[:, [self._column[q] for q in qubits]].T
        # With no backend, mthree cannot submit a calibration job of its own.
        mitigation = M3Mitigation()
        mitigation.cals_from_matrices([np.array([[1 - up, down], [up, 1 - down]], np.float32) for up, down in errors])
        try:
            quasi = mitigation.apply_correction(dict(counts), list(range(len(qubits))))
        except (M3Error, np.linalg.LinAlgError):
            return None
        return quasi if all(map(math.isfinite, quasi.values())) else None


def _raw_estimate(copies: Sequence[_Inverted]) -> Estimate:
    means = [copy.raw for copy in copies]
    raw = fmean(mean.value for mean in means)
    if all(copy.is_share for copy in copies):
        worth = sum(mean.scatter.shots for mean in means) / widening([mean.scatter for mean in means])
        return replace(estimate_proportion(raw * worth, worth), best=raw)
    centre, error = _shot_noise(means)
    return Estimate(raw, centre - Z95 * error, centre + Z95 * error)


def _shot_noise(means: Sequence[_Mean]) -> tuple[float, float]:
    """The centre of the interval of the copies' mean, and its standard error from their own shots."""
    scale = widening([mean.scatter for mean in means])
    worth = sum(mean.scatter.shots for mean in means) / scale
    value, hit, miss = (fmean(getattr(mean, name) for mean in means) for name in ("value", "hit", "miss"))
    total = worth + 2 * _IMAGINED
    centre = (worth * value + _IMAGINED * (hit + miss)) / total
    within = sum(mean.scatter.independent * mean.scatter.shots**2 for mean in means) / scale
    squares = within + worth * (value - centre) ** 2 + _IMAGINED * ((hit - centre) ** 2 + (miss - centre) ** 2)
    return centre, math.sqrt(squares) / total
