"""A beam search over a sliding window's frames, and the cutting of its best path into a repeating gadget."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gadgets.window import LOCAL, Frames, Move, Window, turn_wire
from qhw.circuits.qft.tableau import Gadget, Stage

# The score is the rotations played, less these multiples of the gates still needed and of the loss so far.
_DISTANCE_WEIGHT, _LOSS_WEIGHT, _UNFINISHED_WEIGHT, _BLOCKED_WEIGHT = 0.1, 0.08, 0.3, 1.0
_SHORTLIST = 8  # How many times the beam's width are hashed, to find that many distinct states.
_MOST_GATES = 400
_ONE = np.zeros(1, np.intp)


class _Boundary(NamedTuple):
    """The state when a wire has just entered, and the moves before it."""

    frames: Frames
    gates: int


def find_gadget(window: Window, *, width: int, stages: int) -> Gadget | None:
    """Search `stages` wires with a beam of `width` states. Return None if the best path never repeats itself."""
    moves = _beam(window, window.start(), width, stages)
    boundaries = list(_boundaries(window, moves))
    loops = [
        (first, last)
        for first, last in combinations(range(window.size - 1, len(boundaries)), 2)
        if window.keys(boundaries[first].frames) == window.keys(boundaries[last].frames)
    ]
    if not loops:
        return None

    def price(loop: tuple[int, int]) -> tuple[float, float, int]:
        start, end = (boundaries[stage] for stage in loop)
        wires, loss = loop[1] - loop[0], float(end.frames.loss[0] - start.frames.loss[0])
        return (end.gates - start.gates) / wires, round(loss / wires, 2), loop[1]

    first, last = min(loops, key=price)
    steps = [list(map(str, moves[boundaries[s].gates : boundaries[s + 1].gates])) for s in range(last)]
    steps[-1] += _alignment(boundaries[last].frames, boundaries[first].frames)
    endings = [_beam(window, boundary.frames, width, None) for boundary in boundaries[:last]]
    spelled = tuple(Stage(" ".join(step), " ".join(map(str, end))) for step, end in zip(steps, endings, strict=True))
    return Gadget(window.size, last - first, spelled)


def _beam(window: Window, start: Frames, width: int, stages: int | None) -> list[Move]:
    """Return the fewest moves found that take in `stages` wires, or with None that finish on the wires there are."""
    frames = start.take(_ONE)
    layers: list[tuple[np.ndarray, np.ndarray]] = []  # For each gate, every state's parent and move.
    seen = np.zeros(0, np.uint64)
    for _ in range(window.size * (stages is not None)):
        window.slide(frames)
    while len(layers) < _MOST_GATES:
        if stages is None:
            arrived = ~frames.owed.any(axis=1) & (window.unfinished_wires(frames) == 0)
        else:
            arrived = frames.stage >= stages
        if arrived.any():
            row, moves = int(np.where(arrived, frames.loss, np.inf).argmin()), []
            for parents, played in reversed(layers):
                moves.append(window.moves[played[row]])
                row = parents[row]
            return moves[::-1]
        results = [window.play(frames, move) for move in window.moves]
        frames = Frames.join([after for after, _ in results])
        parents = np.concatenate([rows for _, rows in results])
        played = np.repeat(np.arange(len(results)), [len(rows) for _, rows in results])
        for _ in range((window.size - window.band) * (stages is not None)):
            window.slide(frames)
        kept, keys = _survivors(window, frames, width, seen, ending=stages is None)
        seen = np.union1d(seen, keys)
        frames = frames.take(kept)
        layers.append((parents[kept], played[kept]))
    raise SystemExit("The beam is stuck. Give it a larger --width, or --extra 2.")


def _survivors(
    window: Window, frames: Frames, width: int, seen: np.ndarray, *, ending: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and keys of the best states that are distinct, and that fewer gates have not reached."""
    score = window.band * frames.stage - frames.owed.sum(axis=1) - _LOSS_WEIGHT * frames.loss
    score -= _DISTANCE_WEIGHT * window.distance(frames, look_ahead=not ending)
    if ending:
        score -= _UNFINISHED_WEIGHT * window.unfinished_wires(frames)
    else:
        score -= _BLOCKED_WEIGHT * window.blocked(frames)
    best = np.argsort(-score, kind="stable")[: _SHORTLIST * width]
    shortlist = frames.take(best)
    keys = window.keys(shortlist) + shortlist.stage.astype(np.uint64)
    distinct, firsts = np.unique(keys, return_index=True)
    chosen = np.sort(firsts[~np.isin(distinct, seen, assume_unique=True)])[:width]
    return best[chosen], keys[chosen]


def _boundaries(window: Window, moves: list[Move]) -> Iterator[_Boundary]:
    frames = window.start()
    yield _Boundary(frames.take(_ONE), 0)
    for gates in range(len(moves) + 1):
        if gates:
            frames, _ = window.play(frames, moves[gates - 1])
        for _ in range(window.size - window.band if gates else window.size):
            if window.may_slide(frames)[0]:
                window.slide(frames)
                yield _Boundary(frames.take(_ONE), gates)


def _alignment(frames: Frames, wanted: Frames) -> list[str]:
    """The single-qubit gates that close a loop, numbered in the window before its last slide."""
    gates = []
    for wire in range(frames.inputs.shape[1]):
        for word in ("", "S", "H", "HS", "SH", "HSH"):
            trial = frames.take(_ONE)
            for name in word:
                turn_wire(trial, wire, LOCAL[name], slice(None))
            if not (((trial.inputs ^ wanted.inputs) | (trial.outputs ^ wanted.outputs)) >> 2 * wire & 3).any():
                gates += [f"{name}{wire + 1}" for name in word]
                break
    return gates
