"""The QFT on any connected graph, exact or banded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import rustworkx as rx

from qhw.circuits.gates import Op, Router, alternate, gate
from qhw.circuits.qft.banded import banded_transform, banded_unitary
from qhw.circuits.qft.exact import (
    Transform,
    decode_transform,
    half_phase,
    parity_transform,
    plan_cascades,
    walk_transform,
)
from qhw.errors import check_range
from qhw.graphs.cover import find_cover
from qhw.graphs.graph import Graph

_MAX_BAND = 1_000_000
_STARTS = 8  # How many vertices a search for a line starts from.


def check_band(band: int | None) -> None:
    """Refuse what is neither None nor a band."""
    if band is not None:
        check_range("band", band, 1, _MAX_BAND)


def graph_transform(graph: Graph[int], method: str, band: int | None, *, decode: bool) -> Transform:
    """Return the transform with the fewest CNOTs, of the ways known here to lay it on a graph."""
    count = len(graph.vertices)
    if band is None or band >= count - 1:
        return _exact(graph, method, decode)
    candidates = []
    for order in _lines(graph) if method == "parity" else ():
        along = (banded_unitary if decode else banded_transform)(order, band)
        candidates += [_routed(along, graph), _bridged(along, graph)]
    # The cascades are slow to plan, and take at least one CNOT for each pair.
    if all(_cnots(transform) > count * (count - 1) // 2 for transform in candidates):
        candidates.append(_truncated(_exact(graph, method, decode), band))
    return min(candidates, key=_cnots)


def _cnots(transform: Transform) -> int:
    return sum(name == "cx" for name, _, _ in transform.ops)


def _exact(graph: Graph[int], method: str, decode: bool) -> Transform:
    cover = find_cover(graph)
    cascades = plan_cascades(cover, graph)
    if method == "walk":
        return walk_transform(cascades, cover.vertices, alternate(cover.steps()))
    measured = parity_transform(cascades, cover.vertices)
    return decode_transform(measured, graph) if decode else measured


def _truncated(exact: Transform, band: int) -> Transform:
    """Drop the phases of distant pairs from the cascades, and the CNOTs that only served them."""
    ops: list[Op] = []
    for op in exact.ops:
        if op[0] == "cx" and ops and ops[-1] == op:
            ops.pop()
        elif op[0] != "p" or abs(op[2]) >= half_phase(band):
            ops.append(op)
    return replace(exact, ops=ops)


def _lines(graph: Graph[int]) -> Iterator[list[int]]:
    """Yield orders of all the vertices in which consecutive ones are near each other."""
    distance = rx.distance_matrix(graph.to_rustworkx()).tolist()
    index = {label: i for i, label in enumerate(graph.vertices)}
    visiting = list(dict.fromkeys(index[label] for label in find_cover(graph, objective="visit-all").walk))
    starts = sorted(index.values(), key=lambda v: (len(graph.adjacency[v]), -max(distance[v])))[:_STARTS]
    orders = [visiting, *(_nearest_first(graph, distance, start) for start in starts)]
    best = min(orders, key=lambda order: sum(distance[a][b] for a, b in pairwise(order)))
    for order in (best, best[::-1]):
        yield [graph.vertices[v] for v in order]


def _nearest_first(graph: Graph[int], distance: Sequence[Sequence[float]], start: int) -> list[int]:
    """Go on to the nearest vertex, and among those to the one that is closest to being cut off."""
    order, left = [start], set(range(len(graph.vertices))) - {start}
    while left:
        row = distance[order[-1]]
        least = min(row[v] for v in left)
        order.append(min((len(left & graph.adjacency[v].keys()), v) for v in left if row[v] == least)[1])
        left.remove(order[-1])
    return order


def _routed(transform: Transform, graph: Graph[int]) -> Transform:
    """Close each gap in the line with SWAPs, which stay in effect."""
    router, logical = Router(graph, transform.before), {wire: i for i, wire in enumerate(transform.before)}
    ops: list[Op] = []
    for name, qubits, angle in transform.ops:
        if name == "cx":
            ops += router.cx(logical[qubits[0]], logical[qubits[1]])
        else:
            ops.append((name, (router.wires[logical[qubits[0]]],), angle))
    return replace(transform, ops=ops, after=[router.wires[logical[wire]] for wire in transform.after])


def _bridged(transform: Transform, graph: Graph[int]) -> Transform:
    """Reach across each gap in the line, and leave the qubits in between as they were."""
    router = Router(graph, ())

    def bridge(control: int, target: int) -> list[Op]:
        following, path = router.toward(target), [control]
        while path[-1] != target:
            path.append(following[path[-1]])
        steps = [gate("cx", a, b) for a, b in pairwise(path)]
        # The first sweep adds the whole path to the target, and the second takes off all but the control.
        return [op for sweep in (steps, steps[1:]) for op in (*sweep, *sweep[-2::-1])]

    bridges = {qubits: bridge(*qubits) for name, qubits, _ in set(transform.ops) if name == "cx"}
    return replace(transform, ops=[new for op in transform.ops for new in bridges.get(op[1], [op])])
