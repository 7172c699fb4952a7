"""Points for circuits that have run already, and that nothing may compile again."""

from collections.abc import Sequence
from dataclasses import replace

from qhw.circuits.conversion import MEASUREMENTS
from qhw.compiler.native import TWO_QUBIT_GATES, NativeCircuit
from qhw.compiler.scheduling import Timed, schedule
from qhw.compiling.standard import Gate
from qhw.devices.rates import Rates
from qhw.experiments.circuit.cases import Case, digest_of, make_case, make_point
from qhw.planning.decoding import Decoding
from qhw.planning.points import Point, intact_share
from qhw.planning.prediction import HOPELESS, residual_loss

METHOD = "imported"
_WITH_ANGLE = ("rz", "rx", "rzz", "delay")


def describe_given(
    name: str,
    index: int,
    circuit: NativeCircuit,
    rates: Rates,
    *,
    decoding: Decoding | None = None,
    registers: Sequence[tuple[str, int]] = (),
    problem: str | None = None,
    whole: bool = True,
    among: int = 1,
) -> tuple[Point, Case]:
    """Describe a native circuit as it stands. The plan's details are {"circuits": [case.to_data(), ...]}.

    Args:
        index: Its place among the run's circuits, of which there are `among`.
        rates: With ZZ, as `assume_crosstalk` gives it, for a prediction under the full model.
        decoding: Where a classical bit is never written. Each bit is then one measured bit or none.
        problem: Why it cannot be simulated, such as "it has a reset". It then gets no prediction.
        whole: Whether `circuit` holds all that ran. If not, it gets no ideal distribution and no score.
    """
    decoding = decoding or Decoding.identity(len(circuit.measured))
    reads = [circuit.measured[bits[0]] if bits else None for bits in decoding.parities]
    gates: list[Gate] = [
        (kind, qubits, (value,) if kind in _WITH_ANGLE else ())
        for kind, qubits, value in circuit.ops
        if kind not in MEASUREMENTS
    ]
    # Readout mitigation takes each bit for a qubit of its own.
    if whole and len(set(circuit.measured)) == len(circuit.measured):
        case = make_case(name, gates, reads, among=among)
    else:
        reason = problem or "it measures a qubit twice"
        case = Case(name, digest_of(gates, reads), len(reads), len(set(circuit.measured)), reason=reason)
    if problem:
        timed, intact = Timed(circuit, 0, sum(op[0] in TWO_QUBIT_GATES for op in circuit.ops), 0, 0.0), 0.0
    else:
        timed = schedule(circuit.ops, circuit.measured, rates)
        loss = timed.loss + (residual_loss(timed, rates) if timed.loss < HOPELESS else 0.0)
        intact = intact_share(loss, len(circuit.measured))
    point = make_point(case, index, METHOD, timed, decoding, intact=intact, seconds=timed.ticks * rates.calibration.dt)
    return replace(point, problem=problem), replace(case, registers=tuple(registers))
