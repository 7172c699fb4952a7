"""Planning beside transpiling, and the headline run beside the usual recipe."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qiskit import transpile

import qhw
from benchmarks.common import fake_backend, print_table, timed
from qhw.circuits.hashing import Word
from qhw.circuits.textbook import textbook_automaton, textbook_transforms

WIDTHS = (3, 6, 12, 25, 50)


def _empty_caches() -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith(("qhw.circuits", "qhw.compiler", "qhw.placement", "qhw.planning", "qhw.theory")):
            for value in vars(module).values():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()


def _race(experiment: qhw.Experiment, backend: Any) -> tuple[float, float]:
    """The CPU seconds of planning with cold caches, up to Qiskit circuits, and of one level-3 transpilation."""
    calibration = qhw.load_snapshot(backend.name)
    _empty_caches()
    start = time.process_time()
    plan = qhw.plan_experiment(experiment, calibration, qhw.Settings(seed=1))
    plan.to_qiskit()
    ours = time.process_time() - start
    if plan.experiment == "qft":
        circuits = textbook_transforms(plan.points[0].width, band=plan.points[0].band)[:1] * len(plan.points)
    else:
        circuits = [textbook_automaton(11, plan.details["coefficients"], Word((1,), p.value)) for p in plan.points]
    start = time.process_time()
    transpile(circuits, backend, optimization_level=3, seed_transpiler=0, num_processes=1)
    return ours, time.process_time() - start


def _planning_rows(quick: bool) -> Iterator[list[object]]:
    boston, miami = fake_backend("fake_boston"), fake_backend("fake_miami")
    _race(qhw.QFT(qubits=2, inputs=1), boston)  # Neither side is charged for its imports.
    races = [(f"MOD_11 sweep, {n} qubits", qhw.ModP(qubits=n), boston) for n in WIDTHS[: 1 if quick else None]]
    races += [(f"QFT, 20 inputs, {n} qubits", qhw.QFT(qubits=n), boston) for n in WIDTHS[: 1 if quick else None]]
    if not quick:
        races += [("QFT, band 3, 20 inputs, 100 qubits", qhw.QFT(qubits=100, band=3), boston)]
        races += [("QFT, 1 input, 100 qubits", qhw.QFT(qubits=100, inputs=1), boston)]
        races += [
            ("MOD_11 sweep, 50 qubits", qhw.ModP(qubits=50), miami),
            ("QFT, 20 inputs, 50 qubits", qhw.QFT(qubits=50), miami),
        ]
    for label, experiment, backend in races:
        ours, theirs = _race(experiment, backend)
        yield [label, backend.name, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}"]


def _process_seconds(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as home:
        # An empty HOME and no token keep a real account out of the measurement.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("QISKIT_IBM")} | {
            "HOME": home,
            "QHW_HOME": home,
        }
        return timed(
            lambda: subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
        )[1]


def measure(quick: bool) -> None:
    """Print the times and their ratios."""
    print_table(["Work", "Snapshot", "qhw, CPU s", "Level 3, CPU s", "Ratio"], _planning_rows(quick))
    ours = _process_seconds("-m", "qhw", "run", "mod-p", "--backend", "ibm_kyiv")
    if quick:
        print(
            f"The headline run takes {ours:.1f} s as a whole process. The usual recipe is left out of the quick mode."
        )
        return
    coefficients = ",".join(map(str, qhw.find_coefficients(11).values))
    theirs = _process_seconds(str(Path(__file__).with_name("usual_recipe.py")), coefficients)
    print(
        f"The headline run takes {ours:.1f} s as a whole process and the usual recipe {theirs:.1f} s: "
        f"{theirs / ours:.1f} times faster."
    )
