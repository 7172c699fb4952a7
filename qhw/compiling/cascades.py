"""The QFT's own networks, tried on any program. They do not care which angles they carry.

A program fits if its interactions are between pairs, and each qubit has at most one X rotation between its first and
its last of them. Those rotations order the cascades, and a qubit with none, such as an eigenstate, goes first.
"""

from collections.abc import Iterator, Sequence

from qhw.circuits.qft.exact import parity_transform, plan_cascades
from qhw.circuits.qft.ladder import ladder_transform
from qhw.compiling.drafts import Draft
from qhw.compiling.network import Move, play_network
from qhw.compiling.rotations import Program, bits
from qhw.graphs.walk import Cover


def cascade_networks(program: Program, shapes: Sequence[Cover[int]]) -> Iterator[tuple[list[int], Draft]]:
    """Yield the parity form on each of `find_shapes`, and where only near cascades interact, the banded ladders too.

    Each comes with the wire on which each qubit starts.
    """
    order = _order(program)
    if order is None:
        return
    place = {q: r for r, q in enumerate(order)}
    pairs = [[place[q] for q in bits(r.mask)] for r in program.rotations if r.mask.bit_count() == 2]
    band = max(abs(a - b) for a, b in pairs)
    for shape in shapes:
        # A ladder pays more for a side than for a hop, and a cascade less.
        cover = Cover(tuple(range(program.width)), ()) if shape is shapes[-1] else shape
        transforms = [ladder_transform(cover, band)] if band < program.width - 1 else []
        if 2 * band > program.width // 2:  # Otherwise the ladders are far shorter.
            transforms.append(parity_transform(plan_cascades(shape), shape.vertices))
        for transform in transforms:
            layout = [transform.before[-1 - place[q]] for q in range(program.width)]
            moves = (Move("cx", *wires) for name, wires, _ in transform.ops if name == "cx")
            if draft := play_network("cascades", program, layout, moves):
                yield layout, draft


def _order(program: Program) -> list[int] | None:
    """List the qubits by cascade, or return None for a program that has none."""
    met, turned = dict.fromkeys(range(program.width), 0), dict[int, int]()
    pairs = 0
    for index, (axis, mask, _, _) in enumerate(program.rotations):
        if mask.bit_count() > (2 if axis == "z" else 1):
            return None
        if mask.bit_count() == 2:
            pairs += 1
            for q in bits(mask):
                met[q] += 1
        elif axis == "x" and met[q := mask.bit_length() - 1]:
            turned.setdefault(q, index)
    # The exact network has a gate or two for every pair, whether it interacts or not.
    if pairs < max(1, program.width - 1):
        return None
    return sorted(met, key=lambda q: turned.get(q, -1 - met[q]))
