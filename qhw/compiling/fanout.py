"""Copying one qubit onto fresh ones, as a GHZ state does, along a tree that is grown on the chip.

Any copy can pass the bit on, so the same state takes the same number of CNOTs in far fewer layers.
"""

import heapq
from collections.abc import Collection, Iterable, Iterator

from qhw.circuits.gates import Op, Resting, gate, rest
from qhw.compiling.diagonals import single_rotations
from qhw.compiling.drafts import Draft
from qhw.compiling.source import Source
from qhw.compiling.standard import PAUSES, Gate
from qhw.devices.calibration import Pair
from qhw.devices.rates import Rates
from qhw.planning.decoding import Decoding

_GROWN_QUBITS = 1500  # In all the trees that are compared.
_HASTE = (0.1, 0.5)  # The shares of the other qubits that a late copy is taken to keep waiting.
_KEPT = 3


def fanout_drafts(source: Source, decoding: Decoding, rates: Rates, qubits: Collection[int]) -> Iterator[Draft]:
    """Yield drafts for a circuit whose only gates between qubits copy one of them onto all the others."""
    parts = _split(source)
    if parts is None:
        return
    root, before, after = parts
    near = {q: [other for other in rates.zz[q] if other in qubits and (q, other) in rates.gate_loss] for q in qubits}
    roots = sorted(near, key=lambda q: sum(sorted([*(rates.gate_loss[q, n] for n in near[q]), 1, 1])[:2]))
    tried = roots[: max(4, _GROWN_QUBITS // len(_HASTE) // source.qubits)]
    trees = filter(None, (_grow(start, source.qubits, near, rates, haste) for start in tried for haste in _HASTE))
    order = [root, *(q for q in range(source.qubits) if q != root)]
    only_bits = all(name in PAUSES for name, _, _ in after)
    for _, edges in sorted(set(trees))[:_KEPT]:
        wire = dict(zip([edges[0][0], *(new for _, new in edges)], order, strict=True))
        ops = list(_plain(before))
        for old, new in edges:
            ops.append(gate("cx", wire[old], wire[new]))
            ops += [rest(wire[q], Resting.BIT if only_bits else Resting.ENTANGLED) for q in (old, new)]
        home = {w: q for q, w in wire.items()}
        yield Draft("fan-out", [*ops, *_plain(after)], tuple(source.measured), decoding, home)


def _split(source: Source) -> tuple[int, list[Gate], list[Gate]] | None:
    """Return the qubit that is copied, its gates before that, and all the gates afterwards."""
    first = next((qubits for name, qubits, _ in source.gates if name == "cx"), None)
    if first is None:
        return None
    root, copies, finished = first[0], {first[0]}, set[int]()
    before: list[Gate] = []
    after: list[Gate] = []
    for step in source.gates:
        name, qubits, _ = step
        if name == "cx" and qubits[0] in copies and qubits[1] not in copies and finished.isdisjoint(qubits):
            copies.add(qubits[1])
        elif len(qubits) > 1 and name != "barrier":
            return None
        elif qubits == (root,) and len(copies) == 1:
            before.append(step)
        else:
            after.append(step)
            finished.update(qubits)
    return (root, before, after) if len(copies) == source.qubits else None


def _plain(gates: Iterable[Gate]) -> Iterator[Op]:
    for name, qubits, values in gates:
        if name in PAUSES:
            yield name, qubits, values[0] if values else 0.0
        else:
            yield from (("r" + axis, qubits, angle) for axis, angle in single_rotations(name, values))


def _grow(
    root: int, size: int, near: dict[int, list[int]], rates: Rates, haste: float
) -> tuple[float, tuple[Pair, ...]] | None:
    """Add the cheapest next copy again and again. Return the tree's loss, and its CNOTs with the urgent ones first."""
    lateness = haste * size * rates.idle_loss(root, 1, 0)
    free, edges, loss = {root: 0}, list[Pair](), rates.readout_penalty[root]

    def price(old: int, new: int) -> tuple[float, int, int]:
        own = rates.gate_loss[old, new] + rates.readout_penalty[new] + 2 * rates.pulse_loss[new]
        return own + lateness * (free[old] + rates.gate_ticks[old, new]), old, new

    queue = sorted(price(root, new) for new in near[root])
    while queue and len(free) < size:
        entry = heapq.heappop(queue)
        _, old, new = entry
        if new in free:
            continue
        if entry != price(old, new):  # Its source has been busy since.
            heapq.heappush(queue, price(old, new))
            continue
        free[old] = free[new] = free[old] + rates.gate_ticks[old, new]
        edges.append((old, new))
        for other in near[new]:
            heapq.heappush(queue, price(new, other))
    if len(free) < size:
        return None
    # As late as possible: each qubit serves its longest branch first, and lives from its own CNOT to the end.
    lead, starts = dict.fromkeys(free, 0), dict[Pair, int]()
    for parent in reversed(free):
        for new in sorted((new for old, new in edges if old == parent), key=lead.__getitem__):
            lead[parent] = starts[parent, new] = max(lead[parent], lead[new]) + rates.gate_ticks[parent, new]
            loss += rates.gate_loss[parent, new] + rates.readout_penalty[new] + 2 * rates.pulse_loss[new]
            loss += lead[parent] * rates.idle_loss(new, 1, 0)
    loss += lead[root] * rates.idle_loss(root, 1, 0)
    return loss, tuple(sorted(edges, key=lambda edge: -starts[edge]))
