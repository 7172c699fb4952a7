"""A circuit that is routed but not yet placed, and its way to the device's own gates."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from qhw.circuits.conversion import MEASUREMENTS
from qhw.circuits.gates import Op, Resting, gate, rest
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import Timed
from qhw.devices.rates import Rates
from qhw.planning.decoding import Decoding
from qhw.planning.finisher import Finisher

_QUARTER = math.pi / 2


@dataclass(frozen=True)
class Draft:
    """Gates on wires that may stand for any qubits with the same couplers between them.

    Attributes:
        form: How it was found: "routed", "cascades", "parities" or "fan-out".
        ops: The gates that lowering takes, and delays in ticks.
        decoding: From the wires `measured`, in that order, to the user's bits.
        home: A placement that is known to fit, if there is one.
        ends: The wires that are sure to end in |0> or |1>.
    """

    form: str
    ops: Sequence[Op]
    measured: tuple[int, ...]
    decoding: Decoding
    home: Mapping[int, int] | None = None
    ends: Mapping[int, Resting] = field(default_factory=dict)

    @cached_property
    def gates(self) -> int:
        """Its two-qubit gates."""
        return sum(name in ("cx", "rzz") for name, _, _ in self.ops)

    @cached_property
    def wires(self) -> list[int]:
        """Every wire that it uses, in order."""
        return sorted({*self.measured, *(wire for _, wires, _ in self.ops for wire in wires)})

    @cached_property
    def delay_holdings(self) -> list[float]:
        """What the wire holds in each delay, if a rest just before it says so."""
        return [
            before[2] if before[:2] == ("rest", op[1]) else Resting.UNKNOWN
            for before, op in pairwise([gate("start"), *self.ops])
            if op[0] == "delay"
        ]

    def finish(self, place: Mapping[int, int], finisher: Finisher) -> Timed:
        """Lower and schedule it with wire w on qubit `place[w]`."""
        ops: list[Op] = []
        touched: set[int] = set()
        for name, wires, value in self.ops:
            qubits = tuple([place[w] for w in wires])
            if name not in ("barrier", "delay"):
                touched.update(qubits)
                ops.append((name, qubits, value))
                continue
            # Lowering plays what a wire holds only at a barrier that starts with that wire.
            ops += [gate("barrier", q) for q in (qubits[1:] if name == "barrier" else qubits)]
            ops.append(gate("barrier" if name == "barrier" else "pause", *qubits))
            ops += [rest(q, Resting.ZERO) for q in qubits if q not in touched]
        measured = [place[w] for w in self.measured]
        # A phase no longer matters to a wire that only waits to be measured.
        ops += [rest(place[w], self.ends.get(w, Resting.BIT)) for w in self.measured]
        native = finisher.lower(ops, measured)
        if any(op[0] in ("barrier", "delay") for op in self.ops):
            native = list(_with_pauses(native, self, place, finisher.rates))
        return finisher.time(native, measured)


def _with_pauses(native: Sequence[Op], draft: Draft, place: Mapping[int, int], rates: Rates) -> Iterator[Op]:
    """Put the draft's own barriers and delays where lowering has left their stand-ins."""
    ops, holdings = draft.ops, iter(draft.delay_holdings)
    pauses = ((name, tuple(place[w] for w in wires), v) for name, wires, v in ops if name in ("barrier", "delay"))
    awaited = 0
    for op in native:
        if op[0] not in ("barrier", "delay"):
            yield op
            continue
        if not awaited:
            pause = next(pauses)
            awaited = len(pause[1]) if pause[0] == "barrier" else 2
        awaited -= 1
        if not awaited:
            if pause[0] == "delay":  # The mark tells the scheduler what each of its ticks costs.
                yield "idle", pause[1], _delay_loss(pause[1][0], next(holdings), rates)
            yield pause


def _delay_loss(qubit: int, holding: float, rates: Rates) -> float:
    if holding in (Resting.ZERO, Resting.ONE):
        return rates.damping[qubit] if holding == Resting.ONE else 0.0
    if holding in (Resting.PLUS, Resting.EQUATOR):
        return rates.idle_loss(qubit, 0, 1)
    return rates.idle_loss(qubit)


def routed_draft(circuit: NativeCircuit, decoding: Decoding, form: str = "routed") -> Draft:
    """Keep another compiler's two-qubit gates, and leave their qubits and all pulses to be chosen again."""
    ops = [new for op in circuit.ops if op[0] not in MEASUREMENTS for new in _plain(op)]
    return Draft(form, ops, circuit.measured, decoding, {q: q for q in circuit.qubits})


def _plain(op: Op) -> list[Op]:
    name, qubits, _ = op
    if name in ("sx", "x"):
        return [("rx", qubits, _QUARTER if name == "sx" else math.pi)]
    if name == "cz":
        return [gate("h", qubits[1]), gate("cx", *qubits), gate("h", qubits[1])]
    if name == "ecr":
        control, target = qubits
        after = [gate("rz", control, angle=_QUARTER), gate("rx", control, angle=math.pi)]
        return [gate("cx", *qubits), *after, gate("rx", target, angle=_QUARTER)]
    return [op]
