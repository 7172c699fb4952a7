"""Averaging over the qubits' Gaussian detunings, by lattice rules of growing size."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from itertools import chain
from statistics import NormalDist

import numpy as np

from qhw.devices.calibration import Calibration
from qhw.devices.rates import DETUNING
from qhw.noise.density import Weights, probabilities
from qhw.noise.model import Reals
from qhw.noise.steps import MIXING, Piece
from qhw.noise.variants import Variants

_SIZES = (17, 37, 79, 163, 331, 673, 1361, 2729, 5471)  # Primes, so that every generator gives a full lattice.
_CANDIDATES = 24
_PROBES = 96
# A rule is exact up to cubic terms. On waves of a radian or more it errs by about this many times their spread over
# its nodes, divided by the number of nodes.
_ERROR_ON_WAVES = 2
_DISTANCE_TOLERANCE = 2e-3

STANDARD_ERRORS = 0.2  # The most by which an average over detunings may be in doubt, on any outcome.


def rule_sizes(piece: Piece) -> list[int]:
    """The numbers of nodes that an average may try. Matching every variance takes two for each qubit."""
    return [size for size in _SIZES if size > 3 * len(piece.drifting)] if piece.drifting else [1]


@lru_cache(maxsize=128)
def _nodes(dimensions: int, size: int) -> Reals:
    """Equally weighted points, by [dimension, node], with a standard Gaussian's moments up to the third.

    Of some lattices, this is the one that best averages waves, which is what a phase error makes.
    """
    line = np.array([NormalDist().inv_cdf((k + 0.5) / size) for k in range(size)])
    # Quantiles have too light a tail: stretch it until the fourth moment is right.
    stretched = line * (1 + np.linspace(0, 0.3, 301)[:, None] * line**2)
    line = stretched[np.abs((stretched**4).mean(1) / (stretched**2).mean(1) ** 2 - 3).argmin()]
    rng = np.random.default_rng(0)
    waves = rng.normal(size=(_PROBES, dimensions)) * 1.5 / np.sqrt(dimensions)
    half = np.arange(1, size // 2 + 1)

    def lattice() -> Reals:
        points = line[(np.outer(rng.choice(half, dimensions, replace=False), np.arange(size)) + size // 2) % size]
        variances, axes = np.linalg.eigh(points @ points.T / size)
        return (axes / np.sqrt(variances.clip(1e-12))) @ axes.T @ points

    def error(points: Reals) -> float:
        return float(np.square(np.cos(waves @ points).mean(1) - np.exp(-np.square(waves).sum(1) / 2)).sum())

    return min((lattice() for _ in range(_CANDIDATES)), key=error)


def averages(
    piece: Piece,
    calibration: Calibration,
    *,
    table: Reals | None = None,
    accept: Weights | None = None,
) -> Iterator[tuple[Reals, Reals]]:
    """Ever better averages of `probabilities` by [randomization, outcome], each with an estimate of its error."""
    rows, previous = 1 if table is None else table.shape[1], None
    bending = min(1.0, np.square(_phase_spreads(piece)).sum())  # How far beyond quadratic the values can be.
    for size in rule_sizes(piece):
        nodes = _nodes(len(piece.drifting), size) if piece.drifting else np.empty((0, 1))
        variants = Variants(np.arange(rows).repeat(size), np.tile(DETUNING * nodes, rows), piece.drifting, table)
        values = probabilities(piece, calibration, variants, accept).reshape(rows, size, -1)
        mean, error = values.mean(axis=1), bending * _ERROR_ON_WAVES / size * values.std(axis=1)
        yield mean, error if previous is None else np.maximum(error, abs(mean - previous) / 2)
        previous = mean


def distribution(pieces: Sequence[Piece], calibration: Calibration, measured: Sequence[int]) -> Reals:
    """The chance of every outcome before readout error. Bit i of its index is the qubit `measured[i]`."""
    parts = []
    for piece in pieces:
        for mean, error in averages(piece, calibration):
            own = mean[0].reshape([2] * len(piece.measured))
            if error.sum() / 2 <= _DISTANCE_TOLERANCE:
                break
        parts.append(own)
    joint, order = reduce(np.multiply.outer, parts, np.ones(())), [q for piece in pieces for q in piece.measured]
    return joint.transpose([order.index(q) for q in reversed(measured)]).ravel()


def shared_detunings(piece: Piece, shots: int, most: int) -> Reals | None:
    """The smallest rule from whose nodes `shots` may draw in place of the Gaussian, by [qubit, node] and in Hz.

    No outcome's chance can vary faster with the detunings than the fringe of a GHZ state with the same echoes. The
    rule has to average such fringes to a small share of the shots' standard error.

    Args:
        most: Give None if it would take more nodes than this.
    """
    if not piece.drifting:
        return np.empty((0, 1))
    spreads = _phase_spreads(piece, echoes=True)
    waves = np.random.default_rng(1).choice([-1, 1], (_PROBES, len(spreads))) * spreads
    exact = (1 + np.exp(-np.square(spreads).sum() / 2)) / 2
    allowed = STANDARD_ERRORS * np.sqrt((exact * (1 - exact) + 1 / shots) / shots)
    for size in (size for size in rule_sizes(piece) if size <= most):
        nodes = _nodes(len(spreads), size)
        if np.sqrt(np.square((1 + np.cos(waves @ nodes).mean(axis=1)) / 2 - exact).mean()) <= allowed:
            return DETUNING * nodes
    return None


def _phase_spreads(piece: Piece, *, echoes: bool = False) -> Reals:
    """For each qubit that drifts, the standard deviation of the most phase that it can gather.

    Args:
        echoes: Let an X cancel what was gathered since the last gate that is neither diagonal nor an X.
    """
    settled, open_ = defaultdict[int, float](float), defaultdict[int, float](float)
    for op, runs in piece.steps:
        for name, qubits, value in chain(*runs, [op]):
            if name == "drift":
                open_[qubits[0]] += value
            elif name == "x" and echoes:
                open_[qubits[0]] *= -1
            elif name in MIXING:
                for q in qubits:
                    settled[q] += abs(open_.pop(q, 0.0))
    return 2 * np.pi * DETUNING * np.array([settled[q] + abs(open_[q]) for q in piece.drifting])
