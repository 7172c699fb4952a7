"""Choosing where an experiment runs, by building its circuit on each promising cactus."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from qhw.circuits.decoupling import context_aware, sampler_xx
from qhw.circuits.echo import Echoes, play_echoes
from qhw.circuits.echo_search import Choice, choose_echoes
from qhw.circuits.exposure import Exposure
from qhw.circuits.gates import Op, Orientation, alternate
from qhw.circuits.lowering import lower
from qhw.circuits.native import TWO_QUBIT_GATES, NativeCircuit
from qhw.circuits.timing import Timed, schedule
from qhw.devices.calibration import Calibration
from qhw.devices.caterpillars import GATE_PRICE, Usage
from qhw.devices.extraction import candidate_covers, working_graph
from qhw.devices.rates import Rates
from qhw.errors import NoRoomError
from qhw.graphs.walk import Cover
from qhw.planning.points import Placement, Point
from qhw.planning.prediction import HOPELESS, predict, residual_loss, rough_loss, twirled_ticks, with_pulses
from qhw.planning.settings import Settings
from qhw.progress import SILENT, Progress

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qhw.circuits.baseline import Level3

# Builds a circuit that stands for the whole experiment on one cover.
Probe = Callable[[Cover[int], Orientation], Timed]

_PROBE_GATES = 1500  # Two-qubit gates that may be built to compare finalists.
_MOST_FINALISTS = 32
_STUDY_GATES = 200  # The same, for choosing their echoes too, which takes ten times as long.
PROBE_PERIODS = 3  # The middle one is clear of both ends.


class Study(NamedTuple):
    """The whole loss of a circuit that repeats, with the echoes that are chosen for it."""

    loss: float
    choice: Choice


class Placer:
    """Places and lowers circuits for one calibration and one set of settings."""

    def __init__(self, calibration: Calibration, settings: Settings, progress: Progress = SILENT) -> None:
        self.calibration = calibration
        self.settings = settings
        self.progress = progress
        self.rates = Rates(calibration)
        self._compilers: dict[int, Level3] = {}
        self._studied: dict[tuple[NativeCircuit, float], Choice] = {}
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

    def variant(self, **changes: Any) -> "Placer":
        """Return a silent placer for the same device with other settings."""
        return Placer(self.calibration, replace(self.settings, **changes))

    def loss(self, timed: Timed) -> float:
        """Estimate quickly all that a circuit will lose under the settings, for choosing among many."""
        return rough_loss(timed, self.rates, self.settings)

    def refocus(self, timed: Timed, *, local: bool = False) -> Timed:
        """Add the echoes that the settings call for. `trial` does so for a circuit that is not yet `settled`.

        Args:
            local: Let no wait make up for what another one gathers.
        """
        if timed.settled or not self.settings.refocuses or timed.loss > HOPELESS:
            return replace(timed, settled=True)
        choice = choose_echoes(timed.marked, self.rates, local=local)
        return self.play(timed, choice.echoes, choice.residual.steady)

    def study(self, probe: Timed, periods: float) -> Study:
        """Choose echoes for a circuit of so many periods, from a probe that has `PROBE_PERIODS` of them."""
        gates = Counter(q for name, qubits, _ in probe.circuit.ops if name in TWO_QUBIT_GATES for q in qubits)
        period = {q: count // PROBE_PERIODS for q, count in gates.items() if count >= PROBE_PERIODS}
        if (key := (probe.circuit, periods)) not in self._studied:
            if self.settings.refocuses:
                self._studied[key] = choose_echoes(probe.marked, self.rates, period=period, periods=periods)
            else:
                self._studied[key] = Choice(Echoes(), Exposure(probe.marked, self.rates, period).residual(), 0.0)
        choice = self._studied[key]
        return Study(probe.loss * periods / PROBE_PERIODS + choice.over(periods), choice)

    def play(self, timed: Timed, echoes: Echoes, residual: float | None) -> Timed:
        """Settle a circuit with these echoes, which leave that residual loss."""
        if (echoes.patterns or echoes.flipped) and timed.loss <= HOPELESS:
            ops, on_time = play_echoes(timed.circuit.ops, echoes, self.rates)
            circuit = NativeCircuit(tuple(ops), timed.circuit.measured)
            if not on_time:
                again = schedule(ops, circuit.measured, self.rates)
                circuit, timed = again.circuit, replace(timed, ticks=again.ticks)
            timed = with_pulses(timed, circuit, self.rates)
        return replace(timed, settled=True, residual=residual)

    def decouple(self, timed: Timed) -> Timed:
        """Settle another compiler's circuit with the best of no decoupling, XX, and Qiskit's context-aware pass."""
        if timed.settled or not self.settings.refocuses or timed.loss > HOPELESS:
            return replace(timed, settled=True)
        options = [
            timed,
            *(with_pulses(timed, add(timed.circuit, self.rates), self.rates) for add in (sampler_xx, context_aware)),
        ]
        judged = (replace(option, settled=True, residual=residual_loss(option, self.rates)) for option in options)
        return min(judged, key=self.loss)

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
        from qhw.circuits.baseline import Level3

        width = circuits[0].num_qubits
        if width not in self._compilers:
            self._compilers[width] = Level3(
                self.calibration, width, self.settings.avoid, fractional=self.settings.fractional
            )
        results = (result for circuit in circuits for result in self._compilers[width].compile(circuit))
        native, layout = min(results, key=lambda r: self.price(self.time(r[0].ops, r[0].measured, early=early)))
        return self.time(native.ops, native.measured), layout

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
        timed = self.decouple(timed) if method == "qiskit" else self.refocus(timed)
        ticks = twirled_ticks(timed.circuit.ops, self.rates) if self.settings.twirl else timed.ticks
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
            predict(timed, accept, theory, self.rates, self.settings),
            timed.gates,
            timed.depth,
            seconds=ticks * self.calibration.dt,
            band=band,
        )
        return point, circuit


def _along(directed: frozenset[tuple[int, int]]) -> Orientation:
    return lambda a, b: (a, b) if (a, b) in directed else (b, a)


def describe(cover: Cover[int]) -> Placement:
    """Record a cover."""
    return Placement(tuple(cover.vertices), tuple(cover.edges), cover.walk)
