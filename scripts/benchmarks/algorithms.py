"""Phase estimation, order finding and addition, compiled by Qiskit alone and with `qhw.hls_config()`."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from qiskit import QuantumCircuit, transpile
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler.passes import HLSConfig

import qhw
from benchmarks.common import print_table
from benchmarks.families import Case, addition, estimation, order_of_two
from qhw.compiler.baseline.level3 import SEEDS
from qhw.compiler.baseline.to_target import build_target
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import Timed, schedule
from qhw.devices.rates import Rates
from qhw.placement.extraction import working_graph
from qhw.planning.placer import Placer
from qhw.simulation.noisy import exact_probability

_BAND = 3
_WIDEST = 8  # A density matrix beyond this takes too long.
_DEVICES = ("fake_boston", "fake_sherbrooke")
_FOREVER = 1.0  # Seconds: a T1 and T2 at which waiting costs nothing.

_METHOD = f"""\
Each circuit is the best of {len(SEEDS)} seeds at level 3, by its expected loss. Both sides get whichever is
predicted to be best of no decoupling, the Sampler's XX and Qiskit's context-aware pass.
Success is under the full model, before readout error, for circuits on up to {_WIDEST} qubits. In phase estimation it is
reading the phase to the last bit. In order finding it is reading the outcome nearest to a fraction whose denominator
is the order. Qiskit's band is its own approximate circuit, put in the gate's place.
With gate errors alone, the circuit has no decoupling, and the device no ZZ, detuning or decay of waiting qubits."""


def _with_qiskits_band(circuit: QuantumCircuit) -> QuantumCircuit:
    """Qiskit's plugins never see an inverse QFT, so its users have to write the approximate one out."""
    result = circuit.copy_empty_like()
    for item in circuit.data:
        if item.name in ("qft", "qft_dg"):
            count, inverse = len(item.qubits), item.name == "qft_dg"
            banded = synth_qft_full(count, approximation_degree=max(0, count - 1 - _BAND), inverse=inverse)
            result.compose(banded, item.qubits, inplace=True)
        else:
            result.append(item)
    return result


def _compiler(calibration: qhw.Calibration) -> Callable[[QuantumCircuit, HLSConfig | None], Timed]:
    qubits, rates = working_graph(calibration, 1, ()).pieces()[0], Rates(calibration)
    target = build_target(calibration.restrict(qubits))

    def attempts(circuit: QuantumCircuit, config: HLSConfig | None) -> Iterator[Timed]:
        for seed in SEEDS:
            compiled = transpile(circuit, target=target, optimization_level=3, hls_config=config, seed_transpiler=seed)
            native = NativeCircuit.from_qiskit(compiled).trimmed().relabel(qubits)
            yield schedule(native.ops, native.measured, rates)

    return lambda circuit, config: min(attempts(circuit, config), key=lambda timed: timed.loss)


def _success(timed: Timed, case: Case, calibration: qhw.Calibration) -> float | None:
    if len(timed.circuit.qubits) > _WIDEST:
        return None
    decoupled = Placer(calibration, qhw.Settings()).decouple(timed).circuit
    return sum(exact_probability(decoupled, calibration, f"{answer:b}", noise="full") for answer in case.answers)


def _success_by_gates(timed: Timed, case: Case, calibration: qhw.Calibration) -> float | None:
    if len(timed.circuit.qubits) > _WIDEST:
        return None
    patient = replace(calibration, qubits=tuple(replace(q, t1=_FOREVER, t2=_FOREVER) for q in calibration.qubits))
    return sum(exact_probability(timed.circuit, patient, f"{answer:b}", noise="basic") for answer in case.answers)


def _pair(*successes: float | None) -> str:
    return " / ".join("-" if success is None else f"{success:.3f}" for success in successes)


def _rows(device: str, cases: list[Case]) -> Iterator[list[str]]:
    calibration = qhw.load_snapshot(device)
    compile_best = _compiler(calibration)
    for case in cases:
        pairs = [(case.circuit, None, qhw.hls_config())]
        if case.circuit.num_clbits > _BAND + 1:
            pairs.append((_with_qiskits_band(case.circuit), _BAND, qhw.hls_config(_BAND)))
        for alone, band, config in pairs:
            theirs, ours = compile_best(alone, None), compile_best(case.circuit, config)
            before, after = (_success(timed, case, calibration) for timed in (theirs, ours))
            worse = {"gates": ours.gates > theirs.gates, "depth": ours.depth > theirs.depth}
            worse["success"] = before is not None and after is not None and after < before
            yield [
                device,
                case.name,
                str(band or "exact"),
                f"{theirs.gates} / {ours.gates}",
                f"{theirs.depth} / {ours.depth}",
                _pair(before, after),
                _pair(*(_success_by_gates(timed, case, calibration) for timed in (theirs, ours))),
                ", ".join(name for name, lost in worse.items() if lost),
            ]


def measure(quick: bool) -> None:
    """Print gates, depth and simulated success, as Qiskit alone / with qhw."""
    if quick:
        devices, cases = _DEVICES[:1], [estimation(4), order_of_two(2, 3)]
    else:
        devices = _DEVICES
        cases = [*map(estimation, (4, 6, 16, 32)), order_of_two(3, 5), order_of_two(4, 4), order_of_two(4, 8)]
        cases += map(addition, (3, 8))
    header = ["Device", "Circuit", "Band", "2q gates, Qiskit / qhw", "2q depth", "Success"]
    header += ["With gate errors alone", "qhw loses in"]
    print_table(header, (row for device in devices for row in _rows(device, cases)))
    print(_METHOD)
