"""Finding a covering walk with the best solver that a graph allows."""

from collections.abc import Iterable
from typing import Any

from qhw.errors import InputError, check_choice
from qhw.graphs.cactus import find_blocks
from qhw.graphs.cactus_solver import solve_cactus
from qhw.graphs.exhaustive import solve_exhaustively
from qhw.graphs.graph import Graph, V, as_graph
from qhw.graphs.spanning import solve_by_spanning
from qhw.graphs.walk import PRICES, Cover, choose_sides
from qhw.memory import collector_paused

ALWAYS_EXACT = 16  # Vertices up to which any graph is solved exactly.
_OFTEN_EXACT = 32  # Vertices up to which the exact search is tried for _MAX_STATES states.
_MAX_STATES = 200_000


@collector_paused()
def find_cover(graph: Graph[V] | Iterable[tuple[V, V]], *, objective: str = "cnots") -> Cover[V]:
    """Find the best walk that has every vertex on it or beside it.

    The result is exact for any cactus, in linear time, and for other graphs of up to 16 vertices. For a
    larger one it may come from a spanning cactus, and then `optimal` is False.

    Args:
        graph: A `Graph`, pairs of labels, a rustworkx or networkx graph, or a Qiskit coupling map.
        objective: "cnots" for 3(k - 1) + 2(n - k'); "length" for k; "weight" for 3w on each traversal and
            2w on each side across an edge of weight w; "visit-all" for the shortest walk with no sides.

    >>> find_cover([(0, 1), (1, 2), (2, 3), (3, 4)]).cnots
    10
    """
    check_choice("objective", objective, PRICES)
    graph = require_connected(as_graph(graph))
    adjacency, prices = graph.adjacency, PRICES[objective]
    walk = solve_cactus(adjacency, prices)
    if walk is None and len(adjacency) <= ALWAYS_EXACT:
        walk = solve_exhaustively(adjacency, prices)
    elif walk is None and len(adjacency) <= _OFTEN_EXACT:
        walk = solve_exhaustively(adjacency, prices, max_states=_MAX_STATES)
    if walk is None:
        return label_cover(graph, solve_by_spanning(adjacency, prices), optimal=False)
    return label_cover(graph, walk, optimal=True)


def label_cover(graph: Graph[V], walk: list[int], *, optimal: bool) -> Cover[V]:
    """Turn a covering walk by vertex index into a cover by label."""
    label = graph.vertices
    sides = tuple((label[at], label[to]) for at, to in choose_sides(graph.adjacency, walk))
    return Cover(tuple(label[v] for v in walk), sides, optimal)


def is_cactus(graph: Graph[V] | Iterable[tuple[V, V]]) -> bool:
    """Say whether a graph is connected and has no edge on two cycles."""
    graph = as_graph(graph)
    return len(graph.pieces()) == 1 and find_blocks(graph.adjacency, 0) is not None


def require_connected(graph: Graph[Any]) -> Graph[Any]:
    """Return the graph, or refuse it with its pieces named."""
    pieces = graph.pieces()
    if len(pieces) > 1:
        named = [
            "{" + ", ".join(map(str, piece[:6])) + (f", ... {len(piece):,} in all" if piece[6:] else "") + "}"
            for piece in pieces[:5]
        ]
        more = f" and {len(pieces) - 5:,} more" if pieces[5:] else ""
        raise InputError(
            f"The graph is disconnected: it has {len(pieces):,} pieces, {', '.join(named)}{more}. "
            "Join them or keep one."
        )
    return graph
