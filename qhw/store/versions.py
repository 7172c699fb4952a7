"""What each format adds, and how a store or a run of an earlier one is brought up to it.

A run's data says for itself what it has, so one store can hold runs of every format. Format 2 added the noise model
and groups of shots. Format 3 added records that an older qhw would misread, such as users' own circuits and other
readout calibrations. Their fields default to what was true before, so only the tables have to change.
"""

from dataclasses import replace
from typing import Any

from qhw.analysis.counts import Counts, GroupedCounts, groups_of, join_groups
from qhw.experiments.result import UNGROUPED_WARNING
from qhw.store.record import Run

FORMAT_VERSION = 3
EXACT_INTEGERS = 2**53  # A JSON reader that holds numbers as doubles rounds those beyond this.

# Applied to the tables of formats 1 and 2, which are alike. `deleted` keeps what a schedule's deleted runs cost.
TABLES_OF_FORMAT_3 = (
    "ALTER TABLE runs ADD COLUMN description TEXT",
    "ALTER TABLE runs ADD COLUMN label TEXT",
    "ALTER TABLE runs ADD COLUMN downloaded TEXT",
    "CREATE TABLE deleted (run_id TEXT PRIMARY KEY, qpu_seconds REAL NOT NULL)",
)

# One randomization, as the places of its strings among the circuit's sorted strings, and how often each came.
Group = tuple[list[int], list[int]]


def upgrade(run: Run, data: dict[str, Any]) -> Run:
    """Fill in what was true of every run of format 1: the basic model, no echoes, and no groups of shots."""
    if "noise" in data["plan"]["settings"]:
        return run
    settings, result = replace(run.plan.settings, noise="basic", echo="off"), run.result
    if result and settings.twirl:
        result = replace(
            result, summary=replace(result.summary, warnings=(*result.summary.warnings, UNGROUPED_WARNING))
        )
    return replace(run, plan=replace(run.plan, settings=settings), result=result)


def spell_large_integers(plan: dict[str, Any]) -> None:
    """Write a plan's large inputs and seed as text, so that the file survives any JSON tool."""
    points = [each for point in plan["points"] for each in (point, *point["copies"])]
    for holder, key in ((plan["settings"], "seed"), *((point, "value") for point in points)):
        if abs(holder[key] or 0) >= EXACT_INTEGERS:
            holder[key] = str(holder[key])


def encode_groups(counts: Counts) -> list[Group]:
    """List a circuit's randomizations, if it has any, without spelling its strings again."""
    groups = groups_of(counts)
    place = {bits: i for i, bits in enumerate(sorted(counts))} if groups else {}
    return [([place[bits] for bits in group], list(group.values())) for group in groups]


def decode_groups(counts: Counts, groups: list[Group]) -> GroupedCounts:
    """Put the groups back on a circuit's counts. Raise ValueError or IndexError if they do not add up to them."""
    strings = sorted(counts)
    joined = join_groups(dict(zip((strings[i] for i in places), times, strict=True)) for places, times in groups)
    if joined != counts or any(min(times, default=0) < 1 for _, times in groups):
        raise ValueError("the groups do not add up")
    return joined
