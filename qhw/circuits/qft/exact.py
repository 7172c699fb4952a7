"""The QFT as cascades along covering walks.

Cascade r applies H to input bit n-1-r, which becomes output bit r, and then a controlled phase of
pi / 2^(j-r) with the qubit of each later cascade j.
"""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from qhw.circuits.gates import (
    Op,
    Orientation,
    Resting,
    Router,
    gate,
    interact,
    move,
    rest,
    spread_parity,
    wires_in_order,
)
from qhw.errors import InputError
from qhw.graphs.cover import find_cover
from qhw.graphs.graph import Graph
from qhw.graphs.walk import CNOTS, Cover, Step

Cascade = list[Step[int]]


@dataclass(frozen=True)
class Transform:
    """Gates that take input bit i from wire `before[i]` and leave output bit i on wire `after[i]`.

    A form that is only to be measured has `labels`: wire `after[i]` then holds the XOR of the output bits that
    are set in `labels[i]`.
    """

    ops: list[Op]
    before: list[int]
    after: list[int]
    labels: tuple[int, ...] | None = None

    def encode(self, value: int) -> int:
        """Return what the wires `after` read when the output is `value`."""
        if self.labels is None:
            return value
        return sum((label & value).bit_count() % 2 << i for i, label in enumerate(self.labels))


def plan_cascades(cover: Cover[int], graph: Graph[int] | None = None) -> list[Cascade]:
    """Return the n-1 cascades, the first along `cover`. `graph` may offer more edges than the cover uses.

    A cascade's last side becomes a hop, which parks the target on a vertex that the rest do not need.
    The next cascade repeats the walk up to there, so that the two overlap in time, unless what remains
    of the graph has a cheaper one.
    """
    graph = graph or cover.graph()
    steps, remaining = cover.steps(), set(cover.vertices)
    # On a tree, the start of a walk without revisits is itself optimal.
    settled = len(graph.edges) < len(remaining) and len(set(cover.walk)) == len(cover.walk)
    cascades = []
    while len(remaining) > 2:
        _, at, parked = steps[-1]
        cascades.append([*steps[:-1], Step("hop", at, parked)])
        remaining.remove(parked)
        steps = steps[:-1]
        while steps[-1].kind == "swap":
            steps.pop()
        steps[-1] = steps[-1]._replace(kind="side")
        if not settled:
            steps = _cheaper(steps, find_cover(graph.induced(remaining)))
    return [*cascades, steps] if steps else []


def _cheaper(steps: Cascade, best: Cover[int]) -> Cascade:
    if best.cnots >= sum(CNOTS[step.kind] for step in steps):
        return steps
    order = {step.at: i for i, step in enumerate(steps)}
    ahead = order.get(best.walk[0], len(steps)) <= order.get(best.walk[-1], len(steps))
    return (best if ahead else best.reversed()).steps()


def line_cascades(count: int) -> list[Cascade]:
    """Cascades that hop along the whole line, which leaves each output bit on the wire of that input bit."""
    return [[Step("hop", a, b) for a, b in pairwise(range(count - 1, r - 1, -1))] for r in range(count - 1)]


def _number(cascades: Sequence[Cascade], wires: Sequence[int]) -> dict[int, int]:
    """Map each wire to the cascade whose target starts the circuit there."""
    origin = {wire: wire for wire in wires}
    number = dict.fromkeys(wires, len(cascades))
    for r, cascade in enumerate(cascades):
        number[origin[cascade[0].at]] = r
        for step in cascade:
            move(origin, step)
    return number


def half_phase(distance: int) -> float:
    """Half the controlled phase between two cascades this far apart."""
    return math.ldexp(math.pi, -distance - 1)


def own_phase(partners: int) -> float:
    """What the controlled phases with this many earlier, or later, qubits put on a qubit alone."""
    return math.pi / 2 - half_phase(partners)


def opening_phases(wires: Sequence[int], reach: int | None = None) -> list[Op]:
    """The phases that start a parity form, if `wires[r]` has cascade r's bit and keeps `reach` partners' phases."""
    return [gate("p", wire, angle=own_phase(min(r, reach or r)) + math.pi / 2) for r, wire in enumerate(wires)]


def _rests(step: Step[int]) -> list[Op]:
    # On a Fourier state, a qubit is a plain bit after its H and on the equator before.
    target, other = (step.at, step.to) if step.kind == "side" else (step.to, step.at)
    return [rest(target, Resting.BIT), rest(other, Resting.EQUATOR)]


def walk_transform(
    cascades: Sequence[Cascade], wires: Sequence[int], orient: Orientation, fused: Container[tuple[int, int]] = ()
) -> Transform:
    """The paper's circuit. A controlled phase is a phase on each qubit and its opposite on their parity.

    A side across one of the `fused` couplers is a single RZZ.
    """
    holder = _number(cascades, wires)
    before, ops = wires_in_order(holder)[::-1], []
    for r, cascade in enumerate([*cascades, []]):
        at = cascade[0].at if cascade else wires_in_order(holder)[-1]
        ops += [
            gate("p", at, angle=own_phase(r)),
            gate("h", at),
            gate("p", at, angle=own_phase(len(cascades) - r)),
        ]
        ops.append(rest(at, Resting.BIT))
        for step in cascade:
            angle = -half_phase(holder[step.to] - r)
            if step.kind == "side" and (step.at, step.to) in fused:
                ops.append(gate("rzz", step.at, step.to, angle=angle))
            else:
                ops += interact(step, orient, "p", angle)
            ops += _rests(step)
            move(holder, step)
    return Transform(ops, before, wires_in_order(holder))


def parity_transform(cascades: Sequence[Cascade], wires: Sequence[int]) -> Transform:
    """The cascades in the parity basis, short of decoding: wire `after[r]` holds output bit r XOR bit r-1.

    H is S Rx(pi/2) S, and only the Rx must happen in its place: the phases go to the two ends. Those at
    the far end do not change a measurement, and are left to `decode_transform`.
    """
    holder = _number(cascades, wires)
    before = wires_in_order(holder)[::-1]
    ops = opening_phases(before[::-1])
    for r, cascade in enumerate([*cascades, []]):
        at = cascade[0].at if cascade else wires_in_order(holder)[-1]
        ops += [gate("rx", at, angle=math.pi / 2), rest(at, Resting.BIT)]
        for step in cascade:
            ops += spread_parity(step)
            if step.kind != "swap":
                wire = step.to if step.kind == "side" else step.at
                ops.append(gate("p", wire, angle=-half_phase(holder[step.to] - r)))
            ops += _rests(step)
            move(holder, step)
    return Transform(ops, before, wires_in_order(holder), tuple(3 << r >> 1 for r in range(len(wires))))


def decode_transform(transform: Transform, graph: Graph[int]) -> Transform:
    """Complete a `parity_transform` into the QFT's unitary, with n-1 CNOTs and any SWAPs that they need."""
    router, last = Router(graph, transform.after), len(transform.after) - 1
    ops = [*transform.ops, *(op for r in range(last) for op in router.cx(r, r + 1))]
    ops += [gate("p", wire, angle=own_phase(last - r) + math.pi / 2) for r, wire in enumerate(router.wires)]
    return Transform(ops, transform.before, router.wires)


def invert(transform: Transform) -> Transform:
    """Turn a QFT into its inverse. The matrix is symmetric, so the inverse is its complex conjugate."""
    ops = [(name, qubits, -angle if name in ("p", "rx", "rzz") else angle) for name, qubits, angle in transform.ops]
    return replace(transform, ops=ops)


def encode_parities(value: int, count: int) -> int:
    """Return what the measured parity form reads when the transform's output is `value`."""
    return (value ^ value << 1) % (1 << count)


def decode_parities(bits: str, labels: Sequence[int | Sequence[int]] | None = None) -> int:
    """Return the output that a bit string of the measured parity form stands for.

    The exact form needs a running XOR. For a banded one, give its `labels`: classical bit i is the XOR of the
    output bits that `labels[i]` lists, or has set.

    >>> decode_parities("1111")
    5
    >>> decode_parities("110", [0b011, 0b010, 0b110])
    3
    """
    if labels is not None:
        return _solve([sum(1 << k for k in label) if isinstance(label, Sequence) else label for label in labels], bits)
    value = running = 0
    for position, bit in enumerate(reversed(bits)):
        running ^= int(bit)
        value |= running << position
    return value


def _solve(labels: Sequence[int], bits: str) -> int:
    """Find the value whose parities under `labels` are `bits`, by Gaussian elimination."""
    if len(bits) != len(labels):
        raise InputError(f"There are {len(labels)} labels, but the string has {len(bits)} bits.")
    rows: dict[int, tuple[int, int]] = {}  # By the label's highest bit.
    for label, bit in zip(labels, map(int, reversed(bits)), strict=True):
        while label.bit_length() in rows:
            other, other_bit = rows[label.bit_length()]
            label, bit = label ^ other, bit ^ other_bit
        if not 0 < label < 1 << len(bits):
            raise InputError(f"These labels do not determine {len(bits)} output bits.")
        rows[label.bit_length()] = label, bit
    value = 0
    for top, (label, bit) in sorted(rows.items()):
        value |= ((label & value).bit_count() + bit) % 2 << top - 1
    return value


def input_phases(value: int, count: int, *, inverse: bool) -> list[float]:
    """The phase of each input bit, on top of |+>, in the product state whose transform is |value>."""
    size = 1 << count
    return [(2 if inverse else -2) * math.pi * ((value << bit) % size / size) for bit in range(count)]
