"""A piece written out for single shots: its matrices, and the places at which an error may strike."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import dropwhile
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from qhw.circuits.gates import Op
from qhw.devices.calibration import Calibration
from qhw.noise.model import PAULIS, Decay, Matrix, Reals, noise_after, phase_error, unitary
from qhw.noise.steps import END, Piece
from qhw.noise.variants import varies
from qhw.simulation.vectors import Indices

_H = (PAULIS[1] + PAULIS[3]) / math.sqrt(2)
_LEAST_AMPLITUDE = 1e-4  # What |1> keeps of an endless wait, so that single precision has something to divide by.
_NEARLY_CERTAIN = 1 - 1e-9

# A random Pauli, an X, a Z, the first or second half of a random pair of Paulis, or the chance to decay.
Kind = Literal["any", "x", "z", "first", "second", "decay"]
_HALVES: tuple[Kind, Kind] = ("first", "second")


class Fixed(NamedTuple):
    """A matrix that every shot gets."""

    matrix: Matrix


class Place(NamedTuple):
    """Where an error may strike. The two halves of a gate's error have one number."""

    kind: Kind
    number: int


class _Chance(NamedTuple):
    kind: Kind
    chance: float


Stage = Fixed | Place | Op
_Unnumbered = Fixed | _Chance | Op


class Line(NamedTuple):
    """The stages on each of a step's qubits, and then a diagonal gate, or for None the qubit's end.

    Attributes:
        places: How many places the script has up to the end of this line.
    """

    qubits: tuple[int, ...]
    runs: tuple[Sequence[Stage], ...]
    diagonal: list[complex] | None
    places: int


class Strikes(NamedTuple):
    """The errors of a batch, by place: those of place i are from `starts[i]` up to `starts[i + 1]`.

    Attributes:
        draws: A uniform number for each, which picks its Pauli or decides its decay.
    """

    starts: list[int]
    shots: Indices
    draws: Reals


class _Gate(NamedTuple):
    """A two-qubit operation as a diagonal between single-qubit stages."""

    before: tuple[Sequence[Fixed], Sequence[Fixed]]
    diagonal: list[complex]
    error: float
    after: tuple[Sequence[_Unnumbered], Sequence[_Unnumbered]]


class Script:
    """The lines of a piece.

    Attributes:
        rates: For each place, -ln of the chance that it spares a shot.
    """

    def __init__(self, piece: Piece, calibration: Calibration) -> None:
        self._calibration, self._fixed, self.measured = calibration, piece.fixed, piece.measured
        self._singles: dict[Op, list[_Unnumbered]] = {}
        self._gates: dict[Op, _Gate] = {}
        self._chances: list[float] = []
        self.lines: list[Line] = []
        owed: dict[int, list[Stage]] = {}  # What a qubit's last gate left for its next run.
        for op, runs in piece.steps:
            name, qubits, _ = op
            stages = [
                # A qubit that waits in |0> has nothing to lose.
                [*owed[q], *self._along(run)] if q in owed else [*self._along(dropwhile(_is_delay, run))]
                for q, run in zip(qubits, runs, strict=True)
            ]
            if name == END:
                self.lines.append(Line(qubits, tuple(stages), None, len(self._chances)))
                continue
            gate, number = self._gate(op), len(self._chances)
            self._chances += [gate.error] if gate.error else []
            for side, kind in enumerate(_HALVES):
                stages[side] += gate.before[side]
                owed[qubits[side]] = [Place(kind, number)] if gate.error else []
                owed[qubits[side]] += self._numbered(gate.after[side])
            self.lines.append(Line(qubits, tuple(stages), gate.diagonal, len(self._chances)))
        self.rates: Reals = -np.log1p(-np.minimum(self._chances, _NEARLY_CERTAIN))

    def strike(self, shots: int, rng: Generator) -> Strikes:
        """Let every place strike every shot independently: it does so if a Poisson count of its rate is not 0."""
        places = np.arange(len(self.rates)).repeat(rng.poisson(self.rates * shots))
        drawn = np.sort(places * shots + rng.integers(shots, size=len(places)))
        places, struck = np.divmod(drawn[np.diff(drawn, prepend=-1) > 0], shots)
        return Strikes(places.searchsorted(np.arange(len(self.rates) + 1)).tolist(), struck, rng.random(len(struck)))

    def _numbered(self, stages: Iterable[_Unnumbered]) -> Iterator[Stage]:
        for stage in stages:
            if not isinstance(stage, _Chance):
                yield stage
            elif stage.chance > 0:
                self._chances.append(stage.chance)
                yield Place(stage.kind, len(self._chances) - 1)

    def _along(self, run: Iterable[Op]) -> Iterator[Stage]:
        for op in run:
            if op not in self._singles:
                stages: list[_Unnumbered] = [op if varies(op) else Fixed(unitary(op[0], op[2]))]
                if noise := noise_after(op, self._calibration):
                    stages += [_Chance("x", noise.flip), _Chance("any", noise.depolarizing * 3 / 4)]
                    stages += _relaxation(noise.decays[0])
                self._singles[op] = [stage for stage in stages if not isinstance(stage, _Chance) or stage.chance]
            yield from self._numbered(self._singles[op])

    def _gate(self, op: Op) -> _Gate:
        if op not in self._gates:
            name, _, value = op
            noise = noise_after(op, self._calibration, self._fixed)
            turn = [Fixed(_H)] if name in ("ecr", "cx") else []
            flip = [Fixed(PAULIS[1])] if name == "ecr" else []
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
                ([*flip, *first], [*turn, *second]),
            )
        return self._gates[op]


def _is_delay(op: Op) -> bool:
    return op[0] == "delay"


def _relaxation(decay: Decay) -> list[_Unnumbered]:
    kept = max(math.sqrt(decay.excited), _LEAST_AMPLITUDE)
    dephasing = max(0.0, 1 - decay.coherent / kept) / 2
    return [_Chance("decay", 1 - decay.excited), Fixed(np.diag([1, kept + 0j])), _Chance("z", dephasing)]
