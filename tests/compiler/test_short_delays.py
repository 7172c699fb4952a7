"""Planned circuits against the timing that the device itself gives."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qhw
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import schedule
from qhw.compiler.short_delays import without_short_delays
from qhw.devices.rates import Rates


def timeline(circuit, device):
    """Each qubit's operations with their starts, and its end. No wire may wait unless a delay says so."""
    seconds = {(c.gate, (c.control, c.target)): c.duration for c in device.couplers}
    seconds |= {("cz", pair[::-1]): time for (gate, pair), time in seconds.items() if gate == "cz"}
    clock, played = defaultdict(int), defaultdict(list)
    for name, qubits, value in circuit.ops:
        own = device.qubits[qubits[0]]
        single = {"x": own.gate_time, "sx": own.gate_time, "measure": own.readout_time, "rz": 0, "barrier": 0}
        single |= {"delay": value * device.dt, "measure_2": own.mid_readout and own.mid_readout.time}
        (start,) = {clock[q] for q in qubits}
        for q in qubits:
            clock[q] += device.ticks(single[name] if name in single else seconds[name, qubits])
            played[q] += [] if name == "delay" else [((name, qubits, value), start)]
    return played, clock


def check(circuit, device):
    played, clock = timeline(circuit, device)
    delays = {value for name, _, value in circuit.ops if name == "delay"}
    assert all(ticks >= device.min_length and ticks % device.alignment == 0 for ticks in delays)
    assert len({clock[q] for q in circuit.measured}) == 1
    return played


@cache
def rates(least):
    return Rates(replace(qhw.load_snapshot("fake_boston").restrict(range(4)), min_length=least))


STEPS = st.tuples(st.sampled_from(["x", "sx", "rz", "cz", "cz", "delay"]), st.integers(0, 2), st.integers(1, 9))


@given(st.lists(STEPS, min_size=1, max_size=30), st.sampled_from([2, 5]), st.booleans())
def test_only_the_delays_change_and_only_a_little(steps, least, early):
    ops = [(name, (q, q + 1) if name == "cz" else (q,), n * (name in ("rz", "delay"))) for name, q, n in steps]
    timed, device = schedule(ops, range(4), rates(least), early=early), rates(least).calibration
    fitted = without_short_delays(timed, rates(least))
    (before, ends), after = timeline(timed.circuit, device), check(fitted.circuit, device)
    short = sum(name == "delay" and value < least for name, _, value in timed.circuit.ops)
    assert fitted.ticks - timed.ticks == max(timeline(fitted.circuit, device)[1].values()) - max(ends.values())
    assert short or fitted is timed
    for q in range(4):
        assert [op for op, _ in after[q]] == [op for op, _ in before[q]]
        assert all(abs(new - old) <= 3 * least * short for (_, new), (_, old) in zip(after[q], before[q], strict=True))


def test_a_short_delay_joins_the_next_and_no_gate_moves():
    wait = [("delay", (0,), 1), ("x", (0,), 0.0), ("delay", (0,), 11), ("delay", (1,), 20), ("cz", (0, 1), 0.0)]
    timed = replace(schedule([], (0, 1), rates(2)), circuit=NativeCircuit(tuple(wait), (0, 1)))
    assert without_short_delays(timed, rates(2)).circuit.ops == (wait[1], ("delay", (0,), 12), *wait[3:])


@pytest.mark.parametrize(
    ("name", "experiment", "copies"),
    [
        ("fake_hanoi", qhw.ModP(lengths=(4,), methods=("walk", "qiskit")), 1),
        ("fake_hanoi", qhw.QFT(qubits=5, inputs=1, methods=("qiskit",)), 1),
        ("fake_cairo", qhw.QFT(qubits=4, inputs=1, methods=("parity",)), 1),
        ("fake_boston", qhw.QFT(qubits=6, inputs=1, band=2), 1),
        ("fake_torino", qhw.ModP(lengths=(3,)), 4),
    ],
)
def test_planned_circuits_can_be_played_as_they_are(name, experiment, copies):
    plan = qhw.plan_experiment(experiment, name, qhw.Settings(seed=1, copies=copies))
    assert plan.calibration.min_length > 1
    for circuit in plan.job_circuits(plan.parts[0]):
        if any(op[0] == "delay" for op in circuit.ops):
            check(circuit, plan.calibration)
