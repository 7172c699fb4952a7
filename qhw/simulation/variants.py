"""What differs from one shot of a circuit to the next: each qubit's detuning, and the angles that twirl it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from qhw.circuits.gates import Op
from qhw.simulation.model import Reals


@dataclass(frozen=True)
class Variants:
    """A batch of versions of one circuit.

    Attributes:
        rows: The randomization of each version.
        table: For a twirled circuit, the angles by [column, randomization]. Each rz then holds the number of a column.
        detunings: For each qubit that drifts, its detuning in Hz in each version.
    """

    rows: NDArray[np.intp]
    table: Reals | None = None
    detunings: Mapping[int, Reals] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """How many versions there are."""
        return len(self.rows)

    def part(self, start: int, stop: int) -> "Variants":
        """Some of the versions."""
        return Variants(self.rows[start:stop], self.table, {q: d[start:stop] for q, d in self.detunings.items()})

    def angles(self, op: Op) -> Reals | None:
        """The angle of the Rz that an operation is in each version, or None if it is the same in all."""
        name, qubits, value = op
        if name == "drift":
            return -2 * math.pi * value * self.detunings[qubits[0]]
        return self.table[int(value)][self.rows] if name == "rz" and self.table is not None else None
