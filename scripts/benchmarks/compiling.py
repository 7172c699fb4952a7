"""`qhw.compile_circuit` beside Qiskit's level 3 with its best decoupling: simulated loss, gates and compile time."""

import gc
import math
import statistics
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector

import qhw
from benchmarks.common import fake_backend, print_table
from benchmarks.families import Case, addition, bernstein_vazirani, estimation, ghz, grover, order_of_two
from qhw.compiler.baseline.decoupling import context_aware, sampler_xx
from qhw.compiler.baseline.level3 import SEEDS
from qhw.compiler.baseline.to_target import build_target
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import Timed, schedule
from qhw.devices.rates import Rates
from qhw.noise.model import readout_errors
from qhw.placement.extraction import working_graph
from qhw.planning.decoding import Decoding
from qhw.progress import SILENT
from qhw.simulation.noisy import exact_distribution
from qhw.simulation.sampling import sample_circuit

DEVICES = ("fake_boston", "fake_kingston", "fake_fez", "fake_sherbrooke", "fake_miami")
_MQT = (("qpeinexact", 5), ("qftentangled", 5), ("wstate", 6), ("dj", 6), ("qaoa", 5), ("ae", 5), ("vqe_su2", 5))
_MQT += (("qwalk", 3), ("cdkm_ripple_carry_adder", 6))
_DENSITY_QUBITS, _SHOTS = 5, 40_000
_LEAST_SCORE = 0.01

_METHOD = f"""\
Loss is -ln of the score, the mean of (q(x) - u) / (sum of q^2 - u) for the ideal distribution q and the uniform u.
It is simulated under the full model, by density matrix up to {_DENSITY_QUBITS} qubits and with {_SHOTS:,} shots beyond.
A score below {_LEAST_SCORE} counts as that. Qiskit has the best of {len(SEEDS)} seeds by expected loss, and
then the best by simulation of no decoupling, XX and the context-aware pass. Cells are qhw's loss over Qiskit's, with
Qiskit's and qhw's two-qubit gates. Only the last two rows have readout error, unmitigated."""


class Outcome(NamedTuple):
    """A circuit's simulated loss before readout error, with it, and with it when compiled for that; and its gates."""

    loss: float
    raw_loss: float
    unmitigated_loss: float
    gates: int


def ideal(circuit: QuantumCircuit) -> np.ndarray:
    """The chance of each value of the classical bits, all of which must be measured."""
    reads = {item.clbits[0]: item.qubits[0] for item in circuit.data if item.name == "measure"}
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return state.probabilities([circuit.find_bit(reads[bit]).index for bit in circuit.clbits])


def _distribution(circuit: NativeCircuit, device: qhw.Calibration) -> np.ndarray:
    if len(circuit.qubits) <= _DENSITY_QUBITS:
        return exact_distribution(circuit, device, noise="full")
    bits = sample_circuit(circuit, Rates(device), _SHOTS, np.random.default_rng(1), crosstalk=True)
    return np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=2 ** bits.shape[1]) / _SHOTS


def _losses(circuit: NativeCircuit, decoding: Decoding, wanted: np.ndarray, device: qhw.Calibration) -> list[float]:
    clean = _distribution(circuit, device)
    raw, width = clean, len(circuit.measured)
    for bit, q in enumerate(circuit.measured):
        up, down = readout_errors(device.qubits[q])
        raw = (np.array([[1 - up, down], [up, 1 - down]]) @ raw.reshape(-1, 2, 2**bit)).ravel()
    weights = (wanted - wanted.mean()) / (wanted @ wanted - wanted.mean())
    losses = []
    for chances in (clean, raw):
        decoded = decoding.decode({f"{value:0{width}b}": chance for value, chance in enumerate(chances)})
        score = sum(weights[int(string, 2)] * chance for string, chance in decoded.items())
        losses.append(-math.log(max(score, _LEAST_SCORE)))
    return losses


def own_outcome(circuit: QuantumCircuit, device: qhw.Calibration) -> Outcome:
    """Simulate the very circuit that the user is given."""

    def judge(compiled: qhw.CompiledCircuit) -> list[float]:
        native = NativeCircuit.from_qiskit(compiled.circuit).trimmed()
        return _losses(native, compiled.decoding, ideal(circuit), device)

    usual, raw = (qhw.compile_circuit(circuit, device, mitigated=each, progress=SILENT) for each in (True, False))
    return Outcome(*judge(usual), judge(raw)[1], usual.two_qubit_gates)


def qiskit_judge(device: qhw.Calibration) -> Callable[[QuantumCircuit], Outcome]:
    """Return a function that transpiles the user's own circuit, and simulates it with each decoupling."""
    qubits, rates = working_graph(device, 1, ()).pieces()[0], Rates(device)
    target = build_target(device.restrict(qubits))

    def attempt(circuit: QuantumCircuit, seed: int) -> Timed:
        compiled = transpile(circuit, target=target, optimization_level=3, seed_transpiler=seed)
        native = NativeCircuit.from_qiskit(compiled).trimmed().relabel(qubits)
        return schedule(native.ops, native.measured, rates)

    def judge(circuit: QuantumCircuit) -> Outcome:
        best = min((attempt(circuit, seed) for seed in SEEDS), key=lambda timed: timed.loss)
        forms = {best.circuit, sampler_xx(best.circuit, rates), context_aware(best.circuit, rates)}
        losses = [_losses(form, Decoding.identity(circuit.num_clbits), ideal(circuit), device) for form in forms]
        clean, raw = np.min(losses, axis=0)
        return Outcome(clean, raw, raw, best.gates)

    return judge


def _loss_rows(cases: list[Case], names: tuple[str, ...]) -> Iterator[list[str]]:
    devices = [(device := qhw.load_snapshot(name), qiskit_judge(device)) for name in names]
    columns: list[list[tuple[Outcome, Outcome]]] = [[] for _ in names]
    for case in cases:
        for column, (device, judge) in zip(columns, devices, strict=True):
            column.append((judge(case.circuit), own_outcome(case.circuit, device)))
        pairs = [column[-1] for column in columns]
        cells = [f"{ours.loss / theirs.loss:.2f} ({theirs.gates} / {ours.gates})" for theirs, ours in pairs]
        yield [case.name, *cells, _mean(pairs, "loss")]
    titles = "Geometric mean", "With readout error", "The same with mitigated=False"
    for title, field in zip(titles, Outcome._fields, strict=False):
        yield [title, *(_mean(pairs, field) for pairs in [*columns, [pair for each in columns for pair in each]])]


def _mean(pairs: list[tuple[Outcome, Outcome]], field: str) -> str:
    return f"{statistics.geometric_mean(getattr(ours, field) / getattr(theirs, field) for theirs, ours in pairs):.2f}"


def _cpu_seconds(action: Callable[[], object]) -> tuple[object, float]:
    gc.collect()  # A backend is so many objects that one collection takes as long as a small circuit.
    start = time.process_time()
    return action(), time.process_time() - start


def _time_rows(cases: list[Case], names: tuple[str, ...]) -> Iterator[list[str]]:
    backends = [fake_backend(name) for name in names]
    for backend in backends:  # Both sides import their code and read the device on their first call.
        transpile(ghz(2).circuit, backend, optimization_level=3)
        qhw.compile_circuit(ghz(2).circuit, backend, progress=SILENT)

    def cells(circuit: QuantumCircuit, backend: object) -> list[str]:
        runs = [
            _cpu_seconds(lambda seed=seed: transpile(circuit, backend, optimization_level=3, seed_transpiler=seed))
            for seed in SEEDS[:3]
        ]
        ours = [_cpu_seconds(lambda: qhw.compile_circuit(circuit, backend, progress=SILENT)) for _ in runs]
        ratio = statistics.median(s for _, s in ours) / statistics.median(s for _, s in runs)
        gates = min(result.num_nonlocal_gates() for result, _ in runs)
        return [f"{gates} / {ours[0][0].two_qubit_gates}", f"{ratio:.1f}"]

    for case in cases:
        yield [case.name, *(cell for backend in backends for cell in cells(case.circuit, backend))]


def mqt_cases() -> list[Case]:
    """Circuits that others wrote."""
    try:
        from mqt.bench import get_benchmark_alg
    except ImportError:
        print("MQT Bench is not installed.\n")
        return []
    cases = [Case(f"{name}, {size} qubits", get_benchmark_alg(name, size), ()) for name, size in _MQT]
    for case in cases:
        if not case.circuit.num_clbits:
            case.circuit.measure_all()
    return cases


def measure(quick: bool) -> None:
    """Print the loss on six families and on MQT Bench's circuits, and then gates and time on wider ones."""
    small = [estimation(4), estimation(6), addition(3), order_of_two(3, 3), order_of_two(4, 3)]
    small += [bernstein_vazirani(6), ghz(7), grover(3, 2), grover(4, 1)]
    wide = [estimation(6), estimation(19), addition(5), addition(10), order_of_two(4, 8), order_of_two(5, 15)]
    wide += [bernstein_vazirani(19), ghz(2), ghz(7), ghz(20)]
    wide += [grover(2, 1), grover(3, 1), grover(3, 2), grover(4, 1), grover(6, 2)]
    names, timed = DEVICES, (DEVICES[0], DEVICES[3])
    if quick:
        small, wide, names, timed = small[:1], wide[:1], names[:1], timed[:1]
    for cases in filter(None, (small, [] if quick else mqt_cases())):
        print_table(["Circuit", *names, "All"], _loss_rows(cases, names))
    print(_METHOD + "\n")
    header = [title for name in timed for title in (f"Gates on {name}, Qiskit / qhw", "CPU time over one transpile")]
    print_table(["Circuit", *header], _time_rows(wide, timed))
