#!/usr/bin/env python3
"""Recompute each quantitative claim of Khadiev and Valeev's paper from circuits built here.

    scripts/setup && .venv/bin/python scripts/reproduce_paper.py

It prints claimed beside measured, and exits with 1 if any finding differs from docs/paper.md.
"""

import random
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import qhw
from qhw.circuits.qft.exact import plan_cascades
from qhw.graphs.shapes import line, random_cactus, spider, square_chain
from qhw.report.text.layout import paragraph
from qhw.theory.acceptance import paper_size

Edges = tuple[tuple[int, int], ...]
DEVICES = Path(__file__).parent.parent / "devices"
LENGTHS = (1, 2, 3, 4)


@dataclass(frozen=True)
class Finding:
    claim: str
    claimed: str
    measured: str
    holds: bool
    documented: bool = True  # Whether docs/paper.md says that it holds.


@cache
def cacti() -> list[Edges]:
    rng = random.Random(0)
    shapes = [line(n) for n in (3, 4, 12)] + [spider(8, 1), spider(3, 3), square_chain(4)]
    shapes += [qhw.read_graph(DEVICES / name).edges for name in ("falcon_16.txt", "falcon_27.txt")]
    return [tuple(edges) for edges in (*shapes, *(random_cactus(rng.randint(3, 24), rng) for _ in range(200)))]


def size(edges: Edges) -> int:
    return len({v for edge in edges for v in edge})


@cache
def hashing_cnots(edges: Edges, length: int, method: str = "walk") -> int:
    laid = qhw.build_automaton(edges, length, p=101, coefficients=range(1, size(edges) + 1), method=method)
    return laid.circuit.count_ops()["cx"]


@cache
def qft_cnots(edges: Edges) -> int:
    return qhw.build_qft(edges, method="walk").circuit.count_ops()["cx"]


def on_all(claim: str, claimed: str, test: Callable[[Edges], bool], *, documented: bool = True) -> Finding:
    passed = sum(map(test, cacti()))
    return Finding(claim, claimed, f"true of {passed} of {len(cacti())} cacti", passed == len(cacti()), documented)


def hashing_findings() -> Iterator[Finding]:
    def theorem(edges: Edges) -> bool:
        walk, n = qhw.find_cover(edges).walk, size(edges)
        return all(hashing_cnots(edges, L) == (3 * len(walk) + 2 * (n - len(set(walk))) - 5) * L + 2 for L in LENGTHS)

    def bounds(edges: Edges) -> bool:
        n = size(edges)
        return all((2 * n - 4) * L + 2 <= hashing_cnots(edges, L) <= (6 * n - 7) * L + 2 for L in LENGTHS)

    yield on_all("Theorem 1, for L = 1 to 4", "(3k + 2(n - k') - 5) L + 2 CNOTs", theorem)
    yield on_all("Its bounds", "from 2nL - 4L + 2 to 6nL - 7L + 2", bounds)
    star = hashing_cnots(tuple(spider(8, 1)), 4)
    yield Finding("The lower bound, on a star with n = 9 and L = 4", "58", str(star), star == 58)
    yield on_all(
        "The length of a covering walk",
        "at most 2n - 3 edges",
        lambda edges: len(qhw.find_cover(edges, objective="length").walk) - 1 <= 2 * size(edges) - 3,
    )
    yield on_all(
        "The shortest walk as the choice for a circuit",
        "implied: it has the fewest CNOTs",
        lambda edges: qhw.find_cover(edges, objective="length").cnots == qhw.find_cover(edges).cnots,
        documented=False,
    )
    hexagon = len(qhw.find_cover([*line(6), (5, 0)], objective="length").walk)
    yield Finding("The dynamic program's walk on a 6-cycle", "k = 6", f"k = {hexagon}", hexagon == 6, False)

    for t in (3, 4, 5, 10):
        chain = tuple(qhw.read_graph(DEVICES / "four_cycle_chain.txt").edges if t == 3 else square_chain(t))
        claimed, measured = (8 * t - 2, 12 * t - 8), (hashing_cnots(chain, 1), hashing_cnots(chain, 1, "visit-all"))
        texts = ("{} against {}".format(*pair) for pair in (claimed, measured))
        yield Finding(f"8t - 2 against 12t - 8, on a chain of t = {t} four-cycles", *texts, claimed == measured)

    for p in (11, 101, 1009):
        needed, bound = len(qhw.find_coefficients(p, epsilon=0.2, uniform=True).values), paper_size(p, 0.2)
        yield Finding(
            f"Good coefficients for p = {p}, epsilon = 0.2", f"{bound} suffice", f"{needed} do", needed <= bound
        )


def cascade_sums(edges: Edges) -> tuple[int, int]:
    """K, the sum of the cascades' k, and the number of their revisits."""
    graph = qhw.Graph.from_edges(edges)
    cascades = plan_cascades(qhw.find_cover(graph), graph)
    moves = [step.kind for cascade in cascades for step in cascade[:-1] if step.kind != "side"]
    return len(cascades) + len(moves), moves.count("swap")


def qft_findings() -> Iterator[Finding]:
    def excess(edges: Edges) -> int:
        return qft_cnots(edges) - (cascade_sums(edges)[0] + size(edges) ** 2 - size(edges) - 1)

    def corollary(edges: Edges) -> bool:
        n, k = size(edges), len(qhw.find_cover(edges, objective="length").walk)
        return qft_cnots(edges) <= n * k - 0.5 * k**2 - 1.5 * k + n**2 - n

    yield on_all("The QFT's cost", "at most K + n^2 - n - 1", lambda edges: excess(edges) <= 0, documented=False)
    yield on_all(
        "The QFT's cost, corrected",
        "not in the paper: K + n^2 - n - 1, and 2 for each revisit",
        lambda edges: excess(edges) == 2 * cascade_sums(edges)[1],
    )
    yield on_all(
        "The QFT's cost from the first walk", "at most nk - k^2/2 - 3k/2 + n^2 - n", corollary, documented=False
    )
    yield on_all(
        "The QFT's lower bound", "at least n^2 - 2n - 2", lambda e: qft_cnots(e) >= size(e) ** 2 - 2 * size(e) - 2
    )
    yield on_all("The QFT's upper bound, on small cacti", "at most 2n^2", lambda e: qft_cnots(e) <= 2 * size(e) ** 2)
    n, measured = 101, qft_cnots(tuple(spider(10, 10)))
    for formula, bound in (("2n^2", 2 * n**2), ("2n^2 - 2n - 2", 2 * n**2 - 2 * n - 2)):
        claim = f"The QFT's upper bound {formula}, on ten legs of ten"
        yield Finding(claim, f"at most {bound:,}", f"{measured:,}", measured <= bound, False)


def main() -> int:
    surprises = 0
    for finding in (*hashing_findings(), *qft_findings()):
        surprises += finding.holds != finding.documented
        print(paragraph(f"{'holds' if finding.holds else 'FAILS'}  {finding.claim}", indent=" " * 7))
        print(f"       claimed:  {finding.claimed}\n       measured: {finding.measured}")
        if finding.holds != finding.documented:
            print("       This differs from docs/paper.md.")
    return 1 if surprises else 0


if __name__ == "__main__":
    sys.exit(main())
