"""`compile_circuit` against statevectors, the noise model and the real Sampler."""

import math
import random
from dataclasses import replace

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.circuit.library import PhaseGate, QFTGate, grover_operator, phase_estimation
from qiskit.circuit.random import random_circuit
from qiskit.transpiler import InstructionProperties
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qhw
from qhw.compiler.baseline.decoupling import context_aware, sampler_xx
from qhw.compiler.idle_phases import place_in_time
from qhw.compiler.native import NativeCircuit
from qhw.compiling.choice import compile_source
from qhw.compiling.source import make_source
from qhw.devices.rates import Rates
from qhw.planning.placer import Placer
from qhw.simulation.noisy import exact_distribution
from tests.compiling.statevectors import distance, distribution

CASES = [
    ("fake_boston", {}),
    ("fake_sherbrooke", {}),
    ("fake_boston", {"fractional": True}),
    ("fake_cairo", {}),  # It has both CX and ECR.
    ("fake_miami", {"twirl": True}),
    ("fake_sherbrooke", {"dd": True, "place_by": "gates"}),
]


def estimation(bits):
    circuit = QuantumCircuit(bits + 1, bits)
    circuit.x(bits)
    circuit.compose(phase_estimation(bits, PhaseGate(2 * math.pi * 5 / 2**bits)), inplace=True)
    circuit.measure(range(bits)[::-1], range(bits))
    return circuit


def assert_decodes(compiled, circuit):
    assert distance(compiled.decode(distribution(compiled.circuit)), distribution(circuit)) < 1e-6


def native(compiled):
    return NativeCircuit.from_qiskit(compiled.circuit)


@pytest.mark.parametrize("seed", range(18))
def test_random_circuits_decode_to_their_own_distribution(seed):
    rng, (backend, options) = random.Random(seed), CASES[seed // 3]
    circuit = QuantumCircuit(QuantumRegister(3), QuantumRegister(4), ClassicalRegister(2), ClassicalRegister(4))
    used = rng.sample(range(7), rng.randint(2, 5))
    for _ in range(2):
        circuit.compose(random_circuit(len(used), 2, max_operands=3, seed=rng.randrange(10**6)), used, inplace=True)
        if rng.random() < 0.4:
            circuit.barrier(rng.sample(range(7), 4))
    measured = [*used[1:], rng.randrange(7)]  # The last may be unused, or be measured twice.
    circuit.measure(measured, rng.sample(range(6), len(measured)))
    assert_decodes(qhw.compile_circuit(circuit, backend, qhw.Settings(**options)), circuit)


def test_phase_estimation_takes_half_of_qiskits_gates_however_it_is_written():
    for circuit in (estimation(6), estimation(6).decompose(reps=3)):
        compiled = qhw.compile_circuit(circuit, "fake_boston")
        assert compiled.two_qubit_gates == compiled.circuit.count_ops()["cz"] <= 36
        assert compiled.decode(distribution(compiled.circuit))["000101"] == pytest.approx(1)


def test_a_wide_estimation_behind_a_barrier_keeps_its_parity_form():
    circuit = QuantumCircuit(10, 9)
    circuit.x(9)
    circuit.h(range(9))
    for q in range(9):
        circuit.cp(2 * math.pi * 0.3 * 2**q, q, 9)
    circuit.barrier()
    circuit.append(QFTGate(9).inverse(), range(9))
    circuit.measure(range(9), range(9))
    compiled = qhw.compile_circuit(circuit, "fake_boston")
    assert compiled.two_qubit_gates <= 115  # Qiskit takes about 170.
    assert_decodes(compiled, circuit)


def simulated_loss(circuit, backend, method, answers):
    calibration = qhw.load_snapshot(backend)
    compiled = compile_source(make_source(circuit, "test"), Placer(calibration, qhw.Settings()), method)
    chances, width = exact_distribution(compiled.circuit, calibration, noise="full"), len(compiled.circuit.measured)
    decoded = compiled.decoding.decode({f"{value:0{width}b}": chance for value, chance in enumerate(chances)})
    return -math.log(sum(decoded[answer] for answer in answers)), compiled


@pytest.mark.parametrize("backend", ["fake_boston", "fake_sherbrooke"])
def test_it_loses_less_than_qiskit_in_simulation_and_about_what_it_predicts(backend):
    theirs, _ = simulated_loss(estimation(3), backend, "qiskit", ["101"])
    ours, compiled = simulated_loss(estimation(3), backend, "qhw", ["101"])
    assert ours < 0.75 * theirs
    assert -math.log(compiled.predicted) == pytest.approx(ours, rel=0.35)


def grover():
    oracle, circuit = QuantumCircuit(3), QuantumCircuit(3)
    oracle.x(1)
    oracle.mcp(math.pi, [1, 2], 0)
    oracle.x(1)
    circuit.h(range(3))
    circuit.compose(grover_operator(oracle).repeat(2), inplace=True)
    circuit.measure_all()
    return circuit


def test_a_narrow_circuit_loses_no_more_than_qiskits_with_any_decoupling():
    # Here ZZ turns the state toward the answer, so that Qiskit's circuit does best without decoupling.
    calibration = qhw.load_snapshot("fake_kyiv")
    placer = Placer(calibration, qhw.Settings(echo="off"))
    bare = compile_source(make_source(grover(), "test"), placer, "qiskit").circuit
    forms = bare, sampler_xx(bare, placer.rates), context_aware(bare, placer.rates)
    theirs = max(exact_distribution(form, calibration, noise="full")[0b101] for form in forms)
    assert simulated_loss(grover(), "fake_kyiv", "qhw", ["101"])[0] <= -1.02 * math.log(theirs)


def test_qiskits_result_wins_a_long_circuit_where_ours_are_worse(monkeypatch):
    monkeypatch.setattr("qhw.compiling.choice._refocus", lambda timed, _: replace(timed, residual=5.0))
    monkeypatch.setattr("qhw.compiling.choice._OUT_OF_REACH", 0.0)
    placer, source = Placer(qhw.load_snapshot("fake_boston"), qhw.Settings()), make_source(estimation(8), "test")
    chosen = compile_source(source, placer)
    assert chosen.timed.gates > 100
    assert chosen == compile_source(source, placer, "qiskit")


def test_fewer_gates_are_not_bought_by_mixing_a_certain_bit_with_random_ones():
    circuit = QuantumCircuit(7, 3)  # The order of 2 modulo 15, whose lowest bit is always 0.
    circuit.h(range(3))
    circuit.x(3)
    for control, a, b in [(0, 5, 6), (0, 4, 5), (0, 3, 4), (1, 3, 5), (1, 4, 6)]:
        circuit.cswap(control, a, b)
    circuit.append(QFTGate(3).inverse(), range(3))
    circuit.measure(range(3), range(3))
    losses = []
    for method in ("qhw", "qiskit"):
        calibration = qhw.load_snapshot("fake_boston")
        compiled = compile_source(
            make_source(circuit, "test"), Placer(calibration, qhw.Settings(noise="basic")), method
        )
        chances, width = exact_distribution(compiled.circuit, calibration), len(compiled.circuit.measured)
        decoded = compiled.decoding.decode({f"{value:0{width}b}": chance for value, chance in enumerate(chances)})
        losses.append(sum(chance for string, chance in decoded.items() if string.endswith("1")))
    assert losses[0] <= 1.05 * losses[1]


def test_gates_do_not_cancel_across_a_barrier():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    for _ in range(4):
        circuit.cx(0, 2)
        circuit.barrier()
    circuit.cz(0, 1)
    circuit.measure_all()
    names = [op[0] for op in native(qhw.compile_circuit(circuit, "fake_boston")).ops if op[0] in ("cz", "barrier")]
    assert names[:9] == ["cz", "barrier"] * 4 + ["cz"]


@pytest.mark.parametrize("backend", ["fake_boston", "fake_sherbrooke"])
def test_a_delay_is_played_bare_and_in_its_place(backend):
    circuit, calibration = QuantumCircuit(3), qhw.load_snapshot(backend)
    circuit.h([0, 1])
    circuit.cp(1.0, 0, 1)
    circuit.delay(20, 0, unit="us")
    circuit.h(0)
    circuit.x(2)
    circuit.delay(30, 2, unit="us")
    circuit.measure_all()
    compiled = qhw.compile_circuit(circuit, calibration)
    assert_decodes(compiled, circuit)
    placed = list(place_in_time(native(compiled).ops, Rates(calibration)))
    for seconds, (bit,) in zip((20e-6, 30e-6), compiled.decoding.parities[::2], strict=True):
        q = compiled.qubits[bit]
        (wait,) = [each for each in placed if each.op == ("delay", (q,), calibration.ticks(seconds))]
        pulses = [each for each in placed if each.op[0] in ("sx", "x") and each.op[1] == wait.op[1]]
        assert pulses[0].end <= wait.start
        assert (pulses[-1].start >= wait.end) == (seconds == 20e-6)
    with pytest.raises(qhw.InputError, match="twirl"):
        qhw.compile_circuit(circuit, calibration, qhw.Settings(twirl=True))


def test_it_avoids_qubits_and_gives_the_same_circuit_again():
    first = qhw.compile_circuit(estimation(3), "fake_boston")
    assert qhw.compile_circuit(estimation(3), "fake_boston").circuit == first.circuit
    moved = qhw.compile_circuit(estimation(3), "fake_boston", qhw.Settings(avoid=first.qubits))
    assert not set(native(moved).qubits) & set(first.qubits)


def test_the_clients_sampler_runs_it_and_an_edited_target_counts():
    backend, circuit = FakeManilaV2(), estimation(3)
    compiled = qhw.compile_circuit(circuit, backend)
    counts = compiled.decode(Sampler(backend).run([compiled.circuit], shots=200).result()[0].data.meas.get_counts())
    assert sum(counts.values()) == 200 and max(counts, key=counts.get) == "101"
    end = 0 if 0 in compiled.qubits else 4
    for pair in [pair for pair in backend.target["cx"] if end in pair]:
        backend.target.update_instruction_properties("cx", pair, InstructionProperties(3e-7, 0.5))
    assert end not in qhw.compile_circuit(circuit, backend).qubits


def test_bad_input_is_refused_by_name():
    unbound, slow = QuantumCircuit(1), QuantumCircuit(1)
    unbound.rx(Parameter("theta"), 0)
    slow.x(0)
    slow.delay(5, 0, unit="s")
    for arguments, words in [
        (([estimation(2)], "fake_boston"), "one QuantumCircuit"),
        ((unbound, "fake_boston"), "theta"),
        ((slow, "fake_boston"), "delay of 5 s"),
        ((estimation(6), "fake_manila"), "no room"),
        ((estimation(2), "fake_boston", {"avoid": [1]}), "Settings"),
        ((estimation(2), "fake_boston", qhw.Settings(copies=2)), "copies"),
    ]:
        with pytest.raises(qhw.InputError, match=words):
            qhw.compile_circuit(*arguments)
    with pytest.raises(qhw.InputError, match="strings of"):
        qhw.compile_circuit(estimation(2), "fake_boston").decode({"0x3": 1})


def test_without_mitigation_it_keeps_to_qubits_that_read_well():
    calibration = qhw.load_snapshot("fake_sherbrooke")

    def readout(**options):
        compiled = qhw.compile_circuit(estimation(2), calibration, **options)
        return sum(calibration.qubits[q].readout_error for q in compiled.qubits)

    assert readout(mitigated=False) < readout()


def test_a_bit_that_waits_long_goes_to_the_qubit_with_the_longest_t1():
    circuit, calibration = QuantumCircuit(1), qhw.load_snapshot("fake_manila")
    circuit.x(0)
    circuit.delay(100, 0, unit="us")
    circuit.measure_all()
    (qubit,) = qhw.compile_circuit(circuit, calibration).qubits
    assert calibration.qubits[qubit].t1 == max(each.t1 for each in calibration.qubits)
