"""Choosing a cactus of working qubits, and the walk that covers it."""

import random
from collections.abc import Collection

from qhw.devices.calibration import Calibration
from qhw.devices.rates import Rates
from qhw.errors import InputError, NoRoomError, check_choice, check_range
from qhw.graphs.cover import find_cover, label_cover
from qhw.graphs.graph import Graph
from qhw.graphs.spanning import greedy_walk, solve_by_spanning
from qhw.graphs.walk import CNOTS, PRICES, Cover
from qhw.placement.caterpillars import GATE_PRICE, Usage, coupler_prices, pass_usage, price_covers, search_caterpillars

PLACE_BY = ("fidelity", "gates")
_BLIND = 0.5  # A readout error at which the outcome says nothing of the qubit.


def extract_cactus(
    calibration: Calibration,
    *,
    qubits: int | None = None,
    avoid: Collection[int] = (),
    place_by: str = "fidelity",
) -> Cover[int]:
    """Choose a connected cactus of working qubits. Its `vertices`, `edges` and `walk` are physical.

    Args:
        qubits: How many qubits it has. By default it spans the largest working piece of the device.
        avoid: Qubits to leave out.
        place_by: "fidelity" for the least expected loss in a pass, or "gates" for the fewest gates first.
    """
    check_choice("placement rule", place_by, PLACE_BY)
    rates, by_gates = Rates(calibration), place_by == "gates"
    if qubits is None:
        device = working_graph(calibration, 2, avoid, keep_blind=True)
        piece = _priced(device.induced(device.pieces()[0]), rates, 2, by_gates)
        return _span(piece, effort=40_000)
    check_range("qubits", qubits, 1, 10**6)
    usage = pass_usage(min(qubits, calibration.num_qubits + 1), side=2, hop=3, ends=1, passes=10)
    return candidate_covers(rates, usage, avoid=avoid, by_gates=by_gates, finalists=1)[0]


def working_graph(
    calibration: Calibration, count: int, avoid: Collection[int], *, keep_blind: bool = False
) -> Graph[int]:
    """Return the working pieces of a device that hold `count` qubits, or say why there is none.

    Qubits whose readout says nothing are left out unless they are needed or `keep_blind` is set.
    """
    for qubit in avoid:
        if not 0 <= qubit < calibration.num_qubits:
            raise InputError(f"Cannot avoid qubit {qubit}: {calibration.name} has 0 to {calibration.num_qubits - 1}.")
    working = [q for q, qubit in enumerate(calibration.qubits) if qubit.works and q not in avoid]
    sighted = [q for q in working if keep_blind or calibration.qubits[q].readout_error < _BLIND]
    largest = 0
    for chosen in filter(None, (sighted, working)):
        graph = Graph.from_edges(calibration.usable_pairs(avoid), vertices=working).induced(chosen)
        pieces = graph.pieces()
        largest = len(pieces[0])
        if largest >= count:
            return graph.induced(q for piece in pieces if len(piece) >= count for q in piece)
    if calibration.couplers and not calibration.links:
        why = f"all {len(calibration.dead_pairs())} of its couplers are dead. Choose another backend."
    else:
        why = f"its largest working piece has {largest}{' outside --avoid' if avoid else ''}. "
        why += "Use fewer qubits or another backend."
    raise NoRoomError(f"{calibration.name} has no room for that many connected qubits: {why}")


def candidate_covers(
    rates: Rates, usage: Usage, *, avoid: Collection[int], by_gates: bool, finalists: int
) -> list[Cover[int]]:
    """Return the `finalists` covers that a quick score ranks first, the best one first.

    They are caterpillars, unless none exists or, in a wide circuit, revisits avoid worse couplers.
    """
    count = len(usage.side)
    graph = working_graph(rates.calibration, count, avoid)
    width = max(80, min(400, 6000 // count))
    covers = search_caterpillars(graph, rates, usage, by_gates=by_gates, width=width)[:finalists]
    if not covers and usage.overlapping:
        # The search can corner itself by chasing good couplers; one that only counts gates packs tighter.
        covers = search_caterpillars(graph, rates, usage, by_gates=True, width=3 * width)[:finalists]
    if not covers or (count > 24 and not usage.overlapping):
        covers += _grown_covers(_priced(graph, rates, usage.waiting, by_gates), count)
        price = dict(zip(covers, price_covers(covers, rates, usage, by_gates=by_gates), strict=True))
        covers.sort(key=price.__getitem__)
    return covers[:finalists]


def _priced(graph: Graph[int], rates: Rates, waiting: float, by_gates: bool) -> Graph[int]:
    prices = coupler_prices(rates, waiting)
    weights = {edge: max(prices[edge], 1e-9) + GATE_PRICE * by_gates for edge in graph.edges}
    return Graph.from_edges(graph.edges, vertices=graph.vertices, weights=weights)


def _grown_covers(graph: Graph[int], count: int) -> list[Cover[int]]:
    """Grow sets of qubits along greedy walks over the better couplers, and cover the most promising."""
    rng = random.Random(0)
    weights = sorted(w for others in graph.adjacency for w in others.values())
    grown = []
    for share in (0.8, 0.9, 0.96, 1.0):
        limit = weights[round(share * (len(weights) - 1))]
        good = Graph(graph.vertices, [{u: w for u, w in others.items() if w <= limit} for others in graph.adjacency])
        starts = [q for piece in good.pieces() if len(piece) >= count for q in piece]
        for start in rng.sample(starts, min(12, len(starts))):
            covered = greedy_walk(good.adjacency, graph.vertices.index(start), count, rng)[1]
            grown.append(graph.induced(graph.vertices[v] for v in covered))

    def price(piece: Graph[int]) -> float:
        index = {q: i for i, q in enumerate(piece.vertices)}
        steps = _span(piece, effort=0).steps()
        return sum(CNOTS[kind] * piece.adjacency[index[a]][index[b]] for kind, a, b in steps)

    cover = _span(min(grown, key=price), effort=40 * count)
    return [cover, cover.reversed()]


def _span(graph: Graph[int], *, effort: int) -> Cover[int]:
    if len(graph.vertices) <= 10:
        return find_cover(graph, objective="weight")
    return label_cover(graph, solve_by_spanning(graph.adjacency, PRICES["weight"], effort=effort), optimal=False)
