"""One judge for every compiler's circuits: the full noise model by density matrix, before readout error."""

import math
import statistics
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import qhw
from benchmarks import peers
from benchmarks.common import timed
from qhw.circuits.hashing import Word
from qhw.circuits.qft.exact import input_phases
from qhw.circuits.textbook import textbook_automaton, textbook_transforms
from qhw.compiler.baseline.decoupling import context_aware, sampler_xx
from qhw.compiler.native import NativeCircuit, check_native
from qhw.compiler.scheduling import schedule
from qhw.devices.rates import Rates
from qhw.devices.sources.snapshots import current_snapshots
from qhw.progress import SILENT
from qhw.simulation.noisy import exact_probability
from qhw.simulation.offline import circuit_seeds, simulate

CASES = {
    "MOD_11, 3 qubits": qhw.ModP(p=11, qubits=3, lengths=(11,)),
    "MOD_11, 4 qubits": qhw.ModP(p=11, qubits=4, lengths=(11,)),
    "MOD_17, 5 qubits": qhw.ModP(p=17, qubits=5, lengths=(17,)),
    "QFT, 6 qubits": qhw.QFT(qubits=6, inputs=4),
}
SETTINGS = qhw.Settings(seed=1)
DECOUPLINGS = {"none": lambda circuit, _: circuit, "XX": sampler_xx, "context-aware": context_aware}
_WIDEST = 9  # Routing may borrow qubits; a density matrix beyond this takes too long.


@dataclass(frozen=True)
class Outcome:
    """What a compiler made of one case. `helped` has a peer's best success with each kind of decoupling."""

    success: float
    gates: int
    depth: int
    seconds: float = 0.0
    helped: dict[str, float] | None = None

    @property
    def loss(self) -> float:
        return -math.log(self.success)


def devices(quick: bool) -> Iterator[qhw.Calibration]:
    """Every Eagle, Heron and Nighthawk snapshot that has room."""
    for calibration in [qhw.load_snapshot("fake_fez")] if quick else current_snapshots():
        try:
            qhw.extract_cactus(calibration, qubits=6)
        except qhw.NoRoomError:
            print(f"{calibration.name} has no room.")
        else:
            yield calibration


def exact_successes(plan: qhw.Plan) -> list[float]:
    """Judge each circuit of a plan under its own model, with the Sampler's decoupling if it asks for that."""
    rates = Rates(plan.calibration)
    circuits = (sampler_xx(circuit, rates) if plan.settings.dd else circuit for circuit in plan.circuits)
    return [
        exact_probability(circuit, plan.calibration, point.accept, noise=plan.settings.noise)
        for circuit, point in zip(circuits, plan.points, strict=True)
    ]


def twirled_successes(plan: qhw.Plan) -> list[float]:
    """Only the Sampler knows its randomizations, so this takes shots from it, with perfect readout."""
    qubits = tuple(replace(q, prob_meas0_prep1=0, prob_meas1_prep0=0) for q in plan.calibration.qubits)
    seeds = circuit_seeds(1, 0, len(plan.circuits))
    counts = simulate(plan.circuits, seeds, replace(plan.calibration, qubits=qubits), plan.settings, SILENT)
    return [each.get(point.accept, 0) / sum(each.values()) for each, point in zip(counts, plan.points, strict=True)]


def own_outcome(plan: qhw.Plan, seconds: float = 0.0) -> Outcome:
    """Judge qhw's circuits."""
    return Outcome(
        statistics.fmean(exact_successes(plan)), plan.points[0].two_qubit_gates, plan.points[0].depth, seconds
    )


def textbook(plan: qhw.Plan) -> list:
    """The circuits that a peer is given for the same work."""
    point = plan.points[0]
    if plan.experiment == "qft":
        return textbook_transforms(point.width)
    return [textbook_automaton(plan.details["p"], plan.details["coefficients"], Word((1,), point.value))]


def can_judge(circuit: NativeCircuit, calibration: qhw.Calibration) -> bool:
    """Whether a peer's circuit keeps off dead couplers, and is narrow enough."""
    try:
        check_native(circuit, calibration)
    except qhw.QhwError:
        return False
    return len(circuit.qubits) <= _WIDEST


def _judge(circuit: NativeCircuit, layout: tuple[int, ...], plan: qhw.Plan, rates: Rates) -> Outcome | None:
    """Schedule a peer's circuit as late as possible, and simulate it with each kind of decoupling."""
    if not can_judge(circuit, plan.calibration):
        return None
    trials = []
    for point in plan.points:
        phases = input_phases(point.value, point.width, inverse=False) if plan.experiment == "qft" else None
        preparation = [
            (name, (q,), angle)
            for q, phase in zip(layout, phases or (), strict=False)
            for name, angle in (("sx", 0.0), ("rz", phase + math.pi / 2), ("barrier", 0.0))
        ]
        scheduled = schedule([*preparation, *circuit.ops], circuit.measured, rates)
        trials.append((scheduled.circuit, f"{point.value if phases else 0:0{point.width}b}"))
    helped = {
        name: statistics.fmean(
            exact_probability(add(c, rates), plan.calibration, bits, noise="full") for c, bits in trials
        )
        for name, add in DECOUPLINGS.items()
    }
    return Outcome(max(helped.values()), scheduled.gates, scheduled.depth, helped=helped)


def best_of(compile_all: Callable[[], Iterable[peers.Compiled]], plan: qhw.Plan) -> tuple[Outcome, peers.Compiled]:
    """A peer is given its best result by the judge's own figure, which no user could know beforehand."""
    results, seconds = timed(lambda: list(compile_all()))
    rates = Rates(plan.calibration)
    distinct = dict.fromkeys((circuit.trimmed(), tuple(layout)) for circuit, layout in results)
    judged = [(outcome, key) for key in distinct if (outcome := _judge(*key, plan, rates))]
    if not judged:
        raise RuntimeError("every result uses a dead coupler, or is too wide to judge")
    outcome, (circuit, layout) = max(judged, key=lambda pair: pair[0].success)
    helped = {name: max(each.helped[name] for each, _ in judged) for name in DECOUPLINGS}
    return replace(outcome, seconds=seconds, helped=helped), (circuit, list(layout))
