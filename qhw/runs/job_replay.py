"""What of an imported job can be simulated, and how."""

from collections.abc import Sequence
from dataclasses import replace

from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import schedule
from qhw.devices.rates import Rates
from qhw.errors import InputError
from qhw.experiments.circuit.given import essential
from qhw.planning.plan import Plan
from qhw.planning.points import Point
from qhw.runs.job_plan import explain_problems, with_even_readout
from qhw.simulation.offline import estimate_seconds

MAX_MINUTES = 10.0


def simulated_part(plan: Plan, max_minutes: float) -> tuple[Plan, tuple[Point, ...]]:
    """Keep the circuits that can be simulated, each within `max_minutes`, and give each of the others its problem."""
    twirled = plan.settings.twirl
    # qhw twirls the measurements whenever it twirls the gates, whatever the job did.
    plan = replace(plan, calibration=with_even_readout(plan.calibration)) if twirled else plan
    rates, kept, left_out = Rates(plan.calibration), [], []
    for point, circuit in zip(plan.points, plan.circuits, strict=True):
        if not point.problem:
            circuit = essential(circuit, plan.calibration)
            if twirled and plan.details.get("download", {}).get("template"):
                circuit = _without_layers(circuit)
            elif circuit.early:  # Only delays keep an early measurement in its place on the way to the simulator.
                circuit = schedule(circuit.ops, circuit.measured, rates).circuit
            minutes = estimate_seconds(_with_trials(plan, [(point, circuit)])) / 60
            if minutes <= max_minutes:
                kept.append((point, circuit))
                continue
            point = replace(point, problem=f"it would take about {minutes:,.1f} minutes, more than --max-minutes")
        left_out.append(point)
    if not kept:
        raise InputError(" ".join(["No circuit of this job can be simulated.", *explain_problems(left_out)]))
    if left_out:
        notes = tuple(dict.fromkeys([*plan.notes, *explain_problems(left_out)]))
        plan = replace(plan, notes=notes)
    return _with_trials(plan, kept), tuple(left_out)


def _without_layers(circuit: NativeCircuit) -> NativeCircuit:
    """The client's twirling left its layers between barriers. Without those, twirling it again adds no pulse."""
    return NativeCircuit(tuple(op for op in circuit.ops if op[0] != "barrier"), circuit.measured)


def _with_trials(plan: Plan, trials: Sequence[tuple[Point, NativeCircuit]]) -> Plan:
    points, circuits = zip(*trials, strict=True)
    read = tuple(sorted({q for point in points for q in point.qubits}))
    part = replace(plan.parts[0], points=tuple(range(len(points))), readout_qubits=read)
    return replace(plan, points=points, circuits=circuits, parts=(part,))
