"""What the service says of a device, and the gates that only some have."""

import math

import pytest
from qiskit import QuantumCircuit

import qhw
from qhw.ibm import internals
from tests.commands import cli
from tests.ibm.steps import FLAGS, run
from tests.loopback.validation import objection


def test_bad_values_cost_only_their_own_qubits(small):
    device = small.devices["ibm_fez"]
    device.set_qubit(0, "operational", 0)
    device.set_qubit(4, "T1", math.nan)
    device.set_qubit(4, "T2", None)  # The client's own parser raises on this one.
    shown = cli("devices show ibm_fez --json").json
    assert shown["dead_qubits"] == [0]
    assert any("T1" in sentence and "4" in sentence for sentence in shown["assumptions"])
    document = run("--dd").json
    assert (document["status"], 0 in document["qubits"]) == ("done", False)
    assert document["jobs"][0]["calibration_date"] == shown["calibration_date"]


def test_a_coupler_that_the_configuration_drops_is_not_sent_to(small):
    plan = qhw.plan_experiment(qhw.ModP(lengths=(11,)), "ibm_fez")
    pair, configuration = set(plan.placements[0].edges[0]), small.devices["ibm_fez"].configuration
    configuration["coupling_map"] = [each for each in configuration["coupling_map"] if set(each) != pair]
    with pytest.raises(qhw.QhwError, match="no working gate"):
        qhw.start_run(plan)
    assert not small.jobs


@pytest.mark.parametrize("words", ["Active ", "calibrating", "Paused for MAINTENANCE"])
def test_a_device_that_takes_jobs_is_not_down(small, words):
    small.set_status("ibm_fez", message=words)
    outcome = run("--no-wait")
    assert len(small.jobs) == 1
    assert ("is paused" in outcome.text) == ("MAINTENANCE" in words)


def test_a_run_needs_none_of_the_clients_private_names(small, monkeypatch):
    monkeypatch.setattr(internals, "getattr", lambda owner, name, default: default, raising=False)
    assert run(backend="best").json["status"] == "done"
    assert "Did you mean ibm_fez" in run(backend="ibm_fex", status=2).text


def test_fractional_gates_go_to_the_device_that_has_them(small):
    small.add_device("ibm_kingston", "kingston")
    small.set_status("ibm_kingston", queue=99)
    document = run("--fractional", "--dd", backend="best").json
    assert (document["backend"], document["status"]) == ("ibm_kingston", "done")
    assert small.jobs[0].circuits[1].count_ops()["rzz"] > 0
    assert document["points"][1]["mitigated"] > 0.85
    assert "RZZ" in cli(f"plan {FLAGS} -b ibm_fez --fractional", status=2).text


def test_an_early_measurement_uses_measure_2_where_the_device_has_it(service, no_pauses):
    document = cli("run qft -b ibm_kingston --qubits 6 --band 2 --inputs 2 --shots 64 --dd --json").json
    assert document["status"] == "done"
    assert all("measure_2" in circuit.count_ops() for circuit in service.jobs[0].circuits)


@pytest.mark.parametrize(
    ("snapshot", "angle", "words"),
    [
        ("fez", math.pi / 2, None),
        ("fez", 1.6, "outside"),
        ("fez", 0.0, "outside"),
        ("fez", -0.1, "outside"),
        ("kyiv", 1.0, "not native"),
    ],
)
def test_the_service_takes_rzz_only_in_range_and_where_it_is_offered(service, snapshot, angle, words):
    service.add_device("ibm_x", snapshot)
    circuit = QuantumCircuit(2)
    circuit.rx(5.0, 0)
    circuit.rzz(angle, 1, 0)
    reason = objection(circuit, service.devices["ibm_x"].configuration)
    assert words in reason if words else reason is None
