"""Reading QPY as data, against Qiskit's own writer and binding."""

import io
import struct

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy, transpile
from qiskit.circuit import Instruction, Parameter, ParameterVector
from qiskit.circuit.classical import expr, types
from qiskit.transpiler import CouplingMap

from qhw.downloads.angles import evaluate, read_angle
from qhw.downloads.binary import Cursor
from qhw.downloads.limits import Allowance
from qhw.downloads.qpy import VERSIONS, read_qpy
from qhw.errors import InputError

WRITABLE = range(qpy.QPY_COMPATIBILITY_VERSION, min(qpy.QPY_VERSION, VERSIONS[-1]) + 1)


def dumped(circuits, version=None):
    stream = io.BytesIO()
    qpy.dump(circuits, stream, version=version or WRITABLE[-1])
    return stream.getvalue()


def formulas(rng, count):
    """Random arithmetic on parameters whose names sort unlike their indices."""
    leaves = [Parameter("b"), Parameter("a10"), Parameter("a2"), Parameter("θ"), *ParameterVector("a", 12)]
    steps = [
        *(lambda x, y: x + y, lambda x, y: x - y, lambda x, y: x * y, lambda x, y: x / (y * y + 1)),
        *(lambda x, _: 2 - x, lambda x, _: 1.5 / (x.abs() + 1), lambda x, _: x**2, lambda x, _: 2 ** x.sin()),
        *(lambda x, _: x.cos().exp(), lambda x, _: -x.arctan(), lambda x, _: (x * x + 1).log(), lambda x, _: x / 3),
    ]

    def grow(depth):
        if depth == 0:
            return leaves[rng.integers(len(leaves))]
        return steps[rng.integers(len(steps))](grow(depth - 1), grow(rng.integers(depth)))

    return [grow(rng.integers(4)) for _ in range(count)]


@pytest.mark.parametrize("version", WRITABLE)
def test_angles_are_those_that_qiskit_binds(version):
    rng = np.random.default_rng(version)
    circuit = QuantumCircuit(1, global_phase=Parameter("a1") / 2)
    for angle in [*formulas(rng, 60), 0.25, -3]:
        circuit.rz(angle, 0)
    circuit.delay(48, 0)
    values = rng.uniform(-2, 2, circuit.num_parameters)
    (outline,) = read_qpy(dumped(circuit, version), Allowance())
    given = {symbol.uuid: value for symbol, value in zip(outline.symbols, values, strict=True)}
    expected = [float(each.params[0]) for each in circuit.assign_parameters(values).data]
    assert [float(evaluate(each.angle, given)) for each in outline.instructions] == pytest.approx(expected)


def test_a_substitution_as_older_releases_wrote_it():
    """(x * 2) with x replaced by y, in the layout of QPY's specification."""
    x, y = b"x" * 16, b"y" * 16
    symbol = struct.pack("!H16s", 1, y) + b"y"
    mapping = struct.pack("!QHcH", 1, 16, b"p", len(symbol)) + x + symbol
    steps = struct.pack("!Bc16scQq", 2, b"p", x, b"i", 0, 2)
    steps += struct.pack("!BcQQc16x", 15, b"u", len(mapping), 0, b"n") + mapping
    data = struct.pack("!QQ", 1, len(steps)) + steps + struct.pack("!ccQ", b"p", b"p", 0) + symbol
    symbols = set()
    angle = read_angle(b"e", Cursor(data, 15), symbols)
    assert [each.name for each in symbols] == ["y"]
    assert evaluate(angle, {int.from_bytes(y): 0.75}) == 1.5


@pytest.mark.parametrize("version", WRITABLE)
def test_several_circuits_with_layouts_control_flow_and_own_instructions(version):
    plain = QuantumCircuit(3, name="laid out", metadata={"note": "x"})
    plain.h(0)
    plain.cx(0, 2)
    plain.measure_all()
    plain = transpile(plain, coupling_map=CouplingMap.from_line(5), basis_gates=["rz", "sx", "cz"], seed_transpiler=1)
    first, second = ClassicalRegister(2, "zeta"), ClassicalRegister(1, "alpha")
    dynamic = QuantumCircuit(QuantumRegister(4, "q"), first, second, name="dynamic")
    dynamic.add_var("count", expr.lift(1, types.Uint(8)))
    dynamic.append(Instruction("measure_2", 1, 1, []), [3], [1])
    with dynamic.if_test(expr.logic_not(first[1])):
        dynamic.x(1)
    with dynamic.if_test((first, 2)):
        dynamic.x(2)
    dynamic.measure(1, 2)
    outlines = read_qpy(dumped([plain, dynamic, plain], version), Allowance())
    assert [each.name for each in outlines] == ["laid out", "dynamic", "laid out"]
    listed = [(each.name, tuple(plain.find_bit(q).index for q in each.qubits)) for each in plain.data]
    assert [each[:2] for each in outlines[2].instructions] == listed
    assert outlines[1].registers == {"zeta": (0, 1), "alpha": (2,)}
    assert [each.name for each in outlines[1].instructions] == ["Store", "measure_2", *["IfElseOp"] * 2, "measure"]
    assert outlines[1].instructions[-1][1:3] == ((1,), (2,))


def test_a_class_that_the_file_names_is_not_called(monkeypatch):
    from qiskit.circuit import library

    circuit = QuantumCircuit(1)
    circuit.rz(0.5, 0)
    monkeypatch.setattr(library, "Probed", lambda *_: pytest.fail("It was called."), raising=False)
    (outline,) = read_qpy(dumped(circuit).replace(b"RZGate", b"Probed"), Allowance())
    assert outline.instructions[0].name == "Probed"


def test_declared_sizes_and_unknown_versions_are_refused():
    data = dumped(QuantumCircuit(1234, name="c"))
    with pytest.raises(InputError, match="4,294,967,295 qubits"):
        read_qpy(data.replace(struct.pack("!I", 1234), b"\xff" * 4, 1), Allowance())
    with pytest.raises(InputError, match="5,000 circuits"):
        read_qpy(data[:10] + b"\x7f" * 8 + data[18:], Allowance())
    with pytest.raises(InputError, match="version 99 of QPY"):
        read_qpy(data[:6] + b"\x63" + data[7:], Allowance())
