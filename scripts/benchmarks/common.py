"""Timing and printing."""

import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def timed(action: Callable[[], Any]) -> tuple[Any, float]:
    """Return what an action returns, and its seconds."""
    start = time.perf_counter()
    return action(), time.perf_counter() - start


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |")
    print()


def fake_backend(name: str) -> Any:
    """Return the client's own backend for a snapshot, with its target already built."""
    from qiskit_ibm_runtime import fake_provider

    with warnings.catch_warnings(action="ignore"):
        title = name.title().replace("_", "")
        backend = (getattr(fake_provider, title, None) or getattr(fake_provider, f"{title}V2"))()
    assert backend.target is not None
    return backend
