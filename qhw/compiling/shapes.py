"""The shapes on which networks are laid: a line, and the bushiest caterpillars that a chip's couplers allow."""

from qhw.graphs.walk import Cover

# For each degree of a chip, the pendants on successive vertices of a spine. Heavy-hex has one on every other vertex.
_PENDANTS = {3: ((1, 0),), 4: ((2,), (1,))}


def find_shapes(width: int, degree: int) -> list[Cover[int]]:
    """Return caterpillars on two or more wires, numbered from one end to the other. The line is the last."""
    shapes = [_caterpillar(width, pattern) for pattern in (*_PENDANTS.get(min(degree, 4), ()), (0,))]
    return list({tuple(sorted(shape.edges)): shape for shape in shapes}.values())


def _caterpillar(width: int, pattern: tuple[int, ...]) -> Cover[int]:
    walk, sides = [1], [(1, 0)]
    for wire in range(2, width):
        # Each end of the spine has room for one more.
        room = pattern[(len(walk) - 1) % len(pattern)] + (len(walk) == 1) + (wire == width - 1)
        if sum(at == walk[-1] for at, _ in sides) < room:
            sides.append((walk[-1], wire))
        else:
            walk.append(wire)
    return Cover(tuple(walk), tuple(sides))
