"""Running a plan offline: its limits, its cost in time, and its random streams."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qhw.compiler.native import TWO_QUBIT_GATES, NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.fixed_errors import fixed_errors
from qhw.devices.rates import Rates
from qhw.errors import InputError
from qhw.experiments.base import Experiment
from qhw.memory import collector_paused
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.progress import Progress
from qhw.sampler import read_counts, start_sampling
from qhw.simulation.limits import MAX_OFFLINE_QUBITS, MAX_SECONDS, why_not_static, with_id_as_delay
from qhw.simulation.methods import choose_method
from qhw.simulation.sampling import pieces_to_sample

_MAX_BANDED_IN_PLAY = 48  # Qiskit's routing keeps many qubits of a banded circuit in play, but few of them interact.
_ELSEWHERE = "`qhw plan` gives the predictions at any width, and a real device runs it."

# What the client and the scheduling around a simulation take on one core.
_SECONDS_PER_SHOT = 4e-6
_SECONDS_PER_BIT = 1e-7
_SECONDS_PER_OP = 4e-5
_SECONDS_PER_TWIRLED_CELL = 3e-4  # One qubit in one layer of gates: the client twirls even those that are idle.
_TWIRLED_SLOWDOWN = 3  # Of the simulation itself, through the added pulses.


def check_offline(experiment: Experiment) -> None:
    """Refuse, before it is planned, an experiment too wide to simulate. Only a band takes qubits out of play."""
    if getattr(experiment, "band", None) is None and experiment.widest() > MAX_OFFLINE_QUBITS:
        raise InputError(
            f"Offline runs are limited to {MAX_OFFLINE_QUBITS} qubits in play at once, and this needs "
            f"{experiment.widest()}. A QFT with --band has few in play at any width. {_ELSEWHERE}"
        )


def _randomizations(settings: Settings) -> int:
    """How many the client draws for each circuit."""
    return min(32, math.ceil(settings.circuit_shots / 64)) if settings.twirl else 1


def _aer_draws(circuit: NativeCircuit, settings: Settings) -> bool:
    """Whether the first release gave this circuit to Aer as a density matrix. Its seeds keep giving its counts."""
    width = len(circuit.qubits)
    if settings.crosstalk or settings.copies != 1 or width > 12 or circuit.early:
        return False
    gates = sum(name in TWO_QUBIT_GATES for name, _, _ in circuit.ops)
    exact = _randomizations(settings) * (gates + width / 4) * 4.0**width * 1.3e-8
    return width <= 10 or exact < settings.shots * (len(circuit.ops) + 4 * width) * 1.3e-6


def estimate_seconds(plan: Plan) -> float:
    """How long a plan's simulation should take on one core. Refuse one with too many qubits in play.

    Only the longest circuit of each method and width is looked into. The others count by their lengths.
    """
    settings, rates = plan.settings, Rates(plan.calibration)
    shots, kinds = settings.circuit_shots, defaultdict(list)
    for point, circuit in zip(plan.points, plan.circuits, strict=True):
        kinds[point.method, point.width].append((point, circuit))
    seconds = sum(shots * (_SECONDS_PER_SHOT + _SECONDS_PER_BIT * w) for p in plan.parts for w in plan.job_widths(p))
    for trials in kinds.values():
        point, longest = max(trials, key=lambda trial: len(trial[1].ops))
        pieces = pieces_to_sample(longest, rates, crosstalk=settings.crosstalk, twirled=settings.twirl)
        limit = MAX_OFFLINE_QUBITS if point.band is None else _MAX_BANDED_IN_PLAY
        if point.width > limit and (widest := max(max(piece.in_play) for piece in pieces)) > limit:
            raise InputError(
                f"Offline runs are limited to {limit} qubits in play at once, and the {point.method} circuit "
                f"on {point.width} qubits needs {widest}. {_ELSEWHERE}"
            )
        own = sum(choose_method(piece, shots, _randomizations(settings)).seconds for piece in pieces)
        if settings.twirl:
            own = _TWIRLED_SLOWDOWN * own + _SECONDS_PER_TWIRLED_CELL * point.depth * len(longest.measured)
        ops = sum(len(circuit.ops) for _, circuit in trials)
        seconds += ops * (own / max(1, len(longest.ops)) + _SECONDS_PER_OP)
    return seconds


def announce_simulation(plan: Plan, progress: Progress) -> None:
    """Say beforehand when a simulation will take minutes. Refuse one that is too wide, or would take over a day."""
    seconds = estimate_seconds(plan)
    if seconds > MAX_SECONDS:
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

    for number, circuit in enumerate(circuits, 1):
        if problem := why_not_static(op[:2] for op in circuit.ops):
            raise InputError(f"Circuit {number} cannot be simulated. {problem}")
    calibration = assume_crosstalk(calibration)  # A part of the device may not show its family.
    fixed = fixed_errors(settings.noise, settings.seed)
    counts: list[dict[str, int]] = []
    for circuit, seed in zip(circuits, seeds, strict=True):
        progress.status(f"Simulating circuit {len(counts) + 1} of {len(circuits)}")
        # Aer's draws depend on the numbering, which is by first use.
        met = (q for name, qubits, _ in circuit.ops if name in TWO_QUBIT_GATES for q in qubits)
        order = list(dict.fromkeys([*met, *circuit.qubits]))
        compact = with_id_as_delay(circuit, calibration).trimmed().relabel({q: i for i, q in enumerate(order)})
        mode = CalibratedSimulator(
            calibration.restrict(order),
            crosstalk=settings.crosstalk,
            fixed=fixed and fixed.restrict(order),
            aer_draws=_aer_draws(circuit, settings),
        )
        options = {"seed_simulator": seed, "angle_decimals": 12}
        with collector_paused():
            job = start_sampling(mode, [compact.to_qiskit(len(order))], settings, simulator=options)
            try:
                counts.extend(read_counts(job.result()))
            finally:
                mode.stop.set()
    return tuple(counts)
