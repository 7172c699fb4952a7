"""How the library tells its caller what is going on."""

import sys
import threading
import time
from typing import Any

from qhw.display import as_text, without_mathematics

_PATIENCE = 0.5  # Seconds before a notebook shows a bar, so that quick work shows none.
_REFRESH = 0.2  # Seconds between two updates of it.


class Progress:
    """Receives notices and status from long work. This base class ignores them all; subclass it to show them."""

    def notice(self, text: str) -> None:
        """Something that the user should read once."""

    def remark(self, text: str) -> None:
        """A notice that holds for many calls, and that one reader needs only once."""
        self.notice(text)

    def status(self, text: str) -> None:
        """What is happening now. It replaces the previous status."""

    def advance(self, text: str, done: int, total: int) -> None:
        """A status of work that has `total` steps, of which `done` have ended. `text` makes sense alone."""
        self.status(text)

    def confirm(self, question: str) -> bool:
        """Ask whether to go on. This base class always does."""
        return True


class _Cell(Progress):
    """Shows notices, and a bar that goes when the cell ends, under one cell of a notebook."""

    def __init__(self) -> None:
        self._handle: Any = None
        self._due = time.monotonic() + _PATIENCE

    def notice(self, text: str) -> None:
        # As plain text, which a notebook reads neither as HTML nor as mathematics.
        print("".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text), file=sys.stderr, flush=True)

    def status(self, text: str) -> None:
        self._show(text, "")

    def advance(self, text: str, done: int, total: int) -> None:
        if time.monotonic() >= self._due:
            self._show(text, f' value="{done:d}" max="{total:d}"')

    def _show(self, text: str, extent: str) -> None:
        from IPython.display import display

        bar = without_mathematics(f"<progress{extent}></progress> {as_text(text)}")
        bundle = {"text/html": bar, "text/plain": text}
        if self._handle is None:
            self._handle = display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)
        self._due = time.monotonic() + _REFRESH

    def close(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


class _Automatic(Progress):
    """Shows everything in a notebook, and nothing elsewhere."""

    def __init__(self) -> None:
        self._cell: _Cell | None = None
        self._lock = threading.Lock()
        self._said: set[str] = set()

    def __repr__(self) -> str:
        return "AUTOMATIC"

    def __reduce__(self) -> str:
        return "AUTOMATIC"

    def notice(self, text: str) -> None:
        self._audience().notice(text)

    def remark(self, text: str) -> None:
        if text not in self._said and (audience := self._audience()) is not SILENT:
            self._said.add(text)
            audience.notice(text)

    def status(self, text: str) -> None:
        self._audience().status(text)

    def advance(self, text: str, done: int, total: int) -> None:
        self._audience().advance(text, done, total)

    def _audience(self) -> Progress:
        # A notebook has imported IPython already, and a script must not pay for that.
        shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        if getattr(shell, "kernel", None) is None:
            return SILENT
        with self._lock:
            if self._cell is None:
                self._cell = _Cell()
                shell.events.register("post_run_cell", self._end_cell)
            return self._cell

    def _end_cell(self, _result: Any) -> None:
        with self._lock:
            cell, self._cell = self._cell, None
        if cell:
            cell.close()


SILENT = Progress()
AUTOMATIC: Progress = _Automatic()  # The default of every public function.
