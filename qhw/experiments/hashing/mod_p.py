"""The MOD_p automaton, which accepts the words whose length is a multiple of p."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from qhw.circuits.hashing import Word
from qhw.display import brief
from qhw.errors import InputError, check_range
from qhw.experiments.hashing.base import Hashing
from qhw.experiments.hashing.diagnosis import diagnose_phases
from qhw.experiments.hashing.moduli import join_designs, summarize_moduli
from qhw.experiments.hashing.verdict import summarize_lengths
from qhw.experiments.summary import Finished, Observed, Summary
from qhw.planning.placer import Placer
from qhw.planning.points import Design, check_size
from qhw.theory.acceptance import check_modulus, worst_length

MAX_LENGTH = 100_000_000
MAX_MODULI = 50
_DEFAULT_POINTS = 50


@brief()
@dataclass(frozen=True, kw_only=True)
class ModP(Hashing):
    """Sweep the automaton for MOD_p over word lengths, or over p.

    Attributes:
        p: The modulus. With several, each runs the member of length p and its hardest non-members.
        lengths: By default 0..2p. Where that is over 50, the members and a spread of non-members.
    """

    name: ClassVar[str] = "mod-p"

    p: int | tuple[int, ...] = 11
    lengths: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        self._settle_moduli()
        super().__post_init__()
        if self.lengths is not None:
            if not len(self.lengths):
                raise InputError("Give at least one length.")
            check_size(len(self.lengths), 0, "Use fewer lengths.")
            for length in self.lengths:
                check_range("A length", length, 0, MAX_LENGTH)
            object.__setattr__(self, "lengths", tuple(dict.fromkeys(map(int, self.lengths))))

    def _settle_moduli(self) -> None:
        if not self.moduli:
            raise InputError("Give at least one p.")
        for p in self.moduli:
            check_modulus(p)
        moduli = tuple(sorted(set(map(int, self.moduli))))
        if len(moduli) > MAX_MODULI:
            raise InputError(f"A sweep may have {MAX_MODULI} values of p, not {len(moduli):,}.")
        for name in ("lengths", "coefficients"):
            if len(moduli) > 1 and getattr(self, name) is not None:
                raise InputError(f"A sweep of p chooses the {name} for each p. Give one p, or leave out --{name}.")
        object.__setattr__(self, "p", moduli if len(moduli) > 1 else moduli[0])

    @property
    def moduli(self) -> tuple[int, ...]:
        """Every p, from the smallest."""
        return tuple(self.p) if isinstance(self.p, Iterable) and not isinstance(self.p, str) else (self.p,)

    def widest(self) -> int:
        return self.qubits or max(found.qubits for p in self.moduli for found in self.automata(p).values())

    def design(self, placer: Placer) -> Design:
        if isinstance(self.p, int):
            return self._design_lengths(placer, self.p, self.lengths or self._default_lengths(self.p))
        designs, gates = {}, 0
        for p in reversed(self.moduli):  # If any is too large, the largest is.
            designs[p] = self._design_lengths(placer, p, self._hardest_lengths(p))
            gates += sum(point.two_qubit_gates for point, _ in designs[p].trials)
            check_size(0, gates, "Use fewer or smaller p, or --method parity, whose size does not grow with the word.")
        return join_designs(designs)

    def _design_lengths(self, placer: Placer, p: int, lengths: Iterable[int]) -> Design:
        return self.design_words(placer, p, "length", {length: Word((1,), length) for length in lengths}, f"MOD_{p}")

    def _worst_lengths(self, p: int) -> set[int]:
        automata = self.automata(p)
        return {worst_length(p, found.values, uniform=method == "uniform") for method, found in automata.items()}

    def _hardest_lengths(self, p: int) -> list[int]:
        """The member, the two shorter words that theory rejects least, and its neighbours, which share its noise."""
        worst = self._worst_lengths(p)
        return sorted({p - 1, p, p + 1, *worst, *(p - length for length in worst)})

    def _default_lengths(self, p: int) -> list[int]:
        if 2 * p < _DEFAULT_POINTS:
            return list(range(2 * p + 1))
        # A thinned sweep keeps the non-members that are hardest to reject, so that they are measured too.
        worst = self._worst_lengths(p)
        kept = {0, p, 2 * p, 1, p - 1, p + 1, *worst, *(p + length for length in worst)}
        spread = _DEFAULT_POINTS - len(kept)
        return sorted(kept | {2 * p * i // (spread + 1) for i in range(1, spread + 1)})

    @classmethod
    def summarize(cls, details: dict[str, Any], finished: Finished) -> Summary:
        if "moduli" in details:
            return summarize_moduli(details["moduli"], finished)
        return summarize_lengths(details, finished)

    @classmethod
    def diagnose(cls, details: dict[str, Any], summary: Summary, observed: Sequence[Observed]) -> Summary:
        return diagnose_phases(details, summary, observed)
