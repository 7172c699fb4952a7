"""A simulation as tasks that need nothing of each other, and running those here or on an executor."""

import math
from collections import Counter
from collections.abc import Generator, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, replace

import numpy as np

from qhw.compiler.native import TWO_QUBIT_GATES, NativeCircuit, with_id_as_delay
from qhw.devices.calibration import Calibration
from qhw.devices.fixed_errors import FixedErrors
from qhw.devices.rates import Rates
from qhw.errors import InputError
from qhw.memory import collector_paused
from qhw.planning import cost
from qhw.planning.settings import Settings
from qhw.sampler import read_counts, start_sampling
from qhw.simulation.methods import choose_method
from qhw.simulation.sampling import pieces_to_sample

_TASK_SECONDS = 20  # A circuit that takes longer is divided by its shots.
_LEAST_SHOTS = 256
# A circuit is not worth looking into with fewer shots times operations, or if its gates join no more qubits than this.
_QUICK_SHOT_OPS, _QUICK_QUBITS = 20_000_000, 6


@dataclass(frozen=True)
class Task:
    """One call of the Sampler, on only the qubits that a circuit uses. It holds nothing of the user's account.

    Attributes:
        settings: Their `shots` are this task's.
        pooled: The shots of the circuit's tasks together.
        aer_draws: Have Aer draw the shots from the basic model's exact distribution.
    """

    circuit: NativeCircuit
    calibration: Calibration
    settings: Settings
    seed: int
    fixed: FixedErrors | None
    pooled: int
    aer_draws: bool


def randomizations(settings: Settings) -> int:
    """How many the client draws for each circuit."""
    return cost.randomizations(settings.circuit_shots) if settings.twirl else 1


def make_tasks(
    circuit: NativeCircuit, seed: int, calibration: Calibration, settings: Settings, fixed: FixedErrors | None
) -> list[Task]:
    """Divide a circuit's shots, in a way that depends on no worker, so that a seed fixes the counts."""
    # Aer's draws depend on the numbering, which is by first use.
    met = (q for name, qubits, _ in circuit.ops if name in TWO_QUBIT_GATES for q in qubits)
    order, shots = list(dict.fromkeys([*met, *circuit.qubits])), settings.circuit_shots
    whole = Task(
        with_id_as_delay(circuit, calibration).trimmed().relabel({q: i for i, q in enumerate(order)}),
        calibration.restrict(order),
        Settings(shots=shots, dd=settings.dd, twirl=settings.twirl, noise=settings.noise),
        seed,
        fixed and fixed.restrict(order),
        shots,
        _aer_draws(circuit, settings),
    )
    if (parts := _count_parts(whole)) == 1:
        return [whole]
    seeds = np.random.SeedSequence(seed).generate_state(parts, dtype=np.uint64) >> np.uint64(12)
    return [
        replace(whole, seed=int(own), settings=replace(whole.settings, shots=(shots + part) // parts))
        for part, own in enumerate(seeds)
    ]


def _aer_draws(circuit: NativeCircuit, settings: Settings) -> bool:
    """Whether the first release gave this circuit to Aer as a density matrix. Its seeds keep giving its counts."""
    width = len(circuit.qubits)
    if settings.crosstalk or settings.copies != 1 or width > 12 or circuit.early:
        return False
    gates = sum(name in TWO_QUBIT_GATES for name, _, _ in circuit.ops)
    exact = randomizations(settings) * (gates + width / 4) * 4.0**width * 1.3e-8
    return width <= 10 or exact < settings.shots * (len(circuit.ops) + 4 * width) * 1.3e-6


def _count_parts(task: Task) -> int:
    """A twirled circuit stays whole, since the client draws its randomizations for one call."""
    if task.aer_draws or task.settings.twirl or task.pooled * len(task.circuit.ops) < _QUICK_SHOT_OPS:
        return 1
    if len(task.circuit.pieces()[0]) <= _QUICK_QUBITS:
        return 1
    pieces = pieces_to_sample(task.circuit, Rates(task.calibration), crosstalk=task.settings.crosstalk, twirled=False)
    methods = [choose_method(piece, task.calibration, task.pooled, 1) for piece in pieces]
    if any(method.name == "density" for method in methods):  # Each part would work it out anew.
        return 1
    return max(1, min(math.ceil(sum(m.seconds for m in methods) / _TASK_SECONDS), task.pooled // _LEAST_SHOTS))


def run_task(task: Task) -> dict[str, int]:
    """The counts of one task."""
    from qhw.simulation.simulator import CalibratedSimulator

    mode = CalibratedSimulator(
        task.calibration,
        crosstalk=task.settings.crosstalk,
        fixed=task.fixed,
        aer_draws=task.aer_draws,
        pooled=task.pooled,
    )
    options = {"seed_simulator": task.seed, "angle_decimals": 12}
    with collector_paused():
        circuit = task.circuit.to_qiskit(task.calibration.num_qubits)
        job = start_sampling(mode, [circuit], task.settings, simulator=options)
        try:
            return read_counts(job.result())[0]
        finally:
            mode.stop.set()


def check_executor(executor: object) -> None:
    """Refuse what is no executor."""
    if not isinstance(executor, Executor | None):
        hint = " For a Dask client, give client.get_executor()." if hasattr(executor, "get_executor") else ""
        raise InputError(f"executor must be a concurrent.futures.Executor, not a {type(executor).__name__}.{hint}")


def run_tasks(
    circuits: Sequence[Sequence[Task]], executor: Executor | None
) -> Generator[tuple[int, dict[str, int]], None, None]:
    """Give each circuit's number and counts as soon as all its tasks have ended. Closing this cancels the rest."""
    if executor is None:
        for number, tasks in enumerate(circuits):
            yield number, _add(list(map(run_task, tasks)))
        return
    numbers, parts = {}, [list[dict[str, int]]() for _ in circuits]
    try:
        for number, tasks in enumerate(circuits):
            for task in tasks:
                numbers[executor.submit(run_task, task)] = number
        for future in as_completed(numbers):
            number = numbers[future]
            parts[number].append(future.result())
            if len(parts[number]) == len(circuits[number]):
                yield number, _add(parts[number])
    finally:
        for future in numbers:
            future.cancel()


def _add(parts: Sequence[dict[str, int]]) -> dict[str, int]:
    if len(parts) == 1:  # It may know its randomizations.
        return parts[0]
    total = Counter[str]()
    for part in parts:
        total.update(part)
    return dict(sorted(total.items()))
