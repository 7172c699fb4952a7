"""Printing: results on stdout, notices and progress on stderr."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qhw.progress import Progress
from qhw.report.text.layout import printable

_QUIET_SECONDS = 5.0  # Between status lines where they cannot overwrite each other.
_BAR_WIDTH = 20


def say(text: str) -> None:
    """Print a notice."""
    print(printable(text), file=sys.stderr, flush=True)


def emit(as_json: bool, document: Callable[[], Any], text: Callable[[], str]) -> None:
    """Print a command's result in the form that was asked for."""
    print(json.dumps(document(), indent=2, allow_nan=False) if as_json else printable(text()), flush=True)


def check_plot(path: Path | None) -> None:
    """Refuse a figure's path before any work is done."""
    if path:
        from qhw.report.figures.style import check_figure_path

        check_figure_path(path)


def save_plot(path: Path | None, draw: Callable[[], Any]) -> None:
    """Draw and save a figure, if one was asked for."""
    if path:
        from qhw.report.figures.style import save_figure

        save_figure(draw(), path)
        say(f"Wrote {path}")


def _confirm(question: str) -> bool:
    """Ask at a terminal. A script, which nobody watches, goes on."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return True
    print(f"{printable(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


class _Lines(Progress):
    """For a log or a pipe: a status line now and then, and each change while waiting for a device."""

    def __init__(self) -> None:
        self._last, self._when = "", time.monotonic()

    def notice(self, text: str) -> None:
        from qhw.report.text.layout import paragraph

        say(paragraph(text))

    def status(self, text: str) -> None:
        if text != self._last and (text.startswith("Waiting") or time.monotonic() - self._when > _QUIET_SECONDS):
            self._last, self._when = text, time.monotonic()
            say(text)

    def confirm(self, question: str) -> bool:
        return _confirm(question)


class _Spinner(Progress):
    def __init__(self, spinner: Any) -> None:
        self._spinner = spinner

    def notice(self, text: str) -> None:
        self._spinner.console.print(printable(text), markup=False, emoji=False, highlight=False)

    def status(self, text: str) -> None:
        from rich.text import Text

        self._spinner.update(Text(printable(text)))

    def advance(self, text: str, done: int, total: int) -> None:
        filled = round(_BAR_WIDTH * done / max(total, done, 1))
        self.status(f"[{'#' * filled:.<{_BAR_WIDTH}}] {text}")

    def confirm(self, question: str) -> bool:
        self._spinner.stop()
        try:
            return _confirm(question)
        finally:
            self._spinner.start()


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """Show the library's progress: on one line that is rewritten, if stderr is a terminal."""
    from rich.console import Console

    console = Console(stderr=True)
    if not (sys.stderr.isatty() and console.is_interactive):
        yield _Lines()
        return
    with console.status("Starting", spinner="line") as spinner:
        yield _Spinner(spinner)
