"""The baselines' decoupling, against the client's own pass and a statevector."""

from collections import defaultdict
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from qiskit.transpiler.passes import ContextAwareDynamicalDecoupling
from qiskit_ibm_runtime.executor.dynamical_decoupling import generate_dd_pass_manager
from qiskit_ibm_runtime.options_models.dynamical_decoupling import DynamicalDecouplingOptions

import qhw
from qhw.circuits.conversion import MEASUREMENTS, ops_to_qiskit
from qhw.circuits.hashing import Word
from qhw.circuits.textbook import textbook_automaton, textbook_transforms
from qhw.compiler.baseline.decoupling import context_aware, sampler_xx
from qhw.compiler.baseline.level3 import Level3
from qhw.compiler.baseline.to_target import build_target
from qhw.compiler.idle_phases import place_in_time
from qhw.compiler.native import NativeCircuit, check_native
from qhw.compiler.scheduling import schedule
from qhw.devices.rates import Rates

CASES = ["automaton", "transform", "early", "carrier"]
DEVICES = ["fake_sherbrooke", "fake_boston"]


@cache
def scheduled(device, case):
    calibration = qhw.load_snapshot(device).restrict(range(5))
    source = textbook_automaton(11, (1, 3, 9, 5), Word((1,), 3)) if case == "automaton" else textbook_transforms(5)[1]
    level3 = Level3(calibration, source.num_qubits, (), seeds=[0], fractional=case == "transform")
    ((circuit, layout),) = level3.compile(source)
    preparation = [(name, (q,), 0.0) for q in layout for name in ("sx", "rz", "barrier") if case != "automaton"]
    rates = Rates(calibration)
    ops = schedule([*preparation, *circuit.ops], circuit.measured, rates, early=case == "early").circuit.ops
    if case == "carrier":  # Qubit 0 is finished long before the others, and is not measured.
        return NativeCircuit((*ops, *(("delay", (q,), 4000) for q in range(1, 5))), (1, 2, 3, 4)), rates
    return NativeCircuit(ops, circuit.measured), rates


def wires(ops, rates):
    """Each qubit's operations with their times, up to its measurement."""
    played = defaultdict(list)
    for op, start, end in place_in_time(ops, rates):
        for q in op[1] if op[0] != "delay" else ():
            if not played[q] or played[q][-1][0][0] not in MEASUREMENTS:
                played[q].append((op, start, end))
    return played


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("device", DEVICES)
def test_xx_is_what_the_client_plays(device, case):
    circuit, rates = scheduled(device, case)
    backend = SimpleNamespace(target=build_target(rates.calibration, fractional=True))
    client = generate_dd_pass_manager(backend, DynamicalDecouplingOptions(enable=True, skip_reset_qubits=True))
    submitted = circuit.to_qiskit(5)
    if case == "carrier":  # Without this, the client would put off the carrier's last pulses to the very end.
        submitted.delay(4000 + rates.measure_ticks(1), 0)
    theirs = wires(NativeCircuit.from_qiskit(client.run(submitted)).ops, rates)
    decoupled = sampler_xx(circuit, rates)
    ours = wires(decoupled.ops, rates)
    readout = max(end for *_, end in place_in_time(circuit.ops, rates))
    for q in circuit.qubits:
        expected = [(op, start, end) for op, start, end in theirs[q] if start < readout or op[0] == "rz"]
        assert [placed for placed in ours[q] if placed[1] < readout or placed[0][0] == "rz"] == expected
    assert len(decoupled.ops) > len(circuit.ops)


@pytest.mark.parametrize("decouple", [sampler_xx, context_aware])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("device", DEVICES)
def test_decoupling_adds_only_pulses_that_cancel(device, case, decouple):
    circuit, rates = scheduled(device, case)
    decoupled = decouple(circuit, rates)
    check_native(decoupled, rates.calibration)
    before, after = wires(circuit.ops, rates), wires(decoupled.ops, rates)
    added = [placed for q in circuit.qubits for placed in after[q] if placed not in before[q]]
    assert {op[0] for op, _, _ in added} == {"x"}
    assert all([placed for placed in after[q] if placed not in added] == before[q] for q in circuit.qubits)
    assert decoupled.early == circuit.early
    first, second = (
        Statevector(ops_to_qiskit([op for op in c.ops if op[0] not in MEASUREMENTS], 5)).probabilities(c.measured)
        for c in (circuit, decoupled)
    )
    assert np.allclose(first, second)
    waits = [sum(op[2] for op in c.ops if op[0] == "delay") for c in (circuit, decoupled)]
    assert case == "carrier" or waits[0] == waits[1] + sum(end - start for _, start, end in added)


@pytest.mark.parametrize("case", ["automaton", "transform"])
@pytest.mark.parametrize("device", DEVICES)
def test_the_quick_pass_plays_what_qiskits_own_does(device, case, monkeypatch):
    circuit, rates = scheduled(device, case)
    quick = wires(context_aware(circuit, rates).ops, rates)
    monkeypatch.setattr("qhw.compiler.baseline.context_pass.ContextAwarePass", ContextAwareDynamicalDecoupling)
    assert quick == wires(context_aware(circuit, rates).ops, rates)


def test_the_context_aware_pass_staggers_neighbours_on_a_device_in_pieces():
    rates = Rates(qhw.load_snapshot("fake_boston"))
    ops = [op for q in (0, 1, 50) for op in (("sx", (q,), 0.0), ("delay", (q,), 800))]
    played = wires(context_aware(NativeCircuit(tuple(ops), (0, 1, 50)), rates).ops, rates)
    starts = {q: {start for op, start, _ in played[q] if op[0] == "x"} for q in played}
    assert all(starts.values())
    assert not starts[0] & starts[1]
