"""The data in a YAML file. Only the parser's events are read, so no tag constructs anything."""

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from qhw.devices.files.trees import TreeBudget
from qhw.errors import InputError

_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,30})(?:\.\d{1,40})?(?:[eE][-+]?\d{1,3})?", re.ASCII)
_WORDS = {"null": None, "~": None, "": None, ".nan": None, ".inf": float("inf"), "true": True, "false": False}


def parse_yaml(text: str) -> Any:
    """Return the first document's lists, dictionaries, strings and numbers. A date stays text."""
    events: Iterator[Any] = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    budget = TreeBudget()
    # Each anchor's value, and how many values it holds.
    anchors: dict[str, tuple[Any, int]] = {}

    def read(event: Any, depth: int) -> Any:
        before = budget.spent
        if isinstance(event, yaml.AliasEvent):
            value, size = anchors.get(str(event.anchor), (None, 1))
            budget.spend(depth, size)
            return value
        budget.spend(depth)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
            if not event.style:
                value = json.loads(value) if _NUMBER.fullmatch(value) else _WORDS.get(value.lower(), value)
        else:
            value = []
            while not isinstance(inner := next(events), yaml.CollectionEndEvent):
                value.append(read(inner, depth + 1))
            if isinstance(event, yaml.MappingStartEvent):
                value = {key: item for key, item in zip(value[::2], value[1::2], strict=True) if isinstance(key, str)}
        if event.anchor:
            anchors[event.anchor] = value, budget.spent - before
        return value

    try:
        return next((read(event, 0) for event in events if isinstance(event, yaml.NodeEvent)), None)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f" at line {mark.line + 1}" if mark else ""
        raise InputError(
            f"this is not valid YAML{place}: {getattr(error, 'problem', 'a character is not allowed')}."
        ) from None
