"""The banded QFT on fake_boston: its success before readout under both noise models."""

import math
import statistics
from collections.abc import Iterator
from typing import Any

import qhw
from benchmarks.common import print_table
from qhw.analysis.estimate import Z95
from qhw.planning.plan import Plan
from qhw.simulation.noisy import exact_probability, sampled_probability
from qhw.theory.truncation import typical_success

BACKEND = "fake_boston"
INPUTS = 8
SHOTS = 1500  # For each input under the full model, whose exact probability takes a minute at 100 qubits.

# The words for a row, the experiment's options and the settings.
VARIANTS: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
    ("Band 3", {"band": 3}, {}),
    ("Band 3, `--prepare together`", {"band": 3, "prepare": "together"}, {}),
    ("Band 3, `--fractional`", {"band": 3}, {"fractional": True}),
    ("Band 3, `--measure together`", {"band": 3, "measure": "together"}, {}),
    ("Band 2", {"band": 2}, {}),
    ("Band 2, `--prepare together`", {"band": 2, "prepare": "together"}, {}),
    ("Band 4", {"band": 4}, {}),
]


def measure(quick: bool) -> None:
    """Print the success of each variant."""
    print(f"Success before readout on {BACKEND}. The device's share is simulated for each of {INPUTS} inputs, and its")
    print("mean is multiplied by the noiseless fidelity over all inputs.\n")
    header = ["n", "Circuit", "Gates", "Depth", "Noiseless", "Basic model", "Full model", "Predicted, full"]
    print_table(header, _successes(quick))


def _successes(quick: bool) -> Iterator[list[object]]:
    for width in (12,) if quick else (50, 100):
        for words, options, settings in VARIANTS[: 2 if quick else None]:
            experiment = qhw.QFT(qubits=width, inputs=INPUTS, **options)
            basic, full = (
                qhw.plan_experiment(experiment, BACKEND, qhw.Settings(seed=1, noise=noise, **settings))
                for noise in ("basic", "full")
            )
            point, noiseless = full.points[0], typical_success(width, options["band"])
            predicted = noiseless * statistics.fmean(each.predicted / each.theory for each in full.points)
            # Measured together, every qubit is in play at once, which only sampling can follow.
            figures = [
                _success(plan, noiseless, exact=plan is basic and "measure" not in options) for plan in (basic, full)
            ]
            yield [width, words, point.two_qubit_gates, point.depth, f"{noiseless:.3f}", *figures, f"{predicted:.3f}"]


def _success(plan: Plan, noiseless: float, *, exact: bool) -> str:
    shares, variance = [], 0.0
    for seed, (point, circuit) in enumerate(zip(plan.points, plan.circuits, strict=True)):
        arguments, noise = (circuit, plan.calibration, point.accept), plan.settings.noise
        if exact:
            success = exact_probability(*arguments, noise=noise)
        else:
            success = sampled_probability(*arguments, noise=noise, shots=SHOTS, seed=seed)
            variance += success * (1 - success) / SHOTS / point.theory**2
        shares.append(success / point.theory)
    half = Z95 * noiseless * math.sqrt(variance) / len(shares)
    return f"{noiseless * statistics.fmean(shares):.3f}" + ("" if exact else f" +- {half:.3f}")
