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


class Notes:
    """Collects assumptions, so that one that concerns many qubits or couplers is said once."""

    def __init__(self) -> None:
        self._subjects: dict[str, set[int | Pair]] = {}

    def add(self, sentence: str, subject: int | Pair | None = None) -> None:
        """Record a sentence. With a qubit or a pair as its subject, `{}` in it stands for all its subjects."""
        self._subjects.setdefault(sentence, set()).update([] if subject is None else [subject])

    def spell(self, qubits: int, pairs: int) -> tuple[str, ...]:
        """Return the sentences, for a device with so many qubits and coupled pairs."""
        sentences = []
        for sentence, subjects in self._subjects.items():
            numbers = sorted(subject for subject in subjects if isinstance(subject, int))
            couplers = {(min(subject), max(subject)) for subject in subjects if isinstance(subject, tuple)}
            parts = [list_some("qubit", list(map(str, numbers)), qubits)] if numbers else []
            names = ", and ".join([*parts, list_pairs(couplers, pairs)] if couplers else parts)
            if not sentence.startswith("No "):
                names = names.replace("any ", "every ")
            sentences.append(sentence.replace("{}", names) if subjects else sentence)
        return tuple(sentences)
