"""MOD_p under the stress model's fixed errors: beside circuits tuned against random ones alone, and Qiskit's."""

import math
import statistics
import sys
from collections import defaultdict
from dataclasses import replace

import qhw
from benchmarks import peers
from benchmarks.common import fake_backend, print_table
from benchmarks.judge import DECOUPLINGS, SETTINGS, can_judge, textbook, twirled_successes
from qhw.compiler.coherent import coherent_success
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import schedule
from qhw.devices.fixed_errors import ASSUMPTION
from qhw.devices.rates import Rates
from qhw.devices.sources.snapshots import current_snapshots
from qhw.planning.placer import Placer
from qhw.planning.plan import make_plan
from qhw.simulation.noisy import exact_probability

CASES = {
    "MOD_11, 3 qubits, length 22": qhw.ModP(p=11, qubits=3, lengths=(22,)),
    "MOD_11, 4 qubits, length 22": qhw.ModP(p=11, qubits=4, lengths=(22,)),
    "MOD_17, 5 qubits, length 17": qhw.ModP(p=17, qubits=5, lengths=(17,)),
    "MOD_37, 4 qubits, length 37": qhw.ModP(p=37, qubits=4, lengths=(37,)),
}
_DRAWS = 16
_SHORTLIST = 2  # Of all Qiskit's seeds and decouplings, the best by a statevector's estimate meet every draw.

# Each circuit's loss under each model, by keys such as ("qhw", "stress").
Losses = dict[tuple[str, str], float]


def _loss(circuit: NativeCircuit, calibration: qhw.Calibration, noise: str, draws: range) -> float:
    """-ln of a member's mean acceptance. Every circuit on a snapshot meets the same draws."""
    zeros = "0" * len(circuit.measured)
    own = draws if noise == "stress" else draws[:1]
    return -math.log(statistics.fmean(exact_probability(circuit, calibration, zeros, noise=noise, draw=d) for d in own))


def _against_random_errors(experiment: qhw.ModP, calibration: qhw.Calibration) -> NativeCircuit:
    placer = Placer(calibration, SETTINGS)
    placer.fixed = False
    return experiment.design(placer).trials[0][1]


def _qiskit(plan: qhw.Plan, backend: object, draws: range) -> Losses:
    """The least loss of any seed with any decoupling, under each model."""
    calibration, rates = plan.calibration, Rates(plan.calibration)
    compiled = dict.fromkeys(circuit.trimmed() for circuit, _ in peers.with_qiskit(textbook(plan), backend))
    results = [schedule(each.ops, each.measured, rates).circuit for each in compiled if can_judge(each, calibration)]
    options = list(dict.fromkeys(add(circuit, rates) for circuit in results for add in DECOUPLINGS.values()))
    full = {circuit: _loss(circuit, calibration, "full", draws) for circuit in options}

    def estimate(circuit: NativeCircuit) -> float:
        without, with_fixed = (coherent_success(circuit, 0, rates, fixed=fixed) for fixed in (False, True))
        return full[circuit] + math.log(without / with_fixed)

    stress = min(_loss(circuit, calibration, "stress", draws) for circuit in sorted(options, key=estimate)[:_SHORTLIST])
    return {("Qiskit", "full"): min(full.values()), ("Qiskit", "stress"): stress}


def _compete(experiment: qhw.ModP, calibration: qhw.Calibration, backend: object, draws: range) -> Losses:
    plan = make_plan(experiment, calibration, SETTINGS)
    circuits = {"qhw": plan.circuits[0], "random": _against_random_errors(experiment, plan.calibration)}
    circuits["bare"] = make_plan(experiment, calibration, replace(SETTINGS, echo="off")).circuits[0]
    if Rates(calibration).rzz_loss:
        circuits["RZZ"] = make_plan(experiment, calibration, replace(SETTINGS, fractional=True)).circuits[0]
    losses = {
        (name, noise): _loss(circuit, plan.calibration, noise, draws)
        for name, circuit in circuits.items()
        for noise in {"random": ["full"], "bare": ["stress"]}.get(name, ["full", "stress"])
    }
    losses |= _qiskit(plan, backend, draws)
    # Twirling makes fixed errors random, so one draw tells as much as many.
    settings = replace(SETTINGS, twirl=True, noise="stress")
    twirled = make_plan(replace(experiment, methods=("qiskit",)), calibration, settings)
    losses["twirled", "stress"] = -math.log(twirled_successes(twirled)[0])
    losses["best", "stress"] = min(losses["Qiskit", "stress"], losses["twirled", "stress"])
    return losses


def _print_ratios(
    results: dict[str, list[Losses]], columns: dict[str, tuple[tuple[str, str], tuple[str, str]]]
) -> None:
    def cell(contests: list[Losses], over: tuple[str, str], under: tuple[str, str]) -> str:
        ratios = [losses[over] / losses[under] for losses in contests if over in losses]
        return f"{statistics.geometric_mean(ratios):.3f} ({max(ratios):.2f})"

    groups = results | {"All": [losses for contests in results.values() for losses in contests]}
    rows = ([case, *(cell(contests, *pair) for pair in columns.values())] for case, contests in groups.items())
    print_table(["Case", *columns], rows)


def measure(quick: bool) -> None:
    """Print ratios of losses, as the geometric mean (and the worst) over the Heron snapshots."""
    print(f"{ASSUMPTION}\n")
    snapshots = [qhw.load_snapshot("fake_fez")] if quick else current_snapshots()
    herons = [calibration for calibration in snapshots if calibration.typical_crosstalk[0] == "Heron"]
    results: dict[str, list[Losses]] = defaultdict(list)
    count = 2 if quick else _DRAWS
    for i, calibration in enumerate(herons):
        print(f"Measuring {calibration.name}", file=sys.stderr)
        backend, draws = fake_backend(calibration.name), range(i * count, (i + 1) * count)
        for case, experiment in list(CASES.items())[: 1 if quick else None]:
            results[case].append(_compete(experiment, calibration, backend, draws))

    print(f"On {len(herons)} snapshots, over the loss under full of circuits tuned against random errors alone:\n")
    base = ("random", "full")
    _print_ratios(
        results,
        {
            "No echoes under stress": (("bare", "stress"), base),
            "qhw under full": (("qhw", "full"), base),
            "qhw under stress": (("qhw", "stress"), base),
        },
    )
    print("qhw over Qiskit:\n")
    ours = ("qhw", "stress")
    _print_ratios(
        results,
        {
            "full, best decoupling": (("qhw", "full"), ("Qiskit", "full")),
            "stress, best decoupling": (ours, ("Qiskit", "stress")),
            "stress, twirled": (ours, ("twirled", "stress")),
            "stress, the better of the two": (ours, ("best", "stress")),
        },
    )
    print("qhw with RZZ over qhw with CZ:\n")
    _print_ratios(results, {noise: (("RZZ", noise), ("qhw", noise)) for noise in ("full", "stress")})
