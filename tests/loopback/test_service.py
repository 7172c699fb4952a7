"""The stand-in, driven through the real client."""

from datetime import UTC, datetime

import pytest
from qiskit import QuantumCircuit
from qiskit_ibm_runtime import Batch, QiskitRuntimeService, Sampler, Session
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMRuntimeError, RuntimeInvalidStateError, RuntimeJobFailureError


@pytest.fixture
def client(service):
    service.add_device("ibm_small", "manila")
    return QiskitRuntimeService()


@pytest.fixture
def small(client):
    return client.backend("ibm_small")


def flip():
    circuit = QuantumCircuit(5, 1)
    circuit.x(2)
    circuit.measure(2, 0)
    return circuit


def counts(job):
    return [pub.data.c.get_counts() for pub in job.result()]


def test_a_plain_job_has_the_served_readout_errors_and_independent_shots(service, client):
    backend = client.backend("ibm_fez")
    circuit = QuantumCircuit(156, 2)
    circuit.x(0)
    circuit.measure([0, 150], [0, 1])
    job = Sampler(backend).run([circuit, circuit], shots=40_000)
    first, second = counts(job)
    assert [first, second] == service.jobs[0].counts
    assert first != second
    down = backend.properties().qubit_property(0, "prob_meas0_prep1")[0]
    up = backend.properties().qubit_property(150, "prob_meas1_prep0")[0]
    assert first["01"] / 40_000 == pytest.approx((1 - down) * (1 - up), abs=0.004)
    assert job.usage() == service.quota.consumed == service.seconds_per_job


def test_twirling_and_decoupling_keep_the_outcome(service, client):
    circuit = QuantumCircuit(156, 3)
    circuit.x(0)
    circuit.sx(1)
    circuit.barrier(1)
    circuit.delay(800, 1)
    circuit.cz(0, 1)
    circuit.sx(1)
    circuit.x(2)
    circuit.measure([1, 0, 2], [0, 1, 2])
    options = {
        "twirling": {"enable_gates": True, "enable_measure": True, "num_randomizations": 8},
        "dynamical_decoupling": {"enable": True},
    }
    (seen,) = counts(Sampler(client.backend("ibm_fez"), options).run([circuit], shots=800))
    (record,) = service.jobs
    assert [seen] == record.counts
    assert seen["110"] > 700
    assert record.shots == 800
    assert record.options["dynamical_decoupling"]["enable"]


def test_a_batch_is_allowed_and_a_session_is_not(service, small):
    with Batch(small) as batch:
        job = Sampler(batch).run([flip()], shots=10)
    assert counts(job) == service.jobs[0].counts
    assert service.jobs[0].session_id == batch.session_id
    assert batch.status() == "Closed"
    with pytest.raises(RequestsApiError, match="open plan"):
        Session(small)


def test_a_502_after_acceptance_makes_two_jobs(service, small):
    service.inject("POST", "/jobs$", status=502, when="after")
    job = Sampler(small).run([flip()], shots=10)
    assert len(service.live_jobs()) == 2
    assert job.job_id() == service.jobs[1].id


@pytest.mark.parametrize(("when", "accepted"), [("before", 0), ("after", 1)])
def test_a_dropped_submission_raises_whether_or_not_it_was_accepted(service, small, when, accepted):
    service.inject("POST", "/jobs$", drop=True, when=when)
    with pytest.raises(IBMRuntimeError):
        Sampler(small).run([flip()], shots=10)
    assert len(service.jobs) == accepted


def test_the_job_list_lags_pages_and_filters(service, client, small):
    for tag in "aaba":
        Sampler(small, {"environment": {"job_tags": [tag]}}).run([flip()], shots=10)
    service.page_size, service.hide_from_list = 2, 1
    assert client.jobs(limit=None) == []
    found = client.jobs(limit=None, job_tags=["a"])
    assert [job.job_id() for job in found] == [service.jobs[index].id for index in (3, 1, 0)]
    assert service.requests.count(("GET", "/jobs")) == 3


def test_a_held_job_waits_and_keeps_the_calibration_it_ran_with(service, small):
    service.hold, service.empty_results = True, 1
    job = Sampler(small).run([flip()], shots=10)
    assert job.status() == "QUEUED"
    service.finish_all()
    service.recalibrate("ibm_small", error_factor=2)
    assert job.result() is None
    assert counts(job) == service.jobs[0].counts
    then, latest = job.properties(), small.properties(datetime=datetime.now(UTC))
    assert latest.gate_error("cx", [0, 1]) == 2 * then.gate_error("cx", [0, 1])
    with pytest.raises(RuntimeInvalidStateError):
        job.cancel()


def test_circuits_that_the_device_cannot_run_fail(service, client):
    service.add_device("ibm_kyiv", "kyiv")
    sampler = Sampler(client.backend("ibm_kyiv"))
    cases = [("h", [0], "not native"), ("ecr", [95, 96], "wrong direction"), ("ecr", [0, 96], "uncoupled")]
    for gate, qubits, reason in cases:
        circuit = QuantumCircuit(127, 1)
        getattr(circuit, gate)(*qubits)
        circuit.measure(0, 0)
        with pytest.raises(RuntimeJobFailureError, match=reason):
            sampler.run([circuit], shots=10).result()
    assert service.live_jobs() == []
