"""A good covering walk of a large graph, through spanning cacti that are each solved exactly."""

import random
from collections.abc import Iterable
from itertools import pairwise

from qhw.graphs.cactus_solver import solve_cactus
from qhw.graphs.graph import Adjacency, index_edges
from qhw.graphs.walk import Prices, choose_sides, price_walk

_Edge = tuple[int, int]


def solve_by_spanning(adjacency: Adjacency, prices: Prices, *, effort: int = 40_000) -> list[int]:
    """Search spanning cacti for a cheap covering walk. `effort` is how many vertices may be solved in all.

    Greedy walks give the first cacti. Each later one keeps most edges of the best walk so far and fills
    up at random, so the exact solver can find short cuts through the cycles that this closes.
    """
    rng = random.Random(0)
    rounds = max(1, min(400, effort // len(adjacency)))
    edges = index_edges(adjacency)
    ends = sorted(range(len(adjacency)), key=lambda v: len(adjacency[v]))
    best: list[int] = []
    best_price = 0.0
    for attempt in range(rounds):
        if attempt <= rounds // 4:
            guide = greedy_walk(adjacency, ends[attempt % len(ends)], len(adjacency), rng)[0]
            kept = [*pairwise(guide), *choose_sides(adjacency, guide)]
        else:
            keep = 1 - rng.randrange(4) / len(adjacency)
            kept = [edge for edge in (*pairwise(best), *choose_sides(adjacency, best)) if rng.random() < keep]
        rng.shuffle(edges)
        walk = solve_cactus(span_cactus(adjacency, kept, edges), prices)
        assert walk is not None
        walk = _trim(adjacency, walk, prices)
        price = price_walk(adjacency, walk, prices)
        if not best or price <= best_price:
            best, best_price = walk, price
    return best


def greedy_walk(adjacency: Adjacency, start: int, count: int, rng: random.Random) -> tuple[list[int], list[int]]:
    """Keep walking to the nearest vertex with an uncovered neighbour, until `count` vertices are covered.

    Return the walk and the covered vertices in the order of covering. `start` must reach that many.
    """
    walk = [start]
    noise = rng.choice((0.0, 0.0, 0.5, 3.0))
    covered = dict.fromkeys([start, *adjacency[start]])
    while len(covered) < count:
        came_from = {walk[-1]: -1}
        frontier = [walk[-1]]
        gains: dict[int, int] = {}
        while not gains:
            reached = {u: v for v in frontier for u in adjacency[v] if u not in came_from}
            came_from.update(reached)
            frontier = list(reached)
            gains = {v: gain for v in frontier if (gain := sum(u not in covered for u in adjacency[v]))}
        vertex = max(gains, key=lambda v: gains[v] + noise * rng.random())
        path = []
        while came_from[vertex] >= 0:
            path.append(vertex)
            vertex = came_from[vertex]
        walk.extend(reversed(path))
        covered.update(dict.fromkeys(adjacency[walk[-1]]))
    return walk, list(covered)[:count]


def span_cactus(adjacency: Adjacency, first: Iterable[_Edge], rest: Iterable[_Edge]) -> Adjacency:
    """Take edges in order, `first` before `rest`, wherever the result stays a cactus."""
    cactus: Adjacency = [{} for _ in adjacency]
    leader = list(range(len(adjacency)))

    def find(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    spare = []
    for a, b in (*first, *rest):
        if find(a) != find(b):
            leader[find(a)] = find(b)
            cactus[a][b] = cactus[b][a] = adjacency[a][b]
        elif b not in cactus[a]:
            spare.append((a, b))

    parent, depth, order = {0: 0}, {0: 0}, [0]
    for vertex in order:
        for child in cactus[vertex]:
            if child not in parent:
                parent[child], depth[child] = vertex, depth[vertex] + 1
                order.append(child)

    on_cycle: set[int] = set()  # Vertices whose edge to the parent is on a cycle.
    budget = 50 * len(adjacency)  # Failed attempts could otherwise climb the tree quadratically often.
    for a, b in spare:
        path, low, high = [], a, b
        while low != high:
            if depth[low] < depth[high]:
                low, high = high, low
            if low in on_cycle:
                break
            path.append(low)
            low = parent[low]
        else:
            on_cycle.update(path)
            cactus[a][b] = cactus[b][a] = adjacency[a][b]
        budget -= len(path)
        if budget < 0:
            break
    return cactus


def _trim(adjacency: Adjacency, walk: list[int], prices: Prices) -> list[int]:
    """Drop end vertices that edges outside the cactus make needless."""
    for _ in range(2):
        while len(walk) > 1:
            shorter = walk[:-1]
            covers = len(set(shorter)) + len(choose_sides(adjacency, shorter)) == len(adjacency)
            if not covers or price_walk(adjacency, shorter, prices) >= price_walk(adjacency, walk, prices):
                break
            walk = shorter
        walk = walk[::-1]
    return walk
