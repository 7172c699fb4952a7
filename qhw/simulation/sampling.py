"""Independent shots of a scheduled circuit, piece by piece."""

from threading import Event

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qhw.compiler.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.fixed_errors import FixedErrors
from qhw.devices.rates import DETUNING, Rates
from qhw.simulation.averaging import averages
from qhw.simulation.batches import sample_shots
from qhw.simulation.methods import choose_method, density_seconds, shot_method
from qhw.simulation.model import Reals, readout_errors
from qhw.simulation.steps import Piece, split
from qhw.simulation.variants import Variants
from qhw.simulation.vectors import Shots

Bits = NDArray[np.bool_]

_STANDARD_ERRORS = 0.2  # The most by which an average over detunings may be in doubt, on any outcome.
_MAX_TWIRLED_IN_PLAY = 12  # Beyond this, the ZZ of a twirled qubit that is outside its gates is taken as random.


def pieces_to_sample(
    circuit: NativeCircuit, rates: Rates, *, crosstalk: bool, twirled: bool, fixed: FixedErrors | None = None
) -> list[Piece]:
    """Split a circuit as `sample_circuit` does."""
    pieces = split(circuit, rates, crosstalk=crosstalk, fixed=fixed)
    if crosstalk and twirled and any(max(piece.in_play) > _MAX_TWIRLED_IN_PLAY for piece in pieces):
        return split(circuit, rates, crosstalk=True, fixed=fixed, loose=True)
    return pieces


def sample_circuit(
    circuit: NativeCircuit,
    rates: Rates,
    shots: int,
    rng: Generator,
    *,
    crosstalk: bool,
    fixed: FixedErrors | None = None,
    table: Reals | None = None,
    stop: Event | None = None,
) -> Bits:
    """The outcomes before readout error, by [shot, classical bit].

    Args:
        table: The twirling angles by [column, randomization]. Each randomization in turn then gets `shots`.
        stop: Ends a long simulation from another thread.
    """
    rows = np.arange(1 if table is None else table.shape[1]).repeat(shots)
    bits = np.empty((len(rows), len(circuit.measured)), dtype=bool)
    column = {q: bit for bit, q in enumerate(circuit.measured)}
    for piece in pieces_to_sample(circuit, rates, crosstalk=crosstalk, twirled=table is not None, fixed=fixed):
        bits[:, [column[q] for q in piece.measured]] = _sample_piece(piece, rates.calibration, rows, table, rng, stop)
    return bits


def _sample_piece(
    piece: Piece, calibration: Calibration, rows: Shots, table: Reals | None, rng: Generator, stop: Event | None
) -> Bits:
    shots, randomizations = len(rows), int(rows[-1]) + 1
    by_shot = shot_method(piece, shots)
    if choose_method(piece, shots, randomizations).name == "density":

        def affordable(nodes: int) -> bool:
            return density_seconds(piece, nodes * randomizations) <= by_shot.seconds

        for chances, errors in averages(piece, calibration, table=table, affordable=affordable):
            pooled = chances.mean(axis=0)
            standard_errors = np.sqrt((pooled * (1 - pooled) + 1 / shots) / shots)
            if (errors.mean(axis=0) <= _STANDARD_ERRORS * standard_errors).all():
                drawn = [rng.choice(len(row), shots // randomizations, p=row / row.sum()) for row in chances]
                return (np.concatenate(drawn)[:, None] >> np.arange(len(piece.measured))[::-1] & 1).astype(bool)
    detunings = rng.normal(scale=DETUNING, size=(len(piece.drifting), shots))
    variants = Variants(rows, detunings, piece.drifting, table)
    return sample_shots(piece, calibration, variants, rng, chains=by_shot.name == "chains", stop=stop)


def misread(bits: Bits, circuit: NativeCircuit, calibration: Calibration, rng: Generator) -> None:
    """Add each qubit's readout errors, which are those of the instruction that measures it."""
    early = circuit.early
    for column, q in zip(bits.T, circuit.measured, strict=True):
        up, down = readout_errors(calibration.qubits[q], early.get(q, "measure"))
        column ^= rng.random(len(column)) < np.where(column, down, up)


def distribution(circuit: NativeCircuit, rates: Rates, table: Reals | None) -> Reals:
    """The basic model's chances before readout error, by [randomization, outcome], with bit 0 the lowest."""
    joint, order = np.ones((1, 1)), list[int]()
    for piece in split(circuit, rates, crosstalk=False):
        chances, _ = next(averages(piece, rates.calibration, table=table))
        joint = (joint[:, :, None] * chances[:, None, :]).reshape(len(chances), -1)
        order += piece.measured
    axes = [1 + order.index(q) for q in reversed(circuit.measured)]
    return joint.reshape(-1, *[2] * len(order)).transpose(0, *axes).reshape(joint.shape)
