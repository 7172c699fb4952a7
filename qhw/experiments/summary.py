"""The records in which an experiment gives its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qhw.analysis.estimate import Estimate
from qhw.analysis.readout import Counts, Measurement, Readout
from qhw.display import brief
from qhw.planning.points import Point

LARGEST_P = "largest p recognised"


@dataclass(frozen=True)
class Separation:
    """Whether the score's threshold tells the members that were tried from all non-members, tried or not.

    Attributes:
        margin: The lowest acceptance of a member less that of the worst non-member.
        threshold: The score's, if it separates.
        certain: Whether every member lies above every non-member beyond the noise.
        worst_length, worst_acceptance, worst_tried: The non-member that is accepted most often. One that was not
            tried counts as on a perfect device. Records before format 3 know only of those tried, and name none.
    """

    separates: bool
    margin: float
    threshold: float | None
    certain: bool
    worst_length: int | None = None
    worst_acceptance: float | None = None
    worst_tried: bool | None = None


@brief("method", "width", "measure", "mitigated", "predicted")
@dataclass(frozen=True)
class Score:
    """The one figure by which a method at one width is judged, compared and followed over time.

    Attributes:
        longest_accepted, longest_tried: Lengths of members. Where they are equal, the sweep found no limit.
        band, theory: A truncated QFT's band, and the score of its circuits on a perfect device.
        threshold: A word is accepted if its mitigated acceptance is above this. With None, no word is.
        p: The modulus, where a run sweeps it.
        phase_per_symbol: For each factor of MOD_p's acceptance, how many radians too far each symbol turns it, or
            None where the sweep cannot tell. With copies it is their mean, and `copy_phases` has each copy's own.
        name: The circuit that it scores, where the user brought the circuits.
    """

    method: str
    width: int
    measure: str
    mitigated: Estimate
    raw: Estimate
    predicted: float
    separation: Separation | None = None
    longest_accepted: int | None = None
    error_per_symbol: Estimate | None = None
    band: int | None = None
    theory: float | None = None
    longest_tried: int | None = None
    threshold: float | None = None
    p: int | None = None
    phase_per_symbol: tuple[Estimate | None, ...] | None = None
    copy_phases: tuple[tuple[Estimate | None, ...], ...] = ()
    name: str | None = None


@dataclass(frozen=True)
class Recognition:
    """How far one method got in a sweep of p. Each figure is a modulus of the sweep, or None if there is no such.

    Attributes:
        largest: The largest whose member lies above every non-member beyond the noise.
        possible: The largest whose member lies above them at all.
        predicted: The largest whose member was predicted to.
    """

    method: str
    largest: int | None
    possible: int | None
    predicted: int | None


@brief()
@dataclass(frozen=True)
class CopyScore:
    """One copy's mean success over a number of `points`: the members, or all where there are none.

    Attributes:
        copy: Its number, from 1.
        differs: Whether it differs from the other copies beyond the noise, allowing for their number.
    """

    method: str
    width: int
    copy: int
    qubits: tuple[int, ...]
    points: int
    mitigated: Estimate
    predicted: float
    differs: bool


@dataclass(frozen=True)
class Comparison:
    """How far the method `first` is ahead of `second`, and how far chance alone would take them apart."""

    first: str
    second: str
    where: str
    difference: float
    noise: float
    significant: bool


@brief("verdict", "scores", "warnings")
@dataclass(frozen=True)
class Summary:
    """The verdict of a run, in sentences and in figures.

    Attributes:
        largest_p_recognised: In a sweep of p, the largest that any method recognised beyond the noise.
        recognition: The same for each method.
    """

    verdict: tuple[str, ...]
    scores: tuple[Score, ...]
    comparisons: tuple[Comparison, ...] = ()
    warnings: tuple[str, ...] = ()
    widest_above_50_percent: dict[str, int | None] = field(default_factory=dict)
    widest_above_1_percent: dict[str, int | None] = field(default_factory=dict)
    copies: tuple[CopyScore, ...] = ()
    largest_p_recognised: int | None = None
    recognition: tuple[Recognition, ...] = ()


def followed_scores(summary: Summary) -> tuple[Score, ...]:
    """The scores to follow over time. Those of a sweep of p are each method's largest p, with 0 for none.

    Its interval reaches up to the largest p that may be recognised.
    """
    if not summary.recognition:
        return summary.scores
    scores = []
    for own in summary.recognition:
        width = max(score.width for score in summary.scores if score.method == own.method)
        largest = Estimate(own.largest or 0, own.largest or 0, own.possible or 0)
        scores.append(Score(own.method, width, LARGEST_P, largest, largest, own.predicted or 0))
    return tuple(scores)


def headline_order(point: Point) -> tuple[bool, bool, int, int]:
    """Sort first the point by which a sweep is judged: the shortest member that runs any gates, of the largest p."""
    return not point.member, point.value == 0, -(point.p or 0), point.value


Finished = Sequence[tuple[Point, Measurement]]


class Observed(NamedTuple):
    """A measured point with its raw counts, and the readout calibration of its job."""

    point: Point
    measurement: Measurement
    counts: Counts
    readout: Readout
