"""What one circuit's counts say of its accepted string."""

import math
from dataclasses import dataclass

from qhw.analysis.estimate import Estimate, clip
from qhw.display import brief

_ROUNDING = 5e-4  # mthree works in single precision, and tables give three decimals.


@brief("shots", "raw", "mitigated", "low", "high")
@dataclass(frozen=True)
class Measurement:
    """What the counts of one circuit say of its accepted string, or of another linear score.

    Where a score has weights outside [0, 1], their range stands for [0, 1] below.

    Attributes:
        raw: The share of shots that gave it, with the interval `raw_low` to `raw_high`.
        mitigated: mthree's estimate if `by_mthree`, and otherwise the exact inverse. Either is moved into [0, 1].
        mitigated_exact: The exact inverse of the readout errors. It is unbiased, so it may leave [0, 1].
        low, high: The 95% interval of the exact inverse, within [0, 1].
        shot_error, calibration_error: The two parts of its standard error, widened for grouped shots. The latter
            also holds the allowance for readout errors that depend on another qubit.
        by_mthree: False where mthree disagrees, found no solution, or was not asked.
        mthree: Its estimate within [0, 1], if it gave one. Format 1 has it only in `mitigated`.
        randomizations: Into how many groups twirling divided the circuit's shots, if that is known.
        copies: The measurement on each cactus that shared the circuit. The other fields are then their mean.
        distribution: For a circuit that the user brought, mthree's mitigated distribution in the user's own bits.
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
    mthree: float | None = None
    randomizations: int | None = None
    copies: tuple["Measurement", ...] = ()
    distribution: dict[str, float] | None = None

    @property
    def estimate(self) -> Estimate:
        """The exact inverse within the values that are possible, with its interval."""
        return Estimate(min(max(self.mitigated_exact, self.low), self.high), self.low, self.high)

    @property
    def raw_estimate(self) -> Estimate:
        """The raw share with its interval."""
        return Estimate(self.raw, self.raw_low, self.raw_high)

    @property
    def standard_error(self) -> float:
        """The standard error of the exact inverse, from shots and calibration together."""
        return math.hypot(self.shot_error, self.calibration_error)

    @property
    def by_mthree_alone(self) -> float | None:
        """mthree's own value, in a record of any format."""
        return self.mitigated if self.by_mthree else self.mthree

    @property
    def disagrees(self) -> bool:
        """Whether mthree's value is outside the interval, or further from the exact inverse than its noise."""
        theirs = self.by_mthree_alone
        if theirs is None:
            return False
        far = abs(theirs - clip(self.mitigated_exact)) > max(_ROUNDING, self.standard_error)
        return far or not self.low - _ROUNDING <= theirs <= self.high + _ROUNDING

    @property
    def value(self) -> float:
        """The figure to show with the interval. It is `mitigated`, unless format 1 kept a biased value there."""
        return clip(self.mitigated_exact) if self.disagrees else self.mitigated
