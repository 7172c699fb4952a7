import math
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qhw.errors import InputError
from qhw.theory import shallow_search
from qhw.theory.acceptance import acceptance, automaton_error, paper_size, uniform_acceptance
from qhw.theory.coefficients import find_coefficients, given_coefficients


def by_subsets(p, coefficients, length):
    """The paper's form: a mean over every subset of the controls."""
    k0, *controls = coefficients
    turns = [k0 + sum(subset) for subset in product(*[(0, k) for k in controls])]
    return (sum(math.cos(2 * math.pi * length * k / p) for k in turns) / len(turns)) ** 2


@given(st.integers(2, 60), st.lists(st.integers(-70, 70), min_size=1, max_size=6), st.integers(0, 200))
def test_the_product_form_equals_the_sum_over_subsets(p, coefficients, length):
    assert acceptance(p, coefficients, length) == pytest.approx(by_subsets(p, coefficients, length), abs=1e-9)


@pytest.mark.parametrize(
    ("p", "errors"),
    [
        (7, [0.015625, 0.012684, 0.004931, 0.000244]),
        (11, [0.112435, 0.022460, 0.000977, 0.000899]),
        (17, [0.172456, 0.003906, 0.003774, 0.002061]),
        (37, [0.353163, 0.136344, 0.018074, 0.006410]),
    ],
)
def test_known_optima(p, errors):
    found = [find_coefficients(p, qubits=n) for n in (3, 4, 5, 6)]
    assert [round(f.error, 6) for f in found] == errors
    assert all(f.optimal for f in found)


@pytest.mark.parametrize("p", [2, 3, 4, 6, 8, 9, 10, 12, 15, 18])
@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_composite_moduli_equal_brute_force(p, qubits):
    best = min(max(by_subsets(p, k, L) for L in range(1, p)) for k in product(range(p), repeat=qubits))
    found = find_coefficients(p, qubits=qubits)
    assert found.optimal
    assert found.error == pytest.approx(best, abs=1e-12)
    # The exhaustive search must not depend on a good start.
    factors = shallow_search.search_exhaustively(p, qubits, [0] * qubits)
    assert automaton_error(p, shallow_search.from_factors(p, factors)) == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("p", [96, 101])
def test_the_promised_range_is_proved(p):
    assert find_coefficients(p, qubits=6).optimal


def test_the_heuristic_reports_its_true_error():
    found = find_coefficients(1009, qubits=10)
    assert not found.optimal
    assert found.error == pytest.approx(max(acceptance(1009, found.values, L) for L in range(1, 1009)))
    assert found.error < 0.1


@pytest.mark.parametrize(("p", "epsilon", "qubits"), [(11, 0.2, 3), (11, 0.1, 4), (37, 0.01, 6), (3, 0.25, 1)])
def test_epsilon_picks_the_fewest_qubits(p, epsilon, qubits):
    assert find_coefficients(p, epsilon=epsilon).qubits == qubits


@pytest.mark.parametrize("p", [7, 10])
def test_uniform_search_equals_brute_force(p):
    best = min(max(uniform_acceptance(p, k, L) for L in range(1, p)) for k in product(range(p), repeat=4))
    assert find_coefficients(p, qubits=3, uniform=True).error == pytest.approx(best, abs=1e-12)


def test_uniform_search_needs_far_fewer_coefficients_than_the_bound():
    found = find_coefficients(1009, epsilon=0.2, uniform=True)
    assert max(uniform_acceptance(1009, found.values, L) for L in range(1, 1009)) == pytest.approx(found.error)
    assert found.error <= 0.2
    assert len(found.values) <= 32 < paper_size(1009, 0.2) == 77


@pytest.mark.parametrize(
    "options",
    [
        {"p": 1},
        {"p": 10**9},
        {"p": 7, "qubits": 0},
        {"p": 7, "epsilon": math.nan},
        {"p": 7, "qubits": 2, "epsilon": 0.1},
    ],
)
def test_impossible_numbers_are_refused(options):
    with pytest.raises(InputError):
        find_coefficients(**options)


def test_uniform_coefficients_come_in_powers_of_two():
    with pytest.raises(InputError, match="not 3"):
        given_coefficients(7, [1, 2, 3], uniform=True)
