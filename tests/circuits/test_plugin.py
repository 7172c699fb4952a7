"""qhw's QFT inside circuits that Qiskit compiles: the same unitaries as Qiskit's, in fewer gates."""

import io
import itertools
import warnings
from functools import cache

import dill
import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit import library as qiskit_library
from qiskit.circuit.library import QFTGate, phase_estimation
from qiskit.quantum_info import Operator
from qiskit.synthesis import adder_qft_d00, multiplier_qft_r17, synth_qft_full
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from qiskit.transpiler.passes.synthesis.hls_plugins import QFTSynthesisFull, QFTSynthesisLine

import qhw
from qhw.circuits.plugin import QFTSynthesis, hls_config
from qhw.compiler.baseline.to_target import build_target
from tests.circuits.qft.test_banded import banded_matrix

BASIS = ["cx", "p", "rx", "h", "x", "swap", "cp", "u"]


def holding(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def synthesized(circuit, config):
    return HighLevelSynthesis(config, basis_gates=BASIS)(circuit)


def cascades(circuit):
    """qhw's circuits have an RX for each qubit of each transform, and Qiskit's have none."""
    return circuit.count_ops().get("rx", 0)


def reloaded(circuit):
    file = io.BytesIO()
    qpy.dump(circuit, file)
    return qpy.load(io.BytesIO(file.getvalue()))[0]


def older(name, /, *arguments, **options):
    """Qiskit's deprecated classes, which people's programs still use."""
    with warnings.catch_warnings(action="ignore"):
        return getattr(qiskit_library, name)(*arguments, **options).decompose(reps=0).copy()


def turn():
    circuit = QuantumCircuit(1)
    circuit.p(0.7, 0)
    return circuit


# Each circuit, and the total width of its transforms.
USES = {
    "forward": (lambda: holding(QFTGate(4)), 4),
    "inverse": (lambda: holding(QFTGate(4).inverse()), 4),
    "annotated inverse": (lambda: holding(QFTGate(4).inverse(annotated=True)), 4),
    "inverted twice": (lambda: holding(QFTGate(4).inverse().inverse()), 4),
    "inverted block": (lambda: holding(holding(QFTGate(4)).to_gate().inverse(annotated=True)), 4),
    "squared": (lambda: holding(QFTGate(3).power(2, annotated=True)), 6),
    "from QPY": (lambda: reloaded(holding(QFTGate(4).inverse())), 4),
    "phase estimation": (lambda: phase_estimation(4, turn()), 4),
    "undone estimation": (lambda: holding(phase_estimation(4, turn()).to_gate().inverse(annotated=True)), 4),
    "adder": (lambda: adder_qft_d00(2, kind="half"), 6),
    "annotated adder": (lambda: adder_qft_d00(3, kind="fixed", annotated=True), 6),
    "controlled adder": (lambda: holding(adder_qft_d00(2, kind="fixed").to_gate().control(annotated=True)), 4),
    "multiplier": (lambda: multiplier_qft_r17(1), 4),
    "older QFT": (lambda: older("QFT", 5, approximation_degree=2, inverse=True), 5),
    "older adder": (lambda: older("DraperQFTAdder", 3), 6),
    "older phase estimation": (lambda: older("PhaseEstimation", 4, turn()), 4),
}


@pytest.mark.parametrize("use", USES)
def test_every_transform_goes_through_qhw_and_keeps_its_unitary(use):
    build, width = USES[use]
    result = synthesized(build(), hls_config())
    assert cascades(result) == width
    assert Operator(result) == Operator(build())


@pytest.mark.parametrize("annotated", [False, True])
def test_a_controlled_transform_is_left_to_qiskit(annotated):
    circuit = holding(QFTGate(3).inverse(annotated=annotated).control(annotated=True))
    result = synthesized(circuit, hls_config())
    assert result.size() <= synthesized(circuit, HLSConfig()).size()
    assert Operator(result) == Operator(circuit)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_qiskits_options_give_qiskits_unitary(count):
    for degree, reverse, inverse in itertools.product(range(count + 2), (False, True), (False, True)):
        options = {"approximation_degree": degree, "reverse_qubits": reverse, "inverse": inverse}
        ours = QFTSynthesis().run(QFTGate(count), insert_barriers=degree == 1, name="mine", **options)
        assert Operator(ours) == Operator(QFTSynthesisFull().run(QFTGate(count), **options))
        assert (ours.name, ours.count_ops().get("barrier", 0)) == ("mine", count if degree == 1 else 0)
        if degree < count and not inverse:
            assert Operator(ours) == Operator(QFTSynthesisLine().run(QFTGate(count), **options))


@pytest.mark.parametrize("band", [1, 2, 3, 5, 50])
def test_a_band_gives_the_banded_matrix_both_ways(band):
    config = dill.loads(dill.dumps(hls_config(band)))  # As Qiskit sends it to other processes.
    expected = banded_matrix(6, band)
    assert np.allclose(Operator(synthesized(holding(QFTGate(6)), config)).data, expected)
    for annotated in (False, True):
        inverse = synthesized(holding(QFTGate(6).inverse(annotated=annotated)), config)
        assert np.allclose(Operator(inverse).data, expected.conj().T)


@pytest.mark.parametrize("annotated", [False, True])
def test_choosing_the_plugin_by_name_reaches_inverses_too(annotated):
    circuit = holding(QFTGate(5).inverse(annotated=annotated))
    for config in (HLSConfig(qft=["qhw"]), HLSConfig(qft_dg=["qhw"]), HLSConfig(qft=[("qhw", {"inverse": True})])):
        result = synthesized(circuit, config)
        assert cascades(result) == 5
        assert Operator(result) == Operator(circuit)
    banded = synthesized(circuit, HLSConfig(qft=[("qhw", {"band": 2})]))
    assert np.allclose(Operator(banded).data, banded_matrix(5, 2).conj().T)
    for config in (HLSConfig(), HLSConfig(qft=["line"]), HLSConfig(qft=[])):
        assert synthesized(circuit, config) == synth_qft_full(5).inverse()


def test_an_adder_gate_can_be_sent_through_qhw():
    config = hls_config()
    config.set_methods("ModularAdder", ["qft_d00"])
    circuit = holding(qiskit_library.ModularAdderGate(3))
    assert cascades(synthesized(circuit, config)) == 6
    assert Operator(synthesized(circuit, config)) == Operator(circuit)


def test_a_gate_that_only_has_the_name_is_left_alone():
    shifted, shortened, bent, unbound = (synth_qft_full(4).inverse() for _ in range(4))
    shifted.global_phase = 1
    shortened.data.pop()
    bent.cp(1e-3, 0, 1)
    unbound.cp(Parameter("angle"), 0, 1)
    for circuit in (shifted, shortened, bent, unbound, synth_qft_full(4).reverse_bits()):
        circuit.name = "qft_dg"
        assert QFTSynthesis().run(circuit.to_gate()) is None
    assert QFTSynthesis().run(Gate("qft_dg", 4, [])) is None


@pytest.mark.parametrize(
    "options", [{"approximation_degree": -1}, {"approximation_degree": 0.5}, {"band": 2, "approximation_degree": 1}]
)
def test_options_without_a_meaning_are_refused(options):
    with pytest.raises(qhw.InputError, match="approximation_degree"):
        synthesized(holding(QFTGate(4)), HLSConfig(qft=[("qhw", dict(options))]))


def test_a_bad_band_is_refused_before_any_circuit():
    with pytest.raises(qhw.InputError, match="band must be"):
        hls_config(band=0)


@cache
def boston():
    return build_target(qhw.load_snapshot("fake_boston"))


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize(("count", "band", "gates"), [(16, None, 255), (100, 3, 588)])
def test_level_3_adds_no_gates_on_boston(count, band, gates, inverse):
    circuit = holding(QFTGate(count).inverse() if inverse else QFTGate(count))
    compiled = transpile(circuit, target=boston(), optimization_level=3, hls_config=hls_config(band), seed_transpiler=1)
    assert compiled.count_ops()["cz"] <= gates


NATIVE = ["cz", "rz", "sx", "x"]
VENUES = {
    "star": {"basis_gates": NATIVE, "coupling_map": CouplingMap([p for i in range(1, 8) for p in ((0, i), (i, 0))])},
    "all pairs": {"basis_gates": NATIVE},
    "all pairs with RZZ": {"basis_gates": [*NATIVE, "rzz"]},
    "line": {"basis_gates": NATIVE, "coupling_map": CouplingMap.from_line(8)},
}


def controlled(operation):
    return holding(operation.control(annotated=True))


def gates_at_level_3(circuit, config, venue):
    options = {"optimization_level": 3, "seed_transpiler": 1, **VENUES[venue]}
    return transpile(circuit, hls_config=config, **options).num_nonlocal_gates()


@pytest.mark.parametrize("venue", VENUES)
@pytest.mark.parametrize(
    "build",
    [
        lambda: holding(QFTGate(8)),
        lambda: phase_estimation(3, turn()),
        lambda: controlled(QFTGate(5).inverse()),
        lambda: controlled(QFTGate(4).inverse().inverse(annotated=True)),
        lambda: controlled(older("QFT", 4).to_gate()),
        lambda: controlled(older("DraperQFTAdder", 3).to_gate()),
    ],
)
def test_the_plugin_adds_no_gates_on_any_device(build, venue):
    alone = gates_at_level_3(build(), None, venue)
    assert gates_at_level_3(build(), hls_config(), venue) <= alone
    assert gates_at_level_3(build(), HLSConfig(qft=["qhw"]), venue) <= alone


def test_a_controlled_inverse_that_is_inverted_keeps_its_unitary():
    circuit = holding(phase_estimation(3, turn()).to_gate().inverse(annotated=True).control(1, ctrl_state=0))
    assert Operator(synthesized(circuit, hls_config())) == Operator(circuit)


@pytest.mark.parametrize("inverse", [False, True])
def test_a_band_holds_where_qiskits_own_circuit_is_shorter(inverse):
    circuit = holding(QFTGate(6).inverse() if inverse else QFTGate(6))
    compiled = transpile(circuit, optimization_level=2, hls_config=hls_config(2), **VENUES["all pairs with RZZ"])
    assert compiled.num_nonlocal_gates() == 5 + 4
    assert Operator.from_circuit(compiled).equiv(banded_matrix(6, 2).conj().T if inverse else banded_matrix(6, 2))


@pytest.mark.filterwarnings("error:qhw's band")
def test_a_band_reaches_a_transform_with_barriers_or_a_name_that_was_given():
    fenced = synthesized(older("QFT", 6, insert_barriers=True), hls_config(2))
    assert fenced.count_ops()["barrier"] == 6
    renamed = synthesized(older("QFT", 6, name="mine"), hls_config(2, names=["mine"]))
    for result in (fenced, renamed):
        assert np.allclose(Operator(result).data, banded_matrix(6, 2))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: older("QFT", 6, name="mine"), "renamed QFT"),
        (lambda: synth_qft_full(6), "controlled phase of pi/2"),
        (lambda: controlled(QFTGate(4)), "a controlled QFT"),
        (lambda: controlled(phase_estimation(4, turn()).to_gate()), "a controlled QFT"),
        (lambda: holding(synth_qft_full(4).reverse_bits().copy(name="qft_dg").to_gate()), "no textbook QFT"),
    ],
)
def test_a_band_that_is_not_applied_gives_a_warning(build, words):
    with pytest.warns(UserWarning, match="band of 2 does not apply") as caught:
        gates_at_level_3(build(), hls_config(2), "line")
    assert any(words in str(each.message) for each in caught)
