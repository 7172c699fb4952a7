"""A covering walk, the steps of one pass along it, and what a step costs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, Literal, NamedTuple

from qhw.display import brief
from qhw.graphs.graph import Adjacency, Graph, V

StepKind = Literal["side", "hop", "swap"]
CNOTS: dict[StepKind, int] = {"side": 2, "hop": 3, "swap": 3}

# From an edge's weight to (the price of walking along it, the price of reaching a side across it).
Prices = Callable[[float], tuple[float, float]]

# A large multiplier on the objective leaves room for the other count to break ties.
_FIRST = 1 << 24
PRICES: dict[str, Prices] = {
    "cnots": lambda weight: (3 * _FIRST + 1, 2 * _FIRST),
    "length": lambda weight: (_FIRST + 3, 2),
    "weight": lambda weight: (3 * weight, 2 * weight),
    "visit-all": lambda weight: (1, math.inf),
}


class Step(NamedTuple, Generic[V]):
    """The target, at vertex `at`, meets the neighbour `to`.

    A side rotates and stays. A hop rotates and moves. A swap moves to a vertex that it has met before.
    """

    kind: StepKind
    at: V
    to: V


@brief("cnots", "optimal", "walk", "sides")
@dataclass(frozen=True)
class Cover(Generic[V]):
    """A walk with every vertex of its graph on it or beside it.

    Attributes:
        walk: The vertices in order, with repeats.
        sides: (vertex of the walk, unvisited neighbour) for every unvisited vertex.
        optimal: Whether the walk is proved best for its objective.
    """

    walk: tuple[V, ...]
    sides: tuple[tuple[V, V], ...]
    optimal: bool = True

    @property
    def cnots(self) -> int:
        """The CNOTs of one pass, 3(k - 1) + 2(n - k')."""
        return CNOTS["hop"] * (len(self.walk) - 1) + CNOTS["side"] * len(self.sides)

    @property
    def vertices(self) -> list[V]:
        """Every vertex, in the order in which a pass meets them."""
        return [self.walk[0], *(step.to for step in self.steps() if step.kind != "swap")]

    @property
    def edges(self) -> list[tuple[V, V]]:
        """Each edge that a pass uses, once."""
        return list({frozenset(edge): edge for edge in (*pairwise(self.walk), *self.sides)}.values())

    def steps(self) -> list[Step[V]]:
        """List the steps of one pass. A vertex's sides come at the first visit to it."""
        waiting: dict[V, list[V]] = {}
        for at, to in self.sides:
            waiting.setdefault(at, []).append(to)
        steps: list[Step[V]] = []
        seen = set()
        for position, at in enumerate(self.walk):
            if position:
                steps.append(Step("swap" if at in seen else "hop", self.walk[position - 1], at))
            seen.add(at)
            steps.extend(Step("side", at, to) for to in waiting.pop(at, ()))
        return steps

    def graph(self) -> Graph[V]:
        """Return the vertices with the edges that a pass uses."""
        return Graph.from_edges(self.edges, vertices=self.vertices)

    def reversed(self) -> "Cover[V]":
        """Return the same cover walked from the other end."""
        return Cover(self.walk[::-1], self.sides[::-1], self.optimal)


def choose_sides(adjacency: Adjacency, walk: Sequence[int]) -> list[tuple[int, int]]:
    """Attach each unvisited neighbour of the walk by its lightest edge."""
    visited = dict.fromkeys(walk)
    anchor: dict[int, int] = {}
    for at in visited:
        for to, weight in adjacency[at].items():
            if to not in visited and (to not in anchor or weight < adjacency[to][anchor[to]]):
                anchor[to] = at
    return [(at, to) for to, at in anchor.items()]


def price_walk(adjacency: Adjacency, walk: Sequence[int], prices: Prices) -> float:
    """Add up the price of a covering walk."""
    hops = sum(prices(adjacency[a][b])[0] for a, b in pairwise(walk))
    return hops + sum(prices(adjacency[a][b])[1] for a, b in choose_sides(adjacency, walk))
