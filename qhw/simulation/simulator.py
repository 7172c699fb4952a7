"""The Sampler's offline mode: Aer with a calibration's noise."""

from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

from qhw.circuits.native import REGISTER, NativeCircuit
from qhw.circuits.timing import schedule
from qhw.devices.calibration import Calibration
from qhw.devices.rates import Rates
from qhw.devices.target import build_target
from qhw.simulation.channels import readout_matrix
from qhw.simulation.noisy import as_channels, as_trajectories


class CalibratedSimulator(AerSimulator):
    """Runs native circuits with gate errors, T1 and T2 in every idle period, and asymmetric readout.

    The noise is added to the circuits that the Sampler hands over, after any twirling and decoupling.

    Args:
        exact: Use a density matrix. Otherwise each shot is a matrix product state with random errors.
    """

    def __init__(self, calibration: Calibration, *, exact: bool) -> None:
        super().__init__(method="density_matrix" if exact else "matrix_product_state", fusion_enable=False)
        self._calibration = calibration
        self._exact = exact

    def __deepcopy__(self, memo: Any) -> "CalibratedSimulator":
        # The client copies its mode in order to set a seed on it. Each of these serves one circuit only.
        return self

    @property
    def target(self) -> Target:
        """The gates and their lengths, by which the Sampler schedules dynamical decoupling."""
        return build_target(self._calibration)

    def run(self, circuits: list[QuantumCircuit], parameter_binds: Any = None, **options: Any) -> Any:
        """Simulate each circuit once for each set of values of its parameters."""
        calibration, rates, model = self._calibration, Rates(self._calibration), NoiseModel()
        wires = range(calibration.num_qubits)
        for wire, qubit in enumerate(calibration.qubits):
            model.add_readout_error(ReadoutError(readout_matrix(qubit).T), [wire], warnings=False)
        noisy = []
        for circuit, binds in zip(circuits, parameter_binds or [{}] * len(circuits), strict=True):
            rows = [dict(zip(binds, values, strict=True)) for values in zip(*binds.values(), strict=True)]
            for bound in map(circuit.assign_parameters, rows) if rows else [circuit]:
                native = NativeCircuit.from_qiskit(bound)
                timed = schedule(native.ops, native.measured, rates).circuit
                result = (
                    as_channels(timed, calibration, wires)
                    if self._exact
                    else as_trajectories(timed, calibration, wires, model)
                )
                result.add_register(ClassicalRegister(len(timed.measured), REGISTER))
                result.measure(timed.measured, range(len(timed.measured)))
                noisy.append(result)
        return super().run(noisy, noise_model=model, **options)
