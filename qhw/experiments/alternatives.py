"""Other ways to run an experiment, and a small sample of it by which to compare them."""

from dataclasses import replace
from typing import Any

from qhw.devices.calibration import Calibration
from qhw.experiments.base import Experiment
from qhw.experiments.circuit.expected import expected_of
from qhw.experiments.circuit.experiment import Circuits
from qhw.experiments.hashing.base import Hashing
from qhw.experiments.hashing.mod_p import ModP
from qhw.experiments.qft.experiment import QFT

Changes = dict[str, Any]  # New values for some of an experiment's options or settings.

_SAMPLED = 6  # Of a QFT's inputs, or of a user's circuits.


def changed(experiment: Experiment, changes: Changes) -> Experiment:
    """Return the experiment with these options. Without any it is not copied, which a user's class may not allow."""
    return replace(experiment, **changes) if changes else experiment


def sample_of(experiment: Experiment) -> Experiment:
    """Return the experiment with its first method alone, and only the circuits by which it is judged."""
    if not isinstance(experiment, QFT | Hashing | Circuits):
        return experiment
    changes: Changes = {"methods": experiment.methods[:1]}
    if isinstance(experiment, QFT):
        changes["inputs"] = min(experiment.inputs, _SAMPLED)
    elif isinstance(experiment, Circuits):
        changes |= _sample_circuits(experiment)
    elif isinstance(experiment, ModP) and isinstance(p := experiment.p, int):
        lengths = sorted(experiment.lengths or (p, 2 * p))
        judged = [length for length in lengths if length and length % p == 0] or lengths
        changes["lengths"] = (judged[0], judged[-1])
    elif isinstance(experiment, ModP):
        changes["p"] = (experiment.moduli[0], experiment.moduli[-1])
    return replace(experiment, **changes)


def _sample_circuits(experiment: Circuits) -> Changes:
    """Keep an even spread of the circuits, from the smallest to the largest."""
    sources = sorted(experiment.circuits, key=lambda source: (source.qubits, len(source.gates)))
    if len(sources) <= _SAMPLED:
        return {}
    kept = [sources[(len(sources) - 1) * i // (_SAMPLED - 1)] for i in range(_SAMPLED)]
    expect = {source.name: own for source in kept if (own := expected_of(source, experiment.expect))}
    return {"circuits": kept, "expect": expect or None}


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
    """List changes that may save a hopeless plan, each with what it gives up."""
    if isinstance(experiment, QFT) and experiment.band != "auto":
        method: Changes = {"methods": ("parity",)} if "walk" in experiment.methods else {}
        caveat = "leaves out the smallest rotations" if experiment.band is None else "takes the best predicted band"
        return [(method | {"band": "auto"}, caveat)]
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
