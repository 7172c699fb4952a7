"""Rows from Graphviz's DOT language.

rustworkx's reader takes a--b for one vertex and knows no subgraph, and pydot's takes 1 ms an edge, 70 times this.
"""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from qhw.errors import InputError
from qhw.files import excerpt
from qhw.graphs.files.rows import MAX_EDGES, Listing, Row, clean_label

MAX_DEPTH = 100

_GAP = r"(?:\s++|(?://|#).*+|/\*(?:[^*]++|\*(?!/))*+\*/)*+"
_STRING = r'"(?:[^"\\]++|\\[\s\S])*+"'
DOT = re.compile(
    rf"{_GAP}(?:strict\s++)?(?:di)?graph\b{_GAP}(?:{_STRING}|[\w.-]++)?{_GAP}\{{(?!['}}].*+\n.)", re.IGNORECASE
)
_TOKEN = re.compile(
    rf"{_GAP}(?:(?P<mark>--|->|[{{}}\[\];,=:])|(?P<word>-?[\w.\x80-\U0010ffff]++)"
    rf"|(?P<string>{_STRING}(?:\s*+\+\s*+{_STRING})*+)|(?P<html><)|(?P<end>\Z)|(?P<other>.))"
)
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}


class _Token(NamedTuple):
    """`kind` is "name", "end", a keyword in lower case, or the mark itself."""

    kind: str
    text: str
    line: int


def split_dot(text: str) -> Listing:
    """Read the vertices by their names, and the edges with their `weight` attributes."""
    return _Parser(text).read()


def _tokens(text: str) -> Iterator[_Token]:
    position, counted, line = 0, 0, 1
    while match := _TOKEN.match(text, position):
        group = str(match.lastgroup)
        word, position = match[group], match.end()
        line += text.count("\n", counted, match.start(group))
        counted = match.start(group)
        if group == "html":
            position = _skip_html(text, position)
            yield _Token("name", text[match.end() : position - 1], line)
        elif group == "string":
            joined = "".join(piece[1:-1] for piece in re.findall(_STRING, word))
            yield _Token("name", joined.replace("\\\n", "").replace('\\"', '"'), line)
        elif group == "word":
            yield _Token(word.lower() if word.lower() in _KEYWORDS else "name", word, line)
        else:
            yield _Token(word if group == "mark" else group, word, line)


def _skip_html(text: str, position: int) -> int:
    depth = 1
    for bracket in re.compile("[<>]").finditer(text, position):
        depth += 1 if bracket[0] == "<" else -1
        if depth == 0:
            return bracket.end()
    return len(text)


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._rows: list[Row] = []
        self._subgraphs: dict[str, dict[str, None]] = {}
        self._work = 0

    def read(self) -> Listing:
        is_strict = self._accept("strict")
        if not self._accept("graph"):
            self._expect("digraph")
        self._accept("name")
        vertices = self._read_block([], 0)
        while self._accept(";"):
            pass
        if self._next.kind in ("strict", "graph", "digraph"):
            raise InputError(f"line {self._next.line}: a second graph begins. Keep one in a file.")
        self._expect("end")
        if is_strict:
            # There, naming an edge again adds to its attributes.
            weighted = {frozenset(row.cells[:2]) for row in self._rows if len(row.cells) == 3}
            self._rows = [row for row in self._rows if len(row.cells) == 3 or frozenset(row.cells) not in weighted]
        return Listing.with_default_weight(self._rows, list(vertices), "1")

    def _accept(self, kind: str) -> _Token | None:
        token = self._next
        if token.kind != kind:
            return None
        self._next = next(self._tokens)
        return token

    def _expect(self, kind: str) -> str:
        if token := self._accept(kind):
            return token.text
        found = self._next
        cause = (
            "it stops early, so the file may be cut short"
            if found.kind == "end"
            else f"{excerpt(found.text)} is out of place"
        )
        raise InputError(f"line {found.line}: this is not valid DOT: {cause}.")

    def _spend(self, count: int) -> None:
        # One statement between two subgraphs stands for every pair of their vertices.
        self._work += count
        if self._work > MAX_EDGES:
            raise InputError(f"line {self._next.line}: a graph may have at most {MAX_EDGES:,} edges.")

    def _read_block(self, weight: list[str], depth: int) -> dict[str, None]:
        """Read from { to }, and return the vertices named there. `weight` holds the default weight, if any."""
        if depth > MAX_DEPTH:
            raise InputError(f"line {self._next.line}: subgraphs may be nested at most {MAX_DEPTH} deep.")
        self._expect("{")
        vertices: dict[str, None] = {}
        while not self._accept("}"):
            if self._accept("edge"):
                weight = self._read_weight() or weight
            elif self._accept("graph") or self._accept("node"):
                self._read_weight()
            elif not (self._accept(";") or self._accept(",")):
                self._read_statement(vertices, weight, depth)
        return vertices

    def _read_statement(self, vertices: dict[str, None], weight: list[str], depth: int) -> None:
        line = self._next.line
        groups = [self._read_group(weight, depth)]
        if self._accept("="):
            self._expect("name")
            return
        while self._accept("--") or self._accept("->"):
            groups.append(self._read_group(weight, depth))
        weight = self._read_weight() or weight
        for index, group in enumerate(groups):
            vertices.update(group)
            if index:
                self._spend(len(groups[index - 1]) * len(group))
                self._rows += [Row(line, [a, b, *weight], " ") for a, b in product(groups[index - 1], group)]

    def _read_group(self, weight: list[str], depth: int) -> dict[str, None]:
        """Read one end of an edge: a subgraph, or vertices with commas between them."""
        if self._accept("subgraph") or self._next.kind == "{":
            name = self._accept("name")
            members = self._subgraphs.setdefault(name.text, {}) if name else {}
            if self._next.kind == "{":
                members.update(self._read_block(weight, depth + 1))
            self._spend(len(members))
            return members
        group: dict[str, None] = {}
        while not group or (self._accept(",") and self._next.kind == "name"):
            group[clean_label(self._expect("name"))] = None
            while self._accept(":"):
                self._expect("name")  # A port.
        return group

    def _read_weight(self) -> list[str]:
        """Read any lists of attributes, and return the weight among them, if there is one."""
        weight: list[str] = []
        while self._accept("["):
            while not self._accept("]"):
                key = self._expect("name")
                value = self._expect("name") if self._accept("=") else ""
                weight = [value.strip()] if key == "weight" and value else weight
                _ = self._accept(",") or self._accept(";")
        return weight
