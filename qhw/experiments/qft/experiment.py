"""The QFT benchmark of Baeumer et al. (arXiv:2403.09514): prepare the state whose transform is k, and read k."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from qhw.circuits.qft.banded import banded_gates
from qhw.circuits.qft.exact import Transform
from qhw.display import brief
from qhw.errors import InputError, check_choice, check_range
from qhw.experiments.base import Experiment, Presentation
from qhw.experiments.qft.bands import BandPlacer
from qhw.experiments.qft.circuits import (
    Form,
    Timing,
    baseline_builder,
    compiled_builder,
    exact_form,
    place_transform,
    transform_builder,
)
from qhw.experiments.qft.notes import note_band_gain, note_fractional_gain, note_timing, warn_of_early_measurement
from qhw.experiments.qft.verdict import summarize_transforms
from qhw.experiments.summary import Finished, Summary
from qhw.planning.placer import Placer
from qhw.planning.points import MAX_POINTS, Design, check_size
from qhw.theory.coefficients import MAX_QUBITS
from qhw.theory.truncation import banded_success

__all__ = ["QFT", "compiled_builder", "place_transform", "transform_builder"]

MEASURE_MODES = ("early", "together")
PREPARE_MODES = ("late", "together")
_USUAL_BAND = 3  # What "auto" mostly takes, for the size check that comes before it chooses.
_ROUTED_GATES = 9  # About what Qiskit takes for each rotation of a wide banded transform on heavy-hex.
_SMALLER = "Use fewer inputs or widths."


@brief()
@dataclass(frozen=True, kw_only=True)
class QFT(Experiment):
    """Measure the fidelity of the QFT followed by measurement.

    Attributes:
        qubits: One width, or several to sweep.
        inputs: How many inputs to draw at each width. Where there are no more than that, all are used.
        band: Keep only the rotations between bits at most this far apart. "auto" takes the best predicted band at
            each width, and None the exact transform.
        measure: "early" measures a qubit once it and its neighbours are finished, and "together" all at the end.
            The default is "early" with a band, on a device that supports it, unless the run is twirled.
        prepare: "late" prepares each input qubit only when its turn comes. "together" prepares all at the start, as
            in an algorithm, and they wait under echoes.
    """

    name: ClassVar[str] = "qft"
    known_methods: ClassVar[tuple[str, ...]] = ("parity", "walk", "qiskit")
    detail_types: ClassVar[dict[str, type]] = {"widths": list, "inverse": bool}
    presentation: ClassVar[Presentation] = Presentation(
        figure="inputs",
        success="Success",
        axis="Input",
        subject="success of each input",
        marks_members=False,
        by_width=True,
    )

    qubits: int | tuple[int, ...] = 6
    inputs: int = 20
    inverse: bool = False
    methods: tuple[str, ...] = ("parity",)
    band: int | str | None = None
    measure: str | None = None
    prepare: str = "late"

    def __post_init__(self) -> None:
        self._settle_methods()
        check_range("inputs", self.inputs, 1, MAX_POINTS)
        if not self.widths:
            raise InputError("Give at least one width.")
        for width in self.widths:
            check_range("qubits", width, 1, MAX_QUBITS)
        object.__setattr__(self, "qubits", tuple(sorted(set(map(int, self.widths)))))
        if isinstance(self.band, str):
            if self.band != "auto":
                raise InputError(f"band must be a whole number from 1, or auto, not {self.band!r}.")
        elif self.band is not None:
            check_range("band", self.band, 1, 10**6)
            object.__setattr__(self, "band", int(self.band))
        if self.band is not None and "walk" in self.methods:
            raise InputError("walk is the paper's exact circuit and has no band. Use parity or qiskit with --band.")
        if self.measure is not None:
            check_choice("way to measure", self.measure, MEASURE_MODES)
        check_choice("way to prepare", self.prepare, PREPARE_MODES)

    @property
    def widths(self) -> Sequence[int]:
        """Every width of the sweep."""
        return self.qubits if hasattr(self.qubits, "__len__") else (self.qubits,)  # type: ignore[return-value]

    def widest(self) -> int:
        return max(self.widths)

    def design(self, placer: Placer) -> Design:
        timing = self._timing(placer, banded=self.band is not None)
        self._check_size()
        placer.require_room(self.widest())
        paths = BandPlacer(placer, self.widest(), timing=timing)
        placements, trials, bands, labels, latest = [], [], [], [], {}
        for done, width in enumerate(self.widths):
            placer.progress.advance(f"Building circuits: {width} qubits", done, len(self.widths))
            band = paths.best_band(width) if isinstance(self.band, str) else self.band
            band = band if band is not None and band < width - 1 else None
            forms = self._forms(placer, paths, width, band, timing)
            transforms = {method: form.transform(placer) for method, form in forms.items()}
            builders = {method: form.builder(placer, inverse=self.inverse) for method, form in forms.items()}
            if "qiskit" in self.methods:
                builders["qiskit"] = baseline_builder(placer, width, band, inverse=self.inverse, timing=timing)
            placements += [form.describe(transforms[method]) for method, form in list(forms.items())[:1]]
            bands.append(band)
            labels.append(_listed_labels(transforms.get("parity")))
            for value in _draw_inputs(width, self.inputs, placer.settings.seed):
                theory = banded_success(value, width, band)
                for method in self.methods:
                    accept = transforms[method].encode(value) if method in transforms else value
                    timed = builders[method](value)
                    trials.append(
                        placer.trial(
                            timed, method, "input", value, accept=accept, theory=theory, member=True, band=band
                        )
                    )
            check_size(0, sum(point.two_qubit_gates for point, _ in trials), _SMALLER)
            latest = forms
        details: dict[str, Any] = {"widths": list(self.widths), "inverse": self.inverse, "band": self.band}
        details |= {"bands": dict.fromkeys(self.methods, bands), "measure": "early" if timing.early else "together"}
        details["prepare"] = self.prepare
        if self.band is None:
            points = [point for point, _ in trials]
            notes = note_band_gain(placer, points, self.methods, self._timing(placer, banded=True))
        else:
            notes, details["labels"] = [], labels
        notes += note_timing(placer, trials[-1][1], banded=self.band is not None, timing=timing, asked=self.measure)
        notes += note_fractional_gain(placer, list(latest.values()))
        return Design(self._title(bands), details, placements, trials, notes, warn_of_early_measurement(placer, timing))

    def _timing(self, placer: Placer, *, banded: bool) -> Timing:
        """One way to measure serves the whole run, because a job calibrates one measurement on each qubit."""
        twirl = placer.settings.twirl
        if twirl and self.measure == "early":
            raise InputError(
                "--measure early cannot be combined with --twirl: the client's twirling moves every measurement to "
                "the end. Use --measure together, or leave out --twirl."
            )
        if twirl and self.prepare == "together":
            raise InputError(
                "--prepare together cannot be combined with --twirl: the client's twirling drops the timing, and with "
                "it the echoes on the waiting inputs. Leave out one of them."
            )
        usual = banded and not twirl and placer.calibration.supports_mid_circuit
        return Timing(self.measure == "early" if self.measure else usual, self.prepare == "together")

    def _check_size(self) -> None:
        band = _USUAL_BAND if isinstance(self.band, str) else self.band
        points = gates = 0
        for width in self.widths:
            inputs = min(self.inputs, 2**width)
            points += inputs * len(self.methods)
            for method in self.methods:
                each = width**2
                if band is not None:
                    each = min(each, _ROUTED_GATES * band * width if method == "qiskit" else banded_gates(width, band))
                gates += inputs * each
        check_size(points, gates, _SMALLER)

    def _forms(
        self, placer: Placer, paths: BandPlacer, width: int, band: int | None, timing: Timing
    ) -> dict[str, Form]:
        """Place qhw's own methods. Exact ones share a cactus, so that they differ only by construction."""
        own = [method for method in self.known_methods if method in self.methods and method != "qiskit"]
        if not own:
            return {}
        if self.band is not None:
            return {"parity": paths.place(width, band)}
        cover = place_transform(placer, own[0], width, timing=timing)
        return {method: exact_form(placer, method, cover, timing=timing) for method in own}

    def _title(self, bands: Sequence[int | None]) -> str:
        title = "Inverse QFT" if self.inverse else "QFT"
        if not (used := sorted({band for band in bands if band is not None})):
            return title
        return f"{title}, band {used[0]}" if len(set(bands)) == 1 or self.band != "auto" else f"{title}, best bands"

    @classmethod
    def summarize(cls, details: dict[str, Any], finished: Finished) -> Summary:
        return summarize_transforms(details["widths"], finished, together=details.get("prepare") == "together")


def _listed_labels(transform: Transform | None) -> list[list[int]] | None:
    """The output bits whose XOR each classical bit is, as lists, since JSON readers round a wide mask."""
    if transform is None or transform.labels is None:
        return None
    return [[k for k in range(label.bit_length()) if label >> k & 1] for label in transform.labels]


def _draw_inputs(width: int, count: int, seed: int | None) -> list[int]:
    if 2**width <= count:
        return list(range(2**width))
    rng, drawn = random.Random(f"{seed} {width}"), set[int]()
    while len(drawn) < count:
        drawn.add(rng.getrandbits(width))
    return sorted(drawn)
