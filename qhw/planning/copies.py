"""Running an experiment on several cacti at once, without its knowing."""

import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol

from qhw.errors import InputError, NoRoomError
from qhw.graphs.walk import Cover
from qhw.placement.caterpillars import Usage, pass_usage
from qhw.planning.merging import merge_trials
from qhw.planning.packing import Packer, Region, with_neighbours
from qhw.planning.placer import Placer
from qhw.planning.points import Design, check_size

MAX_COPIED_POINTS = 20_000  # Each is mitigated and stored by itself.
_WEAK = 0.9  # A copy that is predicted to reach less than this share of the median copy's success gets a note.


class Copyable(Protocol):
    """What copying needs of an experiment."""

    methods: tuple[str, ...]

    def widest(self) -> int:
        """The most qubits that one circuit measures."""

    def design(self, placer: Placer) -> Design:
        """Place the experiment and build its circuits, with the methods interleaved."""


def design_copies(experiment: Copyable, placer: Placer) -> Design:
    """Lay out as many copies as the settings ask for, the best first, with an unused qubit between any two.

    The chip is divided into territories, and the experiment is designed in each with all other qubits avoided.
    """
    settings, calibration = placer.settings, placer.calibration
    if settings.copies == 1:
        return experiment.design(placer)
    wanted = None if isinstance(settings.copies, str) else settings.copies
    if wanted and wanted > settings.shots:
        raise InputError(f"{wanted:,} copies cannot share {settings.shots:,} shots. Use more shots or fewer copies.")
    usage = _scout(experiment, placer)
    placer.progress.status("Packing the copies")
    packer = Packer(placer.rates, usage, settings.avoid, by_gates=settings.place_by == "gates")
    regions = packer.pack(wanted)[: settings.shots]
    if wanted and len(regions) < wanted:
        room = max(1, len(regions))
        raise NoRoomError(
            f"{calibration.name} has room for {room} cop{'y' if room == 1 else 'ies'} of {len(usage.side)} qubits "
            f"with an unused qubit between any two, not {wanted:,}. Use --copies {room} or --copies max."
        )
    if len(regions) < 2:
        return experiment.design(placer)

    designs: list[Design] = []
    for territory in _grow_territories(regions, placer):
        outside = tuple(q for q in range(calibration.num_qubits) if q not in territory)
        placer.progress.advance(f"Building copy {len(designs) + 1} of {len(regions)}", len(designs), len(regions))
        designs.append(experiment.design(Placer(calibration, replace(settings, avoid=outside))))
        if len(designs) == 1:
            _check_copied_size(designs[0], len(regions))
    designs.sort(key=_success, reverse=True)
    return replace(
        designs[0],
        details=_join_details([design.details for design in designs]),
        placements=[replace(place, copy=i) for i, design in enumerate(designs) for place in design.placements],
        trials=[merge_trials(row, placer) for row in zip(*(design.trials for design in designs), strict=True)],
        notes=[*designs[0].notes, *_note_weak_copies(list(map(_success, designs)))],
    )


def _join_details(details: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The first copy's details. Any that depend on the cactus's shape are also listed for each, in `copy_details`."""
    varying = [key for key, value in details[0].items() if any(other.get(key) != value for other in details)]
    each = [{key: own.get(key) for key in varying} for own in details]
    return details[0] | ({"copy_details": each} if varying else {})


def _check_copied_size(first: Design, copies: int) -> None:
    advice = "Use fewer copies, or fewer or smaller circuits."
    check_size(0, copies * sum(point.two_qubit_gates for point, _ in first.trials), advice)
    if (results := copies * len(first.trials)) > MAX_COPIED_POINTS:
        raise InputError(f"That is {results:,} points in all, and a run may have {MAX_COPIED_POINTS:,}. {advice}")


class _Scouted(Exception):
    """Ends a design once its usage is known."""


class _Scout(Placer):
    """Learns how an experiment works its widest cactus, and stops it before it builds any circuit there."""

    width: int
    usage: Usage | None = None

    def choose(self, usage: Usage, probe: Callable[..., Any], **options: Any) -> Cover[int]:
        if len(usage.side) < self.width:
            return super().choose(usage, probe, **options)
        self.usage = usage
        raise _Scouted


def _scout(experiment: Copyable, placer: Placer) -> Usage:
    """Return the usage of the widest cactus, or that of a plain walk where a compiler places the circuits."""
    scout = _Scout(placer.calibration, placer.settings)
    scout.width = experiment.widest()
    placer.require_room(scout.width)
    if not set(experiment.methods) <= {"qhw", "qiskit"}:
        with suppress(_Scouted):
            experiment.design(scout)
    return scout.usage or pass_usage(scout.width, side=2, hop=3, ends=1, passes=10)


def _grow_territories(regions: Sequence[Region], placer: Placer) -> list[set[int]]:
    """Let the regions take turns to add a free neighbour, until they are twice their size or would touch.

    The room lets a design improve on the packing's quick price, and lets Qiskit choose a layout and route.
    """
    rates, links = placer.rates, placer.calibration.links
    territories = [set(region) for region in regions]
    owner = {q: i for i, region in enumerate(regions) for q in region}
    for _ in regions[0]:
        for i, territory in enumerate(territories):
            options = [
                (rates.gate_loss[q, new] + rates.readout_penalty[new], new)
                for q in territory
                for new in rates.zz[q]
                if (q, new) in links and new not in owner and new not in placer.settings.avoid
                if all(owner.get(near, i) == i for near in with_neighbours([new], rates))
            ]
            if options:
                territory.add(min(options)[1])
                owner[min(options)[1]] = i
    return territories


def _success(design: Design) -> float:
    """How near to theory a copy is predicted to come, on average over its points that should succeed."""
    points = [point for point, _ in design.trials]
    return 1 - statistics.fmean(abs(p.theory - p.predicted) for p in [p for p in points if p.member] or points)


def _note_weak_copies(successes: Sequence[float]) -> list[str]:
    median = statistics.median(successes)
    good = sum(success >= _WEAK * median for success in successes)
    if good == len(successes):
        return []
    return [
        f"The weakest copy is predicted to average {min(successes):.2f}, against {median:.2f} for the median one, "
        f"and counts as much in the pooled result. Fewer copies, such as --copies {good}, can keep to better qubits."
    ]
