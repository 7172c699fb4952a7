"""The cheapest path of every length on a sparse lattice, exactly, by dynamic programming over its couplers.

Couplers are decided one at a time, in the order of the qubits' numbers, which IBM gives row by row. Only the qubits
that have both decided and undecided couplers matter to what follows, and on heavy-hex those are five or six.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qhw.devices.calibration import Pair

_MOST_STATES = 1500  # Heavy-hex needs under 500, and a square lattice passes this within two rows.
_INSIDE = -2  # The mate of a qubit that has two couplers.
_TIP = -1  # The mate of a qubit whose piece runs to an end of the whole path.

_Prices = NDArray[np.float32]  # The least price for each number of couplers.


class _State(NamedTuple):
    """For each open qubit on the path, the far end of its piece; and how many of the path's two ends are settled."""

    mates: tuple[Pair, ...]
    tips: int


_COMPLETE = _State((), 3)


def cheapest_paths(edges: Sequence[Pair], prices: Mapping[Pair, float], most: int) -> dict[int, tuple[int, ...]] | None:
    """Map each number of qubits from 2 to `most` to its cheapest path, if any. None means too dense a graph."""
    order = sorted(((min(edge), max(edge)) for edge in edges), key=lambda edge: edge[::-1])
    last = {q: edge for edge in order for q in edge}
    empty = np.full(most, np.inf, np.float32)
    empty[0] = 0
    layers = [{_State((), 0): empty}]
    sources: list[dict[_State, list[tuple[_State, bool]]]] = []
    for edge in order:
        closing = [q for q in edge if last[q] == edge]
        layer: dict[_State, _Prices] = {}
        sources.append(defaultdict(list))
        for state, cheapest in layers[-1].items():
            for following, taken in _decide(state, edge, closing):
                priced = _extended(cheapest, prices[edge]) if taken else cheapest
                layer[following] = np.minimum(layer[following], priced) if following in layer else priced
                sources[-1][following].append((state, taken))
        if len(layer) > _MOST_STATES:
            return None
        layers.append(layer)

    def trace(size: int) -> Iterator[Pair]:
        state, couplers = _COMPLETE, size - 1
        for edge, before, options in zip(order[::-1], layers[-2::-1], sources[::-1], strict=True):
            state, taken = min(
                (option for option in options[state] if option[1] <= couplers),
                key=lambda option: before[option[0]][couplers - option[1]] + option[1] * prices[edge],
            )
            if taken:
                couplers -= 1
                yield edge

    possible = np.flatnonzero(np.isfinite(layers[-1].get(_COMPLETE, empty[:0]))) + 1
    return {size: in_order(list(trace(size))) for size in possible.tolist()}


def _extended(cheapest: _Prices, price: float) -> _Prices:
    longer = np.empty_like(cheapest)
    longer[0], longer[1:] = np.inf, cheapest[:-1] + price
    return longer


def _decide(state: _State, edge: Pair, closing: list[int]) -> Iterator[tuple[_State, bool]]:
    """Yield the states that leaving and taking a coupler lead to, where a single path can still come of them."""
    if state == _COMPLETE:
        yield state, False
        return
    if left := _close(dict(state.mates), state.tips, closing):
        yield left, False
    mates, (a, b) = dict(state.mates), edge
    far_a, far_b = mates.get(a, a), mates.get(b, b)
    if _INSIDE in (far_a, far_b) or far_a == b:  # A branch, or a cycle.
        return
    mates[a] = mates[b] = _INSIDE
    mates |= {end: other for end, other in ((far_a, far_b), (far_b, far_a)) if end != _TIP}
    if taken := _completed(mates) if far_a == far_b else _close(mates, state.tips, closing):
        yield taken, True


def _close(mates: dict[int, int], tips: int, closing: list[int]) -> _State | None:
    """Forget the qubits whose couplers are all decided. One that has a single coupler is an end of the path."""
    for q in closing:
        far = mates.pop(q, _INSIDE)
        if far == _TIP:
            return _completed(mates)
        if far != _INSIDE:
            mates[far], tips = _TIP, tips + 1
    return _State(tuple(sorted(mates.items())), tips) if tips <= 2 else None


def _completed(mates: dict[int, int]) -> _State | None:
    return _COMPLETE if all(mate == _INSIDE for mate in mates.values()) else None


def in_order(edges: Sequence[Pair]) -> tuple[int, ...]:
    """List the qubits along a path that is given by its couplers."""
    neighbours: defaultdict[int, list[int]] = defaultdict(list)
    for a, b in edges:
        neighbours[a].append(b)
        neighbours[b].append(a)
    path = [min(q for q, others in neighbours.items() if len(others) == 1)]
    for _ in edges:
        path.append(next(q for q in neighbours[path[-1]] if q not in path[-2:]))
    return tuple(path)
