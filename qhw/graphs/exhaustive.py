"""The cheapest covering walk of any small graph, in exponential time."""

import heapq
import math

from qhw.graphs.graph import Adjacency
from qhw.graphs.walk import Prices, price_walk

_State = tuple[int, int]  # (the visited vertices as bits, the current vertex)


def solve_exhaustively(adjacency: Adjacency, prices: Prices, *, max_states: float = math.inf) -> list[int] | None:
    """Run A* over sets of visited vertices. Return None if that takes more than `max_states` states."""
    everything = (1 << len(adjacency)) - 1
    reach = [sum(1 << u for u in (v, *others)) for v, others in enumerate(adjacency)]
    # Each unvisited vertex will cost at least its cheapest hop or side.
    least = [min((min(prices(w)) for w in others.values()), default=0) for others in adjacency]
    hops = [[(u, prices(w)[0]) for u, w in others.items()] for others in adjacency]

    bound = {(1 << v, v): sum(least) - least[v] for v in range(len(adjacency))}
    came_from: dict[_State, _State] = {}
    heap = [(price, state, reach[state[1]]) for state, price in bound.items()]
    heapq.heapify(heap)
    best_price, best_walk = math.inf, None
    while heap and heap[0][0] < best_price:
        price, state, covered = heapq.heappop(heap)
        if price > bound[state]:
            continue
        if len(bound) > max_states:
            return None
        if covered == everything:
            walk = _walk_to(state, came_from)
            if (total := price_walk(adjacency, walk, prices)) < best_price:
                best_price, best_walk = total, walk
        visited, vertex = state
        for other, hop in hops[vertex]:
            following = (visited | 1 << other, other)
            estimate = price + (hop if visited >> other & 1 else hop - least[other])
            if estimate < min(best_price, bound.get(following, math.inf)):
                bound[following], came_from[following] = estimate, state
                heapq.heappush(heap, (estimate, following, covered | reach[other]))
    return best_walk


def _walk_to(state: _State, came_from: dict[_State, _State]) -> list[int]:
    walk = [state[1]]
    while state in came_from:
        state = came_from[state]
        walk.append(state[1])
    return walk[::-1]
