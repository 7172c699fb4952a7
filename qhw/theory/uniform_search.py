"""Searching the coefficients of the standard automaton, whose amplitude is a mean of cos(2 pi L k / p)."""

import math
from itertools import combinations_with_replacement

import numpy as np

from qhw.theory.acceptance import non_members

_MAX_TABLE = 4e6


def search_exhaustively(p: int, size: int) -> list[int] | None:
    """Return the best `size` coefficients from 0..p/2, or None if trying them all would be slow."""
    if math.comb(p // 2 + size, size) * max(size, p // 2) > _MAX_TABLE:
        return None
    table, lengths = np.cos(2 * np.pi * np.arange(p) / p), non_members(p)
    options = np.array(list(combinations_with_replacement(range(p // 2 + 1), size)))
    sums = sum(table[np.outer(column, lengths) % p] for column in options.T)
    return options[np.abs(sums).max(axis=1).round(12).argmin()].tolist()


def search_heuristically(p: int, size: int, seed: int) -> list[int]:
    """Replace one coefficient at a time, from random starts, within a fixed budget.

    A move takes the coefficient that most opposes a high power of the other coefficients' sum. One
    Fourier transform scores every candidate for that, and the best few are tried in full.
    """
    rng = np.random.default_rng(seed)
    table, lengths = np.cos(2 * np.pi * np.arange(p) / p), non_members(p)
    moves = int(np.clip(4e6 / p, 4, 2000))
    best: list[int] = []
    best_peak = math.inf
    while moves > 0:
        chosen = rng.integers(0, p // 2 + 1, size).tolist()
        total = np.fft.rfft(np.bincount(chosen, minlength=p)).real[1:]
        unchanged = slot = 0
        while unchanged < size and moves > 0:
            if (peak := np.abs(total).max()) < best_peak:
                best, best_peak = sorted(chosen), peak
            rest = total - table[lengths * chosen[slot] % p]
            pull = np.fft.irfft(np.concatenate(([0], rest**7)), p)[: p // 2 + 1]
            options = np.argsort(pull, kind="stable")[: max(1, min(16, 400_000 // p))]
            trials = rest + table[np.outer(options, lengths) % p]
            norms = (np.square(trials) ** 6).sum(axis=1)
            unchanged += 1
            if norms.min() < (np.square(total) ** 6).sum() * (1 - 1e-9):
                chosen[slot], total, unchanged = int(options[norms.argmin()]), trials[norms.argmin()], 0
            slot, moves = (slot + 1) % size, moves - 1
    return best
