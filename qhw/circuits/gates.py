"""Device-independent gate lists, and the two-qubit gadgets that hashing and the QFT share."""

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum

from qhw.graphs.graph import Graph
from qhw.graphs.walk import Step

# (name, qubits, parameter). Plain tuples, because a plan can hold millions.
# Before lowering the names are h, p, rx, rz, cx, rzz, barrier, pause and rest. A pause leaves room for one pulse,
# and a rest's parameter is a `Resting`.
Op = tuple[str, tuple[int, ...], float]

# Puts an edge's ends in the order (control, target) of a gadget's outer CNOTs. Either order is correct;
# the choice decides how many single-qubit gates the device needs, and in which basis qubits wait.
Orientation = Callable[[int, int], tuple[int, int]]


class Resting(IntEnum):
    """What a wire holds while it waits. Lowering uses it to let the wire wait where it loses least."""

    UNKNOWN = 0
    ZERO = 1  # |0>, for an accepted word.
    BIT = 2  # |0> or |1>.
    PLUS = 3  # |+>.
    EQUATOR = 4  # A pure state at any phase.
    CONTROL = 5  # A hashing control, entangled with the target.
    ENTANGLED = 6
    ONE = 7  # |1>.


def gate(name: str, *qubits: int, angle: float = 0.0) -> Op:
    """Make one operation."""
    return name, qubits, angle


def rest(qubit: int, holding: Resting) -> Op:
    """Note what `qubit` holds at this point."""
    return "rest", (qubit,), holding


def alternate(steps: Sequence[Step[int]], *, flip: bool = False) -> Orientation:
    """Two-colour the vertices, so that consecutive gadgets meet with no change of basis between them."""
    controls = {steps[0].at: not flip} if steps else {}
    for _, at, to in steps:
        controls.setdefault(to, not controls[at])
    return lambda a, b: (a, b) if controls[a] else (b, a)


def interact(step: Step[int], orient: Orientation, name: str, angle: float) -> list[Op]:
    """Apply a Z-type rotation to the parity of a step's two wires, and exchange them unless it is a side."""
    control, target = orient(step.at, step.to)
    outer = gate("cx", control, target)
    rotation = [] if step.kind == "swap" else [gate(name, target, angle=angle)]
    exchange = [] if step.kind == "side" else [gate("cx", target, control)]
    return [outer, *rotation, *exchange, outer]


def spread_parity(step: Step[int]) -> list[Op]:
    """Add the carrier's label to the wire that a step meets, and move the carrier as the step does."""
    kind, at, to = step
    return [gate("cx", at, to), gate("cx", to, at), gate("cx", at, to)][{"swap": 0, "hop": 1, "side": 2}[kind] :]


def move(holder: dict[int, int], step: Step[int]) -> None:
    """Update a map from wires to logical qubits for one step."""
    if step.kind != "side":
        holder[step.at], holder[step.to] = holder[step.to], holder[step.at]


def wires_in_order(holder: dict[int, int]) -> list[int]:
    """List each logical qubit's wire, from a map of wires to logical qubits."""
    return sorted(holder, key=holder.__getitem__)


class Router:
    """CNOTs between logical qubits that may lie apart on a graph. SWAPs move the control and stay in effect."""

    def __init__(self, graph: Graph[int], wires: Iterable[int]) -> None:
        self.wires = list(wires)  # The wire of each logical qubit.
        label = graph.vertices
        self._neighbours = {label[v]: [label[u] for u in others] for v, others in enumerate(graph.adjacency)}

    def toward(self, wire: int) -> dict[int, int]:
        """Map each wire, nearest first, to its next one on a shortest path to `wire`."""
        following, order = {wire: wire}, [wire]
        for reached in order:
            for other in self._neighbours[reached]:
                if other not in following:
                    following[other] = reached
                    order.append(other)
        return following

    def cx(self, control: int, target: int) -> list[Op]:
        """Return the gates of one CNOT."""
        at, goal = self.wires[control], self.wires[target]
        ops: list[Op] = []
        if goal not in self._neighbours[at]:
            following = self.toward(goal)
            while (to := following[at]) != goal:
                ops += spread_parity(Step("swap", at, to))
                self.wires[self.wires.index(to)], self.wires[control] = at, to
                at = to
        return [*ops, gate("cx", at, goal)]
