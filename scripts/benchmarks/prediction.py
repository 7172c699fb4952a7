"""How far `predicted` is from the simulation, with each way of treating idle qubits."""

import statistics
from collections.abc import Iterator
from dataclasses import replace

import qhw
from benchmarks.common import print_table
from benchmarks.judge import CASES, SETTINGS, devices, exact_successes, twirled_successes

MODES = {
    "default": SETTINGS,
    "--echo off": replace(SETTINGS, echo="off"),
    "--dd": replace(SETTINGS, dd=True),
    "--twirl": replace(SETTINGS, twirl=True),
    "--noise basic": replace(SETTINGS, noise="basic"),
}


def _rows(quick: bool) -> Iterator[list[object]]:
    calibrations = list(devices(quick))
    for mode, settings in MODES.items():
        misses = []
        for calibration in calibrations:
            for experiment in list(CASES.values())[: 1 if quick else None]:
                if not isinstance(experiment, qhw.ModP):
                    experiment = replace(experiment, inputs=1 if settings.twirl else 4)
                elif not (settings.twirl or quick):
                    experiment = replace(experiment, lengths=(1, 5, experiment.p, experiment.p + 1, 2 * experiment.p))
                plan = qhw.plan_experiment(experiment, calibration, settings)
                simulated = (twirled_successes if settings.twirl else exact_successes)(plan)
                misses += [(abs(p.predicted - s), p.member) for p, s in zip(plan.points, simulated, strict=True)]
        members = [miss for miss, member in misses if member]
        figures = statistics.fmean(miss for miss, _ in misses), statistics.fmean(members), max(misses)[0]
        yield [mode, len(misses), *(f"{figure:.3f}" for figure in figures)]


def measure(quick: bool) -> None:
    """Print the mean and the worst distance."""
    print_table(["Flags", "Points", "Mean distance", "On members and QFT inputs", "Worst"], _rows(quick))
