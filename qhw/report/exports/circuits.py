"""A plan's circuits as QPY and OpenQASM files."""

import hashlib
import io
import os
import re
import tempfile
from pathlib import Path

from qhw.errors import InputError
from qhw.experiments.catalog import EXPERIMENTS
from qhw.files import write_bytes
from qhw.planning.plan import Plan
from qhw.progress import AUTOMATIC, Progress

_STAMP = b"// Written by qhw, and replaced by the next plan unless changed or renamed. Checksum: "
_UNLOADABLE = (
    "Qiskit cannot load OpenQASM that calls measure_2, the device's own mid-circuit measurement. "
    "For Qiskit, write QPY with --qpy or write_qpy."
)
_PLANS_NAME = re.compile(rf"\d{{4}}_(?:{'|'.join(map(re.escape, EXPERIMENTS))})_[\w-]+_\d+q_\w+_\d+\.qasm")


def write_qpy(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write one circuit for each point, in order, exactly as it would be submitted."""
    from qiskit import qpy

    stream = io.BytesIO()
    qpy.dump(plan.to_qiskit(), stream)
    write_bytes(path, stream.getvalue())


def write_qasm(plan: Plan, folder: str | os.PathLike[str], *, progress: Progress = AUTOMATIC) -> None:
    """Write one OpenQASM 3 file for each point, named so that they sort in order.

    They replace an earlier plan's files, and no others. If one of those was edited, nothing is written.
    Qiskit cannot load a file that calls `measure_2`, and `progress` gets a notice of that.
    """
    from qiskit import qasm3
    from qiskit.circuit.classical.types import Bool

    folder, trials = Path(folder).expanduser(), list(zip(plan.points, plan.circuits, strict=True))
    names = [
        re.sub(r"[^\w-]", "_", f"{i:04d}_{plan.circuit_name(p)}")[:200] + ".qasm" for i, p in enumerate(plan.points)
    ]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear(folder, set(names), progress)
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}. Choose another path.") from None
    # The device defines measure_2, so the file calls it without a definition.
    known = {"measure_2": qasm3.DefcalInstruction("measure_2", 0, 1, Bool())}
    unloadable = False
    for name, (point, native) in zip(names, trials, strict=True):
        text = plan.program(point) or qasm3.dumps(native.to_qiskit(plan.calibration.num_qubits), implicit_defcals=known)
        if "= measure_2 " in text:
            text, unloadable = f"{text}// {_UNLOADABLE}\n", True
        write_bytes(folder / name, _stamped(name, text.encode()))
    if unloadable:
        progress.notice(_UNLOADABLE)


def _stamped(name: str, body: bytes) -> bytes:
    """End a file with a line by which a later plan knows that it is qhw's, and as qhw left it."""
    return body + _STAMP + hashlib.sha256(name.encode() + body).hexdigest()[:16].encode() + b"\n"


def _clear(folder: Path, new: set[str], progress: Progress) -> None:
    """Take an earlier plan's files out of a folder, once it is clear that none of them holds the user's work."""
    untouched, unstamped = [], []
    for path in sorted(folder.glob("[0-9][0-9][0-9][0-9]_*.qasm")):
        # Git and editors change line ends.
        data = path.read_bytes().replace(b"\r\n", b"\n") if path.is_file() and not path.is_symlink() else b""
        if _STAMP in data and data == _stamped(path.name, data.rpartition(_STAMP)[0]):
            untouched.append(path)
        elif path.name in new or _PLANS_NAME.fullmatch(path.name):
            if not data.startswith(b'OPENQASM 3.0;\ninclude "stdgates.inc";\n') or b"//" in data:
                raise InputError(
                    f"{path} is named like a plan's circuit, but is not as qhw wrote it. "
                    "Nothing was written. Rename or move it, or choose another folder."
                )
            unstamped.append(path)
    if unstamped:
        # Release 0.2 wrote no checksum, so an edit would not show.
        aside = Path(tempfile.mkdtemp(prefix="earlier-", dir=folder))
        for path in unstamped:
            path.rename(aside / path.name)
        progress.notice(f"Moved an earlier plan's files to {aside}, since qhw cannot tell whether they were edited.")
    for path in untouched:
        path.unlink()
