"""What an experiment hands to planning: its points, their placements, and the limits on their number."""

from dataclasses import dataclass, field
from typing import Any

from qhw.compiler.native import NativeCircuit
from qhw.display import brief
from qhw.errors import InputError

MAX_POINTS = 5_000
MAX_GATES = 1_500_000  # Two-qubit gates in one plan.


@brief("method", "axis", "value", "width", "theory", "predicted", "two_qubit_gates")
@dataclass(frozen=True)
class Point:
    """One circuit of an experiment.

    Attributes:
        axis, value: What it varies, such as the "length" of a word or an "input", and which one.
        qubits: The physical qubit that is measured into each classical bit.
        accept: The outcome that counts as success, as Qiskit's counts spell it.
        member: Whether a perfect device would always give that outcome.
        predicted: Its chance on this calibration before readout error, by a formula.
        depth: The two-qubit depth.
        seconds: The circuit's length without the measurement.
        band: How far apart two bits of a truncated QFT may be for their rotation to be kept.
        copies: The point on each of the cacti that share its circuit, or nothing where it has one cactus.
            Then `qubits` and `accept` span them all, copy 0 on the lowest classical bits, and `seconds` is the whole
            circuit's. `theory` and `predicted` are the copies' means, and the gates and depth those of the largest.
        p: The modulus, where a run sweeps it.
        name: The name of a circuit that the user brought.
    """

    method: str
    axis: str
    value: int
    qubits: tuple[int, ...]
    accept: str
    member: bool
    theory: float
    predicted: float
    two_qubit_gates: int
    depth: int
    seconds: float
    band: int | None = None
    copies: tuple["Point", ...] = ()
    p: int | None = None
    name: str | None = None

    @property
    def each(self) -> tuple["Point", ...]:
        """The point on each cactus: its copies, or itself alone."""
        return self.copies or (self,)

    @property
    def width(self) -> int:
        """The number of logical qubits, in one copy."""
        return len(self.each[0].qubits)

    @property
    def spans(self) -> list[slice]:
        """Where each copy's bits stand in a string of the circuit's counts, whose last character is bit 0."""
        total = len(self.qubits)
        return [slice(total - end, total - end + self.width) for end in range(self.width, total + 1, self.width)]

    @property
    def well_formed(self) -> bool:
        """Whether `accept` has a bit for each qubit, and the copies make up the whole."""
        if not self.qubits or len(self.accept) != len(self.qubits) or self.accept.strip("01"):
            return False
        return not self.copies or (
            all(copy.well_formed and not copy.copies and copy.width == self.width for copy in self.copies)
            and self.qubits == tuple(q for copy in self.copies for q in copy.qubits)
            and self.accept == "".join(copy.accept for copy in reversed(self.copies))
        )


@brief()
@dataclass(frozen=True)
class Placement:
    """The cactus on which one copy of qhw's own methods runs at one width, and its walk, in physical qubits."""

    qubits: tuple[int, ...]
    edges: tuple[tuple[int, int], ...]
    walk: tuple[int, ...]
    copy: int = 0


@dataclass(frozen=True)
class Design:
    """An experiment laid on a device. `details` are the experiment's own JSON fields, such as `p`."""

    title: str
    details: dict[str, Any]
    placements: list[Placement]
    trials: list[tuple[Point, NativeCircuit]]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def check_size(points: int, gates: int, advice: str) -> None:
    """Refuse a plan that would be too large, before building it."""
    if points > MAX_POINTS:
        raise InputError(f"That is {points:,} circuits, and a run may have {MAX_POINTS:,}. {advice}")
    if gates > MAX_GATES:
        raise InputError(f"That is about {gates:,} two-qubit gates, and a run may have {MAX_GATES:,}. {advice}")
