"""Dividing the shots of a piece into batches, and sharing those among the processor's cores."""

import os
from concurrent.futures import CancelledError, ThreadPoolExecutor
from threading import Event

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qhw.devices.calibration import Calibration
from qhw.simulation.chains import Chains, line_up
from qhw.simulation.steps import Piece
from qhw.simulation.trajectories import Stages, play
from qhw.simulation.variants import Variants
from qhw.simulation.vectors import Vectors

_BATCH_AMPLITUDES = 2**19
_BATCH_CHAINS = 256  # Every bond is as wide as its batch needs, so a small batch wastes less.
_MAX_BATCH = 2**14
_MAX_THREADS = 4  # About a quarter of the work holds Python's lock.


def batch_size(piece: Piece, *, chains: bool) -> int:
    """How many shots to simulate at once."""
    return _BATCH_CHAINS if chains else max(1, min(_MAX_BATCH, _BATCH_AMPLITUDES >> max(piece.in_play)))


def sample_shots(
    piece: Piece,
    calibration: Calibration,
    variants: Variants,
    rng: Generator,
    *,
    chains: bool,
    stop: Event | None = None,
) -> NDArray[np.bool_]:
    """One shot of each variant, by [shot, qubit of `piece.measured`]. The number of threads does not change them.

    Args:
        stop: Once this is set, no further batch starts.
    """
    size, stages, stop = batch_size(piece, chains=chains), Stages(calibration, piece.fixed), stop or Event()
    starts = range(0, variants.count, size)

    def run(start: int, stream: Generator) -> NDArray[np.bool_]:
        if stop.is_set():
            raise CancelledError
        batch = variants.part(slice(start, start + size))
        state = Chains(line_up(piece), batch.count) if chains else Vectors(np.ones(batch.count, dtype=np.complex64))
        return play(piece, stages, state, batch, stream)

    with ThreadPoolExecutor(_threads()) as pool:
        return np.concatenate(list(pool.map(run, starts, rng.spawn(len(starts)))))


def _threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(_MAX_THREADS, int(asked) if asked.isdecimal() and int(asked) else os.cpu_count() or 1)
