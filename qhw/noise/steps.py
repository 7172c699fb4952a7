"""A scheduled circuit as independent pieces, each in an order that keeps few qubits in play at once."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain
from typing import NamedTuple

from qhw.circuits.conversion import MEASUREMENTS
from qhw.circuits.gates import Op
from qhw.compiler.idle_phases import in_time_order
from qhw.compiler.native import TWO_QUBIT_GATES, NativeCircuit
from qhw.devices.fixed_errors import FixedErrors
from qhw.devices.rates import Rates
from qhw.errors import InputError

END = "end"
_PHASES = ("rz", "shift", "drift", "zz")
MIXING = ("sx", "rx", "ecr", "cx")  # What can turn a phase into a different outcome.

Run = tuple[Op, ...]


class Step(NamedTuple):
    """A two-qubit operation, or a qubit's END, with the single-qubit operations before it on each of its qubits."""

    op: Op
    runs: tuple[Run, ...]


@dataclass(frozen=True)
class Piece:
    """Qubits that gates or ZZ connect. Each comes into play at its first step and leaves at its END.

    Attributes:
        measured: Those of its qubits that are measured, in the order of their ENDs.
        fixed: The phases that follow its two-qubit gates. The fixed detunings are among the steps already.
    """

    steps: tuple[Step, ...]
    measured: tuple[int, ...]
    fixed: FixedErrors | None = None

    @cached_property
    def drifting(self) -> dict[int, int]:
        """The qubits whose detuning matters, numbered."""
        qubits = {op[1][0] for step in self.steps for run in step.runs for op in run if op[0] == "drift"}
        return {q: number for number, q in enumerate(sorted(qubits))}

    @cached_property
    def in_play(self) -> list[int]:
        """How many qubits are in play at each step."""
        playing, counts = set[int](), []
        for (name, qubits, _), _ in self.steps:
            playing.update(qubits)
            counts.append(len(playing))
            if name == END:
                playing.remove(qubits[0])
        return counts


def split(
    circuit: NativeCircuit, rates: Rates, *, crosstalk: bool, fixed: FixedErrors | None = None, loose: bool = False
) -> list[Piece]:
    """Divide a circuit whose waits are all spelled out. Pieces with nothing to measure are left out.

    Args:
        loose: Before a qubit's first two-qubit gate and after its last, take its ZZ with a neighbour as a random
            phase on each. That suits twirled circuits, in which ZZ would keep every qubit in play.
    """
    ops = _until_measured(in_time_order(circuit.ops, rates, crosstalk=True) if crosstalk else circuit.ops)
    if fixed:
        starts = [("excite", (q,), chance) for q in circuit.qubits if (chance := fixed.excitation(q))]
        ops = chain(starts, _detuned(ops, fixed))
    steps = _steps(_without_last_phases(list(_loosened(list(ops)) if loose else ops)), circuit.measured)
    measured, pieces = set(circuit.measured), []
    for group in _connected(steps):
        if own := tuple(step.op[1][0] for step in group if step.op[0] == END and step.op[1][0] in measured):
            pieces.append(Piece(tuple(group), own, fixed))
    return pieces


def _until_measured(ops: Iterable[Op]) -> Iterator[Op]:
    """A measured qubit keeps its value from then on, so the measurement itself can wait for its END."""
    done = set[int]()
    for op in ops:
        name, qubits, _ = op
        if name == "zz" or (name != "barrier" and done.isdisjoint(qubits)):
            if name in MEASUREMENTS:
                done.add(qubits[0])
            else:
                yield op
        elif name not in ("barrier", "delay"):
            raise InputError(
                f"{name!r} follows the measurement of qubit {min(done & set(qubits))}: it is not simulated."
            )


def _detuned(ops: Iterable[Op], fixed: FixedErrors) -> Iterator[Op]:
    """Wherever a qubit drifts, its fixed detuning turns it as well."""
    detuning = cache(fixed.detuning)
    for op in ops:
        name, qubits, seconds = op
        if name == "drift":
            yield ("shift", qubits, 2 * math.pi * detuning(qubits[0]) * seconds)
        yield op


def _loosened(ops: Sequence[Op]) -> Iterator[Op]:
    """Replace ZZ outside the gates by ("dephase", (q,), chance of a Z) and a shift: the effect of a random bit."""
    gates = [(index, op[1]) for index, op in enumerate(ops) if op[0] in TWO_QUBIT_GATES]
    first = {q: index for index, qubits in reversed(gates) for q in qubits}
    last = {q: index for index, qubits in gates for q in qubits}
    for index, op in enumerate(ops):
        name, qubits, angle = op
        if name != "zz" or all(first.get(q, index) < index < last[q] for q in qubits):
            yield op
            continue
        for q in qubits:
            yield from (("shift", (q,), angle / 2), ("dephase", (q,), math.sin(angle / 4) ** 2))


def _without_last_phases(ops: Sequence[Op]) -> list[Op]:
    """Drop the phases that no measurement can see. A finished qubit then soon leaves play, echoed or not."""
    mixed, kept = set[int](), []
    for op in reversed(ops):
        if op[0] in MIXING:
            mixed.update(op[1])
        if op[0] not in _PHASES or not mixed.isdisjoint(op[1]):
            kept.append(op)
    return kept[::-1]


def _steps(ops: Iterable[Op], measured: Sequence[int]) -> list[Step]:
    """End the qubits in the order in which they finish, each after only the steps on which it depends."""
    runs: defaultdict[int, list[Op]] = defaultdict(list)
    steps: list[Step] = []
    needs: list[list[int]] = []
    latest = dict.fromkeys(measured, -1)

    def add(op: Op) -> None:
        needs.append([latest.get(q, -1) for q in op[1]])
        latest.update(dict.fromkeys(op[1], len(steps)))
        steps.append(Step(op, tuple([tuple(runs.pop(q, ())) for q in op[1]])))

    for op in ops:
        if len(op[1]) == 1:
            runs[op[1][0]].append(op)
        else:
            add(op)
    order, placed = [], {-1}
    for q in sorted(latest, key=latest.__getitem__):
        add((END, (q,), 0.0))
        stack = [latest[q]]
        while stack:  # Depth first, so that one step is near the next on the chip.
            if (earlier := min((i for i in needs[stack[-1]] if i not in placed), default=None)) is not None:
                stack.append(earlier)
            else:
                placed.add(stack[-1])
                order.append(stack.pop())
    return [steps[index] for index in order]


def _connected(steps: Sequence[Step]) -> list[list[Step]]:
    groups = {q: [q] for step in steps for q in step.op[1]}
    for qubits in dict.fromkeys(step.op[1] for step in steps):
        if (kept := groups[qubits[0]]) is not (joined := groups[qubits[-1]]):
            kept += joined
            groups.update(dict.fromkeys(joined, kept))
    pieces = defaultdict(list)
    for step in steps:
        pieces[groups[step.op[1][0]][0]].append(step)
    return list(pieces.values())
