"""Dividing a chip's couplers into a few tilings, in each of which they can all run at once."""

from collections.abc import Collection
from itertools import combinations

import rustworkx

from qhw.devices.calibration import Calibration, Pair


def tile_couplers(calibration: Calibration, avoid: Collection[int] = ()) -> list[list[Pair]]:
    """Put every working coupler in one tiling, with at least one unused qubit between any two of a tiling.

    That is a strong edge colouring. Dead couplers count as joining their qubits, since they keep their ZZ.
    """
    pairs = calibration.usable_pairs(avoid)
    touching: list[list[int]] = [[] for _ in calibration.qubits]
    for index, pair in enumerate(pairs):
        for q in pair:
            touching[q].append(index)
    clashes = {
        clash
        for a, b in {coupler.pair for coupler in calibration.couplers}
        for clash in combinations(sorted({*touching[a], *touching[b]}), 2)
    }
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(pairs)
    graph.add_edges_from_no_data(sorted(clashes))
    colours = rustworkx.graph_greedy_color(graph, strategy=rustworkx.ColoringStrategy.Saturation)
    return [[pair for i, pair in enumerate(pairs) if colours[i] == colour] for colour in sorted(set(colours.values()))]
