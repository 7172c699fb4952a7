"""From a graph file to a graph."""

import math
import re
import unicodedata
from typing import Any

from qhw.errors import InputError
from qhw.files import FilePath, Notice, excerpt, read_text
from qhw.graphs.files.adjacency import split_bare_lists, split_marked_lists, split_matrix
from qhw.graphs.files.counts import split_counted
from qhw.graphs.files.documents import DOCUMENT, parse_document, split_document
from qhw.graphs.files.dot import DOT, split_dot
from qhw.graphs.files.doubts import check_weighted
from qhw.graphs.files.headers import select_edges
from qhw.graphs.files.lines import MAX_GRAPH_LINES, split_lines
from qhw.graphs.files.markup import XML, split_xml
from qhw.graphs.files.rows import NUMBER, CalibrationFileError, Listing, Row, is_placeholder, named_ends, read_integer
from qhw.graphs.graph import Graph
from qhw.memory import collector_paused
from qhw.progress import AUTOMATIC, Progress

MAX_GRAPH_BYTES = 32_000_000
_HEAD_CHARACTERS = 5_000
_CALIBRATION_HEADER = re.compile(r"^(?![#%])(?=.*\bT1\b)(?=.*(?:CZ|ECR|CNOT|CX).error)", re.IGNORECASE | re.MULTILINE)
_OTHER_FORMATS = {
    "GML": re.compile(r"^graph\s*+\[\s", re.MULTILINE),
    "a Pajek file": re.compile(r"^\*vertices\s", re.IGNORECASE | re.MULTILINE),
    "TGF": re.compile(r"\A(?:\d++ ++[^\d\s#].*+\n)++#\n\d"),
}
_LIST = re.compile(r"\d++(?:[,;|] *+\d++)++|[\[({][\d,; ]*+[\])}]")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?!\1)[.,]\d++")


@collector_paused()
def read_graph(path: FilePath, *, progress: Progress = AUTOMATIC) -> Graph[int] | Graph[str]:
    """Read an edge list, an adjacency matrix or list, GraphML, GEXF or DOT. The content decides which it is.

    Labels are integers if all of them are, else strings. `progress` gets a notice of each guess: such as of the
    encoding, or of whether a first line is an edge or the numbers of vertices and edges. A doubtful file is refused.
    """
    guesses: list[str] = []
    text = read_text(path, what="graph file", max_bytes=MAX_GRAPH_BYTES, notice=guesses.append)
    is_dot = DOT.match(text) is not None
    start = None if is_dot else DOCUMENT.match(text)
    document = parse_document(text, start, path) if start else None

    def notice(sentence: str) -> None:
        progress.notice(f"{path}: {sentence}")

    try:
        if start:
            graph = _build_graph(split_document(document, notice))
        elif is_dot or XML.match(text):
            graph = _build_graph(split_dot(text) if is_dot else split_xml(text))
        else:
            graph = _read_lines(text, notice)
    except RecursionError:
        raise InputError(f"{path}: its objects are nested too deeply to be a graph.") from None
    except CalibrationFileError:
        raise CalibrationFileError(f"{path}: ") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if guesses and not all(str(vertex).isascii() for vertex in graph.vertices):
        progress.notice(guesses[0])
    return graph


def _read_lines(text: str, notice: Notice) -> Graph[Any]:
    head = text[:_HEAD_CHARACTERS]
    if _CALIBRATION_HEADER.search(head):
        raise CalibrationFileError
    for kind, mark in _OTHER_FORMATS.items():
        if mark.search(head):
            raise InputError(f"this is {kind}, which qhw does not read. Save the graph as GraphML or an edge list.")
    if text.count("\n") <= MAX_GRAPH_LINES and (listing := split_marked_lists(text, notice)):
        return _build_graph(listing)
    rows = split_lines(text)
    # No edge list passes for a matrix, which has a zero where its last weight would be.
    if listing := split_matrix(rows) or split_counted(rows, notice):
        return _build_graph(listing)
    try:
        graph = _build_graph(Listing(edges := select_edges(rows), []))
    except InputError:
        if rows and (listing := split_bare_lists(rows)):
            return _build_graph(listing)
        raise
    if all(len(row.cells) == 3 for row in rows) and split_bare_lists(rows):
        raise rows[0].refuse(
            f"{rows[0].quote()} may be an edge with its weight, or a vertex with two neighbours. "
            "Put the line from,to,weight above it, or a colon after each vertex."
        )
    if len(edges) == len(rows):
        check_weighted(rows, notice)
    return graph


def _read_weights(rows: list[Row]) -> list[float] | None:
    weighted = next((row for row in rows if len(row.cells) == 3), None)
    if weighted is None:
        return None
    grouped = re.compile(r"[1-9]\d{0,2},\d{3}")
    decimal_comma = any("," in cell and not grouped.fullmatch(cell) for row in rows for cell in row.cells[2:])
    weights = []
    for row in rows:
        if len(row.cells) == 2:
            raise row.refuse(f"{row.quote()} has no weight, but {weighted.quote()} has. Give all edges one, or none.")
        cell = unicodedata.normalize("NFKC", row.cells[2])
        if thousands := _THOUSANDS.fullmatch(cell):
            cell = cell.replace(thousands[1], "")
        weight = float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else math.nan
        if not 0 < weight < math.inf:
            raise row.refuse(f"the third cell is a weight and must be a positive number, not {excerpt(cell)}.")
        if not decimal_comma and grouped.fullmatch(row.cells[2]):
            raise row.refuse(f"the comma in {cell} may mark decimals or thousands. Use a point, or nothing.")
        weights.append(weight)
    return weights


def _read_labels(rows: list[Row], vertices: list[str]) -> dict[str, Any]:
    """Map each label's spelling to the label."""
    numbers = {text: read_integer(text) for text in {*vertices, *(c for row in rows for c in row.cells[:2])}}
    words = {text for text, number in numbers.items() if number is None}
    if not words:
        return numbers
    # A few words among numbers are more often what a spreadsheet left behind than names.
    strays = len(words) <= 2 and len(numbers) > len(words)
    for row in rows:
        for text in (cell for cell in row.cells[:2] if cell in words):
            if not text or (strays and is_placeholder(text)):
                raise row.refuse(f"{row.quote()} lacks a vertex. Complete the line or remove it.")
            is_list = len(numbers) > len(words) and _LIST.fullmatch(text)  # Alone, such labels may be coordinates.
            if is_list or re.fullmatch(r"\d++(?:(?:\s++\d++)++|:)", text) or re.search(r"[\x00-\x1f]", text):
                raise row.refuse(f"{excerpt(text)} is not one vertex. Give one edge on each line.")
        if len(rows) == 1 and all(re.fullmatch(r"\w++-\w++", cell) for cell in row.cells):
            raise row.refuse(
                f"{row.quote()} may be one edge or two. Give each as a pair, such as 0 1, on its own line."
            )
        if strays and row.separator and words.issuperset(row.cells[:2]) and named_ends(row):
            raise row.refuse(f"{row.quote()} looks like a header among the edges. Remove it.")
    return {text: text for text in numbers}


def _build_graph(listing: Listing) -> Graph[Any]:
    rows, vertices = listing
    if not rows and not vertices:
        raise InputError("there are no edges. Give a pair of vertices on each line, such as 0 1.")
    for row in rows:
        if len(row.cells) not in (2, 3):
            raise row.refuse(
                f"{row.quote()} is not a pair of vertices, or a pair and a weight. "
                "Give one edge on each line or a square matrix, and put # before other text."
            )
    weights, labels = _read_weights(rows), _read_labels(rows, vertices)
    edges: dict[tuple[Any, Any], float] = {}
    for index, row in enumerate(rows):
        a, b = labels[row.cells[0]], labels[row.cells[1]]
        if a == b:
            raise row.refuse(f"{row.quote()} joins a vertex to itself. Remove it.")
        weight = weights[index] if weights else 1
        if edges.setdefault((b, a) if (b, a) in edges else (a, b), weight) != weight:
            raise row.refuse(f"{row.quote()} repeats an edge with another weight. Keep one of them.")
    return Graph.from_edges(edges, vertices=map(labels.get, vertices), weights=edges if weights else None)
