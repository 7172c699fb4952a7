"""The QFT benchmark of Baeumer et al. (arXiv:2403.09514): prepare the state whose transform is k, and read k."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from qhw.analysis.fits import estimate_fidelity, process_fidelity
from qhw.circuits import qft
from qhw.circuits.gates import Op, Orientation, alternate
from qhw.circuits.lowering import lower
from qhw.circuits.native import NativeCircuit
from qhw.circuits.timing import Timed, schedule
from qhw.devices.caterpillars import Usage
from qhw.errors import InputError, check_range
from qhw.experiments.base import Experiment, Presentation
from qhw.experiments.comparison import by_method, compare, explain_comparisons
from qhw.experiments.summary import Finished, Score, Summary
from qhw.graphs.walk import Cover
from qhw.planning.placer import Placer, describe
from qhw.planning.points import MAX_POINTS, Design, check_size
from qhw.theory.coefficients import MAX_QUBITS

# Gives the circuit for one input.
_Builder = Callable[[int], Timed]


@dataclass(frozen=True, kw_only=True)
class QFT(Experiment):
    """Measure the fidelity of the QFT followed by measurement.

    Attributes:
        qubits: One width, or several to sweep.
        inputs: How many inputs to draw at each width. Where there are no more than that, all are used.
    """

    name: ClassVar[str] = "qft"
    known_methods: ClassVar[tuple[str, ...]] = ("parity", "walk", "qiskit")
    detail_types: ClassVar[dict[str, type]] = {"widths": list, "inverse": bool}
    presentation: ClassVar[Presentation] = Presentation(
        figure="inputs",
        success="Success",
        axis="Input",
        subject="success of each input",
        marks_members=False,
        by_width=True,
    )

    qubits: int | tuple[int, ...] = 6
    inputs: int = 20
    inverse: bool = False
    methods: tuple[str, ...] = ("parity",)

    def __post_init__(self) -> None:
        self._settle_methods()
        check_range("inputs", self.inputs, 1, MAX_POINTS)
        if not self.widths:
            raise InputError("Give at least one width.")
        for width in self.widths:
            check_range("qubits", width, 1, MAX_QUBITS)
        object.__setattr__(self, "qubits", tuple(sorted(set(map(int, self.widths)))))

    @property
    def widths(self) -> Sequence[int]:
        """Every width of the sweep."""
        return self.qubits if hasattr(self.qubits, "__len__") else (self.qubits,)  # type: ignore[return-value]

    def widest(self) -> int:
        return max(self.widths)

    def design(self, placer: Placer) -> Design:
        sizes = [(n, min(self.inputs, 2**n) * len(self.methods)) for n in self.widths]
        check_size(sum(c for _, c in sizes), sum(n * n * c for n, c in sizes), "Use fewer inputs or widths.")
        placer.require_room(self.widest())
        placements, trials = [], []
        own = [method for method in self.known_methods if method in self.methods and method != "qiskit"]
        for width in self.widths:
            placer.progress.status(f"Building circuits: {width} qubits")
            builders = {"qiskit": self._baseline(placer, width)} if "qiskit" in self.methods else {}
            if own:
                cover = place_transform(placer, own[0], width)
                placements.append(describe(cover))
                builders |= {method: transform_builder(placer, method, cover, inverse=self.inverse) for method in own}
            for value in _draw_inputs(width, self.inputs, placer.settings.seed):
                for method in self.methods:
                    accept = qft.encode_parities(value, width) if method == "parity" else value
                    timed = builders[method](value)
                    trials.append(placer.trial(timed, method, "input", value, accept=accept, theory=1.0, member=True))
        details = {"widths": list(self.widths), "inverse": self.inverse}
        return Design("Inverse QFT" if self.inverse else "QFT", details, placements, trials)

    def _baseline(self, placer: Placer, width: int) -> _Builder:
        from qhw.circuits.baseline import textbook_transforms

        timed, layout = placer.compile(textbook_transforms(width, inverse=self.inverse))
        return compiled_builder(placer, timed.circuit, layout, inverse=self.inverse)

    @classmethod
    def summarize(cls, details: dict[str, Any], finished: Finished) -> Summary:
        scores = []
        for method, rows in by_method(finished).items():
            for width in dict.fromkeys(point.width for point, _ in rows):
                measured = [m for point, m in rows if point.width == width]
                predicted = float(process_fidelity([point.predicted for point, _ in rows if point.width == width]))
                measure = "process fidelity" if len(measured) > 1 else "success of one input"
                estimates = estimate_fidelity(measured), estimate_fidelity(measured, raw=True)
                scores.append(Score(method, width, measure, *estimates, predicted))

        def widest_above(level: float) -> dict[str, int | None]:
            passed = [score for score in scores if score.mitigated.best > level]
            return {s.method: max((t.width for t in passed if t.method == s.method), default=None) for s in scores}

        half, percent = widest_above(0.5), widest_above(0.01)
        if len(details["widths"]) > 1:
            verdict = [
                f"{method}: the widest above 50% is {_qubits(half[method])}, and above 1% {_qubits(percent[method])}."
                for method in half
            ]
        else:
            verdict = [f"{s.method}: {s.measure} {s.mitigated} mitigated, and {s.raw} raw." for s in scores]
        comparisons = compare((f"{score.width} qubits", score.method, score.mitigated) for score in scores)
        verdict += explain_comparisons(comparisons)
        verdict.append("This certifies the QFT followed by measurement, not the unitary alone.")
        return Summary(tuple(verdict), tuple(scores), comparisons, (), half, percent)


def _qubits(width: int | None) -> str:
    return "none" if width is None else f"{width} qubit{'s' if width > 1 else ''}"


def _draw_inputs(width: int, count: int, seed: int | None) -> list[int]:
    if 2**width <= count:
        return list(range(2**width))
    rng, drawn = random.Random(f"{seed} {width}"), set[int]()
    while len(drawn) < count:
        drawn.add(rng.getrandbits(width))
    return sorted(drawn)


def place_transform(placer: Placer, method: str, width: int) -> Cover[int]:
    """Choose the cactus. Each cascade drops the last qubit, so the first ones work hardest and longest."""
    side, hop = (1, 2) if method == "parity" else (2, 3)
    later = [width - 1 - position for position in range(width)]
    usage = Usage(
        side=[hop + side * count for count in later],
        hop=[hop + hop * count for count in later],
        swap=[3 * (count + 1) for count in later],
        idle=[width + 1.5 * hop * count for count in later],
        waiting=2,
        overlapping=True,
    )
    return placer.choose(usage, partial(_probe, placer, method), gates=width * width)


def _transform(method: str, cover: Cover[int], orient: Orientation) -> qft.Transform:
    cascades = qft.plan_cascades(cover)
    if method == "parity":
        return qft.parity_transform(cascades, cover.vertices)
    return qft.walk_transform(cascades, cover.vertices, orient)


def _lowered(placer: Placer, transform: qft.Transform) -> Timed:
    ops = lower(transform.ops, transform.after, placer.rates, from_zero=False)
    return _prepared(placer, ops, transform.before, transform.after)


def _probe(placer: Placer, method: str, cover: Cover[int], orient: Orientation) -> Timed:
    return _lowered(placer, _transform(method, cover, orient))


def transform_builder(placer: Placer, method: str, cover: Cover[int], *, inverse: bool = False) -> _Builder:
    """Return a function that builds the circuit for an input, on one cover."""
    orient = alternate(cover.steps())
    if method == "walk":
        orient = placer.orient(cover, partial(_probe, placer, method), gates=len(cover.vertices) ** 2)
    transform = _transform(method, cover, orient)
    return _with_inputs(_lowered(placer, qft.invert(transform) if inverse else transform), transform.before, inverse)


def compiled_builder(
    placer: Placer, circuit: NativeCircuit, layout: Sequence[int], *, inverse: bool = False
) -> _Builder:
    """Return a function that builds the circuit for an input, from another compiler's transform."""
    return _with_inputs(_prepared(placer, circuit.without_delays().ops, layout, circuit.measured), layout, inverse)


def _prepared(placer: Placer, ops: Sequence[Op], inputs: Sequence[int], measured: Sequence[int]) -> Timed:
    """Put a preparation before a native transform. Its barriers span one qubit each, so that it is never
    merged into the transform, and a qubit is still prepared only when its turn comes."""
    preparation: list[Op] = [(name, (q,), 0.0) for q in inputs for name in ("sx", "rz", "barrier")]
    return schedule([*preparation, *ops], measured, placer.rates)


def _with_inputs(template: Timed, inputs: Sequence[int], inverse: bool) -> _Builder:
    """Fill in the preparation's angles. The transform is the very same for every input."""
    places = [template.circuit.ops.index(("rz", (q,), 0.0)) for q in inputs]

    def build(value: int) -> Timed:
        ops = list(template.circuit.ops)
        for place, q, phase in zip(places, inputs, qft.input_phases(value, len(inputs), inverse=inverse), strict=True):
            ops[place] = (
                "rz",
                (q,),
                math.remainder(phase + math.pi / 2, 2 * math.pi),
            )  # SX leaves phase -pi/2.
        return replace(template, circuit=NativeCircuit(tuple(ops), template.circuit.measured))

    return build
