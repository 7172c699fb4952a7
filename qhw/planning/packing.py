"""Packing cacti on a chip, with an unused qubit between any two."""

import heapq
import statistics
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from qhw.devices.rates import Rates
from qhw.graphs.graph import Graph
from qhw.graphs.walk import Cover
from qhw.placement.caterpillars import Usage, price_covers, search_caterpillars
from qhw.placement.extraction import working_graph

Region = frozenset[int]

_WIDE_BEAM = 6000  # Divided by the width. It lists every caterpillar of up to five qubits on a Heron.
_NARROW_BEAM = 30  # For the many searches in small parts of the chip.
_SWEEPS = 6
_MOST_STATES = 1000  # Partial packings that go on at each qubit.
_HALVINGS = 7  # Of the range in which the reward lies that makes a packing of the wanted size.
_AMPLE = 50  # A reward of this many typical prices puts the number of regions before their price.
_LIKELY_USE = 0.6  # The chance that a free qubit at the edge of a partial packing proves to be of use.


class Packer:
    """Chooses among caterpillars: the best of the whole chip, and those of packings that were built one by one."""

    def __init__(self, rates: Rates, usage: Usage, avoid: Collection[int], *, by_gates: bool) -> None:
        self._rates, self._usage, self._by_gates = rates, usage, by_gates
        self._width = len(usage.side)
        self._graph = working_graph(rates.calibration, self._width, avoid)
        self._prices: dict[Region, float] = {}
        self._enter(self._search(self._graph, max(_NARROW_BEAM, _WIDE_BEAM // self._width)))
        self._packings = [self._pack_best_first()]

    def pack(self, count: int | None) -> list[Region]:
        """Return `count` regions of least total price, the best first. For None or too many, return all that fit."""
        price = self._prices.__getitem__
        if count is None or 2 * count > len(self._packings[0]):
            self._packings += [self._pack_in_order(order) for order in self._sweeps()]
        if not self._prices:
            return []
        if count is None or count > len(self._packings[0]):
            self._packings.append(self._pack_for(_AMPLE * statistics.median(self._prices.values()), capped=True))
        most = max(map(len, self._packings))
        count = min(most, count or most)

        def best() -> list[Region]:
            enough = (sorted(packing, key=price)[:count] for packing in self._packings if len(packing) >= count)
            return min(enough, key=lambda packing: sum(map(price, packing)))

        low, high = min(self._prices.values()), 2 * price(best()[-1])
        for _ in range(_HALVINGS if count < most or most == len(self._packings[0]) else 0):
            reward = (low + high) / 2
            self._packings.append(self._pack_for(reward))
            if len(self._packings[-1]) == count:
                break
            low, high = (reward, high) if len(self._packings[-1]) < count else (low, reward)
        return best()

    def _search(self, graph: Graph[int], beam: int) -> list[Cover[int]]:
        return search_caterpillars(graph, self._rates, self._usage, by_gates=self._by_gates, width=beam)

    def _enter(self, covers: Sequence[Cover[int]]) -> list[Region]:
        """Make candidates of some covers, and return their regions."""
        regions = [frozenset(cover.vertices) for cover in covers]
        prices = price_covers(covers, self._rates, self._usage, by_gates=self._by_gates)
        for region, price in zip(regions, prices, strict=True):
            self._prices[region] = min(price, self._prices.get(region, price))
        return regions

    def _find(self, qubits: Iterable[int]) -> list[Cover[int]]:
        """The best caterpillar among some qubits, if there is one."""
        graph = self._graph.induced(qubits)
        roomy = [q for piece in graph.pieces() if len(piece) >= self._width for q in piece]
        return self._search(graph.induced(roomy), _NARROW_BEAM)[:1] if roomy else []

    def _pack_best_first(self) -> list[Region]:
        packing: list[Region] = []
        free = set(self._graph.vertices)
        while True:
            known = (region for region in self._prices if region <= free)
            best = min(known, key=self._prices.__getitem__, default=None)
            if best is None and (covers := self._find(sorted(free))):
                best = self._enter(covers)[0]
            if best is None:
                return packing
            packing.append(best)
            free -= with_neighbours(best, self._rates)

    def _sweeps(self) -> Iterator[list[int]]:
        """Orders in which to fill the chip: row by row as IBM numbers it, and outwards from some far qubits."""
        qubits = sorted(self._graph.vertices)
        yield qubits
        yield qubits[::-1]
        order = qubits
        for turn in range(_SWEEPS - 2):
            order = _outwards(order[-1] if turn % 2 else order[len(order) * turn // _SWEEPS], qubits, self._rates)
            yield order

    def _pack_in_order(self, order: list[int]) -> list[Region]:
        """Always take a caterpillar from the shortest start of `order` that holds one, which wastes little room."""
        packing: list[Region] = []
        while covers := self._find(order[: self._shortest_start(order)]):
            packing += self._enter(covers)
            taken = with_neighbours(packing[-1], self._rates)
            order = [q for q in order if q not in taken]
        return packing

    def _shortest_start(self, order: list[int]) -> int:
        size = self._width
        while size < len(order) and not self._find(order[:size]):
            size *= 2
        sizes = range(min(size, len(order)) + 1)
        return bisect_left(sizes, True, lo=len(sizes) // 2, key=lambda count: bool(self._find(order[:count])))

    def _pack_for(self, reward: float, *, capped: bool = False) -> list[Region]:
        """Find the packing that gains most when each region earns `reward` less its price, by dynamic programming.

        It goes through the qubits in order. Partial packings that block the same qubits further on have the same
        future, so only the best of them is kept. With `capped`, no price takes all of the reward.
        """
        place = {q: i for i, q in enumerate(sorted(self._graph.vertices))}
        starting: defaultdict[int, list[tuple[int, int, float, Region]]] = defaultdict(list)
        for region, price in self._prices.items():
            gain = reward - (price * reward / (price + reward) if capped else price)
            if gain > 0:
                first = place[min(region)]
                own, near = (
                    sum(1 << place[q] for q in qubits if q in place) >> first
                    for qubits in (region, with_neighbours(region, self._rates))
                )
                starting[first].append((own, near, gain, region))
        known = max(sum(max(0.0, reward - self._prices[region]) for region in one) for one in self._packings)
        worth = _LIKELY_USE * known / len(place)

        # The blocked qubits, as bits from the present one on -> the gain so far, and the regions that gave it.
        states: dict[int, tuple[float, tuple[Region, ...]]] = {0: (0.0, ())}
        for position in range(len(place)):
            grown: dict[int, tuple[float, tuple[Region, ...]]] = {}
            for blocked, (total, regions) in states.items():
                if total > grown.get(blocked >> 1, (-1.0,))[0]:
                    grown[blocked >> 1] = (total, regions)
                for own, near, gain, region in starting[position]:
                    if not own & blocked and total + gain > grown.get(key := (blocked | near) >> 1, (-1.0,))[0]:
                        grown[key] = (total + gain, (*regions, region))
            if len(grown) > _MOST_STATES:
                kept = heapq.nlargest(_MOST_STATES, grown.items(), lambda s: s[1][0] - worth * s[0].bit_count())
                grown = dict(kept)
            states = grown
        return list(states[0][1])


def with_neighbours(qubits: Iterable[int], rates: Rates) -> set[int]:
    """The qubits and all that a coupler joins to them. A dead coupler counts, since it keeps its ZZ."""
    return {near for q in qubits for near in (q, *rates.zz[q])}


def _outwards(start: int, qubits: Collection[int], rates: Rates) -> list[int]:
    order, seen = [start], {start}
    for q in order:
        fresh = sorted(set(rates.zz[q]) - seen)
        order += fresh
        seen.update(fresh)
    wanted = set(qubits)
    return [q for q in order if q in wanted] + sorted(wanted - seen)
