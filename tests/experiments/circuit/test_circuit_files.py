"""Circuit files, as editors and tools save them."""

import gzip
import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import library
from qiskit.quantum_info import Operator

import qhw
from qhw.experiments.circuit import files
from qhw.experiments.circuit.cases import digest_of

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\nbit[2] c;\n'
BODY = "h q[0]; // caf\u00e9\ncp(-pi/4) q[0], q[1];\n"
GATES = (("h", (0,), ()), ("cp", (0, 1), (-np.pi / 4,)))


def read(tmp_path, content, name="circuit.txt"):
    """Read a file in this process, as the reader's own process does."""
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return files.parse_content(str(path), files.read_content(str(path)))


def as_qpy(*circuits, **options):
    stream = io.BytesIO()
    qpy.dump(circuits, stream, **options)
    return stream.getvalue()


SAVINGS = {
    "plain": lambda text: text,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1": lambda text: text.encode("latin-1"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "fenced": lambda text: f"```qasm\n{text}\n```\n",
    "typeset": lambda text: text.replace('"', "\u201d").replace("-pi", "\u2212\u03c0").replace(" q", "\u00a0q"),
    "coloured": lambda text: f"\x1b[32m{text}\x1b[0m",
    "block comment": lambda text: f"/* A title;\n qubit[9999] */\n{text}",
    "no header": lambda text: text.partition("\n")[2],
    "no include": lambda text: text.replace(text.split("\n")[1], ""),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("text", [TWO + BODY + "measure q -> c;", THREE + BODY + "c = measure q;"], ids=["2", "3"])
@pytest.mark.parametrize("save", SAVINGS.values(), ids=SAVINGS)
def test_openqasm_reads_the_same_however_it_was_saved(tmp_path, text, save):
    (source,) = read(tmp_path, save(text))
    assert (source.gates, source.reads, source.name) == (GATES, (0, 1), "circuit")


def test_a_circuit_is_the_same_in_every_format(tmp_path):
    circuit = QuantumCircuit(3)
    circuit.append(library.QFTGate(3), range(3))
    circuit.rzz(0.3, 0, 2)
    circuit.ecr(1, 2)
    circuit.measure_all()
    saved = qasm2.dumps(circuit), qasm3.dumps(circuit), as_qpy(circuit), gzip.compress(as_qpy(circuit, version=13))
    sources = [*qhw.Circuits(circuit).circuits, *(read(tmp_path, content)[0] for content in saved)]
    assert len({digest_of(source.gates, source.reads) for source in sources}) == 1


@pytest.mark.parametrize(
    ("calls", "gate"),
    [
        (("rzz(0.3)", "zz(0.3)"), library.RZZGate(0.3)),
        (("rxx(0.3)", "xx(0.3)"), library.RXXGate(0.3)),
        (("ryy(0.3)", "yy(0.3)"), library.RYYGate(0.3)),
        (("cu1(0.3)", "cphaseshift(0.3)"), library.CPhaseGate(0.3)),
        (("cu3(1, 2, 3)",), library.CU3Gate(1, 2, 3)),
        (("sxdg", "vi"), library.SXdgGate()),
        (("iswap",), library.iSwapGate()),
        (("cnot",), library.CXGate()),
        (("ccnot",), library.CCXGate()),
        (("phaseshift(0.3)",), library.PhaseGate(0.3)),
        (("i",), library.IGate()),
        (("si",), library.SdgGate()),
        (("ti",), library.TdgGate()),
        (("v",), library.SXGate()),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_customary_gates_need_no_definition(tmp_path, calls, gate):
    for call in calls:
        wires = ", ".join(f"q[{i}]" for i in range(gate.num_qubits))
        (source,) = read(tmp_path, f"OPENQASM 3.0;\nqubit[{gate.num_qubits}] q;\n{call} {wires};")
        assert Operator(source.to_qiskit().remove_final_measurements(inplace=False)).equiv(gate)


@pytest.mark.parametrize("start", [TWO, THREE], ids=["2", "3"])
def test_a_files_own_definition_wins(tmp_path, start):
    (source,) = read(tmp_path, start + "gate rzz(t) a, b { ry(t) b; }\nrzz(1) q[0], q[1];")
    assert source.gates == (("ry", (1,), (1.0,)),)


@pytest.mark.parametrize("start", [TWO, THREE], ids=["2", "3"])
def test_parameters_are_bound_as_they_are_declared(tmp_path, start):
    (source,) = read(tmp_path, start + "gate g(theta, idle, phi) a { rx(theta) a; rz(phi) a; }\ng(1, 2, 3) q[0];")
    assert source.gates == (("rx", (0,), (1.0,)), ("rz", (0,), (3.0,)))


@pytest.mark.parametrize(
    ("values", "angles"), [("[1:3]", [1, 2, 3]), ("[3:-1:1]", [3, 2, 1]), ("[1:2:5]", [1, 3, 5]), ("{4, 2}", [4, 2])]
)
def test_a_loop_takes_both_ends_of_its_range(tmp_path, values, angles):
    (source,) = read(tmp_path, THREE + f"for int k in {values} {{ rx(k) q[0]; }}")
    assert [gate[2][0] for gate in source.gates] == angles


def test_includes_are_found_beside_the_file_and_nowhere_else(tmp_path):
    (tmp_path / "mine.inc").write_text("gate bell a, b { h a; cx a, b; } // Mine.")
    assert len(read(tmp_path, TWO + 'include "mine.inc";\nbell q[0], q[1];')[0].gates) == 2
    (tmp_path / "below").mkdir()
    with pytest.raises(qhw.InputError, match="no file in its folder"):
        read(tmp_path / "below", TWO + 'include "../mine.inc";')


def test_the_circuits_of_one_qpy_file_keep_their_names_and_lost_units_are_told(tmp_path):
    named, unnamed = QuantumCircuit(1, name="ramsey"), QuantumCircuit(1)
    named.delay(2, 0, unit="us")
    first, second = read(tmp_path, as_qpy(named, unnamed), "both.qpy")
    assert (first.name, second.name) == ("ramsey", "both_2")
    assert ["unit" in " ".join(source.notes) for source in (first, second)] == [True, False]


DOUBLING = "gate g0 a { x a; }" + "".join(f"gate g{i + 1} a {{ g{i} a; g{i} a; }}" for i in range(60)) + "g60 q[0];"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "It is empty"),
        ("from qiskit import QuantumCircuit", "neither OpenQASM nor QPY"),
        (TWO + "h q[0]\ncx q[0], q[1];", "OpenQASM 2: line 6"),
        (THREE + "h q[0]\ncx q[0], q[1];", "OpenQASM 3: line 6"),
        (THREE + "input float theta; rx(theta) q[0];", "unbound parameters: 'theta'"),
        (TWO + "measure q[0] -> c[0]; if (c == 1) x q[1];", "control flow"),
        (TWO + "measure q -> c; x q[1];", "gate after a measurement: 'x' on qubit 1"),
        (TWO + "x q[1]; reset q[1];", "reset of qubit 1"),
        (THREE + "x q[1:-1:0];", "line 5: a slice with a negative"),
        (THREE + "x q[0:-1];", "line 5: a slice with a negative"),
        (THREE + "rx(1/2*pi) q[0];", r"line 5: 1/2 is a division of whole numbers.*1\.0/2"),
        (THREE + "for int k in [0:1] { h q[k]; }", "line 5: an index that depends on the loop's 'k'"),
        (TWO + DOUBLING, "over 100,000 gates"),
        (THREE + "for int k in [0:1000000000] { x q[0]; }", "over 100,000 gates"),
        ("OPENQASM 2.0; qreg q[1000000000];", "1,000,000,000 qubits"),
        (as_qpy(QuantumCircuit(2))[:-30], "damaged"),
        (b"QISKIT\xff" + bytes(20), "version 255 of QPY"),
        (gzip.compress(bytes(files.MAX_BYTES + 1), 1), "unpacks to more than"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_file_that_cannot_run_is_refused_with_its_cause(tmp_path, content, words):
    with pytest.raises(qhw.InputError, match=words) as refusal:
        read(tmp_path, content)
    assert "circuit.txt" in str(refusal.value)


def test_the_readers_process_names_the_file_that_it_refuses(tmp_path):
    (tmp_path / "good.qasm").write_text(TWO + BODY)
    (tmp_path / "bad.qasm").write_text(TWO + "magic q[0];")
    with pytest.raises(qhw.InputError, match=r"bad\.qasm.*'magic'"):
        qhw.Circuits([tmp_path / "good.qasm", tmp_path / "bad.qasm"])


def test_a_reader_that_dies_is_an_error_about_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_START", "raise SystemExit(9)")
    (tmp_path / "good.qasm").write_text(TWO + BODY)
    with pytest.raises(qhw.InputError, match=r"good\.qasm is damaged or too large"):
        qhw.Circuits(tmp_path / "good.qasm")
