"""The errors of the stress model that are the same in every shot: their sizes, and one device's draw of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from random import Random
from statistics import NormalDist

from qhw.devices.calibration import Calibration

# The rms in Hz of a qubit's steady frequency error. With the 5 kHz that vary between shots it makes the 11 kHz that
# Ramsey data of six qubits on ibm_marrakesh show (Kesendo/R-equals-C-Psi-squared, CC BY 4.0).
FIXED_DETUNING = 10e3
# The rms in radians of each of a two-qubit gate's three phase errors. No calibration reports them, so it is assumed.
GATE_PHASE = 0.02

ASSUMPTION = f"The stress model's fixed gate phases of {GATE_PHASE} rad are an assumption, not a measurement."


@dataclass(frozen=True)
class FixedErrors:
    """One draw of the fixed errors. Each depends on the seed and on its own qubit or coupler, and on nothing else.

    Attributes:
        detuning_rms, phase_rms: The sizes, in Hz and radians.
        physical: For a renumbered part of a device, the device's own number for each qubit.
        excited: The device's qubits that may start a shot in |1>, each with its chance.
    """

    seed: int
    detuning_rms: float = FIXED_DETUNING
    phase_rms: float = GATE_PHASE
    physical: tuple[int, ...] | None = None
    excited: tuple[tuple[int, float], ...] = ()

    def detuning(self, qubit: int) -> float:
        """The qubit's delta in Hz: its |1> gathers the phase exp(-2 pi i delta t)."""
        return self.detuning_rms * self._normal(f"qubit {self._number(qubit)}")

    def gate_phases(self, first: int, second: int) -> tuple[float, float, float]:
        """The a, b and c of exp(-i (a Z1 + b Z2 + c Z1 Z2) / 2), which follows each CZ or RZZ on these qubits.

        An ECR or CX is diagonal in its target's X basis, so for these, with `first` the control, X2 replaces Z2.
        """
        ends = self._number(first), self._number(second)
        coupler = f"coupler {min(ends)}-{max(ends)}"
        a, b, c = (self.phase_rms * self._normal(f"{coupler} {term}") for term in (*ends, "both"))
        return a, b, c

    def after(self, ones: Mapping[int, float], calibration: Calibration) -> "FixedErrors":
        """The same draw for a circuit that follows one in which each qubit read 1 in this share of the shots."""
        chances = {q: share * (calibration.qubits[q].init_error or 0) for q, share in ones.items()}
        return replace(self, excited=tuple((self._number(q), chance) for q, chance in chances.items() if chance))

    def excitation(self, qubit: int) -> float:
        """The chance that a qubit starts a shot in |1>."""
        return dict(self.excited).get(self._number(qubit), 0.0)

    def restrict(self, qubits: Sequence[int]) -> "FixedErrors":
        """The same draw for `Calibration.restrict(qubits)`."""
        return replace(self, physical=tuple(map(self._number, qubits)))

    def _number(self, qubit: int) -> int:
        return qubit if self.physical is None else self.physical[qubit]

    def _normal(self, name: str) -> float:
        # Python promises the same random() for the same seed in every version, and NumPy makes no such promise.
        return NormalDist().inv_cdf(Random(f"{self.seed} {name}").random())


def fixed_errors(noise: str, draw: "int | FixedErrors | None") -> FixedErrors | None:
    """The fixed errors of a noise model, given a run's seed or a draw. Only "stress" has any."""
    if noise != "stress":
        return None
    return draw if isinstance(draw, FixedErrors) else FixedErrors(draw or 0)
