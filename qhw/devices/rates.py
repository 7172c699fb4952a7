"""What each gate and each idle tick costs on a device, as loss: -ln(success)."""

import math
import statistics

from qhw.devices.calibration import Calibration, Pair, Qubit

# A depolarizing error of average size r costs r on an unentangled state, and up to 1.25 r (two qubits) or
# 1.5 r (one qubit) on an entangled one. These factors lie between.
_TWO_QUBIT_FACTOR = 1.1
_ONE_QUBIT_FACTOR = 1.2
_READOUT_WEIGHT = 0.05  # A small readout error only widens the interval, so it counts this much of a gate's.

# The standard deviation in Hz of a qubit's frequency error, which is fixed within a shot. No calibration reports it.
DETUNING = 5e3


def coherence_time(qubit: Qubit) -> float:
    """T2, cut to its physical limit of 2 T1, which measured values sometimes exceed."""
    return min(qubit.t2, 2 * qubit.t1)


def _decay(qubit: Qubit) -> float:
    """The rate at which an idle qubit loses process fidelity."""
    return 1 / (2 * coherence_time(qubit)) + 1 / (4 * qubit.t1)


def _loss(error: float) -> float:
    return -math.log(max(1 - error, 1e-6))


def _penalty(readout_error: float) -> float:
    spread = _loss(2 * readout_error) / 2
    return _READOUT_WEIGHT * spread + spread**2


def gate_error(loss: float) -> float:
    """The reported error at which a two-qubit gate has this loss."""
    return -math.expm1(-loss) / _TWO_QUBIT_FACTOR


class Rates:
    """Tables of losses and durations for one calibration. Durations are in ticks.

    Attributes:
        dephasing, damping: 1 / T_phi and 1 / T1 of each qubit, for each tick.
        readout_penalty: What a qubit's readout is worth in a placement. Mitigation removes its bias and
            leaves its noise, so the penalty is slight for a small error and steep for a large one.
        mid_readout_penalty: The same for a qubit that is measured early.
        gate_ticks, gate_loss: Those of each pair's best gate, whichever way round it runs.
        played: The ticks and loss of a two-qubit gate by its name and qubits. A CX differs between its directions.
        detuning: The standard deviation of a qubit's detuning, in radians for each tick.
        zz: For each qubit, every neighbour on the chip with their ZZ in radians for each tick.
    """

    def __init__(self, calibration: Calibration) -> None:
        self.calibration = calibration
        qubits, dt = calibration.qubits, calibration.dt
        self.pulse_ticks = [calibration.ticks(q.gate_time) for q in qubits]
        # A gate is never better than relaxation over its length allows.
        self.pulse_loss = [
            _loss(_ONE_QUBIT_FACTOR * max(q.gate_error, 2 / 3 * q.gate_time * _decay(q))) for q in qubits
        ]
        self.damping = [dt / q.t1 for q in qubits]
        self.dephasing = [dt / coherence_time(q) - dt / (2 * q.t1) for q in qubits]
        self.readout_penalty = [_penalty(q.readout_error) for q in qubits]
        self.mid_readout_penalty = [_penalty(q.mid_readout.error if q.mid_readout else q.readout_error) for q in qubits]
        self.gate_ticks: dict[Pair, int] = {}
        self.gate_loss: dict[Pair, float] = {}
        self.rzz_ticks: dict[Pair, int] = {}
        self.rzz_loss: dict[Pair, float] = {}
        self.played: dict[tuple[str, tuple[int, ...]], tuple[int, float]] = {}

        def cost(pair: Pair, seconds: float, error: float) -> tuple[int, float]:
            decay = 4 / 5 * (_decay(qubits[pair[0]]) + _decay(qubits[pair[1]]))
            return calibration.ticks(seconds), _loss(_TWO_QUBIT_FACTOR * max(error, decay * seconds))

        for pair, link in calibration.links.items():
            self.gate_ticks[pair], self.gate_loss[pair] = best = cost(pair, link.duration, link.error)
            self.played["cz", pair] = self.played["ecr", pair] = self.played["cx", pair] = best
            if link.rzz_error is not None and link.rzz_duration is not None and link.has_rzz:
                self.played["rzz", pair] = cost(pair, link.rzz_duration, link.rzz_error)
                self.rzz_ticks[pair], self.rzz_loss[pair] = self.played["rzz", pair]
        for other in calibration.couplers:
            if other.gate != "cz" and other.error < 1 and other.pair in self.gate_ticks:
                self.played[other.gate, (other.control, other.target)] = cost(other.pair, other.duration, other.error)
        self.detuning = 2 * math.pi * DETUNING * dt
        self.zz: list[dict[int, float]] = [{} for _ in qubits]
        for (a, b), hertz in calibration.crosstalk.items():
            self.zz[a][b] = 2 * math.pi * hertz * dt
        self.typical_gate_ticks = statistics.median(self.gate_ticks.values() or [1])

    def prefers_rzz(self, a: int, b: int) -> bool:
        """Whether a coupler has an RZZ that loses less than two CZs and the pulse between them."""
        return self.rzz_loss.get((a, b), math.inf) < 2 * self.gate_loss[a, b] + self.pulse_loss[b]

    def measure_ticks(self, qubit: int, instruction: str = "measure") -> int:
        """The length of a measure or a measure_2."""
        own = self.calibration.qubits[qubit]
        return self.calibration.ticks(
            own.mid_readout.time if instruction == "measure_2" and own.mid_readout else own.readout_time
        )

    def idle_loss(self, qubit: int, along_z: float = 0.25, across_z: float = 0.5) -> float:
        """The loss for each idle tick, given the mean squares of the Bloch vector along and across Z.

        Dephasing costs (1 - z^2) / 2 and damping (1 - z) / 2 - (x^2 + y^2) / 4, where z averages 0.
        The defaults suit a state of which nothing is known.
        """
        return self.dephasing[qubit] * (1 - along_z) / 2 + self.damping[qubit] * (0.5 - across_z / 4)
