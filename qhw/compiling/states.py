"""A narrow draft's statevector: what each wire holds while it waits, and what becomes of an error."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from qhw.circuits.gates import Op, Resting, rest
from qhw.compiler import su2
from qhw.compiling.drafts import Draft

States = NDArray[np.complex64]

_MOST_WIRES, MOST_GATES = 10, 150
_NEARLY = 0.9  # A squared length of the Bloch vector that counts as 1. As far above 0 counts as 0.
_NO_SITES = np.arange(0)
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]], dtype=np.complex64)


def with_rests(draft: Draft) -> Draft:
    """Note what wires hold after each two-qubit gate and in each delay, so that they wait where they lose least."""
    if len(draft.wires) > _MOST_WIRES or draft.gates > MOST_GATES:
        return draft
    holdings: list[Resting] = []
    chances = abs(evolve(draft, watch=lambda states, wire: holdings.append(_holding(states, wire)))) ** 2
    zs = {wire: 1 - 2 * chances.reshape(-1, 2, 1 << i)[:, 1].sum() for i, wire in enumerate(draft.wires)}
    ends = {wire: Resting.ZERO if z > 0 else Resting.ONE for wire, z in zs.items() if z**2 > _NEARLY}
    found, ops = iter(holdings), list[Op]()
    for op in draft.ops:
        if op[0] == "delay":
            ops.append(rest(op[1][0], next(found)))
        ops.append(op)
        if op[0] in ("cx", "rzz"):  # A rest that the draft has already comes later, and so prevails.
            for wire, holding in zip(op[1], found, strict=False):
                # Between gates an echo may flip a bit.
                ops.append(rest(wire, Resting.BIT if holding in (Resting.ZERO, Resting.ONE) else holding))
    return replace(draft, ops=ops, ends=ends)


def _holding(states: States, wire: int) -> Resting:
    halves = states.reshape(-1, 2, 1 << wire)
    zero, one = halves[:, 0].ravel(), halves[:, 1].ravel()
    across, z = 2 * np.vdot(zero, one), 2 * np.vdot(zero, zero).real - 1
    if z**2 > _NEARLY:
        return Resting.ZERO if z > 0 else Resting.ONE
    if abs(across) ** 2 > _NEARLY:
        return Resting.PLUS if across.real**2 > _NEARLY else Resting.EQUATOR
    return Resting.ENTANGLED if z**2 + abs(across) ** 2 < 1 - _NEARLY else Resting.UNKNOWN


def evolve(
    draft: Draft, sites: NDArray[np.int64] = _NO_SITES, watch: Callable[[States, int], None] | None = None
) -> States:
    """Return the final states as columns: the ideal one, and then one with an error after each gate in `sites`.

    A row's bits are the draft's wires in order. `watch` is shown the states after each two-qubit gate, for each wire,
    and at each delay.
    """
    wires = draft.wires
    place, index = {wire: i for i, wire in enumerate(wires)}, np.arange(1 << len(wires))
    errors = 1 + 4 * np.arange(len(sites)) % 15  # Two bits for each wire.
    states, done = (index == 0).astype(np.complex64)[:, None], 0
    waiting = [su2.IDENTITY] * len(wires)
    for name, qubits, angle in draft.ops:
        a, b = place[qubits[0]], place[qubits[-1]]
        if name in ("h", "rx", "rz"):
            waiting[a] = su2.then(waiting[a], su2.H if name == "h" else (su2.rx if name == "rx" else su2.rz)(angle))
        elif name == "delay" and watch:
            watch(_turn(states, a, waiting[a]), a)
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
            if watch:
                watch(states, a)
                watch(states, b)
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
