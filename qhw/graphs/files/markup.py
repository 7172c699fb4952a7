"""Rows from GraphML and GEXF.

The XML is read as a stream by expat. rustworkx's reader takes only a path, and neither nested graphs nor a limit.
"""

import re
from xml.parsers import expat

from qhw.errors import InputError
from qhw.files import excerpt
from qhw.graphs.files.rows import MAX_EDGES, WEIGHT_NAME, Listing, Row, clean_label, compact_name

MAX_DEPTH = 100

XML = re.compile(r"\s*+<(?:[?!]|(?:\w++:)?(?:graphml|gexf|html|svg)\b)", re.IGNORECASE)


def split_xml(text: str) -> Listing:
    """Read the vertices by their ids, and the edges with their weights."""
    body = text.lstrip()
    reader = _Reader(first_line=text.count("\n", 0, len(text) - len(body)))
    try:
        reader.parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        is_cut = cause in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
        cause = "it stops early, so the file may be cut short" if is_cut else cause
        raise InputError(f"line {reader.first_line + error.lineno}: this is not valid XML: {cause}.") from None
    return Listing.with_default_weight(reader.rows, reader.vertices, reader.default_weight)


class _Reader:
    def __init__(self, first_line: int) -> None:
        self.first_line = first_line
        self.rows: list[Row] = []
        self.vertices: list[str] = []
        self.default_weight = "1"
        self._open: list[str] = []
        self._graphs = 0
        self._weight_key: str | None = None
        self._key: str | None = None
        self._text: list[str] | None = None
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.StartDoctypeDeclHandler = self._doctype

    @property
    def _line(self) -> int:
        return self.first_line + self.parser.CurrentLineNumber

    def _refuse(self, problem: str) -> InputError:
        return InputError(f"line {self._line}: {problem}")

    def _doctype(self, name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        # Entities can name other files or expand without end. Expat opens no DTD that is merely named.
        if has_declarations:
            raise self._refuse("a DOCTYPE with declarations is not read. Remove it.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, parent = name.rpartition(":")[2], self._open[-1] if self._open else None
        self._open.append(tag)
        if parent is None and tag not in ("graphml", "gexf"):
            raise self._refuse(f"this is XML of the kind {excerpt(tag)}, and not GraphML or GEXF.")
        if len(self._open) > MAX_DEPTH or max(len(self.rows), len(self.vertices)) > MAX_EDGES:
            raise self._refuse(f"a graph may have at most {MAX_EDGES:,} edges, in elements nested {MAX_DEPTH} deep.")
        if tag == "graph" and len(self._open) == 2:
            self._graphs += 1
            if self._graphs > 1:
                raise self._refuse("a second graph begins. Keep one in a file.")
        elif tag == "hyperedge":
            raise self._refuse("a hyperedge is not an edge between two vertices. Remove it.")
        elif tag == "node" and parent in ("graph", "nodes"):
            self.vertices.append(self._need(attributes, tag, "id"))
        elif tag == "graph" and parent == "node" and self.vertices:
            self.vertices.pop()  # A group of vertices is one itself only if an edge ends at it.
        elif tag == "edge" and parent in ("graph", "edges"):
            ends = [self._need(attributes, tag, end) for end in ("source", "target")]
            self.rows.append(Row(self._line, ends + ([attributes["weight"]] if "weight" in attributes else []), " "))
        elif tag == "key":
            self._key, title = attributes.get("id"), compact_name(attributes.get("attr.name", attributes.get("id", "")))
            is_weight = attributes.get("for", "all") in ("edge", "all") and WEIGHT_NAME.fullmatch(title)
            if is_weight and (self._weight_key is None or title == "weight"):
                self._weight_key = self._key
        elif self._weight_key is not None:
            key = {("data", "edge"): attributes.get("key"), ("default", "key"): self._key}.get((tag, str(parent)))
            self._text = [] if key == self._weight_key else None

    def _need(self, attributes: dict[str, str], tag: str, name: str) -> str:
        if not (label := clean_label(attributes.get(name, ""))):
            raise self._refuse(f"the {tag} has no {name}.")
        return label

    def _characters(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def _end(self, name: str) -> None:
        tag = self._open.pop()
        if weight := "".join(self._text or ()).strip():
            if tag == "default":
                self.default_weight = weight
            elif self.rows:
                self.rows[-1].cells[2:] = [weight]
        self._text = None
