"""Simulation of a piece shot by shot, each with its own detunings and its own errors.

Relaxation is unravelled exactly. A shot is picked for a decay with the chance that |1> has of one, and then decays
with its qubit's chance of being |1>. The others get the matrix of no decay, so few shots need work of their own.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qhw.circuits.gates import Op
from qhw.devices.calibration import Calibration
from qhw.devices.fixed_errors import FixedErrors
from qhw.simulation.chains import Chains
from qhw.simulation.model import PAULIS, Decay, Matrix, Reals, noise_after, phase_error, unitary
from qhw.simulation.steps import END, Piece
from qhw.simulation.variants import Variants, varies
from qhw.simulation.vectors import Action, Amplitudes, Shots, Vectors

_H = (PAULIS[1] + PAULIS[3]) / math.sqrt(2)
_IDENTITY = np.eye(2, dtype=np.complex64)[:, :, None]
_ANY, _ONLY_Z = 1, 3
_LEAST_AMPLITUDE = 1e-4  # What |1> keeps of an endless wait, so that single precision has something to divide by.
_NO_SHOTS = np.empty(0, dtype=np.intp)


class _Chance(NamedTuple):
    """A place where a shot may get a random one of the Paulis from `lowest` on, or for None may decay."""

    lowest: int | None
    chance: float


class _Errors(NamedTuple):
    """The shots that something strikes, with the Pauli that each gets, or None where they may decay."""

    shots: Shots
    paulis: NDArray[np.intp] | None


class _Fixed(NamedTuple):
    """A matrix that every shot gets."""

    matrix: Matrix


_Stage = _Fixed | _Chance | _Errors | Op


class _Gate(NamedTuple):
    """A two-qubit operation as a diagonal between single-qubit stages."""

    before: tuple[Sequence[_Stage], Sequence[_Stage]]
    diagonal: list[complex]
    error: float
    after: tuple[Sequence[_Stage], Sequence[_Stage]]


class Stages:
    """What each operation consists of, worked out once."""

    def __init__(self, calibration: Calibration, fixed: FixedErrors | None = None) -> None:
        self._calibration, self._fixed = calibration, fixed
        self._singles: dict[Op, list[_Stage]] = {}
        self._gates: dict[Op, _Gate] = {}

    def along(self, run: Sequence[Op]) -> Iterator[_Stage]:
        for op in run:
            if op not in self._singles:
                stages: list[_Stage] = [op if varies(op) else _Fixed(unitary(op[0], op[2]))]
                if noise := noise_after(op, self._calibration):
                    stages += [_Chance(_ANY, noise.depolarizing * 3 / 4), *_relaxation(noise.decays[0])]
                self._singles[op] = stages
            yield from self._singles[op]

    def gate(self, op: Op) -> _Gate:
        if op not in self._gates:
            name, _, value = op
            noise = noise_after(op, self._calibration, self._fixed)
            turn = [_Fixed(_H)] if name in ("ecr", "cx") else []
            after = [[_Fixed(PAULIS[1])] if name == "ecr" else [], turn]
            core = {"ecr": ("rzz", math.pi / 2), "cx": ("cz", 0.0)}.get(name, (name, value))
            diagonal = unitary(*core).diagonal()
            if noise and noise.phases:
                error = phase_error("cz", noise.phases).diagonal()
                diagonal = diagonal * (np.roll(error, 2) if name == "ecr" else error)  # An ECR then flips its control.
            first, second = map(_relaxation, noise.decays) if noise else ([], [])
            self._gates[op] = _Gate(
                ([], turn),
                (diagonal / diagonal[0]).tolist(),
                noise.depolarizing * 15 / 16 if noise else 0.0,
                ([*after[0], *first], [*after[1], *second]),
            )
        return self._gates[op]


def _relaxation(decay: Decay) -> list[_Stage]:
    kept = max(math.sqrt(decay.excited), _LEAST_AMPLITUDE)
    dephasing = max(0.0, 1 - decay.coherent / kept) / 2
    return [_Chance(None, 1 - decay.excited), _Fixed(np.diag([1, kept + 0j])), _Chance(_ONLY_Z, dephasing)]


def play(
    piece: Piece, stages: Stages, state: Vectors | Chains, variants: Variants, rng: Generator
) -> NDArray[np.bool_]:
    """One shot of each variant before readout error, by [shot, qubit of `piece.measured`]."""
    owed: dict[int, Sequence[_Stage]] = {}  # What a qubit's last gate left for its next run.
    bits = {}
    for op, runs in piece.steps:
        name, qubits, _ = op
        block, gate = state.focus(qubits), None if name == END else stages.gate(op)
        for side, (q, run) in enumerate(zip(qubits, runs, strict=True)):
            if todo := [*owed.pop(q, ()), *stages.along(run), *(gate.before[side] if gate else ())]:
                block.act(q, _action(todo, block, q, variants, rng))
        if gate is None:
            bits[qubits[0]] = block.measure(qubits[0], rng)
            continue
        block.phase(qubits, gate.diagonal)
        owed |= zip(qubits, gate.after, strict=True)
        if len(struck := _pick(gate.error, variants.count, rng)):
            for q, paulis in zip(qubits, np.divmod(rng.integers(1, 16, len(struck)), 4), strict=True):
                owed[q] = [_Errors(struck, paulis), *owed[q]]
    return np.column_stack([bits[q] for q in piece.measured])


def _pick(chance: float, count: int, rng: Generator) -> Shots:
    """Pick each of `count` shots with a chance."""
    picked = rng.binomial(count, min(chance, 1.0)) if chance else 0
    return rng.choice(count, picked, replace=False) if picked else _NO_SHOTS


def _action(stages: Sequence[_Stage], block: Vectors, qubit: int, variants: Variants, rng: Generator) -> Action:
    """Draw the errors of one run, and multiply it out: once for the shots that they spare, and once for the others."""
    links: list[tuple[Matrix, _Errors | Op]] = []
    fixed = PAULIS[0]
    for stage in stages:
        if isinstance(stage, _Fixed):
            fixed = stage.matrix.dot(fixed)
            continue
        if isinstance(stage, _Chance):
            if not len(shots := _pick(stage.chance, variants.count, rng)):
                continue
            stage = _Errors(shots, rng.integers(stage.lowest, 4, len(shots)) if stage.lowest else None)
        links.append((fixed, stage))
        fixed = PAULIS[0]
    spared: Amplitudes = _IDENTITY
    for before, link in links:
        spared = _times(before, spared)
        if not isinstance(link, _Errors):
            spared = _turned(spared, variants.angles(link))
    spared = _times(fixed, spared)
    struck = [link.shots for _, link in links if isinstance(link, _Errors)]
    if not struck:
        return Action(spared, _NO_SHOTS, spared)
    hit = struck[0] if len(struck) == 1 else np.concatenate(struck)
    hit = np.array(sorted(set(hit.tolist())))
    own, state = variants.part(hit), block.reduced(qubit, hit)
    matrix = _IDENTITY.repeat(len(hit), axis=2)
    for before, link in links:
        matrix = _times(before, matrix)
        if not isinstance(link, _Errors):
            matrix = _turned(matrix, own.angles(link))
            continue
        places = hit.searchsorted(link.shots)
        chosen = matrix[:, :, places]
        if link.paulis is not None:
            matrix[:, :, places] = np.einsum("sij,jks->iks", PAULIS[link.paulis], chosen)
            continue
        zero, one = _weights(chosen, state[:, :, places])
        decays = rng.random(len(places)) * (zero + one) < one
        lowered = np.stack([chosen[1], np.zeros_like(chosen[1])])
        matrix[:, :, places] = np.where(decays, lowered, chosen) / np.sqrt(np.where(decays, one, zero + one))
    return Action(spared, hit, _times(fixed, matrix))


def _times(fixed: Matrix, matrices: Amplitudes) -> Amplitudes:
    return fixed.astype(np.complex64).dot(matrices.reshape(2, -1)).reshape(2, 2, -1)


def _turned(matrices: Amplitudes, angles: Reals) -> Amplitudes:
    """Follow the matrices by an Rz for each shot."""
    short, phases = angles.astype(np.float32), np.ones((2, 1, len(angles)), dtype=np.complex64)
    phases.real[1, 0], phases.imag[1, 0] = np.cos(short), np.sin(short)
    return matrices * phases


def _weights(matrices: Amplitudes, states: Amplitudes) -> Reals:
    """The weights of |0> and |1> once the matrices have acted on the density matrices."""
    return np.einsum("ijs,jks,iks->is", matrices, states, matrices.conj()).real
