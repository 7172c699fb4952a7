"""What ran is kept whole, against Qiskit's own circuits, loader and parser."""

import io

import numpy as np
import openqasm3
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, qpy
from qiskit.circuit import Clbit, Instruction, Parameter
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator

from qhw.downloads.limits import Allowance
from qhw.downloads.qasm import write_program
from qhw.downloads.qpy import read_qpy
from qhw.errors import InputError
from tests.downloads.files import CRN
from tests.downloads.test_qpy import WRITABLE


def written(circuit, values=(), version=WRITABLE[-1]):
    stream = io.BytesIO()
    qpy.dump(circuit, stream, version=version)
    (outline,) = read_qpy(stream.getvalue(), Allowance())
    given = {symbol.uuid: value for symbol, value in zip(outline.symbols, values, strict=True)}
    return write_program(outline, given, Allowance())


def blank(*names):
    return QuantumCircuit(QuantumRegister(4, "q"), *(ClassicalRegister(2, name) for name in names))


@pytest.mark.parametrize("version", WRITABLE)
def test_qiskit_loads_the_circuit_that_ran(version):
    circuit, angle = blank("first", "second"), Parameter("angle")
    circuit.sx(3)
    circuit.measure(3, 2)
    circuit.reset(3)
    circuit.delay(48, 1)
    with circuit.if_test((2, 0)) as otherwise:
        circuit.rz(angle / 2, 2)  # No gate outside the branch has this parameter.
        circuit.measure(2, 1)
        with circuit.if_test((circuit.cregs[0], 2)):
            circuit.cz(3, 1)
    with otherwise:
        circuit.x(1)
    with circuit.while_loop((3, 1)):
        circuit.measure(1, 3)
    with circuit.for_loop(range(1, 7, 2)):
        circuit.sx(2)
    assert qasm3.loads(written(circuit, [0.3], version)) == qasm3.loads(qasm3.dumps(circuit.assign_parameters([0.3])))


def test_gates_outside_the_standard_library_are_defined_and_a_loop_gives_its_own_angles():
    circuit, plain = blank(), blank()
    for each in (circuit, plain):
        each.ecr(2, 0)
        each.rzz(0.4, 1, 2)
    with circuit.for_loop((1, 5)) as turn:
        circuit.rx(turn / 4, 1)
    plain.rx(1.5, 1)
    assert Operator(qasm3.loads(written(circuit))).equiv(plain)


@pytest.mark.parametrize("version", [version for version in WRITABLE if version >= 14])
def test_what_only_the_language_can_say(version):
    circuit = blank("c", "d")
    flag, gap = circuit.add_var("flag", expr.lift(3, types.Uint(4))), circuit.add_stretch("gap")
    circuit.append(Instruction("measure_2", 1, 1, []), [1], [3])
    with circuit.if_test(expr.logic_not(expr.bit_xor(circuit.clbits[3], expr.index(circuit.cregs[0], 1)))):
        circuit.store(flag, expr.cast(circuit.cregs[1], types.Uint(4)))
        circuit.delay(expr.mul(gap, 2.5), 2)
    with circuit.switch(circuit.cregs[1]) as case:
        with case(0, 2):
            circuit.x(3)
        with case(case.DEFAULT), circuit.box(duration=80, unit="dt"):
            circuit.id(2)
    text = written(circuit, version=version)
    openqasm3.parse(text)
    assert " ".join(text.split()).partition("q;")[2] == (
        " uint[4] flag; stretch gap; flag = 3; d[1] = measure_2 q[1];"
        " if (!(d[1] ^ c[1])) { flag = uint[4](d); delay[(gap * 2.5)] q[2]; }"
        " switch (d) { case 0, 2 { x q[3]; } default { box[80dt] { id q[2]; } } }"
    )


def test_names_stay_names():
    circuit = blank("x", "a; reset q", "a__reset_q", CRN)
    circuit.add_bits([Clbit()])
    circuit.measure([0, 1, 2, 3], [0, 2, 4, 8])
    loaded = qasm3.loads(text := written(circuit))
    assert [loaded.find_bit(each.clbits[0]).index for each in loaded.data] == [0, 2, 4, 8]
    assert "secret" not in text


def test_a_loop_too_long_to_write_out_is_refused_at_once():
    circuit = blank()
    with circuit.for_loop(range(10**12)) as turn:
        circuit.rx(turn, 1)
    with pytest.raises(InputError, match="operations"):
        written(circuit)


def test_an_angle_that_is_not_known_is_not_made_up_and_nesting_has_a_limit():
    circuit = QuantumCircuit(1, 1)
    circuit.rz(Parameter("angle"), 0)
    assert "rz(unknown) q[0];" in written(circuit, [np.nan])
    for _ in range(31):
        circuit, body = QuantumCircuit(circuit.qubits, circuit.clbits), circuit
        circuit.if_test((0, 1), body, [0], [0])
    with pytest.raises(InputError, match="nested more than 30 deep"):
        written(circuit, [0.0])
