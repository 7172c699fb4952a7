"""Long paths on a device, for a circuit that works every coupler about equally."""

from collections.abc import Iterable, Mapping
from itertools import islice, pairwise
from typing import NamedTuple

import rustworkx as rx

from qhw.devices.calibration import Pair
from qhw.devices.frontier import cheapest_paths
from qhw.graphs.graph import Graph
from qhw.graphs.walk import Cover

Path = tuple[int, ...]

_BEAM = 120
_SPARE = 2  # Longer paths are also cut to size, because the cheapest may end beside its own start.
_STRIP_TRIES = 2000  # A square lattice of 120 qubits has some 800 straight strips of any length.


class _Growth(NamedTuple):
    """A path in the beam. `rim` counts its couplers to unused qubits, where the search cares."""

    rim: int
    price: float
    path: Path


class PathFinder:
    """Finds paths of up to `longest` qubits on a graph.

    Args:
        prices: What each coupler costs, keyed in both orders.
        waits: What each qubit loses for each place on the path that it waits to be measured, which it does until
            its last neighbour on the path is finished.
    """

    def __init__(self, graph: Graph[int], prices: Mapping[Pair, float], waits: Mapping[int, float], longest: int):
        self._graph, self._prices, self._waits = graph, prices, waits
        label = graph.vertices
        self._neighbours = {label[v]: [label[u] for u in others] for v, others in enumerate(graph.adjacency)}
        exact = cheapest_paths(graph.edges, prices, longest + _SPARE)
        self._paths = exact or self._grow(longest, packed=False)
        if not exact and max(self._paths) < longest:
            self._paths = {**self._grow(longest, packed=True), **self._paths}

    def paths(self, count: int) -> list[Path]:
        """Return good paths of `count` qubits, the cheapest first, or none if there is none."""
        found = [self._paths[size] for size in range(count, count + _SPARE + 1) if size in self._paths]
        cut = {path[start : start + count] for path in found for start in range(len(path) - count + 1)}
        return sorted(
            cut | {path[::-1] for path in cut},
            key=lambda path: (self.price(pairwise(path)) + self._waiting(path), path),
        )

    def caterpillars(self, count: int) -> list[Cover[int]]:
        """Return the shorter paths that their cheapest pendants make up to `count` qubits, the cheapest first."""
        covers = [
            Cover(path, tuple(pendants[: count - size]))
            for size, path in self._paths.items()
            if size < count <= size + len(pendants := self._pendants(path))
        ]
        return sorted(covers, key=lambda cover: self.price(cover.edges))

    def price(self, edges: Iterable[Pair]) -> float:
        """Add up the prices of couplers."""
        return sum(self._prices[edge] for edge in edges)

    @property
    def widest(self) -> int:
        """The most qubits on one of the paths with all its pendants."""
        return max(size + len(self._pendants(path)) for size, path in self._paths.items())

    def strips(self, count: int) -> list[Path]:
        """Return the strips of four-cycles, the cheapest first: i is coupled to i + 2, and an even i to i + 1."""
        edges = [(i, i + 2) for i in range(count - 2)] + [(i, i + 1) for i in range(0, count - 1, 2)]
        shape = Graph.from_edges(edges, vertices=range(count)).to_rustworkx()
        matches = rx.vf2_mapping(
            self._graph.to_rustworkx(), shape, subgraph=True, induced=False, call_limit=50 * _STRIP_TRIES
        )
        strips = [
            tuple(self._graph.vertices[v] for v in sorted(match, key=match.__getitem__))
            for match in islice(matches, _STRIP_TRIES)
        ]
        return sorted(strips, key=lambda strip: (self.price((strip[i], strip[j]) for i, j in edges), strip))

    def _waiting(self, path: Path) -> float:
        place = {q: i for i, q in enumerate(path)}
        waited = (max(place.get(other, 0) for other in (q, *self._neighbours[q])) - i for i, q in enumerate(path))
        return sum(self._waits[q] * places for q, places in zip(path, waited, strict=True))

    def _pendants(self, path: Path) -> list[Pair]:
        taken, hubs = set(path), dict[int, int]()
        beside = [(at, to) for at in path for to in self._neighbours[at] if to not in taken]
        for at, to in sorted(beside, key=self._prices.__getitem__):
            hubs.setdefault(to, at)
        return [(at, to) for to, at in hubs.items()]

    def _grow(self, longest: int, *, packed: bool) -> dict[int, Path]:
        """A beam search, for lattices too dense for the exact one. It returns its best path of each size.

        A search that chases cheap couplers corners itself. A `packed` one puts a short rim first.
        """
        beam = [_Growth(0, 0.0, (q,)) for q in self._neighbours]
        found = {1: beam[0].path}
        while beam and len(found) < longest:
            grown: dict[tuple[frozenset[int], int], _Growth] = {}
            for _, price, path in beam:
                place = {q: i for i, q in enumerate(path)}
                taken = frozenset(place)
                rim = sum(other not in place for q in path for other in self._neighbours[q]) if packed else 0
                for to in self._neighbours[path[-1]]:
                    if to not in place:
                        met = [q for q in self._neighbours[to] if q in place]
                        total = price + self._prices[path[-1], to]
                        total += sum(self._waits[q] * (len(path) - place[q]) for q in met)
                        state = _Growth(packed * (rim + len(self._neighbours[to]) - 2 * len(met)), total, (*path, to))
                        grown[taken, to] = min(state, grown.get((taken, to), state))
            missing = longest - len(found) - 1
            ranked = sorted(grown.values())
            if ranked:
                found[len(found) + 1] = ranked[0].path
            roomy = (state for state in ranked if self._has_room(state.path, missing))
            beam = list(islice(roomy, _BEAM)) or ranked[:_BEAM]
        return found

    def _has_room(self, path: Path, missing: int) -> bool:
        taken, stack = set(path), [path[-1]]
        while stack and len(taken) < len(path) + missing:
            fresh = [other for other in self._neighbours[stack.pop()] if other not in taken]
            taken.update(fresh)
            stack += fresh
        return len(taken) >= len(path) + missing
