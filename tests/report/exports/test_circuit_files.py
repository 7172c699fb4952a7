"""The folder of OpenQASM files, and the drawing of a plan's circuits."""

import io
import pickle
import re

import pytest
from qiskit import QuantumCircuit, qasm3, qpy

import qhw
from tests.notices import Notices


@pytest.fixture(scope="module")
def plans():
    experiments = (qhw.ModP(p=5, qubits=3, lengths=(0, 1, 2)), qhw.QFT(qubits=2, inputs=1))
    return [qhw.plan_experiment(each, "fake_guadalupe", qhw.Settings(seed=1)) for each in experiments]


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_plan_replaces_an_earlier_one_and_leaves_the_users_files(plans, tmp_path):
    qhw.write_qasm(plans[0], tmp_path / "shared")
    first, second, _ = sorted((tmp_path / "shared").iterdir())
    own = {"mine.qasm": b"OPENQASM 3.0;", "0000_mine.qasm": b"", "0001_kept.qasm": second.read_bytes(), "a.txt": b"a"}
    for name, data in own.items():
        (tmp_path / "shared" / name).write_bytes(data)
    first.write_bytes(first.read_bytes().replace(b"\n", b"\r\n"))

    qhw.write_qasm(plans[1], tmp_path / "shared")
    qhw.write_qasm(plans[1], tmp_path / "fresh")
    assert contents(tmp_path / "shared") == own | contents(tmp_path / "fresh")
    (written,) = (tmp_path / "fresh").iterdir()
    assert qasm3.load(written).count_ops() == plans[1].to_qiskit()[0].count_ops()


@pytest.mark.parametrize("later", [0, 1])
@pytest.mark.parametrize(
    "edit", [lambda text: text.replace("sx ", "x ", 1), lambda text: text + "x q[0];\n", lambda text: "my notes"]
)
def test_an_edited_file_stops_the_writing(plans, tmp_path, edit, later):
    qhw.write_qasm(plans[0], tmp_path)
    last = max(tmp_path.glob("*.qasm"))
    last.write_text(edit(last.read_text()))
    before = contents(tmp_path)
    with pytest.raises(qhw.InputError, match=f"{last.name} is named like a plan's circuit"):
        qhw.write_qasm(plans[later], tmp_path)
    assert contents(tmp_path) == before


def test_files_without_a_checksum_are_set_aside(plans, tmp_path):
    old = {f"{i:04d}_{c.name}.qasm": qasm3.dumps(c).encode() for i, c in enumerate(plans[0].to_qiskit())}
    for name, data in old.items():
        (tmp_path / name).write_bytes(data)
    qhw.write_qasm(plans[1], tmp_path, progress=(notices := Notices()))
    (aside,) = tmp_path.glob("earlier-*")
    assert contents(aside) == old and str(aside) in notices.texts[0]
    assert [path.name[:8] for path in tmp_path.glob("*.qasm")] == ["0000_qft"]


def test_qiskit_cannot_load_measure_2_and_qhw_says_so(tmp_path):
    plan = qhw.plan_experiment(qhw.QFT(qubits=4, inputs=1, band=2), "fake_boston", qhw.Settings(seed=1, noise="basic"))
    qhw.write_qasm(plan, tmp_path, progress=(notices := Notices()))
    (path,) = tmp_path.glob("*.qasm")
    with pytest.raises((qasm3.QASM3ImporterError, AttributeError)):
        qasm3.load(path)
    (notice,) = notices.texts
    assert "Qiskit cannot load" in notice and "--qpy" in notice and notice in path.read_text()
    qhw.write_qpy(plan, tmp_path / "c.qpy")
    (loaded,) = qpy.load(io.BytesIO((tmp_path / "c.qpy").read_bytes()))
    assert loaded.count_ops()["measure_2"] == 4


def wires(drawing):
    return [int(q) for q in re.findall(r"^ *q_(\d+):", str(drawing), re.MULTILINE)]


def test_three_qubits_draw_as_three_wires_and_are_an_ordinary_circuit(plans):
    circuit = plans[0].to_qiskit()[1]
    assert wires(circuit.draw(fold=-1)) == sorted(plans[0].qubits) and len(plans[0].qubits) == 3
    assert wires(circuit.draw(fold=-1, idle_wires=True)) == list(range(16))
    assert wires(qhw.build_qft([(7, 9), (9, 30)]).circuit.draw(fold=-1)) == [7, 9, 30]
    plain = QuantumCircuit(*circuit.qregs, *circuit.cregs).compose(circuit)
    assert plain == circuit == pickle.loads(pickle.dumps(circuit)) and circuit.layout is None
