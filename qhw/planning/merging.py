"""Joining circuits on separate cacti into one that runs them side by side."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

from qhw.circuits.gates import Op
from qhw.compiler.idle_phases import place_in_time
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import Timed
from qhw.planning.placer import Placer
from qhw.planning.points import Point, intact_share
from qhw.planning.prediction import twirled_loss, twirled_ticks


def merge_trials(trials: Sequence[tuple[Point, NativeCircuit]], placer: Placer) -> tuple[Point, NativeCircuit]:
    """Make one point of its copies. Each keeps its timing, and a shorter one waits in |0> so that all end together."""
    copies, circuits = zip(*trials, strict=True)
    ops: list[Op] = []
    if not placer.settings.twirl:
        lengths = [max((op.end for op in place_in_time(each.ops, placer.rates)), default=0) for each in circuits]
        end, least = max(lengths), placer.calibration.shortest_delay
        end += least if any(0 < end - length < least for length in lengths) else 0
        for circuit, length in zip(circuits, lengths, strict=True):
            if wait := end - length:
                ops += [("delay", (q,), wait) for q in circuit.qubits]
    ops += [op for circuit in circuits for op in circuit.ops]
    seconds = max(copy.seconds for copy in copies)
    if placer.settings.twirl:
        seconds = twirled_ticks(ops, placer.rates) * placer.calibration.dt
        copies = tuple(replace(_twirled(copy, circuit, ops, placer), seconds=seconds) for copy, circuit in trials)
    point = replace(
        copies[0],
        qubits=tuple(q for copy in copies for q in copy.qubits),
        accept="".join(copy.accept for copy in reversed(copies)),
        theory=statistics.mean(copy.theory for copy in copies),
        predicted=statistics.fmean(copy.predicted for copy in copies),
        two_qubit_gates=max(copy.two_qubit_gates for copy in copies),
        depth=max(copy.depth for copy in copies),
        seconds=seconds,
        copies=copies,
        decoding=None,
        chance=None if copies[0].chance is None else statistics.fmean(copy.floor for copy in copies),
        scored=all(copy.scored for copy in copies),
    )
    return point, NativeCircuit(tuple(ops), point.qubits)


def _twirled(copy: Point, circuit: NativeCircuit, merged: Sequence[Op], placer: Placer) -> Point:
    """Predict a copy anew. Twirling puts all copies in the same layers, each as long as its slowest gate."""
    rates, settings = placer.rates, placer.settings
    loss = twirled_loss(merged, rates, settings.crosstalk, circuit.qubits, dd=settings.dd)
    if copy.decoding:
        return replace(copy, predicted=copy.floor + intact_share(loss, len(copy.qubits)) * (copy.theory - copy.floor))
    return replace(copy, predicted=Timed(circuit, 0, 0, 0, loss).predict(copy.theory))
