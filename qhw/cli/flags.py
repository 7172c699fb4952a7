"""The flags of each experiment and of the settings, and the commands that are made from them."""

import inspect
from collections.abc import Callable, Collection
from typing import Annotated, Any

import typer
from typer import Argument, Option

from qhw.cli.options import Avoid, Epsilon, PlaceBy, Qubits, example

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
    p: Annotated[
        str,
        Option(
            "--p",
            metavar="P|11,17,37",
            help="Accept the lengths that P divides. Several find the largest that the device recognises.",
        ),
    ] = "11",
    qubits: Qubits = None,
    epsilon: Epsilon = None,
    coefficients: Coefficients = None,
    lengths: Annotated[
        str | None, Option(metavar="0..22|0,11,22", help="Word lengths.  [default: 0..2p, at most 50]")
    ] = None,
    method: HashingMethods = "walk",
) -> None:
    """The MOD_p automaton, swept over word lengths or over p."""


def qft(
    qubits: Annotated[str, Option(metavar="N|4..12", help="A width, or several to sweep.")] = "6",
    inputs: Annotated[int, Option(metavar="M", help="How many inputs to draw at each width.")] = 20,
    inverse: Annotated[bool, Option("--inverse", help="Use the inverse QFT.")] = False,
    method: Annotated[str, Option(metavar="A,B", help="parity, walk or qiskit; several run side by side.")] = "parity",
    band: Annotated[
        str | None,
        Option(
            metavar="D|auto",
            help="Keep only the rotations between bits at most D apart; auto takes the best predicted band at "
            "each width.  [default: exact]",
        ),
    ] = None,
    measure: Annotated[
        str | None,
        Option(
            metavar="early|together",
            help="Measure each qubit once it and its neighbours are finished, or all at the end.  "
            "[default: early with a band, where the device supports it]",
        ),
    ] = None,
    prepare: Annotated[
        str,
        Option(
            metavar="late|together",
            help="Prepare each input qubit when its turn comes, or all at the start, as in an algorithm.",
        ),
    ] = "late",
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


def circuit(
    circuits: Annotated[list[str], Argument(metavar="FILE...", help="Circuits in OpenQASM 2, OpenQASM 3 or QPY.")],
    expect: Annotated[
        list[str] | None,
        Option(
            metavar="BITS,...",
            help="The strings that count as success, with bit 0 last. NAME=BITS is for one circuit.  "
            "[default: score against the ideal distribution]",
        ),
    ] = None,
    method: Annotated[str, Option(metavar="A,B", help="qhw or qiskit; both run side by side.")] = "qhw",
) -> None:
    """Your own circuits, placed, compiled and echoed by qhw."""


def survey() -> None:
    """The loss of every working coupler."""


def settings(
    place_by: PlaceBy = "fidelity",
    avoid: Avoid = None,
    shots: Annotated[str | None, Option(metavar="N", help="Shots for each circuit.  [default: 4096]")] = None,
    precision: Annotated[
        float | None, Option(metavar="X", help="Take enough shots for 95% intervals of about plus or minus X.")
    ] = None,
    auto: Annotated[
        bool,
        Option("--auto", help="Choose whichever of --fractional, --copies, --band and --measure you leave open."),
    ] = False,
    seed: Annotated[int | None, Option(metavar="S", help="Reproduce a run's inputs and simulated shots.")] = None,
    dd: Annotated[bool, Option("--dd", help="Use the Sampler's dynamical decoupling instead of qhw's echoes.")] = False,
    twirl: Annotated[bool, Option("--twirl", help="Twirl gates and measurements.")] = False,
    max_qpu_seconds: Annotated[
        float | None, Option(metavar="S", help="Refuse a dearer run, and cap it on the server.")
    ] = None,
    noise: Annotated[
        str,
        Option(
            metavar="full|basic|stress",
            help="The noise model. basic leaves out ZZ crosstalk and detuning; stress adds fixed, coherent errors.",
        ),
    ] = "full",
    echo: Annotated[str, Option(metavar="auto|off", help="Refocus idle qubits where that pays.")] = "auto",
    fractional: Annotated[
        bool | None,
        Option(
            "--fractional/--no-fractional", help="Use the device's RZZ and RX gates.  [default: no]", show_default=False
        ),
    ] = None,
    copies: Annotated[
        str | None,
        Option(metavar="N|max", help="Run in N places on the chip at once, which share the shots.  [default: 1]"),
    ] = None,
    survey: Annotated[
        str | None, Option(metavar="RUN", help="Place by what that survey measured; 'latest' finds the newest.")
    ] = None,
    instance: Annotated[str | None, Option(metavar="NAME|CRN", help="The IBM instance that pays.")] = None,
    label: Annotated[str | None, Option(metavar="TEXT", help="Your own name for the run.")] = None,
) -> None:
    """The flags of `Settings`."""


# name -> (its flags, the arguments of its example)
FLAGS: dict[str, tuple[Callable[..., None], str]] = {
    "mod-p": (mod_p, "--p 11"),
    "qft": (qft, "--qubits 6"),
    "equality": (equality, "apple apples"),
    "survey": (survey, ""),
    "circuit": (circuit, "examples/phase_estimation.qasm"),
}


def add_experiments(app: typer.Typer, action: Callable[..., None], sample: str) -> None:
    """Give `app` one command for each experiment. In `sample`, {} stands for the experiment."""
    for name, (flags, arguments) in FLAGS.items():
        epilog = example(sample.format(f"{name} {arguments}".strip()))
        app.command(name, help=flags.__doc__, epilog=epilog)(make_command(name, action))


def make_command(name: str, action: Callable[..., None], *, without: Collection[str] = ()) -> Callable[..., None]:
    """Make a command with an experiment's flags, the settings but those in `without`, and the flags of `action`.

    `action` takes the experiment and the settings, then its own flags.
    """
    own = list(inspect.signature(action).parameters.values())[2:]
    shared = [p for function in (FLAGS[name][0], settings) for p in inspect.signature(function).parameters.values()]
    parameters = sorted((p for p in (*shared, *own) if p.name not in without), key=lambda p: p.default is not p.empty)

    def command(**values: Any) -> None:
        from qhw.experiments.catalog import read_options

        flags = {p.name: values.pop(p.name) for p in own if p.name in values}
        action(*read_options(name, values), **flags)

    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command
