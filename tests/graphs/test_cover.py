import heapq
import math
import random
from itertools import combinations, pairwise

import pytest
import rustworkx as rx
from hypothesis import given
from hypothesis import strategies as st

from qhw.errors import InputError
from qhw.graphs.cover import find_cover, is_cactus
from qhw.graphs.graph import Graph
from qhw.graphs.shapes import line, random_cactus, spider, square_chain

PRICES = {"cnots": (3, 2), "length": (1, 0), "weight": (3, 2), "visit-all": (1, math.inf)}


def neighbours_of(weights):
    neighbours = {}
    for (a, b), weight in weights.items():
        neighbours.setdefault(a, {})[b] = neighbours.setdefault(b, {})[a] = weight
    return neighbours


def brute_force(weights, hop, side):
    """Find the cheapest walk for every set of visited vertices, and add the price of its sides."""
    neighbours = neighbours_of(weights)
    heap = [(0, v, 1 << v) for v in neighbours]
    heapq.heapify(heap)
    done, best = set(), math.inf
    while heap and heap[0][0] < best:
        price, vertex, visited = heapq.heappop(heap)
        if (vertex, visited) in done:
            continue
        done.add((vertex, visited))
        sides = sum(
            min((side * w for u, w in others.items() if visited >> u & 1), default=math.inf)
            for v, others in neighbours.items()
            if not visited >> v & 1
        )
        best = min(best, price + sides)
        for other, weight in neighbours[vertex].items():
            heapq.heappush(heap, (price + hop * weight, other, visited | 1 << other))
    return best


def checked_price(cover, weights, hop, side):
    neighbours = neighbours_of(weights)
    assert sorted([*set(cover.walk), *(to for _, to in cover.sides)]) == sorted(neighbours)
    assert {at for at, _ in cover.sides} <= set(cover.walk)
    hops = sum(hop * neighbours[a][b] for a, b in pairwise(cover.walk))
    return hops + sum(side * neighbours[a][b] for a, b in cover.sides)


def assert_optimal(edges, objective, rng):
    weights = {edge: rng.choice((1, 2, 3, 7, 30)) if objective == "weight" else 1 for edge in edges}
    cover = find_cover(Graph.from_edges(edges, weights=weights), objective=objective)
    assert cover.optimal
    assert checked_price(cover, weights, *PRICES[objective]) == brute_force(weights, *PRICES[objective]), edges


@pytest.mark.parametrize("objective", PRICES)
def test_cactus_solver_equals_brute_force(objective):
    rng = random.Random(1)
    for _ in range(2000):
        assert_optimal(random_cactus(rng.randint(2, 11), rng), objective, rng)


@given(st.integers(4, 8), st.randoms(use_true_random=False), st.sampled_from(list(PRICES)))
def test_small_graphs_with_shared_cycles_are_exact(count, rng, objective):
    edges = {*line(count), *(pair for pair in combinations(range(count), 2) if rng.random() < 0.3)}
    assert_optimal(sorted(edges), objective, rng)


def test_both_ends_of_an_optimal_walk_have_a_side():
    rng = random.Random(2)
    for _ in range(300):
        steps = find_cover(random_cactus(rng.randint(2, 30), rng)).steps()
        assert steps[0].kind == steps[-1].kind == "side"


def test_the_shortest_walk_is_not_always_the_cheapest():
    edges = [(0, 7), (7, 1), (1, 6), (6, 5), (5, 3), (3, 7), (1, 2), (2, 4), (6, 8)]
    shortest, cheapest = find_cover(edges, objective="length"), find_cover(edges)
    assert (len(shortest.walk), shortest.cnots) == (5, 22)
    assert (len(cheapest.walk), cheapest.cnots) == (6, 21)


def test_known_shapes():
    assert len(find_cover([*line(6), (5, 0)], objective="length").walk) == 4
    assert find_cover(square_chain(5)).cnots == 38
    assert find_cover(spider(7, 1)).walk == (0,)
    assert find_cover(Graph.from_edges([], vertices=["only"])).walk == ("only",)


@pytest.mark.parametrize("edges", [line(20_000), [*line(20_000), (19_999, 0)]])
def test_depth_is_not_limited_by_recursion(edges):
    assert len(find_cover(edges).walk) == 19_998


def test_a_large_grid_gets_a_valid_walk_that_is_not_called_optimal():
    grid = rx.generators.grid_graph(7, 7)
    cover = find_cover(grid)
    assert not cover.optimal
    assert not is_cactus(grid)
    assert checked_price(cover, dict.fromkeys(grid.edge_list(), 1), 3, 2) == cover.cnots
    assert cover.cnots < 3 * 46 + 4  # The price of snaking through every vertex.


def test_a_disconnected_graph_is_refused_with_its_pieces():
    with pytest.raises(InputError, match=r"2 pieces, \{c, d, e\}, \{a, b\}"):
        find_cover([("a", "b"), ("c", "d"), ("d", "e")])


@pytest.mark.parametrize(
    ("edges", "weights", "message"),
    [
        ([], None, "empty"),
        ([(1, 1)], None, "itself"),
        ([(0, 1)], {(0, 1): -1}, "positive"),
        ([3], None, "pair"),
    ],
)
def test_bad_graphs_are_refused(edges, weights, message):
    with pytest.raises(InputError, match=message):
        Graph.from_edges(edges, weights=weights)
