"""Downloads as IBM's site gives them, written by the real client's encoders or taken from the loopback service."""

import json
import zipfile
from datetime import datetime

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult, StatevectorSampler
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit_ibm_runtime import QiskitRuntimeService, RuntimeEncoder, Sampler
from qiskit_ibm_runtime.execution_span import DoubleSliceSpan, ExecutionSpans

JOB = "d0abc123xyz"
USER = "IBMid-550009SECRET"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/0123secret:4567::"


def bell(name="bell", pair=(0, 1)):
    """In ibm_manila's gates."""
    circuit = QuantumCircuit(5, 2, name=name)
    circuit.rz(np.pi / 2, pair[0])
    circuit.sx(pair[0])
    circuit.cx(*pair)
    circuit.measure(pair, [0, 1])
    return circuit


def given(*counts):
    """A result with these counts, each in a register c."""
    return PrimitiveResult(
        [SamplerPubResult(DataBin(c=BitArray.from_counts(each, len(next(iter(each)))))) for each in counts]
    )


def server_job(pubs, result=None, *, shots=200, options=None, ran="2026-03-02T09:00:00", **fields):
    """The info and the result of a job of the server's Sampler, and the result as Qiskit has it."""
    pubs = [SamplerPub.coerce(pub) for pub in pubs]
    result = result or StatevectorSampler(default_shots=shots, seed=np.random.default_rng(1)).run(pubs).result()
    span = DoubleSliceSpan(*[datetime.fromisoformat(ran)] * 2, {0: ((shots,), slice(0, 1), slice(0, shots))})
    stamped = PrimitiveResult(list(result), {"execution": {"execution_spans": ExecutionSpans([span])}, "version": 2})
    info = {
        "id": JOB,
        "backend": "ibm_manila",
        "created": "2026-03-01T12:00:00.123456Z",
        "program": {"id": "sampler"},
        "params": {"pubs": pubs, "options": {"default_shots": shots} | (options or {}), "version": 2},
        "status": "Completed",
        "user_id": USER,
    } | fields
    return *(json.loads(json.dumps(each, cls=RuntimeEncoder)) for each in (info, stamped)), result


def client_job(service, pubs, *, shots=128, options=None):
    """The same of a job that the client's Sampler sends to the loopback service."""
    service.add_device("ibm_manila", "manila")
    job = Sampler(QiskitRuntimeService().backend("ibm_manila"), options=options).run(pubs, shots=shots)
    result, held = job.result(), service.jobs[-1]
    return held.describe(with_params=True) | {"user_id": USER}, json.loads(held.result), result


def save(folder, info, result, *_):
    """Write the two files, and return their paths."""
    folder.mkdir(exist_ok=True)
    paths = [folder / f"job-{info.get('id', JOB)}-{kind}.json" for kind in ("info", "result")]
    for path, document in zip(paths, (info, result), strict=True):
        path.write_text(json.dumps(document))
    return paths


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)
    return path
