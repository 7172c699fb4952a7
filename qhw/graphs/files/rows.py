"""The rows of a graph file, and what their cells look like."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from qhw.errors import InputError
from qhw.files import excerpt

# In any format, as each is listed: an edge that is given in both directions counts twice.
MAX_EDGES = 2_000_000
MAX_TITLE_ROWS = 20

NUMBER = re.compile(r"[+-]?(?:\d++[.,]?\d*+|\.\d++)(?:[eE][+-]?\d{1,3})?")
LOOKALIKES = str.maketrans("\xa0\u202f\u3000\uff0c\uff1b\u2212\u201c\u201d", '   ,;-""', "\u200b\u200e\u200f\u2060")
_END = r"(?:node|vertex|qubit|end|endpoint|point|column|col)"
END_NAME = re.compile(
    rf"(?:source|target|from|to|src|dst|dest|destination|tgt|start|end|head|tail|control|parent|child"
    rf"|first|second|left|right){_END}?(?:id)?|{_END}(?:id)?(?:[012abuvij]|from|to)"
)
_SHORT_ENDS = [("u", "v"), ("i", "j"), *((f"{c}{n}", f"{c}{n + 1}") for c in "qvn" for n in (0, 1))]
WEIGHT_NAME = re.compile(r"(?:edge)?(?:weights?|w|cost|length|distance)")
_PLACEHOLDERS = {"nan", "na", "n/a", "null", "none", "inf", "-inf", "infinity", "-", "?", "total", "sum"}
_WHOLE = re.compile(r"[+-]?\d{1,40}(?:\.0*|(?:\.\d{1,40})?[eE]\+\d\d?)?")


class CalibrationFileError(InputError):
    """A file given as a graph is a device's calibration."""

    def __init__(self, place: str = "") -> None:
        super().__init__(
            f"{place}this is a calibration and not a graph. `qhw cover` covers its device, "
            "`qhw devices cactus` finds the best qubits on it, and `read_calibration` reads it."
        )


class Row(NamedTuple):
    """A line of an edge list with the separator that split it, or an item of a list with none."""

    number: int
    cells: list[str]
    separator: str

    def refuse(self, problem: str) -> InputError:
        return InputError(f"{'line' if self.separator else 'item'} {self.number}: {problem}")

    def quote(self) -> str:
        return excerpt((self.separator or ", ").join(self.cells))


class Listing(NamedTuple):
    """What a file lists: a row for each edge, with two labels and perhaps a weight, and any vertices beside them."""

    edges: list[Row]
    vertices: list[str]

    @classmethod
    def with_default_weight(cls, edges: list[Row], vertices: list[str], weight: str) -> "Listing":
        """For a format in which an edge may leave its weight out."""
        return cls(
            [row if len(row.cells) == 3 else row._replace(cells=[*row.cells, weight]) for row in edges], vertices
        )


def clean_label(text: str) -> str:
    return (text if text.isascii() else unicodedata.normalize("NFC", text.translate(LOOKALIKES))).strip()


def compact_name(name: str) -> str:
    return re.sub(r"\(.*|[\W_]", "", unicodedata.normalize("NFKC", name).lower())


def read_integer(label: str) -> int | None:
    if label.isdecimal() and len(label) <= 40:
        return int(label)
    if not _WHOLE.fullmatch(label):
        return None
    value = Decimal(label)
    # A spreadsheet shortens a long label to 1.2E+11, and the digits that it dropped are lost.
    exact = value == int(value) and (abs(value) < 10_000 or int(value.as_tuple().exponent) <= 0)
    return int(value) if exact else None


def plain_label(label: str) -> str:
    """Spell 1.0 and 1E+00 as 1, so that labels can be compared before they are read."""
    number = None if label.isdecimal() else read_integer(label)
    return label if number is None else str(number)


def is_placeholder(label: str) -> bool:
    return not label or label.startswith("#") or label.lower() in _PLACEHOLDERS


def named_ends(row: Row) -> list[int]:
    ends = [i for i, cell in enumerate(row.cells) if END_NAME.fullmatch(compact_name(cell))]
    if len(row.cells) > 2 and not ends:
        names = [cell.lower() for cell in row.cells]
        pairs = _SHORT_ENDS if not any(map(NUMBER.fullmatch, names)) else _SHORT_ENDS[:1]
        ends = next((sorted(map(names.index, pair)) for pair in pairs if set(pair) <= set(names)), [])
    return ends if len(ends) == 2 else []
