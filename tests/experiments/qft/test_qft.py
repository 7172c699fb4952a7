"""The QFT experiment with a band, early measurement and RZZ."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest
from qiskit.quantum_info import Statevector

import qhw
from qhw.circuits.conversion import MEASUREMENTS, ops_to_qiskit
from qhw.compiler.native import check_native
from qhw.devices.sources.snapshots import load_snapshot
from qhw.theory.truncation import typical_success
from tests.commands import cli


def plan(backend="fake_boston", settings=(), **options):
    return qhw.plan_experiment(qhw.QFT(**{"inputs": 1, **options}), backend, qhw.Settings(seed=1, **dict(settings)))


def noiseless(point, circuit):
    """The chance of a point's accepted string, by a statevector of its native gates."""
    local = circuit.without_delays().trimmed().relabel({q: i for i, q in enumerate(circuit.qubits)})
    gates = ops_to_qiskit([op for op in local.ops if op[0] not in MEASUREMENTS], len(circuit.qubits))
    return Statevector(gates).probabilities(list(local.measured))[int(point.accept, 2)]


@pytest.mark.parametrize(
    ("backend", "settings", "options"),
    [
        ("fake_boston", {}, {"band": 2, "methods": ("parity", "qiskit"), "inverse": True, "qubits": 6}),
        ("fake_boston", {"fractional": True}, {"band": 3, "inverse": True}),
        ("fake_boston", {"fractional": True}, {"methods": "walk", "measure": "early", "qubits": 5}),
        ("fake_sherbrooke", {}, {"band": 1}),
        ("fake_miami", {"place_by": "gates"}, {"band": 3, "measure": "early"}),
        ("fake_boston", {}, {"band": 2, "prepare": "together", "methods": ("parity", "qiskit"), "qubits": 6}),
        ("fake_sherbrooke", {}, {"band": 3, "prepare": "together", "inverse": True}),
    ],
)
def test_native_circuits_give_theory(backend, settings, options):
    made = plan(backend, settings, **{"qubits": 9, "inputs": 2, **options})
    for point, circuit in zip(made.points, made.circuits, strict=True):
        check_native(circuit, made.calibration)
        assert point.band == options.get("band")
        assert noiseless(point, circuit) == pytest.approx(point.theory)
        assert set(circuit.early) == set(point.qubits)
        if point.method == "parity":
            assert qhw.decode_parities(point.accept, made.details["labels"][0]) == point.value
        if settings.get("fractional"):
            assert any(name == "rzz" for name, _, _ in circuit.ops)


def test_every_input_gets_the_same_transform_and_echoes():
    first, *others = plan("fake_sherbrooke", qubits=8, band=3, inputs=3).circuits
    assert any(name == "x" for name, _, _ in first.ops)
    for other in others:
        differing = [i for i, (a, b) in enumerate(zip(first.ops, other.ops, strict=True)) if a != b]
        for i in differing:
            own = [op[0] for op in first.ops[: i + 1] if op[1] == first.ops[i][1] and op[0] != "delay"]
            assert own == ["sx", "rz"]


def test_auto_is_as_good_as_any_band_and_stays_exact_where_that_is_best():
    def fidelities(band):
        points = plan(qubits=(3, 14), band=band, measure="early").points
        return [p.predicted / p.theory * typical_success(p.width, p.band) for p in points], [p.band for p in points]

    auto, bands = fidelities("auto")
    assert bands == [None, 3]
    for band in (None, 2, 4):
        assert all(a >= b - 0.002 for a, b in zip(auto, fidelities(band)[0], strict=True))


def test_four_cycles_save_gates_on_nighthawk():
    made = plan("fake_miami", {"place_by": "gates"}, qubits=16, band=3)
    used = {frozenset(qubits) for name, qubits, _ in made.circuits[0].ops if name == "cz"}
    assert made.points[0].two_qubit_gates < 61  # A line's count.
    assert used == set(map(frozenset, made.placements[0].edges))


def test_pendants_give_room_where_no_path_is_long_enough():
    made = plan("fake_torino", {"noise": "basic"}, qubits=100, band=3)
    check_native(made.circuits[0], made.calibration)
    assert len(made.placements[0].walk) < len(set(made.points[0].qubits)) == 100
    with pytest.raises(qhw.QhwError, match=r"widest found for a band is 11\d"):
        plan("fake_torino", qubits=125, band=3)


def test_a_path_keeps_off_avoided_qubits_and_bad_couplers():
    walk = plan(qubits=30, band=2).placements[0].walk
    assert walk[15] not in plan(settings={"avoid": walk[15:16]}, qubits=30, band=2).qubits
    calibration, bad = load_snapshot("fake_boston"), set(walk[10:12])
    couplers = tuple(replace(c, error=0.05) if set(c.pair) == bad else c for c in calibration.couplers)
    moved = plan(replace(calibration, couplers=couplers), qubits=30, band=2).placements[0].walk
    assert bad not in map(set, pairwise(moved))


def test_copies_share_one_band():
    (point,) = plan(settings={"copies": 3}, qubits=9, band="auto").points
    assert {copy.band for copy in point.copies} == {point.band} != {None}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--band 0", "band"),
        ("--band wide", "or auto"),
        ("--band 3 --method walk", "has no band"),
        ("--measure late", "early"),
        ("--band 3 --measure early --twirl", "--measure together"),
        ("--prepare early", "late"),
        ("--prepare together --twirl", "Leave out one"),
        ("--band 3 --qubits 100 --inputs 4000", "two-qubit gates"),
    ],
)
def test_bad_options_are_refused_before_anything_is_sent(service, flags, message):
    outcome = cli(f"run qft --backend ibm_kingston {flags}", status=2)
    assert message in outcome.text
    assert not service.jobs


def test_notes_say_when_a_band_would_gain_and_what_the_model_leaves_out():
    assert not any("--band" in note for note in plan(qubits=6).notes)
    assert any("--band auto" in note for note in plan(qubits=20).notes)
    early, twirled = (plan(settings={"twirl": twirl}, qubits=8, band=3) for twirl in (False, True))
    assert any("measurement crosstalk" in note for note in early.notes)
    assert any("when its turn comes" in note for note in early.notes)
    assert not twirled.circuits[0].early
    assert any("cannot measure early" in note for note in twirled.notes)


def test_the_verdict_separates_truncation_from_the_device():
    run = qhw.run_experiment(qhw.QFT(qubits=6, band=1, inputs=4), "fake_boston", qhw.Settings(seed=1, shots=1000))
    (score,), roots = run.result.summary.scores, [math.sqrt(point.theory) for point in run.plan.points]
    allowed = (sum(roots) ** 2 - sum(root**2 for root in roots)) / 12
    assert (score.band, score.theory) == (1, pytest.approx(allowed))
    assert f"a perfect device score {allowed:.3f}" in run.result.summary.verdict[1]
    assert f"the device kept {min(1, score.mitigated.best / allowed):.1%}" in run.result.summary.verdict[1]


def test_a_sweep_that_passes_everywhere_says_only_where_it_ended():
    summary = qhw.run_experiment(
        qhw.QFT(qubits=(2, 3), inputs=2), "fake_boston", qhw.Settings(shots=200)
    ).result.summary
    assert "3 qubits, the widest tried" in summary.verdict[0]
    assert summary.widest_above_50_percent == {"parity": 3}


@pytest.mark.usefixtures("no_pauses")
@pytest.mark.parametrize(("flags", "least"), [("--qubits 100 --band auto", 0.02), ("--qubits 8 --band 3 --dd", 0.6)])
def test_a_banded_run_completes_against_the_service(service, flags, least):
    result = cli(f"run qft --backend ibm_kingston {flags} --inputs 2 --shots 128 --seed 1 --json").json
    (job,) = service.jobs
    assert (result["status"], result["simulated"]) == ("done", False)
    for circuit in job.circuits:  # The readout calibration too.
        assert circuit.count_ops()["measure_2"] == circuit.num_clbits
    assert all(point["band"] == 3 and point["mitigated"] > least for point in result["points"])
