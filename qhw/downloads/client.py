"""A job of the `executor` program, which the client's Sampler prepares on the user's machine."""

from typing import Any

import numpy as np

from qhw.downloads.arrays import read_tensor, unpack
from qhw.downloads.binding import as_rows, bind, check_sweep, unmeasured
from qhw.downloads.job import RanCircuit, Suppression
from qhw.downloads.limits import CIRCUITS, Allowance
from qhw.downloads.qpy import Outline, read_qpy
from qhw.downloads.server import KERNELED, QASM
from qhw.downloads.twirling import untwirled_values
from qhw.errors import InputError
from qhw.files import excerpt

_SCHEMAS = {"v0.1": False, "v0.2": False, "v1.0": False, "v1.1": False, "v2.0": True}  # Whether each compresses.
_FLIPS = "measurement_flips."


def read_client_job(
    params: dict[str, Any], result: dict[str, Any], allowance: Allowance
) -> tuple[list[RanCircuit], Suppression, list[str]]:
    """Return a job's circuits, what was done to them, and the times at which its stretches of shots began."""
    program, schema = params["quantum_program"], str(params["schema_version"])
    if schema not in _SCHEMAS:
        raise InputError(f"The job has IBM's schema {excerpt(schema)}, and this qhw reads {', '.join(_SCHEMAS)}.")
    if not str(program.get("semantic_role") or "sampler").startswith("sampler"):
        raise InputError(
            f"The job is one of {excerpt(str(program['semantic_role']))}, and only a Sampler's has counts."
        )
    if program.get("meas_level", "classified") not in ("classified", "both"):
        raise InputError(KERNELED)
    items, outcomes, compressed = program["items"], result["data"], _SCHEMAS[schema]
    Allowance().take(CIRCUITS, len(items))
    if len(items) != len(outcomes):
        raise ValueError(f"one has {len(items):,} circuits and the other {len(outcomes):,} results")
    passed = program.get("passthrough_data")
    sampler = (passed.get("post_processor") if isinstance(passed, dict) else None) or {}
    if not sampler.get("twirling") and any(item["item_type"] != "circuit" for item in items):
        raise InputError("The job randomizes its circuits in a way of its own, and only a Sampler's twirling is read.")
    circuits = []
    for outline, item, outcome in zip(_outlines(program, allowance, compressed), items, outcomes, strict=True):
        circuits += _read_item(outline, item, outcome["results"], int(program["shots"]), allowance, compressed)
    twirling = (sampler.get("options") or {}).get("twirling") or {}
    flipped = any(name.startswith(_FLIPS) for outcome in outcomes for name in outcome["results"])
    timing = (result.get("metadata") or {}).get("chunk_timing") or []
    suppression = Suppression(twirling.get("enable_gates") is True, flipped, template=bool(sampler.get("twirling")))
    return circuits, suppression, [str(chunk["start"]) for chunk in timing]


def _outlines(program: dict[str, Any], allowance: Allowance, compressed: bool) -> list[Outline]:
    """The first schemas give each item its own QPY, and later ones have one for all."""
    if "circuits" not in program:
        texts = [item["circuit"]["circuit_b64"] for item in program["items"]]
    elif "qpy_version" in program["circuits"]:
        texts = [program["circuits"]["b64_data"]]
    else:
        raise InputError(QASM)
    return [each for text in texts for each in read_qpy(unpack(text, allowance, compressed=compressed), allowance)]


def _read_item(
    outline: Outline, item: dict[str, Any], fields: dict[str, Any], shots: int, allowance: Allowance, compressed: bool
) -> list[RanCircuit]:
    """A twirled item has its randomizations on a first axis, and says which measurements each of them flipped."""
    if not outline.registers:
        return [unmeasured(outline)]
    if not set(outline.registers) <= set(fields):
        raise ValueError("the result's registers are not those of the circuits")
    twirled = item["item_type"] != "circuit"
    (layout,) = {tuple(map(int, fields[name]["shape"][:-1])) for name in outline.registers}
    if layout[-1] != shots:
        raise ValueError(f"a circuit asked for {shots:,} shots and its result has {layout[-1]:,}")
    groups, shape = (layout[0], layout[1:-1]) if twirled else (1, layout[:-1])
    size = check_sweep(outline, shape, groups * shots, allowance)
    registers = {}
    for name in outline.registers:
        if fields[name]["dtype"] != "bool":
            raise InputError(KERNELED)
        bits = read_tensor(fields[name], allowance, compressed=compressed)
        if _FLIPS + name in fields:
            bits ^= read_tensor(fields[_FLIPS + name], allowance, compressed=compressed) & 1
        registers[name] = bits.reshape(groups, size, shots, -1).swapaxes(0, 1).reshape(size, groups * shots, -1)
    given = item["samplex_arguments"].get("parameter_values") if twirled else item["circuit_arguments"]
    values = read_tensor(given, allowance, compressed=compressed) if given else np.zeros(0)
    if not twirled:
        return bind(outline, shape, as_rows(values, shape, len(outline.symbols)), registers, allowance)
    rows = untwirled_values(item["samplex"]["samplex_json"], values, shape, len(outline.symbols), allowance)
    problem = None
    if rows is None:
        rows, problem = (
            np.full((size, len(outline.symbols)), np.nan),
            "Its gates cannot be recovered from its twirling.",
        )
    return bind(outline, shape, rows, registers, allowance, randomizations=groups, problem=problem)
