"""The score of a narrow circuit, against one that is worked out by hand."""

import math

import pytest

import qhw
from qhw.compiler.native import NativeCircuit
from qhw.compiling.scores import Scorer
from qhw.devices.rates import Rates
from qhw.planning.decoding import Decoding


def test_a_bit_that_decays_is_scored_through_its_decoding():
    calibration = qhw.load_snapshot("fake_manila")
    rates, flip = Rates(calibration), ("x", (1,), 0.0)
    scorer = Scorer(NativeCircuit((flip,), (1,)), Decoding(1, ((), (0,))), rates, crosstalk=False)
    waiting = NativeCircuit((flip, ("delay", (1,), calibration.ticks(calibration.qubits[1].t1 / 5))), (0, 1))
    assert scorer.telling
    assert scorer.loss(waiting, Decoding(2, ((), (0, 1)))) == pytest.approx(-math.log(2 * math.exp(-0.2) - 1), rel=0.01)


def test_exaggerating_the_likeliest_outcome_is_a_loss():
    def circuit(chance):
        return NativeCircuit((("rx", (0,), 2 * math.asin(math.sqrt(chance))),), (0,))

    plain = Decoding.identity(1)
    scorer = Scorer(circuit(0.8), plain, Rates(qhw.load_snapshot("fake_manila")), crosstalk=False)
    for chance in (0.7, 0.9):
        assert scorer.loss(circuit(chance), plain) == pytest.approx(-math.log(2 / 3), rel=0.01)


def test_a_uniform_distribution_has_no_score():
    rates = Rates(qhw.load_snapshot("fake_manila"))
    assert not Scorer(NativeCircuit((("sx", (0,), 0.0),), (0,)), Decoding.identity(1), rates, crosstalk=True).telling
