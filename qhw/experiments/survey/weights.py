"""Weighing what a survey measured against what a calibration says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qhw.devices.calibration import Calibration, Coupler, Pair, Qubit
from qhw.devices.rates import Rates, gate_error
from qhw.experiments.survey.places import FLOOR, Place

# A coupler's true loss is its predicted one times a factor. The factor's logarithm is normal, with a mean and a
# spread that are fitted to the whole chip, except on a few couplers, where anything may have happened.
_LOG_FACTORS = np.linspace(-3.0, 6.0, 451)
_MEANS = np.linspace(-2.0, 3.0, 101)
_SPREADS = np.geomspace(0.03, 1.0, 10)
_MEAN_SPREAD = 0.7  # Published hardware results lose 0.8 to 2.5 times what their calibrations predict.
_ROGUE_SHARE, _ROGUE_SPREAD = 0.05, 1.5

_READOUT_SHOTS = 500  # A published readout error counts as this many shots: 1% is then known to about 45%.
_NEWS = 1.5  # A published error that has grown by this factor since the survey is news, and no mere scatter.
_LEAST_SHARE = 0.2  # Of its published error, the least that a gate keeps: the rest of the saving may be in its pulses.
_MOST_ERROR = 0.75  # That of a gate which leaves nothing. An error of 1 would mark it as dead.


@dataclass(frozen=True)
class Findings:
    """All that a survey measured.

    Attributes:
        calibration: The one on which it was planned.
        readout: For each qubit, how many 0s it read as 1 and how many 1s as 0, in `shots` shots of each.
    """

    calibration: Calibration
    places: Sequence[Place]
    readout: Mapping[int, tuple[int, int]]
    shots: int


def weigh_calibration(calibration: Calibration, findings: Findings) -> Calibration:
    """Return the calibration with each gate and readout error moved towards the survey's, as far as its noise allows.

    A coupler that the survey left out gets the chip's usual factor. One whose published error has grown since the
    survey gets at least that factor, whatever the survey saw.
    """
    now, then = Rates(calibration).gate_loss, Rates(findings.calibration).gate_loss
    places = [place for place in findings.places if place.pair in now and place.pair in then]
    if not places:
        return calibration
    expected = np.array([max(place.expected + now[place.pair] - then[place.pair], 1e-9) for place in places])
    usual, factors = _fit_factors(places, expected)
    growth: dict[Pair, float] = {}
    for place, loss, factor in zip(places, expected, factors, strict=True):
        worsened = now[place.pair] > _NEWS * then[place.pair]
        excess = ((max(factor, usual) if worsened else factor) - 1) * loss
        growth[place.pair] = max(_LEAST_SHARE, 1 + float(excess) / max(now[place.pair], 1e-9))

    def weigh_coupler(coupler: Coupler) -> Coupler:
        if coupler.error >= 1 or coupler.pair not in now:
            return coupler
        factor = growth.get(coupler.pair, usual)
        error = max(coupler.error, gate_error(now[coupler.pair]))  # T1 and T2 may allow nothing as low as published.
        rzz = min(_MOST_ERROR, factor * (coupler.rzz_error or 0.0)) if coupler.has_rzz else coupler.rzz_error
        return replace(coupler, error=min(_MOST_ERROR, factor * error), rzz_error=rzz)

    qubits = list(calibration.qubits)
    for q, wrong in findings.readout.items():
        qubits[q] = _weigh_readout(qubits[q], findings.calibration.qubits[q], wrong, findings.shots)
    return replace(calibration, qubits=tuple(qubits), couplers=tuple(map(weigh_coupler, calibration.couplers)))


def _weigh_readout(now: Qubit, then: Qubit, wrong: tuple[int, int], shots: int) -> Qubit:
    up, down = (
        (count + _READOUT_SHOTS * published) / (shots + _READOUT_SHOTS)
        for count, published in zip(wrong, (now.prob_meas1_prep0, now.prob_meas0_prep1), strict=True)
    )
    weighed = replace(now, prob_meas1_prep0=up, prob_meas0_prep1=down)
    return now if now.readout_error > max(_NEWS * then.readout_error, weighed.readout_error) else weighed


def _bell(mean: NDArray[np.float64], spread: NDArray[np.float64] | float) -> NDArray[np.float64]:
    """Normal distributions over `_LOG_FACTORS`, one in each row."""
    density = np.exp(-0.5 * ((_LOG_FACTORS - mean) / spread) ** 2)
    return density / density.sum(axis=1, keepdims=True)


def _fit_factors(places: Sequence[Place], expected: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    """Return the chip's usual factor, and each place's own by its posterior mean logarithm (empirical Bayes).

    The noise is normal in the acceptance, so a word that lost everything counts as a bound and not as a figure.
    """
    gates, success, noise = np.array([(p.gates, np.clip(p.success, FLOOR, 1), p.noise) for p in places]).T[:, :, None]
    losses = gates * expected[:, None] * np.exp(_LOG_FACTORS)
    misfit = ((FLOOR + (1 - FLOOR) * np.exp(-losses / (1 - FLOOR)) - success) / np.maximum(noise, 1e-9)) ** 2
    likelihood = np.exp(-0.5 * (misfit - misfit.min(axis=1, keepdims=True)))

    means, spreads = (grid.reshape(-1, 1) for grid in np.meshgrid(_MEANS, _SPREADS))
    priors = (1 - _ROGUE_SHARE) * _bell(means, spreads) + _ROGUE_SHARE * _bell(means, _ROGUE_SPREAD)
    evidence = np.log(priors @ likelihood.T).sum(axis=1) - 0.5 * (means[:, 0] / _MEAN_SPREAD) ** 2
    best = int(evidence.argmax())
    posterior = likelihood * priors[best]
    return float(np.exp(means[best, 0])), np.exp(posterior @ _LOG_FACTORS / posterior.sum(axis=1))
