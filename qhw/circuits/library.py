"""Qiskit circuits on any graph, to compose with your own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from qhw.circuits.conversion import ops_to_qiskit
from qhw.circuits.gates import Op, alternate
from qhw.circuits.hashing import Word, parity_body, visiting_cover, walk_body, with_markers
from qhw.circuits.qft.exact import invert
from qhw.circuits.qft.unitary import check_band, graph_transform
from qhw.display import brief
from qhw.errors import InputError, check_choice, check_range
from qhw.graphs.cover import find_cover
from qhw.graphs.graph import Graph, V, as_graph

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_METHODS = ("walk", "parity")
_MAX_QUBITS = 500
_MAX_STEPS = 1_000_000


@brief()
@dataclass(frozen=True)
class LaidOutCircuit:
    """A circuit whose CNOTs all lie on edges of a graph.

    Attributes:
        vertices: The vertex that each qubit of the circuit stands for. Where the graph's labels are small
            non-negative integers, qubit i is vertex i.
        input_layout, output_layout: The circuit's qubit that holds logical qubit i before and after.
        labels: For a QFT that is not decoded, which XOR of output bits each output holds, for `decode_parities`.
    """

    circuit: "QuantumCircuit"
    vertices: tuple[Any, ...]
    input_layout: tuple[int, ...]
    output_layout: tuple[int, ...]
    labels: tuple[int, ...] | None = None

    def inverse(self) -> "LaidOutCircuit":
        """Return the circuit that undoes this one."""
        return LaidOutCircuit(self.circuit.inverse(), self.vertices, self.output_layout, self.input_layout)


def build_qft(
    graph: Graph[V] | Iterable[tuple[V, V]],
    *,
    method: str = "parity",
    inverse: bool = False,
    decode: bool = True,
    band: int | None = None,
) -> LaidOutCircuit:
    """Build the QFT, `|x> -> sum over y of exp(2 pi i x y / 2^n) |y> / sqrt(2^n)`, on a connected graph.

    Logical qubit i is bit i of x and of y.

    Args:
        method: "walk" for the paper's cascades, or "parity" for the same in the parity basis.
        decode: With "parity", False leaves out the closing CNOTs and phases. Measure the output layout
            then, and pass each bit string to `decode_parities` with the result's `labels`.
        band: Keep only the rotations between bits at most this far apart, and the single-qubit part of the others.
            With "parity" on a line, that takes at most band (2n - band - 1) CNOTs. The default is the exact QFT.
    """
    check_choice("method", method, _METHODS)
    check_band(band)
    wired, vertices = _wire(graph)
    transform = graph_transform(wired, method, band, decode=decode)
    transform = invert(transform) if inverse else transform
    laid = _laid_out(transform.ops, vertices, transform.before, transform.after)
    return replace(laid, labels=None if decode else transform.labels)


def build_fingerprint(
    graph: Graph[V] | Iterable[tuple[V, V]],
    value: int,
    *,
    modulus: int,
    coefficients: Sequence[int],
    method: str = "parity",
) -> LaidOutCircuit:
    """Build the circuit that takes all zeros to the hash state of the integer `value`.

    It applies H to the controls, Ry(4 pi k0 value / modulus) to the target, and CRy(4 pi kj value / modulus)
    from control j. Logical qubit 0 is the target. The graph needs one vertex for each coefficient.
    """
    return _hash(graph, modulus, coefficients, Word((int(value),)), method, close=False)


def build_automaton(
    graph: Graph[V] | Iterable[tuple[V, V]],
    length: int,
    *,
    p: int,
    coefficients: Sequence[int],
    method: str = "walk",
) -> LaidOutCircuit:
    """Build the MOD_p automaton for a word of `length` symbols. It accepts on all zeros.

    `method` is "walk", "parity" or "visit-all", here and in `build_fingerprint`.
    """
    check_range("length", length, 0, 10**18 if method == "parity" else _MAX_STEPS // max(1, len(coefficients)))
    return _hash(graph, p, coefficients, Word((1,), length), method, close=True)


def _hash(graph: Any, p: int, coefficients: Sequence[int], word: Word, method: str, *, close: bool) -> LaidOutCircuit:
    check_choice("method", method, (*_METHODS, "visit-all"))
    check_range("The modulus", p, 2, 10**300)
    wired, vertices = _wire(graph)
    if len(coefficients) != len(wired.vertices):
        raise InputError(
            f"The graph has {len(wired.vertices)} vertices, but there are {len(coefficients)} coefficients."
        )
    cover = visiting_cover(wired) if method == "visit-all" else find_cover(wired)
    integers = [int(k) for k in coefficients]
    if method == "parity":
        body = parity_body(p, integers, word, cover)
    else:
        body = walk_body(p, integers, word, cover, alternate(cover.steps()))
    ops = [op for op in with_markers(body, close=close) if op[0] != "barrier"]
    return _laid_out(ops, vertices, body.before, body.after)


def _wire(graph: Any) -> tuple[Graph[int], tuple[Any, ...]]:
    """Relabel a graph by circuit qubit, and list the vertex of each qubit."""
    graph = as_graph(graph)
    check_range("The number of vertices", len(graph.vertices), 1, _MAX_QUBITS)
    if all(isinstance(v, int) and 0 <= v < 10 * _MAX_QUBITS for v in graph.vertices):
        return graph, tuple(range(max(graph.vertices) + 1))
    return Graph(tuple(range(len(graph.vertices))), graph.adjacency), graph.vertices


def _laid_out(ops: list[Op], vertices: tuple[Any, ...], before: list[int], after: list[int]) -> LaidOutCircuit:
    return LaidOutCircuit(ops_to_qiskit(ops, len(vertices)), vertices, tuple(before), tuple(after))
