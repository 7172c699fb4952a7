"""The values in a calibration CSV's cells, as IBM writes them and as spreadsheets write them back."""

import re
from decimal import Decimal

from qhw.devices.files.csv_table import PAIR_COLUMNS, UNITS, Column, Row, Table, parse_unit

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
# Wide enough for an idealised device, and narrow enough to catch a wrong unit or a lost decimal point.
_COHERENCE_RANGE = (1e-9, 1e5)
_MAX_DURATION = 0.01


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
    if column.meaning in ("t1", "t2"):
        if value != 0 and not _COHERENCE_RANGE[0] <= value <= _COHERENCE_RANGE[1]:
            raise column.refuse(row, "is out of range for a coherence time. Check it and the column's unit.")
    elif column.is_time:
        if not 0 <= value <= _MAX_DURATION:
            raise column.refuse(row, "is out of range: a duration is from 0 to 10 ms. Check the unit.")
    elif not 0 <= value <= 1:
        raise column.refuse(row, "is out of range: an error is from 0 to 1, or a percentage with its sign.")
    elif is_percent and value == 0 and not column.meaning.startswith("prob"):
        raise column.refuse(row, "was rounded to zero by a percent format. Save it with more decimals.")
