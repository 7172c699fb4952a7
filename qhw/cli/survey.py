"""`qhw survey`."""

from typing import Annotated

import typer
from typer import Option

from qhw.cli.experiments import NoWait, run
from qhw.cli.options import Avoid, Backend, Hardware, Json, Offline, Plot, example

app = typer.Typer()


@app.command(epilog=example("qhw survey --backend fake_boston", "qhw run mod-p --backend fake_boston --survey latest"))
def survey(
    backend: Backend,
    avoid: Avoid = None,
    shots: Annotated[int, Option(metavar="N", help="Shots for each coupler.")] = 4096,
    seed: Annotated[int | None, Option(metavar="S", help="Reproduce the simulated shots.")] = None,
    dd: Annotated[bool, Option("--dd", help="Use the Sampler's dynamical decoupling instead of qhw's echoes.")] = False,
    twirl: Annotated[bool, Option("--twirl", help="Twirl gates and measurements.")] = False,
    max_qpu_seconds: Annotated[
        float | None, Option(metavar="S", help="Refuse a dearer survey, and cap it on the server.")
    ] = None,
    noise: Annotated[str, Option(metavar="full|basic", help="The model of simulations and predictions.")] = "full",
    echo: Annotated[str, Option(metavar="auto|off", help="Refocus idle qubits where that pays.")] = "auto",
    instance: Annotated[str | None, Option(metavar="NAME|CRN", help="The IBM instance that pays.")] = None,
    offline: Offline = False,
    hardware: Hardware = False,
    no_wait: NoWait = False,
    points: Annotated[bool, Option("--points", help="List every coupler.")] = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Measure every working coupler, for --survey to place by."""
    from qhw.experiments.catalog import read_options

    options: dict[str, object] = {"avoid": avoid, "shots": shots, "seed": seed, "dd": dd, "twirl": twirl}
    options |= {"max_qpu_seconds": max_qpu_seconds, "noise": noise, "echo": echo, "instance": instance}
    run(
        *read_options("survey", options),
        backend,
        offline=offline,
        hardware=hardware,
        no_wait=no_wait,
        points=points,
        plot=plot,
        as_json=as_json,
    )
