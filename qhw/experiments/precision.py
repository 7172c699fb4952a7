"""The intervals that a plan will give, and the shots that `--precision` needs."""

import math

from qhw.errors import NoRoomError
from qhw.experiments.catalog import presentation_of
from qhw.planning.plan import Plan
from qhw.planning.precision import expected_half_width
from qhw.planning.settings import MAX_SHOTS

_FEWEST_SHOTS = 100  # Below it, a calibration sees no misreading at all, and a job costs no less.
_CLOSE_ENOUGH = 1.02  # The ratio of shots at which the search ends.


def widest_half_width(plan: Plan, shots: int | None = None) -> float:
    """Return half the width of the widest mitigated 95% interval, with the plan's own shots or with these."""
    points = plan.points
    if presentation_of(plan).figure == "survey":  # Its copies are different couplers, and are not pooled.
        points = tuple(copy for point in points for copy in point.each)
    return min(0.5, max(expected_half_width(plan, point, shots) for point in points))


def describe_interval(plan: Plan) -> str:
    """Say how wide the intervals will be."""
    advice = "" if plan.settings.precision else " --precision X chooses the shots for plus or minus X."
    return f"Expect 95% intervals of up to about plus or minus {widest_half_width(plan):.2g} for each circuit.{advice}"


def shots_for(plan: Plan, precision: float) -> int:
    """Return about the fewest shots with which no point's interval is wider than plus or minus `precision`."""
    if (best := widest_half_width(plan, MAX_SHOTS)) > precision:
        cause = " Twirling adds noise that shots do not lessen." if plan.settings.twirl else ""
        # It depends on the readout, so a ranking goes on to other devices.
        raise NoRoomError(
            f"--precision {precision:g} is out of reach: the most shots, {MAX_SHOTS:,}, give about {best:.2g}.{cause}"
        )
    low = high = min(MAX_SHOTS, _FEWEST_SHOTS * plan.copies)
    while (width := widest_half_width(plan, high)) > precision:
        low, high = high, min(MAX_SHOTS, math.ceil(high * _CLOSE_ENOUGH * (width / precision) ** 2))
    while high > low * _CLOSE_ENOUGH:
        middle = math.isqrt(low * high)
        low, high = (middle, high) if widest_half_width(plan, middle) > precision else (low, middle)
    step = 10 ** (len(str(high)) - 3)  # Three digits are plenty.
    return min(MAX_SHOTS, math.ceil(high / step) * step)
