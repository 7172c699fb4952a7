"""Expanding a Qiskit circuit into standard gates, by what each gate is and never by its name alone."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BoxOp,
    CircuitInstruction,
    ControlFlowOp,
    ControlledGate,
    Delay,
    ForLoopOp,
    Gate,
    Instruction,
    Measure,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer
from qiskit.transpiler.passes import HighLevelSynthesis

from qhw.compiling.standard import standard_gate, standard_gates
from qhw.errors import InputError
from qhw.files import excerpt

MAX_GATES = 100_000  # In one circuit, with every definition and loop written out.
_MOST_STEPS = 4 * MAX_GATES  # Counting the gates that only hold others.
MAX_ENTRIES = 4096  # Of one gate's matrix or state.
_ROUNDING = 1e-11
_U = OneQubitEulerDecomposer("U")
_LONGEST_ALIAS = 30  # Gates in a file's own definition of a standard gate.
_BASIS = ["measure", "measure_2", "reset", "barrier", "delay", "global_phase"]


class Step(NamedTuple):
    """An operation, and the places of its qubits and classical bits in the whole circuit."""

    operation: Any
    qubits: tuple[int, ...]
    clbits: tuple[int, ...]


def flatten(circuit: QuantumCircuit) -> list[Step]:
    """Return standard gates, measurements, resets, barriers and delays that do what the circuit does."""
    wires = range(circuit.num_qubits), range(circuit.num_clbits)
    try:
        _check_count(_estimate(circuit, {}), _MOST_STEPS)
        steps = _Expander(library=True).expand(circuit, *wires)
        if not all(_is_basic(CircuitInstruction(step.operation)) for step in steps):
            steps = _Expander(library=False).expand(_synthesise(steps, circuit), *wires)
    except RecursionError:
        raise InputError("Its gate definitions are nested too deeply.") from None
    except (QiskitError, ArithmeticError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"Qiskit cannot work out its gates: {getattr(error, 'message', error)}") from None
    return steps


def _check_count(count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"It has over {MAX_GATES:,} gates once its definitions and loops are written out.")


def _is_basic(item: CircuitInstruction) -> bool:
    if item.is_standard_gate() or isinstance(item.operation, Measure | Reset | Barrier | Delay):
        return True
    return item.name == "measure_2" and (item.operation.num_qubits, item.operation.num_clbits) == (1, 1)


def _is_library(operation: Any) -> bool:
    """Whether Qiskit may know a better way than its definition, as for an MCX beside idle qubits."""
    return not isinstance(operation, Instruction) or operation.base_class.__module__.startswith(
        "qiskit.circuit.library"
    )


def _estimate(circuit: QuantumCircuit, known: dict[tuple[str, int, int], int]) -> int:
    """Count the steps without taking them, as if gates of one name and length were alike."""
    total = len(circuit.data)
    for item in circuit.data:
        if _is_basic(item) or _is_library(operation := item.operation):
            continue
        if isinstance(operation, ForLoopOp):
            total += len(operation.params[0]) * (1 + _estimate(operation.blocks[0], known))
        elif not isinstance(operation, ControlFlowOp) and (body := operation.definition) is not None:
            if (key := (item.name, body.num_qubits, len(body.data))) not in known:
                known[key] = _estimate(body, known)
            total += known[key]
    return total


def _synthesise(steps: Sequence[Step], original: QuantumCircuit) -> QuantumCircuit:
    circuit = QuantumCircuit(original.num_qubits, original.num_clbits)
    for step in steps:
        circuit.append(*step, copy=False)
    basis = [*standard_gates(), *_BASIS]
    return HighLevelSynthesis(basis_gates=basis, equivalence_library=SessionEquivalenceLibrary)(circuit)


class _Expander:
    """Writes out definitions and loops. With `library`, the gates of Qiskit's library are left for it to build."""

    def __init__(self, *, library: bool) -> None:
        self._library, self._steps, self._gates = library, 0, 0

    def expand(self, circuit: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]) -> list[Step]:
        place = dict(zip((*circuit.qubits, *circuit.clbits), (*qubits, *clbits), strict=True))
        steps: list[Step] = []
        for item in circuit.data:
            step = Step(item.operation, tuple(place[q] for q in item.qubits), tuple(place[c] for c in item.clbits))
            self._steps += 1
            _check_size(step.operation)
            if not _is_basic(item) and (controlled := _as_controlled(step)):
                self._gates += len(controlled)
                steps += controlled
            elif _is_basic(item) or (self._library and _is_library(step.operation)):
                self._gates += 1
                steps.append(step)
            else:
                inner = [each for body in _bodies(step.operation) for each in self.expand(body, *step[1:])]
                steps += _as_standard(step, inner) or inner
            _check_count(self._steps, _MOST_STEPS)
            _check_count(self._gates, MAX_GATES)
        return steps


def _bodies(operation: Any) -> Iterator[QuantumCircuit]:
    if isinstance(operation, ForLoopOp):
        values, variable, body = operation.params
        for value in values:
            yield body.assign_parameters({variable: value}) if variable in body.parameters else body
    elif isinstance(operation, BoxOp) and operation.duration is None and not operation.annotations:
        yield operation.body
    elif isinstance(operation, ControlFlowOp) or operation.name in ("break_loop", "continue_loop", "store"):
        raise InputError(f"It has control flow ({operation.name}), and qhw runs only fixed sequences of gates.")
    elif getattr(operation, "definition", None) is None:
        raise InputError(f"It has the instruction {excerpt(operation.name)}, with no definition of what it does.")
    else:
        yield operation.definition


def _check_size(operation: Any) -> None:
    """Refuse a matrix or a state that Qiskit would take minutes to turn into gates."""
    values = getattr(getattr(operation, "base_op", operation), "params", ())
    if (entries := sum(value.size if isinstance(value, np.ndarray) else 1 for value in values)) > MAX_ENTRIES:
        raise InputError(
            f"Its {excerpt(operation.name)} has {entries:,} entries, and the limit is {MAX_ENTRIES:,}: a matrix on "
            "6 qubits, or a state of 12."
        )


def _as_controlled(step: Step) -> list[Step]:
    """One CP or CU for a controlled gate on one qubit, whose definition may be any number of gates."""
    operation = step.operation
    if operation.num_qubits != 2 or not isinstance(operation, ControlledGate | AnnotatedOperation):
        return []
    matrix = Operator(operation).data
    off, on = matrix[::2, ::2], matrix[1::2, 1::2]  # Where the first qubit is 0, and where it is 1.
    if abs(matrix[::2, 1::2]).max() > _ROUNDING:
        return []
    steps = []
    if abs(off - np.eye(2)).max() > _ROUNDING:
        steps.append(Step(standard_gate("u", _U.angles(off)), step.qubits[1:], ()))
    theta, phi, lam, phase = _U.angles_and_phase(on @ off.conj().T)
    if abs(theta) < _ROUNDING and abs(math.remainder(phase, math.tau)) < _ROUNDING:
        return [*steps, step._replace(operation=standard_gate("cp", [phi + lam]))]
    return [*steps, step._replace(operation=standard_gate("cu", [theta, phi, lam, phase]))]


def _as_standard(step: Step, inner: Sequence[Step]) -> list[Step]:
    """The standard gate of that name, if the definition is that gate. Files define RZZ and ECR for themselves."""
    operation, known = step.operation, standard_gates().get(step.operation.name)
    if known is None or not isinstance(operation, Gate) or len(inner) > _LONGEST_ALIAS:
        return []
    if (known.num_qubits, len(known.params)) != (operation.num_qubits, len(operation.params)):
        return []
    gate = standard_gate(operation.name, operation.params)
    return [step._replace(operation=gate)] if Operator(gate).equiv(operation.definition, 0, 1e-12) else []
