"""The readout errors that each point of a job met, and warnings of what mitigation cannot undo."""

from collections.abc import Iterable, Sequence

import numpy as np

from qhw.analysis.assignment import Measured
from qhw.analysis.carry_over import CarryOver
from qhw.analysis.counts import Counts, shares_of_ones
from qhw.analysis.readout import Readout
from qhw.devices.calibration import Calibration
from qhw.display import join_names
from qhw.planning.cost import Part
from qhw.planning.plan import Plan

_MOST_NAMED = 3


def point_readouts(plan: Plan, part: Part, counts: Sequence[Counts]) -> list[Readout]:
    """Return the readout of each of a job's points. `counts` are those of all the job's circuits."""
    qubits, points = part.readout_qubits, len(part.points)
    if part.readout == "none":
        return [Readout.perfect(qubits)] * points
    if part.readout == "published":
        return [Readout.published({q: plan.published_errors(q) for q in qubits})] * points
    measured = Measured(qubits, part.prepared, counts[points:])
    if part.readout == "uniform":
        return [Readout.of(measured)] * points

    if plan.settings.twirl:
        # Each qubit is flipped at random before it is read, so every circuit leaves the same behind.
        before = np.zeros((len(counts), len(qubits)))
    else:
        read = [*(plan.points[i].qubits for i in part.points), *[qubits] * len(part.prepared)]
        shares = map(shares_of_ones, counts, read)
        before = np.roll([[ones.get(q, 0.0) for q in qubits] for ones in shares], 1, axis=0)
    published = [plan.calibration.qubits[q].init_error for q in qubits]
    fit = CarryOver(measured, before[points:], published, twirled=plan.settings.twirl)
    return [Readout.of(fit.after(ones)) for ones in before[:points]]


def warn_of_readout(readouts: Sequence[Readout], calibration: Calibration) -> list[str]:
    """Name the qubits that cannot be read, and those whose readout depends on another."""
    warnings = []
    if blind := {q for readout in readouts for q in readout.blind}:
        warnings.append(
            f"Readout cannot tell 0 from 1 on qubit{'s' * (len(blind) > 1)} {_spell(blind)}, so it is not corrected. "
            f"Use --avoid {_spell(blind)}."
        )
    sizes: dict[tuple[int, ...], float] = {}
    for readout in readouts:
        sizes |= {qubits: max(size, sizes.get(qubits, 0)) for qubits, size in readout.dependent.items()}
    paired = {q for qubits in sizes if len(qubits) == 2 for q in qubits}
    faults = sorted((qubits for qubits in sizes if len(qubits) == 2 or qubits[0] not in paired), key=sizes.__getitem__)
    if faults:
        read = {q for readout in readouts for q in readout.qubits}
        found = [_describe(qubits, sizes[qubits], read, calibration) for qubits in faults[::-1][:_MOST_NAMED]]
        if len(faults) > _MOST_NAMED:
            found.append(f"the calibration shows {len(faults) - _MOST_NAMED} more such faults")
        warnings.append(
            f"Readout errors are not independent: {'; '.join(found)}. Mitigation cannot remove that, so the intervals "
            f"are widened for it. Use --avoid {_spell({qubits[0] for qubits in faults})}."
        )
    return warnings


def _describe(qubits: tuple[int, ...], size: float, read: set[int], calibration: Calibration) -> str:
    if len(qubits) == 2:
        return f"qubits {qubits[0]} and {qubits[1]} were misread together in up to {size:.1%} of shots"
    beside = sorted(b for a, b in calibration.crosstalk if a == qubits[0] and b in read)
    other = (
        f"another qubit, probably {join_names(list(map(str, beside)), conjunction='or')}" if beside else "another qubit"
    )
    return f"the error of qubit {qubits[0]} moves by {2 * size:.1%} with the state of {other}"


def _spell(qubits: Iterable[int]) -> str:
    return ",".join(map(str, sorted(qubits)))
