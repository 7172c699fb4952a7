"""How wide a point's 95% interval will be, before anything has run."""

import math
from statistics import fmean

import numpy as np

from qhw.analysis.estimate import Z95
from qhw.analysis.grouping import student
from qhw.planning.cost import randomizations
from qhw.planning.plan import Plan
from qhw.planning.points import Point

# The variance of a calibrated error, in units of that of one circuit's shots. Two circuits prepare each bit, which
# makes 1/2. Allowing for the circuit before adds 0 to 2, depending on what it reads, and about 1/2 on average.
_CALIBRATION_SHARE, _TWIRLED_SHARE = 1.0, 0.5


def expected_half_width(plan: Plan, point: Point, shots: int | None = None) -> float:
    """Return half the width of the point's mitigated 95% interval, if its prediction holds.

    `shots` is as in `Settings`, so copies divide it; by default it is the plan's. The width is that before the
    interval is cut at 0 and 1, and falls as 1 / sqrt(shots), except for what twirling adds.
    """
    each = -(-(shots or plan.settings.shots) // plan.copies)
    groups = randomizations(each) if plan.settings.twirl else 0
    variance = fmean(_variance(plan, copy, each, groups) for copy in point.each) / len(point.each)
    if groups == 1:
        return 0.5  # A lone randomization counts as one shot.
    return (student(groups - 1) if groups else Z95) * math.sqrt(variance)


def _variance(plan: Plan, point: Point, shots: int, groups: int) -> float:
    """One copy's variance, if a shot that fails has one wrong bit, which is the hardest to tell from a success."""
    # A qubit read 1 in the shot before about half of the time.
    carried = np.array([plan.calibration.qubits[q].init_error or 0 for q in point.qubits]) / 2
    up, down = np.minimum(1, np.array([plan.published_errors(q) for q in point.qubits]).T + carried)
    # A user's circuit has no one accepted string, so its bits alternate.
    wanted = np.array([bit == "1" for bit in reversed(point.accept)] or np.arange(len(up)) % 2)
    lost, gained = np.where(wanted, down, up), np.where(wanted, up, down)  # From the accepted bit, and into it.
    swing = (lost - gained) / 2
    if groups:
        lost = gained = (up + down) / 2
    contrast = np.maximum(1 - up - down, 0.02)
    # The mean square of a bit's factor in the exact inverse, where the bit is right and where it is wrong.
    right = ((1 - lost) * (1 - gained) ** 2 + lost * gained**2) / contrast**2
    wrong = gained * (1 - gained) / contrast**2
    # As the interval does, count two imagined hits and misses, and one imagined misreading.
    # Without a score, it is the interval of a string that half of the shots give, which is the widest.
    copies, success = plan.copies, point.predicted if point.scored else 0.5
    smoothed = (success * shots * copies + Z95**2 / 2) / (shots * copies + Z95**2)
    squares = right.prod() * (smoothed + (1 - smoothed) * (wrong / np.maximum(right, 1e-12)).mean())
    if point.shot_variance is not None:
        # Misreading moves a shot among strings of like weights, so their scatter grows no more than a share's does.
        squares += right.prod() * (point.shot_variance - success * (1 - success))
    lost = lost + 1 / (2 * shots * copies)
    calibration = success**2 * (lost * (1 - lost) / contrast**2).sum()
    variance = (squares - smoothed**2 + calibration * (_TWIRLED_SHARE if groups else _CALIBRATION_SHARE)) / shots
    if groups:
        # A randomization reads each qubit always as 0 or always as 1, and their errors differ.
        variance += (1 + _TWIRLED_SHARE) * success**2 * ((swing / contrast) ** 2).sum() / groups
    return float(variance)
