"""The result: a pure function of a plan and its raw counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qhw.analysis.readout import Counts, Measurement, Readout
from qhw.display import brief, count_of
from qhw.experiments.catalog import EXPERIMENTS
from qhw.experiments.outlook import expect_on_hardware
from qhw.experiments.pooling import explain_pooling, score_copies, warn_of_outliers
from qhw.experiments.readouts import point_readouts, warn_of_readout
from qhw.experiments.summary import Finished, Observed, Summary
from qhw.planning.plan import Plan

UNGROUPED_WARNING = (
    "The intervals are too narrow: twirled shots come in groups that share a randomization, and these counts "
    "have lost their groups. The values themselves are not affected."
)
_FEW_RANDOMIZATIONS = 5  # With fewer, Student's t widens an interval by over 40%.


@brief()
@dataclass(frozen=True)
class Result:
    """A measurement for each point of the plan, or None where its job did not finish, and the verdict."""

    measurements: tuple[Measurement | None, ...]
    summary: Summary


def analyse(plan: Plan, counts: Sequence[Sequence[Counts] | None]) -> Result | None:
    """Mitigate and judge. `counts[i]` holds the counts of job i, or None; with no counts there is no result.

    The counts of a stored twirled job carry their groups, which a plain copy of them lacks.
    """
    measurements: list[Measurement | None] = [None] * len(plan.points)
    kind, seen = EXPERIMENTS[plan.experiment], list[Observed]()
    for part, job in zip(plan.parts, counts, strict=True):
        if job is not None:
            for index, observed, readout in zip(part.points, job, point_readouts(plan, part, job), strict=False):
                point = plan.points[index]
                measurements[index] = measurement = kind.evaluate(plan.details, point, observed, readout)
                seen.append(Observed(point, measurement, observed, readout))
    finished = [(point, m) for point, m in zip(plan.points, measurements, strict=True) if m]
    if not finished:
        return None

    summary = kind.diagnose(plan.details, kind.summarize(plan.details, finished), seen)
    copies = score_copies(finished) if plan.copies > 1 else ()
    added = [explain_pooling(copies)] if copies else []
    if plan.simulated and (outlook := expect_on_hardware(plan)):
        added.append(outlook.sentence)
    warnings = (*summary.warnings, *warn_of_outliers(copies), *_warn(plan, finished, [each.readout for each in seen]))
    # The finding stays first, and a closing caveat last.
    cut = max(1, len(summary.verdict) - 1)
    verdict = (*summary.verdict[:cut], *added, *summary.verdict[cut:])
    return Result(tuple(measurements), replace(summary, verdict=verdict, warnings=warnings, copies=copies))


def _warn(plan: Plan, finished: Finished, readouts: Sequence[Readout]) -> list[str]:
    warnings = []
    if len(finished) < len(plan.points):
        warnings.append(f"Only {len(finished)} of {len(plan.points)} points were measured.")
    warnings += warn_of_readout(readouts, plan.calibration)
    if gaps := [abs(m.mthree - m.mitigated) for _, m in finished if m.mthree is not None and m.disagrees]:
        warnings.append(
            f"mthree and the exact inverse disagree at {len(gaps)} of {len(finished)} points, by up to "
            f"{max(gaps):.3f}. The exact inverse is given there, as mthree is biased when few shots are spread over "
            "many strings."
        )
    if plan.settings.twirl:
        groups = min(m.randomizations or 0 for _, m in finished)
        if not groups:
            warnings.append(UNGROUPED_WARNING)
        elif groups < _FEW_RANDOMIZATIONS:
            warnings.append(
                f"Each circuit was twirled in only {count_of(groups, 'randomization')}, so the intervals are "
                "wide. Every 64 shots of a circuit add one."
            )
    return warnings
