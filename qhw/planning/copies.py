"""Running an experiment on several cacti at once, without its knowing."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

from qhw.errors import NoRoomError
from qhw.planning.merging import merge_trials
from qhw.planning.placer import Placer
from qhw.planning.points import Design


def design_copies(design: Callable[[Placer], Design], placer: Placer) -> Design:
    """Lay out as many copies as the settings ask for, with an unused qubit between any two."""
    settings, designs = placer.settings, [design(placer)]
    if settings.copies == 1:
        return designs[0]
    for _ in count() if isinstance(settings.copies, str) else range(settings.copies - 1):
        used = {q for _, circuit in designs[-1].trials for q in circuit.qubits}
        settings = replace(settings, avoid=(*settings.avoid, *used, *(n for q in used for n in placer.rates.zz[q])))
        try:
            designs.append(design(Placer(placer.calibration, settings, placer.progress)))
        except NoRoomError:
            if settings.copies != "max":
                raise NoRoomError(f"{placer.calibration.name} has room for {len(designs)} copies.") from None
            break
    rows = zip(*(each.trials for each in designs), strict=True)
    return replace(
        designs[0],
        placements=[replace(place, copy=i) for i, each in enumerate(designs) for place in each.placements],
        trials=[merge_trials(row, placer) for row in rows],
    )
