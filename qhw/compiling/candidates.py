"""Putting the most promising drafts on the chip, each in its best few places."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from qhw.compiler.scheduling import Timed
from qhw.compiling.drafts import Draft
from qhw.compiling.embedding import Chip, Demand, find_demand
from qhw.compiling.harm import measure_harm
from qhw.compiling.states import with_rests
from qhw.devices.calibration import Pair
from qhw.planning.decoding import Decoding
from qhw.planning.placer import Placer

_PLACES, _GATES = 6, 200  # For one draft: the most places, and the two-qubit gates in all of them.
_FIRST_PLACES, _WITHIN_REACH = 2, 1.08  # After so many, a draft goes on only at up to this multiple of the best price.


@dataclass(frozen=True)
class Candidate:
    """A circuit on chosen qubits. `harm` is the share of its loss that reaches the result, or 1 if that is unknown."""

    form: str
    timed: Timed
    decoding: Decoding
    harm: float = 1.0


class _Embedded(NamedTuple):
    draft: Draft
    demand: Demand
    places: list[tuple[float, dict[int, int]]]


def place_drafts(drafts: Sequence[Draft], chip: Chip, placer: Placer, *, finalists: int) -> list[Candidate]:
    """Lower and schedule the first draft, starting at its home, and the `finalists` best of the others."""
    first, *others = (_embed(draft, find_demand(draft, chip.gate_ticks), chip) for draft in drafts)
    by_gates = placer.settings.place_by == "gates"
    ranked = sorted(
        (each for each in others if each.places or each.draft.home),
        key=lambda each: (each.draft.gates * by_gates, each.places[0][0] if each.places else math.inf),
    )
    # Harm is known for all or for none, since it only serves to compare them.
    known = measure_harm(first.draft)
    lowerings = [_lower(first, known, chip, placer)]
    lowerings += [_lower(each, known and measure_harm(each.draft), chip, placer) for each in ranked[:finalists]]
    tried = [list(islice(lowering, _FIRST_PLACES)) for lowering in lowerings]
    prices = [min((placer.price(each.timed, each.harm) for each in own), default=math.inf) for own in tried]
    for own, lowering, price in zip(tried, lowerings, prices, strict=True):
        if price <= _WITHIN_REACH * min(prices):
            own.extend(lowering)
    return [candidate for own in tried for candidate in own]


def _embed(draft: Draft, demand: Demand, chip: Chip) -> _Embedded:
    return _Embedded(draft, demand, chip.embed(demand, max(1, min(_PLACES, _GATES // max(1, draft.gates)))))


def _lower(embedded: _Embedded, harms: Mapping[Pair, float] | None, chip: Chip, placer: Placer) -> Iterator[Candidate]:
    draft = with_rests(embedded.draft)
    demand, found = find_demand(draft, chip.gate_ticks), embedded.places
    weighted = demand.weighted(harms) if harms else demand
    if harms or demand != embedded.demand:
        found = _embed(draft, weighted, chip).places
    places = [place for _, place in found if place != draft.home]
    for place in [draft.home, *places] if draft.home else places:
        harm = chip.estimate(weighted, place) / (chip.estimate(demand, place) or 1.0) if harms else 1.0
        yield Candidate(draft.form, draft.finish(place, placer), draft.decoding, harm)
