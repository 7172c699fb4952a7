"""How often a replay names a qubit or coupler rightly and wrongly, on made-up losses."""

from itertools import pairwise

import numpy as np

from benchmarks.common import print_table
from qhw.analysis.suspects import Observation, find_suspects

_QUBITS, _SHOTS, _MULTIPLE = 30, 4000, 1.3
_FAULT, _FAULT_LOSS = (12, 13), 0.4


def measure(quick: bool) -> None:
    """Count false alarms without a fault, and finds with one, as the circuits and their scatter grow."""
    random, jobs = np.random.default_rng(1), 10 if quick else 400
    cases = [(20, 0.25)] if quick else [(n, scatter) for n in (6, 20, 100) for scatter in (0, 0.25, 0.5)]
    header = ["Circuits", "Scatter", "No fault: something named", "A fault: named", "A fault: a set without it named"]
    print_table(header, (_row(random, jobs, *case) for case in cases))


def _row(random: np.random.Generator, jobs: int, circuits: int, scatter: float) -> list[object]:
    alarms, found, strays = [], [], []
    for _ in range(jobs):
        alarms.append(bool(find_suspects(_job(random, circuits, scatter, 0.0)).found))
        job = _job(random, circuits, scatter, _FAULT_LOSS)
        if any(_FAULT in each.places for each in job):
            right = [_FAULT in each.couplers for each in find_suspects(job).found]
            found.append(any(right))
            strays.append(not all(right))
    return [circuits, scatter, *(f"{np.mean(each):.1%}" for each in (alarms, found, strays))]


def _job(random: np.random.Generator, circuits: int, scatter: float, fault: float) -> list[Observation]:
    observations = []
    for index in range(circuits):
        width = int(random.integers(2, 7))
        start = int(random.integers(0, _QUBITS - width + 1))
        line = range(start, start + width)
        places = frozenset([*((q,) for q in line), *pairwise(line)])
        modelled = 0.02 * width * random.uniform(0.3, 3)
        lost = _MULTIPLE * modelled * random.lognormal(0, scatter) + fault * (_FAULT in places)
        kept = np.maximum(random.binomial(_SHOTS, np.exp([-lost, -modelled])), 1) / _SHOTS
        losses, errors = -np.log(kept), np.sqrt((1 - kept + 1 / _SHOTS) / kept / _SHOTS)
        observations.append(Observation(str(index), places, losses[0], errors[0], losses[1], errors[1]))
    return observations
