"""What a survey's counts say of each coupler, and which couplers differ from their calibration."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from qhw.analysis.estimate import Z95
from qhw.analysis.readout import Measurement
from qhw.devices.calibration import Pair
from qhw.planning.points import Point

FLOOR = 0.25  # How often two qubits that have lost everything are accepted.
# A prediction is a formula, which misses an exact simulation by up to about this factor from coupler to coupler.
MODEL_TOLERANCE = 1.25
_FALSE_ALARMS = 0.05  # The chance that noise alone flags any coupler of a chip.


def loss_of(success: float) -> float:
    """The loss that `Timed.predict` turns into this acceptance of a member on two qubits. It may be infinite."""
    intact = (success - FLOOR) / (1 - FLOOR)
    return (1 - FLOOR) * math.log(1 / min(intact, 1.0)) if intact > 0 else math.inf


@dataclass(frozen=True)
class Place:
    """One coupler in a survey. A loss is for each two-qubit gate, with the pulses and waits that go with it.

    Attributes:
        gates: The two-qubit gates of its word.
        success, noise: The word's mitigated acceptance and its standard error, which is infinite for a blind qubit.
        expected: The loss that the calibration predicts.
        differs: How it stands out from the rest of the chip beyond the noise, if it does.
    """

    pair: Pair
    gates: int
    success: float
    noise: float
    expected: float
    differs: Literal["worse", "better"] | None = None

    def bounds(self, z: float = Z95) -> tuple[float, float]:
        """The interval of the loss. It has no upper end where the word may have lost everything."""
        highest = max(self.success, FLOOR) + z * self.noise
        return loss_of(highest) / self.gates, loss_of(min(self.success, 1.0) - z * self.noise) / self.gates

    @property
    def resolved(self) -> bool:
        """Whether enough of the word survived to put a figure on its loss."""
        return self.bounds()[1] < math.inf

    @property
    def loss(self) -> float:
        """The measured loss, or the least that it can be where it is not `resolved`."""
        return loss_of(self.success) / self.gates if self.resolved else self.bounds()[0]


def chip_ratio(places: Sequence[Place]) -> float | None:
    """The median of measured over predicted loss. Real chips lose more than predicted nearly everywhere."""
    ratios = [place.loss / place.expected for place in places if place.expected and place.noise < math.inf]
    return statistics.median(ratios) if ratios else None


def read_places(finished: Iterable[tuple[Point, Measurement]]) -> list[Place]:
    """Return each coupler that was measured, from the least loss to the most, and those with a blind qubit last.

    One differs when its interval, widened for the number of couplers by Bonferroni's rule, lies further than
    `MODEL_TOLERANCE` from its predicted loss times `chip_ratio`.
    """
    places = [
        Place(
            (min(copy.qubits), max(copy.qubits)),
            copy.two_qubit_gates,
            m.mitigated_exact,
            math.inf if (m.low, m.high) == (0, 1) else m.standard_error,
            loss_of(max(copy.predicted, FLOOR + 1e-9)) / copy.two_qubit_gates,
        )
        for point, measurement in finished
        for copy, m in zip(point.copies, measurement.copies, strict=False)
        if copy.two_qubit_gates
    ]
    ratio = chip_ratio(places) or 1.0
    z = statistics.NormalDist().inv_cdf(1 - _FALSE_ALARMS / (2 * max(1, len(places))))

    def judge(place: Place) -> Place:
        (low, high), usual = place.bounds(z), ratio * place.expected
        if low > usual * MODEL_TOLERANCE:
            return replace(place, differs="worse")
        return replace(place, differs="better") if high < usual / MODEL_TOLERANCE else place

    return sorted(map(judge, places), key=lambda place: (not place.resolved and not place.loss, place.loss, place.pair))
