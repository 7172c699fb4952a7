"""The banded QFT, in which only cascades at most `band` apart interact: the shortest known form for each shape."""

from collections.abc import Sequence

from qhw.circuits.qft.exact import Transform
from qhw.circuits.qft.gadgets import GADGETS, Kind
from qhw.circuits.qft.ladder import banded_unitary, ladder_transform
from qhw.circuits.qft.tableau import play_gadget
from qhw.graphs.walk import Cover

__all__ = ["banded_gates", "banded_transform", "banded_unitary", "has_strip", "strip_transform"]


def _line_kind(band: int, fractional: bool) -> Kind:
    return Kind(band, "line", fractional and Kind(band, "line", fractional=True) in GADGETS)


def banded_transform(wires: Sequence[int], band: int, *, fractional: bool = False) -> Transform:
    """The banded QFT on a line of wires, to be measured: its `labels` say which XOR each wire then holds.

    With `fractional` it uses RZZ where that saves gates, which is from a band of 3.
    """
    if gadget := GADGETS.get(_line_kind(band, fractional)):
        return play_gadget(gadget, wires, band)
    return ladder_transform(Cover(tuple(wires), ()), band, fractional=fractional)


def banded_gates(count: int, band: int, *, fractional: bool = False) -> int:
    """Count the two-qubit gates of `banded_transform` without building it."""
    if gadget := GADGETS.get(_line_kind(band, fractional)):
        return gadget.gates(count)
    rungs = [min(j, band) for j in range(1, count)]
    return sum(2 * k - 1 - (fractional and k > 2) for k in rungs) + (count > 1)


def has_strip(band: int) -> bool:
    """Whether a strip of four-cycles takes fewer gates than a line."""
    return Kind(band, "strip", fractional=False) in GADGETS


def strip_transform(wires: Sequence[int], band: int) -> Transform:
    """As `banded_transform`, on a strip: wire i is coupled to wire i + 2, and for even i to wire i + 1."""
    return play_gadget(GADGETS[Kind(band, "strip", fractional=False)], wires, band)
