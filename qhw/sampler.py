"""The one way in which circuits run: the Runtime Sampler, whose mode is a device, a batch or a simulator."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qhw.analysis.counts import join_groups
from qhw.circuits.conversion import REGISTER
from qhw.planning.settings import Settings

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def start_sampling(
    mode: Any, circuits: Sequence["QuantumCircuit"], settings: Settings, *, dry_run: bool = False, **options: Any
) -> Any:
    """Submit one job and return it. `options` are further options of the Sampler."""
    from qiskit_ibm_runtime import Sampler

    options["twirling"] = {"enable_gates": settings.twirl, "enable_measure": settings.twirl}
    # Without skip_reset_qubits, the client pulses every idle qubit of the device.
    options["dynamical_decoupling"] = {"enable": settings.dd, "skip_reset_qubits": True}
    return Sampler(mode, options=options).run(circuits, shots=settings.circuit_shots, dry_run=dry_run)


def read_counts(result: Any) -> tuple[dict[str, int], ...]:
    """Return each circuit's counts, whose sum is the number of shots that really ran.

    Those of a twirled circuit are `GroupedCounts`. A copy made with `dict` loses the groups.
    """
    return tuple(_count(pub.data[REGISTER], pub.metadata.get("num_randomizations")) for pub in result)


def _count(shots: Any, randomizations: int | None) -> dict[str, int]:
    if not randomizations or shots.num_shots < randomizations or shots.num_shots % randomizations:
        return dict(sorted(shots.get_counts().items()))
    # The client lays the randomizations end to end, and they are equally long.
    size = shots.num_shots // randomizations
    return join_groups(
        type(shots)(shots.array[start : start + size], shots.num_bits).get_counts()
        for start in range(0, shots.num_shots, size)
    )
