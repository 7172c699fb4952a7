"""Rows from adjacency matrices and adjacency lists."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

from qhw.errors import InputError
from qhw.files import Notice
from qhw.graphs.files.doubts import check_neighbours, is_mutual
from qhw.graphs.files.lines import split_lines, trim
from qhw.graphs.files.rows import (
    MAX_EDGES,
    MAX_TITLE_ROWS,
    NUMBER,
    Listing,
    Row,
    clean_label,
    is_placeholder,
    plain_label,
    read_integer,
)
from qhw.literals import QUOTED

# As many as a file within the limit on bytes can spell.
_MAX_ENTRIES = 16_000_000
_FLAGS = {"true": "1", "false": "0", "": "0"}
# "0: 1 2" or "a: [b, c]", where "a:1 b:2" is an edge.
_COLON = re.compile(r"""("[^"]*+"|'[^']*+'|[^:,;\t{]++)(?::(?=[\s\[({]|$)|(?<=\d):(?=[\d ,]++$))""")
_ARROW_MARK = r"(?:--?>|=>|\u2192)"
_ARROW = re.compile(rf"(.{{1,200}}?){_ARROW_MARK}")
_SEVERAL_AFTER_ARROW = re.compile(rf"{_ARROW_MARK} *+(?:[\[(]|\w++ *+(?:, \w|,\w++,|{_ARROW_MARK}))")
_CHAIN = re.compile(rf"^[^#\n]{{1,200}}?{_ARROW_MARK} *+\w++ *+{_ARROW_MARK} *+\w", re.MULTILINE)
# Neighbours with no more than one pair of brackets, around them all.
_FLAT = re.compile(r"[^\w\[({]*+[\[({]?[^\[({:=]*+")
_ITEM = re.compile(r""""([^"]*+)"|'([^']*+)'|([^\s,;\[\](){}]++)""")
_NOUN = re.compile(r"^(?:node|vertex|qubit) (?=\d++ *+(?::|->))", re.IGNORECASE)
_MULTILINE = re.compile(r"(?:#.*+\n|\S++ 0\n)*+\S++ \d++\n\S++ \{")
_NETWORKX = re.compile(r"#.*\n# GMT ")


@lru_cache(maxsize=1024)
def _entry(cell: str) -> str | None:
    """Spell an entry of a matrix as "0" or as a weight, and return None for other text."""
    cell = _FLAGS.get(cell.lower(), cell)
    return None if not NUMBER.fullmatch(cell) else cell if float(cell.replace(",", ".")) else "0"


def split_matrix(rows: list[Row]) -> Listing | None:
    """Read a square matrix, with or without names above it and at its left. Return None if the rows are not one."""
    for start in range(min(len(rows), MAX_TITLE_ROWS)):
        for names, entries in _layouts(rows[start:]):
            if _is_adjacency(entries):
                return _list_entries(names, entries)
        # A single number above the matrix is its size.
        if len(rows[start].cells) > 1 and all(_entry(cell) is not None for cell in rows[start].cells):
            break
    return None


def _layouts(rows: list[Row]) -> Iterator[tuple[list[str], list[Row]]]:
    """Yield each way of seeing the rows as names and entries: bare, named above and at the left, or either alone."""
    size, top, body = len(rows) - 1, rows[0].cells, rows[1:]
    # Rows of two cells are edges.
    if top[0] and len(top) == len(rows) > 2:
        yield [str(index) for index in range(len(rows))], rows
    names = [plain_label(name) for name in top[len(top) - size :]] if len(top) - size in (0, 1) else []
    if names and len(set(names)) == size:
        cells = {plain_label(row.cells[0]): row for row in body}
        if cells.keys() == set(names):
            # The names at the left may be in another order, and a spreadsheet may leave zeros blank.
            has_blanks = len(top) > size and not NUMBER.fullmatch(top[0]) and size * size <= _MAX_ENTRIES
            yield (
                names,
                [
                    row._replace(cells=row.cells[1:] + [""] * (size + 1 - len(row.cells)) * has_blanks)
                    for row in (cells[name] for name in names)
                ],
            )
        if size > 2:
            yield names, body
    if len(top) == len(rows) + 1 and len({row.cells[0] for row in rows}) == len(rows):
        yield [row.cells[0] for row in rows], [row._replace(cells=row.cells[1:]) for row in rows]


def _is_adjacency(rows: list[Row]) -> bool:
    """A matrix of 0 and 1 counts even with loops, so that those are what is refused."""
    if len(rows) < 2 or any(len(row.cells) != len(rows) for row in rows):
        return False
    values = {_entry(cell) for cell in {cell for row in rows for cell in row.cells}}
    has_loops = any(_entry(row.cells[index]) != "0" for index, row in enumerate(rows))
    return None not in values and (not has_loops or (len(rows) > 2 and values <= {"0", "1"}))


def _list_entries(names: list[str], rows: list[Row]) -> Listing:
    edges: list[Row] = []
    for name, row in zip(names, rows, strict=True):
        found = [(other, cell) for other, cell in zip(names, row.cells, strict=True) if _entry(cell) != "0"]
        edges += [row._replace(cells=[name, other, str(_entry(cell))]) for other, cell in found]
        _check_size(edges)
    return Listing(edges, names)


def split_marked_lists(text: str, notice: Notice) -> Listing | None:
    """Read lines such as "0: 1 2" or "0 -> 1, 2", or what networkx's `write_adjlist` wrote. Otherwise return None."""
    if _MULTILINE.match(text):
        return _split_multiline(split_lines(text))
    if _NETWORKX.match(text) and "{" not in text:
        return list_neighbours(split_lines(text))
    if rows := _split_at(_ARROW, text):
        # "0 -> 1" and "0 -> 1 2.5" are lines of an edge list.
        if _SEVERAL_AFTER_ARROW.search(text):
            listing = list_neighbours(rows)
            if _CHAIN.search(text) and not is_mutual(listing):
                raise InputError(
                    "a line such as 0 -> 1 -> 2 may be a path, or a vertex and its neighbours. "
                    "Give one edge on each line, or write neighbours as 0: 1 2."
                )
            return check_neighbours(listing, notice)
    elif rows := _split_at(_COLON, text):
        return check_neighbours(list_neighbours(rows), notice)
    return None


def _split_multiline(rows: list[Row]) -> Listing:
    """Read networkx's longer form: a vertex with its count of neighbours, and then a line for each of those."""
    listing = Listing([], [])
    remaining = iter(rows)
    for head in remaining:
        count = read_integer(head.cells[-1]) if len(head.cells) == 2 else None
        others = list(islice(remaining, min(max(count or 0, 0), len(rows))))
        if len(others) != count:
            raise head.refuse(f"{head.quote()} is not a vertex and the number of neighbours that follow it.")
        listing.vertices.append(head.cells[0])
        listing.edges.extend(row._replace(cells=[head.cells[0], *row.cells]) for row in others)
    return listing


def _split_at(mark: re.Pattern[str], text: str) -> list[Row]:
    """Split each line below any titles into a vertex and its neighbours. Return nothing if one lacks the mark."""
    rows: list[Row] = []
    titles, nested = 0, None
    for number, match in enumerate(re.finditer(r"(.*)\n?", text), 1):
        if not (line := _NOUN.sub("", trim(match[1]))):
            continue
        if head := mark.match(line):
            name, rest = head[1].strip(" \"'"), line[head.end() :]
        elif rows and _ITEM.fullmatch(line):
            name, rest = line, ""
        elif rows or (line[0].isdigit() and not line.isdecimal()) or (titles := titles + 1) > MAX_TITLE_ROWS:
            return []
        else:
            continue
        rest = re.sub(_ARROW_MARK, " ", rest)
        if not _FLAT.fullmatch(re.sub(QUOTED, "q", rest)):
            nested = nested or Row(number, [line], " ")
        cells = ["".join(item) for item in _ITEM.findall(rest)]
        # A first line such as "Adjacency list:" is a title.
        if rows or cells or name.isdecimal():
            rows.append(Row(number, [clean_label(cell) for cell in (name, *cells)], " "))
    if len(rows) <= bool(titles):
        return []
    if nested and (mark is _COLON or _SEVERAL_AFTER_ARROW.search(text)):
        raise nested.refuse(
            f"{nested.quote()} holds more than a vertex and its neighbours. "
            "Give one edge on each line, with its weight if it has one."
        )
    return rows


def split_bare_lists(rows: list[Row]) -> Listing | None:
    """Read lines of a vertex and its neighbours, if every vertex begins exactly one. Otherwise return None."""
    heads = {row.cells[0] for row in rows}
    if (
        len(heads) < len(rows)
        or any(map(is_placeholder, heads))
        or not all(heads.issuperset(row.cells) for row in rows)
    ):
        return None
    if any(len(set(row.cells)) < len(row.cells) for row in rows) or len(rows[0].cells) == 1:
        return None
    listing = list_neighbours(rows)
    # Without a line for a lone vertex, this could be a damaged edge list, unless each edge is there twice.
    if min(len(row.cells) for row in rows) > 1 and (len(rows) < 3 or not is_mutual(listing)):
        return None
    return listing


def list_neighbours(rows: list[Row]) -> Listing:
    """Turn rows of a vertex and its neighbours into edges."""
    edges: list[Row] = []
    for row in rows:
        _check_size(edges, len(row.cells) - 1)
        edges += [row._replace(cells=[row.cells[0], other]) for other in row.cells[1:]]
    return Listing(edges, [row.cells[0] for row in rows])


def _check_size(rows: list[Row], more: int = 0) -> None:
    if len(rows) + more > MAX_EDGES:
        raise InputError(f"a graph may have at most {MAX_EDGES:,} edges.")
