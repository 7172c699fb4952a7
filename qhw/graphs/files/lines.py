"""Rows from an edge list."""

import csv
import re
import unicodedata

from qhw.errors import InputError
from qhw.files import excerpt
from qhw.graphs.files.rows import LOOKALIKES, NUMBER, Row
from qhw.literals import QUOTED

MAX_GRAPH_LINES = 2_000_000
_PLAIN_LINE = re.compile(r"(\d++)([ \t,;]) *+(\d++)", re.ASCII)
_COMMENT = re.compile(rf"{QUOTED}|((?<![^\s\])}}])#|(?<=\d)#(?!\w*+[,;\t])|(?<=\s)//)")
_GROUP = re.compile(r"[\[(]([^\[\]()]*+)[\])]\s*+(?:[,;]\s*+|$)")
_BULLET = re.compile(r"^[-*\u2022] ++")  # Of a list in YAML or Markdown.
_LINK = re.compile(r"<?-{1,2}>|--|[\u2013\u2014\u2192\u2194]|(?<= )-(?= )")


def split_lines(text: str) -> list[Row]:
    if text.count("\n") > MAX_GRAPH_LINES:
        raise InputError(f"an edge list may have at most {MAX_GRAPH_LINES:,} lines.")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(LOOKALIKES))
    lines = text.split("\n")
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        usual, lines[0] = declared[1], ""
    else:
        sample = [re.sub(QUOTED, "q", trim(line[:1000])) for line in lines[:1000]]
        sample = [line for line in sample if line]
        usual = next((s for s in "\t;|," if sum(s in line for line in sample) > len(sample) / 2), ",")
    rows = []
    for number, line in enumerate(lines, 1):
        if plain := _PLAIN_LINE.fullmatch(line):
            rows.append(Row(number, [plain[1], plain[3]], plain[2]))
        elif line := _BULLET.sub("", trim(line)):
            try:
                split = [Row(number, *_split_cells(part, usual)) for part in _split_groups(line)]
            except (csv.Error, ValueError):
                raise InputError(
                    f"line {number}: cannot split {excerpt(line)}. Check its quotes and brackets."
                ) from None
            rows += [row for row in split if row.cells]
    return rows


def trim(line: str) -> str:
    """Remove a comment, and the separators of empty cells at the end."""
    bare = line.lstrip()
    if bare.startswith(("#", "%", "//", '"# ')) and not re.match(r"#(N/A|[A-Z/0]+[!?])([,;\t]|$)", bare):
        return ""
    if "#" in bare[1:] or "//" in bare:
        line = next((line[: m.start()] for m in _COMMENT.finditer(line, 1) if m[1]), line)
    return line.rstrip(" \t,;|").lstrip(" ")


def _split_groups(line: str) -> list[str]:
    """Split "(0, 1), (1, 2)" into its pairs. A line without brackets is one pair."""
    bare = line.lstrip()
    if not bare.startswith(("(", "[")):
        return [line]
    parts, end = [], 0
    while group := _GROUP.match(bare, end):
        parts.append(group[1].strip())
        end = group.end()
    if end < len(bare):
        raise ValueError(line)
    return parts


def _split_cells(line: str, usual: str) -> tuple[list[str], str]:
    weight = []
    if line.endswith("}") and "{" in line:
        line, _, attributes = line.partition("{")
        found = re.search(r"""['"]weight['"]: *(?:np\.\w+\()?([^,)}]*)""", attributes)
        line, weight = line.rstrip(" \t,;"), [found[1].strip() if found else "1"]
    if line.count('"') % 2:
        raise ValueError(line)
    bare = re.sub(QUOTED, "q", line) if '"' in line or "'" in line else line
    separator = next((s for s in (usual, "\t", ";", ",", "|") if s in bare), " ")
    if separator == "," and re.fullmatch(r"[^\s,]++ ++[^\s,]++ ++\d++,\d++", bare):
        separator = " "
    if separator == " " and bare == line:
        line = _LINK.sub(" ", line, count=1)
    quote = "'" if line.lstrip().startswith("'") and line.count("'") > 1 else '"'
    cells = next(csv.reader([line], delimiter=separator, quotechar=quote, skipinitialspace=True), [])
    cells = [cell.strip().rstrip(",;") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) == 1 and bare == "q" != line and not set(cells[0]) & set("\"'"):
        # A spreadsheet that kept the whole line in one cell puts it in quotes.
        return _split_cells(cells[0].strip("()[], "), usual)
    if len(cells) == 1 and re.fullmatch(r"\w++-\w++", cells[0]):
        cells, separator = cells[0].split("-"), "-"
    elif len(cells) == 2 and re.fullmatch(r"\d++-\d++", cells[0]) and NUMBER.fullmatch(cells[1]):
        cells = [*cells[0].split("-"), cells[1]]
    return cells + weight, separator
