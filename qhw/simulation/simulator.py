"""The Sampler's offline mode: a backend with a calibration's noise."""

from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.result import Result
from qiskit.result.models import ExperimentResult, ExperimentResultData
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.library import SetStatevector
from qiskit_aer.noise import NoiseModel, ReadoutError

from qhw.circuits.conversion import MEASUREMENTS
from qhw.circuits.gates import Op
from qhw.compiler.baseline.to_target import build_target
from qhw.compiler.native import PULSES, NativeCircuit
from qhw.compiler.scheduling import duration, schedule
from qhw.devices.calibration import Calibration
from qhw.devices.fixed_errors import FixedErrors
from qhw.devices.rates import Rates
from qhw.noise.model import Reals, readout_errors
from qhw.noise.variants import FIRST_COLUMN
from qhw.simulation.sampling import Bits, distribution, misread, sample_circuit


@dataclass(frozen=True)
class _FinishedJob:
    _result: Result

    def result(self) -> Result:
        return self._result


class CalibratedSimulator(AerSimulator):
    """Runs native circuits under a noise model, after any twirling and decoupling by the Sampler.

    The client runs locally on nothing but an `AerSimulator`, and replaces any other backend's noise by its own.

    Args:
        crosstalk: Use the full model, with ZZ and detuning.
        fixed: The stress model's draw, numbered as the calibration is.
        aer_draws: Have Aer draw the shots from the basic model's exact distribution.
        pooled: How many shots the circuit gets in all, in this call and others.
    """

    def __init__(
        self, calibration: Calibration, *, crosstalk: bool, aer_draws: bool, fixed: FixedErrors | None, pooled: int
    ) -> None:
        super().__init__(method="statevector", fusion_enable=False)
        self._calibration = calibration
        self._crosstalk, self._fixed, self._aer_draws, self._pooled = crosstalk, fixed, aer_draws, pooled
        self.stop = Event()  # The client simulates in a thread of its own, which an interrupt does not reach.

    def __deepcopy__(self, memo: Any) -> "CalibratedSimulator":
        # The client copies its mode in order to set a seed on it. Each of these serves one circuit only.
        return self

    @property
    def target(self) -> Target:
        """The gates and their lengths, by which the Sampler schedules dynamical decoupling."""
        return build_target(self._calibration, fractional=True)

    def run(self, circuits: list[QuantumCircuit], parameter_binds: Any = None, **options: Any) -> Any:
        """Simulate one circuit, once for each set of values of its parameters."""
        (circuit,), (binds,) = circuits, parameter_binds or [{}]
        table = np.array(list(binds.values())) if binds else None
        if binds:
            circuit = circuit.assign_parameters({key: FIRST_COLUMN + i for i, key in enumerate(binds)})
        native, rates = NativeCircuit.from_qiskit(circuit), Rates(self._calibration)
        timed = schedule(_resting_once_measured(native, rates), native.measured, rates).circuit
        if self._aer_draws:
            return self._draw_with_aer(timed, rates, table, options)
        shots, rng = options["shots"], np.random.default_rng(options["seed_simulator"])
        bits = sample_circuit(
            timed,
            rates,
            shots,
            rng,
            crosstalk=self._crosstalk,
            fixed=self._fixed,
            table=table,
            pooled=self._pooled,
            stop=self.stop,
        )
        misread(bits, timed, self._calibration, rng)
        results = [
            ExperimentResult(shots, True, ExperimentResultData(memory=_memory(group)), status="DONE")
            for group in bits.reshape(-1, shots, bits.shape[1])
        ]
        return _FinishedJob(Result(backend_name=self.name, success=True, results=results, metadata={}))

    def _draw_with_aer(self, circuit: NativeCircuit, rates: Rates, table: Reals | None, options: dict[str, Any]) -> Any:
        wires, model, states = range(self._calibration.num_qubits), NoiseModel(), []
        for wire, qubit in enumerate(self._calibration.qubits):
            up, down = readout_errors(qubit)
            model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [wire], warnings=False)
        for chances in distribution(NativeCircuit(circuit.ops, tuple(wires)), rates, table):
            state = QuantumCircuit(len(wires), len(circuit.measured))
            state.append(SetStatevector(np.sqrt(chances / chances.sum())), wires)
            state.measure(circuit.measured, range(len(circuit.measured)))
            states.append(state)
        return super().run(states, noise_model=model, **options)


def _resting_once_measured(circuit: NativeCircuit, rates: Rates) -> list[Op]:
    """Turn the pulses with which the client decouples or twirls a qubit that is already read into waits."""
    done, ops = set[int](), []
    for op in circuit.ops:
        name, qubits, _ = op
        if name in MEASUREMENTS:
            done.add(qubits[0])
        elif name in ("rz", *PULSES) and qubits[0] in done:
            op = ("delay", qubits, duration(op, rates))
        ops.append(op)
    return ops


def _memory(bits: Bits) -> list[str]:
    """Each shot as Aer spells it."""
    packed = np.packbits(bits, axis=1, bitorder="little")[:, ::-1]
    digits, size = packed.tobytes().hex(), 2 * packed.shape[1]
    return [f"0x{digits[start : start + size]}" for start in range(0, len(digits), size)]
