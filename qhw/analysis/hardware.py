"""From a model's prediction to the range that real hardware may give."""

import math
from dataclasses import dataclass

from qhw.analysis.estimate import clip

_LEAST_INTACT = 1e-3  # Nothing smaller can be told from zero, so a loss is counted only up to here.


@dataclass(frozen=True)
class LossRatios:
    """How many times the predicted loss hardware has lost, at the least and at the most.

    Attributes:
        noise: The model that made those predictions.
        runs: The user's own hardware runs that gave the ratios. Published ratios have none.
    """

    low: float
    high: float
    noise: str
    runs: tuple[str, ...] = ()


# The Unitary Foundation's QFT runs on six Herons (metriq-data, CC BY 4.0), as the benchmark `published` rebuilds them.
PUBLISHED = {
    "basic": LossRatios(0.8, 2.8, "basic"),
    "full": LossRatios(0.8, 2.6, "full"),
    "stress": LossRatios(0.7, 2.3, "stress"),  # Against its mean over draws, whose gate phases are an assumption.
}


def loss(success: float, theory: float, floor: float) -> float:
    """-ln of the share of shots that stayed intact, if the others gave random strings, which score `floor`.

    >>> round(loss(0.625, 1.0, 0.25), 3)
    0.693
    """
    if theory == floor:
        return 0.0
    return -math.log(min(1.0, max(_LEAST_INTACT, (success - floor) / (theory - floor))))


def scale_loss(predicted: float, theory: float, floor: float, ratio: float) -> float:
    """The success that is left when the loss is `ratio` times the predicted one.

    >>> scale_loss(0.625, 1.0, 0.25, ratio=2)
    0.4375
    """
    share = (predicted - floor) / (theory - floor) if theory != floor else 0.0
    return clip(floor + (theory - floor) * share**ratio) if 0 < share <= 1 else predicted
