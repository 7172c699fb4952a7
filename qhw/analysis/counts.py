"""Counts of bit strings, and the groups into which twirling divides their shots."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

Counts = Mapping[str, int]


class GroupedCounts(dict[str, int]):
    """The counts of a twirled circuit: an ordinary dictionary that also knows those of each randomization."""

    groups: tuple[Counts, ...] = ()


def join_groups(groups: Iterable[Counts]) -> GroupedCounts:
    """Add up the counts of a circuit's randomizations, and keep each.

    >>> join_groups([{"0": 3, "1": 1}, {"0": 4}])
    {'0': 7, '1': 1}
    """
    kept = tuple(dict(sorted(group.items())) for group in groups)
    joined = GroupedCounts(sorted(_add(kept).items()))
    joined.groups = kept
    return joined


def _add(groups: Iterable[Counts]) -> Counter[str]:
    total: Counter[str] = Counter()
    for group in groups:
        total.update(group)
    return total


def groups_of(counts: Counts) -> tuple[Counts, ...]:
    """The counts of each randomization. Plain counts have none, nor have any that were edited since."""
    groups = counts.groups if isinstance(counts, GroupedCounts) else ()
    return groups if groups and dict(_add(groups)) == counts else ()


def split_bits(counts: Counts, parts: int | Sequence[int]) -> list[dict[str, int]]:
    """Count each part of the strings by itself, the lowest bits first, keeping any groups.

    `parts` is their widths, or their number if they are equal.

    >>> split_bits({"1100": 2, "0101": 1, "1101": 1}, 2)
    [{'00': 2, '01': 2}, {'01': 1, '11': 3}]
    """
    if groups := groups_of(counts):
        return [join_groups(own) for own in zip(*(split_bits(group, parts) for group in groups), strict=True)]
    start, pieces = len(next(iter(counts))), []
    for width in [start // parts] * parts if isinstance(parts, int) else parts:
        start -= width
        piece: Counter[str] = Counter()
        for bits, times in counts.items():
            piece[bits[start : start + width]] += times
        pieces.append(dict(sorted(piece.items())))
    return pieces


def as_bits(strings: Iterable[str]) -> NDArray[np.uint8]:
    """The strings as rows, with classical bit i in column i."""
    listed = list(strings)
    rows = np.frombuffer("".join(listed).encode(), dtype=np.uint8).reshape(len(listed), -1)
    return rows[:, ::-1] - np.uint8(ord("0"))


def shares_of_ones(counts: Counts, qubits: Sequence[int]) -> dict[int, float]:
    """The share of shots in which each qubit read 1. `qubits[i]` was measured into classical bit i.

    >>> shares_of_ones({"01": 3, "11": 1}, [7, 4])
    {7: 1.0, 4: 0.25}
    """
    times = np.array(list(counts.values()))
    return {q: float(times @ column / times.sum()) for q, column in zip(qubits, as_bits(counts).T, strict=True)}


class Shots:
    """Counts as arrays.

    Attributes:
        bits, times: Each distinct string as a row of `as_bits`, and how often it came.
        groups: How often each string came in each randomization. It has no rows if the shots are independent.
    """

    def __init__(self, counts: Counts) -> None:
        self.bits = as_bits(counts)
        self.times = np.array(list(counts.values()), dtype=float)
        self.total = sum(counts.values())
        groups, row = groups_of(counts), {bits: i for i, bits in enumerate(counts)}
        self.groups = np.zeros((len(groups), len(counts)))
        for times, group in zip(self.groups, groups, strict=True):
            times[[row[bits] for bits in group]] = list(group.values())
