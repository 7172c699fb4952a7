"""Stored runs side by side."""

import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qhw
from qhw.runs.comparing import compare_runs
from tests.commands import cli

MANILA = qhw.load_snapshot("fake_manila")


def run(experiment=None, backend=MANILA, **settings):
    experiment = experiment or qhw.ModP(lengths=(3, 11))
    return qhw.run_experiment(experiment, backend, qhw.Settings(**{"shots": 2000, "noise": "basic"} | settings))


def test_a_worse_device_differs_and_another_seed_does_not():
    worse = replace(MANILA, couplers=tuple(replace(c, error=3 * c.error) for c in MANILA.couplers))
    runs = run(seed=1, label="first"), run(seed=2), run(backend=worse, seed=3)
    document = cli("compare first --json", runs[1].id, "latest").json
    assert [(row["run"], row["reference"], row["significant"]) for row in document["rows"]] == [
        (runs[0].id, None, False),
        (runs[1].id, runs[0].id, False),
        (runs[2].id, runs[0].id, True),
    ]
    first, last = (each.result.measurements[1] for each in runs[::2])
    assert document["rows"][2]["difference"] == pytest.approx(last.mitigated_exact - first.mitigated_exact)
    noise = 1.96 * math.hypot(first.standard_error, last.standard_error)
    assert document["rows"][2]["noise"] == pytest.approx(noise, rel=0.05)
    assert (document["warnings"], document["widening"]) == ([], pytest.approx(2.2414 / 1.96, abs=1e-3))
    text = cli("compare first", runs[1].id, "last").out
    assert f"{document['rows'][2]['difference']:+.3f} !" in text and "1 of the 2 differences" in text
    assert "simulated" in text and max(map(len, text.splitlines())) <= 80
    assert len(compare_runs(*runs, points=True).rows) == 6


def test_chance_marks_about_one_comparison_in_twenty_however_many_runs_it_has():
    original, random = run(qhw.ModP(lengths=(11,)), seed=1), np.random.default_rng(1)

    def drawn(number):
        counts = [
            dict(zip(each, map(int, random.multinomial(2000, np.array([*each.values()]) / 2000)), strict=True))
            for each in original.jobs[0].counts
        ]
        counts = [{bits: times for bits, times in each.items() if times} for each in counts]
        return replace(original, id=f"20260101-{number:08x}", result=qhw.analyse(original.plan, [counts]))

    pool = [drawn(number) for number in range(60)]
    trials = [compare_runs(*(pool[i] for i in random.permutation(60)[:8])).rows[1:] for _ in range(200)]
    assert np.mean([any(row.significant for row in rows) for rows in trials]) < 0.08
    assert 0.015 < np.mean([abs(row.difference) > row.noise for rows in trials for row in rows]) < 0.09


def test_only_like_is_compared_with_like():
    both = run(qhw.QFT(qubits=(2, 3), inputs=2, methods=("parity", "walk")), shots=50, seed=1)
    one = run(qhw.QFT(qubits=(3, 4), inputs=2, methods=("walk", "qiskit")), shots=50, seed=1)
    other = run(shots=50)
    comparison = compare_runs(both, one, other)
    assert [(row.width, row.method, row.reference_method) for row in comparison.rows if row.reference] == [
        (3, "walk", "walk"),
        (3, "qiskit", "parity"),
    ]
    assert [other.id in w for w in comparison.warnings] == [True, False] and "one seed" in comparison.warnings[1]
    hardware = replace(one, plan=replace(one.plan, simulated=False))
    assert "compared with hardware" in compare_runs(both, hardware).warnings[0]
    assert "no result" in compare_runs(replace(both, result=None), one).warnings[0]
    assert "two or more different" in cli("compare last latest", status=2).text


def test_a_sweep_of_p_meets_a_run_of_one_modulus():
    sweep, single = run(qhw.ModP(p=(5, 11)), shots=50), run(shots=50)
    rows = cli("compare --json --points", sweep.id, single.id).json["rows"]
    assert "MOD_11: acceptance of length 11" in {row["subject"] for row in rows if row["reference"]}
    (row,) = (row for row in compare_runs(sweep, single).rows if row.reference)
    assert row.subject == "MOD_11: acceptance of length 11"


def test_a_user_s_circuits_are_matched_by_their_gates_and_not_their_names():
    def circuit(name, angle):
        made = QuantumCircuit(1, name=name)
        made.rx(angle, 0)
        made.measure_all()
        return made

    first, second = run([circuit("a", 0.3), circuit("b", 3)], shots=50), run([circuit("b", 0.3)], shots=50)
    a, renamed, b = compare_runs(first, second).rows
    assert (renamed.subject, renamed.reference, b.reference) == (a.subject, first.id, None)
