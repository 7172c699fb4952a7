"""The frozen snapshot of a device that every backend and file becomes."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from types import MappingProxyType
from typing import Literal

from qhw.devices.families import typical_crosstalk
from qhw.display import brief
from qhw.errors import InputError

TwoQubitGate = Literal["cz", "ecr", "cx"]
Pair = tuple[int, int]

MAX_DEVICE_QUBITS = 5_000
# In Hz. The snapshots reach 1.4 MHz; at this size a coupler would be a gate that is never off.
MAX_ZZ = 1e8


def utc_date(date: datetime | str | None) -> str | None:
    """Spell a date as ISO 8601 in UTC, to the second. One without a zone is taken as UTC."""
    if date is None:
        return None
    try:
        moment = datetime.fromisoformat(date) if isinstance(date, str) else date
    except ValueError:
        raise InputError(f"The calibration date {date!r} is not in ISO 8601 form.") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True)
class MidReadout:
    """A qubit's `measure_2`, the measurement that is tuned for the middle of a circuit. `time` is in seconds."""

    prob_meas1_prep0: float
    prob_meas0_prep1: float
    time: float

    def __post_init__(self) -> None:
        if not (0 <= self.prob_meas1_prep0 <= 1 and 0 <= self.prob_meas0_prep1 <= 1 and 0 <= self.time < 1):
            raise InputError("A mid-circuit readout must have errors from 0 to 1 and a time under a second.")

    @property
    def error(self) -> float:
        """The mean of the two assignment errors."""
        return (self.prob_meas1_prep0 + self.prob_meas0_prep1) / 2


@dataclass(frozen=True)
class Qubit:
    """One qubit. Times are in seconds; `gate_error` and `gate_time` are those of SX and X.

    Attributes:
        mid_readout: None where the qubit has no working `measure_2`.
        init_error: The chance that it starts a shot excited after it read 1 in the shot before, if IBM gives it.
    """

    t1: float
    t2: float
    gate_error: float
    gate_time: float
    prob_meas1_prep0: float
    prob_meas0_prep1: float
    readout_time: float
    operational: bool = True
    mid_readout: MidReadout | None = None
    init_error: float | None = None

    def __post_init__(self) -> None:
        if not all(0 < time < math.inf for time in (self.t1, self.t2)):
            raise InputError("T1 and T2 must be positive.")
        if not all(0 <= time < 1 for time in (self.gate_time, self.readout_time)):
            raise InputError("Gate and readout times must be from 0 to 1 second.")
        if not all(0 <= p <= 1 for p in (self.gate_error, self.prob_meas1_prep0, self.prob_meas0_prep1)):
            raise InputError("Gate and readout errors must be from 0 to 1.")
        if not 0 <= (self.init_error or 0) <= 1:
            raise InputError("An initialization error must be from 0 to 1.")

    @property
    def readout_error(self) -> float:
        """The mean of the two assignment errors."""
        return (self.prob_meas1_prep0 + self.prob_meas0_prep1) / 2

    @property
    def works(self) -> bool:
        """False when IBM marks the qubit as faulty, or gives its gates an error of 1."""
        return self.operational and self.gate_error < 1


@dataclass(frozen=True)
class Coupler:
    """A native two-qubit gate in one direction. A CZ is symmetric, and listed once with control < target.

    Attributes:
        zz: The pair's static ZZ in Hz, with the sign that the source gives, or None if it gives none.
        rzz_error: The error of the pair's RZZ gate: None if it has none, and 1 if that gate is dead.
        rzz_duration: The length of that gate in seconds.
    """

    control: int
    target: int
    gate: TwoQubitGate
    error: float
    duration: float
    zz: float | None = None
    rzz_error: float | None = None
    rzz_duration: float | None = None

    def __post_init__(self) -> None:
        if self.control == self.target or not 0 <= self.error <= 1 or not 0 <= self.duration < 1:
            raise InputError(
                f"Coupler {self.control}-{self.target} must join two qubits, "
                "with an error from 0 to 1 and a duration under a second."
            )
        if not (0 <= (self.rzz_error or 0) <= 1 and 0 <= (self.rzz_duration or 0) < 1):
            raise InputError(
                f"The RZZ of coupler {self.control}-{self.target} must have "
                "an error from 0 to 1 and a duration under a second."
            )
        if not abs(self.zz or 0) <= MAX_ZZ:
            raise InputError(f"The ZZ of coupler {self.control}-{self.target} must be at most {MAX_ZZ:,.0f} Hz.")

    @property
    def has_rzz(self) -> bool:
        """Whether the pair has a working RZZ gate, with a known error and duration."""
        return self.rzz_error is not None and self.rzz_error < 1 and self.rzz_duration is not None

    @property
    def pair(self) -> Pair:
        """The two qubits, the lower first."""
        return min(self.control, self.target), max(self.control, self.target)


@brief("name", "date", "family", "num_qubits")
@dataclass(frozen=True)
class Calibration:
    """A device at one moment.

    Attributes:
        date: When it was calibrated, as ISO 8601 in UTC, if known.
        couplers: Every known coupler, dead ones included.
        family: The processor family, such as "Heron", if known.
        dt: The length of a clock tick in seconds.
        alignment: Pulses start on multiples of this many ticks.
        rep_delay: The pause between shots in seconds.
        coordinates: Each qubit's place on the chip as (x, y), or empty if unknown.
        assumptions: A sentence for each value that the source lacked.
        min_length: The shortest pulse or delay that the device plays, in ticks.
        mid_circuit: Whether the device lists dynamic circuits or `measure_2`, or None if the source does not say.
    """

    name: str
    date: str | None
    qubits: tuple[Qubit, ...]
    couplers: tuple[Coupler, ...]
    family: str | None = None
    dt: float = 1e-9
    alignment: int = 1
    rep_delay: float = 250e-6
    coordinates: tuple[tuple[float, float], ...] = ()
    assumptions: tuple[str, ...] = ()
    min_length: int = 1
    mid_circuit: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "date", utc_date(self.date))
        count = len(self.qubits)
        if not 1 <= count <= MAX_DEVICE_QUBITS:
            raise InputError(f"A device has 1 to {MAX_DEVICE_QUBITS:,} qubits, not {count:,}.")
        for coupler in self.couplers:
            if coupler.pair[0] < 0 or coupler.pair[1] >= count:
                raise InputError(f"Coupler {coupler.control}-{coupler.target} names a qubit that is not listed.")
        if not (1e-13 < self.dt < 1e-6 and min(self.alignment, self.min_length) >= 1 and 0 <= self.rep_delay < 10):
            raise InputError("dt, alignment, min_length or rep_delay is out of range; times are in seconds.")
        if len(self.coordinates) not in (0, count):
            raise InputError("There must be coordinates for every qubit or for none.")

    @property
    def num_qubits(self) -> int:
        """How many qubits the device has, working or not."""
        return len(self.qubits)

    @property
    def shortest_delay(self) -> int:
        """`min_length` in ticks, rounded up to the pulse alignment."""
        return self.ticks(self.min_length * self.dt)

    @property
    def supports_mid_circuit(self) -> bool:
        """Whether the device says that it can measure some qubits while gates go on on others."""
        return any(qubit.mid_readout for qubit in self.qubits) if self.mid_circuit is None else self.mid_circuit

    @cached_property
    def _usable(self) -> dict[Pair, Coupler]:
        best: dict[Pair, Coupler] = {}
        for coupler in sorted(self.couplers, key=lambda c: (c.error, c.duration), reverse=True):
            a, b = coupler.pair
            if coupler.error < 1 and self.qubits[a].works and self.qubits[b].works:
                best[a, b] = best[b, a] = coupler
        return best

    @property
    def links(self) -> Mapping[Pair, Coupler]:
        """The best working gate between two working qubits, keyed by the pair in both orders."""
        return MappingProxyType(self._usable)

    @property
    def typical_crosstalk(self) -> tuple[str, float]:
        """The family whose typical ZZ stands in for a missing one, and that value in Hz."""
        return typical_crosstalk(self.family, {c.gate for c in self.couplers}, {c.pair for c in self.couplers})

    @cached_property
    def _crosstalk(self) -> dict[Pair, float]:
        values = dict.fromkeys((c.pair for c in self.couplers), self.typical_crosstalk[1])
        values |= {c.pair: c.zz for c in self.couplers if c.zz is not None}
        return values | {(b, a): zz for (a, b), zz in values.items()}

    @property
    def crosstalk(self) -> Mapping[Pair, float]:
        """The ZZ in Hz of every coupler, dead ones too, keyed by the pair in both orders; typical where unreported."""
        return MappingProxyType(self._crosstalk)

    def usable_pairs(self, avoid: Collection[int] = ()) -> list[Pair]:
        """List each working coupler between working qubits once, leaving out those that touch `avoid`."""
        return sorted((a, b) for a, b in self._usable if a < b and a not in avoid and b not in avoid)

    def dead_pairs(self) -> list[Pair]:
        """List each coupler that is dead, or touches a dead qubit, once."""
        return sorted({c.pair for c in self.couplers if c.pair not in self._usable})

    def restrict(self, qubits: Sequence[int]) -> "Calibration":
        """Return the part of the device on `qubits`, renumbered so that qubit i is `qubits[i]`."""
        index = {q: i for i, q in enumerate(qubits)}
        couplers = tuple(
            replace(c, control=index[c.control], target=index[c.target])
            for c in self.couplers
            if c.control in index and c.target in index
        )
        return replace(self, qubits=tuple(self.qubits[q] for q in qubits), couplers=couplers, coordinates=())

    def ticks(self, seconds: float) -> int:
        """Convert a duration to clock ticks, rounded up to the pulse alignment."""
        return -(-round(seconds / self.dt) // self.alignment) * self.alignment
