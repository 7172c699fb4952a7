"""What an experiment provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from qhw.analysis.readout import Counts, Measurement, Readout
from qhw.errors import InputError, check_choice
from qhw.experiments.summary import Finished, Observed, Summary
from qhw.planning.placer import Placer
from qhw.planning.points import Design, Point


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """How text, figures and the page show an experiment, so that none of them needs its name.

    Attributes:
        figure: "sweep" draws the points along their axis, beside theory. "inputs" draws each point beside the
            score or, over several widths, the scores. "methods" draws one point for each method. "survey" draws
            the chip, and "histograms" the strings that each circuit gave.
        success, axis, subject: The words for what is measured, for what varies, and for the figure's title.
        marks_members: Whether tables mark the points that a perfect device always accepts.
        by_width: Whether the points of one method and width share a circuit, and a run may sweep the width.
        arguments: The options that the command line takes by position.
    """

    figure: Literal["sweep", "inputs", "methods", "survey", "histograms"] = "sweep"
    success: str = "Acceptance"
    axis: str = "Word length"
    subject: str = "acceptance by word length"
    marks_members: bool = True
    by_width: bool = False
    arguments: tuple[str, ...] = ()


class Experiment(ABC):
    """Says which circuits to run, which outcome is success, and what theory expects.

    A subclass is a frozen dataclass whose fields are its options, and is listed in `experiments.catalog`.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]  # Tells a type checker that every subclass is a dataclass.
    name: ClassVar[str]
    known_methods: ClassVar[tuple[str, ...]]
    detail_types: ClassVar[dict[str, type]]  # The details that reading a stored run relies on.
    file_options: ClassVar[tuple[str, ...]] = ()  # Those that name files, which a schedule looks for beside itself.
    presentation: ClassVar[Presentation] = Presentation()
    methods: tuple[str, ...]

    @abstractmethod
    def widest(self) -> int:
        """The most qubits that one circuit measures."""

    @abstractmethod
    def design(self, placer: Placer) -> Design:
        """Place the experiment and build its circuits, with the methods interleaved."""

    @classmethod
    @abstractmethod
    def summarize(cls, details: dict[str, Any], finished: Finished) -> Summary:
        """Give the verdict on the points that have been measured."""

    @classmethod
    def evaluate(cls, details: dict[str, Any], point: Point, counts: Counts, readout: Readout) -> Measurement:
        """Turn one circuit's counts into its result: by default, the chance of the accepted string."""
        if point.copies:
            return readout.mitigate_copies(counts, [(copy.qubits, copy.accept) for copy in point.copies])
        return readout.mitigate(counts, point.qubits, point.accept)

    @classmethod
    def diagnose(cls, details: dict[str, Any], summary: Summary, observed: Sequence[Observed]) -> Summary:
        """Add to the verdict what only the whole counts show."""
        return summary

    @classmethod
    def fits(cls, details: dict[str, Any], points: Sequence[Point]) -> bool:
        """Whether stored details are sound beyond their `detail_types`, and belong to these points."""
        return True

    @classmethod
    def caption(cls, details: dict[str, Any]) -> tuple[str, tuple[str, ...]]:
        """A line for a "methods" figure, and the users' texts for its {} fields, which the figure shortens."""
        return "", ()

    def _settle_methods(self) -> None:
        methods = (self.methods,) if isinstance(self.methods, str) else tuple(dict.fromkeys(self.methods))
        if not methods:
            raise InputError("Name at least one method.")
        for method in methods:
            check_choice(f"method for {self.name}", method, self.known_methods)
        object.__setattr__(self, "methods", methods)
