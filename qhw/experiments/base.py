"""What an experiment provides, and the records that it deals in."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from qhw.analysis.estimate import Estimate
from qhw.analysis.readout import Measurement
from qhw.circuits.native import NativeCircuit
from qhw.errors import InputError, check_choice

if TYPE_CHECKING:
    from qhw.experiments.placement import Placer

MAX_POINTS = 5_000
MAX_GATES = 1_500_000  # Two-qubit gates in one plan.


@dataclass(frozen=True)
class Point:
    """One circuit of an experiment.

    Attributes:
        axis, value: What it varies: the "length" of a word, or an "input", and which one.
        qubits: The physical qubit that is measured into each classical bit.
        accept: The outcome that counts as success, as Qiskit's counts spell it.
        member: Whether a perfect device would always give that outcome.
        predicted: Its chance on this calibration before readout error, by a formula.
        depth: The two-qubit depth.
        seconds: The circuit's length without the measurement.
    """

    method: str
    axis: Literal["length", "input"]
    value: int
    qubits: tuple[int, ...]
    accept: str
    member: bool
    theory: float
    predicted: float
    two_qubit_gates: int
    depth: int
    seconds: float

    @property
    def width(self) -> int:
        """The number of logical qubits."""
        return len(self.qubits)


@dataclass(frozen=True)
class Placement:
    """The cactus on which qhw's own methods run at one width, and its walk, in physical qubits."""

    qubits: tuple[int, ...]
    edges: tuple[tuple[int, int], ...]
    walk: tuple[int, ...]


@dataclass(frozen=True)
class Design:
    """An experiment laid on a device. `details` are the experiment's own JSON fields, such as `p`."""

    title: str
    details: dict[str, Any]
    placements: list[Placement]
    trials: list[tuple[Point, NativeCircuit]]
    notes: list[str] = field(default_factory=list)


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
    """The one figure by which a method at one width is judged, compared and followed over time."""

    method: str
    width: int
    measure: str
    mitigated: Estimate
    raw: Estimate
    predicted: float
    separation: Separation | None = None
    longest_accepted: int | None = None
    error_per_symbol: Estimate | None = None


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


Finished = Sequence[tuple[Point, Measurement]]


class Experiment(ABC):
    """Says which circuits to run, which outcome is success, and what theory expects.

    A subclass is a frozen dataclass whose fields are its options, and is listed in `experiments.catalog`.
    """

    name: ClassVar[str]
    known_methods: ClassVar[tuple[str, ...]]
    detail_types: ClassVar[dict[str, type]]  # The details that reading a stored run relies on.
    methods: tuple[str, ...]

    @abstractmethod
    def widest(self) -> int:
        """The most qubits that one circuit measures."""

    @abstractmethod
    def design(self, placer: "Placer") -> Design:
        """Place the experiment and build its circuits, with the methods interleaved."""

    @classmethod
    @abstractmethod
    def summarize(cls, details: dict[str, Any], finished: Finished) -> Summary:
        """Give the verdict on the points that have been measured."""

    def _settle_methods(self) -> None:
        methods = (self.methods,) if isinstance(self.methods, str) else tuple(dict.fromkeys(self.methods))
        if not methods:
            raise InputError("Name at least one method.")
        for method in methods:
            check_choice(f"method for {self.name}", method, self.known_methods)
        object.__setattr__(self, "methods", methods)


def check_size(points: int, gates: int, advice: str) -> None:
    """Refuse a plan that would be too large, before building it."""
    if points > MAX_POINTS:
        raise InputError(f"That is {points:,} circuits, and a run may have {MAX_POINTS:,}. {advice}")
    if gates > MAX_GATES:
        raise InputError(f"That is about {gates:,} two-qubit gates, and a run may have {MAX_GATES:,}. {advice}")
