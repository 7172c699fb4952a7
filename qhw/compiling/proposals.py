"""qhw's own drafts of a circuit, with the effort shared out by the circuit's size."""

from itertools import product
from typing import TYPE_CHECKING

from qhw.compiling.cascades import cascade_networks
from qhw.compiling.drafts import Draft, routed_draft
from qhw.compiling.embedding import Chip
from qhw.compiling.rewriting import make_program
from qhw.compiling.search import MAX_ROTATIONS, MAX_WIDTH, Search
from qhw.compiling.shapes import find_shapes
from qhw.compiling.source import Source
from qhw.compiling.tails import with_parity_tail

if TYPE_CHECKING:
    from qhw.compiler.baseline.level3 import Level3

_MOST_TERMS = 25_000  # A gate on k qubits has up to 2^k. Their order takes memory by the square of this.
_NARROW = 8  # Up to this many qubits the search is as good as the cascades, and may be better.
_STEPS, _FEWER_STEPS = 55, 25  # The search is not started again after so many: fewer if wide, or if cascades fit.
_DECAYS = (0.85, 0.97)  # How far the search looks ahead. Each finds networks that the other misses.
_MOST_STEPS, _LEAST_SHARE = 500, 0.5  # It seldom halves Qiskit's gates, so it leaves longer circuits alone.
_LONGER = 1.1  # A network with more gates than Qiskit's may still be shallower, but not by much.
_ROOM = 2  # A chip with fewer times the circuit's qubits may hold none of the shapes, and then needs Qiskit's routing.
_GOOD = 0.7  # Once closing cascades have cut a wide circuit's gates to this share, there is no search.


def propose_networks(source: Source, chip: Chip, level3: "Level3", gates: int, *, fractional: bool) -> list[Draft]:
    """Return drafts that play a circuit through networks of CNOTs. `gates` is the number that Qiskit takes."""
    if not gates or sum(2 ** min(4, len(qubits)) for _, qubits, _ in source.gates) > _MOST_TERMS:
        return []
    program = make_program(source)
    if program.width < 2 or not program.rotations:
        return []
    shapes = find_shapes(program.width, chip.degree)
    drafts = [draft for _, draft in cascade_networks(program, shapes) if draft.gates <= _LONGER * gates]
    if program.width > _NARROW:
        if drafts and _ROOM * program.width < len(chip.qubits):
            return drafts
        if tail := with_parity_tail(source):
            native, _ = next(level3.compile(tail[0].to_qiskit()))
            drafts.append(routed_draft(native, tail[1], form="cascades"))
            if drafts[-1].gates < _GOOD * gates:
                return drafts
    if program.width > MAX_WIDTH or len(program.rotations) > MAX_ROTATIONS or _LEAST_SHARE * gates > _MOST_STEPS:
        return drafts
    search = Search(program, chip.idle_share, fractional=fractional)
    steps = _STEPS if program.width <= _NARROW and not drafts else _FEWER_STEPS
    for decay, shape in product(_DECAYS, shapes):
        drafts += search.drafts(shape, min(_MOST_STEPS, round(_LONGER * gates)), decay)
        if search.steps > steps:
            break
    return drafts
