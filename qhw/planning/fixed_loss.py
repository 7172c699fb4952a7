"""What errors that are the same in every shot are expected to add to a circuit's predicted loss."""

import math
from typing import TYPE_CHECKING

from qhw.compiler.baseline.decoupling import sampler_xx
from qhw.compiler.coherent import coherent_success
from qhw.compiler.echoes.exposure import Exposure
from qhw.compiler.native import NativeCircuit
from qhw.devices import fixed_errors
from qhw.devices.rates import Rates
from qhw.planning.points import Point, intact_share
from qhw.planning.prediction import fits_statevector
from qhw.planning.settings import Settings

if TYPE_CHECKING:
    from qhw.planning.plan import Plan

_MOST_GATES = 20_000  # Following more takes seconds, and no shot survives them.
_RANDOM_SHARE = 0.6  # Three terms of a quarter of the angle's square each, in a state of which nothing is known.


def predict_with_fixed_errors(plan: "Plan", index: int) -> float:
    """The `predicted` of the plan's point `index`, less what the stress model's fixed errors cost on average.

    It suits a point that a perfect device always passes. Compare CZ with RZZ by it: `predicted` alone flatters RZZ,
    whose own angle error no echo can cancel.
    """
    point = plan.points[index]
    first, floor = point.each[0], point.floor
    loss = fixed_loss(_part(plan.circuits[index], first), first, Rates(plan.calibration), plan.settings)
    return min(point.predicted, floor + (point.predicted - floor) * intact_share(loss, len(first.qubits)))


def fixed_loss(circuit: NativeCircuit, point: Point, rates: Rates, settings: Settings) -> float:
    """The loss that fixed errors add to a finished circuit, on average over their draws."""
    gates = point.two_qubit_gates
    # Twirling makes them random, so that their losses add up and their angles do not.
    if settings.twirl or gates > _MOST_GATES:
        return _RANDOM_SHARE * fixed_errors.GATE_PHASE**2 * gates
    if settings.dd:
        circuit = sampler_xx(circuit, rates)
    if point.member and point.accept and fits_statevector(len(circuit.qubits), gates):
        full, stress = (coherent_success(circuit, int(point.accept, 2), rates, fixed=f) for f in (False, True))
        return math.log(full / stress) if full > stress > 0 else 0.0
    residual = Exposure(circuit.ops, rates, fixed=True).residual()
    return residual.weighed - residual.full


def _part(circuit: NativeCircuit, copy: Point) -> NativeCircuit:
    """One copy's part of a circuit: its measured qubits, and all that gates join to them."""
    own = {q for piece in circuit.pieces() if not piece.isdisjoint(copy.qubits) for q in piece}
    return NativeCircuit(tuple(op for op in circuit.ops if own.issuperset(op[1])), copy.qubits)
