"""Choosing where an experiment runs, by building its circuit on each promising cactus."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from qhw.circuits.gates import Orientation, alternate
from qhw.compiler.echoes.search import choose_echoes
from qhw.compiler.scheduling import Timed
from qhw.devices.calibration import Calibration
from qhw.devices.rates import Rates
from qhw.graphs.walk import Cover
from qhw.placement.caterpillars import GATE_PRICE, Usage
from qhw.placement.extraction import candidate_covers, working_graph
from qhw.planning.finisher import Finisher, Study
from qhw.planning.points import Placement
from qhw.planning.prediction import HOPELESS, residual_loss
from qhw.planning.settings import Settings
from qhw.progress import SILENT, Progress

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qhw.compiler.baseline.level3 import Level3

# Builds a circuit that stands for the whole experiment on one cover.
Probe = Callable[[Cover[int], Orientation], Timed]
# Chooses the frames that a circuit which repeats would get there.
Judge = Callable[[Cover[int], Orientation], Study]
_Directions = frozenset[tuple[int, int]]
_T = TypeVar("_T")

_PROBE_GATES = 1500  # Two-qubit gates that may be built to compare finalists.
_MOST_FINALISTS = 32
_STUDY_GATES = 200  # The same, for choosing their echoes too, which takes ten times as long.


class Placer(Finisher):
    """Places and finishes circuits for one calibration and one set of settings."""

    def __init__(
        self, calibration: Calibration, settings: Settings, progress: Progress = SILENT, rates: Rates | None = None
    ) -> None:
        super().__init__(calibration, settings, rates)
        self.progress = progress
        self._compilers: dict[int, Level3] = {}

    def require_room(self, qubits: int) -> None:
        """Refuse at once if the device cannot hold the widest circuit."""
        working_graph(self.calibration, qubits, self.settings.avoid)

    def variant(self, **changes: Any) -> "Placer":
        """Return a silent placer for the same device with other settings."""
        return Placer(self.calibration, replace(self.settings, **changes), rates=self.rates)

    def price(self, timed: Timed, repeats: float = 1.0) -> float:
        """What a placement minimises: the loss, a penalty for readout, and before both the gates if asked."""
        return self._fixed_price(timed) + repeats * self.loss(timed)

    def _fixed_price(self, timed: Timed) -> float:
        gates = timed.gates if self.settings.place_by == "gates" else 0
        penalty = self.rates.mid_readout_penalty if timed.circuit.early else self.rates.readout_penalty
        return GATE_PRICE * gates + sum(penalty[q] for q in timed.circuit.measured)

    @property
    def _studies(self) -> bool:
        """Whether ZZ and detuning add up along a circuit, so that only following them tells what they cost."""
        return self.settings.crosstalk and not (self.settings.dd or self.settings.twirl)

    def _studied_loss(self, timed: Timed) -> float:
        if self.settings.refocuses and timed.loss <= HOPELESS:
            return timed.loss + choose_echoes(timed.marked, self.rates, fixed=self.fixed).loss
        return timed.loss + residual_loss(timed, self.rates)

    def choose(
        self, usage: Usage, probe: Probe, *, gates: int, repeats: float = 1.0, judge: Judge | None = None
    ) -> Cover[int]:
        """Return the candidate whose probe, of about `gates` gates and run `repeats` times, costs least.

        Args:
            judge: For a circuit that repeats, what decides among the best few.
        """
        finalists = max(1, min(_MOST_FINALISTS, _PROBE_GATES // max(1, gates)))
        avoid, by_gates = self.settings.avoid, self.settings.place_by == "gates"
        if self._studies and not self.settings.refocuses:
            usage = replace(usage, exposure=max(usage.side))
        covers = candidate_covers(self.rates, usage, avoid=avoid, by_gates=by_gates, finalists=finalists)
        if len(covers) == 1:
            return covers[0]
        probes = {cover: probe(cover, self._orientations(cover)[0]) for cover in covers}
        covers.sort(key=lambda cover: self.price(probes[cover], repeats))
        studied = covers[: self._most_studies(gates)] if self._studies else []
        if len(studied) < 2:
            return covers[0]
        if judge:
            # With ECR or CX gates, a cover can lose a tenth less in its best direction than in the device's own.
            best = {cover: self._best_plain(cover, probe, probes[cover]) for cover in studied}
            prices = {cover: (self._fixed_price(probes[cover]), repeats * loss) for cover, (loss, _) in best.items()}
            ranked = dict(sorted(prices.items(), key=lambda item: sum(item[1])))
            return _least(ranked, lambda cover: judge(cover, best[cover][1]))
        return min(studied, key=lambda c: self._fixed_price(probes[c]) + repeats * self._studied_loss(probes[c]))

    def _best_plain(self, cover: Cover[int], probe: Probe, probed: Timed) -> tuple[float, Orientation]:
        """The least rough loss among a cover's plain directions, and the one that has it.

        Args:
            probed: The probe in the first of them.
        """
        first, *others = self._orientations(cover)
        losses = [(self.loss(probed), first)]
        if self.settings.refocuses:  # Without echoes, a rough loss is no guide.
            losses += [(self.loss(probe(cover, way)), way) for way in others]
        return min(losses, key=lambda each: each[0])

    def _most_studies(self, gates: int) -> int:
        # Following the errors without searching for echoes takes a third of the time.
        return _STUDY_GATES * (1 if self.settings.refocuses else 3) // max(1, gates)

    def orient(
        self, cover: Cover[int], probe: Probe, *, gates: int, repeats: float = 1.0, judge: Judge | None = None
    ) -> Orientation:
        """Return the direction for each edge's gadgets that loses least, trying each edge while that is quick.

        Args:
            repeats, judge: As in `choose`.
        """
        plain = self._orientations(cover)
        if gates > _PROBE_GATES:
            return plain[0]
        thorough = self._studies and self._most_studies(gates) >= len(plain)

        def loss_of(directed: _Directions) -> float:
            if judge and thorough and not self.settings.refocuses:  # Without echoes, a rough loss is no guide.
                return judge(cover, _along(directed)).loss
            timed = probe(cover, _along(directed))
            return self._studied_loss(timed) if thorough and not judge else self.loss(timed)

        losses = {each: loss_of(each) for each in dict.fromkeys(frozenset(o(*e) for e in cover.edges) for o in plain)}
        best = min(losses, key=losses.__getitem__)
        for edge in sorted(best)[: _PROBE_GATES // 2 // max(1, gates)]:
            if (trial := best - {edge} | {edge[::-1]}) not in losses:
                losses[trial] = loss_of(trial)
                best = min(best, trial, key=losses.__getitem__)
        finalists = sorted(losses, key=losses.__getitem__)[: self._most_studies(2 * gates)]
        if judge and self.settings.refocuses and len(finalists) > 1:
            best = _least({o: (0.0, repeats * losses[o]) for o in finalists}, lambda o: judge(cover, _along(o)))
        return _along(best)

    def _orientations(self, cover: Cover[int]) -> list[Orientation]:
        links = [self.calibration.links[edge] for edge in cover.edges]
        options = [alternate(cover.steps()), alternate(cover.steps(), flip=True)]
        if any(link.gate != "cz" for link in links):
            options.insert(0, _along(frozenset((link.control, link.target) for link in links)))
        return options

    def compile(self, circuits: Sequence["QuantumCircuit"], *, early: bool = False) -> tuple[Timed, list[int]]:
        """Return Qiskit's best compilation of any of the equivalent `circuits`, and its initial layout.

        Args:
            early: Judge each as it would do with early measurement. What is returned has none.
        """
        from qhw.compiler.baseline.level3 import Level3

        width = circuits[0].num_qubits
        if width not in self._compilers:
            self._compilers[width] = Level3(
                self.calibration, width, self.settings.avoid, fractional=self.settings.fractional
            )
        results = (result for circuit in circuits for result in self._compilers[width].compile(circuit))
        native, layout = min(results, key=lambda r: self.price(self.time(r[0].ops, r[0].measured, early=early)))
        return self.time(native.ops, native.measured), layout


def _least(prices: dict[_T, tuple[float, float]], study: Callable[[_T], Study]) -> _T:
    """Study options in their order, as long as the best one's echoes cost more than the next is behind it.

    Each has a fixed price and a rough loss, and a study takes the place of the latter.
    """
    studies: dict[_T, Study] = {}
    best = next(iter(prices))
    for option, price in prices.items():
        if studies and sum(price) - sum(prices[best]) >= studies[best].coherent_loss:
            break
        studies[option] = study(option)
        best = min(studies, key=lambda each: prices[each][0] + studies[each].loss)
    return best


def _along(directed: _Directions) -> Orientation:
    return lambda a, b: (a, b) if (a, b) in directed else (b, a)


def describe(cover: Cover[int]) -> Placement:
    """Record a cover."""
    return Placement(tuple(cover.vertices), tuple(cover.edges), cover.walk)
