"""The syntax tree of OpenQASM 3: parsing it quickly, and heading off what qiskit-qasm3-import 0.6 would misread."""

import contextlib
from typing import Any, NoReturn

from openqasm3 import ast, parser
from openqasm3.visitor import QASMVisitor

from qhw.errors import InputError
from qhw.files import excerpt


def parse_program(text: str) -> Any:
    """Parse as `openqasm3.parse` does, which takes 5 ms for each gate, and raise its errors.

    ANTLR's quick mode gives the same tree or fails, so it goes first.
    """
    from antlr4 import BailErrorStrategy, CommonTokenStream, InputStream, PredictionMode  # type: ignore[import-untyped]
    from antlr4.error.ErrorListener import ErrorListener  # type: ignore[import-untyped]

    class Stop(ErrorListener):
        def syntaxError(self, *_: Any) -> None:
            raise ValueError

    with contextlib.suppress(Exception):
        if (parser.parse_version(text) or (3,))[0] == 3:
            lexer = parser.qasm3Lexer(InputStream(text))  # type: ignore[attr-defined]
            quick = parser.qasm3Parser(CommonTokenStream(lexer))  # type: ignore[attr-defined]
            lexer.addErrorListener(Stop())
            quick._errHandler, quick._interp.predictionMode = BailErrorStrategy(), PredictionMode.SLL
            return parser.QASMNodeVisitor().visitProgram(quick.program())
    return parser.parse(text)


def repair(program: Any) -> Any:
    """Return the program ready for the importer, or refuse what would come out as another circuit than was meant."""
    _Checker().visit(program)
    for statement in program.statements:
        if isinstance(statement, ast.QuantumGateDefinition):
            _order_parameters(statement)
    return program


def _order_parameters(gate: Any) -> None:
    """Rename a gate's parameters so that they sort as they are declared, and have its body use each.

    The importer binds a call's values to the parameters that the body uses, in alphabetical order. It would swap the
    angles of `gate g(theta, phi)` without a word.
    """
    names = {each.name: f"_{i:06}_{each.name}" for i, each in enumerate(gate.arguments)}
    for found in _find([*gate.arguments, *gate.body], ast.Identifier):
        found.name = names.get(found.name, found.name)
    nothing = (ast.BinaryExpression(ast.BinaryOperator["*"], ast.IntegerLiteral(0), each) for each in gate.arguments)
    gate.body += [ast.QuantumPhase([], angle, []) for angle in nothing]


def _find(node: Any, kind: type) -> list[Any]:
    """List the nodes of one kind in a tree, or in a list of trees."""
    if isinstance(node, kind):
        return [node]
    children = node if isinstance(node, list) else vars(node).values() if isinstance(node, ast.QASMNode) else ()
    return [found for child in children for found in _find(child, kind)]


def _refuse(node: Any, what: str) -> NoReturn:
    raise InputError(f"Qiskit cannot read this OpenQASM 3: line {node.span.start_line}: {what}.")


class _Checker(QASMVisitor[None]):
    def visit_IndexedIdentifier(self, node: Any) -> None:
        # The importer adds 1 to a slice's end, which leaves q[0:-1] and q[3:-1:0] empty, and their gates out.
        if _find(_find(node, ast.RangeDefinition), ast.UnaryExpression):
            _refuse(node, "a slice with a negative end or step. List its indices, as in q[{2, 1, 0}]")

    visit_IndexExpression = visit_IndexedIdentifier

    def visit_BinaryExpression(self, node: Any) -> None:
        whole = all(isinstance(side, ast.IntegerLiteral) for side in (node.lhs, node.rhs))
        if node.op.name == "/" and whole and node.rhs.value and node.lhs.value % node.rhs.value:
            a, b = node.lhs.value, node.rhs.value
            _refuse(node, f"{a}/{b} is a division of whole numbers, which gives {a // b}. Write {a}.0/{b}")
        self.generic_visit(node)

    def visit_ForInLoop(self, node: Any) -> None:
        for indexed in _find(node.block, ast.IndexedIdentifier):
            if any(found.name == node.identifier.name for found in _find(indexed.indices, ast.Identifier)):
                name = excerpt(node.identifier.name)
                _refuse(indexed, f"an index that depends on the loop's {name}. Write the loop out")
        self.generic_visit(node)
