"""Running a plan offline: its limits, its cost in time, and its random streams."""

import math
from collections.abc import Sequence

import numpy as np

from qhw.circuits.native import TWO_QUBIT_GATES, NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.errors import InputError
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.progress import Progress
from qhw.sampler import read_counts, start_sampling

MAX_OFFLINE_QUBITS = 32
_ALWAYS_EXACT = 10  # Up to this many qubits, a density matrix is used whatever it costs.
_NEVER_EXACT = 13
_MAX_SECONDS = 24 * 3600

# Rough costs on two cores, good enough to tell seconds from minutes.
_SECONDS_PER_ENTRY = 1.3e-8  # One two-qubit gate on one entry of a density matrix.
_SECONDS_PER_SHOT_OP = 1.3e-6
_SECONDS_PER_SHOT = 6e-6
_SECONDS_PER_OP = 1.5e-5


def check_offline_width(qubits: int) -> None:
    """Refuse a circuit that is too wide to simulate."""
    if qubits > MAX_OFFLINE_QUBITS:
        raise InputError(
            f"Offline runs are limited to {MAX_OFFLINE_QUBITS} qubits, and this needs {qubits}. "
            "Use `qhw plan` for its predictions, or a real device."
        )


def _cost(circuit: NativeCircuit, settings: Settings) -> tuple[bool, float]:
    """Say whether to use a density matrix, and how many seconds the circuit will take."""
    width, copies = len(circuit.qubits), min(32, math.ceil(settings.shots / 64)) if settings.twirl else 1
    gates = sum(name in TWO_QUBIT_GATES for name, _, _ in circuit.ops)
    exact = copies * (gates + width / 4) * 4.0**width * _SECONDS_PER_ENTRY
    sampled = settings.shots * (len(circuit.ops) + 4 * width) * _SECONDS_PER_SHOT_OP * max(1, width / 14) ** 2
    use_exact = width <= _ALWAYS_EXACT or (width < _NEVER_EXACT and exact < sampled)
    fixed = (
        settings.shots * _SECONDS_PER_SHOT + copies * (4 if settings.twirl else 1) * len(circuit.ops) * _SECONDS_PER_OP
    )
    return use_exact, fixed + (exact if use_exact else sampled)


def announce_simulation(plan: Plan, progress: Progress) -> None:
    """Say beforehand when a simulation will take minutes, and refuse one that would take over a day."""
    seconds = sum(_cost(circuit, plan.settings)[1] for part in plan.parts for circuit in plan.job_circuits(part))
    if seconds > _MAX_SECONDS:
        raise InputError(
            f"This simulation would take about {seconds / 3600:,.0f} hours, and the limit is 24. "
            "Use fewer shots or circuits."
        )
    if seconds > 60:
        progress.notice(
            f"This simulation will take about {math.ceil(seconds / 60):,} minutes. Fewer circuits or shots shorten it."
        )


def circuit_seeds(seed: int | None, job: int, count: int) -> tuple[int, ...]:
    """Give each circuit a seed of its own, far from the others: Aer's neighbouring seeds share their shots."""
    state = np.random.SeedSequence(seed, spawn_key=(job,)).generate_state(count, dtype=np.uint64)
    return tuple(int(value) >> 12 for value in state)  # 52 bits survive any JSON reader.


def simulate(
    circuits: Sequence[NativeCircuit],
    seeds: Sequence[int],
    calibration: Calibration,
    settings: Settings,
    progress: Progress,
) -> tuple[dict[str, int], ...]:
    """Run each circuit on the qubits that it uses, in a call of its own, since a call has only one seed."""
    from qhw.simulation.simulator import CalibratedSimulator

    counts: list[dict[str, int]] = []
    for circuit, seed in zip(circuits, seeds, strict=True):
        progress.status(f"Simulating circuit {len(counts) + 1} of {len(circuits)}")
        # In order of first use, neighbours on the cactus are near each other in a matrix product state.
        met = (q for name, qubits, _ in circuit.ops if name in TWO_QUBIT_GATES for q in qubits)
        order = list(dict.fromkeys([*met, *circuit.qubits]))
        compact = circuit.trimmed().relabel({q: i for i, q in enumerate(order)})
        mode = CalibratedSimulator(calibration.restrict(order), exact=_cost(circuit, settings)[0])
        job = start_sampling(
            mode,
            [compact.to_qiskit(len(order))],
            settings,
            simulator={"seed_simulator": seed, "angle_decimals": 12},
        )
        counts.extend(read_counts(job.result()))
    return tuple(counts)
