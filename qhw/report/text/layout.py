"""Plain text for a terminal or a pipe: tables, paragraphs and bars that fit the width."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich.cells import cell_len

_GAP = "  "
_SHORTEST_NAME = 18
_EIGHTHS = " \u258f\u258e\u258d\u258c\u258b\u258a\u2589\u2588"


class Table(NamedTuple):
    """A table's cells, and the columns that are aligned on the left."""

    header: list[str]
    rows: list[list[str]]
    left: Sequence[int]


class Laid(str):
    """Text that keeps the parts from which it was laid out, so that a notebook can set the same in HTML.

    A part is a table, a list of sentences, or a string whose spacing matters.
    """

    parts: Sequence[Table | list[str] | str] = ()


def page_width() -> int:
    """The columns to fill: the terminal's within reason, and 80 in a pipe."""
    return max(40, min(120, shutil.get_terminal_size().columns)) if sys.stdout.isatty() else 80


def printable(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def paragraph(text: str, *, indent: str = "") -> str:
    """Wrap text, indenting all lines but the first."""
    return textwrap.fill(text, page_width(), subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


def sections(*blocks: str | Iterable[str]) -> Laid:
    """Join blocks with blank lines. A block that is a list of sentences is wrapped, each on a new line."""
    return _join(blocks, "\n\n")


def stack(*blocks: str | Iterable[str]) -> Laid:
    """Join blocks as `sections` does, but with no blank lines: a table with its title and its legend."""
    return _join(blocks, "\n")


def _join(blocks: Iterable[str | Iterable[str]], gap: str) -> Laid:
    kept = list(filter(None, (block if isinstance(block, str) else list(block) for block in blocks)))
    texts = (block if isinstance(block, str) else "\n".join(map(paragraph, block)) for block in kept)
    laid = Laid(gap.join(filter(None, texts)))
    laid.parts = [part for block in kept for part in (block.parts if isinstance(block, Laid) else [block])]
    return laid


def without_middle(text: str, most: int, mark: str = "\u2026") -> str:
    """Shorten a text to `most` characters, keeping both its ends."""
    if len(text) <= most:
        return text
    start, odd = divmod(max(0, most - len(mark)), 2)
    return text[:start] + mark + text[len(text) - start - odd :]


def _shorten_names(names: Sequence[str], room: int) -> list[str]:
    """Cut names as far as they stay distinct."""
    for most in range(max(room, _SHORTEST_NAME), max(map(len, names))):
        if len(set(cut := [without_middle(name, most, "..") for name in names])) == len(set(names)):
            return cut
    return list(names)


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    left: Sequence[int] = (),
    keys: int = 1,
    named: bool = False,
) -> Laid:
    """Align columns, on the right except for `left`. One that is too wide continues below, with its `keys` repeated.

    Args:
        named: The first column holds the user's names, which are shortened to make room for the others.
    """
    cells = [[printable(str(cell)).replace("\n", " ") for cell in row] for row in (header, *rows)]
    whole = Table(cells[0], cells[1:], left)
    if named:
        names, *others = zip(*cells, strict=True)
        room = page_width() - sum(len(_GAP) + max(map(cell_len, column)) for column in others)
        cells = [[name, *row[1:]] for name, row in zip(_shorten_names(names, room), cells, strict=True)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    page, blocks = page_width(), [list(range(keys))]
    for column in range(keys, len(header)):
        if not widths[column]:
            continue
        if len(blocks[-1]) > keys and sum(widths[c] + len(_GAP) for c in blocks[-1]) + widths[column] > page:
            blocks.append(list(range(keys)))
        blocks[-1].append(column)

    def pad(row: list[str], column: int) -> str:
        space = " " * (widths[column] - cell_len(row[column]))
        return row[column] + space if column in left else space + row[column]

    texts = ("\n".join(_GAP.join(pad(row, c) for c in block).rstrip() for row in cells) for block in blocks)
    laid = Laid("\n\n".join(texts))
    laid.parts = [whole]
    return laid


def bar(share: float, width: int = 14) -> str:
    """Draw a share from 0 to 1, in ASCII where the output cannot take block characters."""
    if not (sys.stdout.encoding or "").lower().startswith("utf"):
        return "#" * round(share * width)
    full, part = divmod(round(share * width * 8), 8)
    return (_EIGHTHS[8] * full + _EIGHTHS[part]).rstrip()


def listed(values: Sequence[object], *, most: int = 200) -> str:
    """Join values with spaces, leaving out the middle of a very long list."""
    if len(values) > most:
        start, end = listed(values[: most // 2]), listed(values[-most // 2 :])
        return f"{start} ... {end} ({len(values):,} in all; --json has each)"
    return " ".join(map(str, values))


def minute(timestamp: str | None) -> str:
    """Shorten an ISO 8601 time to the minute."""
    return timestamp[:16].replace("T", " ") if timestamp else "unknown"
