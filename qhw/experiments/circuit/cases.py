"""What a plan records of each circuit that the user brought, and how its shots are scored."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Literal

from pydantic import TypeAdapter

from qhw.analysis.readout import Weights
from qhw.compiler.scheduling import Timed
from qhw.compiling.standard import Gate
from qhw.display import brief
from qhw.experiments.circuit.ideal import MAX_QUBITS, ideal_distribution
from qhw.planning.decoding import Decoding
from qhw.planning.points import Point

MEASURES = {"expect": "chance of the expected strings", "ideal": "score against the ideal distribution"}

# The most strings of an ideal distribution that are kept, and the most in a whole run.
MOST_STRINGS, _STRINGS_IN_ALL = 16_384, 500_000
_TABLE_BITS, _WIDE_STRINGS = 20, 512  # Beyond that width, mitigation takes a pass over the shots for each string.
_MOST_WIDE_SOURCES = 8 * _WIDE_STRINGS
# Below this, one shot's score scatters by over 3, and 4,096 shots give no better than plus or minus 0.1.
_LEAST_CONTRAST = 0.1


@brief("name", "bits", "measure", "digest")
@dataclass(frozen=True)
class Case:
    """One of the user's circuits. A plan's details list them under "circuits", and a point's `value` is its place.

    Attributes:
        digest: A hash of the gates, the measurements and the expected strings. Names and formats do not change it.
        bits, registers: How many classical bits it has, and the name and size of each register, from bit 0 on.
        rank: How many qubits it measures into those bits.
        measure: Whether it is scored by the strings in `expect` or against `ideal`. If not, `reason` says why.
        ideal: The chances of its likeliest strings on a perfect device, if a statevector gave them.
        file: The file that it came from, if any.
        gates, reads: The circuit in Qiskit's standard gates, and the qubit that is measured into each bit. An
            imported job has neither.
        qasm: An imported circuit in OpenQASM 3, if it is more than native gates and one measurement of each qubit.
    """

    name: str
    digest: str
    bits: int
    rank: int
    registers: tuple[tuple[str, int], ...] = ()
    measure: Literal["expect", "ideal"] | None = None
    expect: tuple[str, ...] = ()
    ideal: dict[str, float] | None = None
    reason: str | None = None
    file: str | None = None
    gates: tuple[Gate, ...] = field(default=(), repr=False)
    reads: tuple[int | None, ...] = ()
    qasm: str | None = field(default=None, repr=False)

    @property
    def complete(self) -> bool:
        """Whether `ideal` lists every string that a perfect device gives."""
        return self.ideal is not None and math.fsum(self.ideal.values()) > 1 - 1e-6

    @property
    def theory(self) -> float:
        """The score on a perfect device. Expected strings count as certain where there is no ideal to ask."""
        if self.measure != "expect" or self.ideal is None:
            return 1.0
        return min(1.0, round(math.fsum(self.ideal.get(string, 0.0) for string in self.expect), 10))

    @property
    def well_formed(self) -> bool:
        """Whether its strings have its width, and it has what its score needs."""
        strings = [*self.expect, *(self.ideal or ())]
        if not 0 <= self.rank <= self.bits or any(len(string) != self.bits or string.strip("01") for string in strings):
            return False
        if self.measure == "ideal":
            noise, squares = _moments(self.ideal or {}, self.rank)
            return squares > noise
        return self.measure is None or bool(self.expect)

    def describes(self, point: Point) -> bool:
        """Whether a stored point can be this circuit."""
        decodes = all(copy.decoding for copy in point.each) and point.width == self.bits
        return decodes and point.name == self.name and (self.measure is not None or not point.scored)

    @cached_property
    def weights(self) -> Weights:
        """What each of the user's strings scores. It is the same for every method and device.

        With the ideal q and u = 2^-rank, x scores (q(x) - u) / (sum of q^2 - u). Where only the likeliest strings are
        kept, u times their sum stands for u, which keeps the mean at 1 on a perfect device and at 0 on noise.
        """
        if self.measure == "expect" or self.ideal is None:
            return Weights(dict.fromkeys(self.expect, 1.0))
        noise, squares = _moments(self.ideal, self.rank)
        scale = squares - noise
        return Weights({string: (q - noise) / scale for string, q in self.ideal.items()}, -noise / scale)

    def measured_weights(self, point: Point) -> Weights:
        """The same for the strings that one copy of a compiled circuit measures."""
        assert point.decoding is not None
        listed = self.weights.listed.items()
        return Weights(
            {found: w for string, w in listed for found in point.decoding.sources(string)}, self.weights.rest
        )

    def on_noise(self, decoding: Decoding) -> tuple[float, float]:
        """The mean score and the mean of its square, where every measured string is as likely as any other."""
        reached = [w for string, w in self.weights.listed.items() if decoding.reaches(string)]
        each, rest = 0.5**decoding.rank, self.weights.rest
        others = 1 - each * len(reached)
        mean = each * math.fsum(reached) + others * rest
        return round(mean, 12) + 0.0, each * math.fsum(w * w for w in reached) + others * rest**2

    def to_data(self) -> dict[str, Any]:
        """Return it as JSON data."""
        return dict(_adapter().dump_python(self, mode="json"))


@cache
def _adapter() -> TypeAdapter[Case]:
    return TypeAdapter(Case)


def case_of(details: dict[str, Any], point: Point) -> Case:
    """Return the circuit that a point runs, without its gates."""
    return read_case(details["circuits"][point.value] | {"gates": ()})


def read_case(data: Any) -> Case:
    """Read what `Case.to_data` gave. Raise pydantic's ValidationError if it is anything else."""
    return _adapter().validate_python(data)


def _moments(ideal: dict[str, float], rank: int) -> tuple[float, float]:
    """The mean of q over random strings, and over ideal ones."""
    return math.fsum(ideal.values()) * 0.5**rank, math.fsum(q * q for q in ideal.values())


def digest_of(gates: Sequence[Gate], reads: Sequence[int | None], expect: Sequence[str] = ()) -> str:
    """Hash a circuit. The order of gates on separate qubits and the last digits of an angle do not count."""
    wires: dict[int, list[Any]] = {}
    for name, qubits, parameters in gates:
        entry = [name, qubits, [f"{value + 0.0:.9g}" for value in parameters]]
        for q in qubits if name != "barrier" else ():
            wires.setdefault(q, []).append(entry)
    return hashlib.sha256(json.dumps([sorted(wires.items()), reads, sorted(expect)]).encode()).hexdigest()[:10]


def make_case(
    name: str, gates: Sequence[Gate], reads: Sequence[int | None], *, expect: Sequence[str] = (), among: int = 1
) -> Case:
    """Work out a circuit's ideal distribution, and choose its score. `among` is the number of circuits in its run."""
    rank = len(set(reads) - {None})
    most = min(MOST_STRINGS if rank <= _TABLE_BITS else _WIDE_STRINGS, max(64, _STRINGS_IN_ALL // among))
    ideal = ideal_distribution(gates, reads, most)
    case = Case(name, digest_of(gates, reads, expect), len(reads), rank, expect=tuple(expect), ideal=ideal)
    if expect:
        return replace(case, measure="expect")
    if ideal is None:
        return replace(case, reason=f"it is too large for a statevector, which takes up to {MAX_QUBITS} qubits")
    noise, squares = _moments(ideal, rank)
    # The square of the gap between a perfect device and noise, over the variance of one shot of noise.
    if (squares - noise) ** 2 <= _LEAST_CONTRAST * max(squares * 0.5**rank - noise**2, 1e-9 * noise**2):
        spread = "nearly uniform" if case.complete else "spread over too many strings"
        return replace(case, reason=f"its ideal distribution is {spread}, so that noise would score much the same")
    return replace(case, measure="ideal")


def make_point(
    case: Case, index: int, method: str, timed: Timed, decoding: Decoding, *, intact: float, seconds: float
) -> Point:
    """Describe a circuit of which the share `intact` of the shots is expected to meet no error."""
    listed = len(case.expect if case.measure == "expect" else case.ideal or ())
    sources = listed << (decoding.measured - decoding.rank)
    scored = case.measure is not None and (decoding.measured <= _TABLE_BITS or sources <= _MOST_WIDE_SOURCES)
    theory, (floor, noise_squares) = (case.theory, case.on_noise(decoding)) if scored else (1.0, (0.0, 0.0))
    predicted, variance = floor + intact * (theory - floor), None
    if scored and case.measure == "ideal" and case.ideal:
        squares = math.fsum(q * case.weights.listed[string] ** 2 for string, q in case.ideal.items())
        variance = max(0.0, intact * squares + (1 - intact) * noise_squares - predicted**2)
    return Point(
        method,
        "circuit",
        index,
        timed.circuit.measured,
        accept="",
        member=theory > floor,
        theory=theory,
        predicted=predicted,
        two_qubit_gates=timed.gates,
        depth=timed.depth,
        seconds=seconds,
        name=case.name,
        decoding=decoding,
        chance=floor,
        scored=scored,
        shot_variance=variance,
    )
