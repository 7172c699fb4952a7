"""The strings that a user expects, as people write them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qhw.compiling.source import Source
from qhw.errors import InputError, suggest
from qhw.files import excerpt

MAX_EXPECTED = 4096

_DECORATION = re.compile(r"\b0b|[_|>\u27e9'\"\[\]]")


def read_expected(given: Any, sources: Sequence[Source]) -> tuple[str, ...] | None:
    """Return each expected string as BITS, which is for every circuit of that many bits, or as NAME=BITS.

    A space parts two registers, as in Qiskit's counts, or else two strings.
    """
    if given is None:
        return None
    found = []
    for name, text in _entries(given):
        if name is not None and name not in (names := [source.name for source in sources]):
            raise InputError(f"--expect names {excerpt(name)}, which is none of the circuits.{suggest(name, names)}")
        widths = sorted({len(source.reads) for source in sources if name in (None, source.name)})
        pieces = _DECORATION.sub("", text).split()
        for bits in ["".join(pieces)] if sum(map(len, pieces)) in widths else pieces:
            if bits.strip("01"):
                raise InputError(f"--expect takes strings of 0 and 1, such as 0101,1111, not {excerpt(text.strip())}.")
            if len(bits) not in widths:
                whose = "the circuits have" if name is None and len(sources) > 1 else "the circuit has"
                raise InputError(
                    f"--expect {excerpt(text.strip())} does not fit: {whose} {' or '.join(map(str, widths))} classical "
                    "bits. Write every bit of every register, with bit 0 last."
                )
            found.append(bits if name is None else f"{name}={bits}")
    if not 0 < len(found) <= MAX_EXPECTED:
        raise InputError(f"--expect takes 1 to {MAX_EXPECTED:,} strings, not {len(found):,}.")
    return tuple(dict.fromkeys(found))


def expected_of(source: Source, expect: Sequence[str] | None) -> tuple[str, ...]:
    """Pick one circuit's strings from what `read_expected` returned. Any that name it replace those that name none."""
    entries = [entry.rpartition("=") for entry in expect or ()]
    named = tuple(bits for name, _, bits in entries if name == source.name)
    return named or tuple(bits for name, _, bits in entries if not name and len(bits) == len(source.reads))


def _entries(given: Any) -> Iterable[tuple[str | None, str]]:
    if isinstance(given, Mapping):
        return [(str(name), text) for name, own in given.items() for _, text in _entries(own)]
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for item in items:
        if not isinstance(item, str):
            raise InputError(f'expect takes its strings as text, such as "0101", not the {type(item).__name__} {item}.')
    split = (part.rpartition("=") for item in items for part in re.split("[,;\n]", item))
    return [(name.strip() or None, text) for name, _, text in split]
