"""How a recorded assumption names the qubits and couplers that it concerns."""

from collections.abc import Iterable

from qhw.devices.calibration import Pair

_MOST_NAMED = 8


def list_some(noun: str, names: list[str], total: int | None = None) -> str:
    """Spell "qubit 3" or "qubits 3, 5", with a count for a long list's end, or "any qubit" for all `total`."""
    if len(names) == total:
        return f"any {noun}"
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"{noun}{'s' if len(names) > 1 else ''} {', '.join(names[:_MOST_NAMED])}{more}"


def list_pairs(pairs: Iterable[Pair], total: int | None = None) -> str:
    """Spell "couplers 0-1, 1-2" in the way of `list_some`."""
    return list_some("coupler", [f"{a}-{b}" for a, b in sorted(pairs)], total)
