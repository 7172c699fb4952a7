"""Made-up measurements of MOD_p, for verdicts whose right answer is known."""

import math
from functools import cache

from qhw.analysis.readout import Readout
from qhw.planning.points import Point

AUTOMATA = {11: [8, 4, 5], 17: [11, 7, 8], 37: [3, 6, 9, 17], 101: [39, 41]}


def ideal(p, length, coefficients=None):
    """The acceptance by its definition: the squared mean, over the controls' states, of the target's cosine."""
    first, *others = coefficients or AUTOMATA[p]
    turns = [first]
    for k in others:
        turns += [turn + k for turn in turns]
    return (sum(math.cos(2 * math.pi * length * turn / p) for turn in turns) / len(turns)) ** 2


def details(p, coefficients=None):
    error = max(ideal(p, length, coefficients) for length in range(1, p))
    return {"p": p, "coefficients": coefficients or AUTOMATA[p], "error": error, "optimal": True}


@cache
def measured(hits, shots):
    return Readout.perfect([0]).mitigate({"0": hits, "1": shots - hits}, [0], "0")


def words(p, shares, *, method="walk", shots=4000, swept=False, coefficients=None):
    """Points for each length in `shares`, accepted that often."""
    width, rows = len(coefficients or AUTOMATA[p]), []
    for length, share in shares.items():
        theory = ideal(p, length, coefficients)
        where = (method, "length", length, tuple(range(width)), "0" * width)
        point = Point(*where, length % p == 0, theory, share, 2 * length, 2 * length, 0.0, p=p if swept else None)
        rows.append((point, measured(round(share * shots), shots)))
    return rows
