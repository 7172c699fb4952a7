"""How much of a draft's errors reach its result.

Where all of a circuit's qubits make up one right answer, nearly every error spoils it. Where some are random anyway or
are not measured, an error may fall on those alone. Their gates can then take the worse couplers, and a shorter draft
that mixes them with the others can lose more than a longer one that does not.
"""

import numpy as np
from numpy.typing import NDArray

from qhw.compiling.drafts import Draft
from qhw.compiling.states import MOST_GATES, evolve
from qhw.devices.calibration import Pair

_WORK = 2**21  # Amplitudes times two-qubit gates times trials.
_FEWEST, _MOST = 30, 240  # Trials. Each fifteen of them have every Pauli error once.
_ONE_ANSWER = 0.8  # The sum of the squared chances from which there is as good as one answer.
LEAST_CONTRAST = 1.1  # The same over that of random strings, below which errors leave no mark.
_LEAST_HARM, _PRIOR = 0.05, 8


def measure_harm(draft: Draft) -> dict[Pair, float] | None:
    """For each pair of wires, return what a random error after one of its gates takes off the score.

    The score is the mean of (q(x) - u) / (sum of q^2 - u), for the ideal distribution q and the uniform one u, and is
    ideally 1. Return None where errors are all alike, or where statevectors would be slow.
    """
    wires = draft.wires
    pairs = [(min(qubits), max(qubits)) for name, qubits, _ in draft.ops if name in ("cx", "rzz")]
    affordable = _WORK // (max(1, len(pairs)) << len(wires)) // 15 * 15
    if affordable < _FEWEST or not 0 < len(pairs) <= MOST_GATES:
        return None
    outcomes = _outcomes(draft, wires)
    ideal = np.bincount(outcomes, abs(evolve(draft)[:, 0]) ** 2)
    squares, uniform = ideal @ ideal, 1 / len(ideal)
    if squares < LEAST_CONTRAST * uniform or (squares > _ONE_ANSWER and len(ideal) == len(outcomes)):
        return None
    trials = min(_MOST, affordable, 15 * len(pairs))
    sites = (2 * np.arange(trials) + 1) * len(pairs) // (2 * trials)
    harms = (squares - ideal[outcomes] @ abs(evolve(draft, sites)[:, 1:]) ** 2) / (squares - uniform)
    found: dict[Pair, list[float]] = {pair: [] for pair in pairs}
    for site, harm in zip(sites, harms.tolist(), strict=True):
        found[pairs[site]].append(harm)
    # Unless every error was tried at every gate, a pair with few trials is drawn toward the mean of all.
    prior, mean = _PRIOR * (trials < 15 * len(pairs)), float(harms.mean())
    return {pair: max(_LEAST_HARM, (sum(own) + prior * mean) / (len(own) + prior)) for pair, own in found.items()}


def _outcomes(draft: Draft, wires: list[int]) -> NDArray[np.int64]:
    """The user's distinct bits in each basis state, as a number."""
    states = np.arange(1 << len(wires))
    read = [states >> wires.index(w) & 1 for w in draft.measured]
    parities = sorted(set(draft.decoding.parities) - {()})
    return np.sum([np.bitwise_xor.reduce([read[bit] for bit in bits]) << i for i, bits in enumerate(parities)], axis=0)
