"""Flags that several commands share, and the experiments' own."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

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
    from qhw.devices.snapshots import known_backends

    names = ["best", *known_backends()]
    return [name for name in names if name.startswith(incomplete)]


def complete_run(incomplete: str) -> list[str]:
    """Complete the id of a recent run."""
    from qhw.errors import StoreError
    from qhw.runs.store import Store

    try:
        ids = [run.id for run in Store().runs()]
    except StoreError:
        return []
    return [name for name in ("last", *reversed(ids)) if name.startswith(incomplete)][:50]


_BACKEND_HELP = "A device (ibm_fez), a snapshot (fake_fez) or a calibration file."
_RUN_HELP = "A run's id, a part of it, or 'last'."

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
Coefficients = Annotated[str | None, Option(metavar="3,1,4", help="Your own coefficients k0,k1,...")]
HashingMethods = Annotated[
    str,
    Option(
        "--method",
        metavar="A,B",
        help="walk, parity, product, visit-all, uniform or qiskit; several run side by side.",
    ),
]


def mod_p(
    p: Annotated[int, Option("--p", metavar="P", help="Accept the lengths that P divides.")] = 11,
    qubits: Qubits = None,
    epsilon: Epsilon = None,
    coefficients: Coefficients = None,
    lengths: Annotated[
        str | None, Option(metavar="0..22|0,11,22", help="Word lengths.  [default: 0..2p, at most 50]")
    ] = None,
    method: HashingMethods = "walk",
) -> None:
    """The MOD_p automaton, swept over word lengths."""


def qft(
    qubits: Annotated[str, Option(metavar="N|4..12", help="A width, or several to sweep.")] = "6",
    inputs: Annotated[int, Option(metavar="M", help="How many inputs to draw at each width.")] = 20,
    inverse: Annotated[bool, Option("--inverse", help="Use the inverse QFT.")] = False,
    method: Annotated[str, Option(metavar="A,B", help="parity, walk or qiskit; several run side by side.")] = "parity",
) -> None:
    """The fidelity of the QFT followed by measurement."""


def equality(
    left: Annotated[str, Argument(metavar="LEFT", help="The text to hash.")],
    right: Annotated[str, Argument(metavar="RIGHT", help="The text to unhash.")],
    modulus: Annotated[int, Option(metavar="M", help="Texts are compared modulo M.")] = 1009,
    qubits: Qubits = None,
    epsilon: Epsilon = None,
    coefficients: Coefficients = None,
    method: HashingMethods = "walk",
) -> None:
    """An equality test of two texts by their fingerprints."""


def settings(
    place_by: PlaceBy = "fidelity",
    avoid: Avoid = None,
    shots: Annotated[int, Option(metavar="N", help="Shots for each circuit.")] = 4096,
    seed: Annotated[int | None, Option(metavar="S", help="Reproduce a run's inputs and simulated shots.")] = None,
    dd: Annotated[bool, Option("--dd", help="Use dynamical decoupling.")] = False,
    twirl: Annotated[bool, Option("--twirl", help="Twirl gates and measurements.")] = False,
    max_qpu_seconds: Annotated[
        float | None, Option(metavar="S", help="Refuse a dearer run, and cap it on the server.")
    ] = None,
) -> None:
    """The flags of `Settings`."""


# name -> (its flags, the arguments of its example)
_EXPERIMENTS: dict[str, tuple[Callable[..., None], str]] = {
    "mod-p": (mod_p, "--p 11"),
    "qft": (qft, "--qubits 6"),
    "equality": (equality, "apple apples"),
}


def add_experiments(app: typer.Typer, action: Callable[..., None], sample: str) -> None:
    """Give `app` one command for each experiment, with the experiment's flags, the settings and those of `action`.

    `action` takes the experiment and the settings, then its own flags. In `sample`, {} stands for the experiment.
    """
    own = list(inspect.signature(action).parameters.values())[2:]
    for name, (flags, arguments) in _EXPERIMENTS.items():
        shared = [p for function in (flags, settings) for p in inspect.signature(function).parameters.values()]
        parameters = sorted((*shared, *own), key=lambda p: p.default is not p.empty)
        command = _command(name, action, [p.name for p in own])
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in parameters}
        app.command(name, help=flags.__doc__, epilog=example(sample.format(f"{name} {arguments}")))(command)


def _command(name: str, action: Callable[..., None], own: list[str]) -> Callable[..., None]:
    def command(**values: Any) -> None:
        from qhw.experiments.catalog import read_options

        flags = {key: values.pop(key) for key in own}
        action(*read_options(name, values), **flags)

    return command
