"""A scheduled circuit's chance of success under its calibration's noise."""

import math

import numpy as np

from qhw.compiler.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.rates import Rates
from qhw.errors import InputError, check_choice
from qhw.planning.settings import NOISE_MODELS
from qhw.simulation.averaging import averages
from qhw.simulation.methods import MAX_DENSITY_QUBITS
from qhw.simulation.model import readout_errors
from qhw.simulation.sampling import sample_circuit
from qhw.simulation.steps import split

_LOSS_TOLERANCE = 0.01


def exact_probability(
    circuit: NativeCircuit, calibration: Calibration, accept: str, *, noise: str = "basic", readout: bool = False
) -> float:
    """The chance of the bit string `accept` before readout error, by density matrix and with no randomness.

    The circuit may be of any width, with up to 12 qubits in play at once. Under the full model the average over
    detunings is good to about 1% of the loss, -ln(chance).

    Args:
        readout: Give the chance of reading that string, with readout errors.
    """
    check_choice("noise model", noise, NOISE_MODELS)
    weights, chance, early = {}, 1.0, circuit.early
    for q, bit in zip(circuit.measured, _bits(circuit, accept), strict=True):
        up, down = readout_errors(calibration.qubits[q], early.get(q, "measure")) if readout else (0.0, 0.0)
        weights[q] = (up, 1 - down) if bit else (1 - up, down)
    for piece in split(circuit, Rates(calibration), crosstalk=noise == "full"):
        if (widest := max(piece.in_play)) > MAX_DENSITY_QUBITS:
            raise InputError(f"A density matrix holds {MAX_DENSITY_QUBITS} qubits, and this has {widest} in play.")
        for mean, error in averages(piece, calibration, accept=weights):
            own = mean.item()
            if error.item() <= _LOSS_TOLERANCE * own * abs(math.log(own or 1)) + 1e-9:
                break
        chance *= own
    return chance


def sampled_probability(
    circuit: NativeCircuit, calibration: Calibration, accept: str, *, noise: str = "basic", shots: int, seed: int
) -> float:
    """The share of independent shots that give `accept` before readout error. It suits wide circuits."""
    check_choice("noise model", noise, NOISE_MODELS)
    rng = np.random.default_rng(seed)
    bits = sample_circuit(circuit, Rates(calibration), shots, rng, crosstalk=noise == "full")
    return float((bits == _bits(circuit, accept)).all(axis=1).mean())


def _bits(circuit: NativeCircuit, accept: str) -> list[int]:
    return [int(bit) for bit in reversed(accept.zfill(len(circuit.measured)))]
