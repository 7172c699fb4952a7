"""Calibrations from JSON documents: qhw's own, and IBM's backend properties."""

import dataclasses
import difflib
import math
import unicodedata
from typing import Annotated, Any

from pydantic import BaseModel, Field, NonNegativeInt, TypeAdapter, ValidationError, model_validator

from qhw.devices.backends import calibration_from_properties
from qhw.devices.calibration import Calibration
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.files.writers import FORMAT, VERSION
from qhw.errors import InputError
from qhw.files import excerpt

_VERSIONS = [spelling for number in range(1, VERSION + 1) for spelling in (number, str(number))]
_TIMES = ("T1", "T2", "gate_length", "readout_length")
_TIME_UNITS = ("s", "ms", "us", "\u00b5s", "\u03bcs", "ns")


class _Parameter(BaseModel):
    name: str
    value: float | None
    unit: str | None = None

    @model_validator(mode="after")
    def _check(self) -> "_Parameter":
        if self.value is not None and math.isnan(self.value):
            self.value = None
        if self.name in _TIMES and self.unit not in _TIME_UNITS:
            raise ValueError(f"the unit of {self.name} must be s, ms, us or ns")
        return self


class _Gate(BaseModel):
    gate: str
    qubits: list[NonNegativeInt]
    parameters: list[_Parameter]


class _Properties(BaseModel):
    backend_name: str | None = None
    last_update_date: str | None = None
    qubits: Annotated[list[list[_Parameter]], Field(fail_fast=True)]
    gates: Annotated[list[_Gate], Field(fail_fast=True)]


def parse_document(document: Any, *, name: str) -> Calibration:
    """Read either kind of document. `name` is used when it names no device."""
    keys = document.keys() if isinstance(document, dict) else ()
    try:
        if "format" in keys and document["format"] == FORMAT:
            return _parse_export(document, name)
        if "qubits" in keys and "gates" in keys:
            return _parse_properties(document, name)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key[:40]}" for key in first["loc"])
        unknown = first["type"] in ("unexpected_keyword_argument", "extra_forbidden")
        cause = "unknown field" if unknown else first["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"{place[1:]}: {cause}." if place else f"{cause}.") from None
    except OverflowError:
        raise InputError("a date or a number is out of range.") from None
    raise InputError(
        f'this JSON is not a calibration: it has neither "format": "{FORMAT}" nor "qubits" and "gates". '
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


def _parse_properties(document: dict[str, Any], name: str) -> Calibration:
    properties = _Properties.model_validate(document)
    name = _clean_name(properties.backend_name or "") or name
    count = len(properties.qubits)
    for index, gate in enumerate(properties.gates):
        if max(gate.qubits, default=0) >= count:
            raise InputError(f"gates[{index}] acts on a qubit beyond the {count} that are listed.")
        if gate.gate in ("cz", "ecr", "cx") and len(gate.qubits) != 2:
            raise InputError(f"gates[{index}] is a {gate.gate} gate, so it needs two qubits.")
    calibration = calibration_from_properties(properties.model_dump(), name=name)
    if count > 1 and not calibration.couplers:
        raise InputError('"gates" lists no cz, ecr or cx gate, so the device has no couplers.')
    return calibration


def _clean_name(name: str) -> str:
    if any(ord(letter) < 32 for letter in name):
        raise InputError(f"the device's name {excerpt(name)} holds a control character. Remove it.")
    return unicodedata.normalize("NFC", name)
