"""A downloaded job as a plan of the `circuit` experiment, with its counts."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import timedelta
from typing import NamedTuple

from qhw.analysis.marginals import select_bits
from qhw.compiler.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.rates import Rates
from qhw.display import join_names
from qhw.downloads.job import DownloadedJob, RanCircuit
from qhw.errors import InputError
from qhw.experiments.circuit.experiment import Circuits, title_of
from qhw.experiments.circuit.gathering import distinct_names
from qhw.experiments.circuit.given import METHOD, describe_given, essential
from qhw.planning.cost import Part, estimate_charge
from qhw.planning.decoding import Decoding
from qhw.planning.plan import Plan
from qhw.planning.points import Point
from qhw.planning.settings import MAX_SHOTS, Settings
from qhw.progress import Progress
from qhw.runs.job_calibration import JobCalibration
from qhw.simulation.limits import why_not_simulated

_MOST_NAMED = 3
NO_READOUT = (
    "No readout calibration ran with this job. Mitigation takes the calibration's readout errors, and the intervals "
    "allow for their being out of date."
)


class _Held(NamedTuple):
    """A circuit as a run holds it."""

    circuit: NativeCircuit
    decoding: Decoding
    counts: dict[str, int]
    problem: str | None


def plan_of_job(
    job: DownloadedJob, found: JobCalibration, seed: int, progress: Progress
) -> tuple[Plan, tuple[dict[str, int], ...]]:
    """Return the plan that the job would have had, and each point's counts over the bits that it measures."""
    calibration = assume_crosstalk(found.calibration)
    if job.suppression.twirled_measurements:
        calibration = with_even_readout(calibration)
    names = distinct_names(circuit.name for circuit in job.circuits)
    named = [(name, ran) for name, ran in zip(names, job.circuits, strict=True) if ran.counts]
    shots = [sum(ran.counts.values()) for _, ran in named]
    settings, rates = _settings(job, max(shots), seed), Rates(calibration)
    held, points, cases = [], [], []
    for index, (name, ran) in enumerate(named):
        progress.advance(f"Working out the ideal result of {name}", index, len(named))
        held.append(own := _hold(ran, calibration, settings))
        point, case = describe_given(
            name,
            index,
            own.circuit,
            rates,
            settings,
            decoding=own.decoding,
            registers=ran.registers,
            problem=own.problem,
            qasm=ran.qasm,
            among=len(named),
        )
        points.append(replace(point, two_qubit_gates=ran.two_qubit_gates))
        cases.append(case)
    read = tuple(sorted({q for point in points for q in point.qubits}))
    seconds = sum(times * (point.seconds + calibration.rep_delay) for times, point in zip(shots, points, strict=True))
    plan = Plan(
        experiment=Circuits.name,
        title=title_of(cases),
        options={"circuits": [], "expect": None, "methods": [METHOD]},
        settings=settings,
        backend=job.backend,
        simulated=False,
        calibration=calibration,
        details={"circuits": [case.to_data() for case in cases], "download": _describe(job, found)},
        qubits=tuple(sorted({q for own in held for q in essential(own.circuit, calibration).qubits})),
        placements=(),
        points=tuple(points),
        parts=(Part(tuple(range(len(points))), read, estimate_charge(seconds), "published"),),
        notes=_notes(job, found, points, shots),
        circuits=tuple(own.circuit for own in held),
        warnings=found.warnings,
    )
    return plan, tuple(own.counts for own in held)


def with_even_readout(calibration: Calibration) -> Calibration:
    """Give each qubit the mean of its two readout errors, which is what twirling a measurement makes of them."""
    qubits = []
    for qubit in calibration.qubits:
        mid = qubit.mid_readout
        mid = mid and replace(mid, prob_meas1_prep0=mid.error, prob_meas0_prep1=mid.error)
        even = qubit.readout_error
        qubits.append(replace(qubit, prob_meas1_prep0=even, prob_meas0_prep1=even, mid_readout=mid))
    return replace(calibration, qubits=tuple(qubits))


def _settings(job: DownloadedJob, shots: int, seed: int) -> Settings:
    fractional = any(op[0] in ("rx", "rzz") for circuit in job.circuits for op in circuit.native.ops)
    return Settings(
        shots=min(shots, MAX_SHOTS),
        seed=seed,
        echo="off",
        dd=job.suppression.decoupling is not None,
        twirl=job.suppression.twirled_gates and not fractional,
        fractional=fractional,
    )


def _hold(ran: RanCircuit, calibration: Calibration, settings: Settings) -> _Held:
    width = len(next(iter(ran.counts)))
    source = dict(zip(ran.places, ran.native.measured, strict=True))
    unwritten = [place for place in range(width) if place not in source]
    stray = [place for place in unwritten if any(string[-1 - place] == "1" for string in ran.counts)]
    if stray and not ran.problem:
        raise InputError(f"The result has a 1 in a bit that {ran.name} never measures, so it is of another job.")
    # A bit may be assigned and never measured. Such a circuit is neither mitigated nor simulated.
    source |= dict.fromkeys(stray or ([] if source else [0]), min(source.values(), default=0))
    places = sorted(source)
    position = {place: i for i, place in enumerate(places)}
    decoding = Decoding(len(places), tuple((position[bit],) if bit in source else () for bit in range(width)))
    counts = ran.counts if len(places) == width else select_bits(ran.counts, places)
    circuit = NativeCircuit(ran.native.ops, tuple(source[place] for place in places))
    problem = ran.problem or why_not_simulated(essential(circuit, calibration), calibration, settings)
    return _Held(circuit, decoding, counts, problem and problem[0].lower() + problem[1:].rstrip("."))


def _describe(job: DownloadedJob, found: JobCalibration) -> dict[str, object]:
    return {
        "job_id": job.id,
        "created": job.created.isoformat(timespec="seconds"),
        "ran": job.ran and job.ran.isoformat(timespec="seconds"),
        "calibration_source": found.source,
        "calibration_age_days": None if found.age is None else round(found.age / timedelta(days=1), 4),
        **asdict(job.suppression),
    }


def _notes(job: DownloadedJob, found: JobCalibration, points: list[Point], shots: list[int]) -> tuple[str, ...]:
    when = f"{'ran' if job.ran else 'was sent'} on {job.moment:%Y-%m-%d at %H:%M} UTC"
    notes = [f"IBM job {job.id} {when}. {found.sentence}", NO_READOUT]
    if min(shots) < max(shots):
        notes.append(f"The job's circuits had from {min(shots):,} to {max(shots):,} shots.")
    if job.suppression.twirled_measurements:
        notes.append("Its measurements were twirled, so each qubit's two readout errors are taken as their mean.")
    if job.suppression.twirled_gates:
        notes.append("Its gates were twirled. IBM does not keep the random gates, so its circuits are without them.")
    if sequence := job.suppression.decoupling:
        notes.append(f"IBM added {sequence} decoupling, which the files do not hold. The model adds XX.")
    if silent := len(job.circuits) - len(points):
        notes.append(f"Left out, as they returned no bits: {silent:,} of the job's circuits.")
    return (*notes, *explain_problems(points))


def explain_problems(points: Iterable[Point]) -> list[str]:
    """Give a sentence for each of the first few reasons why circuits cannot be simulated."""
    names: dict[str, list[str]] = {}
    for point in points:
        if point.problem:
            names.setdefault(point.problem, []).append(point.name or "")
    first = list(names.items())[:_MOST_NAMED]
    notes = [f"Not simulated: {join_names(own, _MOST_NAMED)}, as {problem}." for problem, own in first]
    if others := sum(len(own) for own in list(names.values())[_MOST_NAMED:]):
        notes.append(f"Not simulated for other reasons: {others:,} more. --json gives each one's problem.")
    return notes
