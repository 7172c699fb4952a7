"""OpenQASM 2 and 3 as people save it, on its way to Qiskit's loaders."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from qhw.compiling.source import check_width
from qhw.compiling.standard import standard_gates
from qhw.errors import InputError
from qhw.files import excerpt, read_text

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_INCLUDES = 20
MAX_INCLUDED_BYTES = 1_000_000  # Each.
_MOST_STATEMENTS = 200_000

# What word processors and web pages put in place of plain quotes, spaces and minus signs.
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u00a0\u2009\u202f\u2212\u2013\f\v", '"""   --  ', "\u200b")
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]*)["']\s*;""")
_STANDARD_INCLUDES = ("qelib1.inc", "stdgates.inc")
_DECLARATION = re.compile(r"\b(?:(q|c)reg\s+\w+|(qu)?bit)\s*\[\s*([0-9]{1,30})\s*\]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")  # Text that was copied from a terminal.
_HEADER = re.compile(r"\A(\s*OPENQASM\b[^;]*;)?")
_DEFINED = re.compile(r"\bgate\s+(\w+)")
_CALLED = re.compile(r"(?<=[;{}@])\s*(\w+)(?=\s*[(\w$])")
# Gates that stdgates.inc lacks, and that people and Amazon Braket write in OpenQASM 3 without defining them.
_RZZ = "(t) a, b { cx a, b; rz(t) b; cx a, b; }"
_RXX = "(t) a, b { h a; h b; cx a, b; rz(t) b; cx a, b; h a; h b; }"
_RYY = "(t) a, b { sx a; sx b; cx a, b; rz(t) b; cx a, b; inv @ sx a; inv @ sx b; }"
_CP, _SXDG = "(t) a, b { cp(t) a, b; }", "a { inv @ sx a; }"
_CUSTOMARY = {
    **dict.fromkeys(("rzz", "zz"), _RZZ),
    **dict.fromkeys(("rxx", "xx"), _RXX),
    **dict.fromkeys(("ryy", "yy"), _RYY),
    **dict.fromkeys(("cu1", "cphaseshift"), _CP),
    **dict.fromkeys(("sxdg", "vi"), _SXDG),
    "cu3": "(t, f, l) a, b { cu(t, f, l, 0) a, b; }",
    "iswap": "a, b { s a; s b; cz a, b; swap a, b; }",
    "cnot": "a, b { cx a, b; }",
    "ccnot": "a, b, c { ccx a, b, c; }",
    "phaseshift": "(t) a { p(t) a; }",
    "i": "a { id a; }",
    "si": "a { sdg a; }",
    "ti": "a { tdg a; }",
    "v": "a { sx a; }",
}
_MID_CIRCUIT = re.compile(r"\bdefcal\s+measure_2\b[^{};]*\{[^{}]*\}")


def prepare_qasm(text: str, path: str) -> str:
    """Drop the comments, and put each included file in its place. Lines keep their numbers."""
    included: list[str] = []

    def include(match: re.Match[str]) -> str:
        if (name := match[1]) in _STANDARD_INCLUDES:
            return match[0]
        included.append(name)
        if len(included) > MAX_INCLUDES:
            raise InputError(f"It includes over {MAX_INCLUDES} files, or one that includes itself.")
        folder = Path(path).expanduser().resolve().parent
        if not (found := (folder / name).resolve()).is_relative_to(folder) or not found.is_file():
            raise InputError(f"It includes {excerpt(name)}, which is no file in its folder or below. Copy it there.")
        inner = _clean(read_text(found, what="included file", max_bytes=MAX_INCLUDED_BYTES))
        return _INCLUDE.sub(include, inner).replace("\n", " ") + "\n" * match[0].count("\n")

    return _INCLUDE.sub(include, _clean(text))


def _clean(text: str) -> str:
    def keep_lines(match: re.Match[str]) -> str:
        return match[0] if match[0].startswith('"') else " " + "\n" * match[0].count("\n")

    return _STRING_OR_COMMENT.sub(keep_lines, _COLOUR.sub("", text).translate(_TYPOGRAPHY).replace("\u03c0", "pi"))


def load_qasm(text: str) -> "QuantumCircuit":
    """Parse what `prepare_qasm` returned."""
    if not text.strip():
        raise InputError("It is empty.")
    if ";" not in text or not re.search(r"\b(OPENQASM|qreg|qubit)\b|\$[0-9]", text):
        raise InputError("It is neither OpenQASM nor QPY. From Qiskit, save it with qasm3.dump or qpy.dump.")
    if text.count(";") > _MOST_STATEMENTS:
        raise InputError(f"It has over {_MOST_STATEMENTS:,} statements.")
    sizes = [(kind == "q" or bool(qubit), int(size)) for kind, qubit, size in _DECLARATION.findall(text)]
    physical = max(map(int, re.findall(r"\$([0-9]{1,30})", text)), default=-1) + 1
    check_width(sum(n for quantum, n in sizes if quantum) + physical, sum(n for quantum, n in sizes if not quantum))
    if version := re.search(r"\bOPENQASM\s+([0-9]+)", text):
        return _load_2(text) if version[1] == "2" else _load_3(text)
    return _load_2(text) if re.search(r"\bqreg\b", text) and "stdgates.inc" not in text else _load_3(text)


def _with_library(text: str, name: str) -> str:
    """Include the standard gates under the name that the version has for them, unless the file defines its own."""
    if _INCLUDE.search(text) or standard_gates().keys().isdisjoint(_DEFINED.findall(text)):
        added = f'include "{name}";'
        if name == "stdgates.inc":
            lacking = set(_CALLED.findall(text)) - set(_DEFINED.findall(text))
            added += "".join(f"gate {gate} {body}" for gate, body in _CUSTOMARY.items() if gate in lacking)
        rest = _INCLUDE.sub(lambda match: "\n" * match[0].count("\n"), text)
        return _HEADER.sub(lambda match: match[0] + added, rest, count=1)
    return text


def _load_2(text: str) -> "QuantumCircuit":
    from qiskit import qasm2

    # Most tools write cp, swap, sx and rzz as if qelib1.inc had them. A file's own definition must win.
    defined = set(_DEFINED.findall(text))
    legacy = [each for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if each.name not in defined]
    try:
        return qasm2.loads(
            _with_library(text, "qelib1.inc"),
            include_path=(),
            custom_instructions=legacy,
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except qasm2.QASM2ParseError as error:
        reason = re.sub(r"^<input>:([0-9]+),[0-9]+", r"line \1", error.message)
        raise InputError(f"It is not valid OpenQASM 2: {reason.rstrip('.')}.") from None


def _load_3(text: str) -> "QuantumCircuit":
    """Take the two steps of `qiskit.qasm3.loads`, with repairs between them."""
    from openqasm3.parser import QASM3ParsingError
    from qiskit_qasm3_import import ConversionError, convert

    from qhw.experiments.circuit.syntax_tree import parse_program, repair

    # Qiskit writes IBM's mid-circuit measurement as a call that it cannot read back.
    text = _MID_CIRCUIT.sub(lambda match: "\n" * match[0].count("\n"), text)
    try:
        return convert(repair(parse_program(re.sub(r"\bmeasure_2\b", "measure", _with_library(text, "stdgates.inc")))))
    except ConversionError as error:
        reason = re.sub(r"^([0-9]+),[0-9]+", r"line \1", error.message)
        raise InputError(f"Qiskit cannot read this OpenQASM 3: {reason.rstrip('.')}.") from None
    except QASM3ParsingError as error:
        raise InputError(f"It is not valid OpenQASM 3: {_syntax_error(error)}.") from None


def _syntax_error(error: Exception) -> str:
    """The parser says nothing of most errors, but the one that it wraps holds the token."""
    cause = error.__cause__
    token = getattr(cause.args[0], "offendingToken", None) if cause and cause.args else None
    if token is None:
        return re.sub(r"^L([0-9]+):C[0-9]+", r"line \1", str(error)) or "its syntax is wrong"
    return "it stops early" if token.text == "<EOF>" else f"line {token.line}: {excerpt(token.text)} is unexpected"
