"""The half-width that a plan promises, against the intervals that its run gives."""

from statistics import fmean

import pytest

import qhw
from qhw.planning.precision import expected_half_width


@pytest.mark.parametrize(
    ("experiment", "device", "options"),
    [
        (qhw.ModP(lengths=(0, 3, 11)), "fake_manila", {"shots": 2000}),
        (qhw.ModP(lengths=(3, 11)), "fake_boston", {"shots": 8000, "copies": 4}),
        (qhw.ModP(lengths=(0, 3)), "fake_manila", {"shots": 1024, "twirl": True}),
        (qhw.QFT(qubits=12, band=2, inputs=2), "fake_boston", {"shots": 1000}),
    ],
)
def test_a_run_gives_the_intervals_that_its_plan_promised(experiment, device, options):
    run = qhw.run_experiment(experiment, device, qhw.Settings(seed=1, noise="basic", **options))
    pairs = zip(run.plan.points, run.result.measurements, strict=True)
    ratios = [expected_half_width(run.plan, point) / (1.96 * m.standard_error) for point, m in pairs]
    assert all(0.7 < ratio < 1.4 for ratio in ratios), ratios
    assert fmean(ratios) == pytest.approx(1, abs=0.2)
