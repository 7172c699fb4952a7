"""The diagnosis of MOD_p: how often it claims a steady phase that is not there, and finds one that is."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import qhw
from benchmarks.common import print_table
from qhw.analysis.estimate import Estimate
from qhw.experiments.result import analyse
from qhw.planning.plan import Plan
from qhw.simulation.noisy import exact_distribution
from qhw.theory.acceptance import acceptance

RUNS = 40
PLANTED = 0.02  # Radians for each symbol.
_FINER = 2000

# The snapshot, the automaton and the settings.
CASES: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
    ("fake_boston", {"p": 11}, {}),
    ("fake_fez", {"p": 11, "qubits": 4}, {}),
    ("fake_kingston", {"p": 17}, {}),
    ("fake_marrakesh", {"p": 11, "qubits": 4}, {"fractional": True}),
    ("fake_kyiv", {"p": 11}, {}),
    ("fake_torino", {"p": 23}, {}),
]


def measure(quick: bool) -> None:
    """Print the rates of each case."""
    runs = 3 if quick else RUNS
    print(f"Of {runs} default sweeps of 4,096 shots, drawn from their exact distributions: how many claim a phase, and")
    print(f"how many find the {PLANTED} rad for each symbol that is planted in the target or the last control.\n")
    header = ["Snapshot", "Automaton", "Claimed, basic model", "Claimed, full model", "Found in the target"]
    print_table(
        [*header, "Found in the control", "All intervals held", "Median half-width"],
        _rows(CASES[: 1 if quick else None], runs),
    )


def _rows(cases: list[tuple[str, dict[str, Any], dict[str, Any]]], runs: int) -> Iterator[list[object]]:
    for backend, options, settings in cases:
        plan = qhw.plan_experiment(qhw.ModP(**options), backend, qhw.Settings(seed=1, **settings))
        width, counts, held, halves = plan.points[0].width, [], 0, []
        for factor, noise in ((None, "basic"), (None, "full"), (0, "basic"), (width - 1, "basic")):
            truth = [PLANTED * (number == factor) for number in range(width)]
            fits = list(fitted_phases(plan if factor is None else plant(plan, truth), runs, noise))
            watched = range(width) if factor is None else [factor]
            counts.append(sum(any(_shows(fit[number]) for number in watched) for fit in fits))
            held += sum(all(not e or e.low <= d <= e.high for e, d in zip(fit, truth, strict=True)) for fit in fits)
            halves += [e.high - e.best for fit in fits for e in fit if e]
        name = f"MOD_{options['p']}, {width} qubits" + "".join(f", `--{flag}`" for flag in settings)
        yield [backend, name, *counts, f"{held} of {len(counts) * runs}", f"{np.median(halves):.4f}"]


def _shows(phase: Estimate | None) -> bool:
    return phase is not None and not phase.low <= 0 <= phase.high


def plant(plan: Plan, phases: list[float]) -> Plan:
    """Return the plan with circuits that turn each factor so much too far. They are those of a finer modulus."""
    p, (first, *others) = plan.details["p"], plan.details["coefficients"]
    shifts = [round(phase * p * _FINER / (4 * math.pi)) for phase in phases]
    coefficients = [first * _FINER + shifts[0] - sum(shifts[1:])]
    coefficients += [k * _FINER + 2 * shift for k, shift in zip(others, shifts[1:], strict=True)]
    lengths = tuple(point.value for point in plan.points)
    finer = qhw.ModP(p=p * _FINER, coefficients=tuple(k % (p * _FINER) for k in coefficients), lengths=lengths)
    turned = qhw.plan_experiment(finer, plan.calibration, plan.settings)
    points = (
        replace(point, member=point.value % p == 0, theory=acceptance(p, [first, *others], point.value))
        for point in turned.points
    )
    return replace(turned, details=plan.details, points=tuple(points))


def fitted_phases(plan: Plan, runs: int, noise: str) -> Iterator[tuple[Estimate | None, ...]]:
    """Draw all of a plan's shots, those of the readout calibration too, and analyse them as a run's."""
    (part,), rng = plan.parts, np.random.default_rng(plan.qubits)
    circuits = plan.job_circuits(part)
    chances = [exact_distribution(c, plan.calibration, noise=noise, readout=True).clip(0) for c in circuits]
    for _ in range(runs):
        counts = []
        for circuit, own in zip(circuits, chances, strict=True):
            drawn = rng.multinomial(plan.circuit_shots, own / own.sum())
            counts.append({f"{i:0{len(circuit.measured)}b}": int(n) for i, n in enumerate(drawn) if n})
        result = analyse(plan, [counts])
        assert result is not None
        yield result.summary.scores[0].phase_per_symbol or ()
