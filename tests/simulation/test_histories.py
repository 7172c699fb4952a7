"""Shots that share a state are still independent draws from the density matrix's distribution."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2

import qhw
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import schedule
from qhw.devices.calibration import Coupler
from qhw.devices.rates import DETUNING, Rates
from qhw.noise.averaging import averages, shared_detunings
from qhw.noise.steps import split
from qhw.noise.variants import FIRST_COLUMN, Variants
from qhw.simulation import batches, sampling
from qhw.simulation.batches import sample_shots
from qhw.simulation.chains import EntangledError
from qhw.simulation.layout import lay_out
from qhw.simulation.limits import why_not_simulated
from qhw.simulation.methods import Method
from qhw.simulation.noisy import exact_distribution
from tests.simulation.lines import line, p_value, random_circuit

DEVICE = line(4, zz=30e3, t1=150e-6, t2=150e-6, error=0.02, ring=True)
CIRCUIT = random_circuit(DEVICE, 5, 1, longest_wait=3000)


@pytest.fixture(params=["vectors", "chains"])
def starts(request, monkeypatch):
    """Force a method, and list how many states each piece starts from."""
    seen = []

    def sample(piece, calibration, variants, rng, *, chains, **options):
        seen.append(variants.count)
        return sample_shots(piece, calibration, variants, rng, chains=request.param == "chains", **options)

    monkeypatch.setattr(sampling, "density_seconds", lambda *_: math.inf)
    monkeypatch.setattr(sampling, "sample_shots", sample)
    return seen


def shots_of(count, seed, noise="full"):
    rng = np.random.default_rng(seed)
    return sampling.sample_circuit(CIRCUIT, Rates(DEVICE), count, rng, crosstalk=noise == "full")[:, ::-1]


@pytest.mark.parametrize("noise", ["basic", "full"])
def test_shots_and_pairs_of_shots_follow_the_density_matrix(starts, noise):
    chances, bits = exact_distribution(CIRCUIT, DEVICE, noise=noise), shots_of(100_000, 1, noise)
    assert starts[0] == 1 if noise == "basic" else 1 < starts[0] < 6000
    assert p_value(bits, chances) > 1e-3
    assert p_value(bits.reshape(-1, 8), np.outer(chances, chances).ravel()) > 1e-3
    weaker = replace(DEVICE, couplers=tuple(replace(coupler, error=0.005) for coupler in DEVICE.couplers))
    assert p_value(bits, exact_distribution(CIRCUIT, weaker, noise=noise)) < 1e-3


def test_counts_scatter_from_run_to_run_as_independent_shots_do(starts):
    """Shots that shared a draw would scatter more, and shots that were dealt out evenly less."""
    runs, expected = 30, 600 * exact_distribution(CIRCUIT, DEVICE, noise="full")
    counts = [np.bincount(shots_of(600, seed) @ [8, 4, 2, 1], minlength=16) for seed in range(runs)]
    assert max(starts) <= 200
    assert 0.005 < chi2.cdf(((np.array(counts) - expected) ** 2 / expected).sum(), 15 * runs) < 0.995


def test_shots_share_a_state_only_within_their_randomization(starts):
    device, angles = line(1, zz=0, t1=1e-4, t2=1e-4), np.array([[0.0, 1.0, math.pi]])
    ops = (("sx", (0,), 0.0), ("delay", (0,), 9000), ("rz", (0,), float(FIRST_COLUMN)), ("sx", (0,), 0.0))
    circuit, rng = NativeCircuit(ops, (0,)), np.random.default_rng(1)
    bits = sampling.sample_circuit(circuit, Rates(device), 20_000, rng, crosstalk=True, table=angles)
    (piece,) = split(circuit, Rates(device), crosstalk=True)
    assert starts[0] < 600
    assert bits.reshape(3, -1).mean(axis=1) == pytest.approx(
        next(averages(piece, device, table=angles))[0][:, 1], abs=0.01
    )


@pytest.mark.parametrize(("ticks", "found"), [(1000, True), (6000, True), (60_000, False)])
def test_a_rule_for_shared_detunings_averages_a_ghz_fringe_or_is_not_used(ticks, found):
    device = line(10, zz=1.0, pulse=0)
    ops = [op for q in range(10) for op in (("sx", (q,), 0.0), ("delay", (q,), ticks), ("sx", (q,), 0.0))]
    (piece,) = split(NativeCircuit(tuple(ops), tuple(range(10))), Rates(device), crosstalk=True)
    nodes, turn = shared_detunings(piece, 4096, 700), 2e-9 * math.pi * ticks
    assert (nodes is not None) == found
    if found:
        exact = (1 + math.exp(-10 * (turn * DETUNING) ** 2 / 2)) / 2
        fringe = (1 + np.cos(turn * nodes.sum(axis=0)).mean()) / 2
        assert fringe == pytest.approx(exact, abs=0.5 * math.sqrt(exact * (1 - exact) / 4096))


@pytest.mark.parametrize("seed", range(8))
def test_chains_and_vectors_agree_shot_for_shot_on_any_graph(seed):
    """With one batch and one order they draw the same errors, so only a bond's truncation can part them."""
    rng = np.random.default_rng(seed)
    pairs = [*dict.fromkeys([*((int(rng.integers(q)), q) for q in range(1, 9)), (0, 8), (2, 7)][: 8 + seed % 3])]
    couplers = tuple(Coupler(a, b, "ecr" if seed % 2 else "cz", 0.01, 80e-9, 40e3) for a, b in pairs)
    device = qhw.Calibration("graph", None, line(9, zz=0, t1=1e-4, t2=1e-4).qubits, couplers)
    circuit = random_circuit(device, 12, seed, longest_wait=200, couplers=[*rng.permutation(couplers)])
    (piece,) = split(replace(circuit, measured=circuit.measured[seed % 3 :]), Rates(device), crosstalk=True)
    variants = Variants(np.zeros(5, int), rng.normal(0, DETUNING, (len(piece.drifting), 5)), piece.drifting)
    chains, vectors = (
        sample_shots(own, device, variants, np.random.default_rng(1), chains=own is piece, of=np.arange(200) % 5)
        for own in (piece, lay_out(piece).piece)
    )
    assert len({tuple(shot) for shot in vectors}) > 30
    assert (chains != vectors).any(axis=1).sum() <= 6


def test_a_batch_that_outgrows_its_memory_is_divided(monkeypatch):
    sizes, play = [], batches.play
    monkeypatch.setattr(batches, "play", lambda *arguments: sizes.append(len(arguments[3])) or play(*arguments))
    monkeypatch.setattr("qhw.simulation.chains._MAX_AMPLITUDES", 10_000)
    (piece,) = split(CIRCUIT, Rates(DEVICE), crosstalk=False)
    variants, rng = Variants(np.zeros(1, int), np.empty((0, 1)), {}), np.random.default_rng(0)
    bits = sample_shots(piece, DEVICE, variants, rng, chains=True, of=np.zeros(4000, int))
    assert sizes[0] == 4000 > sizes[-1]
    assert p_value(bits, next(averages(piece, DEVICE))[0][0]) > 1e-3


def scrambler(width):
    device, rng, ops = line(width, zz=0), np.random.default_rng(0), []
    for layer in range(width + 4):
        for q in range(width):
            ops += [("rz", (q,), rng.uniform(-3, 3)), ("sx", (q,), 0.0)]
        ops += [("cz", (q, q + 1), 0.0) for q in range(layer % 2, width - 1, 2)]
    ops += [("sx", (q,), 0.0) for q in range(width)] + [("cz", (q, q + 1), 0.0) for q in range(width - 1)][::-1]
    ops += [("cz", (q, q + 1), 0.0) for q in range(width - 1)]
    return schedule(ops, range(width), Rates(device)).circuit, device


def test_an_entangled_circuit_goes_to_vectors_or_is_refused(monkeypatch):
    tried, rng = [], np.random.default_rng(0)
    monkeypatch.setattr(sampling, "shot_method", lambda *_: Method(0.0, "chains"))
    monkeypatch.setattr(sampling, "sample_shots", lambda *a, **k: tried.append(k["chains"]) or sample_shots(*a, **k))
    circuit, device = scrambler(14)
    sampling.sample_circuit(circuit, Rates(device), 20, rng, crosstalk=False)
    assert tried == [True, False]
    circuit, device = scrambler(24)
    assert "entangles 24 qubits" in why_not_simulated(circuit, device, qhw.Settings(noise="basic"))
    with pytest.raises(EntangledError):
        sampling.sample_circuit(circuit, Rates(device), 20, rng, crosstalk=False)
