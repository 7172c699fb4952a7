"""Rows from lists and dictionaries, in JSON or as Python and numpy print them."""

import json
import math
import re
from typing import Any

from qhw.errors import InputError
from qhw.files import FilePath, parse_json
from qhw.graphs.files.adjacency import split_matrix
from qhw.graphs.files.headers import select_edges
from qhw.graphs.files.rows import (
    END_NAME,
    WEIGHT_NAME,
    CalibrationFileError,
    Listing,
    Row,
    clean_label,
    compact_name,
)
from qhw.literals import python_to_json

_EDGE_KEYS = ("edges", "coupling_map", "couplingmap", "couplers", "links")
_ADJACENCY_KEYS = ("adjacency", "adjacencylist", "adjacencymatrix", "adj", "matrix", "neighbors", "neighbours", "graph")
# A list, perhaps after comments, `edges =` or the name of the type that printed it.
DOCUMENT = re.compile(
    r"(?:\s|(?:#|//).*+)*+(?P<name>(?:[\w.]++ *+= *+)?(?:[A-Za-z]++(?=\[)|(?P<call>[A-Za-z.]++\())?)"
    r"(?=\{|[\[(](?:\s|(?:#|//).*+)*+(?:[\[({\]]|\Z))"
)
_NUMPY = re.compile(r"(?:[\[\]\s\d.,e+-]++|True|False)*+")


def parse_document(text: str, start: re.Match[str], path: FilePath) -> Any:
    try:
        return parse_json(text, path, what="graph file")
    except InputError:
        body = text[start.end() :].rstrip().removesuffix(";")
        body = re.sub(r"(?:,\s*+dtype=[\w.]++)?\)\Z", "", body) if start["call"] else body
        if re.match(r"\{\s*\(", body) and body.endswith("}"):
            body = f"[{body[1:-1]}]"
        if _NUMPY.fullmatch(body):
            if "..." in body:
                raise InputError(f"{path}: numpy left entries out at '...'. Save it with numpy.savetxt.") from None
            # numpy prints no commas, and 1.0 as "1.".
            body = re.sub(r"(?<=[\d.e\]])(?=\s++[\w\[-])", ",", re.sub(r"(?<=\d)\.(?!\d)", "", body))
        # A set of neighbours.
        body = re.sub(r"(?<=: )(?:\{([^{}:]++)\}|set\(\))", r"[\1]", body)
        skipped = "\n" * text.count("\n", 0, start.end())
        return parse_json(skipped + python_to_json(body), path, what="graph file")


def split_document(document: Any) -> Listing:
    """Read a list of pairs, a matrix or lists of neighbours, alone or in an object."""
    vertices = []
    if isinstance(document, dict):
        if document.get("format") == "qhw-calibration" or {"qubits", "gates"} <= document.keys():
            raise CalibrationFileError
        members = {key.lower(): value for key, value in document.items()}
        nodes = members.get("nodes", members.get("vertices"))
        for number, node in enumerate(nodes if isinstance(nodes, list) else [], 1):
            vertices.append(_spell(node.get("id") if isinstance(node, dict) else node, f"vertex {number}"))
        lists = [members[key] for key in _EDGE_KEYS if isinstance(members.get(key), list)]
        if not lists and (listing := _split_object(document, vertices)):
            return listing
        if not lists or any(other != lists[0] for other in lists):
            raise InputError(
                'the object needs one list of pairs, as "edges", "coupling_map" or "couplers", '
                "or the neighbours of each vertex."
            )
        return Listing(_split_pairs(lists[0]), vertices)
    if not isinstance(document, list):
        raise InputError("this is neither a list nor an object.")
    # Three rows of three with zeros on the diagonal are no edges with weights, since a weight is positive.
    if len(document) > 2 and (matrix := _split_square(document)):
        return matrix
    if _is_indexed(document):
        return _split_neighbours(dict(enumerate(document)))
    return Listing(_split_pairs(document), [])


def _split_object(document: dict[str, Any], vertices: list[str]) -> Listing | None:
    members = {compact_name(key): value for key, value in document.items()}
    # networkx keeps the graph's own attributes under "graph", so that key comes last.
    for value in (members[key] for key in _ADJACENCY_KEYS if members.get(key)):
        if isinstance(value, list) and all(isinstance(item, list) for item in value):
            names = vertices if len(vertices) == len(value) else []
            return _split_square(value, names) or _split_neighbours(
                dict(zip(names or range(len(value)), value, strict=True))
            )
        if isinstance(value, dict) and all(isinstance(item, list | dict) for item in value.values()):
            return _split_neighbours(value)
    is_neighbours = document and all(isinstance(value, list | dict) for value in document.values())
    return _split_neighbours(document) if is_neighbours and not vertices else None


def _split_square(items: list[Any], names: list[str] | None = None) -> Listing | None:
    if not all(isinstance(item, list) and len(item) == len(items) for item in items):
        return None
    if not all(isinstance(value, int | float) for item in items for value in item):
        return None
    rows = [Row(number, list(map(str, item)), "") for number, item in enumerate(items, 1)]
    return split_matrix([Row(0, names, ""), *rows] if names else rows)


def _is_indexed(items: list[Any]) -> bool:
    """Tell whether item i lists the neighbours of vertex i. Lists that are all pairs, or all triples, are edges."""
    if not all(isinstance(item, list) and all(type(value) is int for value in item) for item in items):
        return False
    if {len(item) for item in items} in ({2}, {3}):
        return False
    pairs = {(a, b) for a, item in enumerate(items) for b in item}
    return bool(pairs) and all((b, a) in pairs and a != b for a, b in pairs)


def _split_neighbours(neighbours: dict[Any, Any]) -> Listing:
    """Read each vertex's neighbours, given as labels, as pairs with a weight, as networkx's objects, or as keys."""
    edges, vertices = [], []
    for number, (vertex, others) in enumerate(neighbours.items(), 1):
        place = f"item {number}"
        vertices.append(_spell(vertex, place))
        for other in others.items() if isinstance(others, dict) else others:
            label, weight = other if isinstance(other, list | tuple) and len(other) == 2 else (other, 1)
            label, weight = (label.get("id"), label) if isinstance(label, dict) else (label, weight)
            weight = weight.get("weight", 1) if isinstance(weight, dict) else weight
            edges.append(Row(number, [vertices[-1], _spell(label, place), _spell(weight, place)], ""))
    return Listing(edges, vertices)


def _split_pairs(items: list[Any]) -> list[Row]:
    rows = []
    for number, item in enumerate(items, 1):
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
    return select_edges(rows)


def _spell(value: Any, place: str) -> str:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return str(value)
    if isinstance(value, str) and not re.search(r"[\ud800-\udfff]", value):
        return clean_label(value)
    found = "a nested list or object" if isinstance(value, list | dict) else json.dumps(value)[:40]
    raise InputError(f"{place} holds {found} where a number or a string belongs.")
