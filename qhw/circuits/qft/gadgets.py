"""The gadgets of the banded QFT, as `scripts/find_gadgets.py` prints them. `tableau.py` explains their moves."""

from typing import NamedTuple

from qhw.circuits.qft.tableau import Gadget, Stage


class Kind(NamedTuple):
    """A gadget's band, the shape of its couplers, and whether it uses RZZ."""

    band: int
    shape: str
    fractional: bool


GADGETS = {
    # Gates for each qubit: 1
    Kind(1, "line", fractional=False): Gadget(
        window=2,
        period=1,
        stages=(
            Stage("", ""),
            Stage("Y0Y1 H1 S1", "Y0X1"),
        ),
    ),
    # Gates for each qubit: 3
    Kind(2, "line", fractional=False): Gadget(
        window=3,
        period=2,
        stages=(
            Stage("", ""),
            Stage("Z1Z2", "Y1X2"),
            Stage("X1Z2 Z0Z1 Y1X2 X0X1", "X1Z2 Y0Z1 X1X2 X0X1"),
            Stage("Z1Z2 Z0Z1", "Z1Z2 X1X2 Z0X1"),
            Stage("X1Z2 Z0Z1 Y1X2 Y0X1", "X1Z2 X0Z1 X1X2 Y0X1"),
        ),
    ),
    # Gates for each qubit: 4.33
    Kind(3, "line", fractional=False): Gadget(
        window=4,
        period=3,
        stages=(
            Stage("", ""),
            Stage("Z2Z3", "Y2X3"),
            Stage("X2Z3 Z1Z2 X1Z2", "X2Z3 Y1Z2 X2X3 X1X2"),
            Stage("X2Z3 Z1X2 Z0Z1", "X2Z3 Z1X2 Y2X3 Z0Z1 Y1X2"),
            Stage("X2Z3 Z0Y1 X1X2 Y2X3 X1X2 Y0Y1", "X2Z3 Z0Y1 X1X2 Y2X3 Y0Z1 X1X2"),
            Stage("Z2Z3 Z1X2 Z0Z1", "Z2Z3 X2X3 Z1Z2 X1X2 Z0X1"),
            Stage("X2Z3 Z0Z1 X1X2 X0Z1 S1", "X2Z3 Z0Z1 X1X2 Y2X3 X0Z1 X1X2"),
        ),
    ),
    # Gates for each qubit: 4
    Kind(3, "line", fractional=True): Gadget(
        window=4,
        period=1,
        stages=(
            Stage("", ""),
            Stage("Z2Z3", "2~3"),
            Stage("X2Z3 Z1Z2 1~2", "X2Z3 Y1Z2 X2X3 1~2"),
            Stage("X2Z3 Y1X2 0~1", "X2Z3 Y1X2 Y2X3 0~1 Z1X2"),
            Stage("X2Z3 Y0Y1 X1X2 0~1 S1", "X2Z3 Y0Y1 X1X2 Y2X3 0~1 Z1X2"),
        ),
    ),
    # Gates for each qubit: 4
    Kind(3, "strip", fractional=False): Gadget(
        window=5,
        period=2,
        stages=(
            Stage("", ""),
            Stage("", "Y3X4"),
            Stage("Y2X3", "Y2X3 X2Z4 X2X4 X2Y3"),
            Stage("X1Z3 Z1Y2", "Z3X4 Z1X3 X3Z4 X3X4 Y2X4 Y3X4 Z3X4"),
            Stage("X0X2 X2X3 X2Z4 Z1Z3 Y0Z2 Z0X1 X1Z3", "X0X2 X2X3 X2Z4 Z1Z3 Y0X1 X1Z3 X2X4 Z0X2 Z2Y3"),
            Stage("Z1Y2", "X3Z4 Z1X3 Z1Y2 X1Y3 Z3X4 X1Z3"),
            Stage("X0X2 X2X3 X2Z4 Z1Z3 Y0X1 Z0Z2 X1Z3", "X0X2 X2X3 X2Z4 Z1Z3 Y0X1 X1Z3 X2X4 Z0X2 Z2Y3"),
        ),
    ),
    # Gates for each qubit: 6.25
    Kind(4, "line", fractional=False): Gadget(
        window=5,
        period=4,
        stages=(
            Stage("", ""),
            Stage("Z3Z4", "Y3X4"),
            Stage("X3Z4 Y2Z3 X2Z3", "X3Z4 Y2Z3 X3X4 X2X3"),
            Stage("X3Z4 Z2X3 Z1Z2", "X3Z4 Z2X3 Y3X4 Z1Z2 X2X3"),
            Stage("X3Z4 Y2Z3 X2X3 Z1X2 Z0Z1", "X3Z4 Y2Z3 X2X3 Z1X2 Z3X4 Y2X3 Z0Z1 X1X2"),
            Stage("X3Z4 Z0Y1 X1Z2 X2X3 Y3X4 Z1X2 X2X3 X1Y2 X0X1", "X3Z4 Z2Z3 X3X4 X2Z3 Z0Y1 X1X2 Y2X3 X0Z1 X1X2"),
            Stage("Z3Z4 Z2X3 Y1Y2 Z0Z1", "Z3Z4 Z2X3 Y1Y2 Z3X4 Z0Z1 X2X3 Y1X2"),
            Stage("X3Z4 Z0X1 Y1Z2 X2X3 Z1X2 Y0Z1", "X3Z4 Z2Z3 X3X4 X2Z3 Z0X1 Y1X2 Y0Z1 Y2X3 Y1X2"),
            Stage("X3Z4 Y2Z3 X2X3 Z0Z1 X1X2 Y0Z1", "X3Z4 Y2Z3 X3X4 X2Z3 Z0Z1 X1X2 Y0Z1 Y2X3 X1X2"),
        ),
    ),
    # Gates for each qubit: 6
    Kind(4, "line", fractional=True): Gadget(
        window=5,
        period=2,
        stages=(
            Stage("", ""),
            Stage("Z3Z4", "3~4"),
            Stage("X3Z4 Z2Z3 2~3", "X3Z4 Y2Z3 X3X4 2~3"),
            Stage("X3Z4 Y2X3 1~2", "X3Z4 Y2X3 Y3X4 1~2 Z2X3"),
            Stage("X3Z4 Y1Y2 X2X3 Z1X2 0~1", "X3Z4 Y2Z3 X2X3 Y1X2 Z3X4 Y2X3 0~1 Z1X2"),
            Stage("X3Z4 Y2Z3 X2X3 Y0Z1 X1X2 0~1", "X3Z4 Y2Z3 X3X4 X2Z3 Y0Z1 X1X2 Y2X3 0~1 Z1X2"),
            Stage("X3Z4 X0Y1 X1Z2 X2X3 Z1X2 0~1", "X3Z4 Z2Z3 X3X4 X2Z3 X0Y1 X1X2 Y2X3 0~1 Z1X2"),
            Stage("X3Z4 X0Z1 X1Y2 X2X3 1~2 X0X1 1~2", "X3Z4 Y2Z3 X3X4 X2Z3 X0Z1 X1X2 Y2X3 0~1 Z1X2"),
            Stage("X3Z4 Y2Z3 X2X3 X1X2 0~1", "X3Z4 Y2Z3 X3X4 X2Z3 X1X2 Y2X3 0~1 Z1X2"),
            Stage("X3Z4 X0Y1 X1Z2 X2X3 Z1X2 0~1", "X3Z4 Z2Z3 X3X4 X2Z3 X0Y1 X1X2 Y2X3 0~1 Z1X2"),
            Stage("X3Z4 Y2Z3 X2X3 X0Z1 X1X2 X0Z1 H1", "X3Z4 Y2Z3 X3X4 X2Z3 X0Z1 X1X2 Y2X3 0~1 Z1X2"),
        ),
    ),
    # Gates for each qubit: 5.83
    Kind(4, "strip", fractional=False): Gadget(
        window=5,
        period=6,
        stages=(
            Stage("", ""),
            Stage("Y3Y4", "Y3X4"),
            Stage("Z2Y4 X2Z3 X2Z4", "Z2X4 X2Z3 X2Z4"),
            Stage("X2Z4 Z3X4 Z1Z2", "X2Z4 Z3X4 Z1Z2 Z2X4"),
            Stage("X2Z4 X2Z3 Z1X3 Z0Z1", "X2Z4 X2Z3 Z1X3 Z2X4 X2Y3 Z0Z1 X1X3"),
            Stage("Z3X4 Y2Z4 X2X4 Z1X3 Z0X2 Z1Y2 Z0Y2", "Z1X3 X3X4 Z0Y2 Y2X4 Z1X2 Y2X4 Z1Z2 X0X2"),
            Stage("Z2Z4 X2Y3 Z0Z1 X0X2 Z1X3", "Z2Z4 X2X4 Z1X3 Y0Z2 Y0Z1 X0Z1 X2X3 Z0Z2"),
            Stage("X1X3 Z0Y2 X3X4 Y2X4 Z1X2 Y0X2", "X0Y2 X1X3 X3X4 Z1X2 Z2X4 X2X4 Y0X2 X1Z2"),
            Stage("X2Z4 Y0Z2 X2Y3 Z0Z1 Y1Z3 X0X2", "X2Z4 X2Y4 Y0X2 Y0Y1 Z2Z3 Y0Z2 X1Z3 Z2X3"),
            Stage("Z3X4 Z1Y2 Y2X4 X3X4 Z1Y2 Z0Y2", "Y1X3 X3X4 X1X2 Z2X4 X2X4 Y1X2 Z0Z2"),
            Stage("Z2Z4 Y2Z3 Z0Y1 Y1Y3 Y0Z1 S1 S2 S3", "Z2Z4 Y2X4 Y1X3 Y0Y1 Z2Z3 Y1Z3 Y0X2 Z2Y3"),
        ),
    ),
}
