"""The hashing automaton as gates along a covering walk.

Every method works in the basis where the target's Y is Z. There one symbol is diagonal: an Rz on the
target and a ZZ rotation between the target and each control, and those all commute.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain, repeat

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
from qhw.graphs.cover import find_cover
from qhw.graphs.graph import Graph
from qhw.graphs.walk import Cover, Step
from qhw.theory.acceptance import to_factors

_Gadget = tuple[Step[int], list[Op]]


@dataclass(frozen=True)
class Word:
    """What an automaton reads: `symbols`, `repeats` times over. A symbol g turns g times as far as a 1."""

    symbols: tuple[int, ...]
    repeats: int = 1

    def __len__(self) -> int:
        return len(self.symbols) * self.repeats

    @property
    def total(self) -> int:
        """The sum of all symbols, on which alone acceptance depends."""
        return sum(self.symbols) * self.repeats

    def spelled(self) -> list[int]:
        """List the symbols one by one."""
        return list(chain.from_iterable(repeat(self.symbols, self.repeats)))


@dataclass(frozen=True)
class Body:
    """The gates between the end markers. Logical qubit i, the target being 0, goes from `before[i]` to `after[i]`."""

    ops: list[Op]
    before: list[int]
    after: list[int]


def with_markers(body: Body, *, close: bool = True) -> list[Op]:
    """Add the left end marker and, with `close`, the right one, after which all zeros means acceptance."""
    start, end = body.before[0], body.after[0]
    ops = [gate("p", start, angle=-math.pi / 2), *(gate("h", q) for q in body.before), *body.ops]
    ops += [gate("h", end), gate("p", end, angle=math.pi / 2)]
    if close:
        ops += [gate("h", q) for q in body.after[1:]] + [rest(q, Resting.ZERO) for q in body.after]
    return ops


def _angles(p: int, coefficients: Sequence[int], amount: int) -> list[float]:
    """The target's Rz angle and each control's ZZ angle. Reducing in integers keeps them exact."""
    first, *others = to_factors(coefficients)
    return [2 * math.pi * (amount * factor % (2 * p)) / p for factor in (first, *(-k for k in others))]


def _meetings(cover: Cover[int]) -> tuple[list[tuple[Step[int], int]], list[int]]:
    """Each step with the logical qubit that it meets, and each logical qubit's wire after the pass."""
    holder = {wire: logical for logical, wire in enumerate(cover.vertices)}
    meetings = []
    for step in cover.steps():
        meetings.append((step, holder[step.to]))
        move(holder, step)
    return meetings, wires_in_order(holder)


def walk_body(
    p: int,
    coefficients: Sequence[int],
    word: Word,
    cover: Cover[int],
    orient: Orientation,
    fused: Collection[tuple[int, int]] = (),
    *,
    pause: bool = False,
) -> Body:
    """The paper's circuit: one pass for each symbol, in alternating directions.

    In a word of one repeated symbol, the two side rotations that meet at a turn merge into one.
    A side on an edge in `fused`, which lists both directions, is one RZZ. With `pause`, each pass out ends with room
    for an echo on the target.
    """
    forward, moved = _meetings(cover)
    if not forward:
        return Body([gate("rz", moved[0], angle=_angles(p, coefficients, word.total)[0])], moved, moved)
    backward = [(s if s.kind == "side" else Step(s.kind, s.to, s.at), logical) for s, logical in forward[::-1]]
    merge = len(word.symbols) == 1 and forward[0][0].kind == forward[-1][0].kind == "side"
    if merge and len(forward) == 1 and len(word) > 1:  # With one control, every pass is all turn.
        return walk_body(p, coefficients, Word((word.total,)), cover, orient, fused)

    def one_pass(amount: int, back: bool, skip_first: bool, double_last: bool, paused: bool) -> list[_Gadget]:
        angles = _angles(p, coefficients, amount)
        meetings = (backward if back else forward)[skip_first:]
        # The target's own Rz costs nothing where its wire is the control of the CNOT before it.
        whole = [s.kind == "side" and (s.at, s.to) in fused for s, _ in meetings]
        free = next((i for i, (s, _) in enumerate(meetings) if whole[i] or orient(s.at, s.to)[0] == s.at), None)
        gadgets = []
        for i, (step, logical) in enumerate(meetings):
            times = 2 if double_last and i == len(meetings) - 1 else 1
            angle = times * angles[logical]
            first, *others = (
                [gate("rzz", step.at, step.to, angle=angle)] if whole[i] else interact(step, orient, "rz", angle)
            )
            target, control = (step.at, step.to) if step.kind == "side" else (step.to, step.at)
            if i == free:
                others.insert(0, gate("rz", step.at, angle=angles[0]))
            elif free is None and i == len(meetings) - 1:
                others.append(gate("rz", target, angle=angles[0]))
            if paused and i == len(meetings) - 1:
                others.append(gate("pause", target))
            gadgets.append((step, [first, *others, rest(target, Resting.ENTANGLED), rest(control, Resting.CONTROL)]))
        return gadgets

    passes: dict[tuple[int, bool, bool, bool, bool], list[_Gadget]] = {}
    gadgets: list[_Gadget] = []
    for i, amount in enumerate(word.spelled()):
        more = i < len(word) - 1
        key = (amount, i % 2 == 1, merge and i > 0, merge and more, pause and more and i % 2 == 0)
        if key not in passes:
            passes[key] = one_pass(*key)
        gadgets += passes[key]
    return Body(_overlap(gadgets), cover.vertices, moved if len(word) % 2 else cover.vertices)


def _overlap(gadgets: list[_Gadget]) -> list[Op]:
    """Join gadgets, hiding a side's single-qubit pulses behind a CNOT of the gadget after or before it.

    CNOTs with a common control commute, so the gates and the unitary stay the same, and the qubits wait less.
    """
    ops: list[Op] = []
    last_cnot, i = 0, 0
    while i < len(gadgets):
        step, own = gadgets[i]
        following = gadgets[i + 1][1] if i + 1 < len(gadgets) else None
        open_side = step.kind == "side" and own[0][0] == "cx" and own[0][1][0] == step.at
        if open_side and following and _share_control(own[0], following[0]):
            ops += [own[0], following[0], *own[1:], *following[1:]]
            i += 1
        elif open_side and ops and _share_control(own[0], ops[last_cnot]):
            ops[last_cnot:] = [own[0], *ops[last_cnot:], *own[1:]]
        else:
            ops += own
        i += 1
        last_cnot = next(j for j in range(len(ops) - 1, -1, -1) if len(ops[j][1]) == 2)
    return ops


def _share_control(first: Op, second: Op) -> bool:
    return first[1][0] == second[1][0] and first[1][1] != second[1][1]


def visiting_cover(graph: Graph[int]) -> Cover[int]:
    """The earlier method's route: it visits every vertex, and its two end hops are side rotations."""
    walk = find_cover(graph, objective="visit-all").walk
    if len(walk) <= 2:
        return find_cover(graph)
    return Cover(walk[1:-1], ((walk[1], walk[0]), (walk[-2], walk[-1])))


def _symbols_as_rz(wires: Sequence[int], angles: Sequence[float]) -> list[Op]:
    # The barrier keeps the pulses the same for every word: without it a member's would cancel.
    return [
        op for q, angle in zip(wires, angles, strict=True) for op in (gate("barrier", q), gate("rz", q, angle=angle))
    ]


def parity_body(p: int, coefficients: Sequence[int], word: Word, cover: Cover[int]) -> Body:
    """The same unitary as `walk_body`: one pass into the parity basis, an Rz on each wire, and one pass out."""
    meetings, wires = _meetings(cover)
    enter = [op for step, _ in meetings for op in spread_parity(step)]

    def resting(ops: list[Op]) -> list[Op]:
        return [new for op in ops for new in (op, *(rest(q, Resting.PLUS) for q in op[1]))]

    ops = [
        *resting(enter),
        *_symbols_as_rz(wires, _angles(p, coefficients, word.total)),
        *resting(enter[::-1]),
    ]
    return Body(ops, cover.vertices, cover.vertices)


def product_body(p: int, coefficients: Sequence[int], word: Word, wires: list[int]) -> Body:
    """One unentangled qubit for each factor of the acceptance."""
    return Body(_symbols_as_rz(wires, _angles(p, coefficients, word.total)), wires, wires)


def uniform_body(p: int, coefficients: Sequence[int], word: Word, cover: Cover[int]) -> Body:
    """The standard automaton: control state i turns the target by Ry(4 pi k_i / p), in Gray-code order."""
    graph = cover.graph()
    centre = cover.walk[len(cover.walk) // 2]
    # Control 0 is used most and each next one half as often, so they start in order of distance.
    before = list(Router(graph, ()).toward(centre))
    router, size = Router(graph, before), len(coefficients)
    spectrum = list(coefficients)
    for bit in range(len(before) - 1):
        spectrum = [spectrum[i & ~(1 << bit)] + (-1) ** (i >> bit & 1) * spectrum[i | 1 << bit] for i in range(size)]
    ops = []
    for amount in word.spelled():
        for i in range(size):
            turns = amount * spectrum[i ^ i >> 1] % (p * size)
            ops.append(gate("rz", centre, angle=4 * math.pi * turns / (p * size)))
            if size > 1:
                ops += router.cx(min(((i + 1) & -(i + 1)).bit_length(), len(before) - 1), 0)
    return Body(ops, before, router.wires)
