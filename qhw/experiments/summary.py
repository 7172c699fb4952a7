"""The records in which an experiment gives its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qhw.analysis.estimate import Estimate
from qhw.analysis.readout import Counts, Measurement, Readout
from qhw.planning.points import Point


@dataclass(frozen=True)
class Separation:
    """Whether a threshold tells members from non-members.

    Attributes:
        margin: The lowest acceptance of a member less the highest of a non-member.
        threshold: Halfway between the two, if the margin is positive.
        certain: Whether the intervals of all members lie above those of all non-members.
    """

    separates: bool
    margin: float
    threshold: float | None
    certain: bool


@dataclass(frozen=True)
class Score:
    """The one figure by which a method at one width is judged, compared and followed over time.

    Attributes:
        longest_accepted, longest_tried: Lengths of members. Where they are equal, the sweep found no limit.
        band, theory: A truncated QFT's band, and the score of its circuits on a perfect device.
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


@dataclass(frozen=True)
class Summary:
    """The verdict of a run, in sentences and in figures."""

    verdict: tuple[str, ...]
    scores: tuple[Score, ...]
    comparisons: tuple[Comparison, ...] = ()
    warnings: tuple[str, ...] = ()
    widest_above_50_percent: dict[str, int | None] = field(default_factory=dict)
    widest_above_1_percent: dict[str, int | None] = field(default_factory=dict)
    copies: tuple[CopyScore, ...] = ()


def headline_order(point: Point) -> tuple[bool, bool, int]:
    """Sort first the point by which a sweep is judged: the shortest member that runs any gates."""
    return not point.member, point.value == 0, point.value


Finished = Sequence[tuple[Point, Measurement]]


class Observed(NamedTuple):
    """A measured point with its raw counts, and the readout calibration of its job."""

    point: Point
    measurement: Measurement
    counts: Counts
    readout: Readout
