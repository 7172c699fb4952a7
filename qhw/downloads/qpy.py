"""The instructions of a circuit in QPY, read as plain data.

Qiskit's loader calls whichever class of its circuit library a file names, with the file's arguments. It hands the
formulas of old versions to SymEngine, and allocates as many qubits as a header asks for. A device's circuit is a flat
list of a few gates, so this reads that list and builds nothing. Whatever is nested, such as the body of an `if`, is
skipped.
"""

import struct
from dataclasses import dataclass
from typing import NamedTuple

from qhw.devices.calibration import MAX_DEVICE_QUBITS
from qhw.downloads.angles import Angle, Symbol, read_angle
from qhw.downloads.binary import Cursor
from qhw.downloads.limits import CIRCUITS, OPERATIONS, Allowance
from qhw.errors import InputError

VERSIONS = range(10, 19)
_MAX_BITS = 100_000  # Classical ones, in a circuit.
_MAX_DECLARED = 100_000  # Registers, variables or definitions, in a circuit.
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
    """One instruction. `angle` is its first parameter, and a delay's length: QPY keeps no unit but ticks."""

    name: str
    qubits: tuple[int, ...]
    bits: tuple[int, ...]
    angle: Angle
    conditional: bool


@dataclass(frozen=True)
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


def _read_circuit(cursor: Cursor, allowance: Allowance) -> Outline:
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
    _skip_declarations(cursor, variables)
    cursor.vectors = [_read_vector(cursor) for _ in range(cursor.number("!H"))] if cursor.version >= 18 else []
    names = _NAMES | _read_own_names(cursor, allowance)
    symbols: set[Symbol] = set()
    read_angle(phase_kind, cursor.within(phase), symbols)  # A parameter that only the phase has takes a value too.
    known: dict[bytes, Instruction] = {}
    instructions = tuple(_next_instruction(cursor, names, symbols, known) for _ in range(length))
    if any(max(i.qubits, default=-1) >= qubits or max(i.bits, default=-1) >= bits for i in known.values()):
        raise ValueError("an instruction names a bit that its circuit lacks")
    return Outline(name, classical, instructions, tuple(sorted(symbols)))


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


def _skip_declarations(cursor: Cursor, variables: int) -> None:
    """Pass over the classical variables, and the states of annotations."""
    for _ in _declared(variables):
        name_size, kind = cursor.fields("!17xHc")
        cursor.take(name_size + (4 if kind == b"u" else 0))
    for _ in _declared(cursor.number("!I") if cursor.version >= 15 else 0):
        cursor.take(sum(cursor.fields("!IQ")))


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


def _next_instruction(
    cursor: Cursor, names: dict[str, str], symbols: set[Symbol], known: dict[bytes, Instruction]
) -> Instruction:
    """Read an instruction. Circuits repeat a few, so each distinct one is made once and kept in `known`."""
    start = cursor.at
    name_size, label_size, count, qubits, bits, extras, register_size, *_ = _INSTRUCTION.unpack(
        cursor.take(_INSTRUCTION.size)
    )
    name = cursor.take(name_size + label_size + register_size)[:name_size]
    if extras & 3 == _BY_EXPRESSION:
        cursor.take(cursor.number("!xQ"))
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
        order = "!" if cursor.version >= 18 else "<"
        angles = [read_angle(kind, cursor.within(data), symbols, byte_order=order) for kind, data in parameters]
        text = name.decode(errors="replace")
        known[key] = Instruction(
            names.get(text, text),
            tuple(places[:qubits]),
            tuple(places[qubits:]),
            angles[0] if angles else 0.0,
            bool(extras & 3),
        )
    return known[key]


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
