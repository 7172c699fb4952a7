"""A narrow circuit's loss under the noise model, by density matrix.

The formulas take every error as harmful and alike. They miss that a state may be safe from decay, and that coherent
errors may cancel or even turn it toward the answer, which decides between candidates with about as many gates.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qhw.compiler.coherent import apply_gate
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import Timed
from qhw.compiling.harm import LEAST_CONTRAST
from qhw.devices.rates import Rates
from qhw.noise.averaging import distribution
from qhw.noise.steps import split
from qhw.planning.decoding import Decoding
from qhw.planning.prediction import HOPELESS

_MOST_QUBITS, _MOST_GATES = 5, 100  # Up to these, a density matrix takes less time than a transpilation.


def is_narrow(timed: Timed) -> bool:
    """Whether a circuit is quick to simulate."""
    return timed.gates <= _MOST_GATES and len(timed.circuit.qubits) <= _MOST_QUBITS


class Scorer:
    """Scores circuits against what one of them, `perfect`, gives without noise.

    The score is the mean of (q(x) - u) / (sum of q^2 - u), for the ideal distribution q and the uniform one u. Noise
    that draws chances toward u lowers it. Here a chance that moves the other way lowers it as much, or else a circuit
    could win by exaggerating its likeliest outcome.

    Attributes:
        telling: Whether the ideal distribution is far enough from uniform to have a score.
    """

    def __init__(self, perfect: NativeCircuit, decoding: Decoding, rates: Rates, *, crosstalk: bool) -> None:
        self._rates, self._crosstalk = rates, crosstalk
        self._ideal, self._uniform = _decoded(_ideal_chances(perfect), decoding), 0.5**decoding.rank
        self._squares = sum(chance**2 for chance in self._ideal.values())
        self.telling = self._squares >= LEAST_CONTRAST * self._uniform

    def loss(self, circuit: NativeCircuit, decoding: Decoding) -> float:
        """-ln of a scheduled circuit's score before readout error."""
        pieces = split(circuit, self._rates, crosstalk=self._crosstalk)
        chances = _decoded(distribution(pieces, self._rates.calibration, circuit.measured), decoding)
        missed = sum(abs((q - self._uniform) * (q - chances.get(string, 0.0))) for string, q in self._ideal.items())
        return -math.log(max(1 - missed / (self._squares - self._uniform), math.exp(-HOPELESS)))


def _ideal_chances(circuit: NativeCircuit) -> NDArray[np.float64]:
    place = {q: i for i, q in enumerate(circuit.qubits)}
    state = np.eye(1 << len(place), 1, dtype=complex)
    for name, qubits, value in circuit.ops:
        if name not in ("barrier", "delay"):
            state = apply_gate(state, name, [place[q] for q in qubits], value)
    return np.square(np.abs(state)).reshape(-1, 1 << len(circuit.measured)).sum(axis=0)


def _decoded(chances: NDArray[np.float64], decoding: Decoding) -> dict[str, float]:
    return decoding.decode({f"{value:0{decoding.measured}b}": chance for value, chance in enumerate(chances.tolist())})
