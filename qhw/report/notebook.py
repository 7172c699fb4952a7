"""The tables by which plans and runs show themselves in a notebook."""

from typing import Any


def as_html(record: Any) -> str | None:
    """Return a record's table, or None if its repr says enough."""
    return None
