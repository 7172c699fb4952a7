"""Running `qhw` in this process or in one of its own."""

import contextlib
import io
import json
import shlex
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from qhw.cli import run_command

ROOT = Path(__file__).parent.parent


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def text(self):
        """Both streams, unwrapped."""
        return " ".join((self.out + self.err).split())


def cli(command, *more, status=0):
    """Run a command line here, and check its exit status."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        code = run_command([*shlex.split(command), *map(str, more)])
    outcome = Outcome(code, out.getvalue(), err.getvalue())
    assert code == status, outcome.text
    return outcome


def spawn(command, *more, **options):
    """Start a command line in a process of its own."""
    arguments = [sys.executable, "-m", "qhw", *shlex.split(command), *map(str, more)]
    signal.signal(signal.SIGINT, signal.default_int_handler)  # Or tests in the background pass on that it is ignored.
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def finish(process):
    out, err = process.communicate(timeout=120)
    return Outcome(process.returncode, out, err)
