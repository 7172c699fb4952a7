"""How much of a draft's errors reach its result.

Where a circuit has one right answer, nearly every error spoils it. Where some bits are random anyway, an error may fall
on those alone, and a shorter draft that mixes them with the others can lose more than a longer one that does not.
"""

import numpy as np
from numpy.typing import NDArray

from qhw.compiler import su2
from qhw.compiling.drafts import Draft

States = NDArray[np.complex64]

_WORK = 2**21  # Amplitudes times two-qubit gates times trials.
_FEWEST, _MOST = 30, 240  # Trials. Each fifteen of them have every Pauli error once.
_ONE_ANSWER = 0.8  # The sum of the squared chances from which there is as good as one answer.
_LEAST_CONTRAST = 1.1  # The same over that of random strings, below which errors leave no mark.
_LEAST_HARM = 0.05
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]], dtype=np.complex64)


def measure_harm(draft: Draft) -> float | None:
    """Return what one random error after one of its gates takes off the score, whose ideal value is 1.

    The score is the mean of (q(x) - u) / (sum of q^2 - u), for the ideal distribution q and the uniform one u. Return
    None if there is one answer, if q is nearly uniform, or if statevectors would be slow.
    """
    wires = sorted({*draft.measured, *(w for _, qubits, _ in draft.ops for w in qubits)})
    trials = min(_MOST, _WORK // (max(1, draft.gates) << len(wires)) // 15 * 15)
    if trials < _FEWEST:
        return None
    outcomes = _outcomes(draft, wires)
    ideal = np.bincount(outcomes, abs(_evolve(draft, wires, 0)[:, 0]) ** 2)
    squares, uniform = ideal @ ideal, 1 / len(ideal)
    if not _LEAST_CONTRAST * uniform < squares < _ONE_ANSWER:
        return None
    if not draft.gates:
        return _LEAST_HARM
    found = ideal[outcomes] @ abs(_evolve(draft, wires, trials)[:, 1:]) ** 2
    return max(_LEAST_HARM, float(squares - found.mean()) / (squares - uniform))


def _outcomes(draft: Draft, wires: list[int]) -> NDArray[np.int64]:
    """The user's distinct bits in each basis state, as a number."""
    states = np.arange(1 << len(wires))
    read = [states >> wires.index(w) & 1 for w in draft.measured]
    parities = sorted(set(draft.decoding.parities) - {()})
    return np.sum([np.bitwise_xor.reduce([read[bit] for bit in bits]) << i for i, bits in enumerate(parities)], axis=0)


def _evolve(draft: Draft, wires: list[int], trials: int) -> States:
    """Return the final states as columns: the ideal one, and then one for each trial, which has one error."""
    place, index = {wire: i for i, wire in enumerate(wires)}, np.arange(1 << len(wires))
    sites = (np.arange(trials) + 0.5) * draft.gates // max(1, trials)
    errors = 1 + 4 * np.arange(trials) % 15  # Two bits for each wire.
    states, done = (index == 0).astype(np.complex64)[:, None], 0
    waiting = [su2.IDENTITY] * len(wires)
    for name, qubits, angle in draft.ops:
        a, b = place[qubits[0]], place[qubits[-1]]
        if name in ("h", "rx", "rz"):
            waiting[a] = su2.then(waiting[a], su2.H if name == "h" else (su2.rx if name == "rx" else su2.rz)(angle))
        elif name in ("cx", "rzz"):
            states = _turn(_turn(states, a, waiting[a]), b, waiting[b])
            waiting[a] = waiting[b] = su2.IDENTITY
            if name == "cx":
                states = states[index ^ (index >> a & 1) << b]
            else:
                states *= np.exp(1j * angle * ((index >> a ^ index >> b) & 1))[:, None]
            if len(own := errors[sites == done]):
                states = np.hstack([states, _with_error(_with_error(states[:, :1], a, own & 3), b, own >> 2)])
            done += 1
    for wire, rotation in enumerate(waiting):
        states = _turn(states, wire, rotation)
    return states


def _turn(states: States, wire: int, rotation: su2.Rotation) -> States:
    if rotation == su2.IDENTITY:
        return states
    a, b = rotation
    matrix = np.array([[a, -b.conjugate()], [b, a.conjugate()]], dtype=np.complex64)
    return (matrix @ states.reshape(-1, 2, states.shape[1] << wire)).reshape(states.shape)


def _with_error(states: States, wire: int, paulis: NDArray[np.int64]) -> States:
    """Apply a Pauli gate to each column, or each of several to a single column."""
    halves = states.reshape(-1, 2, 1 << wire, states.shape[1])
    return np.einsum("...ab,hbl...->hal...", _PAULIS[paulis], halves).reshape(len(states), -1)
