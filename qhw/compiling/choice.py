"""Choosing, among all the ways found to run a circuit, the one of least expected loss."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from qhw.compiler.baseline.decoupling import sampler_xx
from qhw.compiler.echoes.search import SWEEPS
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import Timed
from qhw.compiler.short_delays import without_short_delays
from qhw.compiling.candidates import Candidate, place_drafts
from qhw.compiling.drafts import routed_draft
from qhw.compiling.embedding import Chip
from qhw.compiling.fanout import fanout_drafts
from qhw.compiling.proposals import propose_networks
from qhw.compiling.scores import Scorer, is_narrow
from qhw.compiling.source import Source
from qhw.errors import InputError, check_choice
from qhw.memory import collector_paused
from qhw.placement.extraction import working_graph
from qhw.planning.decoding import Decoding
from qhw.planning.placer import Placer
from qhw.planning.points import intact_share
from qhw.planning.prediction import HOPELESS, residual_loss, twirled_ticks, with_pulses

METHODS = ("qhw", "qiskit")

_SHORT = 100  # Two-qubit gates, up to which all of Qiskit's seeds are run whatever qhw has found.
_OUT_OF_REACH = 0.7  # Another seed saves about a tenth of a long circuit's gates, far from leaving this share.
_ROUTED = 2  # How many of Qiskit's results for a short circuit are placed anew.
_FINALISTS = 3  # Drafts that are lowered besides Qiskit's best routing, each in several places.
_RIVALS, _RIVAL_GATES = 2, 60  # The most candidates that get echoes besides the first, and the gates in them all.
_STUCK = 0.1  # What echoes leave of ZZ and detuning is usually less than this share of the other losses.
_SWEPT_GATES = 64  # Two-qubit gates times the sweeps of the search for echoes, of which there is at least one.
_DOUBT = 1.25  # The formulas seldom misjudge the ratio of two losses by more.
_CLEARLY = 0.98  # The formulas' choice keeps this much start, since its echoes also serve against errors not simulated.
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


@collector_paused()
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
    seeds = (native for native, _ in level3.compile(source.to_qiskit()))
    results = _ranked([next(seeds)], placer)
    if method == "qiskit" or results[0][0].gates <= _SHORT:
        results = _ranked(seeds, placer, results)
    if method == "qiskit":
        best = Candidate("qiskit", results[0][0], plain)
        return _describe(min(_settle(best, placer, bare), key=lambda each: placer.loss(each.timed)), placer)

    qubits = working_graph(placer.calibration, source.qubits, settings.avoid).vertices
    chip = Chip(placer.rates, qubits, placer.fused, crosstalk=settings.crosstalk)
    gates = results[0][0].gates
    own = list(fanout_drafts(source, plain, placer.rates, set(qubits)))
    own = own or propose_networks(source, chip, level3, gates, fractional=settings.fractional)
    if not any(draft.gates < _OUT_OF_REACH * gates for draft in own):
        results = _ranked(seeds, placer, results)
    routed = [routed_draft(native, plain) for _, native in results[: _ROUTED if gates <= _SHORT else 1]]
    ours = place_drafts([*routed, *own], chip, placer, finalists=_FINALISTS if gates <= _SHORT else 1)
    # The first of ours has the same gates on the same qubits, and a finer estimate of what its waits cost.
    harm = ours[0].harm * max(1.0, ours[0].timed.loss / (results[0][0].loss or 1.0))
    theirs = Candidate("qiskit", results[0][0], plain, harm)
    return _describe(_choose(ours, theirs, placer, bare), placer)


def _ranked(
    results: Iterable[NativeCircuit], placer: Placer, known: Iterable[tuple[Timed, NativeCircuit]] = ()
) -> list[tuple[Timed, NativeCircuit]]:
    """Qiskit's distinct results with those `known` already, the best first, each scheduled and as it came."""
    timed = {native: scheduled for scheduled, native in known}
    for native in results:
        if native not in timed:
            timed[native] = placer.time(native.ops, native.measured)
    return sorted(((scheduled, native) for native, scheduled in timed.items()), key=lambda pair: placer.price(pair[0]))


def _choose(ours: Sequence[Candidate], theirs: Candidate, placer: Placer, bare: bool) -> Candidate:
    """Settle the candidates that may win, and return the one that does."""

    def price(candidate: Candidate) -> float:
        return placer.price(_as_played(candidate.timed, placer), candidate.harm)

    def least_price(candidate: Candidate) -> float:
        """What gates, decay and readout cost. Echoes and decoupling only add to it."""
        return placer.price(replace(candidate.timed, settled=True), candidate.harm)

    first, *others = sorted(ours, key=lambda candidate: placer.price(candidate.timed, candidate.harm))
    finalists = _settle(first, placer, bare)
    for rival in others[: min(_RIVALS, _RIVAL_GATES // max(1, first.timed.gates))]:
        # Its echoes would seldom cost less than half of what the first one's do.
        if least_price(rival) + (price(finalists[0]) - least_price(first)) / 2 < min(map(price, finalists)):
            finalists += _settle(rival, placer, bare)
    # Twirling changes the circuit, and a user's delay can make the average over detunings slow.
    simulated = not (bare or placer.settings.twirl) and all(is_narrow(each.timed) for each in [theirs, *finalists])
    # Qiskit's decoupling is slow, so it is left out where even a perfect one would not make up for the gates.
    if least_price(theirs) >= min(map(price, finalists)) * (_DOUBT if simulated else 1):
        return min(finalists, key=price)
    finalists = sorted([*finalists, *_settle(theirs, placer, bare)], key=price)
    return _simulate(finalists, theirs, placer) if simulated else finalists[0]


def _simulate(finalists: Sequence[Candidate], theirs: Candidate, placer: Placer) -> Candidate:
    """Return the first, unless another does clearly better under the noise model."""
    scorer = Scorer(theirs.timed.circuit, theirs.decoding, placer.rates, crosstalk=placer.settings.crosstalk)
    if not scorer.telling:
        return finalists[0]
    prices = []
    for each in finalists:
        loss = scorer.loss(_as_played(each.timed, placer).circuit, each.decoding)
        prices.append(placer.price(each.timed, 0) + loss * (_CLEARLY if each is finalists[0] else 1))
    return finalists[prices.index(min(prices))]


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


def _settle(candidate: Candidate, placer: Placer, bare: bool) -> list[Candidate]:
    """Add the echoes, or for Qiskit's result each decoupling, and work out what ZZ and detuning then cost."""
    plain, settings, settled = candidate.timed, placer.settings, {}
    if bare:
        options = [plain]
    else:
        options = placer.decouplings(plain) if candidate.form == "qiskit" else [_refocus(plain, placer)]
    for timed in options:
        exposed = settings.crosstalk and not (settings.twirl or settings.dd) and timed.loss < HOPELESS
        residual = residual_loss(timed, placer.rates) if exposed else timed.residual
        settled[timed.circuit] = replace(candidate, timed=replace(timed, settled=True, residual=residual))
    return list(settled.values())


def _refocus(timed: Timed, placer: Placer) -> Timed:
    """Letting waits make up for each other saves pulses, but that search is slower and can get stuck."""
    sweeps = max(1, min(SWEEPS, _SWEPT_GATES // max(1, timed.gates)))
    if timed.gates > _RIVAL_GATES:
        return placer.refocus(timed, local=True, sweeps=sweeps)
    shared = placer.refocus(timed, sweeps=sweeps)
    if (shared.residual or 0.0) < _STUCK * timed.loss:
        return shared
    return min(shared, placer.refocus(timed, local=True, sweeps=sweeps), key=placer.loss)


def _as_played(timed: Timed, placer: Placer) -> Timed:
    """A settled circuit with the pulses that the Sampler's decoupling will add."""
    if not placer.settings.dd or placer.settings.twirl or timed.loss > HOPELESS:
        return timed
    timed = with_pulses(timed, sampler_xx(timed.circuit, placer.rates), placer.rates)
    return replace(timed, residual=residual_loss(timed, placer.rates) if placer.settings.crosstalk else None)


def _describe(candidate: Candidate, placer: Placer) -> Compiled:
    loss = placer.loss(_as_played(candidate.timed, placer))
    timed = without_short_delays(candidate.timed, placer.rates)
    circuit, ticks = timed.circuit, timed.ticks
    if placer.settings.twirl:
        circuit, ticks = circuit.without_delays(), twirled_ticks(circuit.ops, placer.rates)
    return Compiled(candidate.form, timed, circuit, candidate.decoding, loss, ticks * placer.calibration.dt)
