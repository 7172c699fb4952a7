"""Search for the banded QFT's gadgets.

find_gadgets.py                      prints the table of qhw/circuits/qft/gadgets.py, in about a minute
find_gadgets.py --band 3 --shape comb    tries one band and shape
"""

import argparse
import textwrap
from typing import NamedTuple

from gadgets.search import find_gadget
from gadgets.window import SHAPES, Window

from qhw.circuits.qft.tableau import Gadget


class Search(NamedTuple):
    """What to look for, in a window of band + `extra` wires, and with a beam how wide along how many wires."""

    band: int
    shape: str
    fractional: bool = False
    extra: int = 1
    width: int = 2000
    stages: int = 16


SHIPPED = (
    Search(1, "line", width=200),
    Search(2, "line", width=500),
    Search(3, "line"),
    Search(3, "line", fractional=True),
    Search(3, "strip", extra=2, stages=12),
    Search(4, "line", width=3000, stages=20),
    Search(4, "line", fractional=True, stages=12),
    Search(4, "strip"),
)


def run(search: Search) -> Gadget | None:
    """Return the best gadget that a search finds."""
    window = Window(search.band, search.shape, search.band + search.extra, fractional=search.fractional)
    return find_gadget(window, width=search.width, stages=search.stages)


def spell(search: Search, gadget: Gadget) -> str:
    """Write a gadget as an entry of the table."""
    lines = [
        f"# Gates for each qubit: {gadget.rate:.3g}",
        f'Kind({search.band}, "{search.shape}", fractional={search.fractional}): Gadget(',
        f"    window={gadget.window},",
        f"    period={gadget.period},",
        "    stages=(",
        *(f'        Stage("{stage.step}", "{stage.ending}"),' for stage in gadget.stages),
        "    ),",
        "),",
    ]
    return textwrap.indent("\n".join(lines), "    ")


def main() -> None:
    """Run one search, or all those whose results are shipped."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--band", type=int, choices=range(1, 6))
    parser.add_argument("--shape", choices=SHAPES, default="line")
    parser.add_argument("--fractional", action="store_true", help="allow RZZ")
    parser.add_argument("--extra", type=int, choices=(1, 2), default=1, help="wires in the window beyond the band")
    parser.add_argument("--width", type=int, default=2000, help="states in the beam")
    parser.add_argument("--stages", type=int, default=16, help="wires to search along")
    given = parser.parse_args()
    for search in [Search(**vars(given))] if given.band else SHIPPED:
        gadget = run(search)
        print(spell(search, gadget) if gadget else f"    # {search} does not repeat. Give it more stages.", flush=True)


if __name__ == "__main__":
    main()
