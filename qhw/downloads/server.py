"""A job of the `sampler` program, whose twirling and decoupling the server does."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qhw.downloads.arrays import read_array, unpack
from qhw.downloads.binding import as_rows, bind, check_sweep, unmeasured
from qhw.downloads.job import RanCircuit, Suppression
from qhw.downloads.limits import BITS, CIRCUITS, Allowance
from qhw.downloads.qpy import Outline, read_qpy
from qhw.errors import InputError

KERNELED = "The job returned raw readout signals (meas_type 'kerneled') instead of bits, so it has no counts."
QASM = "The job's circuits were sent as OpenQASM text, and an import reads only those sent from Qiskit, as QPY."
_SEQUENCES = ("XX", "XpXm", "XY4")


def _value(field: Any) -> Any:
    """Take off the wrapper in which the client names a type. The type itself is never looked up."""
    return field["__value__"] if isinstance(field, dict) and "__value__" in field else field


def read_server_job(
    params: dict[str, Any], result: dict[str, Any], allowance: Allowance
) -> tuple[list[RanCircuit], Suppression, list[str]]:
    """Return a job's circuits, what was done to them, and the times at which its stretches of shots began."""
    result, options = _value(result), params.get("options") or {}
    pubs, outcomes = params["pubs"], result["pub_results" if "pub_results" in result else "results"]
    if (options.get("execution") or {}).get("meas_type", "classified") != "classified":
        raise InputError(KERNELED)
    Allowance().take(CIRCUITS, len(pubs))
    if len(pubs) != len(outcomes):
        raise ValueError(f"one has {len(pubs):,} circuits and the other {len(outcomes):,} results")
    circuits = []
    for pub, outcome in zip(pubs, map(_value, outcomes), strict=True):
        circuits += _read_pub(pub if isinstance(pub, list) else [pub], outcome, options, allowance)
    twirling, decoupling = options.get("twirling") or {}, options.get("dynamical_decoupling") or {}
    sequence = decoupling.get("sequence_type") if decoupling.get("sequence_type") in _SEQUENCES else "XX"
    suppression = Suppression(
        twirling.get("enable_gates") is True,
        twirling.get("enable_measure") is True,
        sequence if decoupling.get("enable") is True else None,
    )
    return circuits, suppression, _starts(result)


def _read_pub(
    pub: list[Any], outcome: dict[str, Any], options: dict[str, Any], allowance: Allowance
) -> list[RanCircuit]:
    circuit, values, shots = [*pub, None, None][:3]
    if isinstance(circuit, str):
        raise InputError(QASM)
    outline = read_qpy(unpack(_value(circuit), allowance), allowance)[0]
    data = _value(outcome["data"])
    fields = data["fields"] if "field_names" in data and "fields" in data else data
    registers = {name: _read_bits(_value(field), allowance) for name, field in fields.items()}
    if not registers:
        return [unmeasured(outline)]
    (layout,) = {bits.shape[:-1] for bits in registers.values()}
    *shape, taken = layout
    size = check_sweep(outline, shape, taken, allowance)
    groups = (outcome.get("metadata") or {}).get("num_randomizations")
    twirled = groups or any(value is True for value in (options.get("twirling") or {}).values())
    if isinstance(shots, int) and shots != taken and not twirled:  # Twirling rounds the shots up.
        raise ValueError(f"a circuit asked for {shots:,} shots and its result has {taken:,}")
    return bind(
        outline,
        shape,
        _read_values(values, outline, shape, allowance),
        {name: bits.reshape(size, taken, -1) for name, bits in registers.items()},
        allowance,
        randomizations=groups if isinstance(groups, int) else 0,
    )


def _read_values(field: Any, outline: Outline, shape: list[int], allowance: Allowance) -> NDArray[np.float64]:
    values = np.zeros(0) if not field else read_array(field, allowance)
    return as_rows(values, shape, len(outline.symbols))


def _read_bits(field: dict[str, Any], allowance: Allowance) -> NDArray[np.uint8]:
    """Read a register's shots, packed into bytes or spelled in hexadecimal, with bit i in column i."""
    width = int(field["num_bits"])
    if "samples" in field:
        samples = np.array(field["samples"], dtype=object)
        allowance.take(BITS, samples.size * width)
        length = -(-width // 8)
        data = b"".join(int(sample, 16).to_bytes(length) for sample in samples.flat)
        packed = np.frombuffer(data, dtype=np.uint8).reshape(*samples.shape, length)
    else:
        packed = read_array(field["array"], allowance)
        if packed.dtype != np.uint8 or packed.ndim < 2 or packed.shape[-1] != -(-width // 8):
            raise ValueError("a register's shots do not fit its width")
        allowance.take(BITS, packed.size // max(1, packed.shape[-1]) * width)
    return np.unpackbits(packed[..., ::-1], axis=-1, count=width, bitorder="little")


def _starts(result: dict[str, Any]) -> list[str]:
    try:
        spans = _value(result["metadata"]["execution"]["execution_spans"])
        spans = spans["spans"] if isinstance(spans, dict) else spans
        return [str(_value(_value(span)["start"])) for span in spans]
    except (KeyError, TypeError):
        return []
