"""What a noiseless banded QFT loses by leaving out the rotations between distant bits."""

import math


def banded_success(value: int, count: int, band: int | None) -> float:
    """The chance of reading `value` from the state whose exact transform is |value>. `band` None is exact.

    With output bits b, it is the product over j of cos^2(delta_j / 2), where delta_j is the sum over i < j - band
    of (pi / 2^(j-i)) (1/2 - b_i): a dropped rotation leaves its mean, and misses by half its angle either way.

    >>> round(banded_success(5, 3, 1), 4)
    0.9619
    """
    if band is None:
        return 1.0
    success, delta = 1.0, 0.0
    for i in range(count - band - 1):
        delta = delta / 2 + math.ldexp(math.pi, -band - 1) * (0.5 - (value >> i & 1))
        success *= math.cos(delta / 2) ** 2
    return success


def typical_success(count: int, band: int | None) -> float:
    """The fidelity of the banded transform over all inputs, if the bits' misses were independent.

    That overlooks only terms of fourth order in the dropped angles.
    """
    if band is None:
        return 1.0
    return math.prod(math.cos(math.ldexp(math.pi, -k - 2)) ** (2 * (count - k)) for k in range(band + 1, count))
