"""A scheduled circuit in order of time, with the phases that ZZ and detuning add written among its gates.

The Hamiltonian is 2 pi zeta |11><11| on each coupler between used qubits, and 2 pi delta |1><1| on each qubit.
A pulse acts at its middle. A two-qubit gate's own ZZ is already in its reported error. An ECR or CX echoes both terms
on its own two qubits, whose other neighbours see them as half excited; a CZ or RZZ echoes nothing.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qhw.circuits.gates import Op
from qhw.compiler.native import PULSES, TWO_QUBIT_GATES
from qhw.compiler.scheduling import duration
from qhw.devices.rates import Rates

ECHOED_GATES = ("ecr", "cx")


class Placed(NamedTuple):
    """An operation with its start and end in ticks."""

    op: Op
    start: int
    end: int


def place_in_time(ops: Iterable[Op], rates: Rates) -> Iterator[Placed]:
    """Give each operation of a circuit whose waits are all spelled out its time."""
    clock: defaultdict[int, int] = defaultdict(int)
    for op in ops:
        qubits = op[1]
        start = clock[qubits[0]] if len(qubits) == 1 else max([clock[q] for q in qubits])
        end = start + duration(op, rates)
        for q in qubits:
            clock[q] = end
        yield Placed(op, start, end)


def in_time_order(ops: Iterable[Op], rates: Rates, *, crosstalk: bool) -> list[Op]:
    """Sort a scheduled circuit's operations by time, without its barriers. `crosstalk` adds three kinds:

    - ("zz", (a, b), angle) multiplies |11> by exp(-i angle);
    - ("shift", (q,), angle) multiplies |1> by exp(-i angle);
    - ("drift", (q,), seconds) multiplies |1> by exp(-2 pi i delta seconds), for the shot's detuning delta of q.

    Each comes just before the next gate that it does not commute with, and is left out if there is none.
    """
    events: list[tuple[float, int, bool, Op]] = []  # (time, place in the circuit, is it a gate's end?, operation)
    for index, (op, start, end) in enumerate(place_in_time(ops, rates)):
        if op[0] != "barrier":
            events.append(((start + end) / 2 if op[0] in PULSES else start, index, False, op))
        if crosstalk and op[0] in TWO_QUBIT_GATES:
            events.append((end, index, True, op))
    events.sort()
    if not crosstalk:
        return [op for *_, op in events]
    phases, ordered = _Phases(rates), list[Op]()
    for time, _, ending, op in events:
        name, qubits, _ = op
        if name in PULSES:
            phases.advance(qubits[0], time)
            ordered += phases.release(qubits[0])
        elif name in TWO_QUBIT_GATES:
            for q in qubits:
                phases.advance(q, time)
            if name in ECHOED_GATES and not ending:
                ordered += [*phases.release(qubits[0]), *phases.release(qubits[1])]
            phases.switch(op, on=not ending)
        if not ending:
            ordered.append(op)
    return ordered


class _Phases:
    """What each qubit and coupler has gathered since it was last written out. A qubit in |0> gathers nothing."""

    def __init__(self, rates: Rates) -> None:
        self._rates = rates
        self._since: dict[int, float] = {}  # For each prepared qubit, the time up to which it is accounted for.
        self._partner: dict[int, int] = {}
        self._echoed: set[int] = set()
        self._ticks: defaultdict[int, float] = defaultdict(float)
        self._shift: defaultdict[int, float] = defaultdict(float)
        self._zz: defaultdict[int, dict[int, float]] = defaultdict(dict)

    def advance(self, q: int, time: float) -> None:
        """Account for a qubit and its couplers up to `time`, at which its state changes."""
        if q not in self._since:
            self._since[q] = time
        since, echoed = self._since[q], q in self._echoed
        if not echoed:
            self._ticks[q] += time - since
        for other, rate in self._rates.zz[q].items():
            if other in self._since and self._partner.get(q) != other:
                angle = rate * (time - max(since, self._since[other]))
                if echoed != (other in self._echoed):
                    self._shift[other if echoed else q] += angle / 2
                elif angle and not echoed:
                    self._zz[q][other] = self._zz[other][q] = self._zz[q].get(other, 0.0) + angle
        self._since[q] = time

    def switch(self, gate: Op, *, on: bool) -> None:
        """Start or end a two-qubit gate."""
        a, b = gate[1]
        if on:
            self._partner |= {a: b, b: a}
            self._echoed.update((a, b) if gate[0] in ECHOED_GATES else ())
        else:
            del self._partner[a], self._partner[b]
            self._echoed -= {a, b}

    def release(self, q: int) -> list[Op]:
        """Write out all that involves one qubit."""
        ops: list[Op] = []
        for other, angle in self._zz.pop(q, {}).items():
            del self._zz[other][q]
            ops.append(("zz", (q, other), angle))
        ops += [
            ("shift", (q,), self._shift.pop(q, 0.0)),
            ("drift", (q,), self._ticks.pop(q, 0) * self._rates.calibration.dt),
        ]
        return [op for op in ops if op[2]]
