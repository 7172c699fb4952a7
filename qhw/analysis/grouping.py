"""How much less shots say when they come in groups that share a twirling randomization."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qhw.analysis.counts import Shots
from qhw.analysis.estimate import Z95


@dataclass(frozen=True)
class Scatter:
    """The variance of a mean over one circuit's shots, reckoned in two ways.

    Attributes:
        independent: As if every shot were independent.
        between: From the means of the `groups` randomizations. It is 0 with fewer than two.
    """

    shots: int
    groups: int
    independent: float
    between: float

    @classmethod
    def of(cls, shots: Shots, values: NDArray[np.float64]) -> "Scatter":
        """Take the mean of `values`, which has one for each distinct string."""
        mean = shots.times @ values / shots.total
        independent = float(shots.times @ (values - mean) ** 2) / shots.total**2
        return cls.of_means(shots.total, independent, shots.groups @ values / shots.groups.sum(axis=1))

    @classmethod
    def of_means(cls, shots: int, independent: float, means: NDArray[np.float64]) -> "Scatter":
        """Take the mean of the randomizations' `means`, which all have the same number of shots."""
        return cls(shots, len(means), independent, float(means.var(ddof=1)) / len(means) if len(means) > 1 else 0.0)


def student(freedom: float, tail: float = 0.025) -> float:
    """The value that Student's t exceeds with the chance `tail`."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - tail))


def widening(parts: Sequence[Scatter]) -> float:
    """The factor by which grouping multiplies the variance of a sum of independent means.

    It is the design effect, at least 1, times (t / z)^2, since a few groups give their variance only roughly:
    1.96 widened errors then cover 95%. The degrees of freedom are Satterthwaite's. A lone randomization shows
    nothing of the others, so its shots count as one.
    """
    if not any(part.groups for part in parts):
        return 1.0
    if lone := [part.shots for part in parts if part.groups == 1]:
        return float(max(lone))
    independent = sum(part.independent for part in parts)
    effect = max(1.0, sum(part.between for part in parts) / independent) if independent else 1.0
    grouped = [part for part in parts if part.groups]
    sizes = np.array([max(part.between, part.independent) for part in grouped])
    sizes = sizes / sizes.max() if sizes.any() else np.ones(len(grouped))
    freedom = sizes.sum() ** 2 / (sizes**2 / [part.groups - 1 for part in grouped]).sum()
    return effect * (student(freedom) / Z95) ** 2
