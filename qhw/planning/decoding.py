"""From the bits that a compiled circuit measures to the bits that its user asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from qhw.display import brief

_Amount = TypeVar("_Amount", int, float)


@brief()
@dataclass(frozen=True)
class Decoding:
    """The user's bit j is the XOR of the measured bits `parities[j]`, inverted if j is among `flips`.

    A bit that nothing is measured into has no parities. Strings are Qiskit's, with bit 0 last.

    >>> Decoding(3, ((0, 2), (), (1,))).decode({"001": 5, "100": 2, "010": 1})
    {'001': 7, '100': 1}
    """

    measured: int
    parities: tuple[tuple[int, ...], ...]
    flips: tuple[int, ...] = ()

    @classmethod
    def identity(cls, width: int) -> "Decoding":
        """The decoding of a circuit that measures the user's bits themselves."""
        return cls(width, tuple((bit,) for bit in range(width)))

    @property
    def well_formed(self) -> bool:
        """Whether it names only bits that there are."""
        inside = all(0 <= bit < self.measured for bits in self.parities for bit in bits)
        return bool(self.parities) and inside and all(0 <= bit < len(self.parities) for bit in self.flips)

    @property
    def rank(self) -> int:
        """Random measurements decode to 2^rank strings, each as often as the others."""
        return len(self._solved[0])

    def decode(self, counts: Mapping[str, _Amount]) -> dict[str, _Amount]:
        """Turn counts or probabilities of measured strings into those of the user's strings."""
        if self == self.identity(self.measured):
            return dict(sorted(counts.items()))
        decoded: dict[str, _Amount] = {}
        for string, amount in counts.items():
            value = self._constant
            for column, bit in zip(self._columns, reversed(string), strict=True):
                if bit == "1":
                    value ^= column
            key = f"{value:0{len(self.parities)}b}"
            decoded[key] = decoded.get(key, 0) + amount
        return dict(sorted(decoded.items()))

    def reaches(self, string: str) -> bool:
        """Whether any measured string decodes to `string`."""
        return not _reduce(int(string, 2) ^ self._constant, 0, self._solved[0])[0]

    def sources(self, string: str) -> list[str]:
        """List the measured strings that decode to `string`: none, or 2^(measured - rank).

        >>> Decoding(3, ((0, 2), (), (1,))).sources("001")
        ['001', '100']
        """
        pivots, kernel = self._solved
        rest, found = _reduce(int(string, 2) ^ self._constant, 0, pivots)
        if rest:
            return []
        values = [found]
        for silent in kernel:
            values += [value ^ silent for value in values]
        return [f"{value:0{self.measured}b}" for value in values]

    @cached_property
    def _constant(self) -> int:
        return sum(1 << bit for bit in set(self.flips))

    @cached_property
    def _columns(self) -> list[int]:
        """For each measured bit, the user's bits that it inverts."""
        columns = [0] * self.measured
        for user_bit, bits in enumerate(self.parities):
            for bit in bits:
                columns[bit] ^= 1 << user_bit
        return columns

    @cached_property
    def _solved(self) -> tuple[dict[int, tuple[int, int]], list[int]]:
        """Gaussian elimination: (user's bits, measured bits) by leading bit, and measured bits that change nothing."""
        pivots: dict[int, tuple[int, int]] = {}
        kernel = []
        for bit, column in enumerate(self._columns):
            rest, origin = _reduce(column, 1 << bit, pivots)
            if rest:
                pivots[rest.bit_length()] = rest, origin
            else:
                kernel.append(origin)
        return pivots, kernel


def _reduce(value: int, origin: int, pivots: Mapping[int, tuple[int, int]]) -> tuple[int, int]:
    while pivot := pivots.get(value.bit_length()):
        value, origin = value ^ pivot[0], origin ^ pivot[1]
    return value, origin
