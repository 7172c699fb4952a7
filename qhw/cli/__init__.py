"""The `qhw` command. Each command parses, calls the library and prints.

Commands import the library only when they run, which keeps help and completion quick.
"""

import os
import sys
from collections.abc import Sequence
from typing import Any

import typer

from qhw.cli import devices, experiments, jobs, results, schedule, survey, tools
from qhw.cli.options import group
from qhw.cli.output import say
from qhw.errors import InputError, QhwError

app = group(
    "Quantum hashing and the QFT on IBM devices, laid along covering walks of a cactus.",
    "qhw run mod-p --backend ibm_kyiv",
    completion=True,
)
app.add_typer(experiments.run_app, name="run")
app.add_typer(experiments.plan_app, name="plan")
app.add_typer(survey.app)
app.add_typer(devices.app, name="devices")
app.add_typer(jobs.app, name="jobs")
app.add_typer(schedule.app, name="schedule")
app.add_typer(results.app)
app.add_typer(tools.app)
app.callback()(tools.show_version)

# The base of every usage error: Click's in older releases of Typer, and Typer's own in newer ones.
_UsageError: Any = next(kind for kind in reversed(typer.BadParameter.__mro__) if "format_message" in vars(kind))


def run_command(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 0 when done, 2 for bad input, and 1 for any other failure."""
    try:
        status = typer.main.get_command(app).main(arguments, prog_name="qhw", standalone_mode=False) or 0
        return 1 if status == 130 else status  # Typer's status for Ctrl-C.
    except QhwError as error:
        say(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except typer.Abort:
        return 1
    except _UsageError as error:
        context, message = getattr(error, "ctx", None), error.format_message()
        if message.startswith("Usage:"):  # A group with no command answers with its help.
            say(message)
        else:
            say(f"Error: {message}\nSee `{context.command_path if context else 'qhw'} --help`.")
        return 2


def main() -> None:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    status = run_command()
    sys.stderr.flush()
    try:
        sys.stdout.flush()
    except OSError as error:
        say(f"Error: Cannot write the output: {error.strerror}.")
        status = 1
    if status:
        # Everything is stored by now. A normal exit would wait for an interrupted simulation's thread.
        os._exit(status)
