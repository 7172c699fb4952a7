"""Choosing an automaton's coefficients."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from qhw.display import brief
from qhw.errors import InputError, check_range
from qhw.theory import shallow_search, uniform_search
from qhw.theory.acceptance import automaton_error, check_epsilon, check_modulus

DEFAULT_EPSILON = 0.2
MAX_QUBITS = 200
MAX_UNIFORM_QUBITS = 12


@brief()
@dataclass(frozen=True)
class Coefficients:
    """The coefficients of an automaton for one modulus.

    Attributes:
        values: k0, k1, ...: one for each qubit, or 2^(qubits - 1) for the standard automaton.
        error: The highest acceptance of a non-member, computed over all of them.
        optimal: Whether no other coefficients on as many qubits have a lower error, by exhaustive search.
    """

    p: int
    qubits: int
    values: tuple[int, ...]
    error: float
    optimal: bool


def find_coefficients(
    p: int, *, qubits: int | None = None, epsilon: float | None = None, uniform: bool = False, seed: int = 0
) -> Coefficients:
    """Search coefficients for `qubits` qubits, or for the fewest qubits found to reach an error of `epsilon`.

    The search is exhaustive where that is quick, and a seeded heuristic beyond.

    Args:
        uniform: Search for the standard automaton instead of the shallow one.

    >>> found = find_coefficients(11)
    >>> found.qubits, round(found.error, 6), found.optimal
    (3, 0.112435, True)
    """
    check_modulus(p)
    search: Callable[[int, int, int], Coefficients] = _search_uniform if uniform else _search_shallow
    most = MAX_UNIFORM_QUBITS if uniform else MAX_QUBITS
    if qubits is not None:
        if epsilon is not None:
            raise InputError("Give qubits or epsilon, not both.")
        check_range("qubits for the uniform method" if uniform else "qubits", qubits, 1, most)
        return search(p, qubits, seed)

    epsilon = DEFAULT_EPSILON if epsilon is None else epsilon
    check_epsilon(epsilon)
    # Acceptance averages at least 2^-n over all p lengths, and the member accounts for only 1/p of that.
    low = max(1, math.ceil(-math.log2(epsilon + (1 - epsilon) / p) - 1e-9))
    high, stride = min(low, most), 1

    def reaches(width: int) -> bool:
        if not uniform and p > 200 and width > 3 and _glance(p, width, seed) > 2 * epsilon:
            return False
        return search(p, width, seed).error <= epsilon * (1 + 1e-12)

    while not reaches(high):
        if high == most:
            raise InputError(f"No coefficients on up to {most} qubits were found to reach epsilon = {epsilon}.")
        # The next few widths are each tried, since there the error need not fall steadily.
        low, high, stride = high + 1, min(most, high + max(1, stride // 8)), stride * 2
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if reaches(middle) else (middle + 1, high)
    return search(p, high, seed)


def given_coefficients(p: int, values: Sequence[int], *, uniform: bool = False) -> Coefficients:
    """Check coefficients that the user chose, and compute their error."""
    check_modulus(p)
    check_range("The number of coefficients", len(values), 1, 2 ** (MAX_UNIFORM_QUBITS - 1) if uniform else MAX_QUBITS)
    for value in values:
        check_range("A coefficient", value, -(10**18), 10**18)
    values = tuple(map(int, values))
    if not uniform:
        return Coefficients(p, len(values), values, automaton_error(p, values), optimal=False)
    if len(values).bit_count() != 1:
        raise InputError(f"The uniform method needs 1, 2, 4, 8, ... coefficients, not {len(values)}.")
    return Coefficients(p, len(values).bit_length(), values, automaton_error(p, values, uniform=True), optimal=False)


def _glance(p: int, qubits: int, seed: int) -> float:
    """The error after a short search, which shows whether a full one is worth its time."""
    factors = shallow_search.search_heuristically(p, qubits, seed, effort=0.1)
    return automaton_error(p, shallow_search.from_factors(p, factors))


@lru_cache(maxsize=256)
def _search_shallow(p: int, qubits: int, seed: int) -> Coefficients:
    guess = shallow_search.search_heuristically(p, qubits, seed)
    best = shallow_search.search_exhaustively(p, qubits, guess)
    values = tuple(shallow_search.from_factors(p, best or guess))
    return Coefficients(p, qubits, values, automaton_error(p, values), optimal=best is not None)


@lru_cache(maxsize=256)
def _search_uniform(p: int, qubits: int, seed: int) -> Coefficients:
    best = uniform_search.search_exhaustively(p, 2 ** (qubits - 1))
    values = tuple(best or uniform_search.search_heuristically(p, 2 ** (qubits - 1), seed))
    return Coefficients(p, qubits, values, automaton_error(p, values, uniform=True), optimal=best is not None)
