"""From whatever a user names as circuits, to sources with names of their own."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from qhw.compiling.source import Source, make_source
from qhw.errors import InputError
from qhw.experiments.circuit.files import MAX_CIRCUITS, UNNAMED, read_circuit_files
from qhw.files import excerpt

MAX_GATES_IN_ALL = 500_000
_LONGEST_NAME = 60


def gather_sources(given: Any) -> tuple[Source, ...]:
    """Take a Qiskit circuit, the path of a file, or a list of them."""
    from qiskit import QuantumCircuit

    alone = isinstance(given, str | bytes | QuantumCircuit) or not isinstance(given, Iterable)
    items = [given] if alone else list(given)
    _check_count(len(items))
    for item in items:
        if not isinstance(item, str | os.PathLike | QuantumCircuit | Source):
            raise InputError(f"Circuits takes Qiskit circuits or the paths of files, not a {type(item).__name__}.")
        if isinstance(item, str) and ";" in item and re.search(r"\b(OPENQASM|qreg|qubit)\b", item):
            raise InputError("That is OpenQASM text and no path. Load it first, with qiskit.qasm2 or qiskit.qasm3.")
    files = iter(read_circuit_files([os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]))
    sources: list[Source] = []
    for item in items:
        if isinstance(item, Source):
            sources.append(item)
        elif isinstance(item, QuantumCircuit):
            sources.append(_from_qiskit(item, f"circuit_{len(sources) + 1}" if len(items) > 1 else "circuit"))
        else:
            sources += next(files)
        _check_count(len(sources))
        if sum(len(source.gates) for source in sources) > MAX_GATES_IN_ALL:
            raise InputError(f"The circuits have over {MAX_GATES_IN_ALL:,} gates in all. Divide them among runs.")
    names = distinct_names(source.name for source in sources)
    return tuple(replace(source, name=name) for source, name in zip(sources, names, strict=True))


def distinct_names(names: Iterable[str]) -> list[str]:
    """Make names short, printable, different, and free of what parts the entries of --expect.

    >>> distinct_names(["ghz", "a,b", "ghz"])
    ['ghz', 'a_b', 'ghz_2']
    """
    taken: dict[str, None] = {}
    for name in names:
        plain = "".join(c if c.isprintable() and c not in ",;" else "_" for c in name[:_LONGEST_NAME]).strip()
        chosen, count = plain or "circuit", 1
        while chosen in taken:
            count += 1
            chosen = f"{plain or 'circuit'}_{count}"
        taken[chosen] = None
    return list(taken)


def _from_qiskit(circuit: Any, default: str) -> Source:
    name = default if UNNAMED.fullmatch(circuit.name) else circuit.name
    try:
        return make_source(circuit, name)
    except InputError as error:
        subject = "the circuit" if name == "circuit" else f"the circuit {excerpt(name)}"
        raise InputError(f"Cannot run {subject}. {error}") from None


def _check_count(count: int) -> None:
    if not 0 < count <= MAX_CIRCUITS:
        raise InputError(f"A run takes 1 to {MAX_CIRCUITS:,} circuits, not {count:,}.")
