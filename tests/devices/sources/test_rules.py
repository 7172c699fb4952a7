"""One set of rules for IBM's documents, files and backends."""

import copy
import json
import math
import random
from dataclasses import replace
from pathlib import Path

import pytest
from qiskit.transpiler import InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qhw.devices.calibration import Calibration, Coupler, MidReadout
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.files.formats import read_calibration, write_calibration
from qhw.devices.sources.backends import calibration_from_backend, calibration_from_properties, honour_target
from qhw.devices.sources.snapshots import load_snapshot
from qhw.errors import InputError

PAIRS = [[0, 1], [1, 0], [1, 2], [2, 1], [2, 3], [3, 2]]


def entries(**values):
    units = {"T1": "us", "T2": "us", "gate_length": "ns", "readout_length": "ns"}
    return [{"name": name, "unit": units.get(name, ""), "value": value} for name, value in values.items()]


def documents():
    """A line of four Heron qubits, with every value present."""

    def gate(name, qubits, error, length):
        return {"gate": name, "qubits": list(qubits), "parameters": entries(gate_error=error, gate_length=length)}

    readout = {"readout_error": 0.02, "prob_meas1_prep0": 0.01, "prob_meas0_prep1": 0.03, "readout_length": 2000}
    single = (("sx", 2e-4, 32), ("x", 2e-4, 32), ("measure_2", 0.04, 1000))
    properties = {
        "backend_name": "line",
        "last_update_date": "2026-01-02T03:04:05Z",
        "qubits": [entries(T1=100 * (q + 1), T2=90, **readout) for q in range(4)],
        "gates": [gate("cz", pair, 0.003, 68) for pair in PAIRS]
        + [gate("rzz", pair, 0.004, 84) for pair in PAIRS]
        + [gate(name, [q], error, length) for name, error, length in single for q in range(4)],
        "general": [{"name": f"zz_{q}{q + 1}", "unit": "GHz", "value": -(q + 1) * 1e-6} for q in range(3)],
    }
    configuration = {
        "n_qubits": 4,
        "basis_gates": ["cz", "rzz", "sx", "x", "rz"],
        "supported_instructions": ["measure", "measure_2"],
        "coupling_map": copy.deepcopy(PAIRS),
        "gates": [{"name": name, "coupling_map": copy.deepcopy(PAIRS)} for name in ("cz", "rzz")],
        "dt": 4,
        "default_rep_delay": 250,
        "timing_constraints": {"granularity": 1, "pulse_alignment": 1},
        "processor_type": {"family": "Heron"},
        "coords": [[q, 0] for q in range(4)],
    }
    return properties, configuration


CLEAN = calibration_from_properties(*documents())


def places(value, path=()):
    yield path
    if isinstance(value, dict | list | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from places(item, (*path, key))


def changed(*changes):
    pair = documents()
    for (*path, last), value in changes:
        holder = pair
        for key in path:
            holder = holder[key]
        holder[last] = value
    return calibration_from_properties(*pair)


def test_a_complete_document_needs_no_assumption():
    assert CLEAN.assumptions == ()
    link = CLEAN.links[2, 1]
    assert (link.zz, link.rzz_error, link.rzz_duration) == pytest.approx((-2000, 0.004, 84e-9))
    assert link.has_rzz
    assert CLEAN.qubits[0].mid_readout == MidReadout(0.04, 0.04, 1000 * 1e-9)


@pytest.mark.parametrize("value", [None, math.nan, math.inf, -5, 0, 1e9, "soon", [], 10**400])
def test_a_bad_t1_costs_only_itself(value):
    calibration = changed(((0, "qubits", 0, 0, "value"), value))
    assert calibration.qubits == (replace(CLEAN.qubits[0], t1=CLEAN.qubits[2].t1), *CLEAN.qubits[1:])
    assert calibration.couplers == CLEAN.couplers
    assert calibration.assumptions[-1] == "No T1 for qubit 0: assumed 300 us, the device's median."


@pytest.mark.parametrize("value", [None, math.nan, -0.1, 0, 7])
def test_a_coupler_without_a_credible_error_is_dead(value):
    calibration = changed(*(((0, "gates", index, "parameters", 0, "value"), value) for index in (0, 1)))
    assert (calibration.dead_pairs(), calibration.qubits) == ([(0, 1)], CLEAN.qubits)
    assert calibration.assumptions[-1] == "No error for coupler 0-1: assumed dead."
    assert calibration.crosstalk[1, 0] == pytest.approx(-1000)


@pytest.mark.parametrize(
    ("path", "value", "dead", "note"),
    [
        ((1, "coupling_map"), PAIRS[2:], [(0, 1)], "lists no CZ for coupler 0-1"),
        ((1, "gates", 0, "coupling_map"), PAIRS[1:], [(0, 1)], "lists no CZ for coupler 0-1"),
        ((1, "coupling_map"), [*PAIRS, [0, 3], [3, 0]], [(0, 3)], "No error for coupler 0-3"),
        ((1, "n_qubits"), 3, [(2, 3)], "does not list qubit 3"),
        ((1, "n_qubits"), 5, [], "No properties for qubit 4"),
        ((0, "qubits", 3), [], [(2, 3)], "No properties for qubit 3"),
        ((0, "gates", 16, "parameters", 0, "value"), 1, [(0, 1)], "X gate of qubit 0 is dead"),
        ((0, "gates", 0, "parameters", 0, "value"), 1, [(0, 1)], "error of coupler 0-1 has two values"),
        ((0, "gates", 0, "qubits"), [0, 99], [], "Ignored each cz gate"),
        ((0, "qubits", 0, 2, "value"), 0.6, [], "readout errors of qubit 0 contradict"),
        ((0, "qubits", 0, 1, "value"), 900, [], "T2 of qubit 0 is above its limit"),
        ((0, "last_update_date"), "yesterday", [], "Ignored the calibration's date"),
        ((0, "general", 0, "value"), 5, [], "Ignored the ZZ of coupler 0-1"),
        ((1, "dt"), -4, [], "No clock tick: assumed 1 ns"),
        ((1, "default_rep_delay"), None, [], "No pause between shots: assumed 250 us"),
    ],
)
def test_contradictions(path, value, dead, note):
    calibration = changed((path, value))
    assert calibration.dead_pairs() == dead
    assert any(note in sentence for sentence in calibration.assumptions)


def test_gates_that_the_configuration_does_not_list():
    plain = changed(((1, "basis_gates", 1), "id"), ((1, "gates", 1), {}), ((1, "supported_instructions"), []))
    assert [(c.error, c.rzz_error) for c in plain.couplers] == [(0.003, None)] * 3
    assert [qubit.mid_readout for qubit in plain.qubits] == [None] * 4
    assert [c.has_rzz for c in changed(((1, "gates", 1, "coupling_map"), PAIRS[2:])).couplers] == [False, True, True]


def test_no_single_value_refuses_the_device_or_costs_it_more_than_one_qubit():
    values = [None, math.nan, -math.inf, -1, 0, 0.5, 1, 2, 1e-300, 1e300, 10**400, True, "", "?", [], [[]], {}]
    generator = random.Random(1)
    for path in [path for path in places(documents()) if len(path) > 1 and path != (0, "qubits")]:
        value = generator.choice(values)
        calibration = changed((path, value))
        assert all(math.isfinite(x) for point in calibration.coordinates for x in point)
        # The others describe the whole device.
        if path != (0, "gates") and path[1] not in ("basis_gates", "n_qubits", "supported_instructions"):
            assert calibration.usable_pairs(), (path, value)
            assert sum(a != b for a, b in zip(calibration.qubits, CLEAN.qubits, strict=True)) <= 1, (path, value)


def test_properties_without_qubits_are_refused():
    with pytest.raises(InputError, match="list 0 qubits"):
        calibration_from_properties({"qubits": None})


def test_a_saved_file_reads_as_the_live_documents_do(tmp_path):
    properties, configuration = documents()
    properties["qubits"][1][0]["value"] = -3
    for gate in properties["gates"][:2]:
        del gate["parameters"][0]
    (tmp_path / "saved.json").write_text(json.dumps([properties, configuration]))
    saved = read_calibration(tmp_path / "saved.json")
    assert saved == calibration_from_properties(properties, configuration)
    assert saved.dead_pairs() == [(0, 1)]


def test_crosstalk_of_the_snapshots():
    assert load_snapshot("fake_boston").crosstalk[17, 7] == pytest.approx(4304.88, abs=0.01)
    for name, typical in (("fake_kingston", 4e3), ("fake_quebec", -60e3), ("fake_miami", 9e3)):
        calibration = load_snapshot(name)
        assert set(calibration.crosstalk.values()) == {typical}
        assert calibration.assumptions[-1].startswith("No ZZ for any coupler")


def test_assuming_crosstalk():
    star = tuple(Coupler(0, q, "cz", 0.01, 68e-9, 0.0 if q == 1 else None) for q in range(1, 5))
    bare = Calibration("star", None, CLEAN.qubits * 2, star)
    filled = assume_crosstalk(bare)
    assert [c.zz for c in filled.couplers] == [0, 9e3, 9e3, 9e3]
    assert filled.assumptions == ("No ZZ for couplers 0-2, 0-3, 0-4: assumed 9 kHz, typical of the Nighthawk family.",)
    assert assume_crosstalk(filled) is filled
    assert bare.crosstalk == filled.crosstalk


def test_exports_of_both_versions(tmp_path):
    old = read_calibration(Path(__file__).parents[2] / "runs" / "format_1" / "calibration.json")
    assert {c.zz for c in old.couplers} == {-55e3}
    assert "No ZZ" in old.assumptions[-1]
    bare = replace(CLEAN, couplers=(Coupler(0, 1, "cz", 0.01, 68e-9), *CLEAN.couplers[1:]))
    write_calibration(bare, tmp_path / "out.json")
    assert read_calibration(tmp_path / "out.json") == bare


@pytest.mark.parametrize("name", ["ibm_miami_calibrations_2026-06-16T12_44_22Z", "Miami (June)"])
def test_a_file_takes_what_it_lacks_from_the_snapshot(tmp_path, name):
    snapshot = load_snapshot("fake_miami")
    write_calibration(snapshot, tmp_path / "all.csv")
    (tmp_path / name).write_text((tmp_path / "all.csv").read_text("utf-8").replace("Readout length", "Other"), "utf-8")
    calibration = read_calibration(tmp_path / name)
    assert (calibration.rep_delay, calibration.family, calibration.qubits) == (4e-3, "Nighthawk", snapshot.qubits)
    assert "(4000 us)" in calibration.assumptions[0]
    assert "readout time: taken from the snapshot fake_miami" in calibration.assumptions[0]
    assert "assumed 250 us" in read_calibration(tmp_path / "all.csv").assumptions[-2]


def test_an_unreadable_rzz_cell_costs_only_that_gate(tmp_path):
    (tmp_path / "x.csv").write_text("Qubit,CZ error,RZZ error\n0,1:0.01,1:7\n1,2:0.01,2:0.02\n2,,\n")
    calibration = read_calibration(tmp_path / "x.csv")
    assert [(c.error, c.rzz_error) for c in calibration.couplers] == [(0.01, 1), (0.01, 0.02)]
    assert "row 2, column 'RZZ error'" in calibration.assumptions[0]


@pytest.fixture
def edited():
    backend = FakeManilaV2()
    backend.target.update_instruction_properties("cx", (0, 1), InstructionProperties(duration=1e-6, error=0.25))
    backend.target["measure"][(4,)].error = 0.125
    return backend


def test_an_edited_target_is_honoured(edited):
    snapshot = load_snapshot("fake_manila")
    calibration = calibration_from_backend(edited)
    assert calibration.couplers == (replace(snapshot.couplers[0], error=0.25, duration=1e-6), *snapshot.couplers[1:])
    assert (calibration.qubits[:4], calibration.qubits[4].readout_error) == (snapshot.qubits[:4], 0.125)
    assert calibration.assumptions == (
        "The backend's target was edited for qubit 4, and coupler 0-1: used its values.",
    )
    assert calibration_from_backend(FakeManilaV2()).assumptions == ()


def test_hardware_keeps_its_timing(edited):
    snapshot = load_snapshot("fake_manila")
    calibration = honour_target(snapshot, edited, hardware=True)
    assert calibration.couplers[0] == replace(snapshot.couplers[0], error=0.25)
    assert "hardware keeps its timing" in calibration.assumptions[-1]


def test_an_aer_simulator_gives_its_target_and_says_that_its_noise_is_ignored(edited):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.3, 2), "cx")
    calibration = calibration_from_backend(AerSimulator.from_backend(edited, noise_model=noise))
    assert calibration.couplers[0].error == 0.25
    assert calibration.qubits[2].t1 == edited.target.qubit_properties[2].t1
    assert "noise model is ignored" in calibration.assumptions[-1]
    with pytest.raises(InputError, match="noise model is no calibration"):
        calibration_from_backend(AerSimulator(noise_model=noise))


def test_a_backend_whose_qubit_0_is_not_operational():
    class Faulty(FakeManilaV2):
        def _load_json(self, filename):
            document = super()._load_json(filename)
            if "qubits" in document:
                document["qubits"][0].append({**document["qubits"][0][0], **entries(operational=0)[0]})
            return document

    calibration = calibration_from_backend(Faulty())
    assert (calibration.dead_pairs(), calibration.assumptions) == ([(0, 1)], ())
