"""The banded QFT against its definition, by statevector."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector, random_statevector

from qhw.circuits.conversion import ops_to_qiskit
from qhw.circuits.qft.banded import banded_gates, banded_transform, banded_unitary, has_strip, strip_transform
from qhw.circuits.qft.exact import decode_parities, input_phases, invert
from qhw.circuits.qft.gadgets import GADGETS
from qhw.circuits.qft.ladder import ladder_transform
from qhw.circuits.qft.tableau import play_gadget
from qhw.errors import InputError
from qhw.graphs.walk import Cover
from qhw.theory.truncation import banded_success, typical_success
from tests.commands import ROOT


def banded_matrix(count, band, keep_phases=True):
    """Entry (y, x) by the definition: a dropped product of two bits leaves its linear part, or nothing."""
    bits = np.arange(2**count)[:, None] >> np.arange(count) & 1
    phase = np.zeros((2**count, 2**count))
    for i in range(count):
        for j in range(i, count):
            y, x = bits[:, i, None], bits[None, :, count - 1 - j]
            phase += math.pi / 2 ** (j - i) * (x * y if j - i <= band else keep_phases * (x + y) / 2)
    return np.exp(1j * phase) / 2 ** (count / 2)


def gates(transform):
    return sum(len(qubits) == 2 for _, qubits, _ in transform.ops)


def matrix(transform):
    """The transform's matrix from its logical inputs to its wires `after`."""
    count = len(transform.before)
    bits = np.arange(2**count)[:, None] >> np.arange(count) & 1
    rows, columns = (bits @ (1 << np.array(wires)) for wires in (transform.after, transform.before))
    return Operator(ops_to_qiskit(transform.ops, count)).data[np.ix_(rows, columns)]


@pytest.mark.parametrize("keep_phases", [True, False])
@pytest.mark.parametrize(("count", "band"), [(1, 1), (2, 1), (5, 1), (6, 2), (3, 3), (6, 3), (7, 3), (7, 4), (7, 5)])
def test_the_unitary_and_its_inverse_are_the_banded_matrix(count, band, keep_phases):
    transform, wanted = (
        banded_unitary(range(count), band, keep_phases=keep_phases),
        banded_matrix(count, band, keep_phases),
    )
    assert Operator(matrix(transform)).equiv(wanted)
    assert Operator(matrix(invert(transform))).equiv(wanted.conj().T)


def random_caterpillar(count, rng):
    walk, sides = [0], []
    for wire in range(1, count):
        if rng.random() < 0.4:
            sides.append((walk[-1], wire))
        else:
            walk.append(wire)
    return Cover(tuple(walk), tuple(sides))


def build(form, count, band, rng):
    """A transform of each form, and the couplers that it may use."""
    if form == "strip":
        edges = [(i, i + 2) for i in range(count)] + [(i, i + 1) for i in range(0, count, 2)]
        return strip_transform(range(count), band), edges
    if "caterpillar" in form:
        cover = random_caterpillar(count, rng)
        return ladder_transform(cover, band, fractional="rzz" in form), cover.edges
    return banded_transform(range(count), band, fractional="rzz" in form), list(pairwise(range(count)))


FORMS = [(form, band) for form in ("line", "line rzz", "caterpillar", "caterpillar rzz") for band in range(1, 6)]
FORMS += [("strip", band) for band in range(1, 6) if has_strip(band)]


@pytest.mark.parametrize(("form", "band"), FORMS)
def test_every_form_measures_what_the_banded_matrix_gives(form, band):
    """On a random entangled state, which a transform that suited only Fourier states would fail."""
    rng = random.Random(band)
    for count in (1, 2, 3, 4, 5, 6, 8):
        transform, edges = build(form, count, band, rng)
        assert {frozenset(qubits) for _, qubits, _ in transform.ops if len(qubits) == 2} <= set(map(frozenset, edges))
        state, wanted = random_statevector(2**count, seed=count), banded_matrix(count, band)
        for each, unitary in ((transform, wanted), (invert(transform), wanted.conj().T)):
            circuit = ops_to_qiskit(each.ops, count)
            read = state.reverse_qargs().evolve(circuit).probabilities(each.after)
            assert each.before == list(range(count))[::-1]
            assert np.allclose(read[[each.encode(y) for y in range(2**count)]], abs(unitary @ state.data) ** 2)


@pytest.mark.parametrize(("form", "band"), [case for case in FORMS if "caterpillar" not in case[0]])
def test_success_follows_the_formula_past_a_gadgets_repeat(form, band):
    rng, count = random.Random(band), 13
    transform, _ = build(form, count, band, rng)
    value, circuit = rng.getrandbits(count), QuantumCircuit(count)
    for wire, phase in zip(transform.before, input_phases(value, count, inverse=False), strict=True):
        circuit.h(wire)
        circuit.p(phase, wire)
    circuit.compose(ops_to_qiskit(transform.ops, count), inplace=True)
    read = Statevector(circuit).probabilities(transform.after)[transform.encode(value)]
    assert read == pytest.approx(banded_success(value, count, band))


@pytest.mark.parametrize(("form", "band"), FORMS)
def test_every_ending_completes_and_decodes(form, band):
    rng = random.Random(band)
    for count in (*range(9, 19), 100):
        transform, _ = build(form, count, band, rng)
        value = rng.getrandbits(count)
        assert decode_parities(f"{transform.encode(value):0{count}b}", transform.labels) == value
        if "line" in form:
            assert gates(transform) == banded_gates(count, band, fractional="rzz" in form)


@pytest.mark.parametrize(
    ("band", "counts"), [(1, (19, 49, 99)), (2, (56, 146, 296)), (3, (78, 208, 425)), (4, (109, 296, 609))]
)
def test_gate_counts(band, counts):
    assert tuple(banded_gates(count, band) for count in (20, 50, 100)) == counts
    assert gates(banded_unitary(range(100), band)) == band * (2 * 100 - band - 1)


def test_rzz_and_four_cycles_bring_band_3_to_four_gates_a_qubit():
    assert banded_gates(100, 3, fractional=True) <= 400
    assert gates(strip_transform(range(100), 3)) <= 400


def test_labels_that_cannot_be_decoded_are_refused():
    assert decode_parities("110", [[0, 1], [1], [1, 2]]) == 3
    for labels in ([1, 2], [1, 2, 3], [1, 2, 8]):
        with pytest.raises(InputError, match="labels"):
            decode_parities("110", labels)


@pytest.mark.parametrize("band", [1, 2, 3])
def test_typical_success_is_the_fidelity_over_all_inputs(band):
    fidelity = np.mean([math.sqrt(banded_success(value, 10, band)) for value in range(2**10)]) ** 2
    assert typical_success(10, band) == pytest.approx(fidelity, rel=0.01)


def test_the_search_finds_a_gadget_as_short_as_the_one_shipped(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    from find_gadgets import Search, run

    gadget = run(Search(3, "line", width=500, stages=12))
    assert gadget.rate == GADGETS[3, "line", False].rate
    assert gates(play_gadget(gadget, range(30), 3)) == gadget.gates(30)
