"""A plan's circuits as QPY and OpenQASM files."""

import io
import os
from pathlib import Path

from qhw.errors import InputError
from qhw.files import write_bytes
from qhw.planning.plan import Plan


def write_qpy(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write one circuit for each point, in order, exactly as it would be submitted."""
    from qiskit import qpy

    stream = io.BytesIO()
    qpy.dump(plan.to_qiskit(), stream)
    write_bytes(path, stream.getvalue())


def write_qasm(plan: Plan, folder: str | os.PathLike[str]) -> None:
    """Write one OpenQASM 3 file for each point, named so that they sort in order."""
    from qiskit import qasm3
    from qiskit.circuit.classical.types import Bool

    # The device defines measure_2, so the file calls it without a definition.
    known = {"measure_2": qasm3.DefcalInstruction("measure_2", 0, 1, Bool())}
    folder = Path(folder).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create the folder {folder}: {error.strerror}. Choose another path.") from None
    for index, circuit in enumerate(plan.to_qiskit()):
        write_bytes(folder / f"{index:04d}_{circuit.name}.qasm", qasm3.dumps(circuit, implicit_defcals=known).encode())
