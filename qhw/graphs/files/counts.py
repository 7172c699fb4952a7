"""Edge lists under the numbers of their vertices and edges."""

import re

from qhw.errors import InputError
from qhw.files import Notice
from qhw.graphs.files.rows import MAX_TITLE_ROWS, Listing, Row, named_ends, plain_label, read_integer
from qhw.graphs.graph import MAX_VERTICES


def split_counted(rows: list[Row], notice: Notice) -> Listing | None:
    """Read the edges under a line of counts, and return None if there is no such line.

    The line is "n m", "n" and "m" on two lines, either alone, Matrix Market's "n n m" or DIMACS's "p edge n m".
    """
    if dimacs := _strip_dimacs(rows):
        return _read_certain(dimacs[0], _numbers(dimacs[0]), dimacs[1:])
    rows = _below_titles(rows)
    if len(rows) < 2 or not (counts := _numbers(rows[0])):
        return None
    first, rest = rows[0], rows[1:]
    if len(counts) == 1 and len(second := _numbers(rest[0])) == 1:
        return _read_certain(first, counts + second, rest[1:])
    if len(counts) == 1:
        is_count = counts[0] in (len(rest), len(_labels(rest))) and all(len(row.cells) > 1 for row in rest)
        return Listing(rest, []) if is_count else None
    if len(counts) == 3 and counts[0] == counts[1] and counts[2] == len(rest):
        return _read_certain(first, counts[1:], rest)
    if len(counts) != 2 or not _has_edges(rest, counts[1]) or len(labels := _labels(rest)) > counts[0]:
        return None
    if counts[0] == counts[1] or all(len(row.cells) == 3 for row in rest):
        return _read_certain(first, counts, rest)  # As an edge it would be a loop, or lack its weight.
    if len(rest) < 2 or len({frozenset(row.cells[:2]) for row in rest}) < len(rest):
        return None
    if _is_likelier_counts(first, rest, labels):
        notice(
            f"Took {first.quote()} in line {first.number} for the numbers of vertices and edges. "
            "If it is an edge, put the line source,target above it."
        )
        return Listing(rest, [])
    notice(
        f"Took {first.quote()} in line {first.number} for an edge. "
        "If it is the numbers of vertices and edges, put # before it."
    )
    return None


def _is_likelier_counts(first: Row, rest: list[Row], labels: set[str]) -> bool:
    vertices, edges = map(plain_label, first.cells)
    is_repeat = any({vertices, edges} == _labels([row]) for row in rest)
    # A path written from its highest vertex downwards begins with the same two numbers, and so may a triangle.
    is_path = plain_label(rest[0].cells[0]) == edges and vertices not in labels
    is_triangle = len(rest) == 2 and vertices in labels and not is_repeat
    return len(labels) == int(vertices) and not is_path and not is_triangle


def _below_titles(rows: list[Row]) -> list[Row]:
    """Skip lines of words that name neither columns nor vertices."""
    start = next((index for index, row in enumerate(rows[:MAX_TITLE_ROWS]) if _numbers(row)), 0)
    labels = _labels(rows[start:]) if start else set()
    is_title = not any(named_ends(row) or labels.intersection(row.cells[:2]) for row in rows[:start])
    return rows[start:] if is_title else rows


def _numbers(row: Row) -> list[int]:
    cells = [plain_label(cell) for cell in row.cells[:4]]
    is_counts = len(cells) <= 3 and all(re.fullmatch(r"\d{1,9}", cell) for cell in cells)
    return [int(cell) for cell in cells] if is_counts else []


def _labels(rows: list[Row]) -> set[str]:
    return set(map(plain_label, {label for row in rows for label in row.cells[:2]}))


def _has_edges(rows: list[Row], count: int) -> bool:
    """Some tools list each edge in both directions, and count it once."""
    return len(rows) == count or (len(rows) == 2 * count and len({frozenset(row.cells[:2]) for row in rows}) == count)


def _strip_dimacs(rows: list[Row]) -> list[Row]:
    """Return the counts and the edges without the letters before them, or nothing for another format."""
    first = next((row for row in rows if row.cells[0].split(" ")[0] != "c"), None)
    if first is None or first.cells[0] != "p" or len(first.cells) != 4 or not "".join(first.cells[2:]).isdecimal():
        return []
    body = [row for row in rows if row.number > first.number and row.cells[0].split(" ")[0] != "c"]
    edges = [row._replace(cells=row.cells[1:]) if row.cells[0] in ("e", "a") else row for row in body]
    return [first._replace(cells=first.cells[2:]), *edges]


def _read_certain(line: Row, counts: list[int], rows: list[Row]) -> Listing:
    """Check the edges against their counts, and add the vertices that no edge names."""
    if not counts or counts[0] > MAX_VERTICES:
        raise InputError(f"a graph may have at most {MAX_VERTICES:,} vertices.")
    vertices, edges = counts
    labels = _labels(rows)
    if not _has_edges(rows, edges) or len(labels) > vertices:
        raise line.refuse(
            f"the counts promise {vertices:,} vertices and {edges:,} edges, but {len(labels):,} and {len(rows):,} "
            "follow. The file may be cut short."
        )
    numbers = {read_integer(label) for label in labels}
    names = range(vertices) if 0 in numbers else range(1, vertices + 1)
    is_numbered = all(number is not None and number in names for number in numbers)
    return Listing(rows, [str(name) for name in names if name not in numbers] if is_numbered else [])
