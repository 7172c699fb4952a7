"""Choosing where an experiment runs, by building its circuit on each promising cactus."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qhw.circuits.gates import Orientation, alternate
from qhw.compiler.scheduling import Timed
from qhw.devices.calibration import Calibration
from qhw.graphs.walk import Cover
from qhw.placement.caterpillars import GATE_PRICE, Usage
from qhw.placement.extraction import candidate_covers, working_graph
from qhw.planning.finisher import PROBE_PERIODS, Finisher
from qhw.planning.points import Placement
from qhw.planning.prediction import residual_loss
from qhw.planning.settings import Settings
from qhw.progress import SILENT, Progress

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qhw.compiler.baseline.level3 import Level3

# Builds a circuit that stands for the whole experiment on one cover.
Probe = Callable[[Cover[int], Orientation], Timed]

_PROBE_GATES = 1500  # Two-qubit gates that may be built to compare finalists.
_MOST_FINALISTS = 32
_STUDY_GATES = 200  # The same, for choosing their echoes too, which takes ten times as long.


class Placer(Finisher):
    """Places and finishes circuits for one calibration and one set of settings."""

    def __init__(self, calibration: Calibration, settings: Settings, progress: Progress = SILENT) -> None:
        super().__init__(calibration, settings)
        self.progress = progress
        self._compilers: dict[int, Level3] = {}

    def require_room(self, qubits: int) -> None:
        """Refuse at once if the device cannot hold the widest circuit."""
        working_graph(self.calibration, qubits, self.settings.avoid)

    def variant(self, **changes: Any) -> "Placer":
        """Return a silent placer for the same device with other settings."""
        return Placer(self.calibration, replace(self.settings, **changes))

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

    def _studied_loss(self, timed: Timed, periods: float | None) -> float:
        if periods is not None:
            return self.study(timed, periods).loss
        timed = self.refocus(timed)
        return timed.loss + residual_loss(timed, self.rates)

    def choose(
        self, usage: Usage, probe: Probe, *, gates: int, repeats: float = 1.0, periodic: bool = False
    ) -> Cover[int]:
        """Return the candidate whose probe, of about `gates` gates and run `repeats` times, costs least.

        Args:
            periodic: Whether the probe is `PROBE_PERIODS` periods of a circuit that repeats.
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
        periods = repeats * PROBE_PERIODS if periodic else None

        def price(cover: Cover[int]) -> float:
            loss = self._studied_loss(probes[cover], periods)
            return self._fixed_price(probes[cover]) + (loss if periodic else repeats * loss)

        return min(studied, key=price) if len(studied) > 1 else covers[0]

    def _most_studies(self, gates: int) -> int:
        # Following the errors without searching for echoes takes a third of the time.
        return _STUDY_GATES * (1 if self.settings.refocuses else 3) // max(1, gates)

    def orient(self, cover: Cover[int], probe: Probe, *, gates: int, periods: float | None = None) -> Orientation:
        """Return the direction for each edge's gadgets that loses least, trying each edge while that is quick.

        Args:
            periods: How many the circuit has, if the probe is `PROBE_PERIODS` periods of it.
        """
        plain = self._orientations(cover)
        if gates > _PROBE_GATES:
            return plain[0]
        thorough = self._studies and self._most_studies(gates) >= len(plain)

        def loss_of(orient: Orientation) -> float:
            timed = probe(cover, orient)
            return self._studied_loss(timed, periods) if thorough else self.loss(timed)

        loss, best = min(((loss_of(o), o) for o in plain), key=lambda item: item[0])
        directed = frozenset(best(a, b) for a, b in cover.edges)
        for edge in sorted(directed)[: _PROBE_GATES // 2 // max(1, gates)]:
            trial = directed - {edge} | {edge[::-1]}
            if (trial_loss := loss_of(_along(trial))) < loss:
                loss, directed = trial_loss, trial
        return _along(directed)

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


def _along(directed: frozenset[tuple[int, int]]) -> Orientation:
    return lambda a, b: (a, b) if (a, b) in directed else (b, a)


def describe(cover: Cover[int]) -> Placement:
    """Record a cover."""
    return Placement(tuple(cover.vertices), tuple(cover.edges), cover.walk)
