"""What each of a user's circuits lost in a run, and in its replay."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qhw.analysis.marginals import select_bits
from qhw.analysis.readout import Measurement
from qhw.analysis.suspects import Observation, Place
from qhw.compiler.native import TWO_QUBIT_GATES, NativeCircuit
from qhw.compiling.standard import Gate
from qhw.experiments.circuit.cases import make_case
from qhw.experiments.circuit.given import METHOD, gates_of
from qhw.experiments.readouts import point_readouts
from qhw.experiments.summary import Observed
from qhw.planning.points import Point
from qhw.store.record import Run

_CLEAR = 2.0  # A score within this many standard errors of chance only bounds the loss.


def kept_share(point: Point, score: float) -> float:
    """How much of a perfect device's result is left. The loss is -ln of this.

    A member word keeps its acceptance. A user's circuit keeps its score's lead over random bits.
    """
    return score if point.name is None else (score - point.floor) / (point.theory - point.floor)


class Losses(NamedTuple):
    """One circuit's loss in a run, with its standard error, and in the model.

    Where a side keeps nothing that its shots can tell from noise, its loss is not known, and is the least it can be.
    """

    lost: float
    error: float
    lost_known: bool
    modelled: float
    modelled_known: bool


def pair_losses(point: Point, old: Measurement, new: Measurement) -> Losses:
    """Set a point's loss in the original beside that in the replay."""
    modelled, _, modelled_known = _loss(point, new)
    return Losses(*_loss(point, old), modelled, modelled_known)


def _loss(point: Point, m: Measurement) -> tuple[float, float, bool]:
    kept = kept_share(point, m.mitigated_exact)
    error = kept_share(point, m.mitigated_exact + m.standard_error) - kept
    if min(kept, kept_share(point, m.low)) > 0:
        return -math.log(kept), error / kept, True
    most = max(kept_share(point, m.high), _CLEAR * error)  # A score below chance keeps no more than one at chance.
    return -math.log(min(1.0, most)) if most > 0 else 0.0, 0.0, False


def explained_share(losses: Sequence[Losses]) -> float | None:
    """The model's summed loss over the run's, or None if the run's is within its noise."""
    lost = sum(each.lost for each in losses)
    clear = lost > _CLEAR * math.hypot(*(each.error for each in losses))
    return max(0.0, sum(each.modelled for each in losses)) / lost if clear else None


def observe_losses(original: Run, replay: Run) -> list[Observation]:
    """Pair the losses of the same circuits in two runs.

    An imported circuit whose qubits fall into sets that no gate joins gives a pair for each set.
    """
    theirs = {(seen.point.method, seen.point.value): seen for seen, _ in _observed(original)}
    observations = []
    for new, circuit in _observed(replay):
        if (old := theirs.get((new.point.method, new.point.value))) is None:
            continue
        point, name = new.point, new.point.name or ""
        name += f" ({point.method})" * (len(replay.plan.methods) > 1)
        pairs = {tuple(sorted(qubits)) for kind, qubits, _ in set(circuit.ops) if kind in TWO_QUBIT_GATES}
        pieces = [piece for piece in circuit.pieces() if not piece.isdisjoint(circuit.measured)]
        if point.method == METHOD and len(pieces) > 1:
            found = [(piece, 0.0, 1.0, a, b) for piece, (a, b) in _score_pieces(circuit, pieces, old, new)]
        elif not (point.scored and point.member):
            continue
        else:
            sets = [_joined(pieces, copy.qubits) for copy in point.each]
            scores = zip(*(seen.measurement.copies or [seen.measurement] for seen in (old, new)), strict=True)
            found = [(piece, point.floor, point.theory, a, b) for piece, (a, b) in zip(sets, scores, strict=True)]
        for piece, floor, theory, hardware, model in found:
            places: set[Place] = {*((q,) for q in piece), *(pair for pair in pairs if pair[0] in piece)}
            if observation := _observe(name, frozenset(places), floor, theory, hardware, model):
                observations.append(observation)
    return observations


def _observed(run: Run) -> Iterator[tuple[Observed, NativeCircuit]]:
    plan = run.plan
    for part, job in zip(plan.parts, run.jobs, strict=True):
        if job.counts and run.result:
            readouts = point_readouts(plan, part, job.counts)
            for index, counts, readout in zip(part.points, job.counts, readouts, strict=False):
                if measurement := run.result.measurements[index]:
                    yield Observed(plan.points[index], measurement, counts, readout), plan.circuits[index]


def _joined(pieces: Sequence[set[int]], qubits: Sequence[int]) -> set[int]:
    return set[int]().union(*(piece for piece in pieces if not piece.isdisjoint(qubits)))


def _score_pieces(
    circuit: NativeCircuit, pieces: Sequence[set[int]], old: Observed, new: Observed
) -> Iterator[tuple[set[int], list[Measurement]]]:
    """Score each set of qubits against its own ideal distribution, where it has one that noise would not give."""
    piece_of = {q: index for index, piece in enumerate(pieces) for q in piece}
    gates: list[list[Gate]] = [[] for _ in pieces]
    for gate in gates_of(circuit):
        if gate[0] != "barrier" and gate[1][0] in piece_of:
            gates[piece_of[gate[1][0]]].append(gate)
    for piece, own in zip(pieces, gates, strict=True):
        bits = [bit for bit, q in enumerate(circuit.measured) if q in piece]
        qubits = [circuit.measured[bit] for bit in bits]
        if (case := make_case("", own, qubits)).measure:
            yield piece, [s.readout.mitigate(select_bits(s.counts, bits), qubits, case.weights) for s in (old, new)]


def _observe(
    name: str, places: frozenset[Place], floor: float, theory: float, hardware: Measurement, model: Measurement
) -> Observation | None:
    span = theory - floor
    kept, modelled = ((m.mitigated_exact - floor) / span for m in (hardware, model))
    # The model's readout errors are exactly those that were undone, so only its shots make it uncertain.
    error, model_error = hardware.standard_error / span, model.shot_error / span
    least = _CLEAR * hardware.shot_error / span
    if modelled <= 2 * max(least, _CLEAR * model_error):  # The model leaves nothing more to lose.
        return None
    kept = max(kept, least)
    return Observation(
        name, places, -math.log(kept), error / kept, -math.log(modelled), model_error / modelled, -math.log(least)
    )
