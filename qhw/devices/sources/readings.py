"""What a source says of a device, before any rule is applied. None is a missing value."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from qhw.devices.calibration import MAX_ZZ, Pair
from qhw.devices.notes import Notes


class Range(NamedTuple):
    """The values that a quantity can take, in SI units, and the words for them."""

    low: float
    high: float
    words: str

    def holds(self, value: float) -> bool:
        """Say whether `value` is in range, which NaN never is."""
        return self.low <= value <= self.high


# Wide enough for an idealised device, and narrow enough to catch a wrong unit or a lost decimal point.
COHERENCE = Range(1e-9, 1e5, "a coherence time is from 1 ns to 100,000 s")
DURATION = Range(0, 0.01, "a duration is from 0 to 10 ms")
ERROR = Range(0, 1, "an error is from 0 to 1")
ZZ = Range(-MAX_ZZ, MAX_ZZ, f"a ZZ is at most {MAX_ZZ / 1e6:g} MHz")


class Quantity(NamedTuple):
    """A field of a reading: its name in a sentence, and its range."""

    label: str
    range: Range


QUBIT_QUANTITIES = {
    "t1": Quantity("T1", COHERENCE),
    "t2": Quantity("T2", COHERENCE),
    "sx_error": Quantity("SX error", ERROR),
    "x_error": Quantity("X error", ERROR),
    "id_error": Quantity("ID error", ERROR),
    "gate_time": Quantity("single-qubit gate time", DURATION),
    "readout_error": Quantity("readout error", ERROR),
    "prob_meas1_prep0": Quantity("readout error of 0", ERROR),
    "prob_meas0_prep1": Quantity("readout error of 1", ERROR),
    "measure_error": Quantity("MEASURE error", ERROR),
    "readout_time": Quantity("readout time", DURATION),
    "mid_error": Quantity("MEASURE_2 error", ERROR),
    "mid_time": Quantity("MEASURE_2 time", DURATION),
    "init_error": Quantity("initialization error", ERROR),
}
COUPLER_QUANTITIES = {"error": Quantity("error", ERROR), "duration": Quantity("gate time", DURATION)}
DEVICE_QUANTITIES = {
    "rep_delay": Quantity("pause between shots", Range(1e-9, 1, "a pause is from 1 ns to 1 s")),
    "dt": Quantity("clock tick", Range(1e-12, 1e-7, "a tick is from 1 ps to 100 ns")),
    "alignment": Quantity("pulse alignment", Range(1, 1024, "an alignment is from 1 to 1,024 ticks")),
}
# A device that lists any of these instructions or features supports measurement in the middle of a circuit.
MID_CIRCUIT_SIGNS = ("measure_2", "if_else", "dynamic_circuits")


@dataclass
class QubitReading:
    """One qubit, in seconds and probabilities. The `mid_` fields are those of `measure_2`."""

    t1: float | None = None
    t2: float | None = None
    sx_error: float | None = None
    x_error: float | None = None
    id_error: float | None = None
    gate_time: float | None = None
    readout_error: float | None = None
    prob_meas1_prep0: float | None = None
    prob_meas0_prep1: float | None = None
    measure_error: float | None = None
    readout_time: float | None = None
    mid_error: float | None = None
    mid_time: float | None = None
    init_error: float | None = None
    operational: bool = True


@dataclass
class CouplerReading:
    """One two-qubit gate in one direction: a CZ, ECR, CX or RZZ."""

    control: int
    target: int
    gate: str
    error: float | None = None
    duration: float | None = None

    @property
    def pair(self) -> Pair:
        """The two qubits, the lower first."""
        return min(self.control, self.target), max(self.control, self.target)

    @property
    def key(self) -> tuple[int, int, str]:
        """What two readings of the same gate have in common. CZ and RZZ have no direction."""
        return (*self.pair, self.gate) if self.gate in ("cz", "rzz") else (self.control, self.target, self.gate)

    def label(self, quantity: str) -> str:
        """Name one of `COUPLER_QUANTITIES` for a sentence."""
        return ("RZZ " if self.gate == "rzz" else "") + COUPLER_QUANTITIES[quantity].label


@dataclass
class Readings:
    """A device. `zz` is in Hz, keyed with the lower qubit first; the rest is as in `Calibration`."""

    name: str
    date: datetime | str | None
    qubits: list[QubitReading]
    couplers: list[CouplerReading]
    zz: dict[Pair, float] = field(default_factory=dict)
    family: str | None = None
    dt: float | None = None
    alignment: int | None = None
    rep_delay: float | None = None
    min_length: int | None = None
    mid_circuit: bool | None = None
    coordinates: tuple[tuple[float, float], ...] = ()
    notes: Notes = field(default_factory=Notes)

    @property
    def commonest_gate(self) -> str | None:
        """The CZ, ECR or CX that most couplers have."""
        counts = Counter(coupler.gate for coupler in self.couplers if coupler.gate != "rzz")
        return max(counts, key=counts.__getitem__, default=None)


def spell_value(value: float, limits: Range) -> str:
    """Spell a time in the unit in which IBM gives it, and any other value as it is."""
    if limits is COHERENCE:
        return f"{value * 1e6:.4g} us"
    return f"{value * 1e9:.4g} ns" if limits is DURATION else f"{value:.4g}"


def spell_fact(name: str, value: float) -> str:
    """Spell one of `DEVICE_QUANTITIES` with its unit."""
    scale, unit = {"rep_delay": (1e6, " us"), "dt": (1e9, " ns"), "alignment": (1, "")}[name]
    return f"{value * scale:.4g}{unit}"
