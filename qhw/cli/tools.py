"""`qhw cover`, `qhw coefficients` and `--version`, which need no device."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from qhw import __version__
from qhw.cli.options import Epsilon, Json, Plot, Qubits, example
from qhw.cli.output import check_plot, emit, save_plot, say, showing_progress

if TYPE_CHECKING:
    from qhw.graphs.graph import Graph

app = typer.Typer()


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qhw {__version__}")
        raise typer.Exit


def show_version(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Declare --version, whose callback does the work."""


def _read_graph_or_device(file: Path) -> "Graph[Any]":
    """Read a graph, or else take the largest connected piece of a calibration's working couplers."""
    from qhw.errors import InputError
    from qhw.graphs.files.reader import read_graph
    from qhw.graphs.files.rows import CalibrationFileError
    from qhw.graphs.graph import Graph

    try:
        with showing_progress() as progress:
            return read_graph(file, progress=progress)
    except InputError as error:
        from qhw.devices.files.formats import read_calibration
        from qhw.devices.sources.snapshots import load_snapshot, snapshot_name

        snapshot = None if file.exists() else snapshot_name(str(file))
        # A pipe cannot be read a second time.
        if not snapshot and not file.expanduser().is_file():
            raise
        try:
            calibration = load_snapshot(snapshot) if snapshot else read_calibration(file)
        except InputError as other:
            raise (other if isinstance(error, CalibrationFileError) else error) from None
    if not (pairs := calibration.usable_pairs()):
        raise InputError(f"{calibration.name} has no working coupler, so there is nothing to cover.")
    graph = Graph.from_edges(pairs)
    piece = graph.pieces()[0]
    say(
        f"{calibration.name} is a device: covering {len(piece)} of its {calibration.num_qubits} qubits, all that "
        "working couplers join, without regard to errors. `qhw devices cactus` picks the best few."
    )
    return graph.induced(piece)


@app.command(epilog=example("qhw cover devices/four_cycle_chain.txt"))
def cover(
    file: Annotated[Path, Argument(metavar="GRAPH", help="A graph file, or a calibration.")],
    objective: Annotated[
        str, Option(metavar="NAME", help="cnots, length, weight (the file's third column) or visit-all.")
    ] = "cnots",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find the best covering walk of a graph."""
    from qhw.graphs.cover import find_cover
    from qhw.report.text.cover import cover_document, describe_graph, format_cover
    from qhw.report.text.layout import sections

    check_plot(plot)
    graph = _read_graph_or_device(file)
    found = find_cover(graph, objective=objective)
    if objective != "weight" and any(w != 1 for others in graph.adjacency for w in others.values()):
        say("The file's weights count only with --objective weight.")
    verdict = (
        f"It is optimal for {objective}."
        if found.optimal
        else (
            "The graph is too large to solve exactly, so this is the walk of a spanning cactus and may not be optimal."
        )
    )
    if as_json and not found.optimal:
        say(verdict)
    emit(
        as_json, lambda: cover_document(found), lambda: sections([describe_graph(graph), *format_cover(found), verdict])
    )
    if plot:
        from qhw.report.figures.chip import plot_cover

        save_plot(plot, lambda: plot_cover(graph, found))


@app.command(epilog=example("qhw coefficients --p 37 --epsilon 0.05"))
def coefficients(
    p: Annotated[int, Option("--p", metavar="P", help="The modulus.")],
    qubits: Qubits = None,
    epsilon: Epsilon = None,
    method: Annotated[str, Option(metavar="NAME", help="'uniform' searches for the standard automaton.")] = "walk",
    seed: Annotated[int, Option(metavar="S", min=0, help="Seeds the heuristic search.")] = 0,
    as_json: Json = False,
) -> None:
    """Search the coefficients of the MOD_p automaton."""
    from qhw.errors import check_choice
    from qhw.experiments.hashing.base import Hashing, describe_coefficients, describe_uniform, explain_uniform
    from qhw.report.text.layout import sections
    from qhw.theory.coefficients import DEFAULT_EPSILON, find_coefficients

    check_choice("method", method, Hashing.known_methods)
    uniform = method == "uniform"
    with showing_progress() as progress:
        progress.status("Searching")
        found = find_coefficients(p, qubits=qubits, epsilon=epsilon, uniform=uniform, seed=seed)
    fields = (
        describe_uniform(found, None if qubits else epsilon or DEFAULT_EPSILON)
        if uniform
        else describe_coefficients(found)
    )
    lines = [
        f"MOD_{p} on {found.qubits} qubits: {','.join(map(str, found.values))}",
        f"Error {found.error:.6g}, the highest acceptance of any non-member.",
        "Proved optimal by exhaustive search."
        if found.optimal
        else "Found by a heuristic search; better ones may exist.",
        *([explain_uniform(fields)] if uniform else []),
    ]
    emit(as_json, lambda: {"p": p, "qubits": found.qubits, **fields}, lambda: sections(lines))
