"""What an experiment hands to planning: its points, their placements, and the limits on their number."""

from dataclasses import dataclass, field
from typing import Any

from qhw.circuits.native import NativeCircuit
from qhw.errors import InputError

MAX_POINTS = 5_000
MAX_GATES = 1_500_000  # Two-qubit gates in one plan.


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


def check_size(points: int, gates: int, advice: str) -> None:
    """Refuse a plan that would be too large, before building it."""
    if points > MAX_POINTS:
        raise InputError(f"That is {points:,} circuits, and a run may have {MAX_POINTS:,}. {advice}")
    if gates > MAX_GATES:
        raise InputError(f"That is about {gates:,} two-qubit gates, and a run may have {MAX_GATES:,}. {advice}")
