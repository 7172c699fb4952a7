"""The range to expect on hardware, from a plan's prediction and from what hardware has lost before."""

from dataclasses import dataclass, replace
from statistics import fmean

from qhw.analysis.hardware import PUBLISHED, scale_loss
from qhw.display import count_of
from qhw.experiments.catalog import presentation_of
from qhw.experiments.summary import headline_order
from qhw.planning.fixed_loss import predict_with_fixed_errors
from qhw.planning.plan import Plan

NO_BOUND = "That is no bound: a qubit that has gone bad, or a coherent error, can cost far more."
NO_ECHOES = "Under --noise basic these circuits have no echoes, so crosstalk can cost far more, above all on an Eagle."


@dataclass(frozen=True)
class Outlook:
    """What hardware may give for a plan's headline figure. It is no confidence interval, and no bound.

    Attributes:
        source: "published", or "own" for the user's stored `runs` on this device.
        ratio_low, ratio_high: How many times the predicted loss that source lost.
    """

    low: float
    high: float
    method: str
    width: int
    measure: str
    predicted: float
    source: str
    ratio_low: float
    ratio_high: float
    runs: tuple[str, ...]
    sentence: str


def expect_on_hardware(plan: Plan) -> Outlook | None:
    """Scale the predicted loss of the first method, at its greatest width.

    A survey has no headline to scale, and a replay under another model no prediction of its own.
    """
    words, method = presentation_of(plan), plan.methods[0]
    if words.figure == "survey" or plan.predicted_by:
        return None
    width = max(point.width for point in plan.points if point.method == method)
    points = [point for point in plan.points if (point.method, point.width) == (method, width)]
    measure = words.success.lower()
    if words.figure == "histograms":  # The user's first circuit that has a prediction.
        points = [point for point in plan.points if point.method == method and not point.problem][:1]
        if not points:
            return None
        width, measure = points[0].width, "score" if points[0].scored else "share of error-free shots"
        measure = f"{'the ' * (len(plan.methods) == 1)}{measure} of {points[0].name}"
    elif words.by_width:
        measure = f"mean {measure} on {count_of(width, 'qubit')}"
    else:
        points = [min(points, key=headline_order)]
        measure += f" at {points[0].axis} {points[0].value}" * (words.figure != "methods")
        measure += ", if errors give random strings" * (not points[0].member)

    ratios, copies = plan.own_ratios or PUBLISHED[plan.settings.noise], [copy for each in points for copy in each.each]
    stressed = ratios is PUBLISHED["stress"] and bool(plan.circuits)
    if stressed:  # A point's own prediction is the full model's, and these ratios are to another loss.
        copies = [replace(each, predicted=predict_with_fixed_errors(plan, plan.points.index(each))) for each in points]
    elif ratios is PUBLISHED["stress"]:
        ratios = PUBLISHED["full"]
    low, high = sorted(
        fmean(scale_loss(copy.predicted, copy.theory, copy.floor, ratio) for copy in copies)
        for ratio in (ratios.low, ratios.high)
    )
    count = len(ratios.runs)
    own = f"your own {count} hardware runs on this device" if count > 1 else "your own hardware run on this device"
    model = f"the {ratios.noise} model's" if ratios.noise != plan.settings.noise else "the predicted"
    model = "the stress model's mean" if stressed else model
    whose = f"{method}'s " * (len(plan.methods) > 1)
    spec = ".2f" if high - low >= 0.03 and low >= 0.005 and high < 0.995 else ".3f"  # Enough to show both ends.
    span = f"{low:{spec}} to {high:{spec}}" if high >= 0.001 else "under 0.001"
    sentence = (
        f"On hardware, expect {span} for {whose}{measure}, mitigated: "
        f"{own if count else 'published runs'} lost {ratios.low:.1f} to {ratios.high:.1f} times {model} loss."
    )
    sentence += f" {NO_BOUND}"
    if plan.settings.survey and not plan.simulated:
        sentence += " That errs low, since the prediction already holds what the survey measured."
    if not (plan.settings.crosstalk or plan.settings.dd):
        sentence += f" {NO_ECHOES}"
    predicted, source = fmean(copy.predicted for copy in copies), "own" if count else "published"
    return Outlook(low, high, method, width, measure, predicted, source, ratios.low, ratios.high, ratios.runs, sentence)
