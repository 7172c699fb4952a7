"""Whether a device changed enough between planning and running to matter."""

from qhw.compiler.native import check_native
from qhw.compiler.scheduling import schedule
from qhw.devices.calibration import Calibration
from qhw.devices.rates import Rates
from qhw.errors import QhwError
from qhw.planning.cost import Part
from qhw.planning.plan import Plan

_MATTERS = 0.02  # A change of prediction about the size of a default run's interval.


def same_values(first: Calibration, second: Calibration) -> bool:
    """Compare two calibrations by the values that every stored run has, whatever its format."""

    def values(calibration: Calibration) -> list[tuple[float, ...]]:
        qubits = [(q.t1, q.t2, q.gate_error, q.readout_error, q.works) for q in calibration.qubits]
        return [*qubits, *sorted((*c.pair, c.error, c.duration) for c in calibration.couplers)]

    return values(first) == values(second)


def explain_drift(plan: Plan, part: Part, in_force: Calibration) -> str | None:
    """Compare the calibration in force with the planned one, on the part's circuits. None means no change."""
    if same_values(plan.calibration, in_force):
        return None
    opening = (
        f"{plan.backend} was recalibrated between planning ({plan.calibration.date}) and running ({in_force.date})"
        if in_force.date != plan.calibration.date
        else f"{plan.backend} ran under other values than those that were planned on"
    )
    try:
        for index in part.points:
            check_native(plan.circuits[index], in_force)
    except QhwError as error:
        return f"Warning: {opening}, and the calibration differs enough to matter. {error}"

    tables = Rates(plan.calibration), Rates(in_force)
    chosen = sorted(part.points, key=lambda i: (plan.points[i].member, plan.points[i].two_qubit_gates))
    changes = []
    for index in chosen[-6:]:
        circuit = plan.circuits[index].without_delays()
        before, after = (schedule(circuit.ops, circuit.measured, rates).predict(1.0) for rates in tables)
        changes.append(after - before)
    change = max(changes, key=abs)
    if abs(change) < _MATTERS:
        return f"{opening}; on the qubits used, the change is slight."
    return (
        f"Warning: {opening}, and the calibration differs enough to matter: predicted success moves by {change:+.3f}."
    )
