"""Simulation of a piece shot by shot, each with its own errors. Shots share a state until something parts them.

Relaxation is unravelled exactly. A shot is picked for a decay with the chance that |1> has of one, and then decays
with its qubit's chance of being |1>. The others get the matrix of no decay, so few shots need work of their own.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qhw.circuits.gates import Op
from qhw.noise.model import PAULIS, Matrix, Reals
from qhw.noise.variants import Variants
from qhw.simulation.chains import Chains
from qhw.simulation.histories import Histories
from qhw.simulation.script import Fixed, Kind, Place, Script, Stage, Strikes
from qhw.simulation.vectors import Action, Amplitudes, Indices, Vectors, with_copies

_PAULIS = PAULIS.astype(np.complex64).transpose(1, 2, 0)
_IDENTITY = _PAULIS[:, :, :1]
_UNIT = PAULIS[0]
_NONE = np.empty(0, dtype=np.intp)
_ROUNDS = 16  # Shots leave a shared state in this many rounds, a little before their first errors: each copies it.


def play(script: Script, state: Vectors | Chains, variants: Variants, of: Indices, rng: Generator) -> NDArray[np.bool_]:
    """Shots before readout error, by [shot, qubit of `script.measured`].

    Args:
        state: One history for each of the variants, all in |0>.
        of: The variant of each shot.
    """
    histories, strikes, bits = Histories(of), script.strike(len(of), rng), {}

    def branch(parents: Indices) -> None:
        nonlocal variants
        if len(parents):
            state.branch(parents, histories.sizes)
            variants = variants.part(np.concatenate([np.arange(variants.count), parents]))

    stride, alone = -(-len(script.lines) // _ROUNDS), 0
    for index, line in enumerate(script.lines):
        block = state.focus(line.qubits)
        if index % stride == 0 and variants.count < len(of):
            until = strikes.starts[script.lines[min(index + stride, len(script.lines)) - 1].places]
            branch(histories.single_out(np.unique(strikes.shots[alone:until])))
            alone = until
        for q, stages in zip(line.qubits, line.runs, strict=True):
            if stages:
                block.act(q, _action(stages, block, q, variants, strikes, histories.of))
        if line.diagonal:
            block.phase(line.qubits, line.diagonal)
            continue
        (q,) = line.qubits
        weights = block.weights(q)
        bits[q] = rng.random(len(of)) < (weights[1] / weights.sum(axis=0))[histories.of]
        parents, outcomes = histories.divide(bits[q])
        branch(parents)
        block.collapse(q, outcomes, with_copies(weights, parents))
    return np.column_stack([bits[q] for q in script.measured])


def _action(
    stages: Sequence[Stage], block: Vectors, qubit: int, variants: Variants, strikes: Strikes, of: Indices
) -> Action:
    """Multiply out one run: once for the histories that its errors spare, and once for the others."""
    starts = strikes.starts
    links: list[tuple[Matrix, Place | Op]] = []
    fixed = since_turn = _UNIT
    spared: Amplitudes = _IDENTITY
    struck = []
    for stage in stages:
        if isinstance(stage, Fixed):
            fixed = stage.matrix.dot(fixed)
            continue
        if not isinstance(stage, Place):
            spared = _turned(_times(fixed.dot(since_turn), spared), variants.angles(stage))
            since_turn = _UNIT
        elif starts[stage.number] < starts[stage.number + 1]:
            struck.append(of[strikes.shots[starts[stage.number] : starts[stage.number + 1]]])
            since_turn = fixed.dot(since_turn)
        else:
            continue
        links.append((fixed, stage))
        fixed = _UNIT
    spared = _times(fixed.dot(since_turn), spared)
    if not struck:
        return Action(spared, _NONE, spared)

    hit = np.array(sorted(set(np.concatenate(struck).tolist())))
    matrix, own, each = _IDENTITY.repeat(len(hit), axis=2), variants.part(hit), iter(struck)
    for before, link in links:
        if before is not _UNIT:
            matrix = _times(before, matrix)
        if not isinstance(link, Place):
            matrix = _turned(matrix, own.angles(link))
            continue
        histories, draws = next(each), strikes.draws[starts[link.number] : starts[link.number + 1]]
        places = hit.searchsorted(histories)
        chosen = matrix[:, :, places]
        if link.kind == "decay":
            matrix[:, :, places] = _decayed(chosen, block.reduced(qubit, histories), draws)
        else:
            paulis = _PAULIS[:, :, _pauli(link.kind, draws)]
            matrix[:, :, places] = paulis[:, :1] * chosen[0] + paulis[:, 1:] * chosen[1]
    return Action(spared, hit, _times(fixed, matrix))


def _pauli(kind: Kind, draws: Reals) -> Indices | list[int]:
    if kind in ("x", "z"):
        return [1 if kind == "x" else 3]
    if kind == "any":
        return 1 + (3 * draws).astype(np.intp)
    pair = 1 + (15 * draws).astype(np.intp)
    return pair // 4 if kind == "first" else pair % 4


def _decayed(matrices: Amplitudes, states: Amplitudes, draws: Reals) -> Amplitudes:
    """Follow the matrices by a decay, with the chance of |1> once they have acted on the density matrices."""
    zero, one = np.einsum("ijs,jks,iks->is", matrices, states, matrices.conj()).real
    decays = draws * (zero + one) < one
    lowered = np.zeros_like(matrices)
    lowered[0] = matrices[1]
    return np.where(decays, lowered, matrices) / np.sqrt(np.where(decays, one, zero + one))


def _times(fixed: Matrix, matrices: Amplitudes) -> Amplitudes:
    return fixed.astype(np.complex64).dot(matrices.reshape(2, -1)).reshape(2, 2, -1)


def _turned(matrices: Amplitudes, angles: Reals) -> Amplitudes:
    """Follow the matrices by an Rz for each history."""
    short, phases = angles.astype(np.float32), np.ones((2, 1, len(angles)), dtype=np.complex64)
    phases.real[1, 0], phases.imag[1, 0] = np.cos(short), np.sin(short)
    return matrices * phases
