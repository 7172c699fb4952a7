"""The circuits of the readout calibration."""

from itertools import combinations

import pytest

import qhw
from qhw.planning.patterns import balanced_patterns
from tests.compiler.test_short_delays import timeline


@pytest.mark.parametrize("name", ["fake_kingston", "fake_sherbrooke", "fake_miami"])
@pytest.mark.parametrize("step", [1, 2, 3])
def test_neighbours_meet_in_all_states_and_qubits_two_apart_differ(name, step):
    device = qhw.load_snapshot(name)
    qubits = [q for q in range(device.num_qubits) if step == 1 or q % (step + 3)]
    columns = dict(zip(reversed(qubits), zip(*balanced_patterns(qubits, device), strict=True), strict=True))
    assert {"".join(sorted(column)) for column in columns.values()} == {"0011"}
    for q in range(device.num_qubits):
        near = [b for a, b in device.crosstalk if a == q and b in columns]
        assert q not in columns or all(len(set(zip(columns[q], columns[b], strict=True))) == 4 for b in near)
        assert all(columns[a] != columns[b] for a, b in combinations(near, 2))


@pytest.mark.parametrize(("name", "instruction"), [("fake_boston", "measure_2"), ("fake_fez", "measure")])
def test_early_qubits_are_calibrated_with_the_instruction_and_timing_of_the_points(name, instruction):
    plan = qhw.plan_experiment(qhw.QFT(qubits=7, inputs=1, band=2), name, qhw.Settings(noise="basic"))
    (part,) = plan.parts

    def readouts(circuit):
        played = timeline(circuit, plan.calibration)[0]
        last = {q: played[q][-1] for q in part.readout_qubits}
        first = min(start for _, start in last.values())
        return {q: (op[0], start - first) for q, (op, start) in last.items()}

    point, *calibrations = plan.job_circuits(part)
    assert {name for name, _ in readouts(point).values()} == {instruction}
    assert len({start for _, start in readouts(point).values()}) > 2
    for circuit, prepared in zip(calibrations, part.prepared, strict=True):
        assert readouts(circuit) == readouts(point)
        flipped = {qubits[0] for name, qubits, _ in circuit.ops if name == "x"}
        assert "".join("01"[q in flipped] for q in reversed(circuit.measured)) == prepared
