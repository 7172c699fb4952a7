"""Choosing, among all the ways found to run a circuit, the one of least expected loss."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from qhw.compiler.baseline.decoupling import sampler_xx
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import Timed
from qhw.compiler.short_delays import without_short_delays
from qhw.compiling.cascades import cascade_drafts
from qhw.compiling.drafts import Draft, routed_draft
from qhw.compiling.embedding import Chip, find_demand
from qhw.compiling.fanout import fanout_drafts
from qhw.compiling.rotations import make_program
from qhw.compiling.search import MAX_ROTATIONS, MAX_WIDTH, Search
from qhw.compiling.shapes import find_shapes
from qhw.compiling.source import Source
from qhw.errors import InputError, check_choice
from qhw.placement.extraction import working_graph
from qhw.planning.decoding import Decoding
from qhw.planning.placer import Placer
from qhw.planning.points import intact_share
from qhw.planning.prediction import HOPELESS, residual_loss, twirled_ticks, with_pulses

METHODS = ("qhw", "qiskit")

_ROUTED = 2  # How many of Qiskit's results are placed anew.
_FINALISTS = 4  # Drafts that are lowered, each in several places.
_PLACES, _LOWERED_GATES = 8, 300  # For one draft: the most places, and the two-qubit gates in all of them.
_ECHOED, _ECHOED_GATES = 3, 100  # The same for choosing echoes, over all drafts.
_MOST_GATES = 20_000  # In a circuit that is rewritten as rotations.
_SEARCHED_CASCADES = 8  # On more qubits than this, the search does not beat the cascades.
_FIRST_STEPS, _STEPS_PER_GATE = 60, 0.4  # The search takes up no further shape after so many.
_LONGER = 1.1  # A network with more gates than Qiskit's may still be shallower, but not by much.
_LONGEST_DELAY = 1.0  # Seconds.


@dataclass(frozen=True)
class Compiled:
    """One way to run a circuit.

    Attributes:
        form: "qiskit" for Qiskit's own result, or the form of the draft.
        timed: The circuit with its echoes and waits.
        circuit: What to submit. Twirling rebuilds the layers, so it then has no waits.
        loss: All that it is expected to lose before readout.
        seconds: Its length without the measurement.
    """

    form: str
    timed: Timed
    circuit: NativeCircuit
    decoding: Decoding
    loss: float
    seconds: float

    @property
    def predicted(self) -> float:
        """The share of shots that are expected to meet no error before readout."""
        return intact_share(self.loss, len(self.circuit.measured))


@dataclass(frozen=True)
class _Candidate:
    form: str
    timed: Timed
    decoding: Decoding


def compile_source(source: Source, placer: Placer, method: str = "qhw") -> Compiled:
    """Compile a circuit under the placer's settings. The method "qiskit" is level 3 with its best decoupling."""
    from qhw.compiler.baseline.level3 import Level3

    check_choice("method", method, METHODS)
    settings, source = placer.settings, _in_ticks(source, placer)
    # An echo inside a user's delay would change what the delay is there to measure.
    bare = any(name == "delay" for name, _, _ in source.gates)
    if bare and settings.twirl:
        raise InputError(f"{source.name} has a delay, and IBM's client cannot twirl across one. Leave out --twirl.")
    bit = {q: i for i, q in enumerate(source.measured)}
    plain = Decoding(len(bit), tuple(() if q is None else (bit[q],) for q in source.reads))
    level3 = Level3(placer.calibration, source.qubits, settings.avoid, fractional=settings.fractional)
    natives = dict.fromkeys(native for native, _ in level3.compile(source.to_qiskit()))
    results = sorted(((placer.time(n.ops, n.measured), n) for n in natives), key=lambda pair: placer.price(pair[0]))
    theirs = _Candidate("qiskit", results[0][0], plain)
    if method == "qiskit":
        return _describe(_settle(theirs, placer, bare), placer)

    qubits = working_graph(placer.calibration, source.qubits, settings.avoid).vertices
    chip = Chip(placer.rates, qubits, placer.fused, crosstalk=settings.crosstalk)
    drafts = [routed_draft(native, plain) for _, native in results[:_ROUTED]]
    drafts += fanout_drafts(source, plain, placer.rates, set(qubits))
    drafts += _networks(source, chip, theirs.timed.gates, fractional=settings.fractional)
    lowered = sorted(_lowered(drafts, chip, placer), key=lambda candidate: placer.price(candidate.timed))
    echoed = max(1, min(_ECHOED, _ECHOED_GATES // max(1, lowered[0].timed.gates)))
    best = _settle(lowered[0], placer, bare)
    for candidate in [*lowered[1:echoed], theirs]:
        # Echoes and decoupling only add to what gates and decay cost, so most candidates need none to be ruled out.
        if _least_price(candidate.timed, placer) < _price(best.timed, placer):
            best = min(best, _settle(candidate, placer, bare), key=lambda each: _price(each.timed, placer))
    return _describe(best, placer)


def _in_ticks(source: Source, placer: Placer) -> Source:
    """Round each delay up to a length that the device can play."""
    calibration, gates = placer.calibration, []
    for name, qubits, values in source.gates:
        if name not in ("delay", "wait"):
            gates.append((name, qubits, values))
        elif (seconds := values[0] * (calibration.dt if name == "delay" else 1)) > _LONGEST_DELAY:
            raise InputError(f"{source.name} has a delay of {seconds:.3g} s, and the limit is {_LONGEST_DELAY:g} s.")
        elif seconds:
            gates.append(("delay", qubits, (max(calibration.ticks(seconds), calibration.shortest_delay),)))
    return replace(source, gates=tuple(gates))


def _networks(source: Source, chip: Chip, gates: int, *, fractional: bool) -> list[Draft]:
    """Play a circuit's rotations through networks of CNOTs. `gates` is what Qiskit takes, and sets the effort."""
    if not gates or len(source.gates) > _MOST_GATES:
        return []
    program = make_program(source)
    if program.width < 2 or not program.rotations:
        return []
    shapes = find_shapes(program.width, chip.degree)
    drafts = list(cascade_drafts(program, shapes))
    if program.width > (_SEARCHED_CASCADES if drafts else MAX_WIDTH) or len(program.rotations) > MAX_ROTATIONS:
        return drafts
    search = Search(program, chip.idle_share, fractional=fractional)
    for shape in shapes:
        if search.steps < _FIRST_STEPS + _STEPS_PER_GATE * gates:
            drafts += search.drafts(shape, round(_LONGER * gates))
    return drafts


def _lowered(drafts: Sequence[Draft], chip: Chip, placer: Placer) -> Iterator[_Candidate]:
    """Lower and schedule the most promising drafts, each in its best places."""
    ranked = []
    for draft in drafts:
        demand = find_demand(draft, chip.gate_ticks)
        gates = demand.gates.total()
        found = chip.embed(demand, max(1, min(_PLACES, _LOWERED_GATES // max(1, gates))))
        places = [place for _, place in found] + ([dict(draft.home)] if draft.home else [])
        if places:
            first = gates if placer.settings.place_by == "gates" else 0
            ranked.append(((first, found[0][0] if found else 0.0), draft, places))
    ranked.sort(key=lambda entry: entry[0])
    for _, draft, places in ranked[:_FINALISTS]:
        for place in places:
            yield _Candidate(draft.form, draft.finish(place, placer), draft.decoding)


def _settle(candidate: _Candidate, placer: Placer, bare: bool) -> _Candidate:
    """Add the echoes, or for Qiskit's result its decoupling, and work out what ZZ and detuning then cost."""
    timed, settings = candidate.timed, placer.settings
    if not bare:
        timed = placer.decouple(timed) if candidate.form == "qiskit" else placer.refocus(timed)
    if settings.crosstalk and not (settings.twirl or settings.dd) and timed.loss < HOPELESS:
        timed = replace(timed, residual=residual_loss(timed, placer.rates))
    return replace(candidate, timed=replace(timed, settled=True))


def _as_played(timed: Timed, placer: Placer) -> Timed:
    """A settled circuit with the pulses that the Sampler's decoupling will add."""
    if not placer.settings.dd or placer.settings.twirl or timed.loss > HOPELESS:
        return timed
    timed = with_pulses(timed, sampler_xx(timed.circuit, placer.rates), placer.rates)
    return replace(timed, residual=residual_loss(timed, placer.rates) if placer.settings.crosstalk else None)


def _price(timed: Timed, placer: Placer) -> float:
    return placer.price(_as_played(timed, placer))


def _least_price(timed: Timed, placer: Placer) -> float:
    return placer.price(replace(timed, settled=True))


def _describe(candidate: _Candidate, placer: Placer) -> Compiled:
    loss = placer.loss(_as_played(candidate.timed, placer))
    timed = without_short_delays(candidate.timed, placer.rates)
    circuit, ticks = timed.circuit, timed.ticks
    if placer.settings.twirl:
        circuit, ticks = circuit.without_delays(), twirled_ticks(circuit.ops, placer.rates)
    return Compiled(candidate.form, timed, circuit, candidate.decoding, loss, ticks * placer.calibration.dt)
