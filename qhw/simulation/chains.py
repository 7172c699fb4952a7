"""The matrix product states of many histories, for circuits with many qubits in play and little entanglement."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qhw.errors import InputError
from qhw.simulation.layout import Sites
from qhw.simulation.vectors import Amplitudes, Indices, Vectors, with_copies

# A bond keeps all but this much of the state's weight, as a mean over the shots, unless it is at its largest. More
# shots could see that, so for them it shrinks in proportion.
_DISCARDED, _SHOTS, _LEAST_DISCARDED = 3e-5, 4096, 2e-6
_MAX_BOND = 24
# What the bonds that are at their largest may drop in all: where a state vector can take over, and where none can.
_MOST_LOST, _MOST_LOST_IF_WIDE = 0.005, 0.1
_MAX_AMPLITUDES, _BLOCK_COPIES = 2**24, 4  # 134 MB, with the copies that factoring makes of the block.
_ROUNDING = 1e-11  # A share of the weight below which single precision holds only noise.


class EntangledError(InputError):
    """A circuit entangles its qubits too much for a matrix product state."""


class BatchTooLargeError(MemoryError):
    """The bonds have grown too wide for so many histories at once."""


@dataclass
class _Site:
    """A tensor by [left bond, state of `qubits`, right bond, history]. Until it is used, one entry serves them all."""

    rank: int
    qubits: list[int]
    tensor: Amplitudes


class Chains:
    """A line of sites, of which one or two neighbours at a time are open as `Vectors`.

    The sites on either side of that block are isometries, so the block alone gives its qubits' probabilities.

    Args:
        shots: How many shots share each history.
        pooled: How many shots the circuit gets in all.
        vector_work: The amplitudes that a state vector would pass over, if one can take this piece instead.
    """

    def __init__(self, sites: Sites, shots: Indices, pooled: int, vector_work: int | None = None) -> None:
        self._sites = []
        for rank, qubits in enumerate(sites):
            zero = np.zeros((1, 2 ** len(qubits), 1, 1), dtype=np.complex64)
            zero[0, 0] = 1
            self._sites.append(_Site(rank, list(qubits), zero))
        self._shares = shots / shots.sum()
        self._discarded = max(_LEAST_DISCARDED, _DISCARDED * min(1, _SHOTS / pooled))
        self._may_lose = _MOST_LOST if vector_work else _MOST_LOST_IF_WIDE
        self._may_work: float = vector_work or math.inf
        self._first = self._last = 0  # The places of the block's sites.
        self._open(0, 0)

    def focus(self, qubits: Sequence[int]) -> Vectors:
        """Bring one or two qubits into the block, and return it."""
        if all(q in self._block.order for q in qubits):
            return self._block
        self._drop_measured()
        first, last = self._places(qubits)
        if last - first > 1:
            self._sort()
            first, last = self._places(qubits)
            for place in range(first, last - 1):
                self._swap(place)
            first = last - 1
        self._reach(first, last)
        return self._block

    def branch(self, parents: Indices, shots: Indices) -> None:
        """Add a copy of each of these histories. `shots` is how many then share each."""
        for site in (*self._sites[: self._first], *self._sites[self._last + 1 :]):
            if site.tensor.shape[-1] > 1:
                site.tensor = with_copies(site.tensor, parents)
        self._block.branch(parents, shots)
        self._shares = shots / shots.sum()

    def _places(self, qubits: Sequence[int]) -> tuple[int, int]:
        places = [place for place, site in enumerate(self._sites) if any(q in site.qubits for q in qubits)]
        return places[0], places[-1]

    def _drop_measured(self) -> None:
        """Forget the block's measured qubits. A site that has none left is merged into a neighbour."""
        for site in self._sites[self._first : self._last + 1]:
            site.qubits = [q for q in site.qubits if q in self._block.order]
        if self._first == self._last and not self._sites[self._first].qubits:
            first = min(self._first, len(self._sites) - 2)
            self._reach(first, first + 1)
        for place in (self._last, self._first):
            if self._first < self._last and not self._sites[place].qubits:
                del self._sites[place]
                self._last = self._first
        if not self._sites[self._first].qubits and self._first == self._last:
            self._drop_measured()

    def _sort(self) -> None:
        """Carry back whatever was carried to a distant partner."""
        for last in range(1, len(self._sites)):
            while last and self._sites[last - 1].rank > self._sites[last].rank:
                last -= 1
                self._swap(last)

    def _swap(self, place: int) -> None:
        self._reach(place, place + 1)
        self._sites[place : place + 2] = self._sites[place + 1], self._sites[place]

    def _reach(self, first: int, last: int) -> None:
        """Make these sites the block."""
        if self._first <= first and last <= self._last:
            return
        centre = self._close(rightward=last > self._last)
        while not first <= centre <= last:
            centre = self._move(centre, rightward=first > centre)
        self._open(first, last)

    def _open(self, first: int, last: int) -> None:
        sites = self._sites[first : last + 1]
        qubits, joined = [q for site in sites for q in site.qubits], sites[0].tensor
        before, after = joined.shape[0], sites[-1].tensor.shape[2]
        block = before * 2 ** len(qubits) * after * len(self._shares)
        if _BLOCK_COPIES * block + sum(site.tensor.size for site in self._sites) > _MAX_AMPLITUDES:
            raise BatchTooLargeError
        if first < last:
            right = sites[1].tensor
            joined = _product(joined.reshape(-1, *joined.shape[2:]), right.reshape(len(right), -1, right.shape[3]))
        if joined.shape[-1] < len(self._shares):
            joined = joined.repeat(len(self._shares), axis=-1)
        values = joined.reshape(before, *[2] * len(qubits), after, -1)
        self._block = Vectors(values.transpose(*range(1, len(qubits) + 1), 0, -2, -1), qubits)
        self._first, self._last = first, last

    def _close(self, *, rightward: bool) -> int:
        """Write the block back into its sites, and give the place of the one that is no isometry."""
        left, right, block = self._sites[self._first], self._sites[self._last], self._block
        before, after, count = block.values.shape[-3:]
        qubits = left.qubits if left is right else left.qubits + right.qubits
        values = block.values.transpose(-3, *map(block.order.index, qubits), -2, -1)
        if left is right:
            left.tensor = values.reshape(before, -1, after, count)
            return self._first
        one, other = self._factor(values.reshape(before * 2 ** len(left.qubits), -1, count), rightward=rightward)
        left.tensor, right.tensor = (
            one.reshape(before, -1, len(other), count),
            other.reshape(len(other), -1, after, count),
        )
        return self._last if rightward else self._first

    def _move(self, centre: int, *, rightward: bool) -> int:
        site, following = self._sites[centre], self._sites[centre + 1 if rightward else centre - 1]
        before, size, after, count = site.tensor.shape
        beyond = following.tensor
        if rightward:
            kept, rest = self._factor(site.tensor.reshape(-1, after, count), rightward=True)
            site.tensor = kept.reshape(before, size, -1, count)
            joined = _product(rest, beyond.reshape(after, -1, beyond.shape[3]))
            following.tensor = joined.reshape(len(rest), *beyond.shape[1:3], -1)
            return centre + 1
        rest, kept = self._factor(site.tensor.reshape(before, -1, count), rightward=False)
        site.tensor = kept.reshape(-1, size, after, count)
        joined = _product(beyond.reshape(-1, *beyond.shape[2:]), rest)
        following.tensor = joined.reshape(*beyond.shape[:2], len(kept), -1)
        return centre - 1

    def _factor(self, matrices: Amplitudes, *, rightward: bool) -> tuple[Amplitudes, Amplitudes]:
        """Two factors, of which the one that is left behind is an isometry."""
        shares = self._shares if matrices.shape[-1] > 1 else np.ones(1)
        facing = matrices if rightward else matrices.swapaxes(0, 1)
        isometry, rest, dropped = _gram_schmidt(facing, shares, self._discarded)
        self._may_lose -= dropped if len(rest) == _MAX_BOND else 0
        self._may_work -= len(rest) * facing.shape[0] * facing.shape[1]
        if self._may_lose < 0 or self._may_work < 0:
            raise EntangledError("A circuit entangles its qubits too much to be simulated at its width.")
        return (isometry.swapaxes(0, 1), rest) if rightward else (rest.swapaxes(0, 1), isometry)


def _product(left: Amplitudes, right: Amplitudes) -> Amplitudes:
    """The product of two matrices for each history, which is the last axis."""
    total = left[:, 0, None] * right[0]
    for inner in range(1, len(right)):
        total += left[:, inner, None] * right[inner]
    return total


def _gram_schmidt(
    matrices: Amplitudes, shares: NDArray[np.float64], enough: float
) -> tuple[Amplitudes, Amplitudes, float]:
    """As few orthonormal vectors as span each matrix's columns, their coefficients, and the weight that is left.

    Each vector is the heaviest column that remains. On such small matrices, doing that for all histories at once is
    many times quicker than a call to LAPACK for each.
    """
    rows, columns, count = matrices.shape
    rest, every = np.ascontiguousarray(matrices), np.arange(count)
    weights = _squares(rest).sum(axis=0)
    total = weights.sum(axis=0)
    shares, least = shares / total, _ROUNDING * total
    vectors, coefficients = [], []
    while True:
        vector = rest.reshape(rows, -1).take(weights.argmax(axis=0) * count + every, axis=1)
        weight = _squares(vector).sum(axis=0)
        vector *= (weight > least) / np.sqrt(weight + least)
        along = (vector.conj()[:, None] * rest).sum(axis=0)
        vectors.append(vector)
        coefficients.append(along)
        weights -= _squares(along)
        dropped = float(weights.sum(axis=0) @ shares)
        if dropped <= enough or len(vectors) == min(rows, columns, _MAX_BOND):
            return np.array(vectors), np.array(coefficients), dropped
        rest -= vector[:, None] * along


def _squares(values: Amplitudes) -> NDArray[np.float32]:
    return np.square(np.abs(values))
