"""Devices and rankings as terminal text and as JSON."""

import statistics
from collections.abc import Sequence
from typing import Any

from qhw.ibm.devices import Device
from qhw.report.exports.data import provenance
from qhw.report.text.layout import listed, minute, sections, table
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
        "assumptions": list(calibration.assumptions),
    }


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
        lines.append(f"Status: {facts['down'] or 'active'}, with {facts['queue']:,} jobs in the queue")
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
    return table(["name", "runs as", "family", "qubits", "2q error", "calibrated", "queue"], rows, left=(0, 1, 2))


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
    legend = "Predicted: the mean success of member words or QFT inputs, before readout error."
    problems = [d["problem"] for d in documents if d["problem"]]
    return sections(
        table(["name", "runs as", "predicted", "queue", "QPU seconds"], rows, left=(0, 1)),
        [legend, *problems],
    )
