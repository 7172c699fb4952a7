"""`qhw devices`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qhw.cli.flags import add_experiments
from qhw.cli.options import (
    Avoid,
    BackendArgument,
    Hardware,
    Json,
    Offline,
    PlaceBy,
    Plot,
    complete_backend,
    example,
    group,
)
from qhw.cli.output import check_plot, emit, save_plot, showing_progress

if TYPE_CHECKING:
    from qhw.experiments.base import Experiment
    from qhw.planning.settings import Settings
    from qhw.runs.device import Device

app = group("Look at devices, snapshots and calibration files.", "qhw devices show fake_fez")
rank_app = group("Order devices by an experiment's predicted result.", "qhw devices rank qft --qubits 8")
app.add_typer(rank_app, name="rank")

Instance = Annotated[str | None, Option(metavar="NAME|CRN", help="The IBM instance through which to look.")]


def _open(backend: str, offline: bool, instance: str | None) -> "Device":
    from qhw.runs.opening import open_device

    with showing_progress() as progress:
        return open_device(backend, offline=offline, progress=progress, instance=instance)


@app.command("list", epilog=example("qhw devices list"))
def list_devices(
    older: Annotated[bool, Option("--all", help="Include the snapshots of processors before Eagle.")] = False,
    offline: Annotated[bool, Option("--offline", help="Leave out the account's devices.")] = False,
    instance: Instance = None,
    as_json: Json = False,
) -> None:
    """List the account's devices and the snapshots."""
    from qhw.devices.sources.snapshots import current_snapshots, load_snapshot, snapshot_names
    from qhw.ibm.account import Account, has_account
    from qhw.report.text.devices import device_document, format_devices
    from qhw.runs.device import Device
    from qhw.runs.ranking import available_devices

    with showing_progress() as progress:
        is_live = bool(instance or has_account()) and not offline
        devices = available_devices(hardware=True, progress=progress, account=Account(instance)) if is_live else []
        devices += [Device(c.name, c) for c in (map(load_snapshot, snapshot_names()) if older else current_snapshots())]
    documents = [device_document(device) for device in devices]
    brief = [{key: value for key, value in document.items() if "couplers" not in key} for document in documents]
    emit(as_json, lambda: brief, lambda: format_devices(documents))


@app.command(epilog=example("qhw devices show fake_fez", "qhw devices show devices/example_heron.csv"))
def show(backend: BackendArgument, offline: Offline = False, instance: Instance = None, as_json: Json = False) -> None:
    """Describe a device, a snapshot or a calibration file."""
    from qhw.report.text.devices import device_document, format_device

    document = device_document(_open(backend, offline, instance))
    emit(as_json, lambda: document, lambda: format_device(document))


@app.command(epilog=example("qhw devices cactus fake_kyiv --qubits 12"))
def cactus(
    backend: BackendArgument,
    qubits: Annotated[
        int | None, Option(metavar="N", help="How many qubits.  [default: the largest working piece]")
    ] = None,
    place_by: PlaceBy = "fidelity",
    avoid: Avoid = None,
    offline: Offline = False,
    instance: Instance = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Choose a cactus of working qubits, and its covering walk."""
    from qhw.experiments.catalog import parse_integers
    from qhw.placement.extraction import extract_cactus
    from qhw.planning.placer import describe
    from qhw.report.exports.data import provenance
    from qhw.report.text.cover import format_cover
    from qhw.report.text.layout import listed, sections

    check_plot(plot)
    device = _open(backend, offline, instance)
    cover = extract_cactus(
        device.calibration, qubits=qubits, avoid=parse_integers(avoid or "", "avoid"), place_by=place_by
    )
    placement = describe(cover)
    cycles = len(placement.edges) - len(placement.qubits) + 1
    lines = [
        f"{device.name}: {provenance(device.simulated)}. Cactus: {len(placement.qubits)} qubits, {cycles} cycles",
        f"Qubits: {listed(sorted(placement.qubits))}",
        *format_cover(cover),
    ]
    document = {
        "name": device.name,
        "simulated": device.simulated,
        **vars(placement),
        "sides": cover.sides,
        "cnots": cover.cnots,
    }
    emit(as_json, lambda: document, lambda: sections(lines))
    if plot:
        from qhw.report.figures.chip import plot_chip

        save_plot(
            plot,
            lambda: plot_chip(device.calibration, placement, simulated=device.simulated, name=device.name),
        )


@app.command(epilog=example("qhw devices export fake_fez fez.json"))
def export(
    backend: BackendArgument,
    file: Annotated[Path, Argument(metavar="FILE", help="JSON, or CSV if it ends in .csv.")],
    offline: Offline = False,
    instance: Instance = None,
    as_json: Json = False,
) -> None:
    """Save a calibration as a file that --backend accepts."""
    from qhw.devices.files.formats import write_calibration

    device = _open(backend, offline, instance)
    write_calibration(device.calibration, file)
    emit(as_json, lambda: {"name": device.name, "file": str(file)}, lambda: f"Wrote {file}")


def rank(
    experiment: "Experiment",
    settings: "Settings",
    backends: Annotated[
        list[str] | None,
        Option(
            "--backend",
            "-b",
            metavar="B",
            help="Rank only this one; repeat it.  [default: the account's devices, or the snapshots]",
            autocompletion=complete_backend,
        ),
    ] = None,
    offline: Offline = False,
    hardware: Hardware = False,
    as_json: Json = False,
) -> None:
    """Rank devices for an experiment."""
    from qhw.ibm.account import Account
    from qhw.report.text.devices import format_ranking, ranking_document
    from qhw.runs.opening import open_device
    from qhw.runs.ranking import available_devices, rank_devices

    account = Account(settings.instance)
    with showing_progress() as progress:
        devices = [
            open_device(name, offline=offline, hardware=hardware, account=account, progress=progress)
            for name in backends or ()
        ] or available_devices(offline=offline, hardware=hardware, progress=progress, account=account)
        document = ranking_document(rank_devices(experiment, devices, settings, progress=progress))
    emit(as_json, lambda: document, lambda: format_ranking(document))


add_experiments(rank_app, rank, "qhw devices rank {}")
