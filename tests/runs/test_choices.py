"""`--auto`, `--precision`, and the advice that a plan gives."""

import io
import sys
from dataclasses import dataclass, replace

import pytest
from qiskit import QuantumCircuit

import qhw
from qhw.experiments.alternatives import sample_of
from qhw.runs import device
from qhw.runs.advice import describe_hopeless
from tests.commands import cli

HOPELESS = "mod-p --p 1009 --qubits 4 --lengths 1009,2018 --shots 200"


def headline(plan):
    return next(point.predicted for point in plan.points if point.value == 11)


def test_auto_runs_the_default_for_a_quarter_of_the_cost_and_its_flags_give_the_same_plan():
    plain = qhw.plan_experiment(qhw.ModP(), "fake_boston", qhw.Settings(seed=1))
    chosen = qhw.plan_experiment(qhw.ModP(), "fake_boston", qhw.Settings(seed=1, auto=True))
    assert chosen.qpu_seconds <= 9 < plain.qpu_seconds / 3
    assert headline(chosen) >= headline(plain) - 0.02
    assert [(point.value, point.theory) for point in chosen.points] == [(p.value, p.theory) for p in plain.points]
    assert any(note.startswith("--auto should") for note in plain.notes)
    assert chosen.notes[0].startswith("--auto chose") and f"--copies {chosen.copies}" in chosen.notes[0]

    spelled = qhw.Settings(seed=1, copies=chosen.copies, fractional=chosen.settings.fractional)
    assert qhw.plan_experiment(qhw.ModP(), "fake_boston", spelled).circuits == chosen.circuits


def test_auto_keeps_what_was_given_even_if_that_is_the_default():
    given = "plan mod-p -b fake_boston --lengths 11,22 --auto --copies 1 --no-fractional"
    assert "--auto changed nothing" in cli(given).text
    assert "--auto should" not in cli(given.replace("--auto ", "")).text
    settings = replace(qhw.Settings(copies=1, fractional=False), auto=True)
    assert qhw.plan_experiment(qhw.ModP(lengths=(11,)), "fake_boston", settings).copies == 1


def test_auto_never_takes_away_the_gates_that_a_word_is_to_test():
    plan = qhw.plan_experiment(qhw.ModP(qubits=2, lengths=(11,)), "fake_fez", qhw.Settings(auto=True, copies=1))
    assert not plan.settings.fractional and plan.points[0].two_qubit_gates == 2


@pytest.mark.parametrize(
    ("experiment", "hint"),
    [
        (qhw.ModP(lengths=tuple(range(12))), "QPU time"),
        (qhw.ModP(lengths=(0, 11)), None),  # --auto saves only 2 of its 8 seconds.
        (qhw.QFT(qubits=6, inputs=1), None),
        (qhw.QFT(qubits=16, inputs=1), "loss"),
    ],
)
def test_the_hint_plans_nothing_and_auto_bears_it_out(experiment, hint, monkeypatch):
    made, make_plan = [], device.make_plan
    monkeypatch.setattr(device, "make_plan", lambda *arguments: made.append(1) or make_plan(*arguments))
    settings = qhw.Settings(seed=1, fractional=False, copies=1 if hint == "loss" else None)
    plain = qhw.plan_experiment(experiment, "fake_fez", settings)
    assert [hint in note for note in plain.notes if "--auto" in note] == [True] * bool(hint)
    assert len(made) == 1
    chosen = qhw.plan_experiment(experiment, "fake_fez", replace(settings, auto=True))
    assert (chosen.qpu_seconds <= plain.qpu_seconds / 2) == (hint == "QPU time")
    assert (chosen.lowest_predicted >= plain.lowest_predicted**0.5) == (hint == "loss")


def test_a_sample_of_many_circuits_has_the_widest_and_what_is_expected_of_it():
    circuits = [QuantumCircuit(width, name=f"idle{width}") for width in (3, 9, 1, 4, 5, 6, 7, 8)]
    sample = sample_of(qhw.Circuits(circuits, expect=["idle9=" + "0" * 9, "0" * 8]))
    assert ([source.qubits for source in sample.circuits], sample.expect) == ([1, 3, 4, 6, 7, 9], ("idle9=000000000",))


@pytest.mark.parametrize("auto", [False, True])
def test_a_users_experiment_need_not_have_its_methods_as_an_option(auto):
    @dataclass(frozen=True)
    class Own(qhw.Experiment):
        name, methods, widest, summarize = "own", ("walk",), lambda self: 3, qhw.ModP.summarize

        def design(self, placer):
            return qhw.ModP().design(placer)

    assert len(qhw.plan_experiment(Own(), "fake_manila", qhw.Settings(auto=auto)).points) == 23


def test_settings_keep_their_defaults_and_a_copy_cannot_have_shots_beside_a_precision():
    assert (qhw.Settings.shots, qhw.Settings.fractional, qhw.Settings.copies) == (4096, False, 1)
    assert replace(qhw.Settings(precision=0.02), seed=1).left_open == ("shots", "fractional", "copies")
    with pytest.raises(qhw.InputError, match="not both"):
        replace(qhw.Settings(precision=0.02), shots=100)


def test_auto_says_that_a_band_changes_what_is_measured_and_stores_it():
    flags = "qft -b fake_guadalupe --qubits 7 --inputs 1 --shots 50 --auto --copies 1"
    done = cli(f"run {flags}")
    assert "--band auto" in done.text and "measures a banded QFT" in done.text
    stored = qhw.Store().load("last").plan
    assert (stored.options["band"], stored.settings.auto) == ("auto", True)
    assert cli(f"plan {flags} --band 7 --json").json["points"][0]["band"] in (6, 7, None)


@pytest.mark.parametrize(("precision", "more"), [(0.02, ""), (0.05, "--copies 2")])
def test_precision_gives_intervals_of_that_width(precision, more):
    run = cli(f"run mod-p -b fake_guadalupe --lengths 3,11,22 --seed 1 --precision {precision} {more} --json").json
    assert run["precision"] == precision
    measurements = qhw.Store().load("last").result.measurements
    widest = max((m.high - m.low) / 2 for m in measurements)
    assert widest == pytest.approx(precision, rel=0.2)


def test_every_plan_says_how_wide_its_intervals_will_be():
    for experiment in ("mod-p --lengths 11", "qft --qubits 3 --inputs 1", "equality a b --modulus 11", "survey"):
        few, many = (cli(f"plan {experiment} -b fake_manila --seed 1 --shots {n} --json").json for n in (1000, 16000))
        assert few["expected_half_width"] == pytest.approx(4 * many["expected_half_width"], rel=0.15)
    assert "plus or minus" in cli("plan mod-p -b fake_manila").text


@pytest.mark.parametrize(
    ("flags", "message"),
    [("0.02 --shots 4096", "not both"), ("0.00001", "out of reach"), ("0", "between 0 and"), ("nan", "between 0 and")],
)
def test_a_precision_that_cannot_be_had_is_refused(flags, message):
    assert message in cli(f"plan mod-p -b fake_manila --precision {flags}", status=2).text


def test_a_hopeless_plan_says_so_first_with_what_would_work():
    planned = cli(f"plan {HOPELESS} -b fake_manila")
    first = " ".join(planned.out.split("\n\n")[0].split())
    assert first.startswith("Warning: This run is predicted to give only noise") and "--method parity" in first
    remedy = cli(f"plan {HOPELESS} -b fake_manila --method parity --json").json
    assert remedy["warnings"] == [] and f"predicts {remedy['points'][0]['predicted']:.2f}" in first


def test_the_empty_word_and_short_non_members_do_not_redeem_a_plan():
    plan = qhw.plan_experiment(qhw.ModP(p=1009, qubits=4, lengths=(0, 1, 1009)), "fake_manila")
    assert "only noise" in plan.warnings[0]
    assert qhw.plan_experiment(qhw.ModP(lengths=(11, 1100)), "fake_manila").warnings == ()


def test_a_band_that_is_too_narrow_is_hopeless_and_the_best_one_is_named():
    plan = qhw.plan_experiment(qhw.QFT(qubits=40, band=1, inputs=1), "fake_boston", qhw.Settings(shots=100, seed=1))
    assert "--band auto, which takes the best" in plan.warnings[0]


def test_a_circuit_without_a_score_is_not_said_to_give_only_noise():
    plan = qhw.plan_experiment(qhw.ModP(p=307, qubits=4, lengths=(307,)), "fake_manila", qhw.Settings(shots=2))
    unscored = replace(plan, points=(replace(plan.points[0], scored=False),))
    assert "next to no shot without an error" in describe_hopeless(unscored)


def test_a_plan_that_lacks_only_shots_is_told_so():
    plan = qhw.plan_experiment(qhw.ModP(lengths=(11,)), "fake_manila", qhw.Settings(shots=1))
    assert "The default of 4,096 shots would do" in plan.warnings[0]


def test_a_schedule_warns_of_a_hopeless_job_and_goes_on(tmp_path):
    (path := tmp_path / "jobs.toml").write_text(
        '[[job]]\nname = "long"\ncron = "0 * * * *"\nbackends = "fake_manila"\nexperiment = "mod-p"\n'
        "options = { p = 307, qubits = 4, lengths = 307, shots = 10 }"
    )
    assert "only noise" in cli("schedule tick", path).text
    stored = qhw.Store().load("last")
    assert stored.status == "done" and "--method parity" in stored.plan.warnings[0]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("typed", "sent"), [("y\n", 1), ("\n", 0), ("", 0), (None, 1)])
def test_only_a_person_is_asked_before_a_hopeless_job_is_sent(service, no_pauses, monkeypatch, typed, sent):
    from qhw.cli import run_command

    service.add_device("ibm_fez", "manila")
    service.hold = True
    monkeypatch.setenv("TERM", "dumb")
    monkeypatch.setattr(sys, "stdin", io.StringIO("n\n") if typed is None else Terminal(typed))
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    status = run_command(f"run {HOPELESS} --lengths 1009 -b ibm_fez --no-wait".split())
    assert (status, len(service.jobs), len(qhw.Store().runs())) == (1 - sent, sent, sent)
    assert "only noise" in screen.getvalue() and ("[y/N]" in screen.getvalue()) == (typed is not None)
