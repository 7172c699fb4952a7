"""What a circuit is expected to lose under a run's settings, by formulas and without simulating its noise."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from qhw.circuits.gates import Op
from qhw.compiler.baseline.decoupling import sampler_xx
from qhw.compiler.coherent import coherent_success
from qhw.compiler.echoes.exposure import Exposure, detuning_of
from qhw.compiler.idle_phases import ECHOED_GATES
from qhw.compiler.native import PULSES, TWO_QUBIT_GATES, NativeCircuit
from qhw.compiler.scheduling import Timed, duration
from qhw.devices.rates import Rates
from qhw.planning.settings import Settings

HOPELESS = 8.0  # A loss that leaves one shot in 3,000. Neither echoes nor a finer prediction change anything there.
_SECOND_ORDER = 0.03  # Up to this loss, the sum of squares is as good as a statevector.
_STATEVECTOR_WORK = 2**18  # The most amplitudes times gates for which a statevector is quick.
_TWIRL_PULSES = 2  # Twirling plays these on every qubit before each layer, and before the measurement.
_VARIANCE = 0.8  # Of a Pauli operator in a state of which nothing is known.


def predict(timed: Timed, accept: int, theory: float, rates: Rates, settings: Settings) -> float:
    """The chance of the outcome `accept` before readout error, with whatever the Sampler is asked to add."""
    if settings.twirl:
        loss = twirled_loss(timed.circuit.ops, rates, settings.crosstalk, dd=settings.dd)
        return replace(timed, loss=loss).predict(theory)
    if settings.dd and timed.loss < HOPELESS:
        timed = with_pulses(timed, sampler_xx(timed.circuit, rates), rates)
    if not settings.crosstalk or timed.loss > HOPELESS:
        return timed.predict(theory)
    beyond_second_order = timed.residual is None or timed.residual > _SECOND_ORDER
    if beyond_second_order and fits_statevector(len(timed.circuit.qubits), timed.gates):
        return timed.predict(coherent_success(timed.circuit, accept, rates))
    return timed.predict(theory, residual_loss(timed, rates))


def fits_statevector(width: int, gates: int) -> bool:
    """Whether a statevector of a circuit with so many qubits and two-qubit gates is quick."""
    return width <= 12 and max(1, gates) << width <= _STATEVECTOR_WORK


def residual_loss(timed: Timed, rates: Rates) -> float:
    """What ZZ and detuning cost a circuit as it stands, to second order."""
    return Exposure(timed.marked, rates).residual().full if timed.residual is None else timed.residual


def with_pulses(timed: Timed, circuit: NativeCircuit, rates: Rates) -> Timed:
    """Account for the same circuit with other pulses in its waits."""
    new, old = (Counter(op[1][0] for op in each.ops if op[0] in PULSES) for each in (circuit, timed.circuit))
    added = sum(rates.pulse_loss[q] * (new[q] - old[q]) for q in new | old)
    return replace(timed, circuit=circuit, loss=timed.loss + added, marked=circuit.ops, residual=None)


def rough_loss(timed: Timed, rates: Rates, settings: Settings, fixed: bool) -> float:
    """A quick figure for choosing among circuits that have no echoes yet. It takes each wait by itself."""
    if settings.twirl:
        return twirled_loss(timed.circuit.ops, rates, settings.crosstalk, dd=settings.dd)
    if timed.settled or not (settings.crosstalk or settings.dd):
        return timed.loss + (timed.residual or 0.0)
    waits = Counter[Op]()
    prepared = set()
    for op in timed.circuit.ops:
        if op[0] != "delay":
            prepared.add(op[1][0])
        elif op[1][0] in prepared:
            waits[op] += 1
    # Each coupler turns an idle qubit by its Z term and by its ZZ term.
    detuning = detuning_of(rates, fixed)
    squares = {
        q: _VARIANCE * (detuning**2 / 4 + sum(rate**2 / 8 for near, rate in rates.zz[q].items() if near in prepared))
        for q in prepared
    }
    loss = timed.loss
    for (_, (q,), ticks), count in waits.items():
        exposed, room = squares[q] * ticks**2 * settings.crosstalk, ticks > 2 * rates.pulse_ticks[q]
        if settings.dd and room:
            exposed = 2 * rates.pulse_loss[q]
        elif settings.refocuses and room:
            exposed = min(exposed, rates.pulse_loss[q])
        loss += count * exposed
    return loss


def _layers(ops: Iterable[Op]) -> list[list[Op]]:
    """The two-qubit gates in the client's layers: each as early as it can be, but not before a barrier."""
    layers: list[list[Op]] = []
    depth: defaultdict[int, int] = defaultdict(int)
    for op in ops:
        if len(op[1]) > 1:
            level, is_gate = max([depth[q] for q in op[1]]), op[0] in TWO_QUBIT_GATES
            if is_gate:
                layers += [[]] * (level == len(layers))
                layers[level].append(op)
            depth.update(dict.fromkeys(op[1], level + is_gate))
    return layers


def twirled_ticks(ops: Iterable[Op], rates: Rates) -> int:
    """The length of a circuit once the client has twirled it."""
    layers = _layers(ops)
    pulse = max((rates.pulse_ticks[q] for layer in layers for op in layer for q in op[1]), default=0)
    return sum(max(duration(op, rates) for op in layer) for layer in layers) + (len(layers) + 1) * _TWIRL_PULSES * pulse


def twirled_loss(
    ops: Collection[Op], rates: Rates, crosstalk: bool, qubits: Collection[int] | None = None, *, dd: bool = False
) -> float:
    """The loss of a twirled circuit, or of its part on `qubits`.

    Every qubit that has had a gate takes part in each later layer. Twirling turns a layer's ZZ and detuning into
    errors that no longer add up from one layer to the next.
    """
    own = {op[1][0] for op in ops if op[0] in PULSES} if qubits is None else set(qubits)
    own |= {q for op in ops if op[0] in TWO_QUBIT_GATES for q in op[1]} if qubits is None else set()
    active: set[int] = set()
    known: dict[tuple[int, tuple[Op, ...]], float] = {}
    loss = _TWIRL_PULSES * sum(rates.pulse_loss[q] for q in own)
    for layer in _layers(ops):
        active.update(q for op in layer for q in op[1] if q in own)
        if (key := (len(active), tuple(layer))) not in known:
            known[key] = _layer_loss(layer, active, rates, crosstalk, dd)
        loss += known[key]
    return loss


def _layer_loss(layer: list[Op], active: set[int], rates: Rates, crosstalk: bool, dd: bool) -> float:
    ticks = max(duration(op, rates) for op in layer)
    gates = {q: op for op in layer for q in op[1] if q in active}
    loss = sum(rates.gate_loss[op[1][0], op[1][1]] for op in set(gates.values()))
    decoupled = {q for q in active - gates.keys() if dd and ticks > 2 * rates.pulse_ticks[q]}
    echoed = {q for q, op in gates.items() if op[0] in ECHOED_GATES}
    for q in active:
        idle = ticks - (duration(gates[q], rates) if q in gates else 0)
        loss += (_TWIRL_PULSES + 2 * (q in decoupled)) * rates.pulse_loss[q] + idle * rates.idle_loss(q)
        if crosstalk and q not in echoed:
            near = {n: rate for n, rate in rates.zz[q].items() if n in active and n not in gates.get(q, ("", ()))[1]}
            single = 0.0 if q in decoupled else rates.detuning**2 / 4 + (sum(near.values()) / 4) ** 2
            pairs = (
                rate for n, rate in near.items() if n < q and n not in echoed and (n in decoupled) == (q in decoupled)
            )
            loss += _VARIANCE * ticks**2 * (single + sum((rate / 4) ** 2 for rate in pairs))
    return loss
