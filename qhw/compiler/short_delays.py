"""Ridding a scheduled circuit of the delays that are shorter than its device can play."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from qhw.circuits.conversion import MEASUREMENTS
from qhw.circuits.gates import Op
from qhw.compiler.scheduling import Timed, duration
from qhw.devices.rates import Rates


@dataclass(slots=True)
class _Wire:
    """What a qubit has been given since it last met another or was measured. Times are in ticks.

    Attributes:
        ops: Its single-qubit gates and delays since then. The delays add up to `waits`.
        planned: When these end in the circuit as it was given.
        late: By how much they begin later than there.
    """

    ops: list[Op] = field(default_factory=list)
    waits: int = 0
    planned: int = 0
    late: int = 0


def without_short_delays(timed: Timed, rates: Rates) -> Timed:
    """Make every delay at least the device's `min_length`, with all wires still reaching each gate together.

    A short delay joins the next one on its wire, which moves the pulses between them by less than `min_length`.
    Where there is none before the next gate, that gate is put off, and later waits make up for it as they can.
    """
    least = rates.calibration.shortest_delay
    if not any(name == "delay" and value < least for name, _, value in timed.circuit.ops):
        return timed
    wires: defaultdict[int, _Wire] = defaultdict(_Wire)
    ops: list[Op] = []

    def meet(qubits: Sequence[int], length: int = 0, late: int = 0) -> None:
        """Write out what these wires hold, so that they end together and at least `late` after the plan."""
        own = [wires[q] for q in qubits]
        start = max(wire.planned for wire in own)
        slacks = [wire.waits + start - wire.planned - wire.late for wire in own]
        late = max(late, -min(slacks))
        while short := [slack + late for slack in slacks if 0 < slack + late < least]:
            late += least - min(short)
        for q, wire, slack in zip(qubits, own, slacks, strict=True):
            ops.extend(_spread(q, wire.ops, slack + late, least))
            wires[q] = _Wire(planned=start + length, late=late)

    for op in timed.circuit.ops:
        name, qubits, _ = op
        length, wire = duration(op, rates), wires[qubits[0]]
        if name in MEASUREMENTS:
            # An early measurement still waits for the gates next to it.
            near = [wires[q].late for q in rates.zz[qubits[0]] if q in wires]
            meet(qubits, length, max(near, default=0))
            ops.append(op)
        elif len(qubits) > 1:
            meet(qubits, length)
            ops.append(op)
        else:
            wire.ops.append(op)
            wire.planned += length
            wire.waits += length if name == "delay" else 0
    endings: defaultdict[int, list[int]] = defaultdict(list)
    for q, wire in wires.items():
        endings[wire.planned].append(q)
    for qubits_ending in endings.values():
        meet(qubits_ending)
    longer = max(wire.planned + wire.late for wire in wires.values()) - max(endings)
    return replace(timed, circuit=replace(timed.circuit, ops=tuple(ops)), ticks=timed.ticks + longer)


def _spread(qubit: int, ops: Sequence[Op], total: int, least: int) -> list[Op]:
    """Give a wire's delays the sum `total`, which is 0 or at least `least`, by changing them as little as may be."""
    lengths = {i: int(op[2]) for i, op in enumerate(ops) if op[0] == "delay"} or {len(ops): 0}
    excess = sum(lengths.values()) - total
    for i in sorted(lengths, key=lengths.__getitem__, reverse=True):
        cut = min(excess, lengths[i])
        lengths[i] -= cut
        excess -= cut
    carried, last = 0, None
    for i, length in lengths.items():
        if length and length + carried >= least:
            lengths[i], carried, last = length + carried, 0, i
        else:
            lengths[i], carried = 0, length + carried
    if last is not None:
        lengths[last] += carried
    spread: list[Op] = []
    for i, op in enumerate([*ops, None]):
        if lengths.get(i):
            spread.append(("delay", (qubit,), lengths[i]))
        elif op and op[0] != "delay":
            spread.append(op)
    return spread
