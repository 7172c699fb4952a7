"""A calibration as Qiskit's transpiler and scheduler see it."""

from qiskit.circuit import Instruction, Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import InstructionProperties, QubitProperties, Target

from qhw.devices.calibration import Calibration


def build_target(calibration: Calibration, *, fractional: bool = False) -> Target:
    """Describe a device without its dead couplers. `fractional` adds RX, and RZZ at any angle where it works."""
    chosen = calibration.qubits
    gates = get_standard_gate_name_mapping()
    target = Target(
        num_qubits=len(chosen),
        dt=calibration.dt,
        granularity=calibration.alignment,
        pulse_alignment=calibration.alignment,
        acquire_alignment=calibration.alignment,
        qubit_properties=[QubitProperties(t1=q.t1, t2=q.t2) for q in chosen],
    )

    def entry(seconds: float, error: float) -> InstructionProperties:
        return InstructionProperties(duration=calibration.ticks(seconds) * calibration.dt, error=error)

    pulses = [entry(q.gate_time, q.gate_error) for q in chosen]
    for gate, entries in (
        (gates["sx"], pulses),
        (gates["x"], pulses),
        (gates["rz"], [entry(0, 0)] * len(chosen)),
        (gates["measure"], [entry(q.readout_time, q.readout_error) for q in chosen]),
        (gates["delay"].base_class(Parameter("t")), [None] * len(chosen)),
    ):
        target.add_instruction(gate, {(i,): properties for i, properties in enumerate(entries)})
    if fractional:
        target.add_instruction(gates["rx"], {(i,): properties for i, properties in enumerate(pulses)})
    if mid := {(i,): entry(q.mid_readout.time, q.mid_readout.error) for i, q in enumerate(chosen) if q.mid_readout}:
        target.add_instruction(Instruction("measure_2", 1, 1, []), mid)

    links: dict[str, dict[tuple[int, int], InstructionProperties]] = {}
    for c in calibration.couplers:
        if c.error < 1 and c.pair in calibration.links:
            a, b = c.control, c.target
            for pair in [(a, b), (b, a)] if c.gate == "cz" else [(a, b)]:
                links.setdefault(c.gate, {})[pair] = entry(c.duration, c.error)
    for pair, c in calibration.links.items():
        if fractional and c.has_rzz:
            links.setdefault("rzz", {})[pair] = entry(c.rzz_duration or 0, c.rzz_error or 0)
    for name, properties in links.items():
        target.add_instruction(gates[name], properties)
    return target
