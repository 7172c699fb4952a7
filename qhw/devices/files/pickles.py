"""The data in a pickle, without unpickling it.

A pickle is a program that may call any function. This follows only the instructions that build lists and
dictionaries. A call is noted and never made, so an object becomes the dictionary of its attributes.
"""

import pickletools
import re
import struct
import warnings
from dataclasses import dataclass
from typing import Any

from qhw.devices.files.trees import TreeBudget
from qhw.errors import InputError
from qhw.literals import spell_date

MAX_INSTRUCTIONS = 4_000_000

# Protocols 2 to 5, a dictionary in protocols 0 and 1, and the header that numpy.save puts before a pickle.
_START = re.compile(rb"(?=\x80[\x02-\x05]|\(dp\d|\}q\x00)|\x93NUMPY.{4,6}\{[^\n]{0,999}\n(?=\x80)", re.DOTALL)
_VALUES = re.compile(r"(?:SHORT_)?(?:BIN)?(?:INT|LONG|FLOAT|STRING|UNICODE|BYTES)\d?|BYTEARRAY8")
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False}
_NUMPY_CODES = {"f8": "<d", "f4": "<f", "i8": "<q", "i4": "<i", "b1": "?"}
_DAY = 86_400


@dataclass(eq=False)
class _Call:
    """What the pickle asked for: a function's name with its arguments, and the state to give the result."""

    name: str
    arguments: Any = ()
    state: Any = None


def is_pickle(data: bytes) -> bool:
    """Say whether a file begins as a pickle does."""
    return _START.match(data) is not None


def parse_pickle(data: bytes) -> Any:
    """Return the lists, dictionaries, strings and numbers of a pickle. A date becomes its ISO 8601 text."""
    start = _START.match(data)
    try:
        # pickletools decodes the strings of protocol 0 with a codec that warns of unknown escapes.
        with warnings.catch_warnings(action="ignore"):
            return _plain(_follow(data[start.end() if start else 0 :]), TreeBudget(), 0)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, struct.error):
        raise InputError("the pickle is damaged or cut short. Save the properties again, as JSON.") from None


def _follow(data: bytes) -> Any:
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[Any, Any] = {}

    def take(count: int | None = None) -> list[Any]:
        start = marks.pop() if count is None else len(stack) - count
        items = stack[start:]
        del stack[start:]
        return items

    for count, (opcode, argument, _) in enumerate(pickletools.genops(data)):
        if count > MAX_INSTRUCTIONS:
            raise InputError(f"a pickle may have at most {MAX_INSTRUCTIONS:,} instructions.")
        match name := opcode.name:
            case "MEMOIZE" | "PUT" | "BINPUT" | "LONG_BINPUT":
                memo[len(memo) if argument is None else argument] = stack[-1]
            case "GET" | "BINGET" | "LONG_BINGET":
                stack.append(memo[argument])
            case "MARK":
                marks.append(len(stack))
            case "EMPTY_LIST" | "EMPTY_TUPLE" | "EMPTY_SET":
                stack.append([])
            case "LIST" | "TUPLE" | "FROZENSET" | "TUPLE1" | "TUPLE2" | "TUPLE3":
                stack.append(take(int(name[-1]) if name[-1].isdigit() else None))
            case "EMPTY_DICT" | "DICT":
                stack.append(_pair_up(take() if name == "DICT" else []))
            case "APPEND" | "APPENDS" | "ADDITEMS":
                items = take(1 if name == "APPEND" else None)
                stack[-1].extend(items)
            case "SETITEM" | "SETITEMS":
                members = _pair_up(take(2 if name == "SETITEM" else None))
                stack[-1].update(members)
            case "GLOBAL" | "STACK_GLOBAL":
                stack.append(_Call((argument or stack.pop(-2)[:0] + stack.pop()).split()[-1]))
            case "REDUCE" | "NEWOBJ":
                function, arguments = take(2)
                stack.append({} if function.name == "OrderedDict" else _Call(function.name, arguments))
            case "BUILD":
                state = stack.pop()
                stack[-1].state = state
            case "PROTO" | "FRAME" | "STOP":
                pass
            case _ if name in _CONSTANTS or _VALUES.fullmatch(name):
                stack.append(_CONSTANTS.get(name, argument))
            case _:
                raise InputError(f"the pickle uses {name}, which no properties need. Save them again, as JSON.")
    return stack[-1]


def _pair_up(items: list[Any]) -> dict[str, Any]:
    return {key: value for key, value in zip(items[::2], items[1::2], strict=True) if isinstance(key, str)}


def _plain(value: Any, budget: TreeBudget, depth: int) -> Any:
    budget.spend(depth)
    if isinstance(value, _Call):
        if value.name == "datetime":
            packed, *zone = value.arguments
            return spell_date(list(struct.unpack(">H5B", _bytes(packed)[:7])), _offset(zone[0]) if zone else None)
        if value.name == "scalar" and (code := _NUMPY_CODES.get(value.arguments[0].arguments[0][:2])):
            return struct.unpack(code, _bytes(value.arguments[1]))[0]
        return _plain(value.state, budget, depth + 1)
    if isinstance(value, list):
        return [_plain(item, budget, depth + 1) for item in value]
    if isinstance(value, dict):
        # Private attributes are the client's own indexes of the public ones.
        return {key: _plain(item, budget, depth + 1) for key, item in value.items() if not key.startswith("_")}
    return None if isinstance(value, bytes | bytearray) else value


def _bytes(value: Any) -> bytes:
    """Before protocol 3, bytes are a call that encodes a string."""
    return value.arguments[0].encode("latin-1") if isinstance(value, _Call) else value


def _offset(zone: _Call) -> int | None:
    """Return the seconds from UTC of a fixed zone, of the standard library or of dateutil."""
    state = zone.state if isinstance(zone.state, dict) else {}
    delta = zone.arguments[0] if zone.name == "timezone" else state.get("_offset", state.get("_std_offset"))
    if isinstance(delta, _Call) and not state.get("_hasdst"):
        return int(delta.arguments[0]) * _DAY + int(delta.arguments[1])
    names = [zone.name, *(part.name for part in zone.arguments[:1] if isinstance(part, _Call))]
    return 0 if any("utc" in name.lower() for name in names) else None
