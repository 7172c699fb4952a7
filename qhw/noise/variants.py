"""What differs from one shot of a circuit to the next: each qubit's detuning, and the angles that twirl it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qhw.circuits.gates import Op
from qhw.noise.model import Reals

# An rz whose angle differs between randomizations holds this plus its column of the table. No real angle is near it.
FIRST_COLUMN = 10**9


@dataclass(frozen=True)
class Variants:
    """A batch of versions of one circuit.

    Attributes:
        rows: The randomization of each version.
        detunings: In Hz, by [qubit, version].
        drifting: The row of `detunings` for each qubit that drifts.
        table: For a twirled circuit, the angles by [column, randomization].
    """

    rows: NDArray[np.intp]
    detunings: Reals
    drifting: Mapping[int, int]
    table: Reals | None = None

    @property
    def count(self) -> int:
        """How many versions there are."""
        return len(self.rows)

    def part(self, which: slice | NDArray[np.intp]) -> "Variants":
        """Some of the versions."""
        return replace(self, rows=self.rows[which], detunings=self.detunings[:, which])

    def angles(self, op: Op) -> Reals:
        """The angle of the Rz that an operation which `varies` is in each version."""
        name, qubits, value = op
        if name == "drift":
            return -2 * math.pi * value * self.detunings[self.drifting[qubits[0]]]
        assert self.table is not None
        return self.table[int(value) - FIRST_COLUMN][self.rows]


def varies(op: Op) -> bool:
    """Whether an operation differs between versions."""
    return op[0] == "drift" or (op[0] == "rz" and op[2] >= FIRST_COLUMN)
