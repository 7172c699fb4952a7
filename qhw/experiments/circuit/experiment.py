"""The experiment that runs a user's own circuits."""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar

from pydantic import ValidationError

from qhw.analysis.counts import Counts, split_bits
from qhw.analysis.readout import MTHREE_STRINGS, Measurement, Readout, Weights
from qhw.compiling.choice import compile_source
from qhw.compiling.source import Source
from qhw.compiling.standard import PAUSES
from qhw.devices.calibration import Calibration
from qhw.display import brief
from qhw.errors import InputError, NoRoomError
from qhw.experiments.base import Experiment, Presentation
from qhw.experiments.circuit.cases import Case, case_of, make_case, make_point, read_case
from qhw.experiments.circuit.expected import expected_of, read_expected
from qhw.experiments.circuit.gathering import gather_sources
from qhw.experiments.circuit.verdict import explain_unscored, summarize_circuits
from qhw.experiments.summary import Finished, Summary
from qhw.planning.placer import Placer
from qhw.planning.points import Design, Point, check_size
from qhw.planning.settings import Settings

# mthree takes about a second for 4,000 distinct strings, and that grows with their square. A run gets half a minute.
_MOST_MTHREE_STRINGS, _MTHREE_STRINGS_IN_ALL = 10_000, 20_000
_LONG_WAIT = 10e-6  # Seconds: a few percent of a qubit's lifetime.
_DECAY = (
    "waits so long that its prediction may be far off. That takes errors to give random bits, but a waiting qubit "
    "decays toward 0. A simulated run allows for it"
)


@brief()
@dataclass(frozen=True)
class Circuits(Experiment):
    """Run your own circuits, placed, compiled, echoed and mitigated by qhw.

    Attributes:
        circuits: A Qiskit circuit, the path of a file in OpenQASM 2, OpenQASM 3 or QPY, or a list of them. They are
            read at once, so a later change to one has no effect.
        expect: The strings that count as success, with bit 0 last. Each is for every circuit of that many bits; a
            dictionary gives them by a circuit's name. Without any, a circuit is scored against its ideal distribution.
        methods: "qhw", and "qiskit" for Qiskit's level 3 with its best decoupling.
    """

    name: ClassVar[str] = "circuit"
    known_methods: ClassVar[tuple[str, ...]] = ("qhw", "qiskit")
    detail_types: ClassVar[dict[str, type]] = {"circuits": list}
    file_options: ClassVar[tuple[str, ...]] = ("circuits",)
    presentation: ClassVar[Presentation] = Presentation(
        figure="histograms",
        success="Score",
        axis="Circuit",
        subject="outcomes",
        marks_members=False,
        arguments=("circuits",),
    )

    circuits: Any
    expect: Any = None
    methods: tuple[str, ...] = ("qhw",)

    def __post_init__(self) -> None:
        self._settle_methods()
        object.__setattr__(self, "circuits", gather_sources(self.circuits))
        object.__setattr__(self, "expect", read_expected(self.expect, self.circuits))

    def widest(self) -> int:
        return int(max(source.qubits for source in self.circuits))

    def design(self, placer: Placer) -> Design:
        _require_room(max(self.circuits, key=lambda source: source.qubits), placer)
        gates = sum(len(g[1]) > 1 and g[0] not in PAUSES for source in self.circuits for g in source.gates)
        check_size(len(self.circuits) * len(self.methods), gates * len(self.methods), "Divide them among runs.")
        cases, trials = _make_cases(self.circuits, self.expect), []
        for index, (source, case) in enumerate(zip(self.circuits, cases, strict=True)):
            placer.progress.advance(f"Compiling {source.name}", index, len(cases))
            for method in self.methods:
                made = compile_source(source, placer, method)
                point = make_point(
                    case, index, method, made.timed, made.decoding, intact=made.predicted, seconds=made.seconds
                )
                trials.append((point, made.circuit))
        details = {"circuits": [case.to_data() for case in cases]}
        notes = [
            *_note_sources(self.circuits, placer.settings, placer.calibration),
            *explain_unscored(details, [point for point, _ in trials]),
        ]
        if unknown := [case.name for case in cases if case.expect and case.ideal is None]:
            notes.append(f"No statevector can check {unknown[0]}, so its prediction takes --expect to be certain.")
        files = dict.fromkeys(case.file for case in cases if case.file)
        options = {"circuits": list(files), "expect": self.expect, "methods": self.methods}
        return Design(title_of(cases), details, [], trials, notes, _warn_of_expected(cases), options)

    @classmethod
    def restore(cls, details: dict[str, Any], methods: Sequence[str]) -> "Circuits":
        """Rebuild the experiment from a stored plan, whatever has become of its files."""
        try:
            cases = [read_case(data) for data in details["circuits"]]
            sources = [Source(case.name, case.gates, case.reads, case.registers, case.file) for case in cases]
            for source in filter(lambda source: source.reads, sources):
                source.to_qiskit()
        except Exception:  # Qiskit refuses a wrong gate in many ways.
            raise InputError("The gates that are stored with this run are damaged.") from None
        if not all(source.reads for source in sources):
            raise InputError("An imported job's circuits are tied to its device. Replay it without --backend.")
        return cls(sources, {case.name: case.expect for case in cases if case.expect} or None, tuple(methods))

    @classmethod
    def evaluate(cls, details: dict[str, Any], point: Point, counts: Counts, readout: Readout) -> Measurement:
        case = case_of(details, point)
        weights = [case.measured_weights(copy) if point.scored else Weights({}) for copy in point.each]
        if point.copies:
            scorings = [(copy.qubits, own) for copy, own in zip(point.copies, weights, strict=True)]
            measured = readout.mitigate_copies(counts, scorings)
        else:
            measured = readout.mitigate(counts, point.qubits, weights[0])
        if not point.scored:
            measured = replace(measured, raw_high=1.0, high=1.0)
        if point.problem and not point.scored:  # It may have acted on its own readings, which mthree cannot undo.
            return measured
        share = _MTHREE_STRINGS_IN_ALL / math.sqrt(len(details["circuits"]) * len(point.each))
        most = max(MTHREE_STRINGS, min(_MOST_MTHREE_STRINGS, int(share)))
        return replace(measured, distribution=_mitigate_distribution(point, counts, readout, most))

    @classmethod
    def summarize(cls, details: dict[str, Any], finished: Finished) -> Summary:
        return summarize_circuits(details, finished)

    @classmethod
    def fits(cls, details: dict[str, Any], points: Sequence[Point]) -> bool:
        try:
            cases = [read_case(data | {"gates": ()}) for data in details["circuits"]]
        except (ValidationError, TypeError):
            return False
        return all(case.well_formed for case in cases) and all(
            0 <= point.value < len(cases) and cases[point.value].describes(point) for point in points
        )


def title_of(cases: Sequence[Case]) -> str:
    """Name a run of these circuits."""
    return f"Circuit {cases[0].name}" if len(cases) == 1 else f"{len(cases):,} circuits"


def user_counts(point: Point, counts: Counts) -> dict[str, int]:
    """Turn what a point's circuit measured into counts of the user's own strings, over all its copies."""
    total = Counter[str]()
    for copy, piece in zip(point.each, _pieces(point, counts), strict=True):
        total.update(copy.decoding.decode(piece) if copy.decoding else piece)
    return dict(sorted(total.items()))


def _pieces(point: Point, counts: Counts) -> Sequence[Counts]:
    return split_bits(counts, [len(copy.qubits) for copy in point.copies]) if point.copies else [counts]


def _mitigate_distribution(point: Point, counts: Counts, readout: Readout, most: int) -> dict[str, float] | None:
    """Readout errs on the measured bits, so mitigation comes before decoding."""
    total: dict[str, float] = {}
    for copy, piece in zip(point.each, _pieces(point, counts), strict=True):
        if (chances := readout.distribution(piece, copy.qubits, most)) is None:
            return None
        for string, chance in (copy.decoding.decode(chances) if copy.decoding else chances).items():
            total[string] = total.get(string, 0.0) + chance / len(point.each)
    return {string: float(f"{chance:.7g}") for string, chance in sorted(total.items())}  # mthree's own precision.


@lru_cache(maxsize=2)  # Each copy, each device of a ranking and each try of --auto asks again.
def _make_cases(sources: tuple[Source, ...], expect: tuple[str, ...] | None) -> list[Case]:
    cases = []
    for source in sources:
        case = make_case(
            source.name, source.gates, source.reads, expect=expected_of(source, expect), among=len(sources)
        )
        # A record is for others to read, and the path from the root says nothing to them.
        file = os.path.basename(source.file) if source.file and os.path.isabs(source.file) else source.file
        file = file and file.encode(errors="replace").decode()
        cases.append(replace(case, registers=source.registers, file=file, gates=source.gates, reads=source.reads))
    return cases


def _require_room(source: Source, placer: Placer) -> None:
    try:
        placer.require_room(source.qubits)
    except NoRoomError as error:
        busy = {q for name, qubits, _ in source.gates if name not in PAUSES for q in qubits}
        idle = len(set(source.reads) - busy - {None})
        # A circuit that is transpiled before it is measured has every qubit of its chip.
        hint = f", of which {idle:,} are measured and have no gate. Measure only those that you need" * (idle > 0)
        raise NoRoomError(f"{source.name} has {source.qubits:,} qubits{hint}. {error}") from None


def _longest_wait(source: Source, dt: float) -> float:
    """The seconds that the user's delays add up to on one qubit."""
    waited = defaultdict[int, float](float)
    for name, qubits, values in source.gates:
        if name in ("delay", "wait"):
            waited[qubits[0]] += values[0] * (dt if name == "delay" else 1)
    return max(waited.values(), default=0.0)


def _note_sources(sources: Sequence[Source], settings: Settings, calibration: Calibration) -> list[str]:
    names: dict[str, list[str]] = {}
    waiting = ["has delays, which --dd fills with pulses"] if settings.dd else []
    if settings.refocuses:
        waiting.append("has delays, so it gets no echoes, which would change what a delay measures")
    for source in sources:
        waits = any(name in ("delay", "wait") for name, _, _ in source.gates)
        decays = [_DECAY] if _longest_wait(source, calibration.dt) > _LONG_WAIT else []
        for note in (*source.notes, *(waiting if waits else ()), *decays):
            names.setdefault(note, []).append(source.name)
    return [f"{own[0]}{f', like {len(own) - 1:,} more,' * (len(own) > 1)} {note}." for note, own in names.items()]


def _warn_of_expected(cases: Sequence[Case]) -> list[str]:
    """Catch strings that are written backwards, or meant for another circuit, before they cost QPU time."""
    warnings = []
    for case in cases:
        if case.expect and case.ideal and case.theory < len(case.expect) * 0.5 ** (case.rank + 1):
            likeliest = max(case.ideal, key=case.ideal.__getitem__)
            warnings.append(
                f"Even a perfect device would give the expected strings of {case.name} with a chance of only "
                f"{case.theory:.3f}. Its likeliest string is {likeliest}, with bit 0 last."
            )
    return warnings[:3]
