"""Stored runs side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from qhw.analysis.estimate import Estimate, noise_between, widening_for
from qhw.display import brief
from qhw.errors import InputError
from qhw.experiments.catalog import plain_title, presentation_of
from qhw.experiments.circuit.cases import MEASURES
from qhw.planning.plan import Plan
from qhw.store.database import Store
from qhw.store.listing import name_circuit
from qhw.store.record import Run


@brief()
@dataclass(frozen=True)
class Compared:
    """One figure of one run, against the same figure in the first run that has it.

    Attributes:
        subject: What was measured. Only figures with the same subject are compared.
        reference, reference_method: The run and the method that it is compared with. Those have None themselves.
        difference: Its value less the reference's.
        noise: How far apart chance alone puts the two, 95 times in 100.
        significant: Whether the difference exceeds the noise, once that is widened for the number of differences.
    """

    subject: str
    run: str
    method: str
    width: int
    mitigated: Estimate
    predicted: float | None
    reference: str | None = None
    reference_method: str | None = None
    difference: float | None = None
    noise: float | None = None
    significant: bool = False


@brief()
@dataclass(frozen=True)
class RunComparison:
    """Runs, and their figures in the order of their subjects.

    Attributes:
        widening: The factor on each noise by which all the differences are judged at once.
    """

    runs: tuple[Run, ...]
    rows: tuple[Compared, ...]
    widening: float
    warnings: tuple[str, ...]


def compare_runs(*runs: Run | str, points: bool = False, store: Store | None = None) -> RunComparison:
    """Compare the scores of runs with those of the first, and say which differences exceed the noise.

    A method is set against the same method, or against the first one where the reference did not run it.

    Args:
        runs: Two or more runs, or what names them in the store.
        points: Compare every circuit's result, and not the scores.
    """
    loaded = [run if isinstance(run, Run) else (store or Store()).load(run, circuits=False) for run in runs]
    chosen = tuple({run.id: run for run in loaded}.values())
    if len(chosen) < 2:
        raise InputError("A comparison takes two or more different runs. `qhw jobs list` shows them.")
    subjects: dict[str, list[Compared]] = {}
    names: dict[str, str] = {}
    for run in chosen:
        for row in _circuits(run, names) if run.plan.points[0].name else _points(run) if points else _scores(run):
            subjects.setdefault(row.subject, []).append(row)
    rows = [_against_first(row, alike) for alike in subjects.values() for row in alike]
    widening = widening_for(sum(row.reference is not None for row in rows))
    rows = [replace(row, significant=abs(row.difference or 0) > widening * (row.noise or 0)) for row in rows]
    return RunComparison(chosen, tuple(rows), widening, tuple(_warn(chosen, rows)))


def _title(plan: Plan, width: int, p: int | None) -> str:
    """Name the task, whatever the band or the number of qubits with which it was done."""
    if p is not None:
        return f"MOD_{p}"
    return f"{plain_title(plan)} on {width} qubits" if presentation_of(plan).by_width else plan.title


def _scores(run: Run) -> Iterator[Compared]:
    for score in run.result.summary.scores if run.result else ():
        subject = f"{_title(run.plan, score.width, score.p)}: {score.measure}"
        yield Compared(subject, run.id, score.method, score.width, score.mitigated, score.predicted)


def _points(run: Run) -> Iterator[Compared]:
    success = presentation_of(run.plan).success.lower()
    for point, m in run.finished:
        subject = f"{_title(run.plan, point.width, point.p)}: {success} of {point.axis} {point.value}"
        yield Compared(subject, run.id, point.method, point.width, m.estimate, point.predicted)


def _circuits(run: Run, names: dict[str, str]) -> Iterator[Compared]:
    """A user's circuit is known by its gates. `names` keeps the name under which each was first met."""
    for point, m in run.finished:
        if point.scored:
            case = run.plan.details["circuits"][point.value]
            subject = f"{names.setdefault(case['digest'], name_circuit(run.plan, point))}: {MEASURES[case['measure']]}"
            predicted = None if point.problem else point.predicted
            yield Compared(subject, run.id, point.method, point.width, m.estimate, predicted)


def _against_first(row: Compared, alike: Sequence[Compared]) -> Compared:
    if row.run == alike[0].run:
        return row
    own = [each for each in alike if (each.run, each.method) == (alike[0].run, row.method)] or alike[:1]
    # A job may repeat a circuit, and a repeat meets its like.
    turn = [id(each) for each in alike if (each.run, each.method) == (row.run, row.method)].index(id(row))
    reference = own[min(turn, len(own) - 1)]
    return replace(
        row,
        reference=reference.run,
        reference_method=reference.method,
        difference=row.mitigated.best - reference.mitigated.best,
        noise=noise_between(row.mitigated, reference.mitigated),
    )


def _warn(runs: Sequence[Run], rows: Sequence[Compared]) -> Iterator[str]:
    pairs = {(row.reference, row.run) for row in rows if row.reference}
    compared = {run_id for pair in pairs for run_id in pair}
    for run in runs:
        if run.result is None:
            yield f"Run {run.id} has no result: its status is {run.status}."
        elif run.id not in compared:
            yield f"Run {run.id} measured nothing that another of these runs did, so it has no difference."
        elif run.plan.settings.twirl and any(m.randomizations is None for _, m in run.finished):
            yield f"The intervals of run {run.id} do not allow for its twirling, so its noise is too small."
    plans = [(a.plan, b.plan) for a, b in combinations(runs, 2) if (a.id, b.id) in pairs]
    if any(a.simulated != b.simulated for a, b in plans):
        yield "A simulation is compared with hardware. The noise is that of the shots, and not the model's own error."
    if any(a.simulated and b.simulated and a.settings.seed == b.settings.seed for a, b in plans):
        yield "Simulations with one seed share their random numbers, so they may differ by less than the noise."
