"""A circuit as rotations about XORs of its qubits, and the order in which they may be played."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

Axis = Literal["z", "x"]
OTHER: dict[Axis, Axis] = {"z": "x", "x": "z"}

NO_ANGLE = 1e-10


class Pause(NamedTuple):
    """A barrier or a delay. `number` tells equal ones apart."""

    name: str
    value: float
    number: int


class Rotation(NamedTuple):
    """exp(-i angle P / 2), where P is the product of Z, or of X, over the qubits whose bits are set in `mask`.

    A pause stands as a Z and an X of no angle for each of its qubits. Nothing on that qubit can pass both.
    """

    axis: Axis
    mask: int
    angle: float
    pause: Pause | None = None


@dataclass(frozen=True)
class Program:
    """Rotations in order, then X gates on the qubits in `flips`, and then measurements of the XORs in `reads`.

    Attributes:
        qubits: The circuit's qubit that each of its own starts as.
        earlier: For each rotation, those before it with which it does not commute, as a set of bits.
    """

    qubits: list[int]
    rotations: list[Rotation]
    earlier: list[int]
    flips: int
    reads: list[int | None]

    @property
    def width(self) -> int:
        """How many qubits it has."""
        return len(self.qubits)


def bits(mask: int) -> Iterator[int]:
    """List the places of a mask's set bits, from the lowest."""
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1
