"""Whether RZZ gates pay for a word: they halve a side's gates, but no echo cancels an error in their own angle."""

import math
from collections import Counter
from typing import NamedTuple

from qhw.circuits.gates import alternate
from qhw.circuits.hashing import Word
from qhw.devices.fixed_errors import GATE_PHASE
from qhw.experiments.hashing.circuits import PERIOD, Walk, place_automaton
from qhw.graphs.walk import Cover
from qhw.planning.placer import Placer
from qhw.theory.coefficients import Coefficients

_VISIBLE_GAIN = 0.005  # In acceptance: about the standard error of a default run.
_ANGLE_ERROR = f"a fixed error in RZZ's angle, assumed to be {GATE_PHASE} rad"


class _Growth(NamedTuple):
    """A word of L symbols loses about (steady + angle L) L."""

    steady: float
    angle: float

    def over(self, symbols: int) -> float:
        return (self.steady + self.angle * symbols) * symbols


def _growth(placer: Placer, found: Coefficients, cover: Cover[int] | None, symbols: int, fractional: bool) -> _Growth:
    """Estimate it from what one more period adds. Without a cover, this places one."""
    quick, echoed = placer.variant(noise="basic", fractional=fractional), placer.settings.refocuses
    cover = cover or place_automaton(quick, "walk", found, symbols)
    walk, orient, pause = Walk(quick, found.p, found.values), alternate(cover.steps()), echoed and len(cover.walk) == 1
    one, two = (walk.build(Word((1,), count * PERIOD), cover, orient, pause=pause) for count in (1, 2))
    gates = Counter(op[:2] for op in two.circuit.ops if len(op[1]) == 2)
    gates -= Counter(op[:2] for op in one.circuit.ops)
    steady, angle = two.loss - one.loss, 0.0
    if echoed:  # Each of these wires is flipped twice in a period.
        flipped = {cover.walk[0], *(q for name, pair in gates if name == "rzz" for q in pair)}
        steady += 2 * sum(placer.rates.pulse_loss[q] for q in flipped)
    for (name, _), count in gates.items():
        # All three phase errors of an RZZ add up along a word, and one of a CZ. Echoes leave only RZZ's own angle.
        adding = (name == "rzz") if echoed else 3 if name == "rzz" else 1
        angle += adding * (GATE_PHASE / 2 * count / PERIOD) ** 2
    return _Growth(steady / PERIOD, angle)


def _even_length(plain: _Growth, fused: _Growth) -> float:
    """The length from which RZZ is expected to lose more."""
    if fused.angle <= plain.angle:
        return math.inf
    return max(1.0, (plain.steady - fused.steady) / (fused.angle - plain.angle))


def note_gain(placer: Placer, found: Coefficients, cover: Cover[int], symbols: int, longest: int) -> list[str]:
    """Say what RZZ would gain on a word of `symbols`, if that is a tenth of the loss and shows in the result."""
    if placer.settings.fractional or placer.settings.twirl or not placer.rates.rzz_loss:
        return []
    growth = _growth(placer, found, cover, symbols, fractional=False)
    plain = growth.over(symbols)
    if math.exp(-plain / 2) - math.exp(-plain) < _VISIBLE_GAIN:  # RZZ saves half of the gates at most.
        return []
    other = _growth(placer, found, None, symbols, fractional=True)
    fused = other.over(symbols)
    if fused > 0.9 * plain or math.exp(-fused) - math.exp(-plain) < _VISIBLE_GAIN:
        return []
    note = (
        f"With --fractional, RZZ gates would cut the loss of walk by about {round(1 - fused / plain, 1):.0%} on a word "
        f"of {symbols} symbols, allowing for {_ANGLE_ERROR}."
    )
    if (even := _even_length(growth, other)) < longest:
        note += f" Words longer than about {even:.0f} would do worse."
    return [note]


def warn_of_angle_error(
    placer: Placer, found: Coefficients, cover: Cover[int], symbols: int, longest: int
) -> list[str]:
    """Warn if the `longest` word of a plan with RZZ is expected to do better with CZ."""
    if not placer.settings.fractional:
        return []
    fused = _growth(placer, found, cover, symbols, fractional=True)
    even = _even_length(_growth(placer, found, None, symbols, fractional=False), fused)
    if even >= longest:
        return []
    return [
        f"No echo cancels {_ANGLE_ERROR}, and its loss grows with the square of a word's length. Beyond a length "
        f"of about {even:.0f} it could outweigh what --fractional gains, and this plan goes up to {longest:,}. "
        "The predictions leave it out. Compare with a run without the flag, or simulate both with --noise stress."
    ]
