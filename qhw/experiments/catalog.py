"""The experiments by name, and their options as people write them in flags and schedule files."""

import dataclasses
import os
import re
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from qhw.errors import InputError, check_choice, suggest
from qhw.experiments.base import Experiment, Presentation
from qhw.experiments.circuit.experiment import Circuits
from qhw.experiments.hashing.equality import Equality
from qhw.experiments.hashing.mod_p import ModP
from qhw.experiments.qft.experiment import QFT
from qhw.experiments.survey.experiment import Survey
from qhw.planning.plan import Plan
from qhw.planning.points import MAX_POINTS
from qhw.planning.settings import Settings

EXPERIMENTS: dict[str, Any] = {kind.name: kind for kind in (ModP, QFT, Equality, Survey, Circuits)}

_ALIASES = {"method": "methods", "circuit": "circuits", "file": "circuits", "files": "circuits"}
_RANGE = re.compile(r"(-?[0-9]{1,30})(?:(?:\.\.|-)([0-9]{1,30}))?")
# A point needs an exponent, since 10.000 is ten to some people and ten thousand to others.
_WHOLE = re.compile(r"[-+]?([0-9]{1,30}|[0-9]{1,3}([,_][0-9]{3}){1,9}|[0-9]{1,9}(\.[0-9]{1,9})?[eE]\+?[0-9]{1,2})")


def presentation_of(plan: Plan) -> Presentation:
    """How to show a plan's experiment, which need not be in the catalog."""
    return EXPERIMENTS.get(plan.experiment, Experiment).presentation


def experiment_of(plan: Plan) -> Experiment:
    """Rebuild the experiment that a stored plan was made from."""
    if plan.experiment == Circuits.name:
        return Circuits.restore(plan.details, plan.methods)
    return read_options(plan.experiment, plan.options)[0]


def parse_integers(text: str, name: str) -> tuple[int, ...]:
    """Read a list such as "0,11,22", in which "4..12" stands for a range with both ends.

    >>> parse_integers("1, 4..6", "lengths")
    (1, 4, 5, 6)
    """
    values: list[int] = []
    for part in filter(None, re.split(r"[,\s]+", re.sub(r"\s*\.\.\s*", "..", text))):
        match = _RANGE.fullmatch(part)
        if match is None:
            raise InputError(f"{name} takes whole numbers such as 3,5,8 or a range such as 4..12, not {part!r}.")
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise InputError(f"The range {part} of {name} runs backwards. Write {last}..{first}.")
        if len(values) + last - first >= MAX_POINTS:
            raise InputError(f"{name} may list at most {MAX_POINTS:,} numbers.")
        values.extend(range(first, last + 1))
    return tuple(values)


def read_options(name: str, options: Mapping[str, Any], folder: Path | None = None) -> tuple[Experiment, Settings]:
    """Build an experiment and its settings from the flags of `qhw run`. A value of None is left out.

    Files are looked for in `folder` first.
    """
    check_choice("experiment", name, EXPERIMENTS)
    kind = EXPERIMENTS[name]
    own, shared = {field.name for field in dataclasses.fields(kind)}, set(Settings.names())
    annotations, values = get_type_hints(Settings) | get_type_hints(kind), {}
    for written, value in options.items():
        key = written.lstrip("-").replace("-", "_")
        key = _ALIASES[key] if _ALIASES.get(key) in own else key
        if key not in own | shared:
            known = sorted({*own, *shared, "method"} - {"methods"})
            raise InputError(f"{name} has no option {written!r}.{suggest(key, known)} It has {', '.join(known)}.")
        if key in values:
            raise InputError(f"The option {written!r} is given twice.")
        if value is not None:
            values[key] = _locate(value, folder) if key in kind.file_options else _convert(key, value, annotations[key])
    required = [f.name for f in dataclasses.fields(kind) if f.default is dataclasses.MISSING and f.name not in values]
    if required:
        raise InputError(f"{name} needs the option{'s' * (len(required) > 1)} {' and '.join(required)}.")
    settings = Settings(**{key: value for key, value in values.items() if key in shared})
    return kind(**{key: value for key, value in values.items() if key in own}), settings


def _locate(value: Any, folder: Path | None) -> Any:
    if isinstance(value, list | tuple):
        return [_locate(each, folder) for each in value]
    return str(folder / value) if folder and isinstance(value, str) and os.path.isfile(folder / value) else value


def _read_whole(value: Any) -> int | None:
    """Return the whole number that a text or a float stands for, if it is one.

    >>> [_read_whole(value) for value in ("1e4", "2.5e3", "10_000", "10,000", 1e4, "1.5", "10.000", "max")]
    [10000, 2500, 10000, 10000, 10000, None, None, None]
    """
    if isinstance(value, float):
        return int(value) if value.is_integer() else None
    if not (isinstance(value, str) and _WHOLE.fullmatch(value.strip())):
        return None
    number = Decimal(value.replace(",", ""))
    return int(number) if number == int(number) else None


def _convert(key: str, value: Any, annotation: Any) -> Any:
    """Bring a value to its field's type. Whole numbers are checked where they are used."""
    allowed = set(get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]) - {NoneType}
    listed = isinstance(value, list | tuple)
    if tuple[str, ...] in allowed:
        return tuple(map(str, value)) if listed else tuple(filter(None, re.split(r"[,\s]+", str(value))))
    if tuple[int, ...] in allowed:
        return parse_integers(value, key) if isinstance(value, str) else tuple(value) if listed else (value,)
    if int in allowed and (whole := _read_whole(value)) is not None:
        return whole
    for kind, types, wanted in (
        (float, (int, float), "a number"),
        (bool, (bool,), "true or false"),
        (str, (str,), "text"),
    ):
        if allowed == {kind} and type(value) not in types:
            raise InputError(f"{key} must be {wanted}, not {value!r}.")
    return value


def plain_title(plan: Plan) -> str:
    """A plan's title without a QFT's band."""
    return plan.title.partition(", ")[0] if presentation_of(plan).by_width else plan.title
