import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.primitives import BitArray
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider

import qhw
from qhw.compiler.native import NativeCircuit
from qhw.progress import SILENT
from qhw.sampler import read_counts
from qhw.simulation.noisy import exact_probability
from qhw.simulation.offline import circuit_seeds, simulate

MANY_SHOTS = qhw.Settings(shots=3_000_000)


class Notices(qhw.Progress):
    def notice(self, text):
        raise InterruptedError(text)


@pytest.mark.parametrize(
    ("backend", "experiment"),
    [
        (fake_provider.FakeKyiv, qhw.ModP(p=3, qubits=4, lengths=(3,))),
        (fake_provider.FakeManilaV2, qhw.QFT(qubits=4, inputs=2)),
    ],
)
def test_the_noise_equals_the_clients_own_on_a_scheduled_circuit(backend, experiment):
    backend = backend()
    plan = qhw.plan_experiment(experiment, backend, qhw.Settings(seed=1))
    reference = AerSimulator.from_backend(backend, method="density_matrix")
    scheduler = PassManager([ALAPScheduleAnalysis(target=backend.target), PadDelay(target=backend.target)])
    for point, native, circuit in zip(plan.points, plan.circuits, plan.to_qiskit(), strict=True):
        theirs = circuit.copy_empty_like()
        for item in scheduler.run(circuit):
            if item.name != "measure" and circuit.find_bit(item.qubits[0]).index in point.qubits:
                theirs.append(item)
        theirs.save_probabilities(point.qubits)
        expected = reference.run(theirs, shots=1).result().data()["probabilities"][int(point.accept, 2)]
        assert exact_probability(native, plan.calibration, point.accept) == pytest.approx(expected, abs=1e-6)
        if point.member:
            assert exact_probability(native.without_delays(), plan.calibration, point.accept) > expected + 0.005


@pytest.mark.parametrize("noise", ["basic", "full"])
def test_a_run_mitigates_to_the_exact_value(noise):
    settings = qhw.Settings(shots=4000, seed=2, noise=noise, echo="off")
    run = qhw.run_experiment(qhw.ModP(qubits=4, lengths=(11, 2)), "fake_kyiv", settings)
    for point, circuit, m in zip(run.plan.points, run.plan.circuits, run.result.measurements, strict=True):
        exact = exact_probability(circuit, run.plan.calibration, point.accept, noise=noise)
        assert m.mitigated == pytest.approx(exact, abs=3.5 * math.hypot(m.shot_error, m.calibration_error))


def test_readout_is_asymmetric_and_idle_qubits_relax():
    qubit = qhw.Qubit(
        t1=1e-4, t2=1e-4, gate_error=0, gate_time=0, prob_meas1_prep0=0.02, prob_meas0_prep1=0.2, readout_time=1e-6
    )
    flip, wait = ("x", (0,), 0.0), ("delay", (0,), 100_000)
    circuits = [NativeCircuit(ops, (0,)) for ops in ((), (flip,), (flip, wait))]
    counts = simulate(
        circuits, circuit_seeds(1, 0, 3), qhw.Calibration("one", None, (qubit,), ()), qhw.Settings(shots=20_000), SILENT
    )
    assert [c["1"] / 20_000 for c in counts] == pytest.approx([0.02, 0.8, 0.02 + 0.78 / math.e], abs=0.01)


def test_a_seed_reproduces_a_run_and_circuits_share_no_stream():
    calibration = qhw.load_snapshot("fake_manila")
    coin = NativeCircuit((("sx", (0,), 0.0),), (0,))

    def heads(seed):
        counts = simulate([coin] * 12, circuit_seeds(seed, 0, 12), calibration, qhw.Settings(shots=10_000), SILENT)
        return [c["1"] for c in counts]

    first, neighbour = heads(5), heads(6)
    assert first == heads(5)
    # Independent counts spread by 50; shared or shifted streams would differ by at most a few.
    assert max(first) - min(first) > 60
    assert max(abs(a - b) for a, b in zip(first, neighbour, strict=True)) > 60


@pytest.mark.parametrize("flags", [{"dd": True}, {"twirl": True}])
def test_decoupling_and_twirling_run_offline(flags):
    run = qhw.run_experiment(qhw.QFT(qubits=4, inputs=2), "fake_kyiv", qhw.Settings(shots=1000, seed=1, **flags))
    assert [m.mitigated for m in run.result.measurements] == pytest.approx(
        [p.predicted for p in run.plan.points], abs=0.06
    )


def test_a_run_wider_than_a_density_matrix():
    run = qhw.run_experiment(qhw.QFT(qubits=18, inputs=1), "fake_boston", qhw.Settings(shots=300, seed=1))
    assert run.result.measurements[0].mitigated_exact == pytest.approx(run.plan.points[0].predicted, abs=0.12)


def test_limits_come_before_any_work():
    with pytest.raises(qhw.InputError, match="limited to 32 qubits"):
        qhw.run_experiment(qhw.QFT(qubits=33), "fake_boston")
    plan = qhw.plan_experiment(qhw.QFT(qubits=16, inputs=8), "fake_boston", qhw.Settings(shots=100_000))
    with pytest.raises(InterruptedError, match="minutes"):
        qhw.start_run(plan, progress=Notices())
    with pytest.raises(qhw.InputError, match="hours"):
        qhw.start_run(replace(plan, circuits=plan.circuits * 16, points=plan.points * 16, settings=MANY_SHOTS))
    assert qhw.Store().runs() == []


@pytest.mark.parametrize("bits", [1, 8, 9, 100])
def test_counts_are_qiskits_own(bits):
    rows = np.random.default_rng(bits).integers(256, size=(40, -(-bits // 8)), dtype=np.uint8)
    shots = BitArray(np.asfortranarray(rows[np.arange(300) % 37]), bits)
    for metadata in ({}, {"num_randomizations": 3}):
        (counts,) = read_counts([SimpleNamespace(data={"meas": shots}, metadata=metadata)])
        assert list(counts.items()) == sorted(shots.get_counts().items())
    assert counts.groups[1] == shots.slice_shots(range(100, 200)).get_counts()
