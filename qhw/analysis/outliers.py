"""Finding the copies that differ from the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean, median

from qhw.analysis.estimate import Z95, Estimate, clip
from qhw.analysis.grouping import student
from qhw.analysis.measurement import Measurement

FALSE_ALARMS = 0.05  # The share of runs in which some copy is flagged though all are alike.


@dataclass(frozen=True)
class Average:
    """One copy's mean success over some points. `freedom` is that of its error, if its shots were grouped."""

    value: float
    error: float
    freedom: int | None

    @classmethod
    def of(cls, measured: Sequence[Measurement]) -> "Average":
        """Average the points. They share a readout calibration, so that part of their error does not shrink."""
        own = math.hypot(*(m.shot_error for m in measured)) / len(measured)
        shared = fmean(m.calibration_error for m in measured)
        groups = measured[0].randomizations or 0
        freedom = 2 * (groups - 1) if groups > 1 else None  # Two circuits calibrate the readout.
        return cls(fmean(m.mitigated_exact for m in measured), math.hypot(own, shared), freedom)

    @property
    def estimate(self) -> Estimate:
        """The mean with its 95% interval, within [0, 1]."""
        return Estimate(*(clip(self.value + side * Z95 * self.error) for side in (0, -1, 1)))


def find_outliers(copies: Sequence[Average], *, tests: int) -> list[int]:
    """List the copies that differ from the mean of the others, with Bonferroni's allowance for `tests` such tests.

    The one furthest from the median is set aside first, so that it does not make the others look odd.
    Of two that differ, the lower is named.
    """
    rest, found = list(range(len(copies))), []
    while len(rest) > 1:
        beyond = [i for i in rest if _differs(copies[i], [copies[j] for j in rest if j != i], tests)]
        if not beyond:
            break
        middle = median(copies[i].value for i in rest) if len(rest) > 2 else max(copies[i].value for i in rest)
        found.append(max((abs(copies[i].value - middle), i) for i in beyond)[1])
        rest.remove(found[-1])
    return sorted(found)


def _differs(copy: Average, others: Sequence[Average], tests: int) -> bool:
    tail = FALSE_ALARMS / (2 * tests)
    errors = [other.error for other in others]
    own, limit = copy.error, -NormalDist().inv_cdf(tail)
    if copy.freedom:
        # Each error was widened because its own few groups give it roughly, but all the copies' groups give it well.
        own = max(own, math.hypot(*errors) / math.sqrt(len(errors)))
        limit = student(copy.freedom * (len(others) + 1), tail) * Z95 / student(copy.freedom)
    noise = math.hypot(own, math.hypot(*errors) / len(errors))
    return abs(copy.value - fmean(other.value for other in others)) > limit * noise
