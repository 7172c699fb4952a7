"""What a noiseless automaton accepts."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qhw.errors import InputError, check_range

MAX_MODULUS = 4_000_000


def check_modulus(p: int, name: str = "p") -> None:
    """Refuse a modulus below 2 or too large to check every residue of."""
    check_range(name, p, 2, MAX_MODULUS)


def to_factors(coefficients: Sequence[int]) -> list[int]:
    """Return the multipliers in the product form of acceptance: 2 k0 + k1 + k2 + ..., then k1, k2, ..."""
    return [coefficients[0] + sum(coefficients), *coefficients[1:]]


def acceptance(p: int, coefficients: Sequence[int], length: int) -> float:
    """The chance that the shallow automaton accepts a word of `length` symbols.

    It is the product of cos^2(pi L f / p) over f = 2 k0 + k1 + k2 + ... and f = k1, k2, ...

    >>> round(acceptance(7, [1, 2], 1), 4)
    0.0192
    """
    return math.prod(math.cos(math.pi * (length * f % p) / p) ** 2 for f in to_factors(coefficients))


def uniform_acceptance(p: int, coefficients: Sequence[int], length: int) -> float:
    """The chance that the standard automaton accepts: the square of the mean of cos(2 pi L k / p)."""
    return (math.fsum(math.cos(2 * math.pi * (length * k % p) / p) for k in coefficients) / len(coefficients)) ** 2


def non_members(p: int) -> NDArray[np.int64]:
    """One length for each non-member, up to the symmetry between L and p - L."""
    return np.arange(1, p // 2 + 1, dtype=np.int64)


def _non_member_acceptances(p: int, coefficients: Sequence[int], uniform: bool) -> NDArray[np.float64]:
    if uniform:
        spectrum = np.fft.rfft(np.bincount([k % p for k in coefficients], minlength=p)).real
        return (spectrum[1:] / len(coefficients)) ** 2
    table, lengths = np.cos(np.pi * np.arange(p) / p) ** 2, non_members(p)
    product = np.ones(len(lengths))
    for factor in to_factors(coefficients):
        product *= table[lengths * (factor % p) % p]
    return product


def automaton_error(p: int, coefficients: Sequence[int], *, uniform: bool = False) -> float:
    """The highest acceptance of a non-member, by the shallow automaton or the standard (`uniform`) one."""
    return min(1.0, float(_non_member_acceptances(p, coefficients, uniform).max()))


def worst_length(p: int, coefficients: Sequence[int], *, uniform: bool = False) -> int:
    """The length of a non-member that is accepted with the automaton's error."""
    return int(_non_member_acceptances(p, coefficients, uniform).argmax()) + 1


def paper_size(p: int, epsilon: float) -> int:
    """The number of coefficients that the existence proof asks for, t = ceil((2 / epsilon) ln 2p)."""
    check_epsilon(epsilon)
    return math.ceil(2 / epsilon * math.log(2 * p))


def check_epsilon(epsilon: float) -> None:
    """Refuse an error bound that is not strictly between 0 and 1."""
    if not 1e-100 < epsilon < 1:
        raise InputError(f"epsilon must be above 0 and below 1, not {epsilon}.")
