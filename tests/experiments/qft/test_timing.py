"""When a QFT's qubits are prepared and measured, and what its verdict says of that."""

import math
import re
from collections import defaultdict
from dataclasses import replace

import pytest

import qhw
from qhw.analysis.readout import Readout
from qhw.compiler.scheduling import duration
from qhw.devices.rates import Rates
from qhw.devices.sources.snapshots import load_snapshot
from qhw.planning.points import Point
from qhw.simulation.noisy import exact_probability
from qhw.theory.truncation import typical_success


def plan(backend="fake_boston", settings=(), **options):
    return qhw.plan_experiment(qhw.QFT(**{"inputs": 1, **options}), backend, qhw.Settings(seed=1, **dict(settings)))


def preparations(made, index=0):
    """The seconds at which each input's first pulse ends."""
    rates, clock, ends = Rates(made.calibration), defaultdict(int), {}
    for op in made.circuits[index].ops:
        end = max(clock[q] for q in op[1]) + duration(op, rates)
        clock.update(dict.fromkeys(op[1], end))
        if op[0] == "sx":
            ends.setdefault(op[1][0], end * made.calibration.dt)
    return ends


def success(made, noise):
    return exact_probability(made.circuits[0], made.calibration, made.points[0].accept, noise=noise)


def test_every_method_prepares_all_inputs_at_the_start():
    made = plan(qubits=4, methods=("parity", "walk", "qiskit"), prepare="together")
    assert all(max(preparations(made, index).values()) < 50e-9 for index in range(3))


def test_inputs_that_wait_lose_their_coherence_as_t2_says():
    late, together = (plan(settings={"noise": "basic"}, qubits=100, band=3, prepare=p) for p in ("late", "together"))
    assert max(preparations(together).values()) < 50e-9 < 20e-6 < max(preparations(late).values())
    # On its own path, the late circuit would keep each input with (1 + exp(-t / T2)) / 2.
    qubits = late.calibration.qubits
    kept = math.prod(
        (1 + math.exp(-t / min(qubits[q].t2, 2 * qubits[q].t1))) / 2 for q, t in preparations(late).items()
    )
    simulated = success(together, "basic")
    assert 0.9 * kept * success(late, "basic") < simulated < 0.15 * success(late, "basic")
    assert together.points[0].predicted == pytest.approx(simulated, rel=0.1)


def test_echoes_keep_a_detuning_from_the_waiting_inputs():
    # Without ZZ, few qubits are in play at once, and the simulation is quick.
    device = load_snapshot("fake_boston")
    device = replace(device, couplers=tuple(replace(coupler, zz=0.0) for coupler in device.couplers))
    echoed, bare = (plan(device, {"echo": echo}, qubits=24, band=2, prepare="together") for echo in ("auto", "off"))
    assert success(echoed, "stress") > 0.93 * success(echoed, "basic")
    assert success(bare, "stress") < 0.85 * success(bare, "basic")


def test_auto_and_the_advice_on_bands_allow_for_the_wait():
    basic = {"settings": {"noise": "basic"}, "backend": "fake_fez", "qubits": 24}
    late, together = (plan(**basic, band="auto", prepare=way).points[0] for way in ("late", "together"))
    assert (late.band, together.band) == (3, 2)
    advice = re.search(r"roughly ([\d.]+) against", plan(**basic, prepare="together").notes[0])
    assert float(advice[1]) == pytest.approx(together.predicted / together.theory * typical_success(24, 2), rel=0.2)


@pytest.mark.parametrize(
    ("backend", "measure", "early", "warned"),
    [
        ("fake_boston", None, True, False),
        ("fake_berlin", None, False, False),
        ("fake_miami", None, False, False),
        ("fake_miami", "early", True, True),
    ],
)
def test_a_band_measures_early_only_where_the_device_supports_it(backend, measure, early, warned):
    made = plan(backend, {"noise": "basic"}, qubits=5, band=2, measure=measure)
    assert bool(made.circuits[0].early) == early
    assert any("supports mid-circuit" in warning for warning in made.warnings) == warned
    assert any("supports mid-circuit" in note for note in made.notes) == (not early)


def verdict(shares, prepare="late", shots=400):
    """The verdict on one input at each width, which succeeded so often."""
    rows = []
    for width, share in shares.items():
        point = Point("parity", "input", 0, tuple(range(width)), "0" * width, True, 1.0, share, 1, 1, 0.0)
        hits = round(share * shots)
        rows.append((point, Readout.perfect([0]).mitigate({"0": hits, "1": shots - hits}, [0], "0")))
    return " ".join(qhw.QFT.summarize({"widths": list(shares), "prepare": prepare}, rows).verdict)


@pytest.mark.parametrize(
    ("shares", "sentence"),
    [
        ({4: 0.9, 8: 0.52}, "At 8 qubits it is above 50% only within the noise."),
        ({2: 0.9, 4: 0.06}, "At 4 qubits random strings would do as well."),
        ({4: 0.3, 8: 0.8}, "At 4 qubits it is not above 50%."),
        ({4: 0.9, 8: 0.8}, "on 1 input drawn at random at 8 qubits, and not the unitary alone."),
    ],
)
def test_a_sweep_of_widths_claims_no_more_than_it_shows(shares, sentence):
    assert sentence in verdict(shares)


def test_the_verdict_says_how_the_inputs_were_prepared():
    assert "only when its turn comes" in verdict({8: 0.9})
    assert "only when its turn comes" not in verdict({8: 0.9}, "together")
    assert "prepared at the start" in verdict({8: 0.9}, "together")


def test_an_overlay_is_named_by_what_sets_the_runs_apart():
    options = ({"band": 1}, {"band": 2, "prepare": "together"})
    settings = qhw.Settings(shots=50, noise="basic")
    runs = [qhw.run_experiment(qhw.QFT(qubits=(4, 5), inputs=1, **own), "fake_manila", settings) for own in options]
    figure = qhw.plot_run(runs)
    assert [text.get_text() for text in figure.legends[0].get_texts()][:2] == ["band 1", "band 2, prepared together"]
