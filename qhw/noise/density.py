"""Exact simulation of a piece as a density matrix, for a batch of detunings and twirling angles at once.

The matrix is held by its coefficients on products of Paulis, which are real: one axis of four for each qubit in play.
"""

import math
from collections.abc import Mapping
from functools import lru_cache, reduce

import numpy as np

from qhw.circuits.gates import Op
from qhw.devices.calibration import Calibration
from qhw.devices.fixed_errors import FixedErrors
from qhw.noise.model import PAULIS, Noise, Reals, noise_after, phase_error, unitary
from qhw.noise.steps import END, Piece, Run, Step
from qhw.noise.variants import Variants, varies

Weights = Mapping[int, tuple[float, float]]  # For each measured qubit, how much its 0 and its 1 count.

_BASES = {1: PAULIS, 2: np.array([np.kron(a, b) for a in PAULIS for b in PAULIS])}
_IDENTITY = np.eye(4)
_ZERO = np.array([1.0, 0, 0, 1])
_OUTCOMES = np.array([[0.5, 0, 0, 0.5], [0.5, 0, 0, -0.5]])
_BATCH_ENTRIES = 2**17  # A megabyte, which stays in a processor's cache.
_PAIR_ENTRIES = 256
_KEPT_ENTRIES = 2**20  # Of the channels of whole steps, which come again in every period of a word.


def probabilities(piece: Piece, calibration: Calibration, variants: Variants, accept: Weights | None = None) -> Reals:
    """Each variant's chance of each outcome before readout error. The first of `piece.measured` is the top bit.

    Args:
        accept: Give only the sum over the outcomes with these weights, which takes no memory for their number.
    """
    size = max(1, _BATCH_ENTRIES // max(_PAIR_ENTRIES, *entries(piece, every_outcome=accept is None)))
    batches = (variants.part(slice(start, start + size)) for start in range(0, variants.count, size))
    steady: dict[Op, Reals] = {}
    return np.concatenate([_evolve(piece, _Channels(calibration, piece.fixed, b, steady), accept) for b in batches])


def entries(piece: Piece, *, every_outcome: bool) -> list[int]:
    """How many numbers one variant holds at each step."""
    sizes, outcomes = [], 1
    for (op, _), count in zip(piece.steps, piece.in_play, strict=True):
        sizes.append(outcomes * 4**count)
        if every_outcome and op[0] == END and op[1][0] in piece.measured:
            outcomes *= 2
    return sizes


@lru_cache(maxsize=8192)
def _transfer(name: str, value: float, noise: Noise | None) -> Reals:
    """The Pauli transfer matrix of an operation and its noise."""
    matrix = unitary(name, value)
    if noise and noise.phases:
        matrix = phase_error(name, noise.phases) @ matrix
    basis = _BASES[len(matrix) // 2]
    images = (matrix @ basis @ matrix.conj().T).reshape(len(basis), -1)
    result = (basis.reshape(len(basis), -1).conj() @ images.T).real / len(matrix)
    if noise is None:
        return result
    result[1:] *= 1 - noise.depolarizing
    result[2:] *= 1 - 2 * noise.flip
    relax = [np.array([[1, 0, 0, 0], [0, c, 0, 0], [0, 0, c, 0], [1 - e, 0, 0, e]]) for e, c in noise.decays]
    return reduce(_product, relax) @ result


def _product(first: Reals, second: Reals) -> Reals:
    joined = first[..., :, None, :, None] * second[..., None, :, None, :]
    return joined.reshape(*joined.shape[:-4], 16, -1)


def _swapped(channel: Reals) -> Reals:
    return channel.reshape(-1, 4, 4, 4, 4).transpose(0, 2, 1, 4, 3).reshape(channel.shape)


class _Channels:
    """The transfer matrices of operations and runs, each worked out once. Those that vary have a batch axis.

    Args:
        steady: Those that do not vary, which all batches share.
    """

    def __init__(
        self, calibration: Calibration, fixed: FixedErrors | None, variants: Variants, steady: dict[Op, Reals]
    ) -> None:
        self._calibration, self._fixed, self.variants = calibration, fixed, variants
        self._steady, self._ops = steady, dict(steady)
        self._runs: dict[Run, Reals] = {(): _IDENTITY}
        self._steps: dict[tuple[Step, bool], Reals] = {}

    def of(self, op: Op) -> Reals:
        if (known := self._ops.get(op)) is not None:
            return known
        if not varies(op):
            channel = self._steady[op] = _transfer(op[0], op[2], noise_after(op, self._calibration, self._fixed))
        else:
            angles = self.variants.angles(op)
            channel = np.zeros((len(angles), 4, 4))
            channel[:, 0, 0] = channel[:, 3, 3] = 1
            channel[:, 1, 1] = channel[:, 2, 2] = np.cos(angles)
            channel[:, 2, 1] = np.sin(angles)
            channel[:, 1, 2] = -channel[:, 2, 1]
        self._ops[op] = channel
        return channel

    def along(self, run: Run) -> Reals:
        if (known := self._runs.get(run)) is None:
            known = self._runs[run] = reduce(np.matmul, map(self.of, reversed(run)))
        return known

    def of_step(self, step: Step, swapped: bool) -> Reals:
        """The channel of a two-qubit operation with the runs before it, on its qubits in order or `swapped`."""
        if (known := self._steps.get((step, swapped))) is not None:
            return known
        gate, runs = (_swapped(self.of(step.op)), step.runs[::-1]) if swapped else (self.of(step.op), step.runs)
        channel = gate @ _product(*map(self.along, runs)) if any(runs) else gate
        if len(self._steps) * self.variants.count * _PAIR_ENTRIES < _KEPT_ENTRIES:
            self._steps[step, swapped] = channel
        return channel


class _State:
    """Axes: the variant, the outcomes so far, and the qubits in `order`."""

    def __init__(self) -> None:
        self.values = np.ones((1, 1, 1))
        self.order: list[int] = []

    def apply(self, channel: Reals, qubits: tuple[int, ...]) -> None:
        """Apply a channel to two qubits, which then have neighbouring axes."""
        a, b = qubits
        for new, other in ((a, b), (b, a)):
            if new not in self.order:
                place = self.order.index(other) if other in self.order else 0
                place += 0 < place == len(self.order) - 1  # A line grows at its ends.
                self.values = self._around(place, 1) * _ZERO[:, None]
                self.order.insert(place, new)
        first, second = sorted(map(self.order.index, qubits))
        if second > first + 1:
            parts = self.values.reshape(len(self.values), -1, 4 ** (second - first - 1), 4, self._below(second + 1))
            self.values = np.ascontiguousarray(parts.swapaxes(2, 3))
            self.order.insert(first + 1, self.order.pop(second))
        self._multiply(channel if self.order[first] == a else _swapped(channel), self._around(first, 16))

    def end(self, qubit: int, effects: Reals) -> None:
        """Replace a qubit by the outcomes that the rows of `effects` stand for."""
        if qubit not in self.order:
            self.values = self._around(0, 1) * _ZERO[:, None]
            self.order.insert(0, qubit)
        place = self.order.index(qubit)
        self._multiply(effects, self._around(place, 4))
        self.order.pop(place)
        parts = self.values.reshape(len(self.values), -1, 4**place, effects.shape[-2], self._below(place))
        self.values = np.ascontiguousarray(parts.swapaxes(2, 3))

    def _below(self, place: int) -> int:
        return int(4 ** (len(self.order) - place))

    def _around(self, place: int, size: int) -> Reals:
        return self.values.reshape(len(self.values), -1, size, self._below(place) // size)

    def _multiply(self, matrix: Reals, parts: Reals) -> None:
        if parts.shape[-1] == 1:
            self.values = parts[..., 0] @ matrix.swapaxes(-1, -2)
        else:
            self.values = matrix[..., None, :, :] @ parts


def _evolve(piece: Piece, channels: _Channels, accept: Weights | None) -> Reals:
    state, measured = _State(), set(piece.measured)
    held: Reals | None = None  # Consecutive steps on one pair reach the state as one channel.
    pair: tuple[int, ...] = ()
    for step in piece.steps:
        name, qubits, _ = step.op
        if held is not None and qubits not in (pair, pair[::-1]):
            state.apply(held, pair)
            held = None
        if name == END:
            q = qubits[0]
            weights = [(1.0, 1.0)] if q not in measured else np.eye(2) if accept is None else [accept[q]]
            state.end(q, weights @ _OUTCOMES @ channels.along(step.runs[0]))
            continue
        if held is None:
            pair = qubits
        channel = channels.of_step(step, qubits != pair)
        held = channel if held is None else channel @ held
    values = state.values.reshape(len(state.values), -1).clip(0)
    return np.broadcast_to(values, (channels.variants.count, math.prod(values.shape[1:])))
