"""Dividing the shots of a piece into batches, and sharing those among the processor's cores."""

import math
import os
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from threading import Event

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qhw.devices.calibration import Calibration
from qhw.noise.steps import Piece
from qhw.noise.variants import Variants
from qhw.simulation.chains import BatchTooLargeError, Chains
from qhw.simulation.layout import lay_out
from qhw.simulation.script import Script
from qhw.simulation.trajectories import play
from qhw.simulation.vectors import Indices, Vectors

_BATCH_AMPLITUDES = 2**19  # They stay in a processor's cache.
_WIDE_AMPLITUDES, _WIDE_HISTORIES = 2**22, 32  # Wide states need more, or few shots could share one.
_BATCH_QUBITS = 2**15  # Of all a batch's chains together. A batch whose bonds grow wide is divided again.
_SHOTS_PER_CHAIN = 4  # Measurements can give every shot a chain of its own.
_PARTS = 4
_MAX_BATCH = 2**14
_MAX_STRIKES = 2**20
_MAX_THREADS = 4  # A good part of the work holds Python's lock.


def histories_per_shot(rate: float, variants: int, shots: int) -> float:
    """The share of shots that come to need a state of their own, if each meets `rate` errors on average."""
    return 1 - math.exp(-rate) * max(0.0, 1 - variants / shots)


def count_batches(piece: Piece, shots: int, rate: float, variants: int, *, chains: bool) -> int:
    """Into how many batches to divide the shots."""
    share, widest = histories_per_shot(rate, variants, shots), max(piece.in_play)
    if chains:
        size = _BATCH_QUBITS / widest * min(1 / share, _SHOTS_PER_CHAIN)
    else:
        size = max(_BATCH_AMPLITUDES >> widest, min(_WIDE_HISTORIES, _WIDE_AMPLITUDES >> widest), 1) / share
    return min(shots, math.ceil(shots / min(size, _MAX_BATCH, _MAX_STRIKES / max(rate, 1))))


def sample_shots(
    piece: Piece,
    calibration: Calibration,
    variants: Variants,
    rng: Generator,
    *,
    chains: bool,
    or_vectors: bool = False,
    of: Indices | None = None,
    pooled: int | None = None,
    stop: Event | None = None,
) -> NDArray[np.bool_]:
    """Independent shots, by [shot, qubit of `piece.measured`]. The number of threads does not change them.

    Args:
        or_vectors: Give up chains as soon as state vectors would do better.
        of: The variant of each shot. By default each variant has one.
        pooled: How many shots the circuit gets in all, if these are a part.
        stop: Once this is set, no further batch starts.

    Raises:
        EntangledError: Chains would be wrong, or slower than state vectors.
    """
    of, layout = np.arange(variants.count) if of is None else of, lay_out(piece) if chains else None
    script, stop = Script(layout.piece if layout else piece, calibration), stop or Event()
    count = count_batches(piece, len(of), script.rates.sum(), variants.count, chains=chains)
    vector_work = sum(2**qubits for qubits in piece.in_play) if or_vectors else None
    bits = np.empty((len(of), len(piece.measured)), dtype=bool)

    def attempt(shots: Indices, stream: Generator) -> None:
        used, own, sizes = np.unique(of[shots], return_inverse=True, return_counts=True)
        state: Vectors | Chains = Vectors(np.ones(len(used), dtype=np.complex64))
        if layout:
            state = Chains(layout.sites, sizes, pooled or len(of), vector_work)
        bits[shots] = play(script, state, variants.part(used), own, stream)

    def run(shots: Indices, stream: Generator) -> None:
        if stop.is_set():
            raise CancelledError
        with suppress(BatchTooLargeError):
            return attempt(shots, stream)
        parts = np.array_split(shots, min(len(shots), _PARTS))
        for part, own in zip(parts, stream.spawn(len(parts)), strict=True):
            run(part, own)

    with ThreadPoolExecutor(_threads()) as pool:
        list(pool.map(run, np.array_split(of.argsort(kind="stable"), count), rng.spawn(count)))
    return bits


def _threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(_MAX_THREADS, int(asked) if asked.isdecimal() and int(asked) else os.cpu_count() or 1)
