"""The plan: an experiment laid on a calibration, with its circuits, predictions and cost."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from qhw.analysis.hardware import LossRatios
from qhw.compiler.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.crosstalk import assume_crosstalk
from qhw.display import brief
from qhw.errors import InputError
from qhw.planning.copies import Copyable, design_copies
from qhw.planning.cost import Part, split_points
from qhw.planning.patterns import calibration_circuit, early_readouts
from qhw.planning.placer import Placer
from qhw.planning.points import Placement, Point
from qhw.planning.settings import Settings
from qhw.progress import SILENT, Progress

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_UNIFORM_WARNING = (
    "With so many shots, a job has room to calibrate readout only on all zeros and all ones. That cannot see errors "
    "that depend on a neighbour or on the shot before, and the intervals leave them out. Use fewer shots."
)


class Designer(Copyable, Protocol):
    """What planning needs of an experiment. Its instance attributes are the options that the plan records."""

    name: ClassVar[str]


@brief("title", "backend", "simulated", "qubits", "points")
@dataclass(frozen=True)
class Plan:
    """Everything that a run would submit. Making one has no side effects.

    Attributes:
        experiment, options: The experiment's name and fields.
        details: The experiment's own results of planning, such as its coefficients.
        qubits: Every physical qubit that a circuit uses.
        file: The name of the calibration file, if the calibration came from one.
        circuits: One for each point.
        instance, instance_plan, instance_key: On hardware, the IBM instance that pays: its name, its plan and a
            short hash of its CRN.
        predicted_by: In a replay under another noise model, the one that made the predictions.
        own_ratios: What the user's stored hardware runs on this device lost, against their predictions.
        against_fixed_errors: Whether its echoes were chosen against errors that are the same in every shot too.
        warnings: What to read before spending QPU time on it.
    """

    experiment: str
    title: str
    options: dict[str, Any]
    settings: Settings
    backend: str
    simulated: bool
    calibration: Calibration
    details: dict[str, Any]
    qubits: tuple[int, ...]
    placements: tuple[Placement, ...]
    points: tuple[Point, ...]
    parts: tuple[Part, ...]
    notes: tuple[str, ...]
    file: str | None = None
    circuits: tuple[NativeCircuit, ...] = field(default=(), repr=False)
    instance: str | None = None
    instance_plan: str | None = None
    instance_key: str | None = None
    own_ratios: LossRatios | None = None
    predicted_by: str | None = None
    against_fixed_errors: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def qpu_seconds(self) -> float:
        """The estimated QPU time on hardware, readout calibration included."""
        return sum(part.qpu_seconds for part in self.parts)

    @property
    def copies(self) -> int:
        """Among how many cacti the shots are divided. A plan's settings hold the number that "max" came to."""
        return int(self.settings.copies)

    @property
    def circuit_shots(self) -> int:
        """How often each circuit runs, those of the readout calibration too."""
        return -(-self.settings.shots // self.copies)

    @property
    def methods(self) -> list[str]:
        """The methods, in the order in which they were named."""
        return list(dict.fromkeys(point.method for point in self.points))

    @property
    def downloaded(self) -> bool:
        """Whether its circuits are those of a job that was downloaded from IBM, or of that job's replay."""
        return "download" in self.details

    @property
    def lowest_predicted(self) -> float | None:
        """The lowest prediction for a member word or a QFT input, if there is one."""
        return min((point.predicted for point in self.points if point.member), default=None)

    @cached_property
    def _tuned(self) -> frozenset[int]:
        return frozenset(q for circuit in self.circuits for q, name in circuit.early.items() if name == "measure_2")

    def published_errors(self, qubit: int) -> tuple[float, float]:
        """The device's chances of reading 1 for 0 and 0 for 1, with the instruction that the plan uses there."""
        own = self.calibration.qubits[qubit]
        source = own.mid_readout if own.mid_readout and qubit in self._tuned else own
        return source.prob_meas1_prep0, source.prob_meas0_prep1

    def to_qiskit(self) -> list["QuantumCircuit"]:
        """Return each point's circuit exactly as it would be submitted, or as it ran in an imported job."""
        circuits = []
        for native, point in zip(self.circuits, self.points, strict=True):
            program = self.program(point)
            circuits.append(_load(program, point) if program else native.to_qiskit(self.calibration.num_qubits))
            circuits[-1].name = self.circuit_name(point)
        return circuits

    def circuit_name(self, point: Point) -> str:
        """Name a point's circuit for a file."""
        return f"{self.experiment}_{point.method}_{point.width}q_{point.axis}_{point.value}"

    def program(self, point: Point) -> str | None:
        """Return the OpenQASM 3 of an imported circuit that `circuits` cannot hold, such as a dynamic one."""
        return self.details["circuits"][point.value].get("qasm") if point.name and point.problem else None

    def job_widths(self, part: Part) -> list[int]:
        """List how many bits each of `job_circuits` measures."""
        return [len(self.points[i].qubits) for i in part.points] + [len(part.readout_qubits)] * len(part.prepared)

    def job_circuits(self, part: Part) -> list[NativeCircuit]:
        """List all that one job runs: its points, then the circuits of its readout calibration, if it has any.

        The calibration reads each qubit with the instruction that the points use on it, and in their order.
        """
        qubits, circuits = part.readout_qubits, [self.circuits[i] for i in part.points]
        if part.readout == "uniform":
            # A pending run of an older release is sent as it was planned.
            reads = tuple(("measure_2", (q,), 0.0) for q in _read_mid_circuit(circuits))
            flips = tuple(("x", (q,), 0.0) for q in qubits)
            return [*circuits, NativeCircuit(reads, qubits), NativeCircuit(flips + reads, qubits)]
        early = early_readouts(circuits, self.calibration) if part.patterns else {}
        added = [calibration_circuit(prepared, qubits, early, self.calibration) for prepared in part.patterns]
        return [*circuits, *(circuit.without_delays() if self.settings.twirl else circuit for circuit in added)]


def _load(program: str, point: Point) -> "QuantumCircuit":
    from qiskit import qasm3

    try:
        return qasm3.loads(program)
    except Exception:  # Its loader knows only a part of the language, and refuses the rest in many ways.
        raise InputError(
            f"{point.name} is kept as OpenQASM 3 that Qiskit cannot load. qhw.write_qasm writes every circuit."
        ) from None


def _read_mid_circuit(circuits: Sequence[NativeCircuit]) -> list[int]:
    """List the qubits that `measure_2` reads. It has errors of its own, so no qubit may be read in both ways."""
    tuned, plain = set[int](), set[int]()
    for circuit in circuits:
        early = circuit.early
        for q in circuit.measured:
            (tuned if early.get(q) == "measure_2" else plain).add(q)
    if both := tuned & plain:
        raise InputError(
            f"Qubit {min(both)} would be read by both measure and measure_2, and a job calibrates only one of them. "
            "Measure every circuit early, or none."
        )
    return sorted(tuned)


def make_plan(experiment: Designer, calibration: Calibration, settings: Settings, progress: Progress = SILENT) -> Plan:
    """Place an experiment on a calibration and build its native circuits, as a simulation of that calibration."""
    if settings.survey is not None:
        raise InputError("A survey has to be looked up in the store. Plan with plan_experiment or run_experiment.")
    settings = settings.seeded()
    calibration = assume_crosstalk(calibration) if settings.crosstalk else calibration
    progress.status("Choosing the qubits")
    design = design_copies(experiment, Placer(calibration, settings, progress))
    points, circuits = zip(*design.trials, strict=True)
    _read_mid_circuit(circuits)
    if settings.copies == "max":
        settings = replace(settings, copies=len(points[0].each))
    qubits = [q for placement in design.placements for q in placement.qubits]
    qubits += [q for point, circuit in design.trials if point.method == "qiskit" or point.name for q in circuit.qubits]
    qubits += [q for point in points for q in point.qubits]
    options = design.options or vars(experiment)
    plan = Plan(
        experiment=experiment.name,
        title=design.title,
        options={key: list(value) if isinstance(value, tuple) else value for key, value in options.items()},
        settings=settings,
        backend=calibration.name,
        simulated=True,
        calibration=calibration,
        details=design.details,
        qubits=tuple(dict.fromkeys(qubits)),
        placements=tuple(design.placements),
        points=points,
        parts=(),
        notes=tuple(design.notes),
        circuits=circuits,
        against_fixed_errors=settings.refocuses,
        warnings=tuple(design.warnings),
    )
    return _divide(plan, len(experiment.methods))


def with_shots(plan: Plan, shots: int) -> Plan:
    """Return the same circuits with other shots, divided into jobs and priced anew."""
    return _divide(replace(plan, settings=replace(plan.settings, shots=shots)), len(plan.methods))


def _divide(plan: Plan, group: int) -> Plan:
    early = not plan.settings.twirl and any(circuit.early for circuit in plan.circuits)
    parts = split_points(plan.points, group, plan.calibration, plan.settings, early=early)
    warnings = [warning for warning in plan.warnings if warning != _UNIFORM_WARNING]
    if parts[0].readout == "uniform":
        warnings.append(_UNIFORM_WARNING)
    return replace(plan, parts=parts, warnings=tuple(warnings))
