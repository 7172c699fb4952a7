"""What an offline run costs as its width and its copies grow, and what truncating a matrix product state changes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import qhw
from benchmarks.common import print_table
from qhw.devices.rates import DETUNING, Rates
from qhw.noise.steps import split
from qhw.noise.variants import Variants
from qhw.progress import SILENT
from qhw.simulation.batches import sample_shots
from qhw.simulation.layout import lay_out
from qhw.simulation.offline import estimate_seconds, simulate

_RUNS = (
    "mod-p --backend fake_kyiv",
    "qft --backend fake_boston --qubits 12",
    "qft --backend fake_boston --qubits 16",
    "qft --backend fake_boston --qubits 50 --band 3",
    "qft --backend fake_boston --qubits 100 --band 3",
)
# A child starts with its parent's peak memory, so a small process stands between the benchmark and the run.
_METER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "qhw", "run", *sys.argv[1:]], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print([used.ru_utime + used.ru_stime, used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)])
"""


class _Usage(NamedTuple):
    seconds: float
    megabytes: float


def _whole_process(arguments: str) -> _Usage:
    with tempfile.TemporaryDirectory() as home:
        command = [sys.executable, "-c", _METER, *arguments.split(), "--seed", "1"]
        return _Usage(*json.loads(subprocess.check_output(command, env=os.environ | {"QHW_HOME": home})))


def _run_rows() -> Iterator[list[object]]:
    previous = None
    for arguments in _RUNS:
        used = _whole_process(arguments)
        ratio = f"{used.seconds / previous.seconds:.1f}" if previous else ""
        yield [f"`{arguments}`", f"{used.seconds:.1f}", ratio, f"{used.megabytes:.0f}"]
        previous = used


def _simulation_seconds(plan: qhw.Plan) -> float:
    start = time.process_time()
    for circuits in map(plan.job_circuits, plan.parts):
        simulate(circuits, range(1, len(circuits) + 1), plan.calibration, plan.settings, SILENT)
    return time.process_time() - start


def _copy_rows(quick: bool) -> Iterator[list[object]]:
    experiment, alone = qhw.ModP(lengths=(0, 11)) if quick else qhw.ModP(), None
    for copies in (1, 2) if quick else (1, 4, 16, "max"):
        start = time.process_time()
        plan = qhw.plan_experiment(experiment, "fake_boston", qhw.Settings(seed=1, copies=copies))
        planning, simulation = time.process_time() - start, _simulation_seconds(plan)
        alone = alone or simulation
        yield [plan.copies, f"{planning:.2f}", f"{simulation:.2f}", f"{simulation / alone:.1f}"]


def _exact_rows(quick: bool) -> Iterator[list[object]]:
    for qubits, shots in [(5, 256)] if quick else [(8, 4096), (12, 4096), (16, 4096), (24, 1024), (32, 256)]:
        row: list[object] = [qubits, shots]
        for noise in ("basic", "full"):
            settings = qhw.Settings(seed=1, shots=shots, noise=noise)
            plan = qhw.plan_experiment(qhw.QFT(qubits=qubits, inputs=1), "fake_boston", settings)
            seconds = _simulation_seconds(plan)
            row += [f"{1e3 * seconds / shots:.2f}", f"{estimate_seconds(plan) / seconds:.1f}"]
        yield row


def _truncation_rows(quick: bool) -> Iterator[list[object]]:
    """Both ways draw the same errors from one seed, so a shot differs only through truncation."""
    qubits, shots = (6, 64) if quick else (12, 128)
    for backend in ("fake_boston", "fake_sherbrooke", "fake_berlin")[: 1 if quick else None]:
        plan = qhw.plan_experiment(qhw.QFT(qubits=qubits, inputs=1), backend, qhw.Settings(seed=1))
        (piece,) = split(plan.circuits[0], Rates(plan.calibration), crosstalk=True)
        detunings = np.random.default_rng(0).normal(0, DETUNING, (len(piece.drifting), shots))
        variants = Variants(np.zeros(shots, dtype=np.intp), detunings, piece.drifting)
        vectors, chains = (
            sample_shots(own, plan.calibration, variants, np.random.default_rng(1), chains=own is piece)
            for own in (lay_out(piece).piece, piece)
        )
        yield [backend, qubits, shots, (vectors != chains).any(axis=1).sum()]


def measure(quick: bool) -> None:
    """Print the section's tables. Times are CPU seconds."""
    _simulation_seconds(qhw.plan_experiment(qhw.ModP(lengths=(0,)), "fake_boston"))  # No row pays for the imports.
    if not quick:
        print_table(["`qhw run`, as a whole process", "CPU s", "Times the row above", "Peak MB"], _run_rows())
    print_table(["Copies of MOD_11 on Boston", "Planning s", "Simulation s", "Times one copy"], _copy_rows(quick))
    print_table(
        ["Exact QFT on Boston", "Shots", "Basic, ms a shot", "Estimate / time", "Full, ms a shot", "Estimate / time"],
        _exact_rows(quick),
    )
    print_table(["Exact QFT on", "Qubits", "Shots", "Shots that truncation changes"], _truncation_rows(quick))
