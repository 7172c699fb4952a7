"""Graph files: edge lists, and lists of pairs in JSON or as Python prints them."""

import csv
import json
import math
import re
import unicodedata
from decimal import Decimal
from typing import Any, NamedTuple

from qhw.errors import InputError
from qhw.files import FilePath, excerpt, parse_json, read_text
from qhw.graphs.graph import Graph

MAX_GRAPH_BYTES = 32_000_000
MAX_GRAPH_LINES = 2_000_000
_MAX_TITLE_ROWS = 20

_EDGE_KEYS = ("edges", "coupling_map", "couplingmap", "couplers", "links")
_END = r"(?:node|vertex|qubit|end|endpoint|point|column|col)"
_END_NAME = re.compile(
    rf"(?:source|target|from|to|src|dst|dest|destination|tgt|start|end|head|tail|control|parent|child"
    rf"|first|second|left|right){_END}?(?:id)?|{_END}(?:id)?(?:[012abuvij]|from|to)"
)
_WEIGHT_NAME = re.compile(r"(?:edge)?(?:weights?|w|cost|length|distance)")
_PLACEHOLDERS = {"nan", "na", "n/a", "null", "none", "inf", "-inf", "infinity", "-", "?", "total", "sum"}

_QUOTED = r"""(?<![\w\\])(?:"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')"""
# A list, perhaps after comments, `edges =` or the name of the type that printed it.
_DOCUMENT = re.compile(
    r"(?:\s|(?:#|//).*+)*+(?P<name>(?:[\w.]++ *+= *+)?(?:[A-Za-z]++(?=\[)|(?P<call>[A-Za-z]++\())?)"
    r"(?=\{|[\[(](?:\s|(?:#|//).*+)*+(?:[\[({\]]|\Z))"
)
_PYTHON_TOKEN = re.compile(
    rf"{_QUOTED}|(?:#|//).*|np\.\w+\(([^()\n]*)\)|,(?=(?:\s|#.*+)*+[\])}}])|[()]|\b(?:True|False|None)\b"
)
_PYTHON_WORDS = {"(": "[", ")": "]", "True": "true", "False": "false", "None": "null"}
_PLAIN_LINE = re.compile(r"(\d++)([ \t,;]) *+(\d++)", re.ASCII)
_COMMENT = re.compile(rf"{_QUOTED}|((?<![^\s\])}}])#|(?<=\d)#(?!\w*+[,;\t])|(?<=\s)//)")
_GROUP = re.compile(r"[\[(]([^\[\]()]*+)[\])]\s*+(?:[,;]\s*+|$)")
_LINK = re.compile(r"<?-{1,2}>|--|[\u2013\u2014\u2192\u2194]|(?<= )-(?= )")
_NUMBER = re.compile(r"[+-]?(?:\d++[.,]?\d*+|\.\d++)(?:[eE][+-]?\d{1,3})?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?!\1)[.,]\d++")
_WHOLE = re.compile(r"[+-]?\d{1,40}(?:\.0*|(?:\.\d{1,40})?[eE]\+\d\d?)?")
_LOOKALIKES = str.maketrans("\xa0\u202f\u3000\uff0c\uff1b\u2212\u201c\u201d", '   ,;-""', "\u200b\u200e\u200f\u2060")


class _Row(NamedTuple):
    """A line of an edge list with the separator that split it, or an item of a list with none."""

    number: int
    cells: list[str]
    separator: str

    def refuse(self, problem: str) -> InputError:
        return InputError(f"{'line' if self.separator else 'item'} {self.number}: {problem}")

    def quote(self) -> str:
        return excerpt((self.separator or ", ").join(self.cells))


def read_graph(path: FilePath) -> Graph[int] | Graph[str]:
    """Read an edge list or a JSON list of pairs. Labels are integers if all of them are, else strings."""
    text = read_text(path, what="graph file", max_bytes=MAX_GRAPH_BYTES)
    start = _DOCUMENT.match(text)
    document = _parse_document(text, start, path) if start else None
    try:
        rows, vertices = _split_document(document) if start else (_split_lines(text), [])
        return _build_graph(_select_edges(rows), vertices)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse_document(text: str, start: re.Match[str], path: FilePath) -> Any:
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


def _split_document(document: Any) -> tuple[list[_Row], list[str]]:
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
            names = {key: _compact(key) for key in item}
            ends = [item[key] for key, name in names.items() if _END_NAME.fullmatch(name) or name in ("u", "v")]
            weights = [item[key] for key, name in names.items() if _WEIGHT_NAME.fullmatch(name)]
            item = ends + weights if len(ends) == 2 else None
        if not isinstance(item, list) or len(item) not in (2, 3):
            raise InputError(f"item {number} is not a pair such as [0, 1], or a pair and a weight.")
        if len(item) == 3 and isinstance(item[2], dict):
            item[2] = item[2].get("weight", 1)
        rows.append(_Row(number, [_spell(value, f"item {number}") for value in item], ""))
    return rows, vertices


def _spell(value: Any, place: str) -> str:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return str(value)
    if isinstance(value, str) and not re.search(r"[\ud800-\udfff]", value):
        return unicodedata.normalize("NFC", value.translate(_LOOKALIKES)).strip()
    found = "a nested list or object" if isinstance(value, list | dict) else json.dumps(value)[:40]
    raise InputError(f"{place} holds {found} where a number or a string belongs.")


def _split_lines(text: str) -> list[_Row]:
    if text.count("\n") > MAX_GRAPH_LINES:
        raise InputError(f"an edge list may have at most {MAX_GRAPH_LINES:,} lines.")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_LOOKALIKES))
    lines = text.split("\n")
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        usual, lines[0] = declared[1], ""
    else:
        sample = [re.sub(_QUOTED, "q", _trim(line[:1000])) for line in lines[:1000]]
        sample = [line for line in sample if line]
        usual = next((s for s in "\t;|," if sum(s in line for line in sample) > len(sample) / 2), ",")
    rows = []
    for number, line in enumerate(lines, 1):
        if plain := _PLAIN_LINE.fullmatch(line):
            rows.append(_Row(number, [plain[1], plain[3]], plain[2]))
        elif line := _trim(line):
            try:
                split = [_Row(number, *_split_cells(part, usual)) for part in _split_groups(line)]
            except (csv.Error, ValueError):
                raise InputError(
                    f"line {number}: cannot split {excerpt(line)}. Check its quotes and brackets."
                ) from None
            rows += [row for row in split if row.cells]
    return rows


def _trim(line: str) -> str:
    """Remove a comment, and the separators of empty cells at the end."""
    bare = line.lstrip()
    if bare.startswith(("#", "%", "//", '"# ')) and not re.match(r"#(N/A|[A-Z/0]+[!?])([,;\t]|$)", bare):
        return ""
    if "#" in bare[1:] or "//" in bare:
        line = next((line[: m.start()] for m in _COMMENT.finditer(line, 1) if m[1]), line)
    return line.rstrip(" \t,;|").lstrip(" ")


def _split_groups(line: str) -> list[str]:
    """Split "(0, 1), (1, 2)" into its pairs. A line without brackets is one pair."""
    bare = line.lstrip()
    if not bare.startswith(("(", "[")):
        return [line]
    parts, end = [], 0
    while group := _GROUP.match(bare, end):
        parts.append(group[1].strip())
        end = group.end()
    if end < len(bare):
        raise ValueError(line)
    return parts


def _split_cells(line: str, usual: str) -> tuple[list[str], str]:
    weight = []
    if line.endswith("}") and "{" in line:
        line, _, attributes = line.partition("{")
        found = re.search(r"""['"]weight['"]: *(?:np\.\w+\()?([^,)}]*)""", attributes)
        line, weight = line.rstrip(" \t,;"), [found[1].strip() if found else "1"]
    if line.count('"') % 2:
        raise ValueError(line)
    bare = re.sub(_QUOTED, "q", line) if '"' in line or "'" in line else line
    separator = next((s for s in (usual, "\t", ";", ",", "|") if s in bare), " ")
    if separator == "," and re.fullmatch(r"[^\s,]++ ++[^\s,]++ ++\d++,\d++", bare):
        separator = " "
    if separator == " " and bare == line:
        line = _LINK.sub(" ", line, count=1)
    quote = "'" if line.lstrip().startswith("'") and line.count("'") > 1 else '"'
    cells = next(csv.reader([line], delimiter=separator, quotechar=quote, skipinitialspace=True), [])
    cells = [cell.strip().rstrip(",;") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) == 1 and bare == "q" != line and not set(cells[0]) & set("\"'"):
        # A spreadsheet that kept the whole line in one cell puts it in quotes.
        return _split_cells(cells[0].strip("()[], "), usual)
    if len(cells) == 1 and re.fullmatch(r"\w++-\w++", cells[0]):
        cells, separator = cells[0].split("-"), "-"
    elif len(cells) == 2 and re.fullmatch(r"\d++-\d++", cells[0]) and _NUMBER.fullmatch(cells[1]):
        cells = [*cells[0].split("-"), cells[1]]
    return cells + weight, separator


def _compact(name: str) -> str:
    return re.sub(r"\(.*|[\W_]", "", unicodedata.normalize("NFKC", name).lower())


def _integer(label: str) -> int | None:
    if label.isdecimal() and len(label) <= 40:
        return int(label)
    if not _WHOLE.fullmatch(label):
        return None
    value = Decimal(label)
    # A spreadsheet shortens a long label to 1.2E+11, and the digits that it dropped are lost.
    exact = value == int(value) and (abs(value) < 10_000 or int(value.as_tuple().exponent) <= 0)
    return int(value) if exact else None


def _is_placeholder(label: str) -> bool:
    return not label or label.startswith("#") or label.lower() in _PLACEHOLDERS


def _is_numbered(row: _Row) -> bool:
    return len(row.cells) > 1 and _integer(row.cells[0]) is not None and _integer(row.cells[1]) is not None


def _named_ends(row: _Row) -> list[int]:
    ends = [i for i, cell in enumerate(row.cells) if _END_NAME.fullmatch(_compact(cell))]
    if len(row.cells) > 2 and not ends:
        ends = [i for i, cell in enumerate(row.cells) if cell.lower() in ("u", "v")]
    return ends if len(ends) == 2 else []


def _select_edges(rows: list[_Row]) -> list[_Row]:
    """Remove titles and the header, and leave two labels and perhaps a weight in each row."""
    for index, header in enumerate(rows[:_MAX_TITLE_ROWS]):
        if not (ends := _named_ends(header)):
            continue
        body = [row for row in rows[index + 1 :] if row.cells != header.cells]
        names = {header.cells[i] for i in ends}
        labels = {row.cells[i] for row in body for i in ends if i < len(row.cells)}
        above = {cell for row in rows[:index] for cell in row.cells[:2]}
        if names & (labels | above):
            # Vertices may be called node1 and node2, or start and end.
            if index > 0 or {name.lower() for name in names} != {"source", "target"}:
                continue
        elif not _may_be_data(rows[:index], names, labels):
            return _select_columns(header, ends, body)
        raise header.refuse(
            f"{header.quote()} may be a header or an edge. If it is a header, remove it; "
            "if it is an edge, make from,to the first line."
        )
    if rows and all(len(row.cells) > 2 and not row.cells[0] for row in rows):
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    return _remove_titles(rows) if rows and rows[0].separator else rows


def _may_be_data(titles: list[_Row], names: set[str], labels: set[str]) -> bool:
    """Tell whether a supposed header, or a title above it, resembles the edges below."""
    stems = {name.rstrip("0123456789") for name in names}
    if any(label[-1:].isdigit() and label.rstrip("0123456789") in stems for label in labels):
        return True
    return any(
        _is_numbered(row) or any(cell in labels and not cell.isdigit() for cell in row.cells[:2])
        for row in titles
        if len(row.cells) in (2, 3)
    )


def _select_columns(header: _Row, ends: list[int], body: list[_Row]) -> list[_Row]:
    width = len(header.cells)
    weights = [i for i, cell in enumerate(header.cells) if _WEIGHT_NAME.fullmatch(_compact(cell))]
    if not weights and ends == [0, 1] and width <= 3:
        is_index = width == 3 and _compact(header.cells[2]) in ("id", "index", "label", "name")
        if width == 2 or (not is_index and any(_NUMBER.fullmatch(c) for row in body for c in row.cells[2:3])):
            weights, width = [2], 3
    if weights and len(body) > 1 and all(re.fullmatch(r"-?|[\[(].*", cell) for cell in body[0].cells):
        body = body[1:]  # A row of units.
    selected = []
    for row in body:
        if len(row.cells) > width:
            raise row.refuse(f"{row.quote()} has more cells than the header. Give one edge on each line.")
        cells = [row.cells[i] for i in (*ends, *weights[:1]) if i < len(row.cells)]
        if len(row.cells) <= ends[1]:
            raise row.refuse(f"{row.quote()} is not a pair of vertices. Complete it or put # before it.")
        selected.append(_Row(row.number, cells, row.separator))
    return selected


def _remove_titles(rows: list[_Row]) -> list[_Row]:
    """Remove leading rows that cannot be edges, when no header names the columns."""
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        rest = rows[index + 1 :]
        if _is_numbered(row):
            _check_not_counts(row, rest)
        if not rest or _is_numbered(row) or (len(row.cells) > 1 and _is_placeholder(row.cells[0])):
            return rows[index:]
        labels = {label for other in rest for label in other.cells[:2]}
        is_pair = len(row.cells) == 2 or (len(row.cells) == 3 and _NUMBER.fullmatch(row.cells[2]))
        above_numbers = all(map(_is_numbered, rest))
        is_apart = not labels.intersection(row.cells[:2]) and not any(map(_NUMBER.fullmatch, row.cells[:2]))
        if is_apart and (not is_pair or (above_numbers and len(row.cells) == 2)):
            continue
        if is_apart and row.separator == " " != rest[-1].separator:
            continue
        if above_numbers or not labels.intersection(row.cells[:2]):
            raise row.refuse(
                f"{row.quote()} is unlike the lines below or not connected to them, so it may be a header. "
                "If so, put # before it; if it is an edge, put the line source,target above it."
            )
        return rows[index:]
    return rows


def _check_not_counts(row: _Row, rest: list[_Row]) -> None:
    """Refuse a first line that gives the numbers of vertices and edges, as many graph formats do."""
    count, edges = _integer(row.cells[0]), row.cells[1]
    if len(row.cells) > 2 or len(rest) < 3 or edges != str(len(rest)):
        return
    labels = {label for other in rest for label in other.cells[:2]}
    # A path written from its highest vertex downwards begins with the same two numbers.
    if len(labels) == count and rest[0].cells[0] != edges:
        raise row.refuse(
            f"{row.quote()} may be an edge, or the numbers of vertices and edges. "
            "If it is the numbers, put # before it; if it is an edge, put the line source,target above it."
        )


def _read_weights(rows: list[_Row]) -> list[float] | None:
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
        weight = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
        if not 0 < weight < math.inf:
            raise row.refuse(f"the third cell is a weight and must be a positive number, not {excerpt(cell)}.")
        if not decimal_comma and grouped.fullmatch(row.cells[2]):
            raise row.refuse(f"the comma in {cell} may mark decimals or thousands. Use a point, or nothing.")
        weights.append(weight)
    return weights


def _read_labels(rows: list[_Row], vertices: list[str]) -> dict[str, Any]:
    """Map each label's spelling to the label."""
    numbers = {text: _integer(text) for text in {*vertices, *(c for row in rows for c in row.cells[:2])}}
    words = {text for text, number in numbers.items() if number is None}
    if not words:
        return numbers
    # A few words among numbers are more often what a spreadsheet left behind than names.
    strays = len(words) <= 2 and len(numbers) > len(words)
    for row in rows:
        for text in (cell for cell in row.cells[:2] if cell in words):
            if not text or (strays and _is_placeholder(text)):
                raise row.refuse(f"{row.quote()} lacks a vertex. Complete the line or remove it.")
            if re.fullmatch(r"\d++(?:\s++\d++)++", text) or re.search(r"[\x00-\x1f]", text):
                raise row.refuse(f"{excerpt(text)} is not one vertex. Give one edge on each line.")
        if strays and row.separator and words.issuperset(row.cells[:2]) and _named_ends(row):
            raise row.refuse(f"{row.quote()} looks like a header among the edges. Remove it.")
    return {text: text for text in numbers}


def _build_graph(rows: list[_Row], vertices: list[str]) -> Graph[Any]:
    if not rows and not vertices:
        raise InputError("there are no edges. Give a pair of vertices on each line, such as 0 1.")
    for row in rows:
        if len(row.cells) not in (2, 3):
            raise row.refuse(
                f"{row.quote()} is not a pair of vertices, or a pair and a weight. "
                "Give one edge on each line, and put # before other text."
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
