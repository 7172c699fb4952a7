"""The options that every experiment shares."""

import math
import secrets
from dataclasses import dataclass, replace

from qhw.devices.calibration import MAX_DEVICE_QUBITS
from qhw.devices.extraction import PLACE_BY
from qhw.errors import InputError, check_choice, check_range

MAX_SHOTS = 3_000_000  # One circuit and two for readout must fit in a job of ten million executions.


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to place and run an experiment.

    Attributes:
        place_by: "fidelity" for the best predicted result, or "gates" for the fewest two-qubit gates.
        avoid: Physical qubits to leave out.
        seed: Seeds the QFT's inputs and the simulator. A plan draws one if there is none, and records it.
        dd, twirl: Ask the Sampler for dynamical decoupling, and for twirling of gates and measurements.
        max_qpu_seconds: Refuse a run that is estimated to cost more on hardware, and cap it on the server.
    """

    place_by: str = "fidelity"
    avoid: tuple[int, ...] = ()
    shots: int = 4096
    seed: int | None = None
    dd: bool = False
    twirl: bool = False
    max_qpu_seconds: float | None = None

    def __post_init__(self) -> None:
        check_choice("placement rule", self.place_by, PLACE_BY)
        check_range("shots", self.shots, 1, MAX_SHOTS)
        for qubit in self.avoid:
            check_range("A qubit to avoid", qubit, 0, MAX_DEVICE_QUBITS)
        object.__setattr__(self, "avoid", tuple(sorted(set(map(int, self.avoid)))))
        if self.seed is not None:
            check_range("seed", self.seed, 0, 2**63 - 1)
        if self.max_qpu_seconds is not None and not 0 < self.max_qpu_seconds < math.inf:
            raise InputError(f"max_qpu_seconds must be a positive number, not {self.max_qpu_seconds}.")

    def seeded(self) -> "Settings":
        """Return these settings, with a seed drawn if they have none."""
        return self if self.seed is not None else replace(self, seed=secrets.randbelow(2**31))
