"""Reading circuit files, in a process of their own.

None of Qiskit's loaders evaluates a file's text as code, and QPY holds no pickle. But QPY makes its loader call any
class of Qiskit's circuit library with the file's arguments, and allocate whatever a header asks for, and OpenQASM 3
can ask for any power or control of a gate. So a damaged file could abort the process that reads it, or keep it for
hours. The reader has limits on time and memory, and hands back only lists of gates, as JSON.
"""

import contextlib
import io
import json
import os
import re
import struct
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qhw.compiling.source import Source, make_source
from qhw.errors import InputError
from qhw.experiments.circuit.qasm import load_qasm, prepare_qasm
from qhw.files import excerpt, parse_text, read_bytes

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_BYTES = 20_000_000
MAX_CIRCUITS = 1_000
MAX_SECONDS = 60  # Of CPU time, for all the files of a run.
MAX_MEMORY = 4 * 2**30
UNNAMED = re.compile(r"(circuit(-[0-9]+)+)?")  # What Qiskit calls a circuit that was given no name.

_WHAT = "circuit file"
_NO_UNITS = "has delays, whose unit QPY does not keep, so they count as the device's ticks. OpenQASM 3 keeps units"
_QPY = b"QISKIT"
_START = "import sys; sys.path[:] = sys.argv[1:]; from qhw.experiments.circuit.files import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


def read_circuit_files(paths: list[str]) -> list[list[Source]]:
    """Return the circuits of each file. What a file holds decides its format, and not its name."""
    if not paths:
        return []
    request = json.dumps([[path, read_content(path)] for path in paths])
    try:
        reader = subprocess.run(
            [sys.executable, "-P", "-c", _START, *sys.path],
            input=request.encode(),
            capture_output=True,
            env=os.environ | _ONE_THREAD,
            timeout=10 * MAX_SECONDS,
            check=False,
        )
        output = reader.stdout
    except subprocess.TimeoutExpired as expired:
        output = expired.stdout or b""
    except OSError as error:
        raise InputError(f"The process that reads circuit files could not be started: {error}.") from None
    # The reader answers in a line for each file, so the first line missing names the file that stopped it.
    answers = [json.loads(line) for line in output.split(b"\n")[:-1] if line.startswith((b'"', b"[{"))]
    if answers and isinstance(answers[-1], str):
        raise InputError(answers[-1])
    if len(answers) < len(paths):
        raise InputError(
            f"The {_WHAT} {paths[len(answers)]} is damaged or too large: Qiskit could not read it within "
            f"{MAX_SECONDS} seconds and {MAX_MEMORY // 2**30} GB."
        )
    return [list(map(source_from_data, answer)) for answer in answers]


def source_from_data(data: dict[str, Any]) -> Source:
    """Rebuild a circuit from its fields as JSON data."""
    gates = tuple((name, tuple(qubits), tuple(values)) for name, qubits, values in data["gates"])
    registers = tuple((name, size) for name, size in data["registers"])
    return Source(data["name"], gates, tuple(data["reads"]), registers, data["file"], tuple(data.get("notes", ())))


def read_content(path: str) -> str:
    """Return a file's OpenQASM ready for parsing, or its QPY with a character for each byte."""
    data = read_bytes(path, what=_WHAT, max_bytes=MAX_BYTES)
    if data.startswith(_QPY):
        return data.decode("latin-1")
    text = parse_text(data, path, what=_WHAT)
    try:
        return " " + prepare_qasm(text, path)  # No text passes for QPY.
    except InputError as error:
        raise InputError(f"Cannot run {path}. {error}") from None


def parse_content(path: str, content: str) -> list[Source]:
    """Load and flatten what `read_content` returned, in this process."""
    subject = path
    try:
        is_qpy = content.startswith(_QPY.decode())
        circuits = _load_qpy(content.encode("latin-1")) if is_qpy else [load_qasm(content)]
        sources = []
        for name, circuit in zip(_name_circuits(path, circuits), circuits, strict=True):
            subject = f"the circuit {excerpt(name)} of {path}" if len(circuits) > 1 else path
            source = make_source(circuit, name)
            unitless = is_qpy and any(gate[0] == "delay" for gate in source.gates)
            sources.append(replace(source, file=path, notes=(*source.notes, _NO_UNITS) if unitless else source.notes))
    except InputError as error:
        raise InputError(f"Cannot run {subject}. {error}") from None
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A loader fails in many ways on a damaged file, and Rust's panic is no Exception.
        reason = excerpt(str(getattr(error, "message", error)).partition("\n")[0].strip(": ") or type(error).__name__)
        raise InputError(f"Cannot run {subject}. It is damaged, or Qiskit cannot read it: {reason}.") from None
    return sources


def _load_qpy(data: bytes) -> list["QuantumCircuit"]:
    from qiskit import qpy

    version, count = struct.unpack_from("!6xB3xQ", data)
    if version > qpy.QPY_VERSION:
        raise InputError(f"It is in version {version} of QPY, and this Qiskit reads up to {qpy.QPY_VERSION}. Upgrade.")
    if not 0 < count <= MAX_CIRCUITS:
        raise InputError(f"It holds {count:,} circuits, and a run takes 1 to {MAX_CIRCUITS:,}.")
    return list(qpy.load(io.BytesIO(data)))


def _name_circuits(path: str, circuits: list["QuantumCircuit"]) -> list[str]:
    """Call a file's only circuit after the file, and several by their own names where they were given any."""
    stem = Path(path.removesuffix(".gz")).stem
    if len(circuits) == 1:
        return [stem]
    return [f"{stem}_{i}" if UNNAMED.fullmatch(c.name) else c.name for i, c in enumerate(circuits, 1)]


def serve() -> None:
    """Be the reader: take files from standard input, and print the circuits of each or why it is refused."""
    with contextlib.suppress(ImportError, ValueError, OSError):  # Windows has no such limits, and macOS only some.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (MAX_SECONDS, MAX_SECONDS))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    # Old QPY hands its formulas to SymEngine, whose reader trusts them. A circuit that is ready to run has none.
    sys.modules["symengine"] = None  # type: ignore[assignment]
    warnings.simplefilter("ignore")
    for path, content in json.load(sys.stdin):
        try:
            print(json.dumps([vars(source) for source in parse_content(path, content)]), flush=True)
        except InputError as error:
            print(json.dumps(str(error)), flush=True)
            return
