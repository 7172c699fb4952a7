"""Edge lists of the graphs that the paper and the tests use."""

import random
from itertools import pairwise

Edges = list[tuple[int, int]]


def line(count: int) -> Edges:
    """A path of `count` vertices."""
    return list(pairwise(range(count)))


def spider(legs: int, length: int) -> Edges:
    """Paths of `length` vertices joined at vertex 0. With length 1 it is a star."""
    return [edge for leg in range(legs) for edge in pairwise([0, *range(1 + leg * length, 1 + (leg + 1) * length)])]


def square_chain(count: int) -> Edges:
    """The paper's example: `count` four-cycles joined at opposite corners."""
    return [(3 * i + a, 3 * i + b) for i in range(count) for a, b in ((0, 1), (0, 2), (1, 3), (2, 3))]


def random_cactus(count: int, rng: random.Random) -> Edges:
    """Hang bridges and cycles on random vertices until there are `count`, then shuffle the labels."""
    edges: Edges = []
    size = 1
    while size < count:
        added = min(count - size, rng.choice((1, 1, 1, 2, 3, 4, 5, 6)))
        top = rng.randrange(size)
        edges.extend(pairwise([top, *range(size, size + added)]))
        size += added
        if added > 1:
            edges.append((size - 1, top))
    label = rng.sample(range(count), count)
    rng.shuffle(edges)
    return [(label[a], label[b]) for a, b in edges]
