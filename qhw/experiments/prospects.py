"""What a plan can be expected to show, in one number, and whether that is anything but noise."""

from statistics import fmean

from qhw.experiments.catalog import presentation_of
from qhw.experiments.summary import headline_order
from qhw.planning.fixed_loss import predict_with_fixed_errors
from qhw.planning.plan import Plan
from qhw.planning.points import Point
from qhw.planning.precision import expected_half_width

_LEAST_KEPT = 0.01  # Of the distance from chance to theory. Hardware, which loses more, would keep next to none.
_CLEAR_OF_CHANCE = 0.1


def _telling(points: list[Point]) -> list[Point]:
    """The points that a perfect device always accepts, without the empty word, which runs no gates."""
    return [point for point in points if point.member and (point.axis, point.value) != ("length", 0)]


def mean_predicted(plan: Plan) -> float:
    """The mean prediction for member words or inputs. Without any, how near to theory the other points stay."""
    members = [point.predicted for point in plan.points if point.member and point.two_qubit_gates]
    return fmean(members or [1 - abs(point.predicted - point.theory) for point in plan.points])


def expected_result(plan: Plan) -> float:
    """`mean_predicted`, less what the errors that no echo cancels are expected to take."""
    members = [i for i, point in enumerate(plan.points) if point.member and point.two_qubit_gates]
    if not (members and plan.settings.crosstalk):
        return mean_predicted(plan)
    return fmean(predict_with_fixed_errors(plan, index) for index in members)


def headline_points(plan: Plan) -> list[Point]:
    """The points by which the first method is judged: its shortest member word, or all of its inputs or circuits."""
    points = [point for point in plan.points if point.method == plan.points[0].method]
    if points[0].axis == "length":
        return [min(points, key=headline_order)]
    return _telling(points) or points


def find_hopeless(plan: Plan) -> Point | None:
    """Return the plan's most promising point if even that is predicted to be lost in the noise."""
    if presentation_of(plan).figure == "survey":
        return None
    clear = [point for point in plan.points if point.theory - point.floor > _CLEAR_OF_CHANCE or point.member]
    points = _telling(clear) or [point for point in clear if not point.member]
    pooled = 1.0
    if points and presentation_of(plan).by_width:  # The inputs of one width make one score.
        pooled = len(points) / len({(point.method, point.width) for point in points})
    for point in points:
        noise = expected_half_width(plan, point) / pooled**0.5
        if point.predicted - point.floor > max(noise, _LEAST_KEPT * (point.theory - point.floor)):
            return None
    return max(points, key=lambda point: point.predicted - point.floor, default=None)
