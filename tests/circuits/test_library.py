import math
import random

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import QFTGate
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig
from qiskit_aer import AerSimulator

from qhw.circuits.conversion import ops_to_qiskit
from qhw.circuits.library import LaidOutCircuit, build_automaton, build_fingerprint, build_qft
from qhw.circuits.qft.banded import banded_unitary
from qhw.circuits.qft.exact import decode_parities
from qhw.circuits.qft.unitary import _bridged, _routed
from qhw.errors import InputError
from qhw.graphs.cover import find_cover
from qhw.graphs.graph import Graph
from qhw.graphs.shapes import line, random_cactus, spider
from tests.circuits.qft.test_banded import banded_matrix

RNG = random.Random(5)
SHAPES = [
    *(Graph.from_edges(line(n), vertices=range(n)) for n in (1, 2, 3, 5)),
    *(Graph.from_edges([*line(n), (n - 1, 0)]) for n in (3, 4, 7)),
    Graph.from_edges(spider(4, 1)),
    Graph.from_edges(spider(3, 2)),
    *(Graph.from_edges(random_cactus(RNG.randint(4, 7), RNG)) for _ in range(12)),
]


def logical_matrix(laid):
    def indices(layout):
        return [sum((x >> i & 1) << q for i, q in enumerate(layout)) for x in range(2 ** len(layout))]

    return Operator(laid.circuit).data[np.ix_(indices(laid.output_layout), indices(laid.input_layout))]


def cnots(laid, graph):
    pairs = [{laid.circuit.find_bit(q).index for q in item.qubits} for item in laid.circuit if len(item.qubits) > 1]
    assert all(pair in [set(edge) for edge in graph.edges] for pair in pairs)
    assert len(pairs) == laid.circuit.count_ops().get("cx", 0)
    return len(pairs)


def dft(count):
    return np.fft.ifft(np.eye(2**count), norm="ortho")


def textbook(p, coefficients, amount, close):
    circuit = QuantumCircuit(len(coefficients))
    for j in range(1, len(coefficients)):
        circuit.h(j)
        circuit.cry(4 * math.pi * coefficients[j] * amount / p, j, 0)
        if close:
            circuit.h(j)
    circuit.ry(4 * math.pi * coefficients[0] * amount / p, 0)
    return Operator(circuit).data


@pytest.mark.parametrize("graph", SHAPES)
@pytest.mark.parametrize("method", ["walk", "parity"])
def test_qft_is_the_dft_matrix(graph, method):
    expected = dft(len(graph.vertices))
    forward = build_qft(graph, method=method)
    cnots(forward, graph)
    assert np.allclose(logical_matrix(forward), expected)
    assert np.allclose(logical_matrix(build_qft(graph, method=method, inverse=True)), expected.conj().T)


@pytest.mark.parametrize("graph", SHAPES)
def test_the_measured_parity_form_saves_one_cnot_for_each_pair(graph):
    n = len(graph.vertices)
    measured = build_qft(graph, decode=False)
    assert cnots(build_qft(graph, method="walk"), graph) - cnots(measured, graph) == n * (n - 1) // 2
    outcomes = np.abs(logical_matrix(measured) @ dft(n).conj().T).argmax(axis=0)
    assert [decode_parities(f"{bits:0{n}b}") for bits in outcomes] == list(range(2**n))


@pytest.mark.parametrize("graph", SHAPES[:14])
@pytest.mark.parametrize("band", [1, 3])
def test_a_banded_qft_is_its_matrix_on_any_graph(graph, band):
    n = len(graph.vertices)
    expected = banded_matrix(n, band)
    for method in ("walk", "parity"):
        forward = build_qft(graph, method=method, band=band)
        assert cnots(forward, graph) <= cnots(build_qft(graph, method=method), graph)
        assert np.allclose(logical_matrix(forward), expected)
    assert np.allclose(logical_matrix(build_qft(graph, band=band, inverse=True)), expected.conj().T)
    measured = build_qft(graph, band=band, decode=False)
    cnots(measured, graph)
    values = [decode_parities(f"{bits:0{n}b}", measured.labels) for bits in range(2**n)]
    assert np.allclose(np.abs(logical_matrix(measured) @ expected[values].conj().T), np.eye(2**n))


@pytest.mark.parametrize("lay", [_routed, _bridged])
def test_both_ways_across_a_gap_keep_the_unitary(lay):
    graph = Graph.from_edges(line(6))
    transform = lay(banded_unitary([2, 0, 5, 4, 1, 3], 2), graph)
    laid = LaidOutCircuit(ops_to_qiskit(transform.ops, 6), graph.vertices, transform.before, transform.after)
    cnots(laid, graph)
    assert np.allclose(logical_matrix(laid), banded_matrix(6, 2))


@pytest.mark.parametrize("shape", [CouplingMap.from_line(36), CouplingMap.from_ring(36), CouplingMap.from_grid(6, 6)])
def test_a_band_finds_the_line_in_a_graph(shape):
    assert build_qft(shape, band=3).circuit.count_ops()["cx"] <= 3 * (2 * 36 - 3 - 1)


@pytest.mark.parametrize("band", [0, -1, 2.5, "auto", True])
def test_a_band_is_a_positive_whole_number(band):
    with pytest.raises(InputError, match="band must be a whole number"):
        build_qft(line(4), band=band)


@pytest.mark.parametrize("edges", [spider(5, 6), random_cactus(36, random.Random(3))])
@pytest.mark.parametrize("method", ["walk", "parity"])
def test_a_wide_qft_with_revisits_maps_a_fourier_state_to_its_index(edges, method):
    laid = build_qft(edges, method=method)
    n = laid.circuit.num_qubits
    value = random.Random(n).getrandbits(n)
    circuit = QuantumCircuit(n, n)
    for bit, q in enumerate(laid.input_layout):
        circuit.h(q)
        circuit.p(-2 * math.pi * (value * 2**bit % 2**n) / 2**n, q)
    circuit.compose(laid.circuit, inplace=True)
    circuit.measure(laid.output_layout, range(n))
    counts = AerSimulator(method="matrix_product_state").run(circuit, shots=20, seed_simulator=1).result().get_counts()
    assert counts == {f"{value:0{n}b}": 20}


@pytest.mark.parametrize("count", [1, 2, 6])
def test_the_plugin_gives_the_exact_line_circuit(count):
    circuit = QuantumCircuit(count)
    circuit.append(QFTGate(count), range(count))
    compiled = transpile(
        circuit,
        basis_gates=["cx", "u"],
        coupling_map=CouplingMap.from_line(count) if count > 1 else None,
        hls_config=HLSConfig(qft=["qhw"]),
        optimization_level=0,
    )
    assert compiled.count_ops().get("cx", 0) == count**2 - 1
    assert np.allclose(Operator(compiled).data, dft(count))
    assert cnots(build_qft(Graph.from_edges(line(count), vertices=[0])), Graph.from_edges(line(7))) <= count**2 - 1


@pytest.mark.parametrize("graph", SHAPES)
@pytest.mark.parametrize("method", ["walk", "parity"])
def test_hashing_is_the_textbook_operator(graph, method):
    rng = random.Random(len(graph.edges))
    p, n, cover = rng.choice((7, 10, 11)), len(graph.vertices), find_cover(graph)
    coefficients = [rng.randrange(-p, 2 * p) for _ in range(n)]
    one_pass = 3 * (len(cover.walk) - 1) + 2 * (n - len(set(cover.walk)))
    for length in (1, 2, 3):
        laid = build_automaton(graph, length, p=p, coefficients=coefficients, method=method)
        assert np.allclose(logical_matrix(laid), textbook(p, coefficients, length, close=True))
        theorem = (one_pass - 2) * length + 2 if n > 1 else 0
        assert cnots(laid, graph) == (theorem if method == "walk" else 2 * (one_pass - (n - 1)))
    laid = build_fingerprint(graph, p * 10**30 + 4, modulus=p, coefficients=coefficients, method=method)
    assert np.allclose(logical_matrix(laid), textbook(p, coefficients, 4, close=False))


def test_hashing_with_revisits_gives_the_textbook_state():
    edges, coefficients = spider(3, 3), list(range(1, 11))
    assert len(set(find_cover(edges).walk)) < len(find_cover(edges).walk)
    laid = build_fingerprint(edges, 5, modulus=37, coefficients=coefficients, method="walk")
    expected = QuantumCircuit(10)
    target, *controls = laid.output_layout
    expected.ry(4 * math.pi * 5 / 37, target)
    for k, q in zip(coefficients[1:], controls, strict=True):
        expected.h(q)
        expected.cry(4 * math.pi * 5 * k / 37, q, target)
    assert Statevector(laid.circuit) == Statevector(expected)


def test_a_fingerprint_composes_with_the_inverse_of_another():
    edges = [("a", "b"), ("b", "c"), ("c", "d")]
    left, right = (build_fingerprint(edges, g, modulus=17, coefficients=[1, 2, 4, 8], method="walk") for g in (3, 20))
    assert left.vertices == ("a", "b", "c", "d")
    assert Statevector(left.circuit.compose(right.inverse().circuit)).probabilities()[0] == pytest.approx(1)


def test_the_coefficients_must_fit_the_graph():
    with pytest.raises(InputError, match="3 vertices"):
        build_fingerprint(line(3), 1, modulus=7, coefficients=[1, 2])
