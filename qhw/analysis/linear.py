"""Scores that are linear in the counts, and what undoing the readout errors makes of each observed string."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qhw.analysis.counts import as_bits

Array = NDArray[np.float64]
Bits = NDArray[np.uint8]

_TABLE_BITS = 20  # Up to this width, a table of all strings is quicker than a pass for each listed one.
_FEW_STRINGS = 8


@dataclass(frozen=True)
class Weights:
    """A score that gives each listed string its weight, and every other string `rest`."""

    listed: Mapping[str, float]
    rest: float = 0.0

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest weight."""
        values = [*self.listed.values(), self.rest]
        return min(values), max(values)

    def best(self, width: int) -> str:
        """A string that scores highest."""
        return max(self.listed, key=self.listed.__getitem__, default="0" * width)

    def raw(self, strings: Collection[str]) -> Array:
        """The score of each string as it was read."""
        return np.array([self.listed.get(string, self.rest) for string in strings], dtype=float)

    def inverted(self, bits: Bits, inverse: Array) -> tuple[Array, Array]:
        """Each row's score with the readout undone, and the same with each one of its bits flipped.

        The first is the sum over x of weight(x) prod_i inverse[i, x_i, bits_i].
        """
        width = bits.shape[1]
        if width <= _TABLE_BITS and len(self.listed) > _FEW_STRINGS:
            table, places = self._table(inverse), 1 << np.arange(width)
            index = bits @ places
            return table[index], table[index[:, None] ^ places]
        values, flipped = np.full(len(bits), float(self.rest)), np.full(bits.shape, float(self.rest))
        for weight, factors in self._terms(inverse):
            product, others = _products(factors, bits)
            values += weight * product
            flipped += weight * others
        return values, flipped

    def _terms(self, inverse: Array) -> Iterator[tuple[float, Array]]:
        for string, weight in self.listed.items():
            yield weight - self.rest, inverse[np.arange(len(inverse)), as_bits([string])[0]]

    def _table(self, inverse: Array) -> Array:
        table = np.full(2 ** len(inverse), float(self.rest))
        table[[int(string, 2) for string in self.listed]] = list(self.listed.values())
        for bit, matrix in enumerate(inverse):
            table = np.einsum("axb,xy->ayb", table.reshape(-1, 2, 2**bit), matrix).ravel()
        return table


@dataclass(frozen=True)
class Parity:
    """A score of 1 where an odd number of these classical bits are 1. With one bit, it is that bit."""

    bits: Sequence[int]
    span = (0.0, 1.0)

    def best(self, width: int) -> str:
        """A string that scores 1."""
        return format(1 << self.bits[0], f"0{width}b")

    def raw(self, strings: Collection[str]) -> Array:
        """The score of each string as it was read."""
        return as_bits(strings)[:, list(self.bits)].sum(axis=1) % 2.0

    def inverted(self, bits: Bits, inverse: Array) -> tuple[Array, Array]:
        """As for `Weights`. The parity is (1 - prod_i Z_i) / 2."""
        signs, chosen = np.ones((len(inverse), 2)), list(self.bits)
        signs[chosen] = inverse[chosen, 0] - inverse[chosen, 1]
        product, others = _products(signs, bits)
        return (1 - product) / 2, (1 - others) / 2


Linear = Weights | Parity
Scoring = str | Collection[str] | Mapping[str, float] | Linear


def as_linear(scoring: Scoring) -> Linear:
    """Take one accepted string, several, or a weight for each string as a score."""
    if isinstance(scoring, Weights | Parity):
        return scoring
    if isinstance(scoring, Mapping):
        return Weights(scoring)
    return Weights(dict.fromkeys([scoring] if isinstance(scoring, str) else sorted(scoring), 1.0))


def _products(factors: Array, bits: Bits) -> tuple[Array, Array]:
    """For each row, prod_i factors[i, bits_i], and the same with each one bit flipped. A factor may be 0."""
    own, other = np.where(bits, factors[:, 1], factors[:, 0]), np.where(bits, factors[:, 0], factors[:, 1])
    other[:, 1:] *= np.cumprod(own[:, :-1], axis=1)
    other[:, :-1] *= np.cumprod(own[:, :0:-1], axis=1)[:, ::-1]
    return own.prod(axis=1), other
