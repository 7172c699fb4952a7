"""The compressed fields of IBM's JSON, as bytes and as arrays of plain numbers."""

import base64
import io
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qhw.downloads.limits import BITS, BYTES, Allowance

_CHUNK = 2**24
_TENSOR_TYPES = {"f64": "<f8", "f32": "<f4", "u8": "u1", "i64": "<i8"}


def unpack(text: str, allowance: Allowance, *, compressed: bool = True) -> bytes:
    """Decode base64 and inflate it, a piece at a time so that a bomb is refused before it has gone off."""
    data = base64.b64decode(text)
    if not compressed:
        allowance.take(BYTES, len(data))
        return data
    inflater, pieces = zlib.decompressobj(), []
    while not inflater.eof:
        piece = inflater.decompress(data, _CHUNK)
        if not (piece or inflater.eof):
            raise ValueError("a compressed field stops early")
        allowance.take(BYTES, len(piece))
        pieces.append(piece)
        data = inflater.unconsumed_tail
    return b"".join(pieces)


def read_array(field: Any, allowance: Allowance) -> NDArray[Any]:
    """Read an array of the server's Sampler: a list, or NumPy's own format. One of pickled objects is refused."""
    value = field["__value__"] if isinstance(field, dict) else field
    if not isinstance(value, str):
        return np.array(value, dtype=float)
    stream = io.BytesIO(unpack(value, allowance))
    major, _ = np.lib.format.read_magic(stream)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, fortran, kind = read_header(stream)
    if kind.kind not in "biuf":
        raise ValueError("an array holds something other than real numbers")
    # NumPy's own loader would first allocate whatever the header asks for.
    return np.frombuffer(stream.read(), dtype=kind).reshape(shape, order="F" if fortran else "C")


def read_tensor(field: dict[str, Any], allowance: Allowance, *, compressed: bool) -> NDArray[Any]:
    """Read an array of the `executor` program, which packs booleans eight to the byte."""
    shape = tuple(map(int, field["shape"]))
    if field["dtype"] != "bool":
        data = unpack(field["data"], allowance, compressed=compressed)
        return np.frombuffer(data, dtype=_TENSOR_TYPES[field["dtype"]]).reshape(shape)
    size = math.prod(shape)
    allowance.take(BITS, size)
    data = unpack(field["data"], allowance, compressed=compressed)
    if len(data) != -(-size // 8):
        raise ValueError("an array of bits does not fit its shape")
    return np.unpackbits(np.frombuffer(data, dtype=np.uint8), count=size, bitorder="little").reshape(shape)
