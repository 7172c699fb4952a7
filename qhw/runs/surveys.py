"""Placing an experiment by a stored survey."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from qhw.analysis.assignment import Measured
from qhw.devices.calibration import Calibration
from qhw.devices.sources.snapshots import snapshot_name, snapshot_of_device
from qhw.errors import InputError, StoreError
from qhw.experiments.base import Experiment
from qhw.experiments.survey.experiment import Survey
from qhw.experiments.survey.places import read_places
from qhw.experiments.survey.weights import Findings, weigh_calibration
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.progress import SILENT, Progress
from qhw.runs.device import Device
from qhw.store.database import NEWEST, Store
from qhw.store.record import Run

OLD = timedelta(hours=6)  # Qubits go bad within hours.


class UnsurveyedError(InputError):
    """The survey that was asked for is none that this device can use."""


def plan_on(
    device: Device, experiment: Experiment, settings: Settings, store: Store | None = None, progress: Progress = SILENT
) -> Plan:
    """Plan on a device, by the survey that the settings name if they name one.

    The survey then decides the placement and the predictions. The plan keeps the device's own calibration, which is
    what an offline run simulates, and records the survey's full id.
    """
    if settings.survey is None:
        return device.plan(experiment, settings, progress)
    if isinstance(experiment, Survey):
        raise InputError("A survey takes no --survey: it measures every coupler against the calibration.")
    survey = find_survey(settings.survey, device, store or Store())
    own = device.calibration
    weighed = replace(device, calibration=weigh_calibration(own, read_findings(survey)))
    plan = weighed.plan(experiment, replace(settings, survey=None), progress)
    age, kind = datetime.now(UTC) - survey.created, "simulated survey" if survey.plan.simulated else "survey"
    note = f"Placed and predicted by {kind} {survey.id}, weighed against the calibration."
    if age > OLD:
        warning = f"Warning: survey {survey.id} is {_spell(age)} old, and qubits go bad within hours."
        progress.notice(f"{warning} `qhw survey` takes a new one.")
        note += f" It was {_spell(age)} old."
    return replace(
        plan,
        calibration=replace(plan.calibration, qubits=own.qubits, couplers=own.couplers),
        settings=replace(plan.settings, survey=survey.id),
        notes=(*plan.notes, note),
    )


def find_survey(reference: str, device: Device, store: Store) -> Run:
    """Return the finished survey that `reference` names, or for "last" or "latest" the newest one of use here."""
    if reference not in NEWEST:
        run = store.load(reference, circuits=False)
        if run.plan.experiment != Survey.name:
            raise InputError(f"Run {run.id} is {run.plan.title}, not a survey. `qhw survey` takes one.")
        if run.status != "done":
            advice = f" To collect it: qhw jobs collect {run.id}" * (run.status == "pending")
            raise InputError(f"Survey {run.id} has no complete result: its status is {run.status}.{advice}")
        if problem := _why_unusable(run, device):
            raise UnsurveyedError(problem)
        return run
    for row in reversed(store.runs()):
        if (row.experiment, row.status) == (Survey.name, "done") and _chip(row.backend) == _chip(device.name):
            try:
                run = store.load(row.id, circuits=False)
            except StoreError:
                continue  # A damaged survey must not hide the one before it.
            # A replay is new, but it only repeats what an older calibration says.
            if run.replay_of is None and not _why_unusable(run, device):
                return run
    kind = "survey" if device.simulated else "hardware survey"
    raise UnsurveyedError(f"No finished {kind} of {device.name} is stored. `qhw survey` takes one.")


def read_findings(survey: Run) -> Findings:
    """Return what a finished survey measured."""
    plan, readout, shots = survey.plan, {}, 0
    for job, part in zip(survey.jobs, plan.parts, strict=True):
        measured = Measured(part.readout_qubits, part.prepared, (job.counts or ())[len(part.points) :])
        shots = int(measured.totals.min())
        for q, (up, down) in zip(part.readout_qubits, measured.errors.T, strict=True):
            readout[q] = (round(up * shots), round(down * shots))
    return Findings(plan.calibration, read_places(survey.finished), readout, shots)


def _why_unusable(survey: Run, device: Device) -> str | None:
    plan = survey.plan
    if _chip(plan.backend) != _chip(device.name):
        return f"Survey {survey.id} is of another device: {plan.backend}, not {device.name}."
    if not _same_lattice(plan.calibration, device.calibration):
        return f"Survey {survey.id} is of another device named {plan.backend}, whose qubits or couplers differ."
    if plan.simulated and not device.simulated:
        return (
            f"Survey {survey.id} was simulated, so it says nothing of the real {device.name}. "
            f"To take one there: qhw survey --backend {device.name}"
        )
    return None


def _chip(name: str) -> str:
    """One name for a device and its snapshot."""
    return snapshot_name(name) or snapshot_of_device(name) or name


def _same_lattice(first: Calibration, second: Calibration) -> bool:
    """Whether they can be one chip. A source may leave out the couplers that are dead that day."""
    ours, theirs = ({coupler.pair for coupler in each.couplers} for each in (first, second))
    return first.num_qubits == second.num_qubits and 2 * len(ours & theirs) > len(ours | theirs)


def _spell(age: timedelta) -> str:
    return f"{age.days} days" if age.days > 1 else f"{age // timedelta(hours=1)} hours"
