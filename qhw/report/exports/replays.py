"""A replay as JSON data."""

from dataclasses import fields
from typing import Any

from qhw.analysis.measurement import Measurement
from qhw.report.exports.data import point_documents, run_document
from qhw.report.exports.outcomes import NESTED
from qhw.runs.replay import Replay
from qhw.store.codec import to_data

_MEASURED = {*(field.name for field in fields(Measurement)), *NESTED} - {"copies"}


def replay_document(replay: Replay) -> dict[str, Any]:
    """What `qhw replay --json` prints: the new run, with the original's measurement at each point."""
    document, original = run_document(replay.run), replay.original
    rows = point_documents(original.plan, original)
    for point, place in zip(document["points"], replay.places, strict=True):
        point["original"] = None if place is None else _measured(rows[place])
    return document | {
        "original_simulated": original.plan.simulated,
        "explained_loss": replay.explained,
        "explained_loss_at_most": replay.explained_at_most,
        "not_simulated": [{"name": point.name, "problem": point.problem} for point in replay.left_out],
        "suspects": list(map(to_data, replay.suspects.found)),
        "suspects_tested": replay.suspects.tested,
    }


def _measured(row: dict[str, Any]) -> dict[str, Any]:
    copies = {"copies": list(map(_measured, row["copies"]))} if "copies" in row else {}
    return {key: value for key, value in row.items() if key in _MEASURED} | copies
