"""Laying a piece along a line of sites, for a matrix product state, and ordering its steps to suit that line."""

from collections import defaultdict, deque
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from qhw.noise.steps import END, Piece

_MAX_SITE = 3

Sites = tuple[tuple[int, ...], ...]


class Layout(NamedTuple):
    """A piece with its steps in a new order, the qubits of each site, and about how often the state is factored."""

    piece: Piece
    sites: Sites
    moves: int


@lru_cache(maxsize=2)  # A piece is priced, and then played.
def lay_out(piece: Piece) -> Layout:
    """Do all that can be done on two neighbouring sites before moving on, since each move costs a factorization."""
    sites = _line_up(tuple(dict.fromkeys(step.op[:2] for step in piece.steps)))
    place = {q: number for number, site in enumerate(sites) for q in site}
    waiting = defaultdict[int, deque[int]](deque)
    for index, step in enumerate(piece.steps):
        for q in step.op[1]:
            waiting[q].append(index)
    spans = [sorted(place[q] for q in step.op[1]) for step in piece.steps]

    def is_ready(index: int) -> bool:
        return all(waiting[q][0] == index for q in piece.steps[index].op[1])

    def distance(index: int) -> int:
        """The factorizations that it takes to get there. Distant partners are brought together and carried back."""
        first, last = spans[index][0], spans[index][-1]
        if low <= first and last <= high:
            return 0
        return max(first - low, high - last, 0) + 2 * max(0, last - first - 1)

    ready = {queue[0] for queue in waiting.values() if is_ready(queue[0])}
    low = high = spans[0][0]
    order, moves = [], 0
    while ready:
        index = min(ready, key=lambda index: (distance(index), index))
        moves += distance(index)
        if not (low <= spans[index][0] and spans[index][-1] <= high):
            low, high = spans[index][0], spans[index][-1]
        ready.remove(index)
        order.append(step := piece.steps[index])
        for q in step.op[1]:
            waiting[q].popleft()
        ready.update(waiting[q][0] for q in step.op[1] if waiting[q] and is_ready(waiting[q][0]))
    return Layout(replace(piece, steps=tuple(order)), sites, moves)


def _line_up(ops: tuple[tuple[str, tuple[int, ...]], ...]) -> Sites:
    """Go depth first from an end, with short branches first. A leaf shares the site of the qubit that it hangs on."""
    near = defaultdict[int, list[int]](list)
    group = {q: {q} for _, qubits in ops for q in qubits}
    pairs = sorted((op for op in ops if op[0] != END), key=lambda op: op[0] == "zz")
    for _, (a, b) in pairs:  # A spanning tree, of gates where it can be.
        if group[a] is not group[b]:
            near[a].append(b)
            near[b].append(a)
            joined = group[a] | group[b]
            group.update(dict.fromkeys(joined, joined))

    def branch(q: int, parent: int) -> list[tuple[int, ...]]:
        below = sorted((branch(other, q) for other in near[q] if other != parent), key=lambda part: sum(map(len, part)))
        leaves = [part[0][0] for part in below if len(part) == len(part[0]) == 1][: _MAX_SITE - 1]
        return [(q, *leaves), *(site for part in below[len(leaves) :] for site in part)]

    return tuple(branch(branch(min(group), -1)[-1][-1], -1))
