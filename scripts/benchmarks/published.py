"""The three noise models beside published hardware scores. Nothing in the models is fitted to these.

The scores are the Unitary Foundation's (https://github.com/unitaryfoundation/metriq-data, CC BY 4.0, folder
metriq-gym/v0.6/ibm, 2026-02-09). They are of QED-C's QFT benchmark, method 1
(https://github.com/SRI-International/QC-App-Oriented-Benchmarks): three inputs of 1,000 shots at each width, with no
decoupling or mitigation.
"""

import math
import statistics
from datetime import UTC, datetime
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile

import qhw
from benchmarks.common import fake_backend, print_table
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import schedule
from qhw.devices.fixed_errors import ASSUMPTION, FixedErrors
from qhw.devices.rates import Rates
from qhw.simulation.noisy import exact_probability
from qhw.simulation.sampling import misread, sample_circuit

_DAY = datetime(2026, 2, 9, tzinfo=UTC)
# For each device and width, (p - 2^-n) / (1 - 2^-n), where p is the share of right answers.
SCORES = {
    "boston": {4: 0.862, 6: 0.730, 8: 0.420},
    "pittsburgh": {4: 0.828, 6: 0.615, 8: 0.368},
    "kingston": {4: 0.845, 6: 0.557, 8: 0.154},
    "torino": {4: 0.808, 6: 0.553, 8: 0.215},
    "marrakesh": {4: 0.717, 6: 0.413, 8: 0.136},
    "fez": {4: 0.674, 6: 0.377, 8: 0.024},
}
_INPUTS = {4: (8, 10, 12), 6: (4, 40, 10), 8: (196, 104, 10)}  # What that benchmark's fixed seed draws.
_MODELS = ("basic", "full", "stress")
_DRAWS, _SHOTS = 8, 4096  # For each input under stress.

_CAVEATS = f"""\
The hardware scores are the Unitary Foundation's (metriq-data, CC BY 4.0, 2026-02-09), of QED-C's QFT benchmark.
The comparison is rough. The snapshots are of other days. The records name neither qubits nor compiled circuits, so
these were rebuilt and compiled at Qiskit's default level 2. All six devices are Herons, and four of the snapshots
report little or no ZZ, so that a typical value stands in. The models include readout error here, as the scores do.
The stress model's score is the mean over {3 * _DRAWS} draws of its fixed errors. {ASSUMPTION}"""


def add_one(count: int, value: int) -> QuantumCircuit:
    """Prepare `value`, transform it, add one by phases, and transform back. A barrier closes each qubit's stage."""
    transform = QuantumCircuit(count)
    undo = QuantumCircuit(count)
    for q in reversed(range(count)):
        stage = QuantumCircuit(count)
        for higher in range(count - 1, q, -1):
            stage.crz(math.pi / 2 ** (higher - q), q, higher)
        stage.h(q)
        back = stage.inverse()
        for part in (stage, back):
            part.barrier()
        transform.compose(stage, inplace=True)
        undo.compose(back, front=True, inplace=True)
    circuit = QuantumCircuit(count, count)
    for q in range(count):
        if value >> q & 1:
            circuit.x(q)
    circuit.barrier()
    circuit.compose(transform, inplace=True)
    for q in range(count):
        circuit.rz(math.pi / 2**q, q)
    circuit.barrier()
    circuit.compose(undo, inplace=True)
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def _under_stress(circuit: NativeCircuit, rates: Rates, answer: str, draws: range) -> float:
    """The share of right answers, by shots: a density matrix for each draw would take too long."""
    right, shares = [bit == "1" for bit in reversed(answer)], []
    for draw in draws:
        rng = np.random.default_rng(draw)
        bits = sample_circuit(circuit, rates, _SHOTS, rng, crosstalk=True, fixed=FixedErrors(draw))
        misread(bits, circuit, rates.calibration, rng)
        shares.append((bits == right).all(axis=1).mean())
    return statistics.fmean(shares)


def _simulate(count: int, backend: Any, rates: Rates) -> tuple[float, dict[str, float]]:
    """The mean number of two-qubit gates, and each model's score."""
    gates, scores = [], {model: list[float]() for model in _MODELS}
    for seed, value in enumerate(_INPUTS[count]):
        compiled = transpile(add_one(count, value), backend, optimization_level=2, seed_transpiler=seed)
        native = NativeCircuit.from_qiskit(compiled).trimmed()
        timed = schedule(native.ops, native.measured, rates)
        gates.append(timed.gates)
        answer = f"{(value + 1) % 2**count:0{count}b}"
        for model, found in scores.items():
            if model == "stress":
                chance = _under_stress(timed.circuit, rates, answer, range(seed * _DRAWS, (seed + 1) * _DRAWS))
            else:
                chance = exact_probability(timed.circuit, rates.calibration, answer, noise=model, readout=True)
            found.append((chance - 0.5**count) / (1 - 0.5**count))
    return statistics.fmean(gates), {model: statistics.fmean(found) for model, found in scores.items()}


def measure(quick: bool) -> None:
    """Print the scores, and how many times each model's loss hardware lost."""
    rows, ratios = [], {model: list[float]() for model in _MODELS}
    for device, published in {"boston": {4: SCORES["boston"][4]}}.items() if quick else SCORES.items():
        backend, rates = fake_backend(f"fake_{device}"), Rates(qhw.load_snapshot(f"fake_{device}"))
        days = (datetime.fromisoformat(str(rates.calibration.date)) - _DAY).days
        for count, score in published.items():
            gates, simulated = _simulate(count, backend, rates)
            for model in _MODELS:
                ratios[model].append(math.log(score) / math.log(simulated[model]))
            figures = [f"{x:.3f}" for x in (score, *simulated.values())] + [f"{r[-1]:.2f}" for r in ratios.values()]
            rows.append([device, f"{days:+}", count, f"{gates:.0f}", *figures])
    scores = ["Hardware (published)", *(f"{m.title()} model" for m in _MODELS), *(f"Loss over {m}" for m in _MODELS)]
    print_table(["Device", "Snapshot's day", "Qubits", "2q gates", *scores], rows)
    print_table(
        ["Hardware's loss, -ln(score), over that of", "Median", "Least", "Most"],
        ([f"the {m} model", *(f"{f(r):.2f}" for f in (statistics.median, min, max))] for m, r in ratios.items()),
    )
    print(_CAVEATS)
