"""Where to draw each qubit of a chip and each vertex of a graph. An edge is about one unit long."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial import KDTree

from qhw.devices.calibration import Calibration
from qhw.devices.sources.snapshots import load_snapshot, snapshot_names
from qhw.graphs.cactus import Block, find_blocks
from qhw.graphs.graph import Adjacency, Graph, index_edges

Places = NDArray[np.float64]  # One row (x, y) for each vertex.

_MOST_RELAXED = 500  # Vertices. Each round of relaxing takes time in their square.
_ROUNDS = 150
_PIVOTS = 60


def locate_qubits(calibration: Calibration) -> Places:
    """Return a device's coordinates, else those of a snapshot with its lattice, else a layout."""
    pairs = {coupler.pair for coupler in calibration.couplers}
    places = _lattice(calibration)
    if places is None:
        for snapshot in map(load_snapshot, snapshot_names()):
            fits = snapshot.num_qubits == calibration.num_qubits and snapshot.coordinates
            if fits and pairs <= {coupler.pair for coupler in snapshot.couplers}:
                places = _lattice(snapshot)
                break
    if places is None:
        return lay_out(Graph.from_edges(sorted(pairs), vertices=range(calibration.num_qubits)).adjacency)
    return places


def _lattice(calibration: Calibration) -> Places | None:
    """The coordinates with the nearest qubits one unit apart, or None if they are missing or coincide."""
    if not calibration.coordinates:
        return None
    # IBM numbers its rows from the top.
    places = np.array(calibration.coordinates, dtype=float) * (1, -1)
    places /= np.abs(places).max() or 1
    gap = measure_clearance(places)
    return places / gap if gap > 1e-6 else None


def measure_clearance(places: Places) -> float:
    """Return the distance between the two nearest vertices."""
    return float(KDTree(places).query(places, k=2)[0][:, 1].min()) if len(places) > 1 else 1.0


def lay_out(adjacency: Adjacency) -> Places:
    """Place a graph's vertices, the same way each time. A cactus is drawn without crossings."""
    count = len(adjacency)
    edges = np.array(index_edges(adjacency), dtype=np.int32).reshape(-1, 2)
    if not len(edges):
        return np.column_stack(np.divmod(np.arange(count), np.ceil(np.sqrt(count)))).astype(float)
    matrix = coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(count, count)).tocsr()
    small = count <= _MOST_RELAXED
    pivots = np.arange(count) if small else np.linspace(0, count - 1, _PIVOTS).astype(int)
    distances = shortest_path(matrix, directed=False, unweighted=True, indices=pivots)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() / 2 + 2

    root = int(distances.max(axis=0).argmin())
    connected = connected_components(matrix, directed=False)[0] == 1
    blocks = find_blocks(adjacency, root) if connected else None
    projected = _project(distances, edges)
    if blocks is None:
        return _square(_level(_relax(projected, distances) if small else projected), edges)
    layers = _stack_layers(blocks, root, count)
    if len(adjacency[root]) == len(edges):
        return _level(_fan(layers))  # Relaxing a star would push some leaves in between the others' edges.
    options = [_level(_relax(start, distances)) for start in (projected, _fan(layers)) if small]
    options += [_level(_fan(layers))]
    clean = [places for places in options if not count_crossings(places, edges)]
    # Layers never cross, but they hide the shape of the cycles, so they have to be much roomier to win.
    best = max(clean, key=_roominess, default=layers)
    return best if 2 * _roominess(best) > _roominess(layers) else layers


def count_crossings(places: Places, edges: NDArray[np.int32]) -> int:
    """Count the pairs of edges that cross."""
    points = places[:, 0] + 1j * places[:, 1]
    starts, ends = points[edges[:, 0]], points[edges[:, 1]]
    along = (ends - starts).conj()[:, None]
    straddles = (along * (starts - starts[:, None])).imag * (along * (ends - starts[:, None])).imag < -1e-9
    return int((straddles & straddles.T).sum()) // 2


def _roominess(places: Places) -> float:
    return measure_clearance(places) / float(np.ptp(places, axis=0).max())


def _project(distances: Places, edges: NDArray[np.int32]) -> Places:
    """Brandes and Pich's pivot scaling: the plane that best keeps each vertex's distances to the pivots."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, values, axes = np.linalg.svd(centred, full_matrices=False)
    places = axes[:2].T * np.sqrt(values[:2])
    places /= np.linalg.norm(places[edges[:, 0]] - places[edges[:, 1]], axis=1).mean() or 1
    # Twin vertices land on one spot, from which nothing would part them.
    return places + np.random.default_rng(0).normal(scale=0.02, size=places.shape)


def _relax(places: Places, distances: Places) -> Places:
    """Stress majorization: bring distances on paper near to distances in the graph, the short ones first."""
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(places))
    wanted = weights * distances
    for _ in range(_ROUNDS):
        points = places[:, 0] + 1j * places[:, 1]
        pulls = wanted / np.maximum(np.abs(points - points[:, None]), 1e-9)
        places = inverse @ (pulls.sum(axis=1, keepdims=True) * places - pulls @ places)
    return places


def _level(places: Places) -> Places:
    """Turn a drawing so that it is wider than tall, with its first vertex towards the top left."""
    centred = places - places.mean(axis=0)
    turned = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return turned * np.where(turned[0] * (-1, 1) < 0, -1, 1)


def _square(places: Places, edges: NDArray[np.int32]) -> Places:
    """Stand a drawing upright if its edges mostly meet at right angles, as in a grid."""
    points = places[:, 0] + 1j * places[:, 1]
    tilt = np.exp(4j * np.angle(points[edges[:, 0]] - points[edges[:, 1]])).mean()
    if abs(tilt) < 0.8:
        return places
    points *= np.exp(-0.25j * np.angle(tilt))
    return np.column_stack((points.real, points.imag))


def _stack_layers(blocks: list[Block], root: int, count: int) -> Places:
    """Hang a cactus from its root. A cycle hangs as two arms with nothing between, so it can close."""
    children: list[list[int]] = [[] for _ in range(count)]
    for top, *rest in blocks:
        half = (len(rest) + 1) // 2
        left, right = rest[:half], rest[half:][::-1]
        children[top] += left[:1] + right[:1]
        for index in range(1, len(left)):
            children[left[index - 1]].append(left[index])
        for index in range(1, len(right)):
            children[right[index - 1]].insert(0, right[index])
    places, order, stack, leaves = np.zeros((count, 2)), [], [root], 0
    while stack:
        order.append(vertex := stack.pop())
        places[vertex, 0] = leaves
        leaves += not children[vertex]
        places[children[vertex], 1] = places[vertex, 1] - 1
        stack += reversed(children[vertex])
    for vertex in reversed(order):
        if children[vertex]:
            places[vertex, 0] = places[children[vertex], 0].mean()
    width, depth = np.ptp(places, axis=0)
    return places * (1, max(1, 0.5 * width / depth))


def _fan(layers: Places) -> Places:
    """Bend layers into rings around the root."""
    angles = 2 * np.pi * layers[:, 0] / (layers[:, 0].max() + 1)
    radii = layers[:, 1] / layers[layers[:, 1] < 0, 1].max()
    return radii[:, None] * np.column_stack((np.cos(angles), np.sin(angles)))
