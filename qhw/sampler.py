"""The one way in which circuits run: the Runtime Sampler, whose mode is a device, a batch or a simulator."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qhw.circuits.native import REGISTER
from qhw.planning.settings import Settings

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def start_sampling(mode: Any, circuits: Sequence["QuantumCircuit"], settings: Settings, **options: Any) -> Any:
    """Submit one job and return it. `options` are further options of the Sampler."""
    from qiskit_ibm_runtime import Sampler

    options["twirling"] = {"enable_gates": settings.twirl, "enable_measure": settings.twirl}
    # Without skip_reset_qubits, the client pulses every idle qubit of the device.
    options["dynamical_decoupling"] = {"enable": settings.dd, "skip_reset_qubits": True}
    return Sampler(mode, options=options).run(circuits, shots=settings.shots)


def read_counts(result: Any) -> tuple[dict[str, int], ...]:
    """Return each circuit's counts. Their sum is the number of shots that really ran."""
    return tuple(dict(sorted(pub.data[REGISTER].get_counts().items())) for pub in result)
