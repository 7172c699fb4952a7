"""Twirled intervals, from the randomizations that the real client makes."""

from dataclasses import replace

import qhw


def perfect_gates():
    """A device whose only errors are those of its asymmetric readout, which twirling turns into group noise."""
    device = qhw.load_snapshot("fake_manila")
    perfect = {"t1": 1e3, "t2": 1e3, "gate_error": 0.0, "prob_meas1_prep0": 0.016, "prob_meas0_prep1": 0.055}
    qubits = tuple(replace(qubit, **perfect) for qubit in device.qubits)
    return replace(device, qubits=qubits, couplers=tuple(replace(c, error=0.0) for c in device.couplers))


def empty_word(seed):
    settings = qhw.Settings(shots=16_384, seed=seed, twirl=True, noise="basic")
    return qhw.run_experiment(qhw.ModP(lengths=(0,)), perfect_gates(), settings)


def test_the_clients_randomizations_widen_the_error_and_it_covers():
    beyond = 0
    for seed in range(4):
        run = empty_word(seed)
        (m,) = run.result.measurements
        (plain,) = qhw.analyse(run.plan, [list(map(dict, run.jobs[0].counts))]).measurements
        assert m.randomizations == 32
        # Groups cut in the wrong places would show no more scatter than independent shots.
        assert m.shot_error > 1.5 * plain.shot_error and m.calibration_error > 1.5 * plain.calibration_error
        beyond += abs(m.mitigated_exact - 1) > 1.96 * m.standard_error
    assert beyond <= 1


def test_the_groups_of_a_hardware_job_are_collected(service):
    run = qhw.run_experiment(qhw.ModP(lengths=(0,)), "ibm_fez", qhw.Settings(shots=640, twirl=True))
    stored = qhw.Store().load(run.id)
    assert not stored.plan.simulated
    assert stored.result.measurements[0].randomizations == 10
    assert qhw.analyse(stored.plan, [stored.jobs[0].counts]) == stored.result
