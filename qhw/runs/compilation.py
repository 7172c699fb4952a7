"""Compiling one of the user's circuits, for a Sampler of their own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary

from qhw.compiler.native import check_native
from qhw.compiling.choice import compile_source
from qhw.compiling.source import make_source
from qhw.devices.calibration import Calibration
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.sources.backends import calibration_from_backend
from qhw.display import brief
from qhw.errors import InputError
from qhw.experiments.survey.weights import weigh_calibration
from qhw.files import excerpt
from qhw.planning.decoding import Decoding
from qhw.planning.placer import Placer
from qhw.planning.settings import Settings
from qhw.progress import AUTOMATIC, Progress
from qhw.runs.opening import open_device
from qhw.runs.surveys import find_survey, read_findings
from qhw.store.database import Store

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_Amount = TypeVar("_Amount", int, float)
_READ: WeakKeyDictionary[Any, tuple[object, Calibration]] = WeakKeyDictionary()


@brief("backend", "form", "two_qubit_gates", "predicted", "qubits")
@dataclass(frozen=True)
class CompiledCircuit:
    """A circuit for one device, and the way from its outcomes back to the user's.

    Attributes:
        circuit: Native gates with every wait and echo written out. It measures into the register "meas".
        predicted: The share of shots that are expected to meet no error before readout, by a formula.
        form: Which candidate won: "qiskit", "routed", "cascades", "parities" or "fan-out".
        qubits: The physical qubit that is measured into each bit of "meas".
        depth: The two-qubit depth.
        seconds: The circuit's length without the measurement.
        decoding: Which bits of "meas" each of the user's classical bits is the XOR of.
    """

    circuit: "QuantumCircuit"
    predicted: float
    backend: str
    form: str
    qubits: tuple[int, ...]
    two_qubit_gates: int
    depth: int
    seconds: float
    decoding: Decoding

    def decode(self, counts: Mapping[str, _Amount]) -> dict[str, _Amount]:
        """Turn counts or probabilities of `circuit`'s bit strings into those of the user's classical bits.

        The strings that are returned hold all the user's registers without spaces, with bit 0 last.
        """
        if not isinstance(counts, Mapping):
            raise InputError("decode takes a dict of bit strings, such as result[0].data.meas.get_counts().")
        for string in counts:
            if not isinstance(string, str) or len(string) != len(self.qubits) or string.strip("01"):
                raise InputError(
                    f"decode takes the compiled circuit's strings of {len(self.qubits)} bits, "
                    f"not {excerpt(str(string))}."
                )
        return self.decoding.decode(counts)


def compile_circuit(
    circuit: "QuantumCircuit",
    backend: Any,
    settings: Settings | None = None,
    *,
    mitigated: bool = True,
    offline: bool = False,
    store: Store | None = None,
    progress: Progress = AUTOMATIC,
) -> CompiledCircuit:
    """Compile a circuit that starts in all zeros and ends in measurements, for the least expected loss.

    The result may measure XORs of the circuit's bits, so pass its counts through the result's `decode`.

    Args:
        backend: Whatever `open_device` takes.
        settings: `avoid`, `place_by`, `fractional`, `echo`, `noise` and `survey` apply. With `dd` or `twirl` the
            circuit is chosen for a Sampler with those options on, and has no echoes of its own.
        mitigated: Whether readout errors will be mitigated, as in qhw's own runs. If not, they count in full when
            the qubits are chosen.
        offline: Without an account, compile for a live device's snapshot.
        store: Where to look for the settings' survey.
    """
    from qiskit import QuantumCircuit

    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"compile_circuit takes one QuantumCircuit, not a {type(circuit).__name__}.")
    if not isinstance(settings, Settings | None):
        raise InputError(f"The settings must be such as qhw.Settings(avoid=[3]), not a {type(settings).__name__}.")
    settings = settings or Settings()
    if settings.copies != 1 or settings.auto:
        raise InputError("copies and auto are for a whole run. Give them to run_experiment or plan_experiment.")
    try:
        source = make_source(circuit, circuit.name)
    except InputError as error:
        raise InputError(f"Cannot compile {excerpt(circuit.name)}. {error}") from None
    for note in source.notes:
        progress.notice(f"{source.name} {note}.")
    device = open_device(_remembered(backend), offline=offline, progress=progress, instance=settings.instance)
    calibration = device.calibration
    if settings.survey is not None:
        survey = find_survey(settings.survey, device, store or Store())
        calibration = weigh_calibration(calibration, read_findings(survey))
    calibration = assume_crosstalk(calibration) if settings.crosstalk else calibration
    placer = Placer(calibration, settings)
    if not mitigated:
        placer.rates.readout_penalty = [-math.log(max(1 - q.readout_error, 1e-6)) for q in calibration.qubits]
    compiled = compile_source(source, placer)
    check_native(compiled.circuit, calibration)
    native = compiled.circuit.to_qiskit(calibration.num_qubits)
    native.name, native.metadata = circuit.name, dict(circuit.metadata)
    return CompiledCircuit(
        native,
        compiled.predicted,
        device.name,
        compiled.form,
        compiled.circuit.measured,
        compiled.timed.gates,
        compiled.timed.depth,
        compiled.seconds,
        compiled.decoding,
    )


def _remembered(backend: Any) -> Any:
    """Read an offline Qiskit backend again only when its target has changed: that takes as long as compiling."""
    from qiskit.providers import BackendV2

    if not isinstance(backend, BackendV2) or hasattr(type(backend), "service"):
        return backend
    try:
        target = backend.target
    except Exception:  # The client cannot build a target for some devices, which qhw reads all the same.
        return backend
    gates = [(name, qubits, p and (p.error, p.duration)) for name in target for qubits, p in target[name].items()]
    state = target.dt, gates, [q and (q.t1, q.t2) for q in target.qubit_properties or ()]
    if backend not in _READ or _READ[backend][0] != state:
        _READ[backend] = state, calibration_from_backend(backend)
    return _READ[backend][1]
