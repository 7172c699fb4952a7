"""The undirected graph that walks are found on."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import rustworkx as rx

from qhw.display import brief
from qhw.errors import InputError

V = TypeVar("V", bound=Hashable)

# For each vertex, by its index: its neighbours' indices, each with the weight of the edge.
Adjacency = list[dict[int, float]]

MAX_VERTICES = 1_000_000


@brief()
@dataclass(frozen=True)
class Graph(Generic[V]):
    """A simple undirected graph with labelled vertices and positive edge weights.

    Build one with `Graph.from_edges`. `adjacency[i]` belongs to `vertices[i]`.
    """

    vertices: tuple[V, ...]
    adjacency: Adjacency

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[tuple[V, V]],
        *,
        vertices: Iterable[V] = (),
        weights: Mapping[tuple[V, V], float] | None = None,
    ) -> "Graph[V]":
        """Build a graph. An edge listed twice, or in both directions, counts once.

        Args:
            edges: Pairs of labels.
            vertices: Labels to include even if no edge touches them.
            weights: A weight for each edge, keyed in either direction. The default is 1.
        """
        index = {label: i for i, label in enumerate(dict.fromkeys(vertices))}
        adjacency: Adjacency = [{} for _ in index]
        for edge in edges:
            try:
                a, b = edge
            except (TypeError, ValueError):
                raise InputError(f"An edge is a pair of vertices, not {edge!r}.") from None
            if a == b:
                raise InputError(f"The edge {a}-{b} joins a vertex to itself. Remove it.")
            weight = 1 if weights is None else weights.get((a, b), weights.get((b, a), math.nan))
            if not 0 < weight < math.inf:
                raise InputError(f"The edge {a}-{b} needs a positive, finite weight.")
            for label in (a, b):
                if label not in index:
                    index[label] = len(index)
                    adjacency.append({})
            if len(index) > MAX_VERTICES:
                raise InputError(f"A graph may have at most {MAX_VERTICES:,} vertices.")
            adjacency[index[a]][index[b]] = adjacency[index[b]][index[a]] = weight
        if not index:
            raise InputError("The graph is empty. Give at least one edge or vertex.")
        return cls(tuple(index), adjacency)

    @property
    def edges(self) -> list[tuple[V, V]]:
        """Each edge once."""
        return [(self.vertices[a], self.vertices[b]) for a, b in index_edges(self.adjacency)]

    def to_rustworkx(self) -> "rx.PyGraph[V, None]":
        """Return the graph with node i holding `vertices[i]`."""
        graph: rx.PyGraph[V, None] = rx.PyGraph()
        graph.add_nodes_from(self.vertices)
        graph.add_edges_from_no_data(index_edges(self.adjacency))
        return graph

    def pieces(self) -> list[list[V]]:
        """List the connected pieces, the largest first."""
        pieces = sorted(map(sorted, rx.connected_components(self.to_rustworkx())), key=lambda p: (-len(p), p[0]))
        return [[self.vertices[i] for i in piece] for piece in pieces]

    def induced(self, vertices: Iterable[V]) -> "Graph[V]":
        """Return the subgraph on `vertices`, with every edge between them."""
        wanted = set(vertices)
        kept = {old: new for new, old in enumerate(i for i, v in enumerate(self.vertices) if v in wanted)}
        return Graph(
            tuple(self.vertices[old] for old in kept),
            [{kept[u]: w for u, w in self.adjacency[old].items() if u in kept} for old in kept],
        )


def index_edges(adjacency: Adjacency) -> list[tuple[int, int]]:
    """List each edge once, by vertex index."""
    return [(a, b) for a, neighbours in enumerate(adjacency) for b in neighbours if a < b]


def as_graph(graph: Any) -> Graph[Any]:
    """Accept a `Graph`, a rustworkx or networkx graph, a Qiskit coupling map or an iterable of pairs."""
    if isinstance(graph, Graph):
        return graph
    graph = graph.graph if hasattr(graph, "get_edges") else graph
    if isinstance(graph, rx.PyGraph | rx.PyDiGraph):
        return Graph.from_edges(graph.edge_list(), vertices=graph.node_indices())
    # Iterating over either of these gives vertices, and one such as (0, 1) or "q0" would pass for a pair.
    if hasattr(graph, "adj") and hasattr(graph, "nodes"):
        return Graph.from_edges(graph.edges(), vertices=graph.nodes)
    if isinstance(graph, dict) and not all(isinstance(key, tuple | frozenset) for key in graph):
        raise InputError("A graph is a list of pairs, such as [(0, 1), (1, 2)], and not a dictionary of neighbours.")
    return Graph.from_edges(graph)
