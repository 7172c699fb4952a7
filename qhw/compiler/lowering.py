"""From CNOTs and rotations to a device's native gates, one native two-qubit gate for each CNOT.

Every native two-qubit gate is a CZ between fixed single-qubit gates. All that happens on a wire between
two of them is multiplied into one rotation, and whatever part of it can pass through the next CZ is
carried on instead of played. Two-qubit gates never merge or cancel, so their count is the paper's.
A ZZ rotation becomes one RZZ on a device with fractional gates.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from qhw.circuits.gates import Op, Resting
from qhw.compiler import su2
from qhw.compiler.su2 import IDENTITY, H, Rotation, X, then
from qhw.devices.rates import Rates

_Gate = tuple[str, float]
_H: _Gate = ("h", 0.0)
_Z: _Gate = ("rz", math.pi)

# A wire's part in a native gate -> (does it interact along X?, the gate that follows the CZ within it).
_ROLES: dict[str, tuple[bool, Rotation]] = {
    "plain": (False, IDENTITY),
    "ecr-control": (False, then(su2.rz(math.pi / 2), X)),
    "ecr-target": (True, then(su2.rz(math.pi / 2), H)),
    "cx-target": (True, H),
    # An RZZ changes its sign when an X passes on one wire, so each wire is told whether one does.
    "kept": (False, IDENTITY),
    "flipped": (False, IDENTITY),
}
_PARTS = {"cz": ("plain", "plain"), "ecr": ("ecr-control", "ecr-target"), "cx": ("plain", "cx-target")}

# The mean squares of the Bloch vector's x, y and z.
_MOMENTS: dict[float, tuple[float, float, float]] = {
    Resting.UNKNOWN: (0.2, 0.2, 0.2),
    Resting.ZERO: (0, 0, 1),
    Resting.ONE: (0, 0, 1),
    Resting.BIT: (0, 0, 1),
    Resting.PLUS: (1, 0, 0),
    Resting.EQUATOR: (0.5, 0.5, 0),
    Resting.CONTROL: (0.5, 0, 0),
    Resting.ENTANGLED: (0, 0, 0),
}
# `Rates.idle_loss` takes z to average 0. With these moments it gives the whole rate of damping, as |1> has.
_EXCITED = (1.0, -2.0)


class _Run(NamedTuple):
    """What a wire plays between two two-qubit gates."""

    pulses: su2.Pulses
    carried: Rotation  # What is still owed after the gate that ends the run.
    flipped: bool  # Whether an X passes through that gate, which puts a Z on the other wire.
    # The Bloch moments (along Z, across Z) before and after the pulses; None for |0>, which loses nothing.
    before: tuple[float, float] | None
    after: tuple[float, float] | None
    known: bool  # Whether those come from a rest, and not from a guess.


def lower(
    ops: Iterable[Op], measured: Sequence[int], rates: Rates, *, from_zero: bool = True, fractional: bool = False
) -> list[Op]:
    """Return native operations with the same measured outcomes on the wires `measured`.

    Between any two two-qubit gates, a wire also gets an "idle" mark at the place where waiting costs it least, with
    the loss for each tick as its parameter, and after a rest an "along" mark on either side of its pulses.

    Args:
        fractional: Use RX, and RZZ on each coupler where it beats two CZs.
    """
    wires = _Wires(rates, from_zero, fractional)
    for name, qubits, angle in ops:
        if name == "cx":
            wires.cx(*qubits)
        elif name == "rzz":
            wires.rzz(qubits[0], qubits[1], angle)
        elif name == "pause":
            wires.native.append(("delay", qubits, rates.pulse_ticks[qubits[0]]))
        elif name == "barrier":
            wires.play(qubits[0], "barrier")
            wires.native.append((name, qubits, 0.0))
        else:
            wires.waiting[qubits[0]].append((name, angle))
    for wire in measured:
        wires.play(wire, "measure")
    return wires.native


class _Wires:
    """The native operations so far, and what each wire has yet to play."""

    def __init__(self, rates: Rates, from_zero: bool, fractional: bool) -> None:
        self.native: list[Op] = []
        self.waiting: defaultdict[int, list[_Gate]] = defaultdict(list)
        self._rates, self._from_zero, self._fractional = rates, from_zero, fractional
        self._links = rates.calibration.links
        self._owed: dict[int, Rotation] = {}
        self._played: dict[tuple[int, Rotation | None, tuple[_Gate, ...], str], tuple[list[Op], _Run]] = {}

    def _prepare(self, wire: int, role: str) -> tuple[list[Op], _Run]:
        key = (wire, self._owed.get(wire), tuple(self.waiting[wire]), role)
        if key not in self._played:
            run = _plan_run(*key[1:], self._from_zero, self._fractional)
            self._played[key] = _mark(run, wire, self._rates, first=wire not in self._owed), run
        return self._played[key]

    def play(self, wire: int, role: str) -> bool:
        """Play what waits on a wire before a gate in which it has `role`. Say whether an X passes that gate."""
        ops, run = self._prepare(wire, role)
        self.native += ops
        self._owed[wire] = run.carried
        del self.waiting[wire]
        return run.flipped

    def cx(self, control: int, target: int) -> None:
        link = self._links[control, target]
        self.waiting[target].append(_H)
        control_role, target_role = _PARTS[link.gate]
        control_flipped, target_flipped = self.play(link.control, control_role), self.play(link.target, target_role)
        self.native.append((link.gate, (link.control, link.target), 0.0))
        if control_flipped:
            self.waiting[link.target].append(_Z)
        if target_flipped:
            self.waiting[link.control].append(_Z)
        self.waiting[target].append(_H)

    def rzz(self, a: int, b: int, angle: float) -> None:
        """Fold the angle into IBM's (0, pi/2]: a half turn is a Z on each wire, and an X on one changes the sign."""
        if not (self._fractional and self._rates.prefers_rzz(a, b)):
            self.cx(a, b)
            self.waiting[b].append(("rz", angle))
            self.cx(a, b)
            return
        folded = math.remainder(angle, math.pi)
        if round((angle - folded) / math.pi) % 2:
            self.waiting[a].append(_Z)
            self.waiting[b].append(_Z)
        if abs(folded) < su2.TOLERANCE:
            return
        choices = (
            [("kept", "kept"), ("flipped", "flipped")] if folded > 0 else [("kept", "flipped"), ("flipped", "kept")]
        )
        first, second = min(choices, key=lambda roles: sum(map(self._pulses, (a, b), roles)))
        self.play(a, first)
        self.play(b, second)
        self.native.append(("rzz", (min(a, b), max(a, b)), abs(folded)))

    def _pulses(self, wire: int, role: str) -> int:
        return sum(name != "rz" for name, _ in self._prepare(wire, role)[1].pulses)


def _mark(run: _Run, wire: int, rates: Rates, *, first: bool) -> list[Op]:
    pulses: list[Op] = [(name, (wire,), angle) for name, angle in run.pulses]
    if first:  # The wire waits in |0>, before it is prepared.
        return pulses
    before, after = (rates.idle_loss(wire, *moments) if moments else 0.0 for moments in (run.before, run.after))
    ops = [("idle", (wire,), before), *pulses] if before < after else [*pulses, ("idle", (wire,), after)]
    if not run.known:
        return ops
    opening, closing = (("along", (wire,), moments[0] if moments else 1.0) for moments in (run.before, run.after))
    return [opening, *ops, closing]


@lru_cache(maxsize=65536)
def _plan_run(owed: Rotation | None, gates: tuple[_Gate, ...], role: str, from_zero: bool, any_rx: bool) -> _Run:
    total = at_rest = owed or IDENTITY
    holding: float = Resting.UNKNOWN
    for name, angle in gates:
        if name == "rest":
            at_rest, holding = total, angle
        else:
            total = then(total, H if name == "h" else su2.rx(angle) if name == "rx" else su2.rz(angle))

    carried, flipped = IDENTITY, False
    if role in _ROLES:
        along_x, following = _ROLES[role]
        passing = {"kept": IDENTITY, "flipped": X}.get(role) or _passing_part(total, along_x)
        total = then(total, passing, H) if along_x else then(total, passing)
        carried, flipped = then(su2.inverse(following), su2.inverse(passing)), passing is X

    def moments(to_rest: Rotation) -> tuple[float, float] | None:
        axis, squares = su2.image_of_z(to_rest), _MOMENTS[holding]
        if holding == Resting.ZERO and axis[2] > 0.999:
            return None
        if holding == Resting.ONE and abs(axis[2]) > 0.999:
            return _EXCITED if axis[2] > 0 else None
        along = sum(a * a * square for a, square in zip(axis, squares, strict=True))
        return along, sum(squares) - along

    pulses = su2.to_pulses(total, from_zero=from_zero and owed is None, measured=role == "measure", any_rx=any_rx)
    before, after = moments(at_rest), moments(then(su2.inverse(total), at_rest))
    return _Run(pulses, carried, flipped, before, after, holding != Resting.UNKNOWN)


def _passing_part(rotation: Rotation, along_x: bool) -> Rotation:
    """Choose an X or an Rz to add before a CZ, and undo after it, so that the run needs the fewest pulses."""
    if not along_x:
        return X if abs(rotation[0]) < su2.TOLERANCE / 2 else IDENTITY
    # An H follows. Turning Z's image onto the X axis then needs no pulse, and across that axis one.
    x, y, z = su2.image_of_z(rotation)
    if math.hypot(x, y) < su2.TOLERANCE:
        return IDENTITY
    return su2.rz((0 if abs(z) < su2.TOLERANCE else math.pi / 2) - math.atan2(y, x))
