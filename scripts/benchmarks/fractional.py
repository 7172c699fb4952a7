"""MOD_p with RZZ: qhw beside itself with CZ, and beside Qiskit with the same gates."""

import statistics
from dataclasses import replace
from functools import partial

import qhw
from benchmarks.common import print_table
from benchmarks.judge import CASES, SETTINGS, best_of, own_outcome, textbook
from qhw.compiler.baseline.level3 import Level3

DEVICES = ("fake_boston", "fake_pittsburgh", "fake_kingston")


def measure(quick: bool) -> None:
    """Print gates and losses under the full model."""
    rows, ratios = [], []
    for name in DEVICES[: 1 if quick else None]:
        for case, experiment in list(CASES.items())[: 1 if quick else 3]:
            plan = qhw.plan_experiment(experiment, name, replace(SETTINGS, fractional=True))
            compiler = Level3(plan.calibration, plan.points[0].width, (), fractional=True)
            theirs = best_of(partial(compiler.compile, textbook(plan)[0]), plan)[0]
            ours, plain = own_outcome(plan), own_outcome(qhw.plan_experiment(experiment, name, SETTINGS))
            ratios.append(ours.loss / theirs.loss)
            rows.append([name, case, *(f"{o.gates}, {o.loss:.4f}" for o in (plain, ours, theirs)), f"{ratios[-1]:.2f}"])
    print("Two-qubit gates and loss:\n")
    print_table(["Snapshot", "Case", "qhw with CZ", "qhw with RZZ", "Qiskit with RZZ", "Loss ratio"], rows)
    print(f"The geometric mean of the ratios is {statistics.geometric_mean(ratios):.3f}.")
