"""Rows from lists and dictionaries, in JSON or as Python and numpy print them."""

import json
import math
import re
from collections.abc import Iterable
from typing import Any

from qhw.errors import InputError
from qhw.files import FilePath, Notice, excerpt, parse_json
from qhw.graphs.files.adjacency import split_matrix
from qhw.graphs.files.doubts import check_neighbours
from qhw.graphs.files.headers import select_edges
from qhw.graphs.files.rows import (
    END_NAME,
    WEIGHT_NAME,
    CalibrationFileError,
    Listing,
    Row,
    clean_label,
    compact_name,
    plain_label,
)
from qhw.literals import python_to_json

# The names under which an object may hold its graph. The first kind that it has counts.
_EDGE_KEY = re.compile("edges|couplingmap|couplers|links")
_OTHER_EDGE_KEY = re.compile(
    "(?:qubit)?(?:edge|link|coupler|coupling|connection|pair|arc|bond)s?(?:list|map|set|graph|index)?"
    "|(?:connectivity|topology)(?:graph|map)?|cmap"
)
_ADJACENCY_KEY = re.compile("adj(?:acency)?(?:lists?|matrix|dict)?|matrix|neighbou?rs")
_GRAPH_KEY = re.compile("graph")  # networkx keeps the graph's own attributes there.
_NO_EDGES = (
    'the object needs one list of pairs as "edges", two lists as "source" and "target", '
    "or the neighbours of each vertex."
)
_SHORT_ENDS = ({"u", "v"}, {"i", "j"}, {"row", "col"})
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


def split_document(document: Any, notice: Notice) -> Listing:
    """Read a list of pairs, a matrix, two columns or lists of neighbours, alone or in an object."""
    if isinstance(document, list):
        return _split_list(document, notice)
    if not isinstance(document, dict):
        raise InputError("this is neither a list nor an object.")
    if document.get("format") == "qhw-calibration" or {"qubits", "gates"} <= document.keys():
        raise CalibrationFileError
    members = {key.lower(): value for key, value in document.items()}
    nodes, vertices = members.get("nodes", members.get("vertices")), []
    for index, node in enumerate(nodes if isinstance(nodes, list) else []):
        # D3 leaves the id out, and counts.
        vertices.append(_spell(node.get("id", index) if isinstance(node, dict) else node, f"vertex {index + 1}"))
    if listing := _split_member(document, vertices, notice) or _split_table(document):
        return Listing(listing.edges, [*vertices, *listing.vertices])
    if document and not vertices and all(isinstance(value, list | dict) for value in document.values()):
        return _split_neighbours(document, notice)
    raise InputError(_NO_EDGES)


def _split_list(items: list[Any], notice: Notice) -> Listing:
    # Three rows of three with zeros on the diagonal are no edges with weights, since a weight is positive.
    if len(items) > 2 and (matrix := _split_square(items)):
        return matrix
    if pairs := _indexed_pairs(items):
        if {len(item) for item in items} not in ({2}, {3}):
            return _split_neighbours(dict(enumerate(items)), notice)
        if pairs != {pair for a, b, *_ in items for pair in ((a, b), (b, a))}:
            raise InputError(
                "the items may be edges, or the neighbours of vertex 0, 1 and so on. "
                'Say which, as {"edges": [...]} or {"adjacency": [...]}.'
            )
    if len(items) == 2 and all(_are_integers(item) and len(item) == 3 for item in items):
        notice(
            "Took the two lists for two edges with weights. "
            'If they are the two ends of three edges, write {"source": [...], "target": [...]}.'
        )
    return Listing(_split_pairs(items), [])


def _split_member(document: dict[str, Any], vertices: list[str], notice: Notice) -> Listing | None:
    """Read the member of an object whose name says that it holds the graph, if there is one."""
    held = {key: value for key, value in document.items() if isinstance(value, list | dict)}
    for kind in (_EDGE_KEY, _OTHER_EDGE_KEY, _ADJACENCY_KEY, _GRAPH_KEY):
        keys = [key for key in held if kind.fullmatch(compact_name(key))]
        if kind is not _EDGE_KEY:
            keys = [key for key in keys if held[key] and not _is_neighbour(key, held)]
        if not keys:
            continue
        name, value = compact_name(keys[0]), held[keys[0]]
        if other := next((key for key in keys if held[key] != value), None):
            raise InputError(f"{excerpt(keys[0])} and {excerpt(other)} differ, and either may be the graph. Keep one.")
        if isinstance(value, dict):
            return split_document(value, notice)
        if kind is _ADJACENCY_KEY:
            return _split_adjacency(keys[0], value, vertices)
        if name == "edgeindex" and len(value) == 2:  # PyTorch Geometric's two rows.
            return _split_table(dict(zip(("source", "target"), value, strict=True)))
        if kind is _GRAPH_KEY:
            return _split_list(value, notice)
        return (len(value) > 2 and _split_square(value, vertices)) or Listing(_split_pairs(value), [])
    inner = [value for value in held.values() if isinstance(value, dict) and _has_edges(value)]
    return split_document(inner[0], notice) if len(inner) == 1 else None


def _has_edges(members: dict[str, Any]) -> bool:
    return any(isinstance(value, list) and _EDGE_KEY.fullmatch(compact_name(key)) for key, value in members.items())


def _is_neighbour(key: str, members: dict[str, Any]) -> bool:
    """A vertex may be called "link" or "start", and then another one lists it."""
    return any(isinstance(value, list | dict) and key in value for other, value in members.items() if other != key)


def _split_adjacency(key: str, items: list[Any], vertices: list[str]) -> Listing:
    if all(isinstance(item, list) for item in items):
        names = vertices if len(vertices) == len(items) else list(map(str, range(len(items))))
        if matrix := _split_square(items, names):
            return matrix
        if "matrix" not in key.lower():
            edges, listed = _list_neighbours(dict(zip(names, items, strict=True)))
            if {plain_label(row.cells[1]) for row in edges} <= set(map(plain_label, listed)):
                return Listing(edges, listed)
    raise InputError(
        f"{excerpt(key)} is neither a square matrix with zeros on its diagonal, nor a list of neighbours for each "
        'vertex, counted from 0. If it holds pairs of vertices, call it "edges".'
    )


def _split_table(document: dict[str, Any]) -> Listing | None:
    """Read a table of edges in any layout of pandas: by columns, by rows, or as "columns" and "data"."""
    columns, data = document.get("columns"), document.get("data")
    if isinstance(data, list) and isinstance(columns, list) and all(isinstance(row, list) for row in data):
        names = list(map(str, columns))
        is_named = _end_keys(names) and all(len(row) == len(names) for row in data)
        return Listing(_split_pairs([dict(zip(names, row, strict=True)) for row in data] if is_named else data), [])
    rows = list(document.values())
    if rows and all(isinstance(row, dict) and (ends := _end_keys(row)) and ends[0] not in document for row in rows):
        return Listing(_split_pairs(rows), [])
    ends = _end_keys(document)
    if not ends or any(_is_neighbour(key, document) or not isinstance(document[key], list | dict) for key in ends):
        return None
    keys = [*ends, *(key for key in _weight_keys(document) if isinstance(document[key], list | dict))][:3]
    cells = [dict(enumerate(document[key])) if isinstance(document[key], list) else document[key] for key in keys]
    for key, column in zip(keys, cells, strict=True):
        if column.keys() != cells[0].keys():
            raise InputError(f"{excerpt(keys[0])} and {excerpt(key)} do not have the same rows. Give each edge both.")
    return Listing(_split_pairs([[column[row] for column in cells] for row in cells[0]]), [])


def _end_keys(keys: Iterable[str]) -> list[str]:
    """The two keys that name the ends of an edge, or none."""
    names = {key: compact_name(key) for key in keys}
    ends = [
        key for key, name in names.items() if END_NAME.fullmatch(name) or END_NAME.fullmatch(name.removesuffix("s"))
    ]
    for short in _SHORT_ENDS:
        ends = ends if len(ends) == 2 else [key for key, name in names.items() if name in short]
    return ends if len(ends) == 2 else []


def _weight_keys(keys: Iterable[str]) -> list[str]:
    return [key for key in keys if WEIGHT_NAME.fullmatch(compact_name(key))]


def _split_square(items: list[Any], names: list[str] | None = None) -> Listing | None:
    if not all(isinstance(item, list) and len(item) == len(items) for item in items):
        return None
    if not all(isinstance(value, int | float) for item in items for value in item):
        return None
    rows = [Row(number, list(map(str, item)), "") for number, item in enumerate(items, 1)]
    return split_matrix([Row(0, names, ""), *rows] if names and len(names) == len(items) else rows)


def _are_integers(item: Any) -> bool:
    return isinstance(item, list) and all(type(value) is int for value in item)


def _indexed_pairs(items: list[Any]) -> set[tuple[int, int]]:
    """The edges in both directions, if item i may list the neighbours of vertex i."""
    if not all(map(_are_integers, items)):
        return set()
    pairs = {(a, b) for a, item in enumerate(items) for b in item}
    return pairs if all((b, a) in pairs and a != b for a, b in pairs) else set()


def _split_neighbours(neighbours: dict[Any, Any], notice: Notice) -> Listing:
    return check_neighbours(_list_neighbours(neighbours), notice)


def _list_neighbours(neighbours: dict[Any, Any]) -> Listing:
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
            ends = _end_keys(item)
            item = [item[key] for key in (*ends, *_weight_keys(item))] if ends else None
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
