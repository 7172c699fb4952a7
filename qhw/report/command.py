"""The command that runs a stored run's experiment again."""

import dataclasses
import shlex
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.sources.snapshots import load_snapshot, snapshot_name, snapshot_of_device
from qhw.experiments.catalog import EXPERIMENTS, presentation_of
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.report.words import is_circuit, is_survey
from qhw.store.record import Run

# Stands for a calibration that was given from Python.
FILE_PLACEHOLDER = "CALIBRATION_FILE"


def reproduce_command(run: Run) -> str:
    """Return the `qhw run` command, shell-quoted, with the seed and every option not at its default."""
    plan = run.plan
    if download := plan.details.get("download"):
        if run.replay_of:
            return f"qhw replay {_quote(run.replay_of)} --noise {plan.settings.noise} --seed {plan.settings.seed}"
        given = f" --calibration {FILE_PLACEHOLDER}" * (download["calibration_source"] == "given")
        return f"qhw jobs import {_quote('job-' + download['job_id'] + '.zip')}{given}"
    defaults = {field.name: field.default for field in dataclasses.fields(EXPERIMENTS[plan.experiment])}
    defaults |= {name: getattr(Settings(), name) for name in Settings.names()}
    # A simulation pays nothing, and an instance's name is kinder than its CRN to a page that others will read.
    instance = None if plan.simulated or not plan.settings.instance else plan.instance or plan.settings.instance
    values: dict[str, Any] = plan.options | vars(plan.settings.settled()) | {"instance": instance}
    flags = _name_backend(plan)
    for name, default in defaults.items():
        value = values.get(name, default)
        if name not in presentation_of(plan).arguments and value is not None and _spell(value) != _spell(default):
            flag = "--method" if name == "methods" else "--" + name.replace("_", "-")
            flags += [flag] if value is True else [flag, _spell(value)]
    texts = [values[name] for name in presentation_of(plan).arguments if name in values]
    if is_circuit(plan):
        texts = list(dict.fromkeys(case["file"] or f"{case['name']}.qpy" for case in plan.details["circuits"]))
    words = [*flags, "--", *texts] if any(text.startswith("-") for text in texts) else [*texts, *flags]
    return " ".join(map(_quote, ["qhw", *["run"] * (not is_survey(plan)), plan.experiment, *words]))


def explain_command(run: Run) -> list[str]:
    """Say what `reproduce_command` needs, and where it may give something else than the run did."""
    plan, sentences = run.plan, []
    if plan.downloaded:
        return ["It needs the imported job in the store." if run.replay_of else "It needs the job's files from IBM."]
    if not plan.simulated:
        sentences.append("It uses QPU time, and chooses its qubits on the calibration of that day.")
    elif plan.file:
        sentences.append(f"Run it in the folder that holds {plan.file}.")
    elif FILE_PLACEHOLDER in _name_backend(plan):
        sentences.append(f"Put the path of the calibration file of {plan.backend} for {FILE_PLACEHOLDER}.")
    elif not _used_snapshot(plan):
        sentences.append(f"It simulates another calibration of {plan.backend}; `qhw replay` uses this run's own.")
    elif not snapshot_name(plan.backend):
        sentences.append("With an IBM account that lists the device, it simulates that day's calibration.")
    if is_circuit(plan):
        unsaved = not all(case["file"] for case in plan.details["circuits"])
        sentences.append(
            "Save each circuit with qiskit.qpy.dump first." if unsaved else "It reads the circuits' files anew."
        )
    if plan.settings.survey:
        sentences.append(f"It needs the survey {plan.settings.survey} in the store.")
    if any("\0" in plan.options.get(name, "") for name in presentation_of(plan).arguments):
        sentences.append("A shell cannot pass the null character in these texts, so run them from Python.")
    return sentences


def _used_snapshot(plan: Plan) -> bool:
    name = snapshot_name(plan.backend) or snapshot_of_device(plan.backend)
    if name is None:
        return False
    snapshot, used = load_snapshot(name), plan.calibration
    # Format 1 kept no ZZ, RZZ or mid-circuit readout, and its runs used none.
    plain = (
        tuple(dataclasses.replace(qubit, mid_readout=None) for qubit in snapshot.qubits),
        tuple(dataclasses.replace(c, zz=None, rzz_error=None, rzz_duration=None) for c in snapshot.couplers),
    )
    assumed = assume_crosstalk(snapshot)
    return (used.qubits, used.couplers) in (plain, *((one.qubits, one.couplers) for one in (snapshot, assumed)))


def _name_backend(plan: Plan) -> list[str]:
    if not plan.simulated:
        return ["--backend", plan.backend]
    if plan.file:
        return ["--backend", f"./{plan.file}"]
    if plan.backend.startswith(("ibm_", "ibmq_")) and plan.backend.isidentifier():
        return ["--backend", plan.backend, "--offline"]
    return ["--backend", plan.backend if _used_snapshot(plan) else FILE_PLACEHOLDER]


def _spell(value: Any) -> str:
    if not isinstance(value, list | tuple):
        return str(value)
    return _spell_integers(value) if all(isinstance(v, int) and v >= 0 for v in value) else ",".join(map(str, value))


def _spell_integers(values: Sequence[int]) -> str:
    """Write three or more consecutive numbers as a range, keeping the order."""
    parts = []
    for _, group in groupby(enumerate(values), key=lambda item: item[1] - item[0]):
        numbers = [str(value) for _, value in group]
        parts += [f"{numbers[0]}..{numbers[-1]}"] if len(numbers) > 2 else numbers
    return ",".join(parts)


def _quote(word: str) -> str:
    if word.isprintable():
        return shlex.quote(word)
    # Line ends and other invisible characters would not survive being copied from a page.
    spelled = (
        c
        if c.isprintable() and c not in "\\'"
        else "".join(f"\\{byte:03o}" for byte in c.encode(errors="surrogateescape"))
        for c in word
    )
    return f"$'{''.join(spelled)}'"
