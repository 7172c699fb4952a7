"""Loss under noise: qhw beside its peers, judged by one exact noise model before readout error."""

import math
import statistics
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import qhw
from benchmarks import peers
from benchmarks.common import fake_backend, print_table, timed, verdict
from qhw.circuits.baseline import textbook_automaton, textbook_transforms
from qhw.circuits.hashing import Word
from qhw.circuits.native import check_native
from qhw.circuits.timing import schedule
from qhw.devices.snapshots import current_snapshots
from qhw.experiments.qft import compiled_builder
from qhw.planning.placer import Placer
from qhw.simulation.noisy import exact_probability

CASES = {
    "MOD_11, 4 qubits": qhw.ModP(p=11, qubits=4, lengths=(11,)),
    "MOD_17, 5 qubits": qhw.ModP(p=17, qubits=5, lengths=(17,)),
    "QFT, 6 qubits": qhw.QFT(qubits=6, inputs=4),
    "QFT, 8 qubits": qhw.QFT(qubits=8, inputs=4),
}
_SETTINGS = qhw.Settings(seed=1)
_WIDEST = 11  # Routing may borrow qubits; a density matrix beyond this takes too long.
_MEAN_TARGET, _WORST_TARGET, _GOAL, _PREDICTION_TARGET = 0.52, 0.85, 0.33, 0.03


@dataclass(frozen=True)
class Outcome:
    success: float
    gates: int
    depth: int
    seconds: float = 0.0

    @property
    def loss(self) -> float:
        return -math.log(self.success)


def exact_successes(plan: qhw.Plan) -> list[float]:
    """Judge each circuit of a plan."""
    return [exact_probability(c, plan.calibration, p.accept) for c, p in zip(plan.circuits, plan.points, strict=True)]


def _judge(compiled: peers.Compiled, plan: qhw.Plan, placer: Placer) -> Outcome | None:
    """Schedule a peer's circuit as late as possible, and simulate it on the plan's own words or inputs."""
    circuit, layout = compiled[0].trimmed(), compiled[1]
    try:
        check_native(circuit, plan.calibration)
    except qhw.QhwError:
        return None  # It uses a dead coupler.
    if len(circuit.qubits) > _WIDEST:
        return None
    if plan.experiment == "qft":
        build = compiled_builder(placer, circuit, layout)
        trials = [(build(point.value), f"{point.value:b}") for point in plan.points]
    else:
        trials = [(schedule(circuit.ops, circuit.measured, placer.rates), "0")]
    success = statistics.fmean(exact_probability(t.circuit, plan.calibration, accept) for t, accept in trials)
    return Outcome(success, trials[0][0].gates, trials[0][0].depth)


def _best(compile_all: Callable[[], Iterable[peers.Compiled]], plan: qhw.Plan) -> tuple[Outcome, peers.Compiled]:
    """A peer is given its best result by the judge's own figure, which no user could know beforehand."""
    results, seconds = timed(lambda: list(compile_all()))
    placer = Placer(plan.calibration, _SETTINGS)
    judged = [(outcome, compiled) for compiled in results if (outcome := _judge(compiled, plan, placer))]
    if not judged:
        raise RuntimeError("every result uses a dead coupler, or is too wide to judge")
    outcome, compiled = max(judged, key=lambda pair: pair[0].success)
    return replace(outcome, seconds=seconds), compiled


def _floor(experiment: qhw.Experiment, calibration: qhw.Calibration) -> Outcome:
    """qhw on the same couplers if the qubits were perfect: what no tuning of timing or pulses can pass."""
    perfect = qhw.Qubit(1e3, 1e3, 0, 0, 0, 0, 0)
    qubits = tuple(replace(perfect, operational=qubit.works) for qubit in calibration.qubits)
    plan = qhw.plan_experiment(experiment, replace(calibration, qubits=qubits), _SETTINGS)
    return Outcome(statistics.fmean(exact_successes(plan)), plan.points[0].two_qubit_gates, plan.points[0].depth)


def _compete(
    experiment: qhw.Experiment, calibration: qhw.Calibration, backend: Any, absent: list[str]
) -> dict[str, Outcome]:
    plan, seconds = timed(lambda: qhw.plan_experiment(experiment, calibration, _SETTINGS))
    point = plan.points[0]
    outcomes = {"qhw": Outcome(statistics.fmean(exact_successes(plan)), point.two_qubit_gates, point.depth, seconds)}
    outcomes["floor"] = _floor(experiment, calibration)
    if plan.experiment == "qft":
        circuits = textbook_transforms(point.width)
    else:
        circuits = [textbook_automaton(plan.details["p"], plan.details["coefficients"], Word((1,), point.value))]
    outcomes["Qiskit"], compiled = _best(lambda: peers.with_qiskit(circuits, backend), plan)
    others = {
        "mapomatic": lambda: [peers.with_mapomatic(compiled, backend)],
        "tket": lambda: peers.with_tket(circuits, backend, calibration),
    }
    for peer, compile_all in others.items():
        if peer not in absent:
            try:
                outcomes[peer] = _best(compile_all, plan)[0]
            except Exception as error:  # A peer's failure is a finding, and the rest must go on.
                print(f"{peer} could not run {plan.title} on {point.width} qubits of {calibration.name}: {error}")
    if "mapomatic" in outcomes:
        outcomes["mapomatic"] = replace(
            outcomes["mapomatic"], seconds=outcomes["mapomatic"].seconds + outcomes["Qiskit"].seconds
        )
    return outcomes


def measure(quick: bool) -> None:
    """Print the losses, their ratios, and how far `predicted` is from the judge."""
    absent = peers.missing()
    for peer in absent:
        print(f"{peer} is not installed, so it is left out. `scripts/setup peers` installs it.")
    cases = dict(list(CASES.items())[::2]) if quick else CASES
    results: dict[str, dict[str, dict[str, Outcome]]] = defaultdict(dict)
    misses = []
    for calibration in [qhw.load_snapshot("fake_fez")] if quick else current_snapshots():
        try:
            qhw.extract_cactus(calibration, qubits=8)
        except qhw.NoRoomError:
            print(f"{calibration.name} has no room.")
            continue
        print(f"Measuring {calibration.name}", file=sys.stderr)
        backend = fake_backend(calibration.name)
        for case, experiment in cases.items():
            results[case][calibration.name] = _compete(experiment, calibration, backend, absent)
            whole = replace(experiment, lengths=None) if isinstance(experiment, qhw.ModP) else experiment
            plan = qhw.plan_experiment(whole, calibration, _SETTINGS)
            misses += [
                (abs(p.predicted - exact), p.member)
                for p, exact in zip(plan.points, exact_successes(plan), strict=True)
            ]
    print()
    _print_targets(results)
    _print_results(results)
    members = [miss for miss, member in misses if member]
    print(
        f"`predicted` is off by {statistics.fmean(m for m, _ in misses):.4f} on average over {len(misses)} points. "
        f"On members and QFT inputs alone it is off by {statistics.fmean(members):.4f}, "
        f"and at worst by {max(members):.3f} "
        f"(target {_PREDICTION_TARGET} on average: {verdict(statistics.fmean(members) <= _PREDICTION_TARGET)})."
    )


def _print_results(results: dict[str, dict[str, dict[str, Outcome]]]) -> None:
    rows = []
    for case, devices in results.items():
        for compiler in ("qhw", "Qiskit", *peers.PACKAGES):
            pairs = [(o[compiler], o["qhw"]) for o in devices.values() if compiler in o]
            if pairs:
                gates, depth, seconds = (
                    statistics.median(getattr(o, key) for o, _ in pairs) for key in ("gates", "depth", "seconds")
                )
                success = statistics.geometric_mean(o.success for o, _ in pairs)
                ratios = [ours.loss / theirs.loss for theirs, ours in pairs]
                versus = (
                    ["", ""]
                    if compiler == "qhw"
                    else [f"{statistics.geometric_mean(ratios):.2f}", f"{max(ratios):.2f}"]
                )
                rows.append(
                    [
                        case,
                        compiler,
                        len(pairs),
                        f"{gates:g}",
                        f"{depth:g}",
                        f"{success:.3f}",
                        f"{seconds:.2f}",
                        *versus,
                    ]
                )
    print_table(
        [
            "Case",
            "Compiler",
            "Devices",
            "2q gates",
            "2q depth",
            "Success",
            "Seconds",
            "Loss ratio",
            "Worst ratio",
        ],
        rows,
    )

    def cell(outcomes: dict[str, Outcome]) -> str:
        ours, theirs = outcomes["qhw"].loss, outcomes["Qiskit"].loss
        return f"{ours:.3f} / {theirs:.3f} = {ours / theirs:.2f}"

    names = next(iter(results.values()))
    print_table(["Snapshot", *results], ([name, *(cell(d[name]) for d in results.values())] for name in names))


def _print_targets(results: dict[str, dict[str, dict[str, Outcome]]]) -> None:
    rows = []
    for family in ("MOD", "QFT"):
        contests = [o for case, devices in results.items() if case.startswith(family) for o in devices.values()]
        ratios, floors = ([o[side].loss / o["Qiskit"].loss for o in contests] for side in ("qhw", "floor"))
        mean, worst = statistics.geometric_mean(ratios), max(ratios)
        rows.append(
            [
                family,
                f"{mean:.3f}: {verdict(mean <= _MEAN_TARGET)}",
                f"{worst:.2f}: {verdict(worst <= _WORST_TARGET)}",
                verdict(mean <= _GOAL),
                f"{statistics.geometric_mean(floors):.3f}",
            ]
        )
    header = [f"Mean ratio (target {_MEAN_TARGET})", f"Worst (target {_WORST_TARGET})", f"Goal of {_GOAL}"]
    print_table(["Cases", *header, "Mean ratio with perfect qubits"], rows)
