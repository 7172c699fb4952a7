"""A QFT inside an annotated operation, which Qiskit is about to invert or control."""

from collections.abc import Mapping
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, InverseModifier
from qiskit.circuit.library import QFTGate

from qhw.circuits.plugin import warn_of_band
from qhw.circuits.qft.qiskit_gates import recognise


class _Whole(AnnotatedOperation):
    """An inverse QFT that Qiskit can pair with a QFT before it, and then leaves uncontrolled.

    If it is controlled after all, that is done gate by gate as without the plugin, at a third of the cost.
    """

    def __init__(self, modifiers: list[Any], body: QuantumCircuit, band: int | None) -> None:
        super().__init__(QFTGate(body.num_qubits), modifiers)
        self._body, self._band = body, band

    def inverse(self, annotated: bool = True) -> "_Whole":
        return _Whole([*self.modifiers, InverseModifier()], self._body.inverse(), self._band)

    def control(
        self, num_ctrl_qubits: int = 1, label: Any = None, ctrl_state: Any = None, annotated: Any = None
    ) -> Any:
        warn_of_band(self._band, "a controlled QFT")
        body = self._body.copy(name="controlled_transform").to_gate()
        return body.control(num_ctrl_qubits, ctrl_state=ctrl_state, annotated=True)


def keep_whole(operation: Any, options: Mapping[str, Any]) -> QuantumCircuit | None:
    """Restate an exact transform by `QFTGate`, which Qiskit hands back later if it leaves it uncontrolled."""
    form, band = recognise(operation), options.get("band")
    if form is None or isinstance(operation, QFTGate):
        return None
    exact = form.swaps and form.reach == form.count - 1 and not form.barriers
    # Under a control, Qiskit pairs the older class with its inverse by their gates.
    if not exact or (_is_controlled(options) and operation.name != "qft_dg"):
        warn_of_band(band if band and band < form.reach else None, f"{operation.name} inside an annotated operation")
        return None
    circuit = QuantumCircuit(form.count)
    whole = _Whole([InverseModifier()], operation.definition, band) if form.inverse else QFTGate(form.count)
    circuit.append(whole, circuit.qubits, copy=False)
    return circuit


def _is_controlled(options: Mapping[str, Any]) -> bool:
    """Qiskit takes the controls out of the qubits that an operation may borrow."""
    others = options["num_clean_ancillas"] + options["num_dirty_ancillas"]
    return bool(others + len(options["input_qubits"]) < options["qubit_tracker"].num_qubits())
