"""Recognising a cactus and splitting it into blocks."""

from qhw.graphs.graph import Adjacency

# A bridge or a cycle. Its first vertex is the one nearest the root; the rest follow the cycle.
Block = list[int]


def find_blocks(adjacency: Adjacency, root: int) -> list[Block] | None:
    """List the blocks of a connected graph, each after those that hang from it, or None if it is no cactus."""
    parent = [-1] * len(adjacency)
    depth = [-1] * len(adjacency)
    on_cycle = [False] * len(adjacency)  # Whether the edge to the parent is on a cycle.
    cycle_through: dict[int, Block] = {}  # Keyed by the cycle's second vertex.
    blocks: list[Block] = []
    depth[root] = 0
    stack = [(root, iter(adjacency[root]))]
    while stack:
        vertex, neighbours = stack[-1]
        for other in neighbours:
            if depth[other] < 0:
                parent[other], depth[other] = vertex, depth[vertex] + 1
                stack.append((other, iter(adjacency[other])))
                break
            if depth[other] < depth[vertex] - 1:
                cycle, member = [], vertex
                while member != other:
                    if on_cycle[member]:
                        return None
                    on_cycle[member] = True
                    cycle.append(member)
                    member = parent[member]
                cycle_through[cycle[-1]] = [other, *reversed(cycle)]
        else:
            stack.pop()
            if vertex in cycle_through:
                blocks.append(cycle_through.pop(vertex))
            elif vertex != root and not on_cycle[vertex]:
                blocks.append([parent[vertex], vertex])
    return blocks
