"""Rows from a list of pairs, in JSON or as Python prints it."""

import json
import math
import re
import unicodedata
from typing import Any

from qhw.errors import InputError
from qhw.files import FilePath, parse_json
from qhw.graphs.files.rows import END_NAME, LOOKALIKES, QUOTED, WEIGHT_NAME, Row, compact_name

_EDGE_KEYS = ("edges", "coupling_map", "couplingmap", "couplers", "links")
# A list, perhaps after comments, `edges =` or the name of the type that printed it.
DOCUMENT = re.compile(
    r"(?:\s|(?:#|//).*+)*+(?P<name>(?:[\w.]++ *+= *+)?(?:[A-Za-z]++(?=\[)|(?P<call>[A-Za-z]++\())?)"
    r"(?=\{|[\[(](?:\s|(?:#|//).*+)*+(?:[\[({\]]|\Z))"
)
_PYTHON_TOKEN = re.compile(
    rf"{QUOTED}|(?:#|//).*|np\.\w+\(([^()\n]*)\)|,(?=(?:\s|#.*+)*+[\])}}])|[()]|\b(?:True|False|None)\b"
)
_PYTHON_WORDS = {"(": "[", ")": "]", "True": "true", "False": "false", "None": "null"}


def parse_document(text: str, start: re.Match[str], path: FilePath) -> Any:
    def translate(token: re.Match[str]) -> str:
        if token[0].startswith("'"):
            return json.dumps(re.sub(r"\\(['\\])", r"\1", token[0][1:-1]))
        return token[0] if token[0].startswith('"') else token[1] or _PYTHON_WORDS.get(token[0], "")

    try:
        return parse_json(text, path, what="graph file")
    except InputError:
        # Python's own parser needs gigabytes for a long list, so its spelling is turned into JSON.
        body = text[start.end() :].rstrip().removesuffix(";")
        body = body.removesuffix(")") if start["call"] else body
        if re.match(r"\{\s*\(", body) and body.endswith("}"):
            body = f"[{body[1:-1]}]"
        skipped = "\n" * text.count("\n", 0, start.end())
        return parse_json(skipped + _PYTHON_TOKEN.sub(translate, body), path, what="graph file")


def split_document(document: Any) -> tuple[list[Row], list[str]]:
    vertices = []
    if isinstance(document, dict):
        if document.get("format") == "qhw-calibration":
            raise InputError("this is a calibration. `qhw devices show FILE --json` prints its graph.")
        members = {key.lower(): value for key, value in document.items()}
        lists = [members[key] for key in _EDGE_KEYS if isinstance(members.get(key), list)]
        if not lists or any(other != lists[0] for other in lists):
            raise InputError('the object needs one list of pairs, as "edges", "coupling_map" or "couplers".')
        document, nodes = lists[0], members.get("nodes", members.get("vertices"))
        for number, node in enumerate(nodes if isinstance(nodes, list) else [], 1):
            vertices.append(_spell(node.get("id") if isinstance(node, dict) else node, f"vertex {number}"))
    rows = []
    for number, item in enumerate(document, 1):
        if isinstance(item, dict):
            names = {key: compact_name(key) for key in item}
            ends = [item[key] for key, name in names.items() if END_NAME.fullmatch(name) or name in ("u", "v")]
            weights = [item[key] for key, name in names.items() if WEIGHT_NAME.fullmatch(name)]
            item = ends + weights if len(ends) == 2 else None
        if not isinstance(item, list) or len(item) not in (2, 3):
            raise InputError(f"item {number} is not a pair such as [0, 1], or a pair and a weight.")
        if len(item) == 3 and isinstance(item[2], dict):
            item[2] = item[2].get("weight", 1)
        rows.append(Row(number, [_spell(value, f"item {number}") for value in item], ""))
    return rows, vertices


def _spell(value: Any, place: str) -> str:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return str(value)
    if isinstance(value, str) and not re.search(r"[\ud800-\udfff]", value):
        return unicodedata.normalize("NFC", value.translate(LOOKALIKES)).strip()
    found = "a nested list or object" if isinstance(value, list | dict) else json.dumps(value)[:40]
    raise InputError(f"{place} holds {found} where a number or a string belongs.")
