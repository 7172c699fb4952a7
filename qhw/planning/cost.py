"""Dividing a plan into jobs, and what each will cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qhw.devices.calibration import Calibration
from qhw.errors import InputError
from qhw.planning.points import Point
from qhw.planning.settings import Settings

# IBM's limits for one job, and the time that it charges for loading one, from its documentation.
MAX_EXECUTIONS = 10_000_000
MAX_JOB_SECONDS = 3 * 3600
_JOB_OVERHEAD = 2.0
READOUT_CIRCUITS = 2


@dataclass(frozen=True)
class Part:
    """The points that go into one job, followed by readout calibration circuits on `readout_qubits`."""

    points: tuple[int, ...]
    readout_qubits: tuple[int, ...]
    qpu_seconds: float


def _executed_shots(settings: Settings) -> int:
    """Twirling spreads the shots over equal randomizations, and rounds them up to do so."""
    each = max(64, math.ceil(settings.shots / 32)) if settings.twirl else 1
    return math.ceil(settings.shots / each) * each


def split_points(points: Sequence[Point], group: int, calibration: Calibration, settings: Settings) -> tuple[Part, ...]:
    """Divide the points evenly among as few jobs as IBM's limits allow, keeping compared methods together."""
    shots = _executed_shots(settings)
    readout = max(calibration.qubits[q].readout_time for q in {q for point in points for q in point.qubits})
    # Each shot resets its qubits by measuring them, runs the circuit, measures, and pauses.
    fixed = calibration.rep_delay + 2 * readout
    slowest = shots * (fixed + max(point.seconds for point in points))
    room = min(MAX_EXECUTIONS // shots, int((MAX_JOB_SECONDS - _JOB_OVERHEAD) / max(slowest, 1e-9))) - READOUT_CIRCUITS
    if room < 1:
        raise InputError(f"With {settings.shots:,} shots, one circuit would pass IBM's limit of 3 hours. Use fewer.")
    group = group if room >= group else 1
    groups = len(points) // group
    count = math.ceil(groups / (room // group))
    parts = []
    for i in range(count):
        indices = range(group * (groups * i // count), group * (groups * (i + 1) // count))
        seconds = sum(fixed + points[j].seconds for j in indices) + READOUT_CIRCUITS * fixed
        qubits = sorted({q for j in indices for q in points[j].qubits})
        parts.append(Part(tuple(indices), tuple(qubits), _JOB_OVERHEAD + shots * seconds))
    return tuple(parts)
