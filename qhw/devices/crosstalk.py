"""The static ZZ of couplers for which a source gives none."""

from dataclasses import replace

from qhw.devices.calibration import Calibration
from qhw.devices.notes import list_pairs


def assume_crosstalk(calibration: Calibration) -> Calibration:
    """Give each coupler without a ZZ its family's typical value, and record that in `assumptions`.

    A calibration that lacks none is returned as it is. A ZZ of 0 is a value, and stays.
    """
    couplers = calibration.couplers
    if all(coupler.zz is not None for coupler in couplers):
        return calibration
    pairs = {coupler.pair for coupler in couplers}
    notes = []
    if missing := pairs - {coupler.pair for coupler in couplers if coupler.zz is not None}:
        family, zz = calibration.typical_crosstalk
        where = list_pairs(missing, len(pairs))
        notes.append(f"No ZZ for {where}: assumed {abs(zz) / 1e3:g} kHz, typical of the {family} family.")
    filled = tuple(replace(c, zz=calibration.crosstalk[c.pair]) if c.zz is None else c for c in couplers)
    return replace(calibration, couplers=filled, assumptions=(*calibration.assumptions, *notes))
