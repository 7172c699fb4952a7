"""What a QFT's plan says of its assumptions, and of options that would do better."""

import math
import statistics
from collections.abc import Sequence

from qhw.circuits.qft.banded import banded_gates
from qhw.compiler.native import NativeCircuit
from qhw.experiments.qft.circuits import Form, Timing
from qhw.experiments.qft.verdict import PREPARED_LATE, PREPARED_TOGETHER
from qhw.placement.caterpillars import coupler_prices
from qhw.planning.placer import Placer
from qhw.planning.points import Point
from qhw.theory.truncation import typical_success

_BANDS = (2, 3, 4, 5)
_WAITING = 3  # The qubits in play beside a gate's own two, at a band of 4.
_CLEARLY_BETTER = 1.15  # As a ratio of successes. The quick estimate of a band is not much finer than that.
_VISIBLE = 0.005  # A gain in success that a run of the default size can show.
_WORTH_A_NOTE = 0.05  # The share of the loss that RZZ must save.


def note_band_gain(placer: Placer, points: Sequence[Point], methods: Sequence[str], timing: Timing) -> list[str]:
    """Say from which width a band with that timing would do clearly better than these exact circuits, by a formula."""
    prices, wait = sorted(coupler_prices(placer.rates, _WAITING).values()), _wait_price(placer, timing)
    widths = [width for width in dict.fromkeys(point.width for point in points) if width > _BANDS[0] + 1]
    for width in widths:
        exact = max(point.predicted for point in points if point.width == width)
        # A path cannot take just the best couplers. Each is listed twice, and about half of those near it are used.
        price = statistics.fmean(prices[: min(4 * width, math.ceil(0.9 * len(prices)))]) + wait * width / 2
        banded = max(typical_success(width, band) * math.exp(-price * banded_gates(width, band)) for band in _BANDS)
        if banded > _CLEARLY_BETTER * exact and banded > exact + _VISIBLE:
            where = f"From {width} qubits" if width < widths[-1] else f"At {width} qubits"
            flags = "--band auto" if set(methods) <= {"parity", "qiskit"} else "--method parity --band auto"
            return [f"{where} a band would do clearly better: roughly {banded:.2f} against {exact:.2f}. Try {flags}."]
    return []


def _wait_price(placer: Placer, timing: Timing) -> float:
    """What a typical qubit loses in one gate's time before its turn, and in another after it."""
    rates = placer.rates
    working = [q for q, qubit in enumerate(placer.calibration.qubits) if qubit.works]
    before = statistics.median(rates.idle_loss(q, 0, 1) for q in working) if timing.together else 0.0
    after = 0.0 if timing.early else statistics.median(rates.idle_loss(q, 1, 0) for q in working)
    return rates.typical_gate_ticks * (before + after)


def note_timing(
    placer: Placer, circuit: NativeCircuit, *, banded: bool, timing: Timing, asked: str | None
) -> list[str]:
    """Say when qubits are prepared and measured, and what the model leaves out about that."""
    notes, name = [], placer.calibration.name
    if timing.early:
        instruction = ", with measure_2" if "measure_2" in circuit.early.values() else ""
        notes.append(
            f"A qubit is measured once it and its neighbours are finished{instruction}. The noise model has no "
            "measurement crosstalk."
        )
    elif banded and asked is None:
        cost = "so finished qubits wait for the end, which costs a wide QFT dear."
        if placer.settings.twirl:
            notes.append(f"Twirling cannot measure early, {cost}")
        else:
            notes.append(
                f"{name} does not say that it supports mid-circuit measurement, {cost} "
                "--measure early tries it all the same."
            )
    if timing.together:
        notes.append(PREPARED_TOGETHER)
    elif timing.early or banded:
        notes.append(PREPARED_LATE)
    return notes


def warn_of_early_measurement(placer: Placer, timing: Timing) -> list[str]:
    """Warn where early measurement was asked of a device that does not list it."""
    if not timing.early or placer.calibration.supports_mid_circuit:
        return []
    return [
        f"{placer.calibration.name} does not say that it supports mid-circuit measurement. On hardware, --measure "
        "early may then be refused, or do much worse than is predicted here. --measure together avoids it."
    ]


def note_fractional_gain(placer: Placer, forms: Sequence[Form]) -> list[str]:
    """Say what RZZ would gain on the same qubits. The exact `parity` form has no gate that it could save."""
    if placer.settings.fractional or placer.settings.twirl or not placer.rates.rzz_loss:
        return []
    for form in forms:
        if form.method == "walk" or (form.band or 0) > 2:
            plain, fused = (each.loss(form.probe(each)) for each in (placer, placer.variant(fractional=True)))
            if fused < (1 - _WORTH_A_NOTE) * plain and math.exp(-fused) - math.exp(-plain) > _VISIBLE:
                share = f"{1 - fused / plain:.0%}"
                return [f"With --fractional, RZZ gates would cut the loss of {form.method} by about {share}."]
    return []
