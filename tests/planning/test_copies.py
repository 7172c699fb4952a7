"""Several cacti in one circuit: where they lie, and that each runs as it would alone."""

import statistics
from dataclasses import replace
from itertools import combinations

import pytest
import rustworkx

import qhw
from qhw.compiler.idle_phases import place_in_time
from qhw.compiler.native import NativeCircuit, check_native
from qhw.devices.rates import Rates
from qhw.placement.caterpillars import pass_usage
from qhw.planning import copies
from qhw.planning.packing import Packer
from qhw.simulation.noisy import exact_probability
from tests.commands import cli

WORD = qhw.ModP(lengths=(11,))


def plan(experiment=WORD, backend="fake_boston", **settings):
    return qhw.plan_experiment(experiment, backend, qhw.Settings(seed=1, **settings))


def pieces(circuit, calibration):
    """The used qubits, grouped by what any coupler joins."""
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(calibration.num_qubits))
    used = set(circuit.qubits)
    graph.add_edges_from_no_data([c.pair for c in calibration.couplers if set(c.pair) <= used])
    return [piece for piece in rustworkx.connected_components(graph) if piece <= used]


@pytest.mark.parametrize(
    "experiment",
    [
        qhw.ModP(lengths=(1,), methods=("walk", "parity", "product", "visit-all", "uniform", "qiskit")),
        qhw.Equality("a", "b", modulus=11),
        qhw.QFT(qubits=(2, 4), inputs=1, methods=("parity", "walk", "qiskit")),
        qhw.QFT(qubits=3, inputs=1, methods=("qiskit",)),
        qhw.QFT(qubits=12, inputs=1, band=3),
    ],
)
def test_no_two_copies_touch(experiment):
    planned = plan(experiment, "fake_kingston", copies=3, avoid=(7, 90), echo="off")
    assert not {7, 90} & set(planned.qubits)
    for point, circuit in zip(planned.points, planned.circuits, strict=True):
        check_native(circuit, planned.calibration)
        assert (len(point.copies), circuit.measured, point.well_formed) == (3, point.qubits, True)
        for piece in pieces(circuit, planned.calibration):
            assert sum(bool(piece & set(copy.qubits)) for copy in point.copies) <= 1


def test_compared_methods_share_their_cacti():
    first, second = plan(qhw.ModP(lengths=(2,), methods=("walk", "parity")), copies=4).points
    assert [set(copy.qubits) for copy in first.copies] == [set(copy.qubits) for copy in second.copies]


def test_eight_copies_cost_a_quarter_and_lose_little():
    one, eight = plan(qhw.ModP()), plan(qhw.ModP(), copies=8)
    assert eight.circuit_shots == 512
    assert eight.qpu_seconds <= one.qpu_seconds / 4
    predictions = [copy.predicted for copy in eight.points[11].copies]
    assert eight.points[11].predicted == pytest.approx(statistics.fmean(predictions))
    assert one.points[11].predicted - 0.005 < eight.points[11].predicted < max(predictions)


def test_max_fills_the_chip_and_one_more_is_refused():
    most = plan(qhw.ModP(lengths=(1,)), copies="max", noise="basic")
    assert most.settings.copies == most.copies >= 27
    assert len(pieces(most.circuits[0], most.calibration)) == most.copies
    refusal = cli(f"plan mod-p --backend fake_boston --copies {most.copies + 1}", status=2).text
    assert f"room for {most.copies} copies of 3 qubits" in refusal


@pytest.mark.parametrize("count", [2, 3, None])
def test_packing_agrees_with_brute_force(count):
    calibration = qhw.load_snapshot("fake_guadalupe")
    packer = Packer(Rates(calibration), pass_usage(2, side=2, hop=3, ends=1, passes=10), (), by_gates=False)
    chosen = packer.pack(count)
    links = calibration.crosstalk

    def prices(size):
        for packing in combinations(map(frozenset, calibration.usable_pairs()), size):
            if all(a != b and (a, b) not in links for x, y in combinations(packing, 2) for a in x for b in y):
                yield sum(packer._prices[region] for region in packing)

    assert len(chosen) == count if count else not list(prices(len(chosen) + 1))
    assert sum(packer._prices[region] for region in chosen) == pytest.approx(min(prices(len(chosen))), rel=0.01)


def test_each_copy_runs_as_it_would_alone_and_all_end_together():
    planned = plan(qhw.QFT(qubits=4, inputs=1), "fake_sherbrooke", copies=3)
    (point,), (circuit,), calibration = planned.points, planned.circuits, planned.calibration
    ends = {q: end for op, _, end in place_in_time(circuit.ops, Rates(calibration)) for q in op[1]}
    assert len({ends[q] for q in point.qubits}) == 1
    together = 1.0
    for copy, span in zip(point.copies, point.spans, strict=True):
        assert point.accept[span] == copy.accept
        alone = NativeCircuit(tuple(op for op in circuit.ops if op[1][0] in copy.qubits), copy.qubits)
        success = exact_probability(alone, calibration, copy.accept, noise="full")
        assert success == pytest.approx(copy.predicted, abs=0.03)
        together *= success
    assert exact_probability(circuit, calibration, point.accept, noise="full") == pytest.approx(together, rel=1e-3)


def test_under_twirling_a_slow_copy_holds_up_the_others():
    calibration = qhw.load_snapshot("fake_boston")
    before = plan(backend=calibration, copies=2, twirl=True)
    keep = set(before.qubits)
    slow = set(before.points[0].copies[1].qubits)
    couplers = tuple(replace(c, duration=1e-6) if set(c.pair) <= slow else c for c in calibration.couplers)
    avoid = tuple(set(range(calibration.num_qubits)) - keep)
    after = plan(backend=replace(calibration, couplers=couplers), copies=2, twirl=True, avoid=avoid)
    assert after.points[0].copies[0].predicted < before.points[0].copies[0].predicted - 0.02


def test_readout_is_calibrated_with_the_instruction_that_the_points_use():
    planned = plan(qhw.QFT(qubits=6, inputs=1, band=2), copies=2)
    circuit, *calibrating = planned.job_circuits(planned.parts[0])
    assert set(circuit.early.values()) == {"measure_2"}
    assert [each.early for each in calibrating] == [circuit.early] * 4
    together = plan(qhw.QFT(qubits=3, inputs=1))
    assert not together.job_circuits(together.parts[0])[-1].early


def test_limits(monkeypatch):
    assert plan(backend="fake_manila", copies="max").copies == 1
    assert plan(copies="max", shots=2).copies == 2
    with pytest.raises(qhw.InputError, match="cannot share 3 shots"):
        plan(copies=4, shots=3)
    with pytest.raises(qhw.NoRoomError, match="room for 1 copy of"):
        plan(backend="fake_manila", copies=2)
    monkeypatch.setattr(copies, "MAX_COPIED_POINTS", 5)
    with pytest.raises(qhw.InputError, match="6 points in all"):
        plan(qhw.ModP(lengths=(1, 2)), copies=3)
    monkeypatch.setattr("qhw.planning.points.MAX_GATES", 100)
    with pytest.raises(qhw.InputError, match="Use fewer copies"):
        plan(copies=5)


def test_the_chip_figure_shows_every_copy():
    from qhw.report.figures.chip import marked_placements

    planned = plan(copies=5, noise="basic")
    figure = qhw.plot_chip(planned.calibration, marked_placements(planned))
    (marked,) = (each for each in figure.axes[0].collections if each.get_gid() == "cactus")
    assert len(marked.get_offsets()) == 15
    assert "5 copies" in figure.texts[0].get_text()


def test_copies_share_the_shots_of_one_job_at_ibm(service, no_pauses):
    run = cli("run qft --backend ibm_fez --qubits 4 --inputs 2 --band 2 --copies 3 --shots 1000 --json").json
    (job,) = service.jobs
    assert (job.shots, [circuit.num_clbits for circuit in job.circuits]) == (334, [12] * 6)
    for point in run["points"]:
        assert [copy["mitigated"] for copy in point["copies"]] == pytest.approx([point["predicted"]] * 3, abs=0.08)
