"""The state vectors of many histories, on the qubits that are in play."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Amplitudes = NDArray[np.complexfloating]
Indices = NDArray[np.intp]
_Number = TypeVar("_Number", bound=np.generic)


class Action(NamedTuple):
    """What happens to one qubit in every history. It need not keep the norm.

    Attributes:
        matrix: By [row, column, history], or with one entry for all.
        hit, hit_matrix: The histories that have a matrix of their own, and those matrices.
    """

    matrix: Amplitudes
    hit: Indices
    hit_matrix: Amplitudes


class Vectors:
    """Amplitudes with an axis for each qubit in `order`, then any other axes, and last the history."""

    def __init__(self, values: Amplitudes, order: Sequence[int] = ()) -> None:
        self.values, self.order = values, list(order)

    def focus(self, qubits: Sequence[int]) -> "Vectors":
        """Take in those of the qubits that are new, in |0>."""
        for q in qubits:
            if q not in self.order:
                grown = np.zeros((2, *self.values.shape), dtype=self.values.dtype)
                grown[0] = self.values
                self.values = grown
                self.order.insert(0, q)
        return self

    def reduced(self, qubit: int, histories: Indices) -> Amplitudes:
        """A qubit's density matrix in some histories, by [row, column, history] and not normalized."""
        halves = self.values[..., histories].swapaxes(0, self.order.index(qubit)).reshape(2, -1, len(histories))
        return np.einsum("irs,jrs->ijs", halves, halves.conj())

    def act(self, qubit: int, action: Action) -> None:
        """Apply a single-qubit action."""
        axis, matrix = self.order.index(qubit), action.matrix.astype(self.values.dtype, copy=False)
        halves = self.values.swapaxes(0, axis)
        hit = halves[..., action.hit]
        # Most runs are diagonal, or an X away from it, and those are much less work.
        if _all_zero(matrix[0, 1], matrix[1, 0]):
            if (matrix[0, 0] != 1).any():
                halves[0] *= matrix[0, 0]
            halves[1] *= matrix[1, 1]
        elif _all_zero(matrix[0, 0], matrix[1, 1]):
            halves = halves[::-1]
            halves[0] *= matrix[0, 1]
            halves[1] *= matrix[1, 0]
        else:
            _mix(halves, matrix)
        if len(action.hit):
            _mix(hit, action.hit_matrix)
            halves[..., action.hit] = hit
        self.values = halves.swapaxes(0, axis)

    def phase(self, qubits: Sequence[int], diagonal: Sequence[complex]) -> None:
        """Apply a diagonal two-qubit gate."""
        first, second = map(self.order.index, qubits)
        for index, factor in enumerate(diagonal):
            if factor != 1:
                where: list[int | slice] = [slice(None)] * len(self.order)
                where[first], where[second] = divmod(index, 2)
                self.values[tuple(where)] *= factor

    def branch(self, parents: Indices, _shots: Indices) -> None:
        """Add a copy of each of these histories."""
        self.values = with_copies(self.values, parents)

    def weights(self, qubit: int) -> NDArray[np.float32]:
        """The weights of a qubit's |0> and |1>, by [outcome, history]."""
        halves = self.values.swapaxes(0, self.order.index(qubit))
        return np.square(np.abs(halves)).sum(axis=tuple(range(1, halves.ndim - 1)))

    def collapse(self, qubit: int, ones: NDArray[np.bool_], weights: NDArray[np.float32]) -> None:
        """Keep each history's outcome of a qubit, and drop the qubit."""
        halves = np.moveaxis(self.values, self.order.index(qubit), 0)
        scale = 1 / np.sqrt(np.where(ones, weights[1], weights[0]))
        self.values = halves[0] * (scale * ~ones).astype(np.complex64)
        self.values += halves[1] * (scale * ones).astype(np.complex64)
        self.order.remove(qubit)


def with_copies(values: NDArray[_Number], parents: Indices) -> NDArray[_Number]:
    """Lengthen the last axis by copies of some of its entries."""
    return np.concatenate([values, values.take(parents, axis=-1)], axis=-1)


def _all_zero(first: Amplitudes, second: Amplitudes) -> bool:
    return not (first[0] or second[0] or first.any() or second.any())


def _mix(halves: Amplitudes, matrix: Amplitudes) -> None:
    zero, one = halves
    moved = zero * matrix[1, 0]
    zero *= matrix[0, 0]
    zero += one * matrix[0, 1]
    one *= matrix[1, 1]
    one += moved
