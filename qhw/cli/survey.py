"""`qhw survey`, which is `qhw run survey` without the flags that a survey has no use for."""

import typer

from qhw.cli.experiments import run
from qhw.cli.flags import make_command
from qhw.cli.options import example

app = typer.Typer()
app.command(
    "survey",
    help="Measure every working coupler, for --survey to place by.",
    epilog=example("qhw survey --backend fake_boston", "qhw run mod-p --backend fake_boston --survey latest"),
)(make_command("survey", run, without=("place_by", "fractional", "copies", "survey", "auto")))
