"""What ten times the work costs, in time and in memory."""

import random
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import qhw
from benchmarks.common import print_table, timed
from qhw.graphs.shapes import random_cactus
from qhw.report.text.history import format_history
from qhw.report.text.listings import format_listings

# Prepares work of a size, and returns the action to measure.
Work = Callable[[int, Path], Callable[[], object]]


def _cover(size: int, _: Path) -> Callable[[], object]:
    edges = random_cactus(size, random.Random(1))
    return lambda: qhw.find_cover(edges)


def _run(experiment: qhw.Experiment, shots: int, folder: Path) -> Callable[[], object]:
    return lambda: qhw.run_experiment(
        experiment, "fake_kyiv", qhw.Settings(shots=shots, seed=1), store=qhw.Store(folder)
    )


def _listing(size: int, folder: Path) -> Callable[[], object]:
    store = qhw.Store(folder)
    run = qhw.run_experiment(qhw.ModP(lengths=(11,)), "fake_manila", qhw.Settings(shots=100), store=store)
    for i in range(1, size):
        store.add(replace(run, id=f"{run.id[:9]}{i:08x}"))
    return lambda: (format_listings(store.runs()), format_history(qhw.read_history(store=store)))


# name -> (the work, its smaller size)
WORK: dict[str, tuple[Work, int]] = {
    "Vertices of a random cactus": (_cover, 10_000),
    "Shots of the default sweep": (lambda size, folder: _run(qhw.ModP(), size, folder), 4096),
    "Symbols in a word": (lambda size, folder: _run(qhw.ModP(lengths=(size,)), 1024, folder), 1100),
    "Lengths in a `parity` sweep": (
        lambda size, folder: _run(qhw.ModP(lengths=tuple(range(size)), methods=("parity",)), 1024, folder),
        30,
    ),
    "Stored runs, listed and in history": (_listing, 1000),
}


def _peak(action: Callable[[], object]) -> int:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _rows(quick: bool) -> Iterator[list[object]]:
    for name, (work, size) in WORK.items():
        size = max(1, size // 100) if quick else size
        with tempfile.TemporaryDirectory() as folder:
            small, large = (work(n, Path(folder, str(n))) for n in (size, 10 * size))
            # The two sizes take turns, so that a busy moment does not fall on one alone.
            rounds = [(timed(small)[1], timed(large)[1]) for _ in range(1 if quick else 5)]
            seconds, memory = [min(times) for times in zip(*rounds, strict=True)], _peak(large) / _peak(small)
        ratio = seconds[1] / seconds[0]
        times = f"{seconds[0]:.2f} to {seconds[1]:.2f}"
        yield [
            name,
            f"{size:,} to {10 * size:,}",
            times,
            f"{ratio:.1f}",
            f"{memory:.1f}",
        ]


def measure(quick: bool) -> None:
    """Print the ratios. Memory is the peak of Python's and NumPy's allocations."""
    print_table(["Work", "Size", "Seconds", "Time ratio", "Memory ratio"], _rows(quick))
