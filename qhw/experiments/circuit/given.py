"""Points for circuits that have run already, and that nothing may compile again."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from qhw.circuits.conversion import MEASUREMENTS
from qhw.compiler.baseline.decoupling import sampler_xx
from qhw.compiler.native import TWO_QUBIT_GATES, NativeCircuit, with_id_as_delay
from qhw.compiler.scheduling import Timed, schedule
from qhw.compiling.standard import Gate
from qhw.devices.calibration import Calibration
from qhw.devices.rates import Rates
from qhw.experiments.circuit.cases import Case, digest_of, make_case, make_point
from qhw.planning.decoding import Decoding
from qhw.planning.points import Point, intact_share
from qhw.planning.prediction import HOPELESS, residual_loss, twirled_loss, with_pulses
from qhw.planning.settings import Settings

METHOD = "imported"
_WITH_ANGLE = ("rz", "rx", "rzz", "delay")


def describe_given(
    name: str,
    index: int,
    circuit: NativeCircuit,
    rates: Rates,
    settings: Settings,
    *,
    decoding: Decoding | None = None,
    registers: Sequence[tuple[str, int]] = (),
    problem: str | None = None,
    qasm: str | None = None,
    among: int = 1,
) -> tuple[Point, Case]:
    """Describe a native circuit as it stands. The plan's details are {"circuits": [case.to_data(), ...]}.

    Args:
        index: Its place among the run's circuits, of which there are `among`.
        rates: With ZZ, as `assume_crosstalk` gives it, for a prediction under the full model.
        settings: They say whether the Sampler twirled or decoupled it, which the prediction allows for.
        decoding: Where a classical bit is never written. Each bit is then one measured bit or none.
        problem: Why it cannot be simulated, such as "it has a reset". It then gets no prediction.
        qasm: What ran, if `circuit` cannot hold it. It then gets no ideal distribution and no score.
    """
    decoding = decoding or Decoding.identity(len(circuit.measured))
    reads = [circuit.measured[bits[0]] if bits else None for bits in decoding.parities]
    gates = gates_of(circuit)
    # Readout mitigation takes each bit for a qubit of its own.
    if qasm is None and len(set(circuit.measured)) == len(circuit.measured):
        case = make_case(name, gates, reads, among=among)
    else:
        reason = problem or "it measures a qubit twice"
        digest = hashlib.sha256(qasm.encode()).hexdigest()[:10] if qasm else digest_of(gates, reads)
        case = Case(name, digest, len(reads), len(set(circuit.measured)), reason=reason, qasm=qasm)
    if problem:
        timed, intact = Timed(circuit, 0, sum(op[0] in TWO_QUBIT_GATES for op in circuit.ops), 0, 0.0), 0.0
    else:
        timed = schedule(essential(circuit, rates.calibration).ops, circuit.measured, rates)
        intact = intact_share(_loss(timed, rates, settings), len(circuit.measured))
    point = make_point(case, index, METHOD, timed, decoding, intact=intact, seconds=timed.ticks * rates.calibration.dt)
    return replace(point, problem=problem), replace(case, registers=tuple(registers))


def _loss(timed: Timed, rates: Rates, settings: Settings) -> float:
    if settings.twirl:
        return twirled_loss(timed.circuit.ops, rates, crosstalk=True, dd=settings.dd)
    if settings.dd:
        timed = with_pulses(timed, sampler_xx(timed.circuit, rates), rates)
    return timed.loss + (residual_loss(timed, rates) if timed.loss < HOPELESS else 0.0)


def gates_of(circuit: NativeCircuit) -> list[Gate]:
    """List a native circuit's operations as standard gates, without its measurements and its first resets."""
    return [
        (kind, qubits, (value,) if kind in _WITH_ANGLE else ())
        for kind, qubits, value in circuit.ops
        if kind not in (*MEASUREMENTS, "reset")
    ]


def essential(circuit: NativeCircuit, calibration: Calibration) -> NativeCircuit:
    """Return what the model takes of a circuit that ran.

    An `id` is a wait of one pulse, and a reset of a fresh qubit is nothing. Decoupling often pulses every qubit of the
    chip, so a qubit stays only if it is measured or has a two-qubit gate, or works and ZZ couples it to such a one.
    """
    distinct = set(circuit.ops)
    active = {*circuit.measured, *(q for name, qubits, _ in distinct if name in TWO_QUBIT_GATES for q in qubits)}
    kept = active | {b for a, b in calibration.crosstalk if a in active and calibration.qubits[b].works}
    dropped = {op for op in distinct if op[0] == "reset" or (op[0] != "barrier" and op[1][0] not in kept)}
    ops = tuple(op for op in circuit.ops if op not in dropped)
    return with_id_as_delay(NativeCircuit(ops, circuit.measured), calibration).trimmed()
