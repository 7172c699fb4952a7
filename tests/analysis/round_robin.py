"""A job's shots as a device gives them: one shot of each circuit in turn, each after the last one's readout."""

from dataclasses import replace
from functools import cache

import numpy as np

import qhw
from qhw.experiments.readouts import point_readouts
from qhw.planning.cost import split_points
from tests.analysis.shots import count


@cache
def _template():
    return qhw.plan_experiment(qhw.ModP(lengths=(0,)), "fake_manila", qhw.Settings(noise="basic"))


def line_plan(accepts, shots, *, init_error=None, up=0.005, down=0.012, predicted=1.0):
    """A plan whose points accept these strings, on a line of qubits. It has no circuits."""
    plan, width = _template(), len(accepts[0])
    published = np.broadcast_to(init_error, width).tolist()
    qubits = tuple(qhw.Qubit(1e-4, 1e-4, 0, 0, up, down, 1e-6, init_error=each) for each in published)
    device = qhw.Calibration("line", None, qubits, tuple(qhw.Coupler(q, q + 1, "cz", 0, 0) for q in range(width - 1)))
    point = replace(plan.points[0], qubits=tuple(range(width)), predicted=predicted)
    points, settings = tuple(replace(point, accept=accept) for accept in accepts), qhw.Settings(shots=shots)
    parts = split_points(points, 1, device, settings)
    return replace(plan, calibration=device, points=points, parts=parts, settings=settings, circuits=())


def as_row(string):
    return np.array([bit == "1" for bit in reversed(string)])


def run_job(rng, plan, success, init_error=0.0, fault=None, *, in_turn=True):
    """Each circuit's counts. A point fails by a bit or more, and `fault(rng, state)` gives further misreadings.

    Unless `in_turn`, each circuit runs all its shots together, and so follows itself.
    """
    (part,), shots = plan.parts, plan.circuit_shots
    up, down = np.array([(q.prob_meas1_prep0, q.prob_meas0_prep1) for q in plan.calibration.qubits]).T
    jobs = [*((point.accept, success) for point in plan.points), *((string, 1) for string in part.prepared)]
    size, counts = (shots, len(up)), []
    read = np.zeros(size, dtype=bool)
    for string, chance in [jobs[-1], *jobs]:  # The first circuit follows the last.
        wrong = rng.random(size, dtype=np.float32) < 0.5 / len(up)
        wrong[np.arange(shots), rng.integers(len(up), size=shots)] = True
        state = as_row(string) ^ (wrong & (rng.random((shots, 1)) >= chance))
        state ^= (read if in_turn else np.roll(state, 1, axis=0)) & (rng.random(size, dtype=np.float32) < init_error)
        read = state ^ (rng.random(size, dtype=np.float32) < np.where(state, down, up))
        read ^= fault(rng, state) if fault else False
        counts.append(count(read))
    return counts[1:]


def measure(plan, counts):
    """Each point's measurement, and the first one's readout."""
    readouts = point_readouts(plan, plan.parts[0], counts)
    steps = zip(readouts, counts, plan.points, strict=False)
    return [readout.mitigate(own, point.qubits, point.accept) for readout, own, point in steps], readouts[0]


def unlike_strings(rng, width):
    """Strings that put a point after a calibration, a random string, all ones and all zeros."""
    return ["".join(rng.choice(list("01"), width)), "1" * width, "0" * width, "0" * width]


def together(a, b, chance=0.036):
    """Both are misread now and then while they differ, as two qubits of ibm_kingston were."""

    def fault(rng, state):
        hit = (state[:, a] != state[:, b]) & (rng.random(len(state)) < chance)
        return hit[:, None] & np.isin(np.arange(state.shape[1]), (a, b))

    return fault


def beside(a, b, chance=0.036):
    """One is misread more often while the other is 1."""
    return lambda rng, state: (
        (state[:, [b]] & (rng.random((len(state), 1)) < chance)) & (np.arange(state.shape[1]) == a)
    )


def uniform(plan):
    """The plan as release 0.2 made it, with all zeros and all ones for its calibration."""
    return replace(plan, parts=tuple(replace(part, readout="uniform", patterns=()) for part in plan.parts))
