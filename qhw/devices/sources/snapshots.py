"""The calibration snapshots that ship inside the Runtime client."""

import importlib.util
import json
from functools import cache
from pathlib import Path

from qhw.devices.calibration import Calibration
from qhw.devices.sources.configuration import read_documents, with_rzz
from qhw.devices.sources.readings import Readings
from qhw.devices.sources.rules import build_calibration
from qhw.errors import InputError, QhwError, suggest

# Retirement dates are from IBM's documentation.
_RETIRED = {
    "kyiv": "2025-04-18",
    "sherbrooke": "2025-07-31",
    "brisbane": "2025-11-03",
    "torino": "2026-04-01",
    "brussels": "2026-04-27",
    "strasbourg": "2026-04-27",
}
CURRENT_FAMILIES = ("Eagle", "Heron", "Nighthawk")


@cache
def _folders() -> dict[str, Path]:
    # Reading the files directly takes milliseconds; importing the client takes over a second.
    spec = importlib.util.find_spec("qiskit_ibm_runtime")
    if spec is None or spec.origin is None:
        raise QhwError("qiskit-ibm-runtime is not installed. Install qhw again with its dependencies.")
    root = Path(spec.origin).parent / "fake_provider" / "backends"
    return {f"fake_{path.parent.name}": path.parent for path in sorted(root.glob("*/props_*.json"))}


def snapshot_names() -> list[str]:
    """List every snapshot, such as "fake_fez"."""
    return list(_folders())


def known_backends() -> list[str]:
    """List every snapshot, and the name of the device behind each, for suggestions and completion."""
    return [*_folders(), *(name.replace("fake_", "ibm_") for name in _folders())]


def snapshot_name(name: str) -> str | None:
    """Return "fake_fez" for "fake_fez", "FakeFez" or "FakeFezV2", and None if there is no such snapshot."""
    text = name.strip().lower()
    city = text.removeprefix("fake").removeprefix("_").removesuffix("v2").removesuffix("_")
    return f"fake_{city}" if text.startswith("fake") and f"fake_{city}" in _folders() else None


def snapshot_of_device(name: str) -> str | None:
    """Return "fake_fez" for "ibm_fez", and None if the client has no snapshot of that device."""
    prefix, _, city = name.partition("_")
    return snapshot_name(f"fake_{city}") if prefix in ("ibm", "ibmq") else None


def retirement_date(name: str) -> str | None:
    """Return the day on which a device such as "ibm_kyiv" retired, if it is known to have."""
    return _RETIRED.get(name.removeprefix("ibm_")) if name.startswith("ibm_") else None


@cache
def load_snapshot(name: str) -> Calibration:
    """Load a snapshot by a name such as "fake_fez" or "FakeFez"."""
    canonical = snapshot_name(name)
    if canonical is None:
        raise InputError(f"No snapshot is named {name!r}.{suggest(name.lower(), _folders())}")
    return build_calibration(_read_snapshot(canonical))


@cache
def snapshot_readings(name: str) -> Readings:
    """Return what one of `snapshot_names` itself reports, with nothing assumed. Callers share it: leave it as it is."""
    return _read_snapshot(name)


def _read_snapshot(name: str) -> Readings:
    properties, configuration = (
        json.loads(next(_folders()[name].glob(pattern)).read_text(encoding="utf-8"))
        for pattern in ("props_*.json", "conf_*.json")
    )
    return read_documents(properties, with_rzz(configuration), name)


def current_snapshots() -> list[Calibration]:
    """Load every Eagle, Heron and Nighthawk snapshot."""
    return [c for c in map(load_snapshot, snapshot_names()) if c.family in CURRENT_FAMILIES]
