"""The simulator's speed beside release 0.2.0 and beside Aer, on the same circuits.

That release is taken from git. QHW_BASELINE may name a folder that holds it instead.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

import qhw
from benchmarks.common import print_table
from qhw.compiler.baseline.to_target import build_target
from qhw.progress import SILENT
from qhw.simulation.noisy import sampled_probability
from qhw.simulation.offline import simulate

_ROOT = Path(__file__).parents[2]
_RELEASE = "0d08dbf"
_SHOTS = 4096
_MOST_ROUNDS, _LEAST_SECONDS = 15, 1.0  # A short case is timed by its best round, with the two taking turns.
_AER_CAP = 2.0  # CPU seconds, beyond which a method gets no more shots.
# Each method's options, and how much longer two more qubits make its least run.
_AER_METHODS: dict[str, tuple[dict[str, Any], int]] = {
    "density_matrix": ({"method": "density_matrix"}, 20),
    "statevector": ({"method": "statevector"}, 5),
    "statevector, shot branching": ({"method": "statevector", "shot_branching_enable": True}, 5),
    "matrix_product_state": ({"method": "matrix_product_state"}, 2),
}
# Either release runs this, and answers each case with its CPU seconds, its peak megabytes so far and its success.
_WORKER = """
import functools, json, resource, sys, time
import qhw
from qhw.progress import SILENT
from qhw.simulation.offline import NativeCircuit, simulate

load = functools.cache(qhw.load_snapshot)

def run(backend, flags, ops, measured, accept):
    circuit = NativeCircuit(tuple((name, tuple(qubits), value) for name, qubits, value in ops), tuple(measured))
    calibration, settings = load(backend), qhw.Settings(**flags)
    start = time.process_time()
    (counts,) = simulate([circuit], [1], calibration, settings, SILENT)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return seconds, peak, counts.get(accept, 0) / settings.circuit_shots

for number, line in enumerate(sys.stdin):
    if not number:
        run(*json.loads(line))  # No case pays for the imports.
    print(json.dumps(run(*json.loads(line))), flush=True)
"""
# A child starts with its parent's peak memory, so a small process stands between the benchmark and the worker.
_RELAY = "import subprocess, sys; sys.exit(subprocess.call([sys.executable, '-c', sys.argv[1]]))"


def _qft(qubits: int, **options: Any) -> qhw.QFT:
    return qhw.QFT(qubits=qubits, inputs=1, **options)


def _cases() -> Iterator[tuple[str, Any, str, dict[str, Any]]]:
    for qubits in (4, 6, 8, 10, 12, 16):
        yield f"QFT, {qubits} qubits", _qft(qubits), "fake_boston", {}
    yield "QFT, 24 qubits", _qft(24), "fake_boston", {"shots": 256}
    yield "QFT, 12 qubits", _qft(12), "fake_boston", {"shots": 64}
    yield "QFT, 14 qubits, basic model", _qft(14), "fake_boston", {"noise": "basic"}
    yield "QFT, 8 qubits, twirled", _qft(8), "fake_boston", {"twirl": True}
    yield "QFT, 12 qubits, Sherbrooke", _qft(12), "fake_sherbrooke", {"shots": 1024}
    yield "QFT by Qiskit, 12 qubits", _qft(12, methods=("qiskit",)), "fake_boston", {"shots": 1024}
    yield "QFT, band 3, 100 qubits", _qft(100, band=3), "fake_boston", {}
    yield "MOD_11, 3 qubits, Kyiv", qhw.ModP(lengths=(11,)), "fake_kyiv", {}
    yield "MOD_11, 3 qubits, 16 copies", qhw.ModP(lengths=(11,)), "fake_boston", {"copies": 16}
    yield "MOD_11, 7 qubits", qhw.ModP(qubits=7, lengths=(11,)), "fake_boston", {}
    yield "MOD_11, 12 qubits", qhw.ModP(qubits=12, lengths=(11,)), "fake_boston", {"shots": 1024}


def _release(folder: str) -> str | None:
    """A folder that holds the release's package."""
    if given := os.environ.get("QHW_BASELINE"):
        if not Path(given, "qhw", "__init__.py").is_file():
            sys.exit(f"QHW_BASELINE names {given}, which has no qhw package in it.")
        return str(Path(given).resolve())
    try:
        archive = subprocess.check_output(["git", "archive", _RELEASE, "qhw"], cwd=_ROOT, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def _worker(folder: str) -> "subprocess.Popen[str]":
    """`python -c` imports from its own folder first."""
    command, threads = [sys.executable, "-c", _RELAY, _WORKER], {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, env=os.environ | threads, stdin=pipe, stdout=pipe, text=True)


def _ask(worker: Any, case: list[object]) -> list[float]:
    print(json.dumps(case), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def _release_rows(folder: str) -> Iterator[list[object]]:
    with _worker(folder) as released, _worker(str(_ROOT)) as current:
        for title, experiment, backend, flags in _cases():
            plan = qhw.plan_experiment(experiment, backend, qhw.Settings(seed=1, **flags))
            case = [backend, flags, plan.circuits[0].ops, plan.circuits[0].measured, plan.points[0].accept]
            rounds = [(_ask(released, case), _ask(current, case))]
            while len(rounds) < _MOST_ROUNDS and sum(old[0] for old, _ in rounds) < _LEAST_SECONDS:
                rounds.append((_ask(released, case), _ask(current, case)))
            (before, _, old), (after, peak, new) = map(min, zip(*rounds, strict=True))
            times = [f"{before:.3f}", f"{after:.3f}", f"{before / after:.1f}"]
            yield [title, plan.settings.shots, *times, f"{peak:.0f}", f"{old:.3f} / {new:.3f}"]


def _for_aer(plan: qhw.Plan) -> tuple[QuantumCircuit, NoiseModel]:
    """The circuit on only its own qubits, with Aer's model of them, which is qhw's basic one."""
    qubits = plan.circuits[0].qubits
    circuit = plan.circuits[0].trimmed().relabel({q: i for i, q in enumerate(qubits)}).to_qiskit(len(qubits))
    target = build_target(plan.calibration.restrict(qubits))
    backend = SimpleNamespace(version=2, target=target, operation_names=list(target.operation_names), dt=target.dt)
    backend.num_qubits, backend.qubit_properties = len(qubits), target.qubit_properties.__getitem__
    return circuit, NoiseModel.from_backend(backend, readout_error=False)


def _aer_seconds(circuit: QuantumCircuit, model: NoiseModel, options: dict[str, Any]) -> tuple[float, float, Any]:
    """The seconds of one shot, those of all by a straight line through the runs within the cap, and the last counts."""
    simulator, shots = AerSimulator(noise_model=model, max_parallel_threads=1, seed_simulator=1, **options), 1

    def run() -> tuple[float, Any]:
        start = time.process_time()
        counts = simulator.run(circuit, shots=shots).result().get_counts()
        return time.process_time() - start, counts

    least, counts = seconds, _ = run()
    while shots == 1 or (shots < _SHOTS and seconds - least < _AER_CAP / 4):
        shots = min(_SHOTS, shots * (4 if shots == 1 or seconds > 1.5 * least else 16))
        seconds, counts = run()
    return least, least + (seconds - least) * (_SHOTS - 1) / (shots - 1), counts


def _own_seconds(plan: qhw.Plan, noise: str) -> float:
    start = time.process_time()
    simulate(plan.circuits, [1], plan.calibration, qhw.Settings(shots=_SHOTS, noise=noise), SILENT)
    return time.process_time() - start


def _aer_rows(quick: bool) -> Iterator[list[object]]:
    methods = dict(list(_AER_METHODS.items())[:1]) if quick else dict(_AER_METHODS)
    for qubits in (6,) if quick else (6, 8, 10, 12, 14, 16):
        plan = qhw.plan_experiment(_qft(qubits), "fake_boston", qhw.Settings(seed=1))
        circuit, model = _for_aer(plan)
        found = {name: _aer_seconds(circuit, model, options) for name, (options, _) in methods.items()}
        methods = {name: method for name, method in methods.items() if found[name][0] * method[1] < 10 * _AER_CAP}
        best = min(found, key=lambda name: found[name][1])
        _, seconds, counts = found[best]
        basic, full = (min(_own_seconds(plan, noise) for _ in range(2)) for noise in ("basic", "full"))
        accept, shots = plan.points[0].accept, sum(counts.values())
        own = sampled_probability(plan.circuits[0], plan.calibration, accept, shots=_SHOTS, seed=1)
        times = [f"{seconds:.2f}", f"{basic:.2f}", f"{seconds / basic:.1f}", f"{full:.2f}"]
        yield [qubits, best, shots, *times, f"{counts.get(accept, 0) / shots:.2f} / {own:.2f}"]


def measure(quick: bool) -> None:
    """Print the CPU seconds of one circuit, from its native gates to its counts."""
    with tempfile.TemporaryDirectory() as home:
        if not quick and (folder := _release(home)):
            times = ["0.2.0, s", "This code, s", "Times faster", "Peak MB so far", "Success, 0.2.0 / this"]
            print_table(["Circuit", "Shots", *times], _release_rows(folder))
        elif not quick:
            print("Release 0.2.0 is not in this copy's git history. Name a folder with it in QHW_BASELINE.\n")
    times = [f"Aer, s for {_SHOTS} shots", "qhw basic, s", "Times faster", "qhw full, s", "Success, Aer / qhw basic"]
    print_table(["QFT qubits", "Aer's quickest", "Shots timed", *times], _aer_rows(quick))
