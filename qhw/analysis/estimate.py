"""A value with its 95% interval."""

import math
from dataclasses import dataclass
from statistics import NormalDist

Z95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """A best value, and the ends of its 95% interval."""

    best: float
    low: float
    high: float

    def __format__(self, spec: str) -> str:
        spec = spec or ".3f"
        return f"{self.best:{spec}} [{self.low:{spec}}, {self.high:{spec}}]"


def widening_for(tests: int) -> float:
    """The factor on the half-widths of so many 95% intervals that makes all hold at once, by Bonferroni's rule.

    >>> round(widening_for(1), 3), round(widening_for(5), 3)
    (1.0, 1.314)
    """
    return -NormalDist().inv_cdf(0.025 / max(1, tests)) / Z95


def clip(probability: float) -> float:
    """Move a number into [0, 1]."""
    return min(1.0, max(0.0, probability))


def estimate_proportion(hits: float, shots: float) -> Estimate:
    """The share of hits, with its Wilson interval. Grouped shots count as fewer, which need not be whole."""
    centre = (hits + Z95**2 / 2) / (shots + Z95**2)
    half = Z95 * math.sqrt(hits * (shots - hits) / shots + Z95**2 / 4) / (shots + Z95**2)
    return Estimate(hits / shots, clip(min(centre - half, hits / shots)), clip(max(centre + half, hits / shots)))


def noise_between(first: Estimate, second: Estimate) -> float:
    """How far apart two independent estimates of one value fall by chance, 95 times in 100."""
    lower, upper = sorted((first, second), key=lambda estimate: estimate.best)
    return math.hypot(lower.high - lower.best, upper.best - upper.low)


def differ(first: Estimate, second: Estimate) -> bool:
    """Say whether two estimates are further apart than their noise."""
    return abs(first.best - second.best) > noise_between(first, second)
