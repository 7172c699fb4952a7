"""Placing the banded QFT along a device, and choosing its band."""

import math
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from qhw.circuits.qft.banded import has_strip
from qhw.devices.calibration import Calibration
from qhw.errors import NoRoomError
from qhw.experiments.qft.circuits import Form, Timing, place_transform
from qhw.graphs.walk import Cover
from qhw.placement.caterpillars import Usage, coupler_prices
from qhw.placement.extraction import working_graph
from qhw.placement.frontier import in_order
from qhw.placement.paths import PathFinder
from qhw.planning.placer import Placer
from qhw.planning.prediction import HOPELESS
from qhw.planning.settings import Settings
from qhw.theory.truncation import typical_success

# One search serves every band. It takes the figures of band 3: the gates on each coupler, the qubits that wait
# for a gate, and how many gate lengths each qubit waits and the transform takes to move on by one qubit.
_GATES, _WAITING, _IDLE, _STRIDE = 13 / 3, 2, 10, 5
_PENDANT_PRICE = 1.5  # Pendants take a fifth more gates and more depth, so they must avoid much worse couplers.
_ONE_FINALIST = 10**6  # So many gates that the placer builds no probe, and takes its search's first choice.
_PROBE_QUBITS = 160  # The candidates that are built to be compared have about this many qubits in all.
_CLOSE = 0.1  # A band this near the best one's loss on the same path is placed in full before they are compared.


class _Choice(NamedTuple):
    """A placed transform, and the loss that it is expected to have against the exact one."""

    form: Form
    loss: float


class BandPlacer:
    """Places the `parity` transform at widths up to `widest`, with any band."""

    def __init__(self, placer: Placer, widest: int, *, timing: Timing) -> None:
        self._placer, self._widest, self._timing = placer, widest, timing
        self._placed: dict[tuple[int, int | None], _Choice] = {}
        self._finders = lru_cache(maxsize=1)(self._make_finder)
        self._covers = lru_cache(maxsize=1)(self._find_covers)
        self._probe = lru_cache(maxsize=32)(lambda form: form.probe(placer))

    def place(self, width: int, band: int | None) -> Form:
        """Return the candidate that costs least. A band of None is exact."""
        return self._place(width, band).form

    def best_band(self, width: int) -> int | None:
        """Return the band with the best predicted fidelity over all inputs, or None if that is the exact transform."""
        if width < 3:
            return None
        if self._placer.settings.copies != 1:
            settings = replace(self._placer.settings, avoid=(), copies=1)
            return _shared_band(self._placer.calibration, settings, width, self._timing)
        if not self._covers(width):
            if self._place(width, None).loss > HOPELESS:
                raise self._no_room(width)
            return None
        quick: dict[int, float] = {}
        for band in range(1, width - 1):
            quick[band] = self._judge(Form("parity", self._covers(width)[0], self._timing, band)).loss
            # The loss falls with the band and then rises, since the truncation's share quarters each time.
            if quick[band] > min(quick.values()) * (1 + _CLOSE):
                break
        near = [band for band, loss in quick.items() if loss <= min(quick.values()) * (1 + _CLOSE)]
        best = min((self._place(width, band) for band in near), key=lambda choice: choice.loss)
        # The exact transform takes long to place. It has a gate for each pair, which bounds its loss from below.
        if math.comb(width, 2) * min(self._placer.rates.gate_loss.values()) <= best.loss:
            best = min(self._place(width, None), best, key=lambda choice: choice.loss)
        return best.form.band

    def _place(self, width: int, band: int | None) -> _Choice:
        placer = self._placer
        if (width, band) not in self._placed:
            if band is None:
                forms = [Form("parity", place_transform(placer, "parity", width, timing=self._timing), self._timing)]
            elif not (forms := self._candidates(width, band)):
                raise self._no_room(width)
            best = min(forms, key=lambda form: placer.price(self._probe(form))) if len(forms) > 1 else forms[0]
            self._placed[width, band] = self._judge(best)
        return self._placed[width, band]

    def _no_room(self, width: int) -> NoRoomError:
        return NoRoomError(
            f"{self._placer.calibration.name} has no path of {width} working qubits, even with pendants. The widest "
            f"found for a band is {self._finder(width).widest}. Use fewer qubits or another backend."
        )

    def _judge(self, form: Form) -> _Choice:
        truncation = -math.log(typical_success(len(form.cover.vertices), form.band))
        return _Choice(form, truncation + self._placer.loss(self._probe(form)))

    def _candidates(self, width: int, band: int) -> list[Form]:
        forms = [Form("parity", cover, self._timing, band) for cover in self._covers(width)]
        for wires in self._finder(width).strips(width)[: _finalists(width)] if has_strip(band) else ():
            rail = Cover(wires[::2], tuple(zip(wires[::2], wires[1::2], strict=False)))
            forms.append(Form("parity", rail, self._timing, band, strip=True))
        return forms

    def _find_covers(self, width: int) -> list[Cover[int]]:
        """List the paths and caterpillars that are worth building, the most promising first."""
        # Copies are packed by the placer's own search, whose caterpillar may be all that a copy has room for.
        covers = self._searched(width) if self._placer.settings.copies != 1 else []
        finder = self._finder(width)
        paths = finder.paths(width)
        if self._timing.together:  # The qubits that hold a state best should come last.
            paths.sort(key=lambda path: finder.price(pairwise(path)) + sum(map(self._wait_loss, path, range(width))))
        paths = paths[: _finalists(width)]
        covers += [Cover(path, ()) for path in paths]
        for cover in finder.caterpillars(width)[:1]:
            if not paths or _PENDANT_PRICE * finder.price(cover.edges) < finder.price(pairwise(paths[0])):
                covers.insert(0, cover)
        return covers or self._searched(width)

    def _searched(self, width: int) -> list[Cover[int]]:
        """Return the placer's best caterpillar, unless it finds only walks with revisits."""
        each = [_GATES] * width
        usage = Usage([2 * _GATES] * width, each, each, [_IDLE] * width, _WAITING, overlapping=True)
        cover = self._placer.choose(
            usage, lambda cover, _: self._probe(Form("parity", cover, self._timing)), gates=_ONE_FINALIST
        )
        if len(set(cover.walk)) < len(cover.walk):
            return []
        is_path = max(Counter(q for edge in cover.edges for q in edge).values()) <= 2
        return [Cover(in_order(cover.edges), ()) if is_path else cover]

    def _wait_loss(self, qubit: int, place: float) -> float:
        """What an input that was prepared at the start loses before its turn. It lies on the equator."""
        if not self._timing.together:
            return 0.0
        rates = self._placer.rates
        return place * _STRIDE * rates.typical_gate_ticks * rates.idle_loss(qubit, 0, 1)

    def _finder(self, width: int) -> PathFinder:
        """One search serves every width, unless the inputs wait, for a time that grows with it."""
        return self._finders(width if self._timing.together else self._widest)

    def _make_finder(self, widest: int) -> PathFinder:
        rates, settings = self._placer.rates, self._placer.settings
        graph = working_graph(rates.calibration, 3, settings.avoid)
        idle = {q: rates.idle_loss(q) * rates.typical_gate_ticks for q in graph.vertices}
        readout = rates.mid_readout_penalty if self._timing.early else rates.readout_penalty
        own = {q: _IDLE * idle[q] + readout[q] + self._wait_loss(q, widest / 2) for q in graph.vertices}
        prices = {}
        for (a, b), price in coupler_prices(rates, _WAITING).items():
            if a in own and b in own:
                prices[a, b] = _GATES * price + (own[a] + own[b]) / 2
                if settings.fractional:  # One of the gates is an RZZ, or else two CZs.
                    prices[a, b] += min(rates.rzz_loss.get((a, b), math.inf), 2 * price) - rates.gate_loss[a, b]
        # A finished qubit holds a bit, which only T1 harms. Measured together, its wait is the same on every path.
        waits = {q: self._timing.early * _STRIDE * rates.typical_gate_ticks * rates.idle_loss(q, 1, 0) for q in own}
        return PathFinder(graph, prices, waits, widest)


@lru_cache(maxsize=32)
def _shared_band(calibration: Calibration, settings: Settings, width: int, timing: Timing) -> int | None:
    """Copies are pooled, so each of them takes the band that is best on the whole device."""
    return BandPlacer(Placer(calibration, settings), width, timing=timing).best_band(width)


def _finalists(width: int) -> int:
    return max(2, _PROBE_QUBITS // width)
