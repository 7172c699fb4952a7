"""Choosing where an experiment runs, by building its circuit on each promising cactus."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from qhw.circuits.gates import Op, Orientation, alternate
from qhw.circuits.lowering import lower
from qhw.circuits.native import NativeCircuit
from qhw.circuits.timing import Timed, schedule
from qhw.devices.calibration import Calibration
from qhw.devices.caterpillars import GATE_PRICE, Usage
from qhw.devices.extraction import candidate_covers, working_graph
from qhw.devices.rates import Rates
from qhw.errors import NoRoomError
from qhw.graphs.walk import Cover
from qhw.planning.points import Placement, Point
from qhw.planning.settings import Settings
from qhw.progress import SILENT, Progress

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qhw.circuits.baseline import Level3

# Builds a circuit that stands for the whole experiment on one cover.
Probe = Callable[[Cover[int], Orientation], Timed]

_PROBE_GATES = 1500  # Two-qubit gates that may be built to compare finalists.
_MOST_FINALISTS = 32


class Placer:
    """Places and lowers circuits for one calibration and one set of settings."""

    def __init__(self, calibration: Calibration, settings: Settings, progress: Progress = SILENT) -> None:
        self.calibration = calibration
        self.settings = settings
        self.progress = progress
        self.rates = Rates(calibration)
        self._compilers: dict[int, Level3] = {}
        if settings.fractional and not self.rates.rzz_loss:
            raise NoRoomError(
                f"{calibration.name} has no working RZZ gate in its calibration. Leave out --fractional, "
                "or choose a Heron such as fake_boston."
            )
        # The couplers, in both directions, on which a ZZ rotation is one gate.
        self.fused = frozenset(
            pair for pair in self.rates.rzz_loss if settings.fractional and self.rates.prefers_rzz(*pair)
        )

    def require_room(self, qubits: int) -> None:
        """Refuse at once if the device cannot hold the widest circuit."""
        working_graph(self.calibration, qubits, self.settings.avoid)

    def finish(self, ops: Iterable[Op], measured: Sequence[int], *, early: bool = False) -> Timed:
        """Lower and schedule gates that start from all zeros."""
        return self.time(self.lower(ops, measured), measured, early=early)

    def lower(self, ops: Iterable[Op], measured: Sequence[int], *, from_zero: bool = True) -> list[Op]:
        """Turn gates into the device's own."""
        return lower(ops, measured, self.rates, from_zero=from_zero, fractional=self.settings.fractional)

    def time(self, ops: Sequence[Op], measured: Sequence[int], *, early: bool = False) -> Timed:
        """Schedule native operations. With `early`, a qubit is measured once it and its neighbours are finished."""
        return schedule(ops, measured, self.rates, early=early)

    def loss(self, timed: Timed) -> float:
        """Estimate quickly all that a circuit will lose under the settings, for choosing among many."""
        return timed.loss

    def refocus(self, timed: Timed) -> Timed:
        """Add the echoes that the settings call for. `trial` does so for a circuit that is not yet `settled`."""
        return replace(timed, settled=True)

    def price(self, timed: Timed, repeats: float = 1.0) -> float:
        """What a placement minimises: the loss, a penalty for readout, and before both the gates if asked."""
        gates = timed.gates if self.settings.place_by == "gates" else 0
        readout = sum(self.rates.readout_penalty[q] for q in timed.circuit.measured)
        return GATE_PRICE * gates + repeats * timed.loss + readout

    def choose(self, usage: Usage, probe: Probe, *, gates: int, repeats: float = 1.0) -> Cover[int]:
        """Return the candidate whose probe, of about `gates` gates and run `repeats` times, costs least."""
        finalists = max(1, min(_MOST_FINALISTS, _PROBE_GATES // max(1, gates)))
        avoid, by_gates = self.settings.avoid, self.settings.place_by == "gates"
        covers = candidate_covers(self.rates, usage, avoid=avoid, by_gates=by_gates, finalists=finalists)
        if len(covers) == 1:
            return covers[0]
        return min(covers, key=lambda cover: self.price(probe(cover, self._orientations(cover)[0]), repeats))

    def orient(self, cover: Cover[int], probe: Probe, *, gates: int) -> Orientation:
        """Return the direction for each edge's gadgets that loses least, trying each edge while that is quick."""
        plain = self._orientations(cover)
        if gates > _PROBE_GATES:
            return plain[0]
        loss, best = min(((probe(cover, o).loss, o) for o in plain), key=lambda item: item[0])
        directed = frozenset(best(a, b) for a, b in cover.edges)
        for edge in sorted(directed)[: _PROBE_GATES // 2 // max(1, gates)]:
            trial = directed - {edge} | {edge[::-1]}
            if (trial_loss := probe(cover, _along(trial)).loss) < loss:
                loss, directed = trial_loss, trial
        return _along(directed)

    def _orientations(self, cover: Cover[int]) -> list[Orientation]:
        links = [self.calibration.links[edge] for edge in cover.edges]
        options = [alternate(cover.steps()), alternate(cover.steps(), flip=True)]
        if any(link.gate != "cz" for link in links):
            options.insert(0, _along(frozenset((link.control, link.target) for link in links)))
        return options

    def compile(self, circuits: Sequence["QuantumCircuit"]) -> tuple[Timed, list[int]]:
        """Return Qiskit's best compilation of any of the equivalent `circuits`, and its initial layout."""
        from qhw.circuits.baseline import Level3

        width = circuits[0].num_qubits
        if width not in self._compilers:
            self._compilers[width] = Level3(self.calibration, width, self.settings.avoid)
        results = (
            (schedule(native.ops, native.measured, self.rates), layout)
            for circuit in circuits
            for native, layout in self._compilers[width].compile(circuit)
        )
        return min(results, key=lambda result: self.price(result[0]))

    def trial(
        self,
        timed: Timed,
        method: str,
        axis: str,
        value: int,
        *,
        accept: int,
        theory: float,
        member: bool,
        band: int | None = None,
    ) -> tuple[Point, NativeCircuit]:
        """Describe a finished circuit as a point."""
        # Twirling rebuilds the layers, and the client cannot twirl across a delay.
        circuit = timed.circuit.without_delays() if self.settings.twirl else timed.circuit
        point = Point(
            method,
            axis,
            value,
            circuit.measured,
            f"{accept:0{len(circuit.measured)}b}",
            member,
            theory,
            timed.predict(theory),
            timed.gates,
            timed.depth,
            seconds=timed.ticks * self.calibration.dt,
            band=band,
        )
        return point, circuit


def _along(directed: frozenset[tuple[int, int]]) -> Orientation:
    return lambda a, b: (a, b) if (a, b) in directed else (b, a)


def describe(cover: Cover[int]) -> Placement:
    """Record a cover."""
    return Placement(tuple(cover.vertices), tuple(cover.edges), cover.walk)
