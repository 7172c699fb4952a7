"""An executor changes where a simulation runs, and none of its counts."""

import math
import re
import socket
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context

import numpy as np
import pytest

import qhw
from qhw.analysis.counts import groups_of
from qhw.devices.fixed_errors import FixedErrors
from qhw.progress import SILENT
from qhw.simulation import sampling, tasks
from qhw.simulation.methods import Method
from qhw.simulation.noisy import exact_distribution
from qhw.simulation.offline import simulate
from tests.commands import ROOT
from tests.loopback import guard
from tests.simulation.lines import line, p_value, random_circuit

DEVICE = line(4, zz=30e3, t1=1e-4, t2=1e-4, error=0.02)
CIRCUITS = [random_circuit(DEVICE, 5, seed) for seed in range(3)]


@pytest.fixture
def cluster():
    """Two Dask workers that talk over TCP, on loopback alone."""
    distributed = pytest.importorskip("distributed")
    with socket.create_server((guard.HOST, 0)) as probe:
        port = probe.getsockname()[1]
    where = {"host": guard.HOST, "protocol": "tcp://", "scheduler_port": port, "dashboard_address": None}
    with ExitStack() as stack:
        stack.enter_context(guard.allow(port))
        local = stack.enter_context(
            distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **where)
        )
        for worker in local.workers.values():
            stack.enter_context(guard.allow(worker.port))
        yield local


def counts_on(executor, **flags):
    settings = qhw.Settings(**{"seed": 1, "shots": 1000, "noise": "stress"} | flags)
    return simulate(CIRCUITS, [1, 2, 3], DEVICE, settings, SILENT, executor)


def test_the_manuals_example_on_a_dask_cluster(cluster):
    (example,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs" / "simulation.md").read_text(), re.DOTALL)
    before, after = example.split("tcp://127.0.0.1:8786")
    exec(before + cluster.scheduler_address + after, names := {})
    run, replay = names["run"], names["replay"]
    assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 2 * len(run.jobs[0].counts)
    assert run.status == replay.run.status == "done"
    assert qhw.replay_run(run.id).run.jobs[0].counts == run.jobs[0].counts != replay.run.jobs[0].counts

    with cluster.get_client() as client:
        spread = counts_on(client.get_executor(), twirl=True, shots=128)
        with pytest.raises(qhw.InputError, match=r"client\.get_executor"):
            qhw.run_experiment(qhw.ModP(), "fake_manila", executor=client)
    assert list(map(groups_of, spread)) == list(map(groups_of, counts_on(None, twirl=True, shots=128)))
    assert len(groups_of(spread[0])) == 2


def test_processes_give_the_same_counts():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        assert counts_on(pool) == counts_on(None)


def test_a_long_circuit_is_divided_into_independent_parts_whatever_the_workers(monkeypatch):
    monkeypatch.setattr(tasks, "_QUICK_SHOT_OPS", 0)
    monkeypatch.setattr(tasks, "_QUICK_QUBITS", 3)
    monkeypatch.setattr(tasks, "choose_method", lambda *_: Method(4 * tasks._TASK_SECONDS, "vectors"))
    monkeypatch.setattr(sampling, "density_seconds", lambda *_: math.inf)
    parts = tasks.make_tasks(CIRCUITS[0], 1, DEVICE, qhw.Settings(shots=8003), FixedErrors(1))
    assert sorted(part.settings.shots for part in parts) == [2000, 2001, 2001, 2001]
    alone = counts_on(None, shots=8003)
    with ThreadPoolExecutor(3) as pool:
        assert counts_on(pool, shots=8003) == alone
    for circuit, counts in zip(CIRCUITS, alone, strict=True):
        bits = np.array([[bit == "1" for bit in key] for key, count in counts.items() for _ in range(count)])
        assert len(bits) == 8003
        assert p_value(bits, exact_distribution(circuit, DEVICE, noise="stress", draw=1)) > 1e-3


class Failing(Executor):
    """Its first task fails, and the others never start."""

    def __init__(self):
        self.futures = []

    def submit(self, *_):
        self.futures.append(future := Future())
        if len(self.futures) == 1:
            future.set_exception(OSError("the worker died"))
        return future


def test_a_lost_worker_fails_the_run_and_cancels_the_rest():
    run = qhw.run_experiment(qhw.ModP(lengths=(1, 2)), "fake_manila", executor=(executor := Failing()))
    assert (run.status, "the worker died" in run.reason) == ("failed", True)
    assert [future.cancelled() for future in executor.futures[1:]] == [True] * 5


def test_an_executor_never_leads_to_a_job_on_hardware(service):
    with pytest.raises(qhw.InputError, match="only simulations"):
        qhw.run_experiment(qhw.ModP(lengths=(1,)), "ibm_fez", executor=Failing())
    assert qhw.Store().runs() == []
