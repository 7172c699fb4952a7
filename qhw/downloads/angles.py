"""A gate's angle as QPY holds it: a number, a parameter, or arithmetic on parameters."""

import struct
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from qhw.downloads.binary import Cursor


class Symbol(NamedTuple):
    """A parameter. These sort as `QuantumCircuit.parameters` does, which is the order of a job's values."""

    name: str
    place: int  # Within its vector, or -1.
    uuid: int


Values = Mapping[int, Any]  # By UUID, each parameter's values over a sweep.
Formula = Callable[[Values], Any]
Angle = float | Formula | None  # None where it is nothing that can be worked out here.

_FIRST_WITH_ARITHMETIC = 13  # Earlier versions hold a formula as SymPy's or SymEngine's own serialization.
_SUBSTITUTE, _NOTHING = 15, 255
_UNARY: dict[int, Any] = {
    5: np.sin,
    6: np.cos,
    7: np.tan,
    8: np.arcsin,
    9: np.arccos,
    10: np.exp,
    11: np.log,
    12: np.sign,
    14: np.conj,
    16: np.abs,
    17: np.arctan,
}
_BINARY: dict[int, Any] = {0: np.add, 1: np.subtract, 2: np.multiply, 3: np.divide, 4: np.power}
_REVERSED: dict[int, Any] = {18: np.subtract, 19: np.divide, 20: np.power}


def read_angle(kind: bytes, cursor: Cursor, symbols: set[Symbol], *, byte_order: str = "!") -> Angle:
    """Read a value of the type `kind`, and add its parameters to `symbols`."""
    if kind in (b"f", b"i"):
        return float(cursor.fields(byte_order + ("d" if kind == b"f" else "q"))[0])
    if kind in (b"p", b"v"):
        symbols.add(symbol := _read_symbol(kind, cursor))
        return lambda values: values[symbol.uuid]
    if kind != b"e":
        return None
    count, size = cursor.fields("!QQ")
    body, own = cursor.within(cursor.take(size)), set()
    for _ in range(count):
        symbol_kind, _, extra = cursor.fields("!ccQ")
        own.add(_read_symbol(symbol_kind, cursor))
        cursor.take(extra)
    symbols |= own
    if cursor.version < _FIRST_WITH_ARITHMETIC:
        return None
    try:
        return _read_formula(body, own)
    except (KeyError, IndexError):  # A gradient, or a substitution of a parameter that is no longer named.
        return None


def _read_symbol(kind: bytes, cursor: Cursor) -> Symbol:
    if kind == b"p":
        size, uuid = cursor.fields("!H16s")
        return Symbol(cursor.text(size), -1, int.from_bytes(uuid))
    if cursor.version >= 18:
        vector, place = cursor.fields("!HQ")
        name, root = cursor.vectors[vector]
        return Symbol(name, place, root + place)
    size, _, uuid, place = cursor.fields("!HQ16sQ")
    return Symbol(cursor.text(size), place, int.from_bytes(uuid))


def _read_formula(cursor: Cursor, symbols: set[Symbol]) -> Formula:
    """QPY lists the steps of a stack machine, each with up to two new operands."""
    stack: list[Formula] = []
    while not cursor.ended:
        code, left_kind, left, right_kind, right = cursor.fields("!Bc16sc16s")
        if code == _SUBSTITUTE:
            stack.append(_substituted(stack.pop(), cursor.within(cursor.take(int.from_bytes(left[:8]))), symbols))
            continue
        stack += [_operand(kind, data) for kind, data in ((left_kind, left), (right_kind, right)) if kind in b"pfic"]
        if code in _UNARY:
            stack.append(_applied(_UNARY[code], stack.pop()))
        elif code in _REVERSED:
            stack.append(_applied(_REVERSED[code], stack.pop(), stack.pop()))
        elif code != _NOTHING:
            stack.append(_applied(_BINARY[code], stack.pop(-2), stack.pop()))
    return stack.pop()


def _operand(kind: bytes, data: bytes) -> Formula:
    if kind == b"p":
        return lambda values: values[int.from_bytes(data)]
    if kind == b"c":
        return lambda _: complex(*struct.unpack("!dd", data))
    return lambda _: float(struct.unpack("!d" if kind == b"f" else "!q", data[8:])[0])


def _applied(function: Any, *operands: Formula) -> Formula:
    return lambda values: function(*(operand(values) for operand in operands))


def _substituted(formula: Formula, cursor: Cursor, symbols: set[Symbol]) -> Formula:
    """Before version 15, the parameters to replace are given by name."""
    named = {(s.name if s.place < 0 else f"{s.name}[{s.place}]").encode(): s.uuid for s in symbols}
    replacements = {}
    for _ in range(cursor.number("!Q")):
        key_size, kind, size = cursor.fields("!HcH")
        key = cursor.take(key_size)
        uuid = int.from_bytes(key) if cursor.version >= 15 else named[key]
        replacements[uuid] = read_angle(kind, cursor.within(cursor.take(size)), set())
    return lambda values: formula({**values, **{uuid: evaluate(new, values) for uuid, new in replacements.items()}})


def evaluate(angle: Angle, values: Values) -> Any:
    """Work out an angle over a sweep. It is NaN wherever it is no real number."""
    try:
        with np.errstate(all="ignore"):
            result = angle(values) if callable(angle) else np.nan if angle is None else angle
    except (KeyError, RecursionError):
        return np.nan
    return np.where(np.abs(np.imag(result)) < 1e-12, np.real(result), np.nan)
