"""Every draft computes the user's distribution, whether or not it would be chosen."""

import math
import random
from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import QFTGate
from qiskit.circuit.random import random_circuit
from qiskit.synthesis import synth_qft_full

import qhw
from qhw.circuits.conversion import ops_to_qiskit
from qhw.compiling.cascades import cascade_networks
from qhw.compiling.drafts import Draft
from qhw.compiling.embedding import Chip, find_demand
from qhw.compiling.fanout import fanout_drafts
from qhw.compiling.harm import measure_harm
from qhw.compiling.rewriting import make_program
from qhw.compiling.search import Search
from qhw.compiling.shapes import find_shapes
from qhw.compiling.source import make_source
from qhw.compiling.standard import standard_gate, standard_gates
from qhw.compiling.tails import with_parity_tail
from qhw.compiling.trees import DUE, Tree
from qhw.devices.rates import Rates
from qhw.planning.decoding import Decoding
from tests.compiling.statevectors import distance, distribution


@cache
def boston():
    return Rates(qhw.load_snapshot("fake_boston"))


def assert_same(draft, circuit):
    played = ops_to_qiskit(draft.ops, circuit.num_qubits, draft.measured)
    played.measure(draft.measured, range(len(draft.measured)))
    assert distance(draft.decoding.decode(distribution(played)), distribution(circuit)) < 1e-9


def program_of(circuit):
    return make_program(make_source(circuit, "test"))


def searched(circuit, *, fractional=False):
    program = program_of(circuit)
    shape = find_shapes(program.width, 3)[0]
    drafts = Search(program, 0.2, fractional=fractional).drafts(shape, 400, 0.85)
    assert drafts
    assert {frozenset(op[1]) for op in drafts[0].ops if op[0] in ("cx", "rzz")} <= set(map(frozenset, shape.edges))
    return drafts[0]


def turn_all(circuit, rng):
    for q in range(circuit.num_qubits):
        circuit.u(*(rng.uniform(0, 3) for _ in range(3)), q)


@pytest.mark.parametrize("name", [name for name, gate in standard_gates().items() if gate.num_qubits > 1])
def test_every_standard_gate_becomes_the_same_rotations(name):
    rng, known = random.Random(name), standard_gates()[name]
    circuit = QuantumCircuit(known.num_qubits)
    for angles in ([rng.uniform(-4, 4) for _ in known.params], [math.pi] * len(known.params)):
        turn_all(circuit, rng)
        circuit.append(standard_gate(name, angles), rng.sample(range(known.num_qubits), known.num_qubits))
    turn_all(circuit, rng)
    circuit.measure_all()
    assert_same(searched(circuit), circuit)


@pytest.mark.parametrize("seed", range(12))
def test_searched_networks_of_random_circuits(seed):
    rng, width = random.Random(seed), 3 + seed % 3
    circuit = QuantumCircuit(width, width)
    for _ in range(3):
        circuit.compose(random_circuit(width, 2, max_operands=2, seed=rng.randrange(10**6)), inplace=True)
        for _ in range(3):
            circuit.cx(*rng.sample(range(width), 2))
            rng.choice([circuit.t, circuit.x, circuit.h, circuit.y])(rng.randrange(width))
        if seed % 2:
            circuit.barrier(rng.sample(range(width), 2))
    circuit.measure(rng.sample(range(width), width - 1), rng.sample(range(width), width - 1))
    assert_same(searched(circuit, fractional=seed % 4 == 0), circuit)


def test_a_trees_distances_are_the_fewest_cnots_by_brute_force():
    tree = Tree(find_shapes(7, 3)[0])
    fewest = {1 << wire: 0 for wire in range(7)}
    for mask in (queue := list(fewest)):
        for _, a, b in tree.moves[: tree.cnots]:
            if (after := mask ^ (mask >> b & 1) << a) not in fewest:
                fewest[after] = fewest[mask] + 1
                queue.append(after)
    masks = np.arange(1, 128)
    for about_x in (0, tree.x_bit):
        ahead = tree.ahead(masks | about_x | tree.ready_bit)
        for move in range(tree.cnots):
            moved = tree.after((masks | about_x)[:, None], np.full(len(masks), move))[:, 0] & 127
            assert np.allclose(ahead[:, move], [fewest[mask] ** 0.7 or -DUE for mask in moved])


def with_inputs(width, *parts, rng=None):
    circuit = QuantumCircuit(width)
    turn_all(circuit, rng or random.Random(0))
    for part in parts:
        circuit.compose(part, range(part.num_qubits), inplace=True)
    circuit.measure_all()
    return circuit


def any_angles(width):
    """Cascades in a shuffled order, through every kind of diagonal gate."""
    rng, circuit = random.Random(1), QuantumCircuit(width)
    order = rng.sample(range(width), width)
    for r, q in enumerate(order):
        circuit.ry(rng.uniform(1, 2), q)
        for other in order[r + 1 :]:
            rng.choice([circuit.cp, circuit.crz, circuit.rzz])(rng.uniform(-3, 3), other, q)
    return circuit


@pytest.mark.parametrize(
    ("body", "gates"),
    [
        (QFTGate(7), 36),
        (QFTGate(7).inverse(), 36),
        (synth_qft_full(7, do_swaps=False).reverse_bits(), 36),
        (synth_qft_full(7).decompose("cp"), 36),
        (any_angles(7), 36),
        (synth_qft_full(7, approximation_degree=4), 17),
        (synth_qft_full(7, approximation_degree=4, inverse=True), 17),
    ],
)
def test_cascades_are_known_by_their_gates(body, gates):
    circuit = with_inputs(7, body)
    drafts = [draft for _, draft in cascade_networks(program_of(circuit), find_shapes(7, 3))]
    assert min(draft.gates for draft in drafts) <= gates
    for draft in drafts:
        assert_same(draft, circuit)


def test_two_transforms_in_a_row_are_no_cascades():
    assert not list(cascade_networks(program_of(with_inputs(5, QFTGate(5), QFTGate(5))), find_shapes(5, 3)))


@pytest.mark.parametrize("last", [QFTGate(5), QFTGate(5).inverse(), any_angles(5)])
def test_closing_cascades_become_parities_behind_any_circuit(last):
    circuit = with_inputs(7, random_circuit(7, 3, max_operands=3, seed=5), last)
    rewritten, decoding = with_parity_tail(make_source(circuit, "test"))
    assert max(map(len, decoding.parities)) > 1
    assert distance(decoding.decode(distribution(rewritten.to_qiskit())), distribution(circuit)) < 1e-9


def ghz(width):
    circuit = QuantumCircuit(width)
    circuit.ry(1.1, 0)
    circuit.cx(range(width - 1), range(1, width))
    return circuit


def fanned(circuit):
    source = make_source(circuit, "test")
    return list(fanout_drafts(source, Decoding.identity(len(source.reads)), boston(), set(range(60))))


def test_a_fan_out_makes_the_same_state_in_fewer_layers():
    circuit = ghz(9)
    turn_all(circuit, random.Random(0))
    circuit.measure_all()
    drafts = fanned(circuit)
    assert find_demand(drafts[0], 1).serial <= 6 / 8
    for draft in drafts:
        assert draft.gates == 8
        assert_same(draft, circuit)


@pytest.mark.parametrize("between", [lambda c: c.h(1), lambda c: c.x(3), lambda c: c.barrier(), lambda c: c.cx(0, 1)])
def test_copies_that_are_touched_on_the_way_are_no_fan_out(between):
    circuit = QuantumCircuit(4).compose(ghz(2))
    between(circuit)
    circuit.cx([1, 2], [2, 3])
    assert not fanned(circuit)


def test_the_users_own_cnots_are_never_left_to_the_decoding():
    circuit = ghz(5)
    circuit.measure_all()
    assert searched(circuit).gates >= 4


def test_an_embedding_keeps_to_couplers_and_closes_cycles():
    rates = Rates(qhw.load_snapshot("fake_miami"))
    pairs = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5)]
    draft = Draft("routed", [("cx", pair, 0.0) for pair in pairs], tuple(range(7)), Decoding.identity(7))
    found = Chip(rates, range(10, 120), (), crosstalk=True).embed(find_demand(draft, 1), 20)
    assert len(found) == 20
    for _, place in found:
        assert len(set(place.values())) == 7 and min(place.values()) >= 10
        assert all((place[a], place[b]) in rates.gate_loss for a, b in pairs)


def test_errors_on_bits_that_are_random_anyway_do_no_harm():
    def harm(*pair):
        ops = [("h", (0,), 0.0), ("h", (1,), 0.0), ("cx", pair, 0.0)]
        return measure_harm(Draft("parities", ops, (0, 1, 2), Decoding.identity(3)))[min(pair), max(pair)]

    assert harm(0, 1) <= 0.05
    # Eight of the fifteen errors flip the one certain bit, which takes the score from 1 to -1.
    assert harm(2, 1) == pytest.approx(2 * 8 / 15, abs=1e-4)
