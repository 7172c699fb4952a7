"""What is kept of a downloaded job. Its user, instance, tags and metadata are never read."""

from dataclasses import dataclass
from datetime import datetime

from qhw.compiler.native import NativeCircuit
from qhw.display import brief


@brief()
@dataclass(frozen=True)
class RanCircuit:
    """One circuit with one set of parameter values, and what the device gave for it.

    Attributes:
        native: Its operations on physical qubits, `id` and first resets among them, or none if it has a `problem`.
        places: For each bit of `native.measured`, its place among the bits of `counts`.
        counts: Over all its registers, in the order of its classical bits. A bit that it never wrote is 0.
        registers: The name and size of each register from bit 0 on, or nothing if they overlap or interleave.
        qasm: If it has a `problem`, the whole circuit in OpenQASM 3.
        two_qubit_gates: How many it lists, in any branch.
    """

    name: str
    native: NativeCircuit
    places: tuple[int, ...]
    counts: dict[str, int]
    problem: str | None = None
    registers: tuple[tuple[str, int], ...] = ()
    qasm: str | None = None
    two_qubit_gates: int = 0


@dataclass(frozen=True)
class Suppression:
    """What the Sampler did to the circuits that the file lists.

    Attributes:
        decoupling: The sequence that the server added after they were sent, if any. The client's is in the circuits.
        template: Whether the circuits are the client's template for twirling, with every random gate the identity.
    """

    twirled_gates: bool = False
    twirled_measurements: bool = False
    decoupling: str | None = None
    template: bool = False


@brief("id", "backend", "circuits")
@dataclass(frozen=True)
class DownloadedJob:
    """A finished Sampler job. `ran` is when its first shot was taken, if the files say so."""

    id: str
    backend: str
    created: datetime
    ran: datetime | None
    circuits: tuple[RanCircuit, ...]
    suppression: Suppression
    seconds: float | None = None

    @property
    def moment(self) -> datetime:
        """When it ran, as nearly as is known."""
        return self.ran or self.created
