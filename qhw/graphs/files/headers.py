"""Telling a graph file's titles and header from its edges."""

import re

from qhw.graphs.files.rows import (
    MAX_TITLE_ROWS,
    NUMBER,
    WEIGHT_NAME,
    Row,
    compact_name,
    is_placeholder,
    named_ends,
    read_integer,
)

_INDEX_NAME = re.compile("(?:edge|link|coupler|row)?(?:id|index|idx|no|nr|number|name|label)?|unnamed0")


def _is_numbered(row: Row) -> bool:
    return len(row.cells) > 1 and read_integer(row.cells[0]) is not None and read_integer(row.cells[1]) is not None


def select_edges(rows: list[Row]) -> list[Row]:
    """Remove titles and the header, and leave two labels and perhaps a weight in each row."""
    for index, header in enumerate(rows[:MAX_TITLE_ROWS]):
        if not (ends := named_ends(header)):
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
    elif _is_unnamed_frame(rows):
        rows = [row._replace(cells=row.cells[1:]) for row in rows[1:]]
    return _remove_titles(rows) if rows and rows[0].separator else rows


def _is_unnamed_frame(rows: list[Row]) -> bool:
    """Tell whether pandas wrote the rows, with numbers for its columns and its index at the left."""
    if not rows or rows[0].cells not in (["", "0", "1"], ["", "0", "1", "2"]):
        return False
    return all(len(row.cells) == len(rows[0].cells) and row.cells[0] == str(i) for i, row in enumerate(rows[1:]))


def _may_be_data(titles: list[Row], names: set[str], labels: set[str]) -> bool:
    """Tell whether a supposed header, or a title above it, resembles the edges below."""
    stems = {name.rstrip("0123456789") for name in names}
    if any(label[-1:].isdigit() and label.rstrip("0123456789") in stems for label in labels):
        return True
    return any(
        _is_numbered(row) or any(cell in labels and not cell.isdigit() for cell in row.cells[:2])
        for row in titles
        if len(row.cells) in (2, 3)
    )


def _select_columns(header: Row, ends: list[int], body: list[Row]) -> list[Row]:
    width = len(header.cells)
    weights = [i for i, cell in enumerate(header.cells) if WEIGHT_NAME.fullmatch(compact_name(cell))]
    if not weights and ends == [0, 1] and width <= 3:
        is_index = width == 3 and compact_name(header.cells[2]) in ("id", "index", "label", "name")
        if width == 2 or (not is_index and any(NUMBER.fullmatch(c) for row in body for c in row.cells[2:3])):
            weights, width = [2], 3
    if weights and len(body) > 1 and all(re.fullmatch(r"-?|[\[(].*", cell) for cell in body[0].cells):
        body = body[1:]  # A row of units.
    selected = []
    for row in body:
        if len(row.cells) > width:
            raise row.refuse(f"{row.quote()} has more cells than the header. Give one edge on each line.")
        if 0 not in ends and row.cells[0].lower() in ("total", "sum"):
            raise row.refuse(f"{row.quote()} is a total, and no edge. Remove it.")
        cells = [row.cells[i] for i in (*ends, *weights[:1]) if i < len(row.cells)]
        if len(row.cells) <= ends[1]:
            raise row.refuse(f"{row.quote()} is not a pair of vertices. Complete it or put # before it.")
        selected.append(Row(row.number, cells, row.separator))
    return selected


def _is_no_end(heading: str) -> bool:
    """Tell whether a column holds the edges' own numbers, or their weights."""
    name = compact_name(heading)
    return bool(_INDEX_NAME.fullmatch(name) or WEIGHT_NAME.fullmatch(name))


def _remove_titles(rows: list[Row]) -> list[Row]:
    """Remove leading rows that cannot be edges, when no header names the columns."""
    for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
        rest = rows[index + 1 :]
        if not rest or _is_numbered(row) or (len(row.cells) > 1 and is_placeholder(row.cells[0])):
            return rows[index:]
        labels = {label for other in rest for label in other.cells[:2]}
        is_pair = len(row.cells) == 2 or (len(row.cells) == 3 and NUMBER.fullmatch(row.cells[2]))
        above_numbers = all(map(_is_numbered, rest))
        is_apart = not labels.intersection(row.cells[:2]) and not any(map(NUMBER.fullmatch, row.cells[:2]))
        if (
            is_apart
            and len(row.cells) == 3 == len(rest[0].cells)
            and row.separator == rest[0].separator
            and _is_no_end(row.cells[0])
        ):
            return _select_columns(row, [1, 2], rest)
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
