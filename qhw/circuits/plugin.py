"""The high-level-synthesis plugins, which put qhw's QFT into circuits that Qiskit compiles.

Qiskit loads every installed plugin whenever it transpiles, so this module imports the rest only on use.
"""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

# `QFTGate` and its inverse, then the older `QFT` circuit and its inverses, which Qiskit's class-based library uses.
_GATE_NAMES = ("qft", "qft_dg", "QFT", "QFT_dg", "IQFT", "IQFT_dg")


def hls_config(band: int | None = None) -> HLSConfig:
    """Return the `HLSConfig` that sends every QFT and inverse QFT of a circuit through qhw.

    Args:
        band: Keep only the rotations between bits at most this far apart. The default is the exact transform.
    """
    from qhw.circuits.qft.unitary import check_band

    check_band(band)
    return HLSConfig(**{name: [QFTSynthesis(band)] for name in _GATE_NAMES})


class QFTSynthesis(HighLevelSynthesisPlugin):
    """Synthesizes a QFT or its inverse with CNOTs between neighbours on a line: n^2 - 1, or fewer with a band.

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
        from qhw.circuits.qft.qiskit_gates import as_library_gate, synthesize

        # Qiskit lists "qft" as native while it prepares to control or invert an operation, and comes back for
        # whatever is left uncontrolled. Controlling the textbook circuit is cheaper than controlling this one.
        if "qft" in getattr(options.get("hls_data"), "device_insts", ()):
            return as_library_gate(high_level_object)
        return synthesize(high_level_object, {"band": self._band, **options})


class InverseQFTSynthesis(HighLevelSynthesisPlugin):
    """The default for `qft_dg`, so that `HLSConfig(qft=["qhw"])` reaches inverses. It does nothing otherwise."""

    def run(self, high_level_object: Any, *_: Any, **options: Any) -> QuantumCircuit | None:
        """Follow the choice made for `qft`, and its band. Qiskit's own options never apply to `qft_dg`."""
        data = options.get("hls_data")
        for method in (data.hls_config.methods.get("qft") or ())[:1] if data else ():
            chosen, given = method if isinstance(method, tuple) else (method, {})
            if chosen == "qhw":
                return QFTSynthesis(given.get("band")).run(high_level_object, hls_data=data)
        return None
