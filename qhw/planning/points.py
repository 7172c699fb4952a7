"""What an experiment hands to planning: its points, their placements, and the limits on their number."""

import math
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

from qhw.compiler.native import NativeCircuit
from qhw.display import brief
from qhw.errors import InputError
from qhw.planning.decoding import Decoding

MAX_POINTS = 5_000
MAX_GATES = 1_500_000  # Two-qubit gates in one plan.


@brief("method", "axis", "value", "width", "theory", "predicted", "two_qubit_gates")
@dataclass(frozen=True)
class Point:
    """One circuit of an experiment.

    Attributes:
        axis, value: What it varies, such as the "length" of a word or an "input", and which one.
        qubits: The physical qubit that is measured into each classical bit.
        accept: The outcome that counts as success, as Qiskit's counts spell it. It is empty for a circuit that
            the user brought, whose experiment says how it is scored.
        member: Whether a perfect device would always give that outcome. For a circuit that the user brought, whether
            it would score above `floor`.
        predicted: Its chance on this calibration before readout error, by a formula.
        depth: The two-qubit depth.
        seconds: The circuit's length without the measurement.
        band: How far apart two bits of a truncated QFT may be for their rotation to be kept.
        copies: The point on each of the cacti that share its circuit, or nothing where it has one cactus.
            Then `qubits` and `accept` span them all, copy 0 on the lowest classical bits, and `seconds` is the whole
            circuit's. `theory` and `predicted` are the copies' means, and the gates and depth those of the largest.
        p: The modulus, where a run sweeps it.
        name: The name of a circuit that the user brought.
        decoding: How that circuit's own bits follow from the measured ones. Each copy has its own.
        chance: What random strings score, where that is not 2^-width. Read it as `floor`.
        scored: Whether it has a score. If not, its measurement holds only the number of shots, `theory` is 1, and
            `predicted` is the chance that a shot meets no error.
        problem: Why the circuit of an imported job cannot be simulated. It then has no prediction.
        shot_variance: The predicted variance of one shot's score before readout error, where it is not just 0 or 1.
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
    decoding: Decoding | None = None
    chance: float | None = None
    scored: bool = True
    problem: str | None = None
    shot_variance: float | None = None

    @property
    def each(self) -> tuple["Point", ...]:
        """The point on each cactus: its copies, or itself alone."""
        return self.copies or (self,)

    @property
    def width(self) -> int:
        """The number of logical qubits in one copy, or of classical bits in a circuit that the user brought."""
        first = self.each[0]
        return len(first.decoding.parities if first.decoding else first.qubits)

    @property
    def floor(self) -> float:
        """The success that is left when errors have made every string as likely as any other."""
        return 0.5**self.width if self.chance is None else self.chance

    @property
    def spans(self) -> list[slice]:
        """Where each copy's bits stand in a string of the circuit's counts, whose last character is bit 0."""
        total = len(self.qubits)
        ends = accumulate((len(copy.qubits) for copy in self.each), initial=0)
        return [slice(total - end, total - start) for start, end in pairwise(ends)]

    @property
    def well_formed(self) -> bool:
        """Whether `accept` or the decoding has a bit for each qubit, and the copies make up the whole."""
        if not self.qubits or self.accept.strip("01"):
            return False
        if self.decoding and not self.decoding.well_formed:
            return False
        if not self.copies and len(self.qubits) != (self.decoding.measured if self.decoding else len(self.accept)):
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
    """An experiment laid on a device.

    Attributes:
        details: The experiment's own JSON fields, such as `p`.
        options: What the plan records in place of the experiment's fields, where those are not JSON data.
    """

    title: str
    details: dict[str, Any]
    placements: list[Placement]
    trials: list[tuple[Point, NativeCircuit]]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    options: dict[str, Any] | None = None


def intact_share(loss: float, measured: int) -> float:
    """The share of shots that a loss leaves intact, if each of the others gives a random string of `measured` bits."""
    return math.exp(-loss / (1 - 0.5**measured))


def check_size(points: int, gates: int, advice: str) -> None:
    """Refuse a plan that would be too large, before building it."""
    if points > MAX_POINTS:
        raise InputError(f"That is {points:,} circuits, and a run may have {MAX_POINTS:,}. {advice}")
    if gates > MAX_GATES:
        raise InputError(f"That is about {gates:,} two-qubit gates, and a run may have {MAX_GATES:,}. {advice}")
