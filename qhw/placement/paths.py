"""Long paths on a device, for a circuit that works every coupler about equally."""

import statistics
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, pairwise

import rustworkx as rx

from qhw.devices.calibration import Pair
from qhw.graphs.graph import Graph
from qhw.graphs.walk import Cover
from qhw.placement.frontier import cheapest_paths

Path = tuple[int, ...]

_BEAM = 120
# A beam that chases cheap couplers corners itself once it has taken half of a lattice. So each coupler from the path
# to an unused qubit costs this share of the median coupler: a little on a short path, and more on a long one.
_LOOSE, _TIGHT = 0.05, 1.0
_SPARE = 2  # Longer paths are also cut to size, because the cheapest may end beside its own start.
_STRIP_TRIES = 2000  # A square lattice of 120 qubits has some 800 straight strips of any length.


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
        self._paths = cheapest_paths(graph.edges, prices, longest + _SPARE) or self._search(longest)

    def paths(self, count: int) -> list[Path]:
        """Return good paths of `count` qubits, the cheapest first, or none if there is none."""
        found = [self._paths[size] for size in range(count, count + _SPARE + 1) if size in self._paths]
        cut = {path[start : start + count] for path in found for start in range(len(path) - count + 1)}
        return sorted(cut | {path[::-1] for path in cut}, key=lambda path: (self._cost(path), path))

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

    def _cost(self, path: Path) -> float:
        place = {q: i for i, q in enumerate(path)}
        waited = (max(place.get(other, 0) for other in (q, *self._neighbours[q])) - i for i, q in enumerate(path))
        waiting = sum(self._waits[q] * places for q, places in zip(path, waited, strict=True))
        return self.price(pairwise(path)) + waiting

    def _pendants(self, path: Path) -> list[Pair]:
        taken, hubs = set(path), dict[int, int]()
        beside = [(at, to) for at in path for to in self._neighbours[at] if to not in taken]
        for at, to in sorted(beside, key=self._prices.__getitem__):
            hubs.setdefault(to, at)
        return [(at, to) for to, at in hubs.items()]

    def _search(self, longest: int) -> dict[int, Path]:
        """Return the best path found of each size, on a lattice too dense for the exact method."""
        loose = list(self._grow(min(longest, len(self._neighbours) // 2), _LOOSE))
        tight = list(self._grow(longest, _TIGHT)) if len(loose) < longest else []
        return {len(path): path for path in sorted(loose + tight, key=self._cost, reverse=True)}

    def _grow(self, longest: int, rim_share: float) -> Iterator[Path]:
        """Yield a beam's best path of each size from 1."""
        rim = rim_share * statistics.median(self._prices.values() or [0])
        ranked: list[tuple[float, Path]] = sorted((rim * len(near), (q,)) for q, near in self._neighbours.items())
        for size in range(1, longest + 1):
            if not ranked:
                return
            yield ranked[0][1]
            roomy = (state for state in ranked if self._has_room(state[1], longest - size))
            grown: dict[tuple[frozenset[int], int], tuple[float, Path]] = {}
            for price, path in list(islice(roomy, _BEAM)) or ranked[:_BEAM]:
                place, taken = {q: i for i, q in enumerate(path)}, frozenset(path)
                for to in self._neighbours[path[-1]]:
                    if to not in place:
                        met = [q for q in self._neighbours[to] if q in place]
                        step = self._prices[path[-1], to] + rim * (len(self._neighbours[to]) - 2 * len(met))
                        state = (price + step + sum(self._waits[q] * (size - place[q]) for q in met), (*path, to))
                        grown[taken, to] = min(state, grown.get((taken, to), state))
            ranked = sorted(grown.values())

    def _has_room(self, path: Path, missing: int) -> bool:
        taken, stack = set(path), [path[-1]]
        while stack and len(taken) < len(path) + missing:
            fresh = [other for other in self._neighbours[stack.pop()] if other not in taken]
            taken.update(fresh)
            stack += fresh
        return len(taken) >= len(path) + missing
