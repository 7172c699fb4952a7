"""A downloaded circuit as OpenQASM 3, which can say all that a list of native gates cannot."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from qhw.downloads.angles import Symbol, Values, evaluate
from qhw.downloads.classical import Expression, Name
from qhw.downloads.limits import BYTES, OPERATIONS, Allowance
from qhw.downloads.qpy import Instruction, Outline, flatten
from qhw.ibm.instances import hide_crns

UNKNOWN = "unknown"  # It is never declared, so no program that holds it can be run by mistake.
_MAX_NAME = 80
_DEFINITIONS = {
    "ecr": "gate ecr a, b { s a; sx b; cx a, b; x a; }",
    "rzz": "gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }",
}
# The language's keywords and standard gates, and the names that the program itself uses.
_RESERVED = """
    OPENQASM U angle array barrier bit bits bool box break cal case ccx ch complex const continue cp cphase creg crx
    cry crz cswap ctrl cu cx CX cy cz def default defcal defcalgrammar delay dt duration durationof ecr else end
    euler extern false float for gate gphase h id if im in include input int inv let measure ms mutable negctrl ns
    output p phase pi pow pragma q qreg qubit readonly reset return rx ry rz rzz s sdg stretch swap switch sx t tau
    tdg true u1 u2 u3 uint unknown us void while x y z _
"""


def write_program(outline: Outline, values: Values, allowance: Allowance) -> str:
    """Write a circuit with one set of its parameters' values. Labels and annotations are left out."""
    writer, used = _Writer(outline, allowance), {each.name for each in flatten(outline.instructions)}
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', *(text for name, text in _DEFINITIONS.items() if name in used)]
    declarations, bits = writer.declare_bits()
    lines += [*declarations, f"qubit[{outline.qubits}] q;"]
    allowance.take(BYTES, sum(map(len, lines)))
    for line in writer.block(outline, [f"q[{q}]" for q in range(outline.qubits)], bits, values):
        allowance.take(BYTES, len(line))
        lines.append(line)
    return "\n".join(lines) + "\n"


def _identifier(text: str) -> str:
    return re.sub(r"\W|^(?=\d)", "_", hide_crns(text)[:_MAX_NAME], flags=re.ASCII) or "_"


def _indent(lines: Iterator[str]) -> Iterator[str]:
    return (f"  {line}" for line in lines)


class _Writer:
    """Each method takes the text of the qubits and bits that its circuit's own numbers stand for."""

    def __init__(self, outline: Outline, allowance: Allowance) -> None:
        self._outline, self._allowance = outline, allowance
        self._names: dict[str, str] = {}
        self._taken = set(_RESERVED.split())

    def _name(self, text: str) -> str:
        if text not in self._names:
            name = _identifier(text)
            while name in self._taken:
                name += f"_{len(self._names)}"
            self._taken.add(name)
            self._names[text] = name
        return self._names[text]

    def declare_bits(self) -> tuple[list[str], list[str]]:
        """Return the declarations, and the text of each classical bit."""
        registers, count = sorted(self._outline.registers.items(), key=lambda each: each[1]), self._outline.bits
        if [bit for _, own in registers for bit in own] == list(range(count)):
            lines = [f"bit[{len(own)}] {self._name(name)};" for name, own in registers]
            return lines, [f"{self._name(name)}[{i}]" for name, own in registers for i in range(len(own))]
        aliases = [f"let {self._name(name)} = bits[{{{', '.join(map(str, own))}}}];" for name, own in registers]
        return [f"bit[{count}] bits;", *aliases], [f"bits[{bit}]" for bit in range(count)]

    def block(self, body: Any, qubits: Sequence[str], bits: Sequence[str], values: Values) -> Iterator[str]:
        """Give a circuit's lines."""
        if not isinstance(body, Outline):
            raise ValueError("a branch or a loop has no body")
        if body is not self._outline:
            self._allowance.take(OPERATIONS, len(body.instructions) + 1)
        for name, declaration in body.variables:
            if declaration:
                yield f"{declaration} {self._name(name.text)};"
        for each in body.instructions:
            lines = self._statement(each, qubits, bits, values)
            if each.conditional and each.name not in ("IfElseOp", "WhileLoopOp"):  # Before Qiskit 2, any gate could be.
                lines = iter([f"if ({self._value(each.condition, bits, values)}) {{", *_indent(lines), "}"])
            yield from lines

    def _statement(
        self, each: Instruction, qubits: Sequence[str], bits: Sequence[str], values: Values
    ) -> Iterator[str]:
        own, written = [qubits[q] for q in each.qubits], [bits[b] for b in each.bits]
        name, arguments, on = each.name, each.arguments, ", ".join(own)

        def value(argument: Any) -> str:
            return self._value(argument, bits, values)

        def braced(head: str, body: Any) -> Iterator[str]:
            yield f"{head} {{"
            yield from _indent(self.block(body, own, written, values))
            yield "}"

        def length(duration: Any, unit: Any) -> str:
            if isinstance(duration, Expression) or unit not in ("dt", "ns", "us", "ms", "s"):
                return value(duration)
            return value(duration).removesuffix(".0") + str(unit)

        if name in ("IfElseOp", "WhileLoopOp"):
            yield from braced(f"{'if' if name == 'IfElseOp' else 'while'} ({value(each.condition)})", arguments[0])
            if any(arguments[1:]):
                yield from braced("else", arguments[1])
        elif name == "ForLoopOp" and isinstance(arguments[1], Symbol) and arguments[1] in arguments[2].symbols:
            Allowance().take(OPERATIONS, len(arguments[0]) * (len(arguments[2].instructions) + 1))
            for turn in arguments[0]:  # Only values of its angles can be worked out, so it is written out.
                yield from self.block(arguments[2], own, written, {**values, arguments[1].uuid: turn})
        elif name == "ForLoopOp":
            turns, counter = arguments[0], value(arguments[1]) if isinstance(arguments[1], Expression) else "_"
            if isinstance(turns, range):
                spelled = f"[{turns.start}:{turns.step}:{turns.stop - (1 if turns.step > 0 else -1)}]"
            else:
                spelled = f"{{{', '.join(str(int(turn)) for turn in turns)}}}"
            yield from braced(f"for int {counter} in {spelled}", arguments[2])
        elif name == "SwitchCaseOp":
            yield f"switch ({value(arguments[0])}) {{"
            for labels, body in arguments[1]:
                head = "default" if None in labels else f"case {', '.join(str(int(label)) for label in labels)}"
                yield from _indent(braced(head, body))
            yield "}"
        elif name == "BoxOp":
            timed = len(arguments) > 2 and arguments[1] is not None
            yield from braced(f"box[{length(*arguments[1:3])}]" if timed else "box", arguments[0])
        elif name in ("BreakLoopOp", "ContinueLoopOp"):
            yield f"{name.removesuffix('LoopOp').lower()};"
        elif name == "Store":
            yield f"{value(arguments[0])} = {value(arguments[1])};"
        elif name == "delay":
            yield f"delay[{length(arguments[0], 'dt')}] {on};"
        else:
            call = _identifier(name.removesuffix("Gate").lower() if name.endswith("Gate") else name)
            call += f"({', '.join(map(value, arguments))})" if arguments else ""
            yield f"{', '.join(written)} = {call} {on};" if written else f"{call} {on};"

    def _value(self, argument: Any, bits: Sequence[str], values: Values) -> str:
        if isinstance(argument, Expression):
            return "".join(
                self._name(piece.text) if isinstance(piece, Name) else bits[piece] if isinstance(piece, int) else piece
                for piece in argument.pieces
            )
        number = float(evaluate(argument, values)) if isinstance(argument, float) or callable(argument) else math.nan
        return repr(number) if math.isfinite(number) else UNKNOWN
