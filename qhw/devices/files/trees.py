"""Limits for formats in which one value may stand in many places, so that a small file can spell a huge tree."""

from qhw.errors import InputError

# Boston's properties have 45,000 values, nested six deep.
MAX_VALUES = 2_000_000
MAX_DEPTH = 30


class TreeBudget:
    """Counts the values of a document, each time that they occur."""

    def __init__(self) -> None:
        self.spent = 0

    def spend(self, depth: int, count: int = 1) -> None:
        """Count values at a depth, and refuse the document beyond either limit."""
        self.spent += count
        if self.spent > MAX_VALUES or depth > MAX_DEPTH:
            raise InputError(f"a calibration may have at most {MAX_VALUES:,} values, nested {MAX_DEPTH} deep.")
