"""Naming the places that go with a loss, on made-up jobs whose faults are known."""

from itertools import pairwise

import numpy as np
import pytest

from qhw.analysis.suspects import Observation, find_suspects


def job(random, circuits, faults=(), *, multiple=1.0, scatter=0.0, shots=4000, qubits=30):
    """Circuits on stretches of a line. A fault adds to the loss of every circuit that uses its place."""
    observations = []
    for index in range(circuits):
        width = random.integers(2, 7)
        line = range(start := random.integers(0, qubits - width + 1), start + width)
        places = frozenset([*((q,) for q in line), *pairwise(line)])
        modelled = 0.02 * width * random.uniform(0.3, 3)
        lost = multiple * modelled * random.lognormal(0, scatter) + sum(size for at, size in faults if at in places)
        kept = np.array([random.binomial(shots, np.exp(-loss)) / shots for loss in (lost, modelled)]).clip(1 / shots)
        losses, errors = -np.log(kept), np.sqrt((1 - kept + 1 / shots) / kept / shots)
        observations.append(Observation(str(index), places, losses[0], errors[0], losses[1], errors[1]))
    return observations


def named(observations):
    return [{*((q,) for q in each.qubits), *each.couplers} for each in find_suspects(observations).found]


@pytest.mark.parametrize(("circuits", "multiple", "scatter"), [(8, 1, 0), (30, 3, 0), (12, 1.5, 0.3), (60, 1.2, 0.5)])
def test_a_device_that_is_worse_everywhere_has_no_suspect(circuits, multiple, scatter):
    random = np.random.default_rng(1)
    alarms = [bool(named(job(random, circuits, multiple=multiple, scatter=scatter))) for _ in range(40)]
    assert np.mean(alarms) <= (0.1 if scatter else 0)


@pytest.mark.parametrize("faults", [[(7,)], [(12, 13)], [(5,), (20, 21)]])
def test_planted_faults_are_named_and_little_else(faults):
    random, hits, strays = np.random.default_rng(2), [], []
    for _ in range(20):
        found = named(job(random, 60, [(place, 0.8) for place in faults], multiple=1.3, scatter=0.25))
        hits += [any(place in each for each in found) for place in faults]
        strays.append(any(each.isdisjoint(faults) for each in found))
    assert np.mean(hits) >= 0.9 and np.mean(strays) <= 0.15


def pairs(losses, error=0.004):
    places = [frozenset([(2 * i,), (2 * i + 1,), (2 * i, 2 * i + 1)]) for i in range(len(losses))]
    return [Observation(f"bell{i}", places[i], lost, error, 0.05, error) for i, lost in enumerate(losses)]


def test_places_that_are_always_used_together_are_named_together():
    first, second = find_suspects(pairs([0.05, 0.06, 0.5, 0.055, 0.045, 0.05, 0.4, 0.06])).found
    assert (first.qubits, first.couplers, first.circuits, second.couplers) == (
        (4, 5),
        ((4, 5),),
        ("bell2",),
        ((12, 13),),
    )
    assert (first.ratio, first.others_ratio) == pytest.approx((10, 0.32 / 0.3))


def test_nothing_is_claimed_without_evidence():
    assert find_suspects([]).tested == find_suspects(pairs([0.05, 0.9])).tested == 0
    assert not named(pairs([0.05, 0.05, 0.3, 0.05, 0.05, 0.05], error=0.2))  # Few shots.
    assert not named(pairs([0.002] * 11 + [0.05]))  # The others beat the model, and this one meets it.
    same = [each._replace(places=frozenset([(0,), (1,)])) for each in pairs([0.05, 0.05, 0.9, 0.05])]
    assert find_suspects(same).tested == 0
