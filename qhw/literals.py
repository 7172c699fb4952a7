"""Lists and dictionaries as Python prints them, spelt as JSON.

Python's own parser needs gigabytes for a long list, and accepts no date. Nothing here evaluates the text.
"""

import json
import re

QUOTED = r"""(?<![\w\\])(?:"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')"""
# The arguments of a call, with calls nested twice inside them, as in timezone(timedelta(seconds=3600)).
_ARGUMENTS = r"(?:[^()]++|\((?:[^()]++|\([^()]*+\))*+\))*+"
_TOKEN = re.compile(
    rf"(?P<text>{QUOTED}(?:\s++{QUOTED})*+)|(?:#|//).*"
    rf"|\b(?:datetime\.)?datetime\((?P<date>\d{{1,4}}(?:,\s*+\d{{1,6}}){{2,6}})(?P<zone>{_ARGUMENTS})\)"
    r"|\b(?:np|numpy)\.\w++\((?P<scalar>[^()\n]*+)\)"
    r"|(?<=[{,])\s*+(?P<key>-?\d++)(?=\s*+:)"
    r"|,(?=(?:\s|#.*+)*+[\])}])|[()]|\b(?:np\.)?(?P<word>True|False|None|nan|inf)_?\b"
)
_WORDS = {"(": "[", ")": "]", "True": "true", "False": "false", "None": "null", "nan": "NaN", "inf": "Infinity"}
_DAY = 86_400


def python_to_json(text: str) -> str:
    """Translate what `repr` or `pprint` wrote. Lines keep their numbers, and what is not understood stays."""

    def translate(token: re.Match[str]) -> str:
        if token["text"]:
            pieces = re.findall(QUOTED, token["text"])
            spelt = (
                pieces[0] if len(pieces) == 1 and pieces[0][0] == '"' else json.dumps("".join(map(_unquote, pieces)))
            )
        elif token["date"]:
            spelt = json.dumps(spell_date([int(part) for part in token["date"].split(",")], _read_zone(token["zone"])))
        elif token["key"]:
            spelt = f'"{token["key"]}"'
        elif token["scalar"]:
            spelt = python_to_json(token["scalar"])
        else:
            spelt = _WORDS.get(token["word"] or token[0], "")
        return "\n" * token[0].count("\n") + spelt

    return _TOKEN.sub(translate, text)


def spell_date(parts: list[int], offset: int | None) -> str:
    """Spell a year, month, day and so on as ISO 8601, with the offset from UTC in seconds if it is known."""
    year, month, day, hour, minute, second = [*parts, 0, 0, 0][:6]
    minutes = abs(offset or 0) // 60
    zone = "" if offset is None else f"{'-' if offset < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
    return f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}{zone}"


def _unquote(text: str) -> str:
    def unescape(escape: re.Match[str]) -> str:
        return chr(int(escape[1][1:], 16)) if len(escape[1]) > 1 else escape[1]

    return re.sub(r"""\\(['"\\]|x[0-9a-f]{2}|u[0-9a-f]{4})""", unescape, text[1:-1])


def _read_zone(text: str) -> int | None:
    if match := re.search(r"timedelta\((?:days=(-?\d))?(?:,\s*)?(?:seconds=(\d{1,5}))?0?\)", text):
        return int(match[1] or 0) * _DAY + int(match[2] or 0)
    if match := re.search(r"tzoffset\([^,()]{1,40},\s*(-?\d{1,5})\)", text):
        return int(match[1])
    return 0 if "utc" in text.lower() else None
