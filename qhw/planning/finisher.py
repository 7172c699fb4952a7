"""From gates on chosen qubits to a point: lowering, scheduling, echoes and the prediction."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from qhw.circuits.gates import Op
from qhw.compiler.baseline.decoupling import context_aware, sampler_xx
from qhw.compiler.echoes.frames import Frames, choose_frames
from qhw.compiler.echoes.period import PROBE_PERIODS, Period
from qhw.compiler.echoes.play import Echoes, play_echoes
from qhw.compiler.echoes.search import SWEEPS, choose_echoes
from qhw.compiler.lowering import lower
from qhw.compiler.native import TWO_QUBIT_GATES, NativeCircuit
from qhw.compiler.scheduling import Timed, schedule
from qhw.compiler.short_delays import without_short_delays
from qhw.devices.calibration import Calibration
from qhw.devices.rates import Rates
from qhw.errors import NoRoomError
from qhw.planning.points import Point
from qhw.planning.prediction import HOPELESS, predict, residual_loss, rough_loss, twirled_ticks, with_pulses
from qhw.planning.settings import Settings

_SLIGHT = 1e-3  # The share of a circuit's loss that a change of its frames must win.
_LEAST_LOSS = 0.01  # Even on a perfect device, a probe is taken to lose this much.


class Study(NamedTuple):
    """The whole loss of a circuit that repeats, and its frames. It has none if they would be of no use."""

    loss: float
    frames: Frames | None

    @property
    def coherent_loss(self) -> float:
        """The part of it that is due to coherent errors and to the pulses against them."""
        return self.frames.loss if self.frames else 0.0


class Finisher:
    """Finishes circuits for one calibration and one set of settings.

    Attributes:
        fixed: Whether its echoes and its choices weigh the fixed errors of the stress model. Only a benchmark has
            reason to turn that off.
    """

    def __init__(self, calibration: Calibration, settings: Settings, rates: Rates | None = None) -> None:
        self.calibration = calibration
        self.settings = settings
        self.rates = rates or Rates(calibration)
        self.fixed = settings.refocuses
        self._periods: dict[tuple[NativeCircuit, float], Period] = {}
        if settings.fractional and not self.rates.rzz_loss:
            raise NoRoomError(
                f"{calibration.name} has no working RZZ gate in its calibration. Leave out --fractional, "
                "or choose a Heron such as fake_boston."
            )
        # The couplers, in both directions, on which a ZZ rotation is one gate.
        self.fused = frozenset(
            pair for pair in self.rates.rzz_loss if settings.fractional and self.rates.prefers_rzz(*pair)
        )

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
        return rough_loss(timed, self.rates, self.settings, self.fixed)

    def refocus(self, timed: Timed, *, local: bool = False, sweeps: int = SWEEPS) -> Timed:
        """Add the echoes that the settings call for. `trial` does so for a circuit that is not yet `settled`.

        Args:
            local: Let no wait make up for what another one gathers.
            sweeps: As in `choose_echoes`.
        """
        if timed.settled or not self.settings.refocuses or timed.loss > HOPELESS:
            return replace(timed, settled=True)
        choice = choose_echoes(timed.marked, self.rates, local=local, fixed=self.fixed, sweeps=sweeps)
        return self.play(timed, choice.echoes, choice.residual.full)

    def study(
        self, probe: Timed, periods: float, *, gates: Mapping[int, int] | None = None, thorough: bool = False
    ) -> Study:
        """Choose echoes for a circuit of so many periods, from a probe that has `PROBE_PERIODS` of them.

        Args:
            gates: Each wire's two-qubit gates in one period, where the probe's first is not like the others.
            thorough: As in `choose_frames`.
        """
        repeats = periods / PROBE_PERIODS
        if probe.loss > PROBE_PERIODS * HOPELESS / 2:  # Nothing is left after two periods.
            return Study(repeats * self.loss(probe), None)
        if (key := (probe.circuit, periods)) not in self._periods:
            counts = Counter(q for name, qubits, _ in probe.circuit.ops if name in TWO_QUBIT_GATES for q in qubits)
            gates = gates or {q: count // PROBE_PERIODS for q, count in counts.items()}
            echoed = self.settings.refocuses
            self._periods[key] = Period(probe.marked, self.rates, gates, periods, fixed=self.fixed, echoed=echoed)
        if not self._periods[key].ticks:
            return Study(repeats * self.loss(probe), None)
        slight = _SLIGHT * repeats * max(probe.loss, _LEAST_LOSS) if self.settings.refocuses else math.inf
        frames = choose_frames(self._periods[key], self.rates, slight=slight, thorough=thorough)
        return Study(repeats * probe.loss + frames.loss, frames)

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
        return min(self.decouplings(timed), key=self.loss)

    def decouplings(self, timed: Timed) -> list[Timed]:
        """Settle it in each of those ways that the settings allow."""
        if timed.settled or not self.settings.refocuses or timed.loss > HOPELESS:
            return [replace(timed, settled=True)]
        options = [
            timed,
            *(with_pulses(timed, add(timed.circuit, self.rates), self.rates) for add in (sampler_xx, context_aware)),
        ]
        return [replace(option, settled=True, residual=residual_loss(option, self.rates)) for option in options]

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
        timed = without_short_delays(timed, self.rates)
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
