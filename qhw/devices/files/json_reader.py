"""Calibrations from documents of lists and dictionaries: qhw's own, and IBM's backend properties."""

import dataclasses
import difflib
import math
import re
import unicodedata
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import BaseModel, Field, NonNegativeInt, TypeAdapter, ValidationError, model_validator

from qhw.devices.calibration import Calibration
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.files.writers import FORMAT, VERSION
from qhw.devices.sources.borrowing import complete_readings
from qhw.devices.sources.configuration import read_documents, with_rzz
from qhw.devices.sources.properties import SECONDS, as_list
from qhw.errors import InputError
from qhw.files import excerpt

_VERSIONS = [spelling for number in range(1, VERSION + 1) for spelling in (number, str(number))]
_TIMES = ("T1", "T2", "gate_length", "readout_length")
# People wrap the properties in a list, under a key or beside the configuration, but not deeply.
_MAX_WRAPPERS = 3
# A count of seconds since 1970 that is larger than this is one of milliseconds.
_LATEST_SECONDS = 1e11


class _Parameter(BaseModel):
    """The shape of an entry. Its value is judged by the rules for every source."""

    name: str
    value: Any
    unit: str | None = None

    @model_validator(mode="after")
    def _check(self) -> "_Parameter":
        if self.name in _TIMES and self.unit not in SECONDS:
            raise ValueError(f"the unit of {self.name} must be s, ms, us or ns")
        return self


class _Gate(BaseModel):
    gate: str
    qubits: list[NonNegativeInt]
    parameters: list[_Parameter]


class _Properties(BaseModel):
    backend_name: str | None = None
    qubits: Annotated[list[list[_Parameter]], Field(fail_fast=True)]
    gates: Annotated[list[_Gate], Field(fail_fast=True)]


def parse_document(document: Any, *, name: str) -> Calibration:
    """Read either kind of document. `name` is used when it names no device."""
    keys = document.keys() if isinstance(document, dict) else ()
    try:
        if "format" in keys and document["format"] == FORMAT:
            return _parse_export(document, name)
        if found := _find(document, "qubits", "gates"):
            if len(found) > 1:
                raise InputError(f"the file holds {len(found):,} sets of properties. Save each in a file of its own.")
            configurations = _find(document, "basis_gates", "coupling_map")
            return _parse_properties(found[0], with_rzz(configurations[0]) if configurations else None, name)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key[:40]}" for key in first["loc"])
        unknown = first["type"] in ("unexpected_keyword_argument", "extra_forbidden")
        cause = "unknown field" if unknown else first["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"{place[1:]}: {cause}." if place else f"{cause}.") from None
    except OverflowError:
        raise InputError("a date or a number is out of range.") from None
    raise InputError(
        f'this is not a calibration: it has neither "format": "{FORMAT}" nor "qubits" and "gates". '
        "Give the output of `qhw devices export` or of backend.properties().to_dict()."
    )


def _parse_export(document: dict[str, Any], name: str) -> Calibration:
    version = document.get("version")
    if isinstance(version, int | float) and version > VERSION:
        raise InputError(
            f"the file is version {version} of the format, and this qhw reads version {VERSION}. Upgrade qhw."
        )
    if isinstance(version, bool) or version not in _VERSIONS:
        raise InputError(f'"version" must be a number from 1 to {VERSION}.')
    # A misspelt optional field would silently take its default. A remark beside the fields does no harm.
    known = [field.name for field in dataclasses.fields(Calibration)]
    fields = {
        key: value for key, value in document.items() if difflib.get_close_matches(key.lower(), known, cutoff=0.8)
    }
    calibration = TypeAdapter(Calibration).validate_python(fields, extra="forbid")
    if not all(math.isfinite(value) for point in calibration.coordinates for value in point):
        raise InputError("coordinates must be finite numbers.")
    seen = set()
    for coupler in calibration.couplers:
        key = (coupler.gate, coupler.pair if coupler.gate == "cz" else (coupler.control, coupler.target))
        if key in seen:
            raise InputError(f"coupler {coupler.control}-{coupler.target} is listed twice. Remove one.")
        seen.add(key)
    calibration = dataclasses.replace(calibration, name=_clean_name(calibration.name) or name)
    # Version 1 has no ZZ. In later versions a null was the writer's choice, and reads back as it is.
    return assume_crosstalk(calibration) if str(version) == "1" else calibration


def _parse_properties(document: dict[str, Any], configuration: dict[str, Any] | None, name: str) -> Calibration:
    properties = _Properties.model_validate(document)
    name = _clean_name(properties.backend_name or "") or name
    count = len(properties.qubits)
    for index, gate in enumerate(properties.gates):
        if max(gate.qubits, default=0) >= count:
            raise InputError(f"gates[{index}] acts on a qubit beyond the {count} that are listed.")
        if gate.gate in ("cz", "ecr", "cx") and len(gate.qubits) != 2:
            raise InputError(f"gates[{index}] is a {gate.gate} gate, so it needs two qubits.")
    date = _read_date(document.get("last_update_date"))
    readings = read_documents({**properties.model_dump(), "general": document.get("general")}, configuration, name)
    readings.date = date
    if date and re.fullmatch(r"[\d-]{10}[T ][\d:.]+", date):
        readings.notes.add("No time zone for the calibration's date: assumed UTC.")
    calibration = complete_readings(readings)
    if count > 1 and not calibration.couplers:
        raise InputError('"gates" lists no cz, ecr or cx gate, so the device has no couplers.')
    return calibration


def _clean_name(name: str) -> str:
    if any(ord(letter) < 32 for letter in name):
        raise InputError(f"the device's name {excerpt(name)} holds a control character. Remove it.")
    return unicodedata.normalize("NFC", name)


def _find(document: Any, *keys: str) -> list[dict[str, Any]]:
    """List the outermost objects that have all the keys."""
    level = [document]
    for _ in range(_MAX_WRAPPERS + 1):
        if found := [item for item in level if isinstance(item, dict) and all(key in item for key in keys)]:
            return found
        level = [inner for item in level for inner in (item.values() if isinstance(item, dict) else as_list(item))]
    return []


def _read_date(value: Any) -> str | None:
    """Undo the ways of saving a date: as text, as a count since 1970, or tagged as by IBM's `RuntimeEncoder`."""
    if isinstance(value, dict):
        value = next((item for key, item in value.items() if key not in ("__type__", "__class__")), None)
    if type(value) in (int, float) and 0 < value < 1000 * _LATEST_SECONDS:
        return datetime.fromtimestamp(value / 1000 if value > _LATEST_SECONDS else value, UTC).isoformat()
    return None if value is None else value if isinstance(value, str) else "unreadable"
