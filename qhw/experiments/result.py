"""The result: a pure function of a plan and its raw counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qhw.analysis.readout import Counts, Measurement, Readout
from qhw.experiments.catalog import EXPERIMENTS
from qhw.experiments.summary import Summary
from qhw.planning.plan import Plan


@dataclass(frozen=True)
class Result:
    """A measurement for each point of the plan, or None where its job did not finish, and the verdict."""

    measurements: tuple[Measurement | None, ...]
    summary: Summary


def analyse(plan: Plan, counts: Sequence[Sequence[Counts] | None]) -> Result | None:
    """Mitigate and judge. `counts[i]` holds the counts of job i, or None; with no counts there is no result."""
    measurements: list[Measurement | None] = [None] * len(plan.points)
    blind: set[int] = set()
    for part, job in zip(plan.parts, counts, strict=True):
        if job is not None:
            *own, zeros, ones = job
            readout = Readout(part.readout_qubits, zeros, ones)
            blind.update(readout.blind)
            for index, observed in zip(part.points, own, strict=True):
                point = plan.points[index]
                measurements[index] = readout.mitigate(observed, point.qubits, point.accept)
    finished = [(point, m) for point, m in zip(plan.points, measurements, strict=True) if m]
    if not finished:
        return None

    warnings = []
    if len(finished) < len(plan.points):
        warnings.append(f"Only {len(finished)} of {len(plan.points)} points were measured.")
    if blind:
        qubits = ",".join(map(str, sorted(blind)))
        warnings.append(
            f"Readout cannot tell 0 from 1 on qubits {qubits}, so it is not corrected. Use --avoid {qubits}."
        )
    if unsolved := sum(not m.by_mthree for _, m in finished):
        warnings.append(f"mthree found no solution at {unsolved} points, which give the exact inverse instead.")
    if gaps := [abs(m.mitigated - m.estimate.best) for _, m in finished if m.disagrees]:
        warnings.append(
            f"mthree and the exact inverse disagree at {len(gaps)} points, by up to {max(gaps):.3f}. mthree is "
            "biased when few shots are spread over many strings: quote mitigated_exact, to which the intervals belong."
        )
    summary = EXPERIMENTS[plan.experiment].summarize(plan.details, finished)
    return Result(tuple(measurements), replace(summary, warnings=(*summary.warnings, *warnings)))
