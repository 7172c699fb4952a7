"""Other ways to run an experiment, and a small sample of it by which to compare them."""

from dataclasses import replace
from typing import Any

from qhw.devices.calibration import Calibration
from qhw.experiments.base import Experiment
from qhw.experiments.hashing.base import Hashing
from qhw.experiments.hashing.mod_p import ModP
from qhw.experiments.qft.experiment import QFT

Changes = dict[str, Any]  # New values for some of an experiment's options or settings.

_SAMPLED_INPUTS = 6
_ROUGH_INPUTS = 2


def sample_of(experiment: Experiment, *, rough: bool = False) -> Experiment:
    """Return the experiment with its first method alone, and only the circuits by which it is judged."""
    changes: Changes = {"methods": experiment.methods[:1]}
    if isinstance(experiment, QFT):
        changes["inputs"] = min(experiment.inputs, _ROUGH_INPUTS if rough else _SAMPLED_INPUTS)
    elif isinstance(experiment, ModP) and isinstance(p := experiment.p, int):
        members = sorted(length for length in experiment.lengths or (p, 2 * p) if length and length % p == 0)
        changes["lengths"] = (members[0], members[-1]) if members else experiment.lengths
    elif isinstance(experiment, ModP):
        changes["p"] = (experiment.moduli[0], experiment.moduli[-1])
    return replace(experiment, **changes)


def open_options(experiment: Experiment, calibration: Calibration) -> list[Changes]:
    """List the values that `--auto` may try for the options that the user left open, one option after another."""
    if not isinstance(experiment, QFT):
        return []
    options: list[Changes] = []
    if experiment.band is None:
        options.append({"band": "auto"})
    if experiment.measure is None:
        options.append({"measure": "together"})
        if calibration.supports_mid_circuit:
            options.append({"measure": "early"})
    return options


def remedies(experiment: Experiment) -> list[tuple[Changes, str]]:
    """List changes that make the circuits far shorter, each with what it gives up."""
    if isinstance(experiment, QFT) and experiment.band is None:
        method: Changes = {"methods": ("parity",)} if "walk" in experiment.methods else {}
        return [(method | {"band": "auto"}, "leaves out the smallest rotations")]
    if isinstance(experiment, Hashing) and "parity" not in experiment.methods:
        return [({"methods": ("parity",)}, "adds up the word's rotations before it runs")]
    return []


def spell_flags(changes: Changes) -> str:
    """Write changes as they are typed.

    >>> spell_flags({"methods": ("parity",), "fractional": True, "copies": 8})
    '--method parity --fractional --copies 8'
    """
    words = []
    for name, value in changes.items():
        if name == "methods":
            words.append(f"--method {','.join(value)}")
        else:
            words.append(f"--{name}" if value is True else f"--{name} {value}")
    return " ".join(words)
