"""Histories and schedules as terminal text."""

from collections.abc import Sequence

from qhw.experiments.summary import LARGEST_P
from qhw.memory import collector_paused
from qhw.report.exports.data import provenance
from qhw.report.text.layout import minute, paragraph, sections, table
from qhw.report.words import few_qubits
from qhw.runs.history import Series
from qhw.schedule.forecast import Forecast
from qhw.store.database import Slot


@collector_paused()
def format_history(history: Sequence[Series]) -> str:
    """Give one table for each series."""
    blocks = []
    for series in history:
        spec, heading = (".0f", "largest p [range]") if series.label.endswith(LARGEST_P) else ("", "mitigated [95%]")
        rows = [
            [
                entry.id,
                minute(entry.created)[11:],
                minute(entry.calibration_date)[:10],
                f"{entry.mitigated:{spec}}{' !' * entry.changed}{' ~' * entry.too_narrow}",
                few_qubits(entry.qubits, most=4),
            ]
            for entry in series.entries
        ]
        title = paragraph(f"{series.backend}, {provenance(series.simulated)}: {series.title}")
        blocks.append(title + "\n" + table(["run", "UTC", "calibrated", heading, "qubits"], rows, left=range(5)))
    entries = [entry for series in history for entry in series.entries]
    legend = ["! changed: its interval and the previous run's do not overlap."] * any(e.changed for e in entries)
    legend += ["~ too narrow: the interval does not allow for twirling."] * any(e.too_narrow for e in entries)
    return sections(*blocks, legend) or "No finished runs match."


def format_slots(slots: Sequence[Slot]) -> str:
    """Say what became of each slot."""
    return "\n".join(
        paragraph(
            f"{slot.job_name}{f', slot {minute(slot.slot)} UTC' if slot.slot and slot.outcome != 'not due' else ''}: "
            f"{slot.outcome}{f' run {slot.run_id}' if slot.run_id else ''}: {slot.detail}",
            indent="  ",
        )
        for slot in slots
    )


def format_forecast(forecast: Forecast) -> str:
    """Describe a scheduled job's next slots and cost."""
    where = f" on {forecast.backend}" if forecast.backend else ""
    lines = [
        f"{forecast.name}: {provenance(forecast.simulated)}{where}",
        "Next slots: " + ", ".join(f"{slot:%Y-%m-%d %H:%M %Z}" for slot in forecast.next_slots),
    ]
    if forecast.qpu_seconds_per_run is not None:
        lines.append(
            f"Expected cost: {forecast.qpu_seconds_per_run:,.0f} QPU seconds a run, and "
            f"{forecast.qpu_seconds_per_28_days:,.0f} for its {forecast.slots_in_28_days:,} slots in 28 days."
        )
    if forecast.instance:
        lines.append(f"Instance: {forecast.instance}, on the {forecast.instance_plan} plan.")
    return sections([*lines, *(f"Warning: {warning}" for warning in forecast.warnings)])
