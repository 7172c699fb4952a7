"""The one way in which circuits run: the Runtime Sampler, whose mode is a device, a batch or a simulator."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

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
    rows = shots.array.reshape(-1, shots.array.shape[-1])
    if not randomizations or shots.num_shots < randomizations or shots.num_shots % randomizations:
        return _count_rows(rows, shots.num_bits)
    # The client lays the randomizations end to end, and they are equally long.
    return join_groups(_count_rows(group, shots.num_bits) for group in np.split(rows, randomizations))


def _count_rows(rows: NDArray[np.uint8], bits: int) -> dict[str, int]:
    """What Qiskit's `get_counts` gives, in order, without its work for each shot."""
    rows = rows.copy()
    rows[:, 0] &= 0xFF >> (8 * rows.shape[1] - bits)
    strings, times = np.unique(rows.view(f"V{rows.shape[1]}"), return_counts=True)
    return {f"{int.from_bytes(bytes(string)):0{bits}b}": int(n) for string, n in zip(strings, times, strict=True)}
