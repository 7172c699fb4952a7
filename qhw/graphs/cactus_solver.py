"""The cheapest covering walk of a cactus, in linear time.

An optimal walk uses an edge at most twice, so it is a connected multigraph whose only odd vertices are
the walk's two ends. Whether an edge is used once or twice then depends only on how many ends lie beyond
it. The dynamic program keeps three prices for each vertex and block: with 0, 1 or 2 ends inside it.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from qhw.graphs.cactus import Block, find_blocks
from qhw.graphs.graph import Adjacency
from qhw.graphs.walk import Prices

# A price for each number of ends inside.
_Table = tuple[float, float, float]
_FREE: _Table = (0, 0, 0)

# How a block is walked: a linked list, last first, of (earlier, position in the block, ends at or below
# that vertex, traversals of the edge that leads to it).
_Trace = tuple[Any, int, int, int] | None


def solve_cactus(adjacency: Adjacency, prices: Prices) -> list[int] | None:
    """Return the cheapest covering walk of a connected graph, or None if the graph is no cactus."""
    blocks = find_blocks(adjacency, 0)
    if blocks is None:
        return None
    if not blocks:
        return [0]
    # The root must be on the walk. Every cut vertex is; in a lone block, one of any three neighbours is.
    memberships = Counter(vertex for block in blocks for vertex in block)
    roots = [memberships.most_common(1)[0][0]] if len(blocks) > 1 else blocks[0][:3]
    return min(_solve_from(adjacency, root, prices) for root in roots)[1]


def _solve_from(adjacency: Adjacency, root: int, prices: Prices) -> tuple[float, list[int]]:
    blocks = find_blocks(adjacency, root) or []
    below: dict[int, _Table] = {}  # Only cut vertices appear here.
    choices = []
    for block in blocks:
        solve = _solve_bridge if len(block) == 2 else _solve_cycle
        table, traces = solve(adjacency, block, below, prices)
        before = below.get(block[0], _FREE)
        best = [min((before[ends - own] + table[own], own) for own in range(ends + 1)) for ends in range(3)]
        below[block[0]] = (best[0][0], best[1][0], best[2][0])
        choices.append((traces, (best[0][1], best[1][1], best[2][1])))

    ends_below = {root: 2}
    uses: dict[int, list[int]] = {}
    for block, (traces, share) in zip(reversed(blocks), reversed(choices), strict=True):
        own = share[ends_below[block[0]]]
        ends_below[block[0]] -= own
        trace = traces[own]
        while trace is not None:
            trace, position, ends, times = trace
            a, b = block[position - 1], block[position % len(block)]
            if position < len(block):
                ends_below[b] = ends
            uses.setdefault(a, []).extend([b] * times)
            uses.setdefault(b, []).extend([a] * times)
    return below[root][2], _euler_trail(uses, root)


def _solve_bridge(
    adjacency: Adjacency, block: Block, below: dict[int, _Table], prices: Prices
) -> tuple[_Table, list[_Trace]]:
    top, child = block
    hop, side = prices(adjacency[top][child])
    table = below.get(child, _FREE)
    traces: list[_Trace] = [(None, 1, 0, 2), (None, 1, 1, 1), (None, 1, 2, 2)]
    no_ends = table[0] + 2 * hop
    if child not in below and side <= no_ends:
        no_ends, traces[0] = side, None
    return (no_ends, table[1] + hop, table[2] + 2 * hop), traces


def _solve_cycle(
    adjacency: Adjacency, block: Block, below: dict[int, _Table], prices: Prices
) -> tuple[_Table, list[_Trace]]:
    """Go once round the cycle. The walk may leave one gap in it, of up to two unvisited vertices."""
    size = len(block)
    edge = [prices(adjacency[block[i]][block[(i + 1) % size]]) for i in range(size)]
    # At each position: (ends so far, is the next edge used once, is the gap behind) -> (price, trace).
    states: dict[int, dict[tuple[int, int, bool], tuple[float, _Trace]]] = {
        0: {(0, 0, False): (0, None), (0, 1, False): (0, None)}
    }
    for position in range(size):
        gaps = list(_gaps(block, position, edge, below))
        for (ends, odd, gapped), (price, trace) in states.pop(position).items():
            moves = [(position + 1, (2 - odd) * edge[position][0], 2 - odd, gapped)]
            if not odd and not gapped:
                moves += [(to, cost, 0, True) for to, cost in gaps]
            for to, cost, times, gap in moves:
                table = below.get(block[to], _FREE) if to < size else (0,)
                reached = states.setdefault(to, {})
                for more, inside in enumerate(table[: 3 - ends]):
                    key, total = (ends + more, odd ^ (more & 1), gap), price + cost + inside
                    if key not in reached or total < reached[key][0]:
                        reached[key] = (total, (trace, to, more, times))
    best = [
        min((value for key, value in states[size].items() if key[0] == ends), key=lambda value: value[0])
        for ends in range(3)
    ]
    return (best[0][0], best[1][0], best[2][0]), [trace for _, trace in best]


def _gaps(
    block: Block, start: int, edge: list[tuple[float, float]], below: dict[int, _Table]
) -> Iterator[tuple[int, float]]:
    """Yield (the next visited position, the price of the sides between) for each gap after `start`."""
    yield start + 1, 0
    if start + 1 < len(block) and block[start + 1] not in below and edge[start][1] < math.inf:
        yield start + 2, min(edge[start][1], edge[start + 1][1])
        if start + 2 < len(block) and block[start + 2] not in below:
            yield start + 3, edge[start][1] + edge[start + 2][1]


def _euler_trail(uses: dict[int, list[int]], root: int) -> list[int]:
    start = next((vertex for vertex, others in uses.items() if len(others) % 2), root)
    taken: Counter[tuple[int, int]] = Counter()  # Traversals whose mirror entry is still listed.
    stack, trail = [start], []
    while stack:
        vertex = stack[-1]
        if not uses.get(vertex):
            trail.append(stack.pop())
            continue
        other = uses[vertex].pop()
        if taken[vertex, other]:
            taken[vertex, other] -= 1
        else:
            taken[other, vertex] += 1
            stack.append(other)
    return trail
