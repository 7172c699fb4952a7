"""Independent shots of a scheduled circuit, piece by piece."""

from contextlib import suppress
from functools import cache, partial
from threading import Event

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qhw.compiler.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.fixed_errors import FixedErrors
from qhw.devices.rates import DETUNING, Rates
from qhw.noise.averaging import STANDARD_ERRORS, averages, rule_sizes, shared_detunings
from qhw.noise.model import Reals, readout_errors
from qhw.noise.steps import Piece, split
from qhw.noise.variants import Variants
from qhw.simulation.batches import sample_shots
from qhw.simulation.chains import EntangledError
from qhw.simulation.methods import (
    MAX_VECTOR_QUBITS,
    Method,
    density_seconds,
    error_rate,
    least_shot_seconds,
    shot_method,
    usual_nodes,
)
from qhw.simulation.vectors import Indices

Bits = NDArray[np.bool_]

_MOST_ERRORS_TO_SHARE = 1.5  # With more in each shot, so few are spared that all may have detunings of their own.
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
    pooled: int | None = None,
    stop: Event | None = None,
) -> Bits:
    """The outcomes before readout error, by [shot, classical bit].

    Args:
        table: The twirling angles by [column, randomization]. Each randomization in turn then gets `shots`.
        pooled: How many shots the circuit gets in all, if these are a part. It sets the accuracy of averages.
        stop: Ends a long simulation from another thread.
    """
    total = shots * (1 if table is None else table.shape[1])
    bits = np.empty((total, len(circuit.measured)), dtype=bool)
    column = {q: bit for bit, q in enumerate(circuit.measured)}
    for piece in pieces_to_sample(circuit, rates, crosstalk=crosstalk, twirled=table is not None, fixed=fixed):
        own = _sample_piece(piece, rates.calibration, total, pooled or total, table, rng, stop)
        bits[:, [column[q] for q in piece.measured]] = own
    return bits


def _sample_piece(
    piece: Piece,
    calibration: Calibration,
    shots: int,
    pooled: int,
    table: Reals | None,
    rng: Generator,
    stop: Event | None,
) -> Bits:
    rows, least = 1 if table is None else table.shape[1], least_shot_seconds(piece)

    @cache
    def by_shot() -> tuple[Method, float]:
        rate = error_rate(piece, calibration)
        return shot_method(piece, shots, rows, rate), rate

    def affordable(nodes: int) -> bool:
        seconds = density_seconds(piece, nodes * rows)
        return seconds <= least or seconds <= by_shot()[0].seconds

    if affordable(usual_nodes(piece)):
        steps = averages(piece, calibration, table=table)
        for size, (chances, errors) in zip(rule_sizes(piece), steps, strict=False):
            mean = chances.mean(axis=0)
            doubt = (errors.mean(axis=0) / np.sqrt((mean * (1 - mean) + 1 / pooled) / pooled)).max() / STANDARD_ERRORS
            if doubt <= 1:
                drawn = [rng.choice(len(row), shots // rows, p=row / row.sum()) for row in chances]
                return (np.concatenate(drawn)[:, None] >> np.arange(len(piece.measured))[::-1] & 1).astype(bool)
            if not affordable(int(2 * size * doubt)):  # Its error falls as one over the nodes, which double each time.
                break

    method, rate = by_shot()
    variants, of = _draw_variants(piece, shots, pooled, rate, table, rng)
    sample = partial(sample_shots, piece, calibration, variants, rng, of=of, pooled=pooled, stop=stop)
    if max(piece.in_play) > MAX_VECTOR_QUBITS:
        return sample(chains=True)
    if method.name == "chains":
        with suppress(EntangledError):
            return sample(chains=True, or_vectors=True)
    return sample(chains=False)


def _draw_variants(
    piece: Piece, shots: int, pooled: int, rate: float, table: Reals | None, rng: Generator
) -> tuple[Variants, Indices | None]:
    """Detunings and randomizations with the one that each shot gets, or None where each has its own."""
    rows = 1 if table is None else table.shape[1]
    row, most = np.arange(rows).repeat(shots // rows), shots // rows // 3 if rate < _MOST_ERRORS_TO_SHARE else 0
    if (nodes := shared_detunings(piece, pooled, most)) is None:
        detunings, of = rng.normal(scale=DETUNING, size=(len(piece.drifting), shots)), None
    else:
        size = nodes.shape[1]
        detunings, of = np.tile(nodes, rows), row * size + rng.integers(size, size=shots)
        row = np.arange(rows).repeat(size)
    return Variants(row, detunings, piece.drifting, table), of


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
