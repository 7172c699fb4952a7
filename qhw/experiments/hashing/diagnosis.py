"""Whether a device decayed or turned: each factor's steady phase in a MOD_p sweep, and its share of the loss."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from qhw.analysis.estimate import Z95, Estimate, widening_for
from qhw.analysis.measurement import Measurement
from qhw.analysis.phases import PhaseFit, fit_phase
from qhw.analysis.readout import Parity
from qhw.display import join_names
from qhw.experiments.hashing.scores import grows_with_word
from qhw.experiments.summary import Observed, Score, Summary
from qhw.theory.acceptance import to_factors

_MOST_NAMED = 3


@dataclass(frozen=True)
class _Factor:
    """One factor of one copy. Factor 0 is the target's, and `qubits` are where it was read, the usual one first."""

    copy: int
    number: int
    qubits: tuple[int, ...]
    fit: PhaseFit

    def estimate(self, z: float) -> Estimate:
        return Estimate(*(self.fit.phase + side * z * self.fit.error for side in (0, -1, 1)))

    def shows(self, z: float) -> bool:
        return abs(self.fit.phase) > z * self.fit.error

    def loss(self, length: int, phase: float) -> float:
        """What such a phase costs a member, beside the decay that was fitted."""
        contrast = min(max(self.fit.contrast.get(length, 0.0), 0.0), 1.0)
        return math.log((1 + contrast) / max(1 + contrast * math.cos(length * phase), 1e-9))


def diagnose_phases(details: dict[str, Any], summary: Summary, observed: Sequence[Observed]) -> Summary:
    """Give each score its phases, and the verdict a line on them. The intervals of a run all hold at once."""
    sweeps = [_sweep_of(score, observed) for score in summary.scores]
    fitted = [_fit_factors(details, sweep) if sweep else [] for sweep in sweeps]
    z = Z95 * widening_for(sum(map(len, fitted)))
    copies = len(observed[0].point.each)
    scores = tuple(_with_phases(s, factors, copies, z) for s, factors in zip(summary.scores, fitted, strict=True))
    rows = [row for row in zip(scores, sweeps, fitted, strict=True) if row[2]]
    lines = [_explain(rows, z, several=len(scores) > 1)] if rows else []
    return replace(summary, scores=scores, verdict=(*summary.verdict[:-1], *lines, *summary.verdict[-1:]))


def _sweep_of(score: Score, observed: Sequence[Observed]) -> list[Observed]:
    """The words that repeat the same gates, if acceptance is a product of factors. A sweep of p has too few."""
    if score.p or score.method == "uniform" or not grows_with_word(score.method, score.width):
        return []
    own = [o for o in observed if o.point.method == score.method and o.point.value]
    if score.method != "qiskit" or not own:
        return own
    # Qiskit places each word by itself, and other qubits have other phases.
    usual = Counter(frozenset(o.point.qubits) for o in own).most_common(1)[0][0]
    return [o for o in own if frozenset(o.point.qubits) == usual]


def _fit_factors(details: dict[str, Any], sweep: Sequence[Observed]) -> list[_Factor]:
    """Control j shows factor j, and the XOR of all bits shows factor 0."""
    factors, lengths, found = to_factors(details["coefficients"]), [o.point.value for o in sweep], []
    for number, factor in enumerate(factors):
        bits = Parity([number] if number else range(len(factors)))
        measured = [o.readout.mitigate_copies(o.counts, [(c.qubits, bits) for c in o.point.each]) for o in sweep]
        for copy, own in enumerate(zip(*(m.copies for m in measured), strict=True)):
            if any((m.low, m.high) == (0, 1) for m in own):  # A qubit's readout is blind.
                continue
            chances, errors = [m.mitigated_exact for m in own], [m.shot_error for m in own]
            if fit := fit_phase(details["p"], factor, lengths, chances, errors):
                read = sorted(sweep, key=lambda o: o.point.value % 2)  # An even word ends where it started.
                qubits = tuple(dict.fromkeys(o.point.each[copy].qubits[number] for o in read))
                found.append(_Factor(copy, number, qubits, fit))
    return found


def _with_phases(score: Score, factors: Sequence[_Factor], copies: int, z: float) -> Score:
    if score.method == "uniform":
        return score
    known = {(factor.copy, factor.number): factor.estimate(z) for factor in factors}
    each = tuple(tuple(known.get((copy, number)) for number in range(score.width)) for copy in range(copies))
    means = tuple(_mean(column) for column in zip(*each, strict=True))
    return replace(score, phase_per_symbol=means, copy_phases=each if copies > 1 else ())


def _mean(estimates: Sequence[Estimate | None]) -> Estimate | None:
    """The mean over the copies, unless one of them has no estimate."""
    known = [estimate for estimate in estimates if estimate]
    if len(known) < len(estimates):
        return None
    best, half = fmean(e.best for e in known), math.hypot(*(e.high - e.best for e in known)) / len(known)
    return Estimate(best, best - half, best + half)


_Row = tuple[Score, Sequence[Observed], Sequence[_Factor]]


def _explain(rows: Sequence[_Row], z: float, *, several: bool) -> str:
    turned = [row for row in rows if any(factor.shows(z) for factor in row[2])]
    sentences = [_explain_finding(row, z, several=several) for row in turned]
    if clean := [row for row in rows if not any(factor.shows(z) for factor in row[2])]:
        factors = [factor for _, _, own in clean for factor in own]
        every = sum(score.width * len(sweep[0].point.each) for score, sweep, _ in clean)
        largest = math.ceil(1e4 * max(abs(factor.fit.phase) + z * factor.fit.error for factor in factors)) / 1e4
        who = f" for {join_names([score.method for score, _, _ in clean])}" if several else ""
        which = "" if len(factors) == every else f", in the {len(factors)} of {every} factors that can tell"
        sentences.append(
            f"No steady phase shows beyond the noise{who}: it is under {largest:.4f} rad for each symbol{which}."
        )
    return " ".join(sentences)


def _explain_finding(row: _Row, z: float, *, several: bool) -> str:
    score, sweep, factors = row
    shown = sorted((factor for factor in factors if factor.shows(z)), key=lambda factor: -abs(factor.fit.phase))
    named = join_names([_describe(factor, z) for factor in shown], _MOST_NAMED)
    whose = f"{score.method}'s" if several else "the"
    members = [o for o in sweep if o.point.member and o.measurement.high < 1]
    if not members:
        return f"A steady phase turns {whose} words, for each symbol by {named}."
    length, measured = min(((o.point.value, o.measurement) for o in members), key=lambda item: item[1].estimate.best)
    share = _share(shown, length, measured)
    part = f"about {share:.0%}" if share >= 0.01 else "under 1%"
    return f"A steady phase explains {part} of {whose} loss at length {length}: for each symbol, {named}."


def _share(factors: Sequence[_Factor], length: int, measured: Measurement) -> float:
    """The part of a member's loss, -ln(acceptance), that it would not have without these phases."""
    copies = measured.copies or (measured,)
    loss = sum(-math.log(max(copy.estimate.best, 1 / copy.shots)) for copy in copies)
    return min(1.0, sum(factor.loss(length, factor.fit.phase) for factor in factors) / max(loss, 1e-9))


def _describe(factor: _Factor, z: float) -> str:
    role = f"control {factor.number}" if factor.number else "the target"
    where = f"qubit{'s' * (len(factor.qubits) > 1)} {join_names([str(q) for q in factor.qubits])}"
    return f"{factor.estimate(z):+.4f} rad on {where} ({role})"
