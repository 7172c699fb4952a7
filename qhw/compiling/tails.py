"""Putting the cascades with which a circuit ends into the parity form, and leaving the rest for Qiskit to route."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from qhw.compiling.cascades import cascade_networks
from qhw.compiling.diagonals import is_diagonal
from qhw.compiling.rewriting import drop_closing_barriers, make_program
from qhw.compiling.shapes import find_shapes
from qhw.compiling.source import Source
from qhw.compiling.standard import PAUSES, Gate
from qhw.planning.decoding import Decoding

_FEWEST_QUBITS = 4


def with_parity_tail(source: Source) -> tuple[Source, Decoding] | None:
    """Return a circuit whose closing cascades are CNOTs along a line, with its decoding. None if it has none."""
    gates = list(source.gates)
    closed = drop_closing_barriers(gates)
    tail = _find_tail(gates, ())
    plain = _joined(gates, tail) - {gates[i][1][0] for i in tail if _turns(gates[i])}
    if len(plain) > 1:  # Such as an adder's other register, whose qubits the cascades would take past each other.
        tail = _find_tail(gates, plain)
    qubits = _joined(gates, tail)
    if len(qubits) < _FEWEST_QUBITS or qubits.isdisjoint(source.measured):
        return None
    tail = {i for i in tail if gates[i][1][0] in qubits}
    own = [gates[i] for i in sorted(tail)] + ([("barrier", tuple(qubits), ())] if closed else [])
    program = make_program(Source(source.name, tuple(own), tuple(q if q in qubits else None for q in source.reads)))
    networks = cascade_networks(program, find_shapes(program.width, degree=2))
    found = min(networks, key=lambda network: len(network[1].ops), default=None)
    if found is None:
        return None
    qubit, draft = dict(zip(found[0], program.qubits, strict=True)), found[1]
    rewritten = [gate for i, gate in enumerate(gates) if i not in tail]
    for name, wires, angle in draft.ops:
        if name != "rest":
            rewritten.append((name, tuple(qubit[w] for w in wires), () if name == "cx" else (angle,)))
    measured = (*(qubit[w] for w in draft.measured), *(q for q in source.measured if q not in qubits))
    parities = tuple(
        bits if q is None or q in qubits else (measured.index(q),)
        for q, bits in zip(source.reads, draft.decoding.parities, strict=True)
    )
    if closed:
        rewritten.append(("barrier", tuple(range(source.qubits)), ()))
    return replace(source, gates=tuple(rewritten), reads=measured), Decoding(len(measured), parities)


def _turns(gate: Gate) -> bool:
    """Whether it is a gate on one qubit that takes a bit to a superposition, as H does."""
    name, qubits, values = gate
    return len(qubits) == 1 and name not in ("x", "y") and not is_diagonal(name, values)


def _joined(gates: Sequence[Gate], tail: Collection[int]) -> set[int]:
    return {q for i in tail if len(gates[i][1]) > 1 for q in gates[i][1]}


def _find_tail(gates: Sequence[Gate], excluded: Collection[int]) -> set[int]:
    """Go back from the end for as long as pairs meet by diagonal gates, with one turn of a qubit among its meetings."""
    tail, stopped = set[int](), set(excluded)
    stage: dict[int, int] = {}  # Going back: 1 once a qubit has met another, 2 at its turn, 3 once it meets one again.
    for i in reversed(range(len(gates))):
        name, qubits, values = gates[i]
        if name in PAUSES or len(qubits) > 2 or not stopped.isdisjoint(qubits):
            stopped.update(qubits)
            continue
        if name == "swap":
            stage[qubits[0]], stage[qubits[1]] = stage.get(qubits[1], 0), stage.get(qubits[0], 0)
        elif len(qubits) == 2 and is_diagonal(name, values):
            stage |= {q: stage.get(q, 0) | 1 for q in qubits}
        elif len(qubits) == 2 or (_turns(gates[i]) and stage.get(qubits[0]) == 3):
            stopped.update(qubits)
            continue
        elif _turns(gates[i]) and stage.get(qubits[0]) == 1:
            stage[qubits[0]] = 2
        tail.add(i)
    return tail
