"""Finding the qubits on which a draft loses least, among all that have the couplers that it needs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from qhw.circuits.gates import Resting
from qhw.compiling.drafts import Draft
from qhw.devices.calibration import Pair
from qhw.devices.rates import Rates

_BEAM = 1000  # Partial embeddings that are kept. A heavy-hex chip has fewer than this of any shape of 7 qubits.
_PULSES_PER_GATE = 0.6  # On each of a gate's wires.
_MOST_ECHO_PULSES = 2  # What ZZ can cost a coupler for each gate's time, before echoes are cheaper.


@dataclass(frozen=True)
class Demand:
    """How a draft works its wires. Waits are in units of one two-qubit gate.

    Attributes:
        gates: The CNOTs and the ZZ rotations on each pair of wires.
        open_waits, bit_waits: How long each wire waits while its phase matters, and while only its bit does.
        serial: The depth over the number of gates.
    """

    gates: Mapping[tuple[str, Pair], float]
    open_waits: dict[int, float]
    bit_waits: dict[int, float]
    measured: Collection[int]
    serial: float

    def weighted(self, harms: Mapping[Pair, float]) -> "Demand":
        """Count each gate by the harm that its errors do, and each wait by that of its wire's gates."""
        gates = {key: count * harms[key[1]] for key, count in self.gates.items()}

        def share(wire: int) -> float:
            own = [key for key in gates if wire in key[1]]
            return sum(gates[key] for key in own) / sum(self.gates[key] for key in own) if own else 1.0

        waits = ({w: wait * share(w) for w, wait in own.items()} for own in (self.open_waits, self.bit_waits))
        return replace(self, gates=gates, open_waits=next(waits), bit_waits=next(waits))


def find_demand(draft: Draft, gate_ticks: float) -> Demand:
    """Schedule a draft as late as possible, with every two-qubit gate taking the same time."""
    gates = Counter[tuple[str, Pair]]()
    lead, waits = defaultdict[int, float](float), (defaultdict[int, float](float), defaultdict[int, float](float))
    as_bit = dict.fromkeys(draft.measured, True)  # Of each wire that has a gate or a measurement to come.
    holdings = reversed(draft.delay_holdings)
    for name, qubits, value in reversed(draft.ops):
        if name == "rest" and qubits[0] in as_bit:
            as_bit[qubits[0]] |= value in (Resting.BIT, Resting.PLUS)  # A wire in |+> can wait on its H's other side.
        elif name == "delay":
            lead[qubits[0]] += value / gate_ticks
            waits[next(holdings) in (Resting.ZERO, Resting.ONE)][qubits[0]] += value / gate_ticks
        elif len(qubits) > 1:
            end = max([lead[q] for q in qubits])
            for q in qubits:
                if q in as_bit:
                    waits[as_bit[q]][q] += end - lead[q]
                lead[q], as_bit[q] = end + (name != "barrier"), False
            if name != "barrier":
                gates[name, (min(qubits), max(qubits))] += 1
    open_waits, bit_waits = ({w: own[w] for w in draft.wires} for own in waits)
    return Demand(
        gates, open_waits, bit_waits, draft.measured, min(1.0, max(lead.values(), default=0) / max(1, gates.total()))
    )


class Chip:
    """A device's rates as arrays over `qubits`. One more index stands for a neighbour that is not there."""

    def __init__(self, rates: Rates, qubits: Collection[int], fused: Collection[Pair], *, crosstalk: bool) -> None:
        self.qubits = sorted(qubits)
        index, size = {q: i for i, q in enumerate(self.qubits)}, len(self.qubits)
        pairs = [(a, b) for a, b in rates.gate_loss if a in index and b in index]
        pulse_ticks = float(np.median([rates.pulse_ticks[q] for q in self.qubits]))
        self.gate_ticks = rates.typical_gate_ticks + pulse_ticks

        def by_qubit(values: Iterable[float]) -> np.ndarray:
            return np.array([*values, np.inf])

        self._pulse = by_qubit(rates.pulse_loss[q] for q in self.qubits)
        self._readout = by_qubit(rates.readout_penalty[q] for q in self.qubits)
        self._open = by_qubit(rates.idle_loss(q, 0.2, 0.4) * self.gate_ticks for q in self.qubits)
        self._bit = by_qubit(rates.idle_loss(q, 1, 0) * self.gate_ticks for q in self.qubits)
        # What a gate's time costs a waiting wire on the better qubits, as a share of a gate on the better couplers.
        self._waiting = float(np.quantile(self._open[:-1], 0.3))
        self.idle_share = self._waiting / max(1e-9, np.quantile([rates.gate_loss[p] for p in pairs] or [1], 0.3))

        near: list[list[int]] = [[] for _ in range(size)]
        for a, b in pairs:
            near[index[a]].append(index[b])
        self.degree = max(map(len, near))
        self._near = np.array([own + [size] * (max(1, self.degree) - len(own)) for own in near])
        # These have a value for each place in `_near`.
        self._loss = {name: np.zeros(self._near.shape) for name in ("cx", "rzz")}
        self._slowness, self._zz = np.zeros(self._near.shape), np.zeros(self._near.shape)
        for a, b in pairs:
            at = index[a], near[index[a]].index(index[b])
            self._loss["cx"][at] = rates.gate_loss[a, b]
            self._loss["rzz"][at] = rates.rzz_loss[a, b] if (a, b) in fused else 2 * rates.gate_loss[a, b]
            self._slowness[at] = (rates.gate_ticks[a, b] - rates.typical_gate_ticks) / self.gate_ticks
            exposed = crosstalk * (rates.zz[a].get(b, 0.0) * self.gate_ticks) ** 2 / 4
            self._zz[at] = min(exposed, _MOST_ECHO_PULSES * rates.pulse_loss[a])

    def embed(self, demand: Demand, count: int) -> list[tuple[float, dict[int, int]]]:
        """Return up to `count` placements with a quick estimate of their loss, the best first."""
        partners: dict[int, set[int]] = {w: set() for w in demand.open_waits}
        for _, (a, b) in demand.gates:
            partners[a].add(b)
            partners[b].add(a)
        order, size = _order(partners), len(self.qubits)
        placed, loss = np.zeros((1, 0), dtype=np.int32), np.zeros(1)
        for step, wire in enumerate(order):
            earlier = [i for i in range(step) if order[i] in partners[wire]]
            own = self._wire_loss(demand, wire)
            own[:-1][(self._near < size).sum(axis=1) < len(partners[wire])] = np.inf
            if earlier:
                options = self._near[placed[:, earlier[0]]]
            else:
                placed, loss = placed[: _BEAM // 20], loss[: _BEAM // 20]
                options = np.broadcast_to(np.arange(size), (len(placed), size))
            total = loss[:, None] + own[options]
            for i in earlier:
                each = self._coupler_loss(demand, wire, order[i])[placed[:, i]]
                if i == earlier[0]:
                    total += each
                else:  # It closes a cycle.
                    joined = self._near[placed[:, i]][:, None, :] == options[:, :, None]
                    total += np.where(joined, each[:, None, :], np.inf).min(axis=2)
            total[(options[:, :, None] == placed[:, None, :]).any(axis=2)] = np.inf
            best = np.argsort(total, axis=None, kind="stable")[: min(_BEAM, int(np.isfinite(total).sum()))]
            rows, columns = np.divmod(best, total.shape[1])
            placed, loss = np.column_stack([placed[rows], options[rows, columns]]), total[rows, columns]
        return [
            (float(own), {wire: self.qubits[i] for wire, i in zip(order, row, strict=True)})
            for own, row in zip(loss[:count], placed[:count].tolist(), strict=True)
        ]

    def estimate(self, demand: Demand, place: Mapping[int, int]) -> float:
        """What `embed` gives for one placement, without the readout."""
        at = {wire: self.qubits.index(q) for wire, q in place.items()}
        loss = sum(self._wire_loss(replace(demand, measured=()), wire)[at[wire]] for wire in demand.open_waits)
        for a, b in {pair for _, pair in demand.gates}:
            loss += self._coupler_loss(demand, a, b)[at[a], self._near[at[a]] == at[b]].sum()
        return float(loss)

    def _wire_loss(self, demand: Demand, wire: int) -> np.ndarray:
        gates = sum(count for (_, pair), count in demand.gates.items() if wire in pair)
        loss = (1 + _PULSES_PER_GATE * gates) * self._pulse
        loss[:-1] += demand.open_waits[wire] * self._open[:-1] + demand.bit_waits[wire] * self._bit[:-1]
        return loss + self._readout if wire in demand.measured else loss

    def _coupler_loss(self, demand: Demand, a: int, b: int) -> np.ndarray:
        counts = {name: demand.gates.get((name, (min(a, b), max(a, b))), 0) for name in self._loss}
        # A slow gate keeps the other wires waiting, as far as the gates follow one another.
        held_up = max(0, len(demand.open_waits) - 2) * self._waiting * demand.serial
        exposed = (demand.open_waits[a] + demand.open_waits[b]) / 2
        gates = sum(count * (self._loss[name] + held_up * self._slowness) for name, count in counts.items())
        return gates + exposed * self._zz


def _order(partners: dict[int, set[int]]) -> list[int]:
    """List the wires so that each has as many partners before it as may be, from the best connected one."""
    order: list[int] = []
    met = dict.fromkeys(partners, 0)
    while met:
        order.append(max(met, key=lambda wire: (met[wire], len(partners[wire]))))
        del met[order[-1]]
        for other in partners[order[-1]] & met.keys():
            met[other] += 1
    return order
