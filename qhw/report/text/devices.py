"""Devices and rankings as terminal text and as JSON."""

import statistics
from collections.abc import Sequence
from typing import Any

from qhw.ibm.dry_run import DryRun
from qhw.report.exports.data import provenance
from qhw.report.text.layout import listed, minute, sections, table
from qhw.runs.device import Device
from qhw.runs.ranking import Candidate


def device_document(device: Device) -> dict[str, Any]:
    """What `qhw devices show --json` prints. Medians are over the working qubits and couplers."""
    calibration = device.calibration
    pairs, qubits = calibration.usable_pairs(), [q for q in calibration.qubits if q.works]

    def median(values: list[float]) -> float | None:
        return statistics.median(values) if values else None

    return {
        "name": device.name,
        "simulated": device.simulated,
        "family": calibration.family,
        "calibration_date": calibration.date,
        "num_qubits": calibration.num_qubits,
        "two_qubit_gates": sorted({coupler.gate for coupler in calibration.couplers}),
        "couplers": pairs,
        "dead_couplers": calibration.dead_pairs(),
        "dead_qubits": [q for q, qubit in enumerate(calibration.qubits) if not qubit.works],
        "median_two_qubit_error": median([calibration.links[pair].error for pair in pairs]),
        "median_readout_error": median([q.readout_error for q in qubits]),
        "median_t1": median([q.t1 for q in qubits]),
        "median_t2": median([q.t2 for q in qubits]),
        "queue": device.queue,
        "down": device.trouble,
        "status": device.status,
        **_payer(device),
        "assumptions": list(calibration.assumptions),
    }


def _payer(device: Device) -> dict[str, str | None]:
    if device.simulated or device.instance is None:
        return {"instance": None, "instance_plan": None}
    return {"instance": device.instance.name, "instance_plan": device.instance.plan}


def _with_payers(headings: list[str], rows: list[list[Any]], documents: Sequence[dict[str, Any]], words: int) -> str:
    """Make a table whose first columns hold `words`, with a last one for the instances if several would pay."""
    payers = [d["instance"] and f"{d['instance']} ({d['instance_plan']} plan)" for d in documents]
    distinct = sorted(set(filter(None, payers)))
    if len(distinct) > 1:
        rows = [[*row, payer or ""] for row, payer in zip(rows, payers, strict=True)]
        return table([*headings, "instance"], rows, left=(*range(words), len(headings)))
    return sections(table(headings, rows, left=tuple(range(words))), [f"Instance: {payer}" for payer in distinct])


def _shown(value: float | None, spec: str, scale: float = 1.0) -> str:
    return "-" if value is None else format(value * scale, spec)


def format_device(facts: dict[str, Any]) -> str:
    """Describe one `device_document`."""
    kind = filter(None, (facts["family"], "/".join(facts["two_qubit_gates"]).upper()))
    gate_error, readout_error = (_shown(facts[f"median_{key}_error"], ".2%") for key in ("two_qubit", "readout"))
    lines = [
        f"{facts['name']}: {provenance(facts['simulated'])}, calibration of {minute(facts['calibration_date'])}",
        ", ".join([*kind, f"{facts['num_qubits']} qubits", f"{len(facts['couplers'])} usable couplers"]),
        f"Dead couplers: {listed([f'{a}-{b}' for a, b in facts['dead_couplers']], most=40) or 'none'}",
        f"Dead qubits: {listed(facts['dead_qubits'], most=40) or 'none'}",
        f"Median errors: two-qubit {gate_error}, readout {readout_error}",
        f"Median T1 {_shown(facts['median_t1'], '.0f', 1e6)} us, T2 {_shown(facts['median_t2'], '.0f', 1e6)} us",
    ]
    if facts["queue"] is not None:
        status = facts["down"] or facts["status"] or "active"
        lines.append(f"Status: {status}, with {facts['queue']:,} jobs in the queue")
    if facts["instance"]:
        lines.append(f"Instance: {facts['instance']} ({facts['instance_plan']} plan)")
    return sections(lines)


def format_devices(documents: Sequence[dict[str, Any]]) -> str:
    """List `device_document`s."""
    rows = [
        [
            d["name"],
            "simulated" if d["simulated"] else "down" if d["down"] else "hardware",
            d["family"] or "",
            d["num_qubits"],
            _shown(d["median_two_qubit_error"], ".2%"),
            minute(d["calibration_date"])[:10],
            _shown(d["queue"], ",.0f"),
        ]
        for d in documents
    ]
    return _with_payers(["name", "runs as", "family", "qubits", "2q error", "calibrated", "queue"], rows, documents, 3)


def ranking_document(ranked: Sequence[Candidate]) -> list[dict[str, Any]]:
    """What `qhw devices rank --json` prints, the best first."""
    return [
        {
            "name": c.device.name,
            "backend": c.device.name,
            "simulated": c.device.simulated,
            "predicted": c.predicted,
            "queue": c.device.queue,
            "estimated_qpu_seconds": c.plan and c.plan.qpu_seconds,
            "qubits": c.plan and c.plan.qubits,
            "problem": c.problem,
            "qpu_seconds_left": c.seconds_left,
            "passed_over": c.passed_over,
            "status": c.device.status,
            "paused": c.device.paused,
            **_payer(c.device),
        }
        for c in ranked
    ]


def format_ranking(documents: Sequence[dict[str, Any]]) -> str:
    """List a `ranking_document`."""
    rows = [
        [
            d["name"],
            "simulated" if d["simulated"] else "hardware",
            _shown(d["predicted"], ".3f"),
            _shown(d["queue"], ",.0f"),
            _shown(d["estimated_qpu_seconds"], ",.0f"),
        ]
        for d in documents
    ]
    legend = (
        "Predicted: the mean success of the circuits that should always succeed, before readout error. "
        "The order also weighs QPU time, and the quota that is left."
    )
    alike: dict[str, list[dict[str, Any]]] = {}
    for d in (d for d in documents if d["problem"]):
        alike.setdefault(d["problem"].replace(d["name"], ""), []).append(d)
    problems = [
        first["problem"] + f" The same goes for {', '.join(d['name'] for d in others)}." * bool(others)
        for first, *others in alike.values()
    ]
    problems += [d["passed_over"] for d in documents if d["passed_over"]]
    unpaid: dict[float, list[str]] = {}
    for d in documents:
        if (left := d["qpu_seconds_left"]) is not None and d["estimated_qpu_seconds"] > left and not d["passed_over"]:
            unpaid.setdefault(left, []).append(d["name"])
    problems += [f"Only {left:,.0f} QPU seconds are left, too few for {', '.join(on)}." for left, on in unpaid.items()]
    problems += [f"{d['name']} is paused ({d['status']}), so it follows the others." for d in documents if d["paused"]]
    return sections(
        _with_payers(["name", "runs as", "predicted", "queue", "QPU seconds"], rows, documents, 2),
        [legend, *problems],
    )


def format_dry_run(verdict: DryRun) -> list[str]:
    """Say what IBM made of a plan."""
    if verdict.objections:
        return [f"Dry run: IBM rejects it. {objection}" for objection in verdict.objections]
    amounts = {"QPU seconds": verdict.qpu_seconds, "resource units": verdict.resource_units}
    price = " or ".join(f"{amount:,g} {unit}" for unit, amount in amounts.items() if amount is not None)
    return [f"Dry run: IBM accepts it, and would charge {price or 'an amount that it did not give'}. Nothing ran."]
