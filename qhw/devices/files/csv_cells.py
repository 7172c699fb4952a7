"""The values in a calibration CSV's cells, as IBM writes them and as spreadsheets write them back."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from qhw.devices.files.csv_table import OPTIONAL_COLUMNS, PAIR_COLUMNS, UNITS, Column, Row, Table, parse_unit
from qhw.devices.notes import Notes
from qhw.devices.sources.readings import COHERENCE, DURATION, ERROR, ZZ
from qhw.errors import InputError

_MISSING = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none", "undefined"}
_TRUE = re.compile(
    "true|yes|y|1|1[.,]0+|wahr|ja|vrai|oui|verdadero|s[iíì]|vero|verdadeiro|sim|waar|sant|sand|sann|tosi|igaz"
    "|prawda|tak|pravda|ano|doğru|evet|истина|істина|да|так|是|真|はい|예|참"
)
_FALSE = re.compile(
    "false|no|n|0|0[.,]0+|falsch|nein|faux|non|falso|não|onwaar|nee|falskt?|nej|usann|epätosi|hamis"
    "|fałsz|nie|nepravda|ne|yanl[i\u0131]ş|hay[i\u0131]r|ложь|хибність|нет|ні|否|假|偽|いいえ|아니요|거짓"
)
_NUMBER = re.compile(r"([+-]?[\d.,]*\d[.,]?(?:e[+-]?\d{1,3})?) ?(\D*)", re.IGNORECASE)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+|[1-9]\d{0,2}([ '])\d{3}(?:\2\d{3})*")


def is_missing(text: str) -> bool:
    """Tell whether a cell is blank, or holds a word for no value."""
    return text.lower() in _MISSING


def read_flag(row: Row, column: Column) -> bool | None:
    """Read yes or no, in the languages into which spreadsheets translate it."""
    word = row.cells[column.index].lower()
    if is_missing(word):
        return None
    if not _TRUE.fullmatch(word) and not _FALSE.fullmatch(word):
        raise column.refuse(row, "is neither yes nor no. Write Yes or No.")
    return _TRUE.fullmatch(word) is not None


class NumberReader:
    """Reads numbers. The whole table decides whether the mark in 1,560 is a decimal one."""

    def __init__(self, table: Table) -> None:
        # A spreadsheet localises plain numbers but not the text in pair cells, so those are no evidence.
        self._decimal_marks = {
            match[1]
            for meaning, column in table.columns.items()
            if meaning not in PAIR_COLUMNS
            for row in table.rows
            if (match := re.match(r"\d*([.,])\d++(?![.,])", row.cells[column.index]))
            and not _AMBIGUOUS.fullmatch(match[0])
        }

    def read(self, row: Row, column: Column, text: str | None = None) -> float | None:
        """Read a cell, or the piece `text` of it, as seconds or a probability."""
        in_pair = text is not None
        text = row.cells[column.index] if text is None else text
        if is_missing(text):
            return None
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1] or grouped[2], "")
        match = _NUMBER.fullmatch(text) if len(text) < 400 else None
        power = parse_unit(match[2]) if match and match[2] else column.power or 0
        if match is None or power is None or (match[2] and column.is_time == (power == UNITS["%"])):
            raise column.refuse(row, "is not a number. Correct it, or leave it blank.")
        digits = match[1]
        if digits.count(".") + digits.count(",") > 1:
            raise column.refuse(row, "has lost its decimal point in a spreadsheet. Use the file as it was downloaded.")
        ambiguous = _AMBIGUOUS.fullmatch(digits)
        if ambiguous and column.is_time and not in_pair and not self._is_decimal(ambiguous[1]):
            if power != UNITS["ns"] or not self._decimal_marks:
                raise column.refuse(row, "may have decimals or thousands. Write it as the other rows do.")
            digits = digits.replace(ambiguous[1], "")
        # Moving the decimal point is exact, so the unit that a file uses does not change the result.
        value = float(Decimal(digits.replace(",", ".")).scaleb(power))
        _check_range(value, row, column, is_percent=match[2] == "%")
        return value

    def _is_decimal(self, mark: str) -> bool:
        return mark in (self._decimal_marks or {"."})


def _check_range(value: float, row: Row, column: Column, *, is_percent: bool) -> None:
    """A value out of range in a table points to a wrong unit or a spreadsheet's damage, which its owner can mend."""
    if column.meaning in ("t1", "t2"):
        if value != 0 and not COHERENCE.holds(value):
            raise column.refuse(row, f"is out of range: {COHERENCE.words}. Check it and the column's unit.")
    elif column.is_time or column.meaning == "zz":
        limits = DURATION if column.is_time else ZZ
        if not limits.holds(value):
            raise column.refuse(row, f"is out of range: {limits.words}. Check the unit.")
    elif not ERROR.holds(value):
        raise column.refuse(row, f"is out of range: {ERROR.words}, or a percentage with its sign.")
    elif is_percent and value == 0 and not column.meaning.startswith("prob"):
        raise column.refuse(row, "was rounded to zero by a percent format. Save it with more decimals.")


@contextmanager
def forgiving(column: Column, notes: Notes) -> Iterator[None]:
    """Turn the refusal of a cell in an optional column into a note. Only a column's first fault is spelt out."""
    try:
        yield
    except InputError as error:
        if column.meaning not in OPTIONAL_COLUMNS:
            raise
        if not column.has_fault:
            column.has_fault = True
            notes.add(f"Ignored each unreadable cell of a column, the first in {error}")
