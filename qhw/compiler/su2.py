"""Single-qubit rotations up to phase, and their shortest form in Rz, SX and X."""

import cmath
import math

# (a, b) stands for the matrix [[a, -conj(b)], [b, conj(a)]].
Rotation = tuple[complex, complex]
Pulses = tuple[tuple[str, float], ...]

TOLERANCE = 1e-11
IDENTITY: Rotation = (1, 0)
X: Rotation = (0, -1j)
H: Rotation = (-1j / math.sqrt(2), -1j / math.sqrt(2))


def rz(angle: float) -> Rotation:
    """A turn about Z."""
    return cmath.exp(-0.5j * angle), 0


def rx(angle: float) -> Rotation:
    """A turn about X."""
    return math.cos(angle / 2), -1j * math.sin(angle / 2)


def then(first: Rotation, *later: Rotation) -> Rotation:
    """Compose rotations in the order in which they happen."""
    a, b = first
    for c, d in later:
        a, b = c * a - d.conjugate() * b, d * a + c.conjugate() * b
    return a, b


def inverse(rotation: Rotation) -> Rotation:
    """The opposite rotation."""
    return rotation[0].conjugate(), -rotation[1]


def image_of_z(rotation: Rotation) -> tuple[float, float, float]:
    """Where the rotation takes the Z axis of the Bloch sphere."""
    a, b = rotation
    across = 2 * a.conjugate() * b
    return across.real, across.imag, abs(a) ** 2 - abs(b) ** 2


def to_pulses(rotation: Rotation, *, from_zero: bool = False, measured: bool = False, any_rx: bool = False) -> Pulses:
    """Spell a rotation with as few pulses as possible. An Rz on |0> or before a measurement is left out.

    With `any_rx` the device has RX at every angle, so one pulse is always enough.
    """
    a, b = rotation
    polar = 2 * math.atan2(abs(b), abs(a))
    before, after = -cmath.phase(a) - cmath.phase(b), cmath.phase(b) - cmath.phase(a)
    if polar < TOLERANCE:
        pulses = [("rz", before + after)]
    elif polar > math.pi - TOLERANCE:
        pulses = [("rz", before - after + math.pi), ("x", 0.0)]
    elif abs(polar - math.pi / 2) < TOLERANCE:
        pulses = [("rz", before - math.pi / 2), ("sx", 0.0), ("rz", after + math.pi / 2)]
    elif any_rx:
        pulses = [("rz", before - math.pi / 2), ("rx", polar), ("rz", after + math.pi / 2)]
    else:
        pulses = [("rz", before), ("sx", 0.0), ("rz", polar + math.pi), ("sx", 0.0), ("rz", after + math.pi)]
    if measured and pulses[-1][0] == "rz":
        pulses.pop()
    wrapped = ((name, math.remainder(angle, 2 * math.pi)) for name, angle in pulses[from_zero:])
    return tuple((name, angle) for name, angle in wrapped if name != "rz" or abs(angle) > TOLERANCE)
