"""The instructions of a circuit in QPY, read as plain data.

Qiskit's loader calls whichever class of its circuit library a file names, with the file's arguments. It hands the
formulas of old versions to SymEngine, and allocates as many qubits as a header asks for. A device's circuit is a flat
list of a few gates, so this reads that list and builds nothing. The body of an `if` or a loop is another such list.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qhw.devices.calibration import MAX_DEVICE_QUBITS
from qhw.downloads.angles import Angle, Symbol, read_angle
from qhw.downloads.binary import Cursor
from qhw.downloads.classical import Expression, Variable, read_expression, read_target, read_variable
from qhw.downloads.limits import CIRCUITS, OPERATIONS, Allowance
from qhw.errors import InputError

VERSIONS = range(10, 19)
_MAX_BITS = 100_000  # Classical ones, in a circuit.
_MAX_DECLARED = 100_000  # Registers, variables or definitions, in a circuit.
_MAX_DEPTH = 30  # Of bodies and lists within each other.
_INSTRUCTION = struct.Struct("!HHHIIBHqII")
_ANNOTATED, _BY_EXPRESSION = 0x80, 2
_NAMES = {
    "RZGate": "rz",
    "RXGate": "rx",
    "SXGate": "sx",
    "XGate": "x",
    "IGate": "id",
    "CZGate": "cz",
    "ECRGate": "ecr",
    "CXGate": "cx",
    "RZZGate": "rzz",
    "Barrier": "barrier",
    "Delay": "delay",
    "Measure": "measure",
    "Reset": "reset",
}


class Instruction(NamedTuple):
    """One instruction. `angle` is its first parameter, and a delay's length: QPY keeps no unit but ticks.

    Attributes:
        arguments: All its parameters. Those of control flow are also bodies, expressions, ranges and lists of them.
    """

    name: str
    qubits: tuple[int, ...]
    bits: tuple[int, ...]
    angle: Angle
    conditional: bool
    condition: Expression | None = None
    arguments: tuple[Any, ...] = ()


@dataclass(frozen=True, eq=False)
class Outline:
    """A circuit as its file lists it.

    Attributes:
        registers: The circuit's classical bits that each register holds.
        symbols: Its parameters, in the order in which a job gives their values.
    """

    name: str
    registers: dict[str, tuple[int, ...]]
    instructions: tuple[Instruction, ...]
    symbols: tuple[Symbol, ...]
    qubits: int
    bits: int
    variables: tuple[Variable, ...]


class _Scope(NamedTuple):
    """What the instructions of one circuit are read with. They add their parameters to `symbols`."""

    names: dict[str, str]
    variables: Sequence[Variable]
    symbols: set[Symbol]
    allowance: Allowance
    depth: int


def flatten(instructions: Sequence[Instruction]) -> Iterator[Instruction]:
    """Give each instruction and then those of its bodies, on the outermost circuit's qubits and bits."""
    for each in instructions:
        yield each
        for body in _bodies(each.arguments):
            for inner in flatten(body.instructions):
                qubits, bits = tuple(each.qubits[q] for q in inner.qubits), tuple(each.bits[b] for b in inner.bits)
                yield inner._replace(qubits=qubits, bits=bits, arguments=())


def _bodies(arguments: Sequence[Any]) -> Iterator[Outline]:
    for argument in arguments:
        if isinstance(argument, Outline):
            yield argument
        elif type(argument) is tuple:
            yield from _bodies(argument)


def read_qpy(data: bytes, allowance: Allowance) -> list[Outline]:
    """Read each circuit of a QPY file. Raise ValueError if it is damaged."""
    cursor = Cursor(data)
    preface, cursor.version, count = cursor.fields("!6sB3xQ")
    if preface != b"QISKIT":
        raise ValueError("a circuit is not in QPY")
    if cursor.version not in VERSIONS:
        raise InputError(
            f"The job's circuits are in version {cursor.version} of QPY, and this qhw reads versions {VERSIONS[0]} to "
            f"{VERSIONS[-1]}."
        )
    Allowance().take(CIRCUITS, count)
    if cursor.take(2)[1:] != b"q":
        raise ValueError("a QPY file holds no circuit")
    starts = [cursor.number("!Q") for _ in range(count)] if cursor.version >= 16 else []
    outlines = []
    for index in range(count):
        if starts:
            cursor.at = starts[index]
        elif index:
            _skip_ending(cursor)
        outlines.append(_read_circuit(cursor, allowance))
    return outlines


def _declared(count: int) -> range:
    if count > _MAX_DECLARED:
        raise ValueError(f"a circuit declares {count:,} registers, variables or gates")
    return range(count)


def _read_circuit(cursor: Cursor, allowance: Allowance, depth: int = 0) -> Outline:
    name_size, phase_kind, phase_size, qubits, bits, metadata_size, registers, length = cursor.fields("!HcHIIQIQ")
    variables = cursor.number("!I") if cursor.version >= 12 else 0
    if qubits > MAX_DEVICE_QUBITS or bits > _MAX_BITS:
        raise InputError(
            f"A circuit has {qubits:,} qubits and {bits:,} classical bits, and the limits are "
            f"{MAX_DEVICE_QUBITS:,} and {_MAX_BITS:,}."
        )
    allowance.take(OPERATIONS, length + registers + variables)
    name, phase = cursor.text(name_size), cursor.take(phase_size)
    cursor.take(metadata_size)
    classical = _read_registers(cursor, registers, bits)
    declared = tuple(read_variable(cursor) for _ in _declared(variables))
    for _ in _declared(cursor.number("!I") if cursor.version >= 15 else 0):  # The states of annotations.
        cursor.take(sum(cursor.fields("!IQ")))
    cursor.vectors = [_read_vector(cursor) for _ in range(cursor.number("!H"))] if cursor.version >= 18 else []
    names = _NAMES | _read_own_names(cursor, allowance)
    symbols: set[Symbol] = set()
    read_angle(phase_kind, cursor.within(phase), symbols)  # A parameter that only the phase has takes a value too.
    known: dict[bytes, Instruction] = {}
    scope = _Scope(names, declared, symbols, allowance, depth)
    instructions = tuple(_next_instruction(cursor, scope, known) for _ in range(length))
    if any(max(i.qubits, default=-1) >= qubits or max(i.bits, default=-1) >= bits for i in known.values()):
        raise ValueError("an instruction names a bit that its circuit lacks")
    return Outline(name, classical, instructions, tuple(sorted(symbols)), qubits, bits, declared)


def _read_registers(cursor: Cursor, count: int, bits: int) -> dict[str, tuple[int, ...]]:
    registers, room = {}, _MAX_BITS
    for _ in _declared(count):
        kind, _, size, name_size, in_circuit = cursor.fields("!c?IH?")
        contiguous = cursor.version >= 18 and cursor.number("!B") == 1
        name, room = cursor.text(name_size), room - size
        if room < -MAX_DEVICE_QUBITS:
            raise ValueError("a circuit's registers hold too many bits")
        if contiguous:
            places = tuple(range(start := cursor.number("!I"), start + size))
        else:
            places = cursor.fields(f"!{size}{'I' if cursor.version >= 18 else 'q'}")
        if kind == b"c" and in_circuit and places:
            if not 0 <= min(places) <= max(places) < bits:
                raise ValueError("a register names a bit that its circuit lacks")
            registers[name] = places
    return registers


def _read_vector(cursor: Cursor) -> tuple[str, int]:
    size, uuid = cursor.fields("!H8x16s")
    return cursor.text(size), int.from_bytes(uuid)


def _read_own_names(cursor: Cursor, allowance: Allowance) -> dict[str, str]:
    """Name the instructions that Qiskit has no class for, such as measure_2. From version 11 they have a suffix."""
    names, count = {}, cursor.number("!Q")
    allowance.take(OPERATIONS, count)
    for _ in range(count):
        name_size, defined, size, base_size = cursor.fields("!H9x?Q8xQ")
        name = cursor.text(name_size)
        cursor.take(size * defined + base_size)
        names[name] = name.rpartition("_")[0] if cursor.version >= 11 else name
    return names


def _next_instruction(cursor: Cursor, scope: _Scope, known: dict[bytes, Instruction]) -> Instruction:
    """Read an instruction. Circuits repeat a few, so each distinct one is made once and kept in `known`."""
    start = cursor.at
    name_size, label_size, count, qubits, bits, extras, register_size, value, *_ = _INSTRUCTION.unpack(
        cursor.take(_INSTRUCTION.size)
    )
    name, tested = cursor.take(name_size + label_size)[:name_size], cursor.take(register_size)
    if extras & 3 == _BY_EXPRESSION:
        tested = cursor.take(cursor.number("!xQ"))
    arguments, parameters = cursor.take(5 * (qubits + bits)), []
    for _ in range(count):
        kind, size = cursor.fields("!cQ")
        parameters.append((kind, cursor.take(size)))
    for _ in _declared(cursor.number("!I") if extras & _ANNOTATED else 0):
        cursor.take(cursor.number("!4xQ"))
    key = cursor.data[start : cursor.at]
    if key not in known:
        if qubits > MAX_DEVICE_QUBITS or bits > _MAX_BITS:
            raise ValueError("an instruction names a bit that its circuit lacks")
        places = [place for (place,) in struct.iter_unpack("!xI", arguments)]
        text, own = name.decode(errors="replace"), scope._replace(symbols=set())
        read = tuple(_read_argument(kind, cursor.within(data), own) for kind, data in parameters)
        if any((body.qubits, body.bits) != (qubits, bits) for body in _bodies(read)):
            raise ValueError("the body of a branch or a loop does not fit its bits")
        counter = _loop_parameter(cursor, parameters) if text == "ForLoopOp" else None
        scope.symbols.update(own.symbols - {counter})
        condition = None
        if extras & 3 == _BY_EXPRESSION:
            condition = read_expression(cursor.within(tested), scope.variables)
        elif extras & 3:
            (target,) = read_target(tested, cursor.version).pieces
            plain = ("" if value else "!", target) if isinstance(target, int) else (target, f" == {value}")
            condition = Expression(plain)
        known[key] = Instruction(
            scope.names.get(text, text),
            tuple(places[:qubits]),
            tuple(places[qubits:]),
            0.0 if not read else read[0] if isinstance(read[0], float) or callable(read[0]) else None,
            bool(extras & 3),
            condition,
            (read[0], counter, *read[2:]) if counter else read,
        )
    return known[key]


def _loop_parameter(cursor: Cursor, parameters: Sequence[tuple[bytes, bytes]]) -> Symbol | None:
    """A loop gives its own parameter its values, so the job has none for it."""
    found = set[Symbol]()
    read_angle(parameters[1][0], cursor.within(parameters[1][1]), found)
    return min(found, default=None)


def _read_argument(kind: bytes, cursor: Cursor, scope: _Scope) -> Any:
    if kind in (b"q", b"t") and scope.depth >= _MAX_DEPTH:
        raise InputError(f"A circuit's control flow is nested more than {_MAX_DEPTH} deep, which is the limit.")
    if kind == b"q":
        body = _read_circuit(cursor, scope.allowance, scope.depth + 1)
        scope.symbols.update(body.symbols)
        return body
    if kind == b"t":
        scope.allowance.take(OPERATIONS, count := cursor.number("!Q"))
        inner, heads = scope._replace(depth=scope.depth + 1), (cursor.fields("!cQ") for _ in range(count))
        return tuple(_read_argument(own, cursor.within(cursor.take(size)), inner) for own, size in heads)
    if kind == b"r":
        return range(*cursor.fields("!qqq"))
    if kind == b"R":
        return read_target(cursor.data, cursor.version)
    if kind == b"x":
        return read_expression(cursor, scope.variables)
    if kind == b"s":
        return cursor.text(len(cursor.data))
    return read_angle(kind, cursor, scope.symbols, byte_order="!" if cursor.version >= 18 else "<")


def _skip_ending(cursor: Cursor) -> None:
    """Pass over a circuit's pulse calibrations and layout, in a version that has no table of where circuits start."""
    if cursor.number("!H"):
        raise InputError("The job's circuits have pulse calibrations, which qhw does not read.")
    exists, initial, mapping, final, registers, _ = cursor.fields("!?iiiIi")
    if exists:
        _read_registers(cursor, registers, 0)
        for _ in range(initial):
            cursor.take(max(0, cursor.number("!4xi")))
        cursor.take(4 * (max(0, mapping) + max(0, final)))
