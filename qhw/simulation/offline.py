"""Running a plan offline: its limits, its cost in time, and its random streams."""

import math
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace

import numpy as np

from qhw.analysis.counts import shares_of_ones
from qhw.compiler.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.fixed_errors import fixed_errors
from qhw.devices.rates import Rates
from qhw.errors import InputError
from qhw.experiments.base import Experiment
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.progress import Progress
from qhw.simulation.limits import MAX_OFFLINE_QUBITS, MAX_SECONDS, why_not_static
from qhw.simulation.methods import choose_method
from qhw.simulation.sampling import pieces_to_sample
from qhw.simulation.tasks import Task, make_tasks, randomizations, run_tasks

_MAX_BANDED_IN_PLAY = 48  # Qiskit's routing keeps many qubits of a banded circuit in play, but few of them interact.
_ELSEWHERE = "`qhw plan` gives the predictions at any width, and a real device runs it."
_PATIENCE = 20  # Seconds, beyond which a simulation is announced.
_REHEARSED_SHARE, _LEAST_REHEARSED = 8, 256

# What the client and the scheduling around a simulation take on one core.
_SECONDS_PER_SHOT = 4e-6
_SECONDS_PER_BIT = 1e-7
_SECONDS_PER_OP = 4e-5
_SECONDS_PER_TWIRLED_CELL = 3e-4  # One qubit in one layer of gates: the client twirls even those that are idle.
_TWIRLED_SLOWDOWN = 3  # Of the simulation itself, through the added pulses.


def check_offline(experiment: Experiment) -> None:
    """Refuse, before it is planned, an experiment too wide to simulate.

    A band takes qubits out of play, and so may a user's circuit. `estimate_seconds` judges those once they are planned.
    """
    if experiment.name == "circuit" or getattr(experiment, "band", None) is not None:
        return
    if experiment.widest() > MAX_OFFLINE_QUBITS:
        raise InputError(
            f"Offline runs are limited to {MAX_OFFLINE_QUBITS} qubits in play at once, and this needs "
            f"{experiment.widest()}. A QFT with --band has few in play at any width. {_ELSEWHERE}"
        )


def estimate_seconds(plan: Plan) -> float:
    """How long a plan's simulation should take on one core. Refuse one with too many qubits in play.

    Only the longest circuit of each method, width and name is looked into. The others count by their lengths.
    """
    settings, rates = plan.settings, Rates(plan.calibration)
    shots, kinds = settings.circuit_shots, defaultdict(list)
    for point, circuit in zip(plan.points, plan.circuits, strict=True):
        kinds[point.method, point.width, point.name].append((point, circuit))
    seconds = sum(shots * (_SECONDS_PER_SHOT + _SECONDS_PER_BIT * w) for p in plan.parts for w in plan.job_widths(p))
    for trials in kinds.values():
        point, longest = max(trials, key=lambda trial: len(trial[1].ops))
        pieces = pieces_to_sample(longest, rates, crosstalk=settings.crosstalk, twirled=settings.twirl)
        limit = MAX_OFFLINE_QUBITS if point.band is None else _MAX_BANDED_IN_PLAY
        if len(longest.qubits) > limit and (widest := max(max(piece.in_play) for piece in pieces)) > limit:
            raise InputError(
                f"Offline runs are limited to {limit} qubits in play at once, and the {point.method} circuit "
                f"{f'of {point.name}' if point.name else f'on {point.width} qubits'} needs {widest}. {_ELSEWHERE}"
            )
        own = sum(choose_method(piece, plan.calibration, shots, randomizations(settings)).seconds for piece in pieces)
        if settings.twirl:
            own = _TWIRLED_SLOWDOWN * own + _SECONDS_PER_TWIRLED_CELL * point.depth * len(longest.measured)
        ops = sum(len(circuit.ops) for _, circuit in trials)
        seconds += ops * (own / max(1, len(longest.ops)) + _SECONDS_PER_OP)
    return seconds


def announce_simulation(plan: Plan, progress: Progress, executor: Executor | None = None) -> None:
    """Say beforehand when a simulation will be long. Refuse one that is too wide, or would take a day here."""
    seconds = estimate_seconds(plan)
    if seconds > MAX_SECONDS and executor is None:
        raise InputError(
            f"This simulation would take about {seconds / 3600:,.0f} hours, and the limit is 24. "
            "Use fewer shots or circuits, or spread it with executor= from Python."
        )
    if seconds > _PATIENCE:
        time = f"{math.ceil(seconds / 60):,} minutes" if seconds > 60 else f"{round(seconds, -1):.0f} seconds"
        how = ". Fewer circuits or shots shorten it." if executor is None else " of one core, which the workers share."
        progress.notice(f"This simulation will take about {time}{how}")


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
    executor: Executor | None = None,
) -> tuple[dict[str, int], ...]:
    """The counts of one job's circuits, in their order. They are the same with any executor, and with none."""
    for number, circuit in enumerate(circuits, 1):
        if problem := why_not_static(op[:2] for op in circuit.ops):
            raise InputError(f"Circuit {number} cannot be simulated. {problem}")
    calibration = assume_crosstalk(calibration)  # A part of the device may not show its family.
    fixed = fixed_errors(settings.noise, settings.seed)
    draws = [fixed] * len(circuits)
    if fixed and any(calibration.qubits[q].init_error for circuit in circuits for q in circuit.measured):
        # A device runs one shot of each circuit in turn, so the first follows the last.
        ones = _read_ones(circuits, seeds, calibration, settings, progress, executor)
        draws = [fixed.after(before, calibration) for before in (ones[-1], *ones[:-1])]
    tasks = [
        make_tasks(circuit, seed, calibration, settings, draw)
        for circuit, seed, draw in zip(circuits, seeds, draws, strict=True)
    ]
    return _count(tasks, "Simulating", progress, executor)


def _read_ones(
    circuits: Sequence[NativeCircuit],
    seeds: Sequence[int],
    calibration: Calibration,
    settings: Settings,
    progress: Progress,
    executor: Executor | None,
) -> list[dict[int, float]]:
    """The share of shots in which each circuit reads 1 on each qubit, from a short run with clean starts."""
    if settings.twirl:  # A random flip comes before each readout.
        return [dict.fromkeys(circuit.measured, 0.5) for circuit in circuits]
    short = replace(settings, shots=max(_LEAST_REHEARSED, settings.circuit_shots // _REHEARSED_SHARE), copies=1)
    fixed = fixed_errors(settings.noise, settings.seed)
    tasks = [
        make_tasks(circuit, circuit_seeds(seed, 0, 1)[0], calibration, short, fixed)
        for circuit, seed in zip(circuits, seeds, strict=True)
    ]
    counts = _count(tasks, "Rehearsing", progress, executor)
    return [shares_of_ones(own, circuit.measured) for own, circuit in zip(counts, circuits, strict=True)]


def _count(
    circuits: Sequence[Sequence[Task]], verb: str, progress: Progress, executor: Executor | None
) -> tuple[dict[str, int], ...]:
    counts, total = dict[int, dict[str, int]](), len(circuits)
    with closing(run_tasks(circuits, executor)) as ended:
        for done in range(total):
            progress.advance(f"{verb} circuit {done + 1} of {total}", done, total)
            number, own = next(ended)
            counts[number] = own
    return tuple(counts[number] for number in range(total))
