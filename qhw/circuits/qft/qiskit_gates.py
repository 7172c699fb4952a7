"""Qiskit's QFT gates and the options of its plugins, as qhw's circuits on a line."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import QFTGate
from qiskit.synthesis import synth_qft_full

from qhw.circuits.conversion import ops_to_qiskit
from qhw.circuits.gates import Op, gate
from qhw.circuits.qft.banded import banded_unitary
from qhw.circuits.qft.contest import Venue, line_wins
from qhw.circuits.qft.exact import Transform, decode_transform, invert, line_cascades, parity_transform
from qhw.circuits.qft.unitary import check_band
from qhw.errors import InputError, check_range
from qhw.graphs.graph import Graph
from qhw.graphs.shapes import line

_MAX_DEGREE = 10**9


@dataclass(frozen=True)
class Form:
    """One of the unitaries that `synth_qft_full` builds.

    Attributes:
        reach: How far apart the bits of a rotation may be. Qiskit drops the others whole.
        swaps: False leaves the QFT's output reversed, which is the input of its inverse.
    """

    count: int
    reach: int
    swaps: bool = True
    inverse: bool = False
    barriers: bool = False


def synthesize(operation: Any, options: Mapping[str, Any], venue: Venue | None) -> QuantumCircuit | None:
    """Build the unitary that Qiskit's `qft.full` gives for these options, or return None for what is no QFT.

    It is built on a line, unless the venue is one where Qiskit's own circuit takes fewer gates or hardly more.
    """
    form = recognise(operation)
    if form is None:
        return None
    band, degree = options.get("band"), options.get("approximation_degree", 0)
    check_band(band)
    check_range("approximation_degree", degree, 0, _MAX_DEGREE)
    if band is not None and degree:
        raise InputError("Give band or approximation_degree, not both: they drop different parts of a rotation.")
    form = replace(
        form,
        reach=max(0, min(form.reach, form.count - 1 - degree)),
        swaps=form.swaps != bool(options.get("reverse_qubits")),
        inverse=form.inverse != bool(options.get("inverse")),
        barriers=form.barriers or bool(options.get("insert_barriers")),
    )
    ops = _gates(form, band)
    if form.barriers:  # One for each cascade, as in Qiskit's.
        fence = gate("barrier", *range(form.count))
        ops = [new for op in ops for new in ([op, fence] if op[0] in ("rx", "h") else [op])]
    circuit = ops_to_qiskit(ops, form.count)
    if venue and not line_wins((form, band), venue, circuit, lambda: _textbook(form, band)):
        circuit = _textbook(form, band)
    circuit.name = options.get("name") or circuit.name
    return circuit


def _textbook(form: Form, band: int | None) -> QuantumCircuit:
    """Qiskit's own circuit. Beyond a band, a rotation keeps its part on each of its two qubits."""
    banded = band is not None and band < form.reach
    full = synth_qft_full(
        form.count,
        do_swaps=form.swaps,
        approximation_degree=0 if banded else form.count - 1 - form.reach,
        insert_barriers=form.barriers,
        inverse=form.inverse,
    )
    if band is None or not banded:
        return full
    circuit = full.copy_empty_like()
    for item, (name, qubits, angle) in zip(full.data, _listed(full), strict=True):
        if name == "cp" and qubits[1] - qubits[0] > band:
            circuit.p(angle / 2, qubits)
        else:
            circuit.append(item)
    return circuit


def recognise(operation: Any) -> Form | None:
    """Say which QFT an operation is. An inverse is a plain gate that anyone may name, so its definition is read."""
    if isinstance(operation, QFTGate):
        return Form(operation.num_qubits, operation.num_qubits - 1)
    definition = getattr(operation, "definition", None)
    if definition is None or definition.global_phase != 0 or not definition.num_qubits:
        return None
    if not definition.count_ops().keys() <= {"h", "cp", "swap", "barrier"} or definition.parameters:
        return None
    count, gates = definition.num_qubits, [op for op in _listed(definition) if op[0] != "barrier"]
    reach = max((qubits[1] - qubits[0] for name, qubits, _ in gates if name == "cp"), default=0)
    swaps = any(name == "swap" for name, _, _ in gates)
    textbook = synth_qft_full(count, do_swaps=swaps, approximation_degree=count - 1 - reach)
    for inverse in (False, True):
        expected = _listed(textbook.inverse() if inverse else textbook)
        if _by_wire(gates) == _by_wire(expected):
            return Form(count, reach, swaps, inverse, len(gates) < len(definition.data))
    return None


def _listed(circuit: QuantumCircuit) -> list[Op]:
    """List a circuit of symmetric gates."""
    index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    return [
        (item.name, tuple(sorted(index[q] for q in item.qubits)), math.fsum(map(float, item.params)))
        for item in circuit.data
    ]


def _by_wire(ops: list[Op]) -> dict[int, list[Op]]:
    """What two orders of the same circuit have in common."""
    wires: dict[int, list[Op]] = {}
    for op in ops:
        for q in op[1]:
            wires.setdefault(q, []).append(op)
    return wires


def _gates(form: Form, band: int | None) -> list[Op]:
    """The transform, and then the SWAPs that put its outputs in order. From level 2, Qiskit makes those free."""
    transform = _on_a_line(form, band)
    transform = invert(transform) if form.inverse else transform
    straight = list(range(form.count))
    before = straight[::-1] if form.inverse and not form.swaps else straight
    after = straight[::-1] if not form.inverse and not form.swaps else straight
    moved = dict(zip(transform.before, before, strict=True))
    ops = [(name, tuple(moved[q] for q in qubits), angle) for name, qubits, angle in transform.ops]
    wires = [moved[q] for q in transform.after]
    for bit, goal in enumerate(after):
        if wires[bit] != goal:
            ops.append(gate("swap", wires[bit], goal))
            wires[wires.index(goal)], wires[bit] = wires[bit], goal
    return ops


def _on_a_line(form: Form, band: int | None) -> Transform:
    wires = list(range(form.count))
    if band is not None and band < form.reach:
        return banded_unitary(wires, band)
    if form.reach == form.count - 1:
        measured = parity_transform(line_cascades(form.count), wires)
        return decode_transform(measured, Graph.from_edges(line(form.count), vertices=wires))
    if form.reach:
        return banded_unitary(wires, form.reach, keep_phases=False)
    return Transform([gate("h", q) for q in wires], wires, wires[::-1])
