"""The options that every experiment shares."""

import math
import secrets
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from qhw.devices.calibration import MAX_DEVICE_QUBITS
from qhw.errors import InputError, check_choice, check_range
from qhw.placement.extraction import PLACE_BY

MAX_SHOTS = 3_000_000  # One circuit and two for readout must fit in a job of ten million executions.
MAX_LABEL = 200
NOISE_MODELS = ("full", "basic", "stress")
ECHO_MODES = ("auto", "off")

# The settings that `auto` or `precision` may choose if the user gives none, and what they are otherwise.
_DEFAULTS = {"shots": 4096, "fractional": False, "copies": 1}
_NOT_GIVEN: Any = None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to place and run an experiment.

    Attributes:
        place_by: "fidelity" for the best predicted result, or "gates" for the fewest two-qubit gates.
        avoid: Physical qubits to leave out.
        shots: How often each circuit runs. By default 4,096.
        seed: Seeds the QFT's inputs and the simulator. A plan draws one if there is none, and records it.
        dd, twirl: Ask the Sampler for dynamical decoupling, and for twirling of gates and measurements.
        max_qpu_seconds: Refuse a run that is estimated to cost more on hardware, and cap it on the server.
        noise: The model of simulations, placement and predictions. "basic" is gate errors, T1, T2 and readout;
            "full" adds static ZZ and a detuning that is fixed within a shot. "stress" adds errors that are
            the same in every shot, drawn from the seed; its circuits are those of "full".
        echo: "auto" refocuses idle qubits where the model says that it pays. `dd` and `twirl` take its place.
        fractional: Use the device's RZZ and RX gates.
        copies: On how many cacti each circuit runs at once, or "max". They divide the shots among them.
        survey: A stored survey by whose measurements to place, or "latest" for the device's newest.
        instance: The name or CRN of the IBM instance that pays.
        label: The user's own name for the run.
        auto: Choose whichever of `fractional`, `copies`, and a QFT's `band` and `measure` is not given, for the best
            expected result and then the least cost. The plan's settings and options hold what was chosen.
        precision: Take enough shots for 95% intervals of about plus or minus this much, in place of `shots`.
        left_open: Which of `shots`, `fractional` and `copies` were not given. qhw fills this in.
    """

    place_by: str = "fidelity"
    avoid: tuple[int, ...] = ()
    shots: int = _NOT_GIVEN
    seed: int | None = None
    dd: bool = False
    twirl: bool = False
    max_qpu_seconds: float | None = None
    noise: str = "full"
    echo: str = "auto"
    fractional: bool = _NOT_GIVEN
    copies: int | str = _NOT_GIVEN
    survey: str | None = None
    instance: str | None = field(default=None, repr=False)  # A CRN must reach no log.
    label: str | None = None
    auto: bool = False
    precision: float | None = None
    left_open: tuple[str, ...] = field(default=_NOT_GIVEN, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.precision is not None:
            if not (isinstance(self.precision, Real) and 0 < self.precision < 0.5):
                raise InputError(f"precision must be a number between 0 and 0.5, such as 0.02, not {self.precision!r}.")
            # A plan's settings have both. So has a copy of these, whose shots are still the default.
            is_changed = "shots" in (self.left_open or ()) and self.shots != _DEFAULTS["shots"]
            if self.shots is not None and (self.left_open is None or is_changed):
                raise InputError("--precision sets the shots. Give --precision or --shots, not both.")
        self._fill_defaults()
        check_choice("placement rule", self.place_by, PLACE_BY)
        check_range("shots", self.shots, 1, MAX_SHOTS)
        for qubit in self.avoid:
            check_range("A qubit to avoid", qubit, 0, MAX_DEVICE_QUBITS)
        object.__setattr__(self, "avoid", tuple(sorted(set(map(int, self.avoid)))))
        if self.seed is not None:
            check_range("seed", self.seed, 0, 2**63 - 1)
        if self.max_qpu_seconds is not None and not 0 < self.max_qpu_seconds < math.inf:
            raise InputError(f"max_qpu_seconds must be a positive number, not {self.max_qpu_seconds}.")
        check_choice("noise model", self.noise, NOISE_MODELS)
        check_choice("echo mode", self.echo, ECHO_MODES)
        if isinstance(self.copies, str) and self.copies != "max":
            raise InputError(f"copies must be a whole number or max, not {self.copies!r}.")
        if self.copies != "max":
            check_range("copies", self.copies, 1, MAX_DEVICE_QUBITS)  # type: ignore[arg-type]
        for name in ("survey", "instance", "label"):
            if (value := getattr(self, name)) is not None and not (isinstance(value, str) and value.strip()):
                raise InputError(f"{name} must be a name, not {value!r}.")
        if self.label and len(self.label) > MAX_LABEL:
            raise InputError(f"A label may have {MAX_LABEL} characters, and this one has {len(self.label):,}.")
        if self.label and any("\ud800" <= character <= "\udfff" for character in self.label):
            raise InputError(f"The label {self.label!r} has bytes that are no text. Check the terminal's encoding.")
        if self.fractional and self.twirl:
            raise InputError("IBM cannot twirl fractional gates. Give --fractional or --twirl, not both.")

    def _fill_defaults(self) -> None:
        """Give each open setting its default. It stays open through `dataclasses.replace` until it is changed."""
        left_open = []
        for name, default in _DEFAULTS.items():
            value = getattr(self, name)
            if value is None or (value == default and name in (self.left_open or ())):
                object.__setattr__(self, name, default)
                left_open.append(name)
        object.__setattr__(self, "left_open", tuple(left_open))

    @classmethod
    def names(cls) -> list[str]:
        """The settings that a user can give."""
        return [each.name for each in fields(cls) if each.name != "left_open"]

    def settled(self) -> "Settings":
        """Return a plan's settings with nothing left to choose, so that they give the same plan again."""
        return replace(self, auto=False, precision=None)

    @property
    def circuit_shots(self) -> int:
        """How often each circuit runs. A plan has replaced "max" by a number."""
        return -(-self.shots // int(self.copies))

    @property
    def crosstalk(self) -> bool:
        """Whether the noise model has ZZ and detuning."""
        return self.noise != "basic"

    @property
    def refocuses(self) -> bool:
        """Whether qhw adds echoes of its own. The basic model gives no reason for any."""
        return self.crosstalk and self.echo == "auto" and not (self.dd or self.twirl)

    def seeded(self) -> "Settings":
        """Return these settings, with a seed drawn if they have none."""
        return self if self.seed is not None else replace(self, seed=secrets.randbelow(2**31))


# `Settings.shots` reads as the default, though the constructor takes None for one that is not given.
for _name, _default in _DEFAULTS.items():
    setattr(Settings, _name, _default)
