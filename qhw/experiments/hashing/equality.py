"""Equality testing: hash one text, unhash the other, and accept on all zeros."""

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from qhw.analysis.measurement import Measurement
from qhw.circuits.hashing import Word
from qhw.display import brief, join_names
from qhw.errors import InputError
from qhw.experiments.base import Presentation
from qhw.experiments.comparison import compare, explain_comparisons
from qhw.experiments.hashing.base import ENTANGLEMENT_NOTE, Hashing
from qhw.experiments.hashing.scores import automaton_of
from qhw.experiments.summary import Finished, Score, Summary
from qhw.planning.placer import Placer
from qhw.planning.points import Design
from qhw.theory.acceptance import check_modulus

MAX_TEXT = 100_000  # Characters.


def text_residue(text: str, modulus: int) -> int:
    """Read a byte 1 and then the text's UTF-8 bytes as one big-endian number, modulo `modulus`.

    The leading byte gives different texts different numbers even when they start with zero bytes.

    >>> text_residue("A", 1009)
    321
    """
    return int.from_bytes(b"\x01" + text.encode(), "big") % modulus


@brief()
@dataclass(frozen=True)
class Equality(Hashing):
    """Test two texts for equality by their fingerprints modulo `modulus`."""

    name: ClassVar[str] = "equality"
    detail_types: ClassVar[dict[str, type]] = Hashing.detail_types | {
        "left": str,
        "right": str,
        "modulus": int,
        "residues": list,
        "equal": bool,
        "collision": bool,
    }
    presentation: ClassVar[Presentation] = Presentation(
        figure="methods",
        axis="Method",
        subject="acceptance by method",
        marks_members=False,
        arguments=("left", "right"),
    )

    left: str
    right: str
    modulus: int = 1009

    def __post_init__(self) -> None:
        check_modulus(self.modulus, "modulus")
        super().__post_init__()
        for text in (self.left, self.right):
            if len(text) > MAX_TEXT:
                raise InputError(f"A text may have {MAX_TEXT:,} characters, not {len(text):,}.")
            if any("\ud800" <= character <= "\udfff" for character in text):
                raise InputError("A text holds bytes that are not valid UTF-8. Convert it first.")

    def widest(self) -> int:
        return self.qubits or max(found.qubits for found in self.automata(self.modulus).values())

    def design(self, placer: Placer) -> Design:
        m = self.modulus
        left, right = text_residue(self.left, m), text_residue(self.right, m)
        design = self.design_words(
            placer, m, "input", {(left - right) % m: Word((left, -right))}, f"Equality modulo {m}"
        )
        collision = left == right and self.left != self.right
        details = {"left": self.left, "right": self.right, "modulus": m, "residues": [left, right]}
        details |= {"equal": self.left == self.right, "collision": collision}
        notes = [_collision(m)] if collision else []
        return replace(design, details=design.details | details, notes=design.notes + notes)

    @classmethod
    def caption(cls, details: dict[str, Any]) -> tuple[str, tuple[str, ...]]:
        truth = "equal" if details["equal"] else "different, but they collide" if details["collision"] else "different"
        return f"“{{}}” and “{{}}”: {truth}", (details["left"], details["right"])

    @classmethod
    def summarize(cls, details: dict[str, Any], finished: Finished) -> Summary:
        if details["collision"]:
            truth = _collision(details["modulus"])
        elif details["equal"]:
            truth = "The texts are equal, so theory accepts them with certainty."
        else:
            error = max(details["error"], details.get("uniform", details)["error"])
            truth = f"The texts differ, so theory accepts them with at most {error:.3g}."
        scores, readings = [], []
        answers: dict[str, list[str]] = {}
        measure = f"acceptance of residues {details['residues'][0]} and {details['residues'][1]}"
        for point, m in finished:
            threshold = (1 + automaton_of(details, point.method)["error"]) / 2
            estimates = m.estimate, m.raw_estimate
            scores.append(Score(point.method, point.width, measure, *estimates, point.predicted, threshold=threshold))
            answers.setdefault(_answer(m, threshold), []).append(point.method)
            readings.append(f"{point.method} accepts with {m.estimate}, against a threshold of {threshold:.2f}.")
        found = [answer + f" by {join_names(methods)}" * (len(answers) > 1) for answer, methods in answers.items()]
        # With several methods, a table gives their figures.
        verdict = [f"The answer is {', and '.join(found)}. {truth}", *readings * (len(readings) == 1)]
        verdict.append(_explain_reach(details, answers))
        comparisons = compare(("these texts", point.method, m.estimate) for point, m in finished)
        return Summary((*verdict, *explain_comparisons(comparisons), ENTANGLEMENT_NOTE), tuple(scores), comparisons)


def _answer(measured: Measurement, threshold: float) -> str:
    if threshold > 1 - 1e-9:  # These coefficients accept some different texts as surely as equal ones.
        return "undecided"
    return "equal" if measured.low > threshold else "different" if measured.high < threshold else "undecided"


def _explain_reach(details: dict[str, Any], answers: Container[str]) -> str:
    """One pair of texts tests one side of the threshold."""
    same = details["residues"][0] == details["residues"][1]
    if (wrong := "different" if same else "equal") in answers:
        return f"The fingerprints {'are equal' if same else 'differ'}, so the answer {wrong} is the device's error."
    if same:
        return "This does not show that the device would reject different texts."
    return "Noise alone also answers different, so this does not show that the device would accept equal texts."


def _collision(modulus: int) -> str:
    return f"The texts differ but collide modulo {modulus}, so the test takes them as equal. Use another modulus."
