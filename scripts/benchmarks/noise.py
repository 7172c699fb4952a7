"""Loss under the full noise model: qhw beside its peers, each with the best of three kinds of decoupling."""

import math
import statistics
import sys
from collections import defaultdict
from dataclasses import replace
from typing import Any

import qhw
from benchmarks import peers
from benchmarks.common import fake_backend, print_table, timed
from benchmarks.judge import CASES, DECOUPLINGS, SETTINGS, Outcome, best_of, devices, own_outcome, textbook

# case -> device -> compiler
Results = dict[str, dict[str, dict[str, Outcome]]]


def _floor(experiment: qhw.Experiment, calibration: qhw.Calibration) -> Outcome:
    """qhw if the qubits were perfect and had no crosstalk: what no tuning of timing or pulses can pass."""
    perfect = qhw.Qubit(1e3, 1e3, 0, 0, 0, 0, 0)
    qubits = tuple(replace(perfect, operational=qubit.works) for qubit in calibration.qubits)
    return own_outcome(
        qhw.plan_experiment(experiment, replace(calibration, qubits=qubits), replace(SETTINGS, noise="basic"))
    )


def _compete(
    experiment: qhw.Experiment, calibration: qhw.Calibration, backend: Any, absent: list[str]
) -> dict[str, Outcome]:
    plan, seconds = timed(lambda: qhw.plan_experiment(experiment, calibration, SETTINGS))
    outcomes = {"qhw": own_outcome(plan, seconds), "floor": _floor(experiment, calibration)}
    outcomes["basic"] = own_outcome(qhw.plan_experiment(experiment, calibration, replace(SETTINGS, noise="basic")))
    outcomes["method"] = own_outcome(
        qhw.plan_experiment(replace(experiment, methods=("qiskit",)), calibration, SETTINGS)
    )
    circuits = textbook(plan)
    outcomes["Qiskit"], compiled = best_of(lambda: peers.with_qiskit(circuits, backend), plan)
    others = {
        "mapomatic": lambda: [peers.with_mapomatic(compiled, backend)],
        "tket": lambda: peers.with_tket(circuits, backend, calibration),
    }
    for peer, compile_all in others.items():
        if peer not in absent:
            try:
                outcomes[peer] = best_of(compile_all, plan)[0]
            except Exception as error:  # A peer's failure is a finding, and the rest must go on.
                print(
                    f"{peer} could not run {plan.title} on {plan.points[0].width} qubits of {calibration.name}: {error}"
                )
    if moved := outcomes.get("mapomatic"):
        outcomes["mapomatic"] = replace(moved, seconds=moved.seconds + outcomes["Qiskit"].seconds)
    return outcomes


def measure(quick: bool) -> None:
    """Print the losses and their ratios."""
    absent = peers.missing()
    for peer in absent:
        print(f"{peer} is not installed, so it is left out. `scripts/setup peers` installs it.")
    results: Results = defaultdict(dict)
    for calibration in devices(quick):
        print(f"Measuring {calibration.name}", file=sys.stderr)
        backend = fake_backend(calibration.name)
        for case, experiment in list(CASES.items())[: 1 if quick else None]:
            results[case][calibration.name] = _compete(experiment, calibration, backend, absent)
    print()
    _print_ratios(results)
    _print_compilers(results)

    def cell(outcomes: dict[str, Outcome]) -> str:
        ours, theirs = outcomes["qhw"].loss, outcomes["Qiskit"].loss
        return f"{ours:.3f} / {theirs:.3f} = {ours / theirs:.2f}"

    names = next(iter(results.values()))
    print_table(["Snapshot", *results], ([name, *(cell(d[name]) for d in results.values())] for name in names))


def _spread(ratios: list[float]) -> str:
    return f"{statistics.geometric_mean(ratios):.3f} ({max(ratios):.2f})"


def _print_ratios(results: Results) -> None:
    print("qhw's loss over Qiskit's, as the geometric mean (and the worst):\n")
    groups = {case: list(each.values()) for case, each in results.items()}
    groups["All"] = [contest for contests in groups.values() for contest in contests]
    rows = [
        [
            case,
            _spread([o["qhw"].loss / o["method"].loss for o in contests]),
            *(_spread([o["qhw"].loss / -math.log(o["Qiskit"].helped[name]) for o in contests]) for name in DECOUPLINGS),
            *(_spread([o[side].loss / o["Qiskit"].loss for o in contests]) for side in ("qhw", "basic", "floor")),
        ]
        for case, contests in groups.items()
    ]
    best = ["Its best", "Its best, if qhw had no ZZ or detuning", "Its best, if qhw had only two-qubit errors"]
    print_table(["Case", "--method qiskit", *(f"Qiskit with {name}" for name in DECOUPLINGS), *best], rows)


def _print_compilers(results: Results) -> None:
    rows = []
    for case, each in results.items():
        for compiler in ("qhw", "Qiskit", *peers.PACKAGES):
            if pairs := [(o[compiler], o["qhw"]) for o in each.values() if compiler in o]:
                gates, depth, seconds = (
                    statistics.median(getattr(o, key) for o, _ in pairs) for key in ("gates", "depth", "seconds")
                )
                success = statistics.geometric_mean(o.success for o, _ in pairs)
                versus = _spread([ours.loss / theirs.loss for theirs, ours in pairs]) * (compiler != "qhw")
                rows.append(
                    [case, compiler, len(pairs), f"{gates:g}", f"{depth:g}", f"{success:.3f}", f"{seconds:.2f}", versus]
                )
    print_table(
        ["Case", "Compiler", "Devices", "2q gates", "2q depth", "Success", "Seconds", "Loss ratio (worst)"], rows
    )
