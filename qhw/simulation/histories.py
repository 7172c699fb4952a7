"""Which shots share a state, because all that has happened to them so far is the same."""

import numpy as np
from numpy.typing import NDArray

from qhw.simulation.vectors import Indices


class Histories:
    """Each shot's history, by its number. New ones are numbered after the old.

    Attributes:
        of: The history of each shot.
        sizes: How many shots each history has, which is never none.
    """

    def __init__(self, of: Indices) -> None:
        self.of, self.sizes = of.copy(), np.bincount(of)

    def single_out(self, shots: Indices) -> Indices:
        """Give each of these shots a history of its own, and return the parent of each new history."""
        own = self.of[shots]
        emptied = np.flatnonzero(np.bincount(own, minlength=len(self.sizes)) == self.sizes)
        keeper = np.empty(len(self.sizes), dtype=np.intp)
        keeper[own] = np.arange(len(shots))
        leaving = np.delete(shots, keeper[emptied])
        parents = self.of[leaving]
        self.of[leaving] = len(self.sizes) + np.arange(len(leaving))
        self.sizes = np.bincount(self.of)
        return parents

    def divide(self, ones: NDArray[np.bool_]) -> tuple[Indices, NDArray[np.bool_]]:
        """Part the shots that read 1 from those that read 0. Return the parents, and each history's outcome."""
        counts = np.bincount(self.of[ones], minlength=len(self.sizes))
        alike = counts == self.sizes
        parents = np.flatnonzero(~alike & (counts > 0))
        if len(parents):
            after = np.arange(len(self.sizes))
            after[parents] = len(self.sizes) + np.arange(len(parents))
            self.of[ones] = after[self.of[ones]]
            self.sizes = np.bincount(self.of)
        return parents, np.concatenate([alike, np.ones(len(parents), dtype=bool)])
