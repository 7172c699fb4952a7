"""The three ways to simulate a piece, and what each costs in time."""

import math
from collections import Counter
from itertools import chain
from typing import Literal, NamedTuple

from qhw.devices.calibration import Calibration
from qhw.noise.averaging import rule_sizes
from qhw.noise.density import entries
from qhw.noise.model import noise_after
from qhw.noise.steps import Piece
from qhw.simulation.batches import count_batches, histories_per_shot
from qhw.simulation.layout import lay_out

MAX_DENSITY_QUBITS = 12  # 134 MB, of which a step holds three.
MAX_VECTOR_QUBITS = 20
_MIN_CHAIN_QUBITS = 11
_SHOTS_PER_NODE = 16  # About what a rule for shared detunings comes to.

# Seconds on one core, fitted to QFT and hashing circuits of 3 to 100 qubits.
_DENSITY_STEP = 3e-5
_DENSITY_VARIANT_STEP = 6e-7
_DENSITY_ENTRY = 1.5e-9
_BATCH_OP = 6e-5
_BATCH_MOVE = 2e-4
_HISTORY_OP = 2e-8
_VECTOR_AMPLITUDE = 2e-9
_CHAIN_MOVE = 1e-7  # For each qubit in play, since the bonds widen with their number.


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


def error_rate(piece: Piece, calibration: Calibration) -> float:
    """About how many errors strike a shot."""
    rate = 0.0
    for op, count in Counter(chain.from_iterable(chain([op], *runs) for op, runs in piece.steps)).items():
        if noise := noise_after(op, calibration):
            rate += count * (noise.depolarizing + sum(1 - e + (math.sqrt(e) - c) / 2 for e, c in noise.decays))
    return rate


def least_shot_seconds(piece: Piece) -> float:
    """What going shot by shot takes however few the shots are."""
    return _count_ops(piece) * _BATCH_OP


def _count_ops(piece: Piece) -> int:
    return sum(1 + sum(map(len, step.runs)) for step in piece.steps)


def shot_method(piece: Piece, shots: int, rows: int, rate: float) -> Method:
    """The quicker way to simulate shot by shot, if `rate` errors strike each."""
    widest, ops = max(piece.in_play), _count_ops(piece)
    variants = rows * (max(rule_sizes(piece)[0], shots // _SHOTS_PER_NODE) if piece.drifting else 1)
    histories = shots * histories_per_shot(rate, variants, shots)
    methods = []
    if widest >= _MIN_CHAIN_QUBITS:
        moves, batches = lay_out(piece).moves, count_batches(piece, shots, rate, variants, chains=True)
        seconds = batches * (ops * _BATCH_OP + moves * _BATCH_MOVE)
        methods.append(Method(seconds + histories * (ops * _HISTORY_OP + moves * widest * _CHAIN_MOVE), "chains"))
    if widest <= MAX_VECTOR_QUBITS:
        seconds = count_batches(piece, shots, rate, variants, chains=False) * ops * _BATCH_OP
        amplitudes = sum(2**count for count in piece.in_play)
        methods.append(Method(seconds + histories * (ops * _HISTORY_OP + amplitudes * _VECTOR_AMPLITUDE), "vectors"))
    return min(methods)


def usual_nodes(piece: Piece) -> int:
    """How many detunings a density matrix is worked out for. Most averages end at their second rule."""
    return sum(rule_sizes(piece)[:2])


def choose_method(piece: Piece, calibration: Calibration, shots: int, rows: int) -> Method:
    """The quickest way to take `shots` in all from `rows` randomizations."""
    density = Method(density_seconds(piece, rows * usual_nodes(piece)), "density")
    return min(density, shot_method(piece, shots, rows, error_rate(piece, calibration)))
