"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def example(*commands: str) -> str:
    """Format examples for the end of a command's help. The backspace keeps their lines as they are."""
    return "\b\nExample:\n" + "\n".join(f"  {command}" for command in commands)


def group(summary: str, sample: str, *, completion: bool = False) -> typer.Typer:
    """Make a group of commands with plain help."""
    return typer.Typer(
        help=summary,
        epilog=example(sample),
        no_args_is_help=True,
        add_completion=completion,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def complete_backend(incomplete: str) -> list[str]:
    """Complete the name of a snapshot or of its device."""
    from qhw.devices.sources.snapshots import known_backends

    names = ["best", *known_backends()]
    return [name for name in names if name.startswith(incomplete)]


def complete_run(incomplete: str) -> list[str]:
    """Complete the id of a recent run."""
    from qhw.errors import StoreError
    from qhw.store.database import Store

    try:
        ids = [run.id for run in Store().runs()]
    except StoreError:
        return []
    return [name for name in ("last", *reversed(ids)) if name.startswith(incomplete)][:50]


_BACKEND_HELP = "A device (ibm_fez), a snapshot (fake_fez) or a calibration file."
_RUN_HELP = "A run's id, a part of it, its label, or 'last'."

Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the figure: PNG, SVG or PDF.")]
Points = Annotated[bool, Option("--points", help="List every point of a comparison or sweep in full.")]
Offline = Annotated[bool, Option("--offline", help="Simulate a live device.")]
Hardware = Annotated[bool, Option("--hardware", help="Refuse to simulate.")]
Backend = Annotated[
    str,
    Option(
        "--backend",
        "-b",
        metavar="B",
        help=f"{_BACKEND_HELP} 'best' picks one.",
        autocompletion=complete_backend,
    ),
]
BackendArgument = Annotated[str, Argument(metavar="BACKEND", help=_BACKEND_HELP, autocompletion=complete_backend)]
BackendFilter = Annotated[
    str | None,
    Option("--backend", "-b", metavar="B", help="Only runs on this backend.", autocompletion=complete_backend),
]
JobFilter = Annotated[str | None, Option("--job", metavar="NAME", help="Only runs of this scheduled job.")]
RunArgument = Annotated[str, Argument(metavar="RUN", help=_RUN_HELP, autocompletion=complete_run)]
PlaceBy = Annotated[
    str,
    Option(
        metavar="fidelity|gates",
        help="Place for the best predicted result, or for the fewest gates.",
        autocompletion=lambda: ["fidelity", "gates"],
    ),
]
Avoid = Annotated[str | None, Option(metavar="3,17", help="Physical qubits to leave out.")]
Qubits = Annotated[int | None, Option(metavar="N", help="How many qubits the automaton has.")]
Epsilon = Annotated[
    float | None,
    Option(metavar="E", help="Use the fewest qubits that accept no non-member with more than E.  [default: 0.2]"),
]
