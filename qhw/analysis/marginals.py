"""The counts of some of a circuit's bits."""

from collections import Counter
from collections.abc import Sequence
from operator import itemgetter

from qhw.analysis.counts import Counts, groups_of, join_groups


def select_bits(counts: Counts, bits: Sequence[int]) -> dict[str, int]:
    """Count the strings of these classical bits alone, with `bits[0]` last, keeping any groups.

    >>> select_bits({"100": 2, "110": 1, "001": 4}, [0, 2])
    {'01': 4, '10': 3}
    """
    if groups := groups_of(counts):
        return join_groups(select_bits(group, bits) for group in groups)
    pick, total = itemgetter(*(-1 - bit for bit in reversed(bits))), Counter[str]()
    for string, times in counts.items():
        total["".join(pick(string))] += times
    return dict(sorted(total.items()))
