"""Telling lists of neighbours, and edges with weights, from what only looks like them.

Almost any object, and any lines with a colon, can be read as vertices with their neighbours. So that reading has to
be borne out by the labels themselves.
"""

from qhw.errors import InputError
from qhw.files import Notice, excerpt
from qhw.graphs.files.rows import NUMBER, Listing, Row, plain_label, read_integer

_ADVICE = 'Write the edges as pairs: [[0, 1], [1, 2]], alone or under "edges", or one pair on each line.'


def check_neighbours(listing: Listing, notice: Notice) -> Listing:
    """Return what was read as neighbours. Refuse it if that is doubtful, and give notice if it is merely likely."""
    lists: dict[str, list[str]] = {}
    for row in listing.edges:
        lists.setdefault(plain_label(row.cells[0]), []).append(plain_label(row.cells[1]))
    heads = set(map(plain_label, listing.vertices))
    if not lists and not all(map(_is_integer, heads)):
        raise InputError(f"there are no edges. {_ADVICE}")
    named = {other for others in lists.values() for other in others}
    for head, others in lists.items():
        # Such as {"qubits": [0, 1]}, or {"0": {"t1": 50}}.
        if head not in named and all(_is_integer(other) != _is_integer(head) for other in others):
            raise InputError(f"{excerpt(head)} is unlike what is listed under it, so it may be no vertex. {_ADVICE}")
    if fractions := [other for other in named - heads if NUMBER.fullmatch(other) and not _is_integer(other)]:
        raise InputError(f"{excerpt(min(fractions))} stands among the neighbours, and may be a weight. {_ADVICE}")
    first, sizes = next(iter(lists), ""), {len(others) for others in lists.values()}
    is_apart = heads.isdisjoint(named)
    if is_apart and len(lists) > 1 and len(sizes) == 1:
        raise InputError(
            f"the lists are equally long and none names another, so {excerpt(first)} may be a column or an edge, "
            f"and no vertex. {_ADVICE}"
        )
    if (is_apart and lists and not _is_integer(first)) or (sizes == {2} and len(lists) > 1 and not named <= heads):
        notice(f"Took {excerpt(first)} for a vertex, and what is listed under it for its neighbours.")
    return listing


def check_weighted(rows: list[Row], notice: Notice) -> None:
    """Give notice if lines with no header were read as edges with weights, and may be another table of numbers."""
    if rows[0].cells == ["0", "1", "2"] and not all(_is_integer(row.cells[2]) for row in rows):
        notice(
            f"Took {rows[0].quote()} in line {rows[0].number} for an edge with its weight. "
            "If pandas wrote it as a header, put # before it."
        )
    elif len(rows) == 2 and all(len(row.cells) == 3 and all(map(_is_integer, row.cells)) for row in rows):
        notice(
            "Took the two lines for two edges with weights. "
            "If they are the two ends of three edges, give one edge on each line."
        )


def is_mutual(listing: Listing) -> bool:
    """Say whether every edge is listed from both of its ends."""
    pairs = {(row.cells[0], row.cells[1]) for row in listing.edges}
    return all((b, a) in pairs for a, b in pairs)


def _is_integer(label: str) -> bool:
    return read_integer(label) is not None
