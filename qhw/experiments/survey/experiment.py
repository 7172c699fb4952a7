"""The survey: a MOD_p word on every working coupler, which measures what each one loses."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from qhw.analysis.estimate import Z95, Estimate, clip
from qhw.circuits.gates import alternate
from qhw.circuits.hashing import Word, walk_body, with_markers
from qhw.compiler.echoes.period import PROBE_PERIODS
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import Timed
from qhw.devices.calibration import Pair
from qhw.errors import InputError, NoRoomError
from qhw.experiments.base import Experiment, Presentation
from qhw.experiments.summary import Finished, Score, Summary
from qhw.experiments.survey.places import MODEL_TOLERANCE, Place, chip_ratio, loss_of, read_places
from qhw.experiments.survey.tiles import tile_couplers
from qhw.graphs.walk import Cover
from qhw.planning.merging import merge_trials
from qhw.planning.placer import Placer
from qhw.planning.points import Design, Point

_P, _COEFFICIENTS = 5, (2, 1)
# A word that is predicted to lose this much measures its loss to about 5% in 4,096 shots, and still gives a figure
# for a coupler that is ten times worse than published.
_WORD_LOSS = 0.15
_MOST_ROUNDS = 8  # Of p symbols each. Coherent errors, which grow with the square of the length, would rule more.
_FAITHFUL_RATIO = 0.9  # The prediction charges a gate 1.1 times its error, and this word loses the error itself.
_SCORED_GATES = 100  # Words differ in length, so the score is for a common one.


@dataclass(frozen=True, kw_only=True)
class Survey(Experiment):
    """Measure the loss of every working coupler. Each gets all the shots."""

    name: ClassVar[str] = "survey"
    known_methods: ClassVar[tuple[str, ...]] = ("walk",)
    detail_types: ClassVar[dict[str, type]] = {"couplers": int}
    presentation: ClassVar[Presentation] = Presentation(
        figure="survey", axis="Tiling", subject="loss of each coupler", marks_members=False
    )

    methods: tuple[str, ...] = ("walk",)

    def __post_init__(self) -> None:
        self._settle_methods()

    def widest(self) -> int:
        return 2

    def design(self, placer: Placer) -> Design:
        settings = placer.settings
        for flag, given, why in (
            ("--copies", settings.copies != 1, "it fills the chip already"),
            ("--fractional", settings.fractional, "it measures each coupler's standard gate"),
        ):
            if given:
                raise InputError(f"A survey takes no {flag}: {why}.")
        tilings = tile_couplers(placer.calibration, settings.avoid)
        if not tilings:
            raise NoRoomError(f"{placer.calibration.name} has no working coupler to survey.")
        placer.require_room(2)  # It refuses a qubit to avoid that the device lacks.
        trials = []
        for number, pairs in enumerate(tilings, 1):
            placer.progress.advance(f"Building circuits: tiling {number} of {len(tilings)}", number - 1, len(tilings))
            point, circuit = merge_trials([_word_on(placer, pair) for pair in pairs], placer)
            trials.append((replace(point, axis="tiling", value=number), circuit))
        return Design("Survey", {"p": _P, "couplers": sum(map(len, tilings))}, [], trials)

    @classmethod
    def summarize(cls, details: dict[str, Any], finished: Finished) -> Summary:
        places = read_places(finished)
        measured = [place for place in places if place.noise < math.inf]
        if not measured:
            return Summary(("No coupler could be measured.",), ())
        raw = read_places(
            (point, replace(m, copies=tuple(replace(c, mitigated_exact=c.raw) for c in m.copies)))
            for point, m in finished
        )
        score = Score(
            "walk",
            2,
            f"mean success of {_SCORED_GATES} gates",
            _mean_success(measured),
            _mean_success([place for place in raw if place.noise < math.inf]),
            statistics.fmean(math.exp(-_SCORED_GATES * place.expected) for place in measured),
        )
        median, expected = (statistics.median(getattr(p, name) for p in measured) for name in ("loss", "expected"))
        verdict = [
            f"Of the {len(measured):,} couplers measured, the median one loses {median:.3%} for each gate, "
            f"and {expected:.3%} by the calibration."
        ]
        if (ratio := chip_ratio(places)) is not None:
            verdict.append(
                f"A coupler typically loses {ratio:.2f} times the prediction, which is cautious: "
                f"a device that matches its calibration gives about {_FAITHFUL_RATIO}."
            )
        verdict.append(_explain_differences(measured))
        warnings = []
        if unresolved := sum(not place.resolved for place in measured):
            warnings.append(f"On {unresolved} of the couplers, so little survived that the loss is only a bound.")
        return Summary(tuple(verdict), (score,), warnings=tuple(warnings))


def _word_on(placer: Placer, pair: Pair) -> tuple[Point, NativeCircuit]:
    """A member word on one coupler, as long as suits its published error."""
    link, rates = placer.calibration.links[pair], placer.rates
    cover = Cover((link.control,), ((link.control, link.target),))
    each_round = _P * (2 * rates.gate_loss[pair] + 2 * rates.pulse_loss[link.target])
    length = _P * max(1, min(_MOST_ROUNDS, round(_WORD_LOSS / max(each_round, 1e-9))))

    def build(symbols: int) -> Timed:
        # Symbols that are spelled out one by one keep their two gates each. Repeats of one symbol would merge.
        body = walk_body(_P, _COEFFICIENTS, Word((1,) * symbols), cover, alternate(cover.steps()))
        return placer.finish(with_markers(body), body.after)

    timed = build(length)
    # Four symbols are a period, and every period gets the same echoes.
    if placer.settings.refocuses and (frames := placer.study(build(4 * PROBE_PERIODS), length / 4).frames):
        timed = placer.play(timed, frames.echoes, frames.residual(length / 4))
    return placer.trial(timed, "walk", "length", length, accept=0, theory=1.0, member=True)


def _mean_success(places: Sequence[Place]) -> Estimate:
    """The couplers' mean of exp(-loss) over `_SCORED_GATES` gates, with the interval that their noise gives it."""
    best = statistics.fmean(math.exp(-_SCORED_GATES * loss_of(place.success) / place.gates) for place in places)
    ends = ([math.exp(-_SCORED_GATES * loss) for loss in place.bounds(1.0)] for place in places)
    half = Z95 * math.hypot(*((high - low) / 2 for high, low in ends)) / len(places)
    return Estimate(best, clip(best - half), clip(best + half))


def _explain_differences(places: Sequence[Place]) -> str:
    worse, better = (sum(place.differs == way for place in places) for way in ("worse", "better"))
    allowing = f"Allowing for that, and for testing {len(places):,} of them,"
    beyond = f"by over a factor of {MODEL_TOLERANCE:g} beyond the noise"
    if not worse + better:
        return f"{allowing} no coupler differs from its calibration {beyond}."
    return f"{allowing} these differ from their calibration {beyond}: {worse} worse and {better} better."
