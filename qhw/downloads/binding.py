"""From a listed circuit, its parameter values and its shots, to the circuits that ran and their counts."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qhw.analysis.counts import join_groups
from qhw.circuits.conversion import MEASUREMENTS
from qhw.circuits.gates import Op
from qhw.compiler.native import PULSES, TWO_QUBIT_GATES, NativeCircuit
from qhw.downloads.angles import evaluate
from qhw.downloads.job import RanCircuit
from qhw.downloads.limits import CIRCUITS, OPERATIONS, SHOTS, Allowance
from qhw.downloads.qasm import write_program
from qhw.downloads.qpy import Instruction, Outline, flatten
from qhw.files import excerpt
from qhw.ibm.instances import hide_crns

_MAX_NAME = 80
_MAX_TICKS = 2**40
_WIDTHS = dict.fromkeys(("rz", "id", "delay", "reset", *PULSES, *MEASUREMENTS), 1) | dict.fromkeys(TWO_QUBIT_GATES, 2)
_CONTROL_FLOW = ("IfElseOp", "WhileLoopOp", "ForLoopOp", "SwitchCaseOp", "Store")


def check_sweep(outline: Outline, shape: Sequence[int], shots: int, allowance: Allowance) -> int:
    """Count a circuit's sweep against the limits, and return how many sets of values it has."""
    size = math.prod(shape)
    if size < 1 or shots < 1:
        raise ValueError("a circuit has no shots")
    allowance.take(CIRCUITS, size)
    allowance.take(SHOTS, size * shots)
    allowance.take(OPERATIONS, (size - 1) * len(outline.instructions))
    return size


def as_rows(values: NDArray[Any], shape: Sequence[int], count: int) -> NDArray[np.float64]:
    """Lay out the values of `count` parameters with a row for each place in a sweep."""
    if values.size == 0 and count == 0:
        return np.zeros((math.prod(shape), 0))
    if count == 1 and values.shape[-1:] != (1,):  # Qiskit lets a lone parameter go without its axis.
        values = values[..., None]
    if values.shape[-1:] != (count,):
        raise ValueError(f"a circuit has {count} parameters, and its values do not fit them")
    try:
        return np.broadcast_to(values, (*shape, count)).reshape(-1, count).astype(float)
    except ValueError:
        raise ValueError("a circuit's shots do not fit its parameter values") from None


def bind(
    outline: Outline,
    shape: Sequence[int],
    rows: NDArray[np.float64],
    registers: Mapping[str, NDArray[np.uint8]],
    allowance: Allowance,
    *,
    randomizations: int = 0,
    problem: str | None = None,
) -> list[RanCircuit]:
    """Give a circuit for each place in a sweep.

    Args:
        rows: The parameter values of each.
        registers: Each register's bits, indexed by place in the sweep, shot and bit.
        randomizations: Into how many equal groups twirling divided the shots, which lie end to end.
        problem: Why its angles are not known.
    """
    if {name: bits.shape[-1] for name, bits in registers.items()} != {n: len(b) for n, b in outline.registers.items()}:
        raise ValueError("the result's registers are not those of the circuits")
    columns = {bit: (name, i) for name, bits in outline.registers.items() for i, bit in enumerate(bits)}
    returned = sorted(columns)
    listed = list(flatten(outline.instructions))
    source = {i.bits[0]: i.qubits[0] for i in listed if i.name.startswith("measure") and i.qubits and i.bits}
    gates = sum(each.name in TWO_QUBIT_GATES for each in listed)
    places = tuple(place for place, bit in enumerate(returned) if bit in source)
    measured = tuple(source[returned[place]] for place in places)
    problem = problem or _find_problem(outline.instructions, set(returned))
    kept = [] if problem else _kept(outline.instructions)
    values = {symbol.uuid: column for symbol, column in zip(outline.symbols, rows.T, strict=True)}
    fixed: dict[Instruction, Op] = {i: (i.name, i.qubits, i.angle) for i in kept if isinstance(i.angle, float)}
    angles = {each: np.broadcast_to(evaluate(each.angle, values), len(rows)).tolist() for each in {*kept} - {*fixed}}

    circuits = []
    for row, index in enumerate(np.ndindex(*shape)):
        ops = fixed | {each: (each.name, each.qubits, own[row]) for each, own in angles.items()}
        trouble = problem or _check_values(list(ops.values()))
        bits = np.stack([registers[columns[bit][0]][row, :, columns[bit][1]] for bit in reversed(returned)], axis=1)
        circuits.append(
            RanCircuit(
                _name(outline) + (f"[{','.join(map(str, index))}]" if len(rows) > 1 else ""),
                NativeCircuit(() if trouble else tuple(ops[each] for each in kept), measured),
                places,
                _count_groups(bits, randomizations),
                trouble,
                _registers(outline),
                trouble and write_program(outline, {uuid: own[row] for uuid, own in values.items()}, allowance),
                gates,
            )
        )
    return circuits


def unmeasured(outline: Outline) -> RanCircuit:
    """Stand in for a circuit without a classical register, which runs and returns nothing."""
    return RanCircuit(_name(outline), NativeCircuit((), ()), (), {}, "It measures no qubit.")


def _name(outline: Outline) -> str:
    return hide_crns(outline.name)[:_MAX_NAME]


def _registers(outline: Outline) -> tuple[tuple[str, int], ...]:
    ordered = sorted(outline.registers.items(), key=lambda register: register[1])
    bits = [bit for _, own in ordered for bit in own]
    return tuple((hide_crns(name)[:_MAX_NAME], len(own)) for name, own in ordered) if bits == sorted({*bits}) else ()


def _find_problem(instructions: Sequence[Instruction], returned: set[int]) -> str | None:
    """Say why a circuit is not native gates and then one measurement of each qubit that is read."""
    used, read, written = set[int](), set[int](), set[int]()
    for name, qubits, bits, _, conditional, *_ in instructions:
        if conditional or name in _CONTROL_FLOW:
            return "It has classical control flow."
        if name == "barrier":
            continue
        if _WIDTHS.get(name) != len(qubits) or len(bits) != (name in MEASUREMENTS):
            return f"It has the instruction {excerpt(hide_crns(name))}, which qhw does not simulate."
        if name != "delay" and read.intersection(qubits):
            return f"It uses qubit {min(read.intersection(qubits))} again after measuring it."
        if name in MEASUREMENTS:
            if bits[0] in written or bits[0] not in returned:
                return f"It discards the measurement of a qubit, in classical bit {bits[0]}."
            read.update(qubits)
            written.update(bits)
        if name == "reset" and used.intersection(qubits):
            return f"It resets qubit {qubits[0]} after using it."
        if name not in ("reset", "delay"):
            used.update(qubits)
    return None if written else "It measures no qubit."


def _kept(instructions: Sequence[Instruction]) -> list[Instruction]:
    """Leave out the measurements at the end, which a `NativeCircuit` implies."""
    read, later, early = set[int](), set[int](), False  # A barrier makes the `later` qubits wait for a measurement.
    for name, qubits, *_ in instructions:
        if name == "barrier":
            later.update(qubits if (read | later).intersection(qubits) else ())
        elif name == "measure_2" or not (read.isdisjoint(qubits) and later.isdisjoint(qubits)):
            early = True
        if name in MEASUREMENTS:
            read.update(qubits)
    return [each for each in instructions if each.qubits and (early or each.name != "measure")]


def _check_values(ops: Sequence[Op]) -> str | None:
    for name, _, value in ops:
        if name == "delay" and not (0 <= value < _MAX_TICKS and value == round(value)):
            return "It has a delay whose length the file does not give in ticks, such as a stretch."
        if not math.isfinite(value):
            return "It has an angle that cannot be worked out from the file."
    return None


def _count_groups(bits: NDArray[np.uint8], groups: int) -> dict[str, int]:
    if groups < 1 or len(bits) % groups:
        return _count(bits)
    return join_groups(map(_count, np.split(bits, groups)))


def _count(bits: NDArray[np.uint8]) -> dict[str, int]:
    characters = np.ascontiguousarray(bits + np.uint8(ord("0")))
    strings, times = np.unique(characters.view(f"S{bits.shape[1]}"), return_counts=True)
    return dict(zip(map(bytes.decode, strings.tolist()), times.tolist(), strict=True))
