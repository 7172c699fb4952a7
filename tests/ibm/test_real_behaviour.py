"""Jobs against what IBM documents of its devices: the order of shots, their time, and the limits of a job."""

import contextlib
import threading
from dataclasses import replace

import pytest
import qiskit.qpy
from qiskit import QuantumCircuit

import qhw
from qhw.ibm import remote
from qhw.planning import cost
from tests.analysis.round_robin import uniform
from tests.commands import cli
from tests.ibm.steps import SHORT, run
from tests.loopback.programs import Program
from tests.loopback.validation import objection


def test_no_point_is_favoured_by_the_circuit_before_it(small):
    small.two_qubit_error = 0
    for qubit in range(5):
        small.devices["ibm_fez"].set_qubit(qubit, "init_error", 0.05)
    plan = qhw.plan_experiment(qhw.ModP(lengths=(0, 11)), "ibm_fez", qhw.Settings(shots=8000, noise="basic"))
    assert {qubit.init_error for qubit in plan.calibration.qubits} == {0.05}
    first, second = qhw.wait_for_run(qhw.start_run(plan).id).result.measurements
    assert first.raw_high < second.raw_low
    assert all(abs(m.mitigated_exact - 1) < 2.5 * m.standard_error < 0.03 for m in (first, second))


@pytest.mark.parametrize("sent", [True, False])
def test_a_pending_run_with_two_calibration_circuits_is_collected(small, sent):
    plan = uniform(qhw.plan_experiment(SHORT, "ibm_fez", qhw.Settings(shots=1000, noise="basic")))

    def crash(_):
        raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        qhw.start_run(plan, on_stored=None if sent else crash)
    assert len(small.jobs) == sent
    done = qhw.wait_for_run("last")
    assert [circuit.count_ops().get("x", 0) for circuit in small.jobs[0].circuits[2:]] == [0, 3]
    assert done.result.measurements[0].low < 1 == done.result.measurements[0].high
    assert done.result.measurements[0].raw < 0.98 < done.result.measurements[0].mitigated


@pytest.mark.parametrize("pause", [1, 250])
def test_a_cap_at_the_estimate_does_not_kill_the_job(small, monkeypatch, pause):
    small.add_device("ibm_fez", "miami")
    small.devices["ibm_fez"].configuration["default_rep_delay"] = pause
    small.seconds_per_job = None
    monkeypatch.setattr(Program, "run", lambda *_: ("", []))  # Only the time matters.
    settings = qhw.Settings(shots=300_000 if pause == 1 else 20_000, noise="basic")
    plan = qhw.plan_experiment(qhw.ModP(lengths=(0, 1, 2, 3)), "ibm_fez", settings)
    qhw.start_run(replace(plan, settings=replace(plan.settings, max_qpu_seconds=plan.qpu_seconds)))
    small.finish_all()
    (job,) = small.jobs
    assert (job.status, job.cost) == ("Completed", plan.qpu_seconds)
    assert 20 < job.seconds <= plan.qpu_seconds <= 1.15 * job.seconds


def test_the_service_fails_a_job_of_too_many_circuits_and_a_split_run_passes(small, monkeypatch):
    small.max_circuits = 5
    assert "control hardware" in run(status=1).json["reason"]
    monkeypatch.setattr(cost, "MAX_CIRCUITS", 5)
    assert run().json["status"] == "done"


def test_a_large_result_is_given_time_by_its_size(small, monkeypatch):
    run("--no-wait")
    small.finish_all()
    small.inject("GET", "/results$", call=lambda: threading.Event().wait(0.3), times=None)
    monkeypatch.setattr(remote, "DEADLINE", 0.05)
    monkeypatch.setattr(remote, "SLOWEST_TRANSFER", 1e9)
    with pytest.raises(qhw.ServiceError, match="no answer"):
        qhw.collect_run("last")
    monkeypatch.setattr(remote, "SLOWEST_TRANSFER", len(small.jobs[0].result) / 60)
    assert qhw.collect_run("last").status == "done"


@pytest.mark.parametrize("twirl", [False, True])
def test_the_size_of_a_result_is_estimated_from_above(small, twirl):
    plan = qhw.run_experiment(SHORT, "ibm_fez", qhw.Settings(shots=20_000, twirl=twirl, noise="basic")).plan
    assert len(small.jobs[0].result) < cost.result_bytes(plan.job_widths(plan.parts[0]), plan.settings)


def test_a_service_that_lags_behind_qiskit_is_explained(small):
    small.max_qpy = qiskit.qpy.QPY_VERSION - 1
    reason = run(status=1).json["reason"]
    release = ".".join(qiskit.__version__.split(".")[:2])
    assert f"QPY version {qiskit.qpy.QPY_VERSION}" in reason and f'pip install "qiskit<{release}"' in reason


@pytest.mark.parametrize(("version", "suspected"), [(18, False), (19, True)])
def test_only_an_untested_qpy_is_suspected_of_a_failure_that_does_not_name_it(small, monkeypatch, version, suspected):
    run("--no-wait")
    small.fail(small.jobs[0])
    monkeypatch.setattr(qiskit.qpy, "QPY_VERSION", version)
    assert ("older Qiskit" in cli("jobs collect last --json").json["reason"]) == suspected


def test_a_refusal_that_names_qpy_is_explained(small):
    def refuse(_):
        raise ValueError("qpy_version: Input should be less than or equal to 17")

    small.decode = refuse
    assert "older Qiskit" in run(status=1).text


@pytest.mark.parametrize(("ticks", "taken"), [(1, False), (2, True)])
def test_the_service_takes_no_delay_under_min_length(service, ticks, taken):
    circuit = QuantumCircuit(1)
    circuit.delay(ticks, 0)
    assert (objection(circuit, service.devices["ibm_fez"].configuration) is None) == taken
