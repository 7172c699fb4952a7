"""The three ways to simulate a piece, and what each costs in time."""

import math
from itertools import groupby
from typing import Literal, NamedTuple

from qhw.simulation.averaging import rule_sizes
from qhw.simulation.batches import batch_size
from qhw.simulation.chains import line_up
from qhw.simulation.density import entries
from qhw.simulation.steps import Piece

MAX_DENSITY_QUBITS = 12  # 134 MB, of which a step holds three.
_MAX_VECTOR_QUBITS = 20
_MIN_CHAIN_QUBITS = 11

# Seconds on one core, fitted to QFT and hashing circuits of 3 to 100 qubits.
_DENSITY_STEP = 3e-5
_DENSITY_VARIANT_STEP = 6e-7
_DENSITY_ENTRY = 1.5e-9
_BATCH_OP = 2e-5
_SHOT_OP = 6e-9
_VECTOR_AMPLITUDE = 2.5e-9
_CHAIN_MOVE = 6e-7  # For each qubit in play, since the bonds widen with their number.


class Method(NamedTuple):
    """A way to simulate, and the seconds that it should take."""

    seconds: float
    name: Literal["density", "vectors", "chains"]


def density_seconds(piece: Piece, variants: int) -> float:
    """What the exact distributions of that many variants take, or infinity if they would not fit in memory."""
    sizes = entries(piece, every_outcome=True)
    if max(max(sizes), variants * 2 ** len(piece.measured)) > 4**MAX_DENSITY_QUBITS:
        return math.inf
    return len(sizes) * (_DENSITY_STEP + variants * _DENSITY_VARIANT_STEP) + variants * sum(sizes) * _DENSITY_ENTRY


def shot_method(piece: Piece, shots: int) -> Method:
    """The quicker way to simulate shot by shot."""
    widest, ops = max(piece.in_play), sum(1 + sum(map(len, step.runs)) for step in piece.steps)

    def overhead(*, chains: bool) -> float:
        return ops * (math.ceil(shots / batch_size(piece, chains=chains)) * _BATCH_OP + shots * _SHOT_OP)

    methods = []
    if widest >= _MIN_CHAIN_QUBITS:
        methods.append(Method(overhead(chains=True) + shots * _moves(piece) * widest * _CHAIN_MOVE, "chains"))
    if widest <= _MAX_VECTOR_QUBITS:
        amplitudes = shots * sum(2**count for count in piece.in_play)
        methods.append(Method(overhead(chains=False) + amplitudes * _VECTOR_AMPLITUDE, "vectors"))
    return min(methods)


def _moves(piece: Piece) -> int:
    """About how often a chain is factored: for each new pair, once and for each qubit that lies between the two."""
    place = {q: i for i, q in enumerate(line_up(piece))}
    pairs = groupby(sorted(place[q] for q in step.op[1]) for step in piece.steps)
    return sum(pair[-1] - pair[0] for pair, _ in pairs)


def choose_method(piece: Piece, shots: int, rows: int) -> Method:
    """The quickest way to take `shots` in all from `rows` randomizations. Most averages end at their second rule."""
    nodes = sum(rule_sizes(piece)[:2])
    return min(Method(density_seconds(piece, rows * nodes), "density"), shot_method(piece, shots))
