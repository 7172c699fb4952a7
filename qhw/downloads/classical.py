"""The classical values of a dynamic circuit in QPY: its variables, conditions and expressions."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qhw.downloads.binary import Cursor

_UNARY = {1: "~", 2: "!", 3: "-"}
_OPERATORS = "& | ^ && || == != < <= > >= << >> + - * /"
_BINARY = dict(enumerate(_OPERATORS.split(), 1))
_TYPES = {b"b": "bool", b"f": "float[64]", b"d": "duration"}
_UNITS = {b"p": "e-3ns", b"n": "ns", b"u": "us", b"m": "ms", b"s": "s"}
_DECLARATIONS = {b"I": "input {}", b"L": "{}", b"O": "stretch"}


class Name(NamedTuple):
    """A register or a variable, as the user called it."""

    text: str


class Expression(NamedTuple):
    """Pieces of OpenQASM, with a number for each classical bit of the circuit that holds it."""

    pieces: tuple[str | int | Name, ...]


class Variable(NamedTuple):
    """`declaration` is its type in OpenQASM, or None if an enclosing circuit declares it."""

    name: Name
    declaration: str | None


def read_variable(cursor: Cursor) -> Variable:
    """Read a circuit's declaration of a variable or a stretch."""
    usage, size = cursor.fields("!16xcH")
    kind = _read_type(cursor)
    return Variable(Name(cursor.text(size)), _DECLARATIONS[usage].format(kind) if usage in _DECLARATIONS else None)


def read_target(data: bytes, version: int) -> Expression:
    """Read the bit or the register that a plain condition or a switch tests."""
    if data[:1] == b"\0":
        return Expression((int.from_bytes(data[1:5]) if version >= 18 else int(data[1:]),))
    return Expression((Name(data[version >= 18 :].decode(errors="replace")),))


def read_expression(cursor: Cursor, variables: Sequence[Variable]) -> Expression | None:
    """Return None for one that a later Qiskit wrote with operations of its own, or that is nested too deeply."""
    try:
        return Expression(tuple(_pieces(cursor, variables)))
    except (LookupError, RecursionError):
        return None


def _read_type(cursor: Cursor) -> str:
    kind = cursor.take(1)
    return f"uint[{cursor.number('!I')}]" if kind == b"u" else _TYPES[kind]


def _pieces(cursor: Cursor, variables: Sequence[Variable]) -> Iterator[str | int | Name]:
    node, kind = cursor.take(1), _read_type(cursor)
    if node == b"v":
        yield _read_value(cursor)
    elif node in (b"x", b"s"):
        place = cursor.take(1) if node == b"x" else b"U"
        number = cursor.number("!I" if place == b"C" else "!H")
        yield number if place == b"C" else Name(cursor.text(number)) if place == b"R" else variables[number].name
    elif node in b"cubi":
        code = 0 if node == b"i" else cursor.number("!B")
        if node == b"c":
            around = ["", ""] if code else [f"{kind}(", ")"]  # An implicit cast is not written.
        elif node == b"u":
            around = [_UNARY[code], ""]
        else:
            around = ["", "[", "]"] if node == b"i" else ["(", f" {_BINARY[code]} ", ")"]
        yield around[0]
        for text in around[1:]:
            yield from _pieces(cursor, variables)
            yield text
    else:
        raise KeyError(node)


def _read_value(cursor: Cursor) -> str:
    kind = cursor.take(1)
    if kind == b"b":
        return "true" if cursor.number("!?") else "false"
    if kind == b"i":
        return str(int.from_bytes(cursor.take(cursor.number("!B")), signed=True))
    if kind == b"f":
        return repr(cursor.number("!d"))
    if kind != b"t":
        raise KeyError(kind)
    unit = cursor.take(1)
    return f"{cursor.number('!Q')}dt" if unit == b"t" else f"{cursor.number('!d'):.12f}{_UNITS[unit]}"
