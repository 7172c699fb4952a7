"""Devices built from the client's own snapshots, each with a history of calibrations."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path


class Device:
    def __init__(self, name: str, snapshot: str) -> None:
        folder = Path(find_spec("qiskit_ibm_runtime").origin).parent / "fake_provider" / "backends" / snapshot
        if not folder.is_dir():
            raise ValueError(f"The client has no snapshot {snapshot!r}. Give a name such as 'kyiv'.")
        self.name = name
        self.operational = True
        self.message = "active"
        self.queue = 0
        self.retired = False
        self._folder = folder

    @cached_property
    def configuration(self) -> dict:
        """With the fractional gates, which the service lists and the client took out when it saved its snapshots."""
        configuration = self._read("conf")
        for name in ("rx", "rzz"):
            places = {tuple(gate["qubits"]) for gate in self._history[0]["gates"] if gate["gate"] == name}
            if places and name not in configuration["basis_gates"]:
                listed = sorted(map(list, places | {qubits[::-1] for qubits in places}))
                entry = {"name": name, "parameters": ["theta"], "qasm_def": None, "coupling_map": listed}
                configuration["gates"].append(entry)
                configuration["basis_gates"].append(name)
                configuration.get("supported_instructions", []).append(name)
        return configuration

    @property
    def faulty(self) -> set[int]:
        """The qubits that are not operational."""
        return {
            qubit
            for qubit, entries in enumerate(self.properties["qubits"])
            if any(entry.get("name") == "operational" and not entry["value"] for entry in entries)
        }

    @property
    def properties(self) -> dict:
        return self._history[-1]

    def properties_at(self, moment: datetime) -> dict | None:
        """The calibration in force at `moment`, or `None` if it precedes them all."""
        for version in reversed(self._history):
            if datetime.fromisoformat(version["last_update_date"]) <= moment:
                return version
        return None

    def recalibrate(self, error_factor: float) -> None:
        version = self._revise()
        for _, error in _coupler_errors(version):
            # An error of 1 marks a dead coupler and is not a measurement to scale.
            if error["value"] < 1:
                error.update(value=min(1, error["value"] * error_factor), date=version["last_update_date"])
        self._history.append(version)

    def break_coupler(self, a: int, b: int) -> None:
        version = self._revise()
        errors = [error for pair, error in _coupler_errors(version) if pair == {a, b}]
        if not errors:
            raise ValueError(f"{self.name} has no coupler between {a} and {b}.")
        for error in errors:
            error.update(value=1, date=version["last_update_date"])
        self._history.append(version)

    def set_qubit(self, qubit: int, name: str, value: object) -> None:
        """Publish a calibration in which one property of a qubit has that value, whatever it is."""
        version = self._revise()
        entries = version["qubits"][qubit]
        old = next((entry for entry in entries if entry["name"] == name), {"name": name, "unit": ""})
        entries[:] = [entry for entry in entries if entry is not old]
        entries.append(old | {"date": version["last_update_date"], "value": value})
        self._history.append(version)

    @cached_property
    def _history(self) -> list[dict]:
        return [self._read("props")]

    def _read(self, kind: str) -> dict:
        (path,) = self._folder.glob(f"{kind}_*.json")
        return json.loads(path.read_bytes()) | {"backend_name": self.name}

    def _revise(self) -> dict:
        # A round trip through JSON is several times quicker than deepcopy.
        return json.loads(json.dumps(self.properties)) | {"last_update_date": datetime.now(UTC).isoformat()}


def readout_errors(properties: dict, qubit: int) -> tuple[float, float]:
    """The chances of reading 1 for a 0 and of reading 0 for a 1."""
    values = {entry["name"]: entry["value"] for entry in properties["qubits"][qubit]}
    mean = values.get("readout_error", 0)
    return values.get("prob_meas1_prep0", mean), values.get("prob_meas0_prep1", mean)


def gate_lengths(properties: dict) -> dict[tuple[str, frozenset[int]], float]:
    """The seconds that each instruction takes, by its name and qubits."""
    entries = [(gate["gate"], gate["qubits"], gate["parameters"]) for gate in properties["gates"]]
    entries += [("measure", [qubit], own) for qubit, own in enumerate(properties["qubits"])]
    return {
        (name, frozenset(qubits)): value["value"] * 1e-9
        for name, qubits, values in entries
        for value in values
        if value["name"] in ("gate_length", "readout_length")
    }


def _coupler_errors(properties: dict) -> Iterator[tuple[set[int], dict]]:
    for gate in properties["gates"]:
        if len(gate["qubits"]) == 2:
            for parameter in gate["parameters"]:
                if parameter["name"] == "gate_error":
                    yield set(gate["qubits"]), parameter
