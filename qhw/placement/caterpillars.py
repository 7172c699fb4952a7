"""A beam search for the best caterpillars on a device: paths with pendants, which need no revisit."""

import heapq
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qhw.devices.rates import Rates
from qhw.graphs.graph import Graph
from qhw.graphs.walk import Cover

GATE_PRICE = 1e3  # When gates count first, one gate outweighs any loss.
_PULSES_PER_GATE = 0.6  # On each of its qubits, as lowered walks average.


@dataclass(frozen=True)
class Usage:
    """How hard an experiment works each qubit, by its position in the order in which a pass meets them.

    Attributes:
        side, hop, swap: The two-qubit gates on the coupler that reaches it, if it is reached by that step, or
            of a revisit just before it.
        idle: How many gate lengths it spends idle.
        waiting: How many other qubits a longer gate holds up.
        overlapping: Whether passes follow close behind each other, so that one revisit holds up all later ones.
        fused: Whether the two gates of a side become one RZZ wherever that is better.
        exposure: How many times over each gate leaves its qubits' ZZ unrefocused, for its length, in the square.
    """

    side: Sequence[float]
    hop: Sequence[float]
    swap: Sequence[float]
    idle: Sequence[float]
    waiting: float
    overlapping: bool = False
    fused: bool = False
    exposure: float = 0.0


def pass_usage(count: int, *, side: float, hop: float, ends: float, passes: float) -> Usage:
    """The usage of repeated passes. A side at either end of the walk takes `ends` gates instead of `side`."""
    sides = [passes * (ends if i in (1, count - 1) else side) for i in range(count)]
    return Usage(sides, [passes * hop] * count, [passes * 3] * count, [sum(sides[3:]) * 1.5] * count, max(0, count - 2))


def coupler_prices(rates: Rates, waiting: float, exposure: float = 0.0) -> dict[tuple[int, int], float]:
    """The loss of one gate on each coupler, with its single-qubit gates and the wait that it causes."""
    wait = waiting * _good_idle(rates)
    return {
        (a, b): loss
        + _PULSES_PER_GATE * (rates.pulse_loss[a] + rates.pulse_loss[b])
        + wait * rates.gate_ticks[a, b]
        + exposure * (rates.zz[a][b] * rates.gate_ticks[a, b] / 4) ** 2
        for (a, b), loss in rates.gate_loss.items()
    }


def _good_idle(rates: Rates) -> float:
    return statistics.quantiles([0, *map(rates.idle_loss, range(rates.calibration.num_qubits))], n=4)[0]


def _step_prices(rates: Rates, usage: Usage, by_gates: bool) -> dict[str, dict[tuple[int, int], float]]:
    """For each kind of step, the price of one of its gates on each coupler."""
    plain = coupler_prices(rates, usage.waiting, usage.exposure)
    plain = {pair: price + GATE_PRICE * by_gates for pair, price in plain.items()}
    sides, wait = dict(plain), usage.waiting * _good_idle(rates)
    for pair, loss in rates.rzz_loss.items() if usage.fused else ():
        if rates.prefers_rzz(*pair):
            sides[pair] = (loss + wait * rates.rzz_ticks[pair] + GATE_PRICE * by_gates) / 2
    return {"side": sides, "hop": plain, "swap": plain}


def price_covers(covers: Iterable[Cover[int]], rates: Rates, usage: Usage, *, by_gates: bool) -> Iterator[float]:
    """Price any covers, with revisits or without, as the search prices its caterpillars."""
    prices = _step_prices(rates, usage, by_gates)
    for cover in covers:
        total, position = 0.0, 1
        for kind, at, to in cover.steps():
            total += getattr(usage, kind)[position] * prices[kind][at, to]
            position += kind != "swap"
        for wait, q in zip(usage.idle, cover.vertices, strict=True):
            total += wait * rates.idle_loss(q) * rates.typical_gate_ticks + rates.readout_penalty[q]
        yield total


# (price, the qubits taken as bits, the end of the walk, the state before, the qubit added, by a hop?)
_State = tuple[float, int, int, "_State | None", int, bool]


def search_caterpillars(
    graph: Graph[int], rates: Rates, usage: Usage, *, by_gates: bool, width: int
) -> list[Cover[int]]:
    """Return up to `width` caterpillars of `len(usage.side)` qubits, the most promising first.

    Qubits are added one at a time, as a side of the walk's end or as its new end. Only the best `width`
    partial caterpillars go on, so the time grows linearly with both numbers.
    """
    count, label = len(usage.side), graph.vertices
    prices = _step_prices(rates, usage, by_gates)
    options = [
        [(u, prices["side"][label[v], label[u]], prices["hop"][label[v], label[u]]) for u in others]
        for v, others in enumerate(graph.adjacency)
    ]
    idle = [rates.idle_loss(q) * rates.typical_gate_ticks for q in label]
    readout = [rates.readout_penalty[q] for q in label]

    beam: list[_State] = [(usage.idle[0] * idle[v] + readout[v], 1 << v, v, None, v, True) for v in range(len(label))]
    for position in range(1, count):
        side, hop, wait = usage.side[position], usage.hop[position], usage.idle[position]
        # Hops into the second or the last qubit are never better than sides.
        may_hop = 1 < position < count - 1
        best: dict[tuple[int, int], _State] = {}
        for state in beam:
            price, taken, end = state[:3]
            for added, as_side, as_hop in options[end]:
                if taken >> added & 1:
                    continue
                grown, base = taken | 1 << added, price + wait * idle[added] + readout[added]
                for new_end, total in ((end, base + side * as_side), (added, base + hop * as_hop))[: 1 + may_hop]:
                    known = best.get((grown, new_end))
                    if known is None or total < known[0]:
                        best[grown, new_end] = (total, grown, new_end, state, added, new_end == added)
        beam = list(_survivors(graph, list(best.values()), count - 1 - position, width))
    return [_cover(state, label) for state in beam]


def _survivors(graph: Graph[int], states: list[_State], missing: int, width: int) -> Iterator[_State]:
    """Yield the cheapest states that can still grow, with only a few ending at any one qubit."""
    ending_at: dict[int, int] = {}
    quota = max(3, width // 10) if missing else width
    heap = [(state[0], i) for i, state in enumerate(states)]
    heapq.heapify(heap)
    while heap and width:
        state = states[heapq.heappop(heap)[1]]
        if ending_at.get(state[2], 0) < quota and _has_room(graph, state[1], state[2], missing):
            ending_at[state[2]] = ending_at.get(state[2], 0) + 1
            width -= 1
            yield state


def _has_room(graph: Graph[int], taken: int, end: int, missing: int) -> bool:
    stack = [end]
    while stack and missing > 0:
        for other in graph.adjacency[stack.pop()]:
            if not taken >> other & 1:
                taken |= 1 << other
                missing -= 1
                stack.append(other)
    return missing <= 0


def _cover(last: _State, label: Sequence[int]) -> Cover[int]:
    walk, sides = [], []
    state: _State | None = last
    while state is not None:
        _, _, end, state, added, hopped = state
        if hopped:
            walk.append(label[added])
        else:
            sides.append((label[end], label[added]))
    return Cover(tuple(walk[::-1]), tuple(sides[::-1]))
