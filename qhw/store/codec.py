"""Runs as plain JSON data, which the store and exported files share. Reading it runs no code."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass, replace
from datetime import UTC
from functools import cache
from typing import Any, Literal

from pydantic import NonNegativeInt, TypeAdapter, ValidationError

from qhw.circuits.gates import Op
from qhw.compiler.native import TWO_QUBIT_GATES, NativeCircuit, check_native
from qhw.errors import QhwError
from qhw.experiments.catalog import EXPERIMENTS
from qhw.experiments.circuit.given import essential
from qhw.store.record import RUN_ID, Job, Run
from qhw.store.versions import Group, decode_groups, encode_groups, spell_large_integers, upgrade

_Name = Literal[
    "rz", "rx", "sx", "x", "cz", "ecr", "cx", "rzz", "barrier", "delay", "measure", "measure_2", "id", "reset"
]


class DamagedError(QhwError):
    """The data is no valid run."""


@dataclass(frozen=True)
class _Circuit:
    sequence: list[NonNegativeInt]
    measured: tuple[int, ...]


@dataclass(frozen=True)
class _Circuits:
    """Each distinct operation once, and each circuit as indices into that table."""

    operations: list[tuple[_Name, tuple[int, ...], float]]
    circuits: list[_Circuit]


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def to_data(value: Any) -> Any:
    """Return any of qhw's records as plain JSON data."""
    kind: type = type(value)
    return _adapter(kind).dump_python(value, mode="json")


def encode_run(run: Run) -> dict[str, Any]:
    """Return everything but the circuits."""
    data = to_data(replace(run, plan=replace(run.plan, circuits=())))
    del data["plan"]["circuits"]
    spell_large_integers(data["plan"])
    for job, stored in zip(run.jobs, data["jobs"], strict=True):
        if any(groups := [encode_groups(counts) for counts in job.counts or ()]):
            stored["groups"] = groups
    return data


def encode_circuits(circuits: Sequence[NativeCircuit]) -> dict[str, Any]:
    """Return the circuits, with their angles exact."""
    index: dict[Op, int] = {}
    rows = [
        {"sequence": [index.setdefault(op, len(index)) for op in circuit.ops], "measured": circuit.measured}
        for circuit in circuits
    ]
    return {"operations": list(index), "circuits": rows}


def decode_run(data: Any, circuits: Any = None) -> Run:
    """Rebuild a run, with its circuits if their data is given, and check that its parts fit together."""
    try:
        run: Run = _adapter(Run).validate_python(data)
        _check(run)
        jobs = tuple(map(_with_groups, run.jobs, data["jobs"]))
        run = upgrade(replace(run, jobs=jobs, created=run.created.astimezone(UTC)), data)
        if circuits is None:
            return run
        table: _Circuits = _adapter(_Circuits).validate_python(circuits)
        built = tuple(NativeCircuit(tuple(table.operations[i] for i in c.sequence), c.measured) for c in table.circuits)
        if [circuit.measured for circuit in built] != [point.qubits for point in run.plan.points]:
            raise DamagedError("its circuits do not match its points")
        _check_circuits(run, table, built)
    except ValidationError as error:
        first = error.errors()[0]
        raise DamagedError(f"{'.'.join(map(str, first['loc'])) or 'the record'}: {first['msg']}") from None
    except (IndexError, QhwError) as error:
        raise DamagedError(str(error)) from None
    return replace(run, plan=replace(run.plan, circuits=built))


def _check_circuits(run: Run, table: _Circuits, built: Sequence[NativeCircuit]) -> None:
    calibration = run.plan.calibration
    if not run.plan.downloaded:
        check_native(NativeCircuit(tuple(table.operations), ()), calibration)
        return
    # An imported circuit is held as it ran, perhaps on qubits and couplers that its calibration calls dead.
    for name, qubits, value in table.operations:
        fits = qubits and (name == "barrier" or len(qubits) == 1 + (name in TWO_QUBIT_GATES)) and math.isfinite(value)
        if not fits or not 0 <= min(qubits) <= max(qubits) < calibration.num_qubits:
            raise DamagedError("an operation is malformed")
    for circuit, point in zip(built, run.plan.points, strict=True):
        if not point.problem:
            check_native(essential(NativeCircuit(tuple(set(circuit.ops)), circuit.measured), calibration), calibration)


def _with_groups(job: Job, stored: dict[str, Any]) -> Job:
    if "groups" not in stored:
        return job
    try:
        pairs = zip(job.counts or (), _adapter(list[list[Group]]).validate_python(stored["groups"]), strict=True)
        return replace(job, counts=tuple(decode_groups(each, groups) if groups else each for each, groups in pairs))
    except (ValueError, IndexError):
        raise DamagedError("its groups of shots do not match its counts") from None


def _check(run: Run) -> None:
    plan = run.plan
    used = {
        *plan.qubits,
        *(q for p in plan.placements for q in (*p.qubits, *p.walk, *(v for e in p.edges for v in e))),
    }
    problems = {
        "its id is malformed": not RUN_ID.fullmatch(run.id),
        "its date has no time zone": run.created.tzinfo is None,
        f"its experiment {plan.experiment!r} is unknown": plan.experiment not in EXPERIMENTS,
        "its jobs do not match its points": len(run.jobs) != len(plan.parts)
        or not plan.points
        or [i for part in plan.parts for i in part.points] != list(range(len(plan.points))),
        "its result does not match its points": run.result
        and (
            len(run.result.measurements) != len(plan.points)
            or any(len(m.copies) != len(point.copies) for point, m in run.finished)
        ),
        "its copies do not match its points": plan.settings.copies == "max"
        or (plan.copies > 1 and any(len(point.copies) != plan.copies for point in plan.points)),
        "it holds a number that is not finite": not _is_finite(
            [plan.details, plan.points, plan.parts, plan.own_ratios, run.result]
        ),
        "it names qubits that its device lacks": not used <= set(range(plan.calibration.num_qubits)),
        "a point is malformed": any(not p.well_formed or not set(p.qubits) <= used for p in plan.points),
    }
    for problem, found in problems.items():
        if found:
            raise DamagedError(problem)
    for key, kind in EXPERIMENTS[plan.experiment].detail_types.items():
        if not isinstance(plan.details.get(key), kind):
            raise DamagedError(f"its details lack {key}")
    if not EXPERIMENTS[plan.experiment].fits(plan.details, plan.points):
        raise DamagedError("its details do not match its points")
    for job, part in zip(run.jobs, plan.parts, strict=True):
        widths = plan.job_widths(part)
        if (job.counts is None) == (job.state == "done") or (
            job.counts is not None and not counts_fit(job.counts, widths)
        ):
            raise DamagedError("its counts do not match its circuits")


def _is_finite(value: Any) -> bool:
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict | list | tuple):
        return all(map(_is_finite, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float) or math.isfinite(value)


def _is_bits(text: str, width: int) -> bool:
    return len(text) == width > 0 and not text.strip("01")


def counts_fit(counts: Sequence[dict[str, int]], widths: Sequence[int]) -> bool:
    """Say whether there are shots for each circuit, in strings of that circuit's width."""
    return len(counts) == len(widths) and all(
        each and all(_is_bits(bits, width) and times > 0 for bits, times in each.items())
        for each, width in zip(counts, widths, strict=True)
    )
