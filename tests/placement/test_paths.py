"""The search for long paths, against brute force."""

import random
from itertools import combinations, pairwise

import pytest
import rustworkx as rx

from qhw.graphs.graph import Graph
from qhw.placement.frontier import cheapest_paths
from qhw.placement.paths import PathFinder


def priced(edges, rng):
    prices = {edge: rng.uniform(1, 5) for edge in edges}
    return prices | {edge[::-1]: price for edge, price in prices.items()}


def all_paths(prices, path):
    yield path
    for a, b in prices:
        if a == path[-1] and b not in path:
            yield from all_paths(prices, (*path, b))


def finder(edges, longest, prices=None, wait=0.0):
    graph = Graph.from_edges(edges)
    return PathFinder(graph, prices or priced(edges, random.Random(0)), dict.fromkeys(graph.vertices, wait), longest)


@pytest.mark.parametrize("seed", range(25))
def test_the_cheapest_path_of_every_length_is_found(seed):
    rng = random.Random(seed)
    edges = rng.sample(list(combinations(range(10), 2)), rng.randint(1, 14))
    prices, best = priced(edges, rng), {}
    for path in (path for start in range(10) for path in all_paths(prices, (start,)) if len(path) > 1):
        price = sum(map(prices.get, pairwise(path)))
        best[len(path)] = min(price, best.get(len(path), price))
    found = cheapest_paths(edges, prices, 10)
    assert all(len(set(path)) == size for size, path in found.items())
    assert {size: sum(map(prices.get, pairwise(path))) for size, path in found.items()} == pytest.approx(best)


def test_a_square_lattice_is_filled_by_the_beam():
    edges = list(rx.generators.grid_graph(9, 9).edge_list())
    prices = priced(edges, random.Random(0))
    assert cheapest_paths(edges, prices, 75) is None
    path = finder(edges, 75, prices).paths(75)[0]
    assert len(set(path)) == 75
    assert set(pairwise(path)) <= set(prices)


def test_pendants_make_up_a_width_that_no_path_has():
    comb = [*pairwise(range(7)), (2, 7), (4, 8), (8, 9), (9, 10), (3, 11)]
    search = finder(comb, 12)
    assert not search.paths(9)
    assert search.widest == 11
    assert len(set(search.caterpillars(11)[0].vertices)) == 11
    assert not search.caterpillars(12)


def test_a_path_that_ends_beside_its_start_is_passed_over_when_qubits_wait():
    ring = [*pairwise(range(6)), (5, 0), (5, 6)]
    prices = {edge: 1.1 if 6 in edge else 1.0 for pair in ring for edge in (pair, pair[::-1])}
    assert 6 not in finder(ring, 6, prices).paths(6)[0]
    assert 6 in finder(ring, 6, prices, wait=0.1).paths(6)[0]


def test_strips_lie_on_four_cycles():
    edges = list(rx.generators.grid_graph(3, 4).edge_list())
    strips = finder(edges, 8).strips(8)
    assert len(strips) == 2 * 4  # Two pairs of rows, each from four corners.
    for strip in strips:
        wanted = [*zip(strip, strip[2:], strict=False), *zip(strip[::2], strip[1::2], strict=True)]
        assert set(map(frozenset, wanted)) <= set(map(frozenset, edges))
    assert not finder(list(pairwise(range(9))), 8).strips(8)
