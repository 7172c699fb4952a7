"""A scheduled circuit's chances under a noise model, without the Sampler.

Under "stress", `draw` is a run's seed, or fixed errors of other sizes. The other models ignore it.
"""

import math

import numpy as np

from qhw.compiler.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.fixed_errors import FixedErrors, fixed_errors
from qhw.devices.rates import Rates
from qhw.errors import InputError, check_choice
from qhw.noise.averaging import averages, distribution
from qhw.noise.density import entries
from qhw.noise.model import Reals, readout_errors
from qhw.noise.steps import Piece, split
from qhw.planning.settings import NOISE_MODELS
from qhw.simulation.methods import MAX_DENSITY_QUBITS
from qhw.simulation.sampling import sample_circuit

_LOSS_TOLERANCE = 0.01
_MAX_BITS = 2 * MAX_DENSITY_QUBITS


def exact_probability(
    circuit: NativeCircuit,
    calibration: Calibration,
    accept: str,
    *,
    noise: str = "basic",
    readout: bool = False,
    draw: int | FixedErrors = 0,
) -> float:
    """The chance of the bit string `accept` before readout error, by density matrix and with no randomness.

    The circuit may be of any width, with up to 12 qubits in play at once. The average over the detunings that vary
    between shots is good to about 1% of the loss, -ln(chance).

    Args:
        readout: Give the chance of reading that string, with readout errors.
    """
    weights, chance = {}, 1.0
    for q, bit, matrix in zip(
        circuit.measured, _bits(circuit, accept), _assignments(circuit, calibration, readout), strict=True
    ):
        weights[q] = (matrix[bit, 0], matrix[bit, 1])
    for piece in _pieces(circuit, calibration, noise, draw):
        for mean, error in averages(piece, calibration, accept=weights):
            own = mean.item()
            if error.item() <= _LOSS_TOLERANCE * own * abs(math.log(own or 1)) + 1e-9:
                break
        chance *= own
    return chance


def exact_distribution(
    circuit: NativeCircuit,
    calibration: Calibration,
    *,
    noise: str = "basic",
    readout: bool = False,
    draw: int | FixedErrors = 0,
) -> Reals:
    """The chance of every outcome, at the index `int(bit string, 2)`. The arguments are those of `exact_probability`.

    The average over detunings is good to about 0.002 in total variation distance.
    """
    pieces = _pieces(circuit, calibration, noise, draw)
    if len(circuit.measured) > _MAX_BITS or any(max(entries(p, every_outcome=True)) > 2**_MAX_BITS for p in pieces):
        raise InputError(f"The distribution of these {len(circuit.measured)} bits is too large to work out exactly.")
    chances = distribution(pieces, calibration, circuit.measured)
    for bit, matrix in enumerate(_assignments(circuit, calibration, readout)):
        chances = (matrix @ chances.reshape(-1, 2, 1 << bit)).ravel()
    return chances


def sampled_probability(
    circuit: NativeCircuit,
    calibration: Calibration,
    accept: str,
    *,
    noise: str = "basic",
    shots: int,
    seed: int,
    draw: int | FixedErrors = 0,
) -> float:
    """The share of independent shots that give `accept` before readout error. It suits wide circuits."""
    check_choice("noise model", noise, NOISE_MODELS)
    rng, fixed = np.random.default_rng(seed), fixed_errors(noise, draw)
    bits = sample_circuit(circuit, Rates(calibration), shots, rng, crosstalk=noise != "basic", fixed=fixed)
    return float((bits == _bits(circuit, accept)).all(axis=1).mean())


def _pieces(circuit: NativeCircuit, calibration: Calibration, noise: str, draw: int | FixedErrors) -> list[Piece]:
    check_choice("noise model", noise, NOISE_MODELS)
    pieces = split(circuit, Rates(calibration), crosstalk=noise != "basic", fixed=fixed_errors(noise, draw))
    if (widest := max((max(piece.in_play) for piece in pieces), default=0)) > MAX_DENSITY_QUBITS:
        raise InputError(f"A density matrix holds {MAX_DENSITY_QUBITS} qubits, and this has {widest} in play.")
    return pieces


def _assignments(circuit: NativeCircuit, calibration: Calibration, readout: bool) -> list[Reals]:
    """For each classical bit, its chances by [read, true]."""
    early, matrices = circuit.early, []
    for q in circuit.measured:
        up, down = readout_errors(calibration.qubits[q], early.get(q, "measure")) if readout else (0.0, 0.0)
        matrices.append(np.array([[1 - up, down], [up, 1 - down]]))
    return matrices


def _bits(circuit: NativeCircuit, accept: str) -> list[int]:
    return [int(bit) for bit in reversed(accept.zfill(len(circuit.measured)))]
