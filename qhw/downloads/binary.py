"""Walking through QPY's bytes."""

import struct
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Cursor:
    """A place in a QPY payload.

    Attributes:
        vectors: From version 18, the name and UUID of each parameter vector of the circuit that is being read.
    """

    data: bytes
    version: int = 0
    at: int = 0
    vectors: list[tuple[str, int]] = field(default_factory=list)

    def take(self, size: int) -> bytes:
        """Read so many bytes."""
        self.at += size
        if self.at > len(self.data):
            raise ValueError("a circuit stops early")
        return self.data[self.at - size : self.at]

    def fields(self, layout: str) -> tuple[Any, ...]:
        """Read a structure, given in the notation of `struct`."""
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def number(self, layout: str) -> int:
        """Read one whole number."""
        return self.fields(layout)[0]

    def text(self, size: int) -> str:
        """Read so many bytes of UTF-8."""
        return self.take(size).decode(errors="replace")

    def within(self, data: bytes) -> "Cursor":
        """Start on a field that was taken from this payload."""
        return Cursor(data, self.version, vectors=self.vectors)

    @property
    def ended(self) -> bool:
        """Whether nothing is left."""
        return self.at >= len(self.data)
