"""Searching the factors of the shallow automaton, whose acceptance is a product of cos^2(pi L f / p).

A factor matters only up to sign modulo p, so it lies in 0..p/2. The first factor is 2 k0 plus the sum of
the others: for odd p it can be anything, and for even p the factors must add up to an even number.
"""

import math
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from qhw.theory.acceptance import non_members

_MAX_PRODUCTS = 1.6e10  # Multiplications that the exhaustive search may take.
_MAX_TABLE = 5e6
_POWER = 12


def search_exhaustively(p: int, count: int, known: list[int]) -> list[int] | None:
    """Return the best factors, or None if the search would be slow. `known` are good ones to prune with.

    The factors are split into two halves. Summing acceptance^12 over the non-members is then one matrix
    product for all pairs of halves, and the mean of those powers is a lower bound that rules out nearly all.
    """
    if all(any(2 * (length * f % p) == p for f in known) for length in range(1, p // 2 + 1)):
        return known  # Every non-member meets a cosine that is exactly zero.
    values = range(p % 2, p // 2 + 1)
    # Multiplying every factor by a unit only permutes the lengths, so one factor can be a divisor of p.
    divisors = [d for d in range(1, p // 2 + 1) if p % d == 0]
    sizes = (count - 1) // 2, count // 2
    heights = [math.comb(len(values) + size - 1, size) for size in sizes]
    heights[0] *= len(divisors)
    if math.prod(heights) * max(50, p // 2) > _MAX_PRODUCTS or max(heights) * max(count, p // 2) > _MAX_TABLE:
        return None

    left = np.array([(d, *rest) for d in divisors for rest in combinations_with_replacement(values, sizes[0])])
    right = np.array(list(combinations_with_replacement(values, sizes[1])), dtype=np.int64)
    left_rows, right_rows = _accept(p, left), _accept(p, right)
    best, best_error = known, float(_accept(p, np.array([known])).max())
    if best_error < 1e-20:  # Its powers would underflow, and the bound with them.
        return None
    scale = math.sqrt(best_error)
    left_powers, right_powers = (np.where(r > 1e-10 * scale, r / scale, 0) ** _POWER for r in (left_rows, right_rows))
    block = max(1, 200_000 // len(right))
    for start in range(0, len(left), block):
        sums = left_powers[start : start + block] @ right_powers.T
        i, j = np.nonzero(sums <= (p // 2) * (best_error / scale**2) ** _POWER * (1 + 1e-9))
        i += start
        if p % 2 == 0:
            even = (left[i].sum(axis=1) + right[j].sum(axis=1)) % 2 == 0
            i, j = i[even], j[even]
        for part in range(0, len(i), block):
            a, b = i[part : part + block], j[part : part + block]
            errors = (left_rows[a] * right_rows[b]).max(axis=1)
            if errors.min() < best_error * (1 - 1e-12):
                at = errors.argmin()
                best, best_error = [*map(int, left[a[at]]), *map(int, right[b[at]])], float(errors[at])
    return best


def _accept(p: int, factors: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each row of factors, the acceptance of every non-member."""
    table, lengths = np.cos(np.pi * np.arange(p) / p) ** 2, non_members(p)
    rows = np.ones((len(factors), len(lengths)))
    for column in factors.T:
        rows *= table[np.outer(column, lengths) % p]
    return rows


def search_heuristically(p: int, count: int, seed: int, *, effort: float = 1.0) -> list[int]:
    """Improve one factor at a time, from a geometric start and then random ones, within a fixed budget."""
    rng = np.random.default_rng(seed)
    lengths = non_members(p)
    # Logarithms keep wide registers from underflowing, and the floor keeps exact zeros subtractable.
    table = np.log(np.maximum(np.cos(np.pi * np.arange(p) / p) ** 2, 1e-40))
    moves = math.ceil(effort * min(1000, 8 * p, max(12, 2e7 / len(lengths))))
    best: list[int] = []
    best_error = math.inf
    while moves > 0:
        start = rng.integers(1, p // 2 + 1, count).tolist() if best else [pow(2, j, p) for j in range(count)]
        factors = [min(f, p - f) for f in start]
        if p % 2 == 0 and sum(factors) % 2:
            factors[-1] += -1 if factors[-1] else 1
        total = np.zeros(len(lengths))
        for factor in factors:
            total += table[lengths * factor % p]
        unchanged = slot = 0
        while unchanged < count and moves > 0:
            rest = total - table[lengths * factors[slot] % p]
            factor, trial = _best_factor(p, table, rest, factors[slot] % 2, rng)
            unchanged += 1
            if trial.max() < total.max() - 1e-9:
                factors[slot], total, unchanged = factor, trial, 0
            slot, moves = (slot + 1) % count, moves - 1
        if total.max() < best_error:
            best, best_error = factors, float(total.max())
    return best


def _best_factor(
    p: int, table: NDArray[np.float64], rest: NDArray[np.float64], parity: int, rng: np.random.Generator
) -> tuple[int, NDArray[np.float64]]:
    """Screen candidates on the worst lengths alone, on more of them each round, and try the winner in full."""
    options = np.arange(1, p // 2 + 1) if p % 2 else np.arange(parity, p // 2 + 1, 2)
    if len(options) > 4096:
        options = options[rng.integers(len(options), size=4096)]
    worst = np.argpartition(-rest, min(2048, len(rest) - 1))[:2048]
    worst = worst[np.argsort(-rest[worst], kind="stable")]
    for considered, kept in ((8, 256), (128, 16), (2048, 1)):
        if len(options) > kept:
            top = worst[:considered]
            errors = (rest[top] + table[np.outer(options, top + 1) % p]).max(axis=1)
            options = options[np.argsort(errors, kind="stable")[:kept]]
    return int(options[0]), rest + table[non_members(p) * options[0] % p]


def from_factors(p: int, factors: list[int]) -> list[int]:
    """Return coefficients k0, k1, ... that have these factors."""
    first, *rest = sorted(factors)
    twice = (first - sum(rest)) % p
    return [(twice + p * (twice % 2)) // 2, *rest]
