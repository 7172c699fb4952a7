"""The QFT's native circuits: one transform for each method and width, behind a preparation for each input."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qhw.circuits.gates import Op, Orientation, alternate
from qhw.circuits.qft.banded import banded_transform, strip_transform
from qhw.circuits.qft.exact import Transform, input_phases, invert, parity_transform, plan_cascades, walk_transform
from qhw.circuits.qft.ladder import ladder_transform
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import Timed
from qhw.graphs.walk import Cover
from qhw.placement.caterpillars import Usage
from qhw.planning.placer import Placer
from qhw.planning.points import Placement

# Gives the circuit for one input.
Builder = Callable[[int], Timed]


class Timing(NamedTuple):
    """When the qubits enter and leave a transform.

    Attributes:
        early: Measure each qubit once it and its neighbours are finished, and not all at the end.
        together: Prepare every input at the start, and not each when its turn comes.
    """

    early: bool = False
    together: bool = False


_PLAIN = Timing()


@dataclass(frozen=True)
class Form:
    """One of qhw's own transforms, placed.

    Attributes:
        band: None for the exact transform.
        strip: Whether the cover is one rail of a strip of four-cycles, with the rungs as its sides.
        orient: The direction of `walk`'s gadgets.
    """

    method: str
    cover: Cover[int]
    timing: Timing
    band: int | None = None
    strip: bool = False
    orient: Orientation | None = None

    def transform(self, placer: Placer) -> Transform:
        """Build its gates, with RZZ where the placer's settings allow."""
        cover, fractional = self.cover, placer.settings.fractional
        if self.band is None:
            cascades = plan_cascades(cover)
            if self.method == "parity":
                return parity_transform(cascades, cover.vertices)
            return walk_transform(cascades, cover.vertices, self.orient or alternate(cover.steps()), placer.fused)
        if self.strip:
            return strip_transform(cover.vertices, self.band)
        if cover.sides:
            return ladder_transform(cover, self.band, fractional=fractional)
        return banded_transform(cover.walk, self.band, fractional=fractional)

    def probe(self, placer: Placer) -> Timed:
        """Lower and schedule it, without echoes."""
        return self._lowered(placer, self.transform(placer))

    def builder(self, placer: Placer, *, inverse: bool) -> Builder:
        """Return a function that builds the circuit for an input."""
        transform = self.transform(placer)
        template = self._lowered(placer, invert(transform) if inverse else transform)
        return _with_inputs(placer.refocus(template), transform.before, inverse)

    def describe(self, transform: Transform) -> Placement:
        """Record where it runs. A strip uses the couplers of its second rail too."""
        edges = {frozenset(edge): edge for edge in self.cover.edges}
        for _, qubits, _ in transform.ops if self.strip else ():
            if len(qubits) == 2:
                edges.setdefault(frozenset(qubits), (qubits[0], qubits[1]))
        return Placement(tuple(self.cover.vertices), tuple(edges.values()), self.cover.walk)

    def _lowered(self, placer: Placer, transform: Transform) -> Timed:
        ops = placer.lower(transform.ops, transform.after, from_zero=False)
        return _prepared(placer, ops, transform.before, transform.after, self.timing)


def place_transform(placer: Placer, method: str, width: int, *, timing: Timing = _PLAIN) -> Cover[int]:
    """Choose the exact transform's cactus. Each cascade drops the last qubit, so the first ones work hardest."""
    side, hop = (1, 2) if method == "parity" else (2, 3)
    later = [width - 1 - position for position in range(width)]
    usage = Usage(
        side=[hop + side * count for count in later],
        hop=[hop + hop * count for count in later],
        swap=[3 * (count + 1) for count in later],
        idle=[width + 1.5 * hop * count for count in later],
        waiting=2,
        overlapping=True,
        fused=method == "walk" and placer.settings.fractional,
    )
    return placer.choose(
        usage, lambda cover, orient: Form(method, cover, timing, orient=orient).probe(placer), gates=width * width
    )


def exact_form(placer: Placer, method: str, cover: Cover[int], *, timing: Timing = _PLAIN) -> Form:
    """Settle the exact transform on a cover."""
    form = Form(method, cover, timing)
    if method != "walk":
        return form
    gates = len(cover.vertices) ** 2
    return replace(form, orient=placer.orient(cover, lambda _, o: replace(form, orient=o).probe(placer), gates=gates))


def transform_builder(placer: Placer, method: str, cover: Cover[int], *, inverse: bool = False) -> Builder:
    """Return a function that builds the exact circuit for an input, on one cover."""
    return exact_form(placer, method, cover).builder(placer, inverse=inverse)


def baseline_builder(placer: Placer, width: int, band: int | None, *, inverse: bool, timing: Timing) -> Builder:
    """Return a function that builds Qiskit's circuit for an input."""
    from qhw.circuits.textbook import textbook_transforms

    timed, layout = placer.compile(textbook_transforms(width, inverse=inverse, band=band), early=timing.early)
    return compiled_builder(placer, timed.circuit, layout, inverse=inverse, timing=timing)


def compiled_builder(
    placer: Placer, circuit: NativeCircuit, layout: Sequence[int], *, inverse: bool = False, timing: Timing = _PLAIN
) -> Builder:
    """Return a function that builds the circuit for an input, from another compiler's transform."""
    template = _prepared(placer, circuit.without_delays().ops, layout, circuit.measured, timing)
    return _with_inputs(placer.decouple(template), layout, inverse)


def _prepared(
    placer: Placer, ops: Sequence[Op], inputs: Sequence[int], measured: Sequence[int], timing: Timing
) -> Timed:
    """Put a preparation before a native transform. Its barriers keep it from being merged into the transform.

    They span one qubit each, so the scheduler prepares a qubit only when its turn comes. One more across all inputs
    holds them at the start.
    """
    preparation: list[Op] = [(name, (q,), 0.0) for q in inputs for name in ("sx", "rz", "barrier")]
    if timing.together and len(inputs) > 1:
        preparation.append(("barrier", tuple(inputs), 0.0))
        for q in inputs:  # Each waits on the equator of its Bloch sphere.
            preparation += [("along", (q,), 0.0), ("idle", (q,), placer.rates.idle_loss(q, 0, 1))]
    return placer.time([*preparation, *ops], measured, early=timing.early)


def _with_inputs(template: Timed, inputs: Sequence[int], inverse: bool) -> Builder:
    """Fill in the preparation's angles. The transform, with its echoes, is the very same for every input."""
    first_turns = {op[1][0]: i for i, op in reversed(list(enumerate(template.circuit.ops))) if op[0] == "rz"}

    def build(value: int) -> Timed:
        ops = list(template.circuit.ops)
        for q, phase in zip(inputs, input_phases(value, len(inputs), inverse=inverse), strict=True):
            # SX leaves a phase of -pi/2.
            ops[first_turns[q]] = ("rz", (q,), math.remainder(phase + math.pi / 2, 2 * math.pi))
        return replace(template, circuit=NativeCircuit(tuple(ops), template.circuit.measured))

    return build
