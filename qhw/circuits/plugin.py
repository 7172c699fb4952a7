"""The high-level-synthesis plugins, which put qhw's QFT into circuits that Qiskit compiles.

Qiskit loads every installed plugin whenever it transpiles, so this module imports the rest only on use.
"""

import math
import warnings
from collections.abc import Collection, Iterable
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlledGate, ControlModifier
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from qhw.errors import InputError

# `QFTGate` and its inverse, then the older `QFT` circuit and its inverses, which Qiskit's class-based library uses.
_GATE_NAMES = ("qft", "qft_dg", "QFT", "QFT_dg", "IQFT", "IQFT_dg")


def hls_config(band: int | None = None, *, names: Iterable[str] = ()) -> HLSConfig:
    """Return the `HLSConfig` that sends every QFT and inverse QFT of a circuit through qhw.

    Args:
        band: Keep only the rotations between bits at most this far apart. The default is the exact transform.
            A QFT that the band does not reach gives a warning.
        names: The names of any QFTs that were renamed. Qiskit shows a plugin only the gates that it asks for by name.
    """
    from qhw.circuits.qft.unitary import check_band

    check_band(band)
    own = [names] if isinstance(names, str) else list(names)
    if not all(isinstance(name, str) for name in own):
        raise InputError(f"names must be the names of gates, such as ['my_qft'], not {own!r}.")
    every = (*_GATE_NAMES, *own, *(name + "_dg" for name in own))
    config = HLSConfig()
    if band is not None:
        watch = _BandWatch(band, every)
        config.set_methods("annotated", [watch, "default"])
        for name in ("cp", *(controls + name for controls in ("c", "cc") for name in every)):
            config.set_methods(name, [watch])
    for name in every:
        config.set_methods(name, [QFTSynthesis(band)])
    return config


def warn_of_band(band: int | None, what: str, advice: str = "") -> None:
    """Say that a band, if there is one, leaves something as it is."""
    if band is not None:
        warnings.warn(f"qhw's band of {band} does not apply to {what}, which stays as it is.{advice}", stacklevel=1)


class _BandWatch(HighLevelSynthesisPlugin):
    """Builds nothing. It warns of the signs of a QFT that Qiskit has not shown to `QFTSynthesis`."""

    def __init__(self, band: int, names: Collection[str]) -> None:
        self._band, self._names = band, names

    def run(self, high_level_object: Any, *_: Any, **__: Any) -> None:
        operation, controlled = high_level_object, False
        while isinstance(operation, AnnotatedOperation):
            controlled = controlled or any(isinstance(each, ControlModifier) for each in operation.modifiers)
            operation = operation.base_op
        if operation.name == "cp":
            angle = operation.params[0]
            if isinstance(angle, float) and math.isclose(abs(angle), math.ldexp(math.pi, -self._band - 1)):
                advice = " If that is part of a renamed QFT, give its name in hls_config(names=...)."
                warn_of_band(self._band, f"a controlled phase of pi/2^{self._band + 1} outside qhw's QFTs", advice)
            return
        if isinstance(operation, ControlledGate):
            operation, controlled = operation.base_gate, True
        if controlled and operation.name in self._names and operation.num_qubits > self._band + 1:
            warn_of_band(self._band, "a controlled QFT")


class QFTSynthesis(HighLevelSynthesisPlugin):
    """Synthesizes a QFT or its inverse with CNOTs between neighbours on a line: n^2 - 1, or fewer with a band.

    Where the device makes Qiskit's own circuit as short, it gives that one.

    Select it with `qhw.hls_config()` or `HLSConfig(qft=["qhw"])`. It takes the option `band`, and those of Qiskit's
    `qft.full`: `approximation_degree`, `reverse_qubits`, `inverse`, `insert_barriers` and `name`.
    """

    def __init__(self, band: int | None = None) -> None:
        self._band = band

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """Return the circuit, or None for anything but a QFT."""
        from qhw.circuits.qft.contest import find_venue
        from qhw.circuits.qft.controlled import keep_whole
        from qhw.circuits.qft.qiskit_gates import synthesize

        options = {"band": self._band, **options}
        # Qiskit lists "qft" as native while it prepares to control or invert an operation, and comes back for
        # whatever is left uncontrolled. Controlling the textbook circuit is cheaper than controlling this one.
        if "qft" in getattr(options.get("hls_data"), "device_insts", ()):
            return keep_whole(high_level_object, options)
        # Once the qubits are laid out, it is too late for the closing SWAPs to become a relabelling.
        venue = find_venue(coupling_map, target, options.get("optimization_level", 2) if qubits is None else 1)
        if (circuit := synthesize(high_level_object, options, venue)) is None:
            warn_of_band(options["band"], f"the gate {high_level_object.name}, whose definition is no textbook QFT")
        return circuit


class InverseQFTSynthesis(HighLevelSynthesisPlugin):
    """The default for `qft_dg`, so that `HLSConfig(qft=["qhw"])` reaches inverses. It does nothing otherwise."""

    def run(self, high_level_object: Any, *where: Any, **options: Any) -> QuantumCircuit | None:
        """Follow the choice made for `qft`, and its band. Qiskit's own options never apply to `qft_dg`."""
        data = options.get("hls_data")
        for method in (data.hls_config.methods.get("qft") or ())[:1] if data else ():
            chosen, given = method if isinstance(method, tuple) else (method, {})
            if chosen == "qhw":
                return QFTSynthesis(given.get("band")).run(high_level_object, *where, **options)
        return None
