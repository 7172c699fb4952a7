"""How often intervals hold the truth when one shot disturbs the next, or one qubit's readout another's.

The shots are synthetic, from the generator that the tests use.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import print_table
from qhw.planning.precision import expected_half_width

SHOTS = 4096
CARRY_OVER = 0.0035  # As on ibm_marrakesh. Each qubit has 0.2 to 1.8 times this.
FIVE_BITS = ["00000", "11111", "00110", "01011", "10101"]


def _rows(quick: bool) -> Iterator[list[object]]:
    sys.path.append(str(Path(__file__).parents[2]))
    from tests.analysis import round_robin as device

    cases = [
        ("Circuits in turn", 3, 0.9, 400, {}),
        ("Circuits in turn", 50, 0.5, 200, {}),
        ("Circuits in turn", 100, 0.26, 200, {}),
        ("One circuit after another", 50, 0.5, 200, {"in_turn": False}),
        ("A pair misread in 3.6% while unlike", 5, 0.9, 200, {"fault": device.together(1, 3)}),
        ("A qubit 3.6% worse beside a 1", 5, 0.9, 200, {"fault": device.beside(2, 1)}),
        ("A qubit 1% worse beside a 1", 5, 0.9, 200, {"fault": device.beside(2, 1, 0.01)}),
    ]
    for name, width, truth, seeds, options in cases:
        rng = np.random.default_rng(width)
        errors = CARRY_OVER * rng.uniform(0.2, 1.8, width)
        accepts = FIVE_BITS if width == 5 else device.unlike_strings(rng, width)
        plan = device.line_plan(accepts, SHOTS, init_error=errors, predicted=truth)
        row: list[object] = [name, width, truth]
        for each, count in ((device.uniform(plan), 1 if quick else seeds // 4), (plan, 2 if quick else seeds)):
            jobs = [device.measure(each, device.run_job(rng, each, truth, errors, **options)) for _ in range(count)]
            figures = [
                [(m.mitigated_exact, m.low <= truth <= m.high, m.standard_error) for m in own] for own, _ in jobs
            ]
            means, held, noise = np.mean(figures, axis=0).T
            row += [f"{means.min():.3f} to {means.max():.3f}", f"{held.mean():.2f} ({held.min():.2f})"]
        promised = np.mean([expected_half_width(plan, point) for point in plan.points])
        warned = np.mean([bool(readout.dependent) for _, readout in jobs])
        yield [*row, f"{1.96 * noise.mean():.3f} ({promised:.3f})", f"{warned:.0%}"]


def measure(quick: bool) -> None:
    """Print the mean value in each place of a job and the coverage, with two calibration circuits and with four."""
    header = ["Case", "Bits", "Truth", "Two: values", "Two: coverage", "Four: values", "Four: coverage"]
    with patch("qhw.analysis.readout.MTHREE_BITS", 0):  # Intervals do not depend on mthree, which is slow.
        print_table([*header, "Half-width (promised)", "Warned"], _rows(quick))
