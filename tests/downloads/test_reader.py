"""Reading downloads, against what the real client decodes from the same files."""

import base64
import io
import json
import pickle
import sys
import zipfile
import zlib
from datetime import UTC, datetime

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import Statevector

from qhw.analysis.counts import groups_of
from qhw.circuits.conversion import ops_to_qiskit
from qhw.downloads import limits, reader
from qhw.downloads.job import Suppression
from qhw.downloads.reader import Document, read_documents, read_download
from qhw.errors import InputError
from tests.downloads.files import JOB, bell, client_job, given, save, server_job, zipped


def read(info, result, *_):
    return read_documents([Document("info.json", info), Document("result.json", result)])


def swept():
    """Two registers with awkward names, and a sweep of shape (2, 3) over three parameters."""
    turns, tilt = ParameterVector("t", 2), Parameter("a")
    circuit = QuantumCircuit(QuantumRegister(5, "q"), ClassicalRegister(2, "zeta"), ClassicalRegister(1, "Größe"))
    circuit.name = "sweep"
    for qubit, angle in ((1, turns[0]), (2, 2 * turns[1] - tilt), (3, tilt)):
        circuit.sx(qubit)
        circuit.rz(angle, qubit)
        circuit.sx(qubit)
    circuit.cx(2, 1)
    circuit.x(1)
    circuit.measure([3, 1, 2], [0, 1, 2])
    return circuit, np.random.default_rng(0).uniform(0, 3, (2, 3, 3))


def check_sweep(job, result):
    circuit, values = swept()
    # The client's twirling gives a circuit a new name.
    assert [each.name[-5:] for each in job.circuits[:-1]] == [f"[{i},{j}]" for i, j in np.ndindex(2, 3)]
    for ran, index in zip(job.circuits, np.ndindex(2, 3), strict=False):
        assert ran.counts == result[0].join_data(["zeta", "Größe"]).get_counts(index)
        assert (ran.native.measured, ran.places, ran.problem) == ((3, 1, 2), (0, 1, 2), None)
        bound = circuit.assign_parameters(values[index]).remove_final_measurements(inplace=False)
        ideal = Statevector(ops_to_qiskit(ran.native.ops, 5)).probabilities()
        assert ideal == pytest.approx(Statevector(bound).probabilities(), abs=1e-5)
    assert job.circuits[-1].counts == result[1].data.c.get_counts()


def test_the_server_s_sampler_as_a_zip_a_folder_or_two_files_in_either_order(tmp_path):
    *documents, result = server_job([swept(), (bell(), None, 77)])
    files = save(tmp_path / "job", *documents)
    job = read_download(*files)
    check_sweep(job, result)
    assert (job.circuits[1].name, job.circuits[-1].name) == ("sweep[0,1]", "bell")
    assert sum(job.circuits[-1].counts.values()) == 77
    assert (job.id, job.backend, job.ran) == (JOB, "ibm_manila", datetime(2026, 3, 2, 9, tzinfo=UTC))
    assert job.circuits[-1].native.ops == (("rz", (0,), np.pi / 2), ("sx", (0,), 0), ("cx", (0, 1), 0))
    with zipfile.ZipFile(zipped(tmp_path / "job.zip", files), "a") as archive:
        archive.writestr(f"__MACOSX/._{files[0].name}", b"\0\5")
    assert job == read_download(*reversed(files)) == read_download(tmp_path / "job.zip")
    assert job == read_download(tmp_path / "job")


@pytest.mark.parametrize(("gates", "measurements", "dd"), [(False, False, False), (False, True, False), (True,) * 3])
def test_the_client_s_sampler(service, gates, measurements, dd):
    options = {
        "twirling": {"enable_gates": gates, "enable_measure": measurements, "num_randomizations": 4},
        "dynamical_decoupling": {"enable": dd},
    }
    *documents, result = client_job(service, [swept(), bell()], options=options)
    job = read(*documents)
    check_sweep(job, result)
    assert job.suppression == Suppression(gates, measurements, template=gates or measurements)
    assert len(groups_of(job.circuits[0].counts)) == 4 * measurements


def test_twirling_hands_none_of_the_file_s_qpy_to_qiskit(service, monkeypatch):
    from samplomatic.serialization import parameter_expression_serializer as serializer

    info, result, _ = client_job(service, [swept()], options={"twirling": {"enable_measure": True}})
    load, loaded = serializer.load, []
    monkeypatch.setattr(serializer, "load", lambda stream: loaded.extend(load(stream)) or loaded)
    assert read(info, result).circuits[0].problem is None
    assert {parameter.vector.name for parameter in loaded[0].parameters} == {"angle"}

    samplex = info["params"]["quantum_program"]["items"][0]["samplex"]
    samplex["samplex_json"] = json.dumps(json.loads(samplex["samplex_json"]) | {"nodes": [{"id": 0, "data": {}}]})
    broken = read(info, result).circuits[0]
    assert "cannot be recovered" in broken.problem
    assert sum(broken.counts.values()) == 128


def test_the_server_s_twirling_and_shots_spelled_in_hexadecimal():
    options = {"twirling": {"enable_gates": True}, "dynamical_decoupling": {"enable": True, "sequence_type": "XY4"}}
    info, _, _ = server_job([bell()], options=options)
    shots = {"data": {"c": {"samples": ["0x0", "0x2", "0x3", "0x3"], "num_bits": 2}}}
    job = read(info, {"results": [shots | {"metadata": {"num_randomizations": 2}}], "metadata": {}})
    assert groups_of(job.circuits[0].counts) == ({"00": 1, "10": 1}, {"11": 2})
    assert (job.suppression, job.ran) == (Suppression(True, False, "XY4"), None)


def test_a_wide_register_keeps_its_order_and_its_unwritten_bits():
    circuit = QuantumCircuit(20, 11)
    circuit.measure([19, 4], [10, 1])
    (ran,) = read(*server_job([circuit], given({"10000000000": 3, "00000000010": 1}))).circuits
    assert (ran.counts, ran.places, ran.native.measured) == ({"00000000010": 1, "10000000000": 3}, (1, 10), (4, 19))


def test_what_cannot_be_held_keeps_its_counts_and_says_why():
    again, reset, dynamic, foreign = (bell() for _ in range(4))
    again.x(0)
    reset.x(3)
    reset.reset(3)
    with dynamic.if_test((0, 1)):
        dynamic.x(2)
    foreign.h(4)
    fresh = bell()
    fresh.reset(4)
    job = read(*server_job([again, reset, dynamic, foreign, fresh], given(*[{"00": 5, "11": 4}] * 5)))
    for ran, words in zip(job.circuits, ("again after measuring", "resets", "control flow", "'HGate'"), strict=False):
        assert words in ran.problem
        assert (ran.native.ops, ran.counts) == ((), {"00": 5, "11": 4})
    assert job.circuits[-1].problem is None


def packed(data):
    return {"__type__": "ndarray", "__value__": base64.b64encode(zlib.compress(data, 1)).decode()}


def register(result):
    return result["__value__"]["pub_results"][0]["__value__"]["data"]["__value__"]["fields"]["c"]["__value__"]


def test_nothing_is_imported_or_unpickled(monkeypatch):
    info, result, _ = server_job([bell()])
    named = {"__type__": "settings", "__module__": "tabnanny", "__class__": "NannyNag", "__value__": {}}
    info["params"]["options"]["experimental"] = result["__value__"]["metadata"]["more"] = named
    monkeypatch.delitem(sys.modules, "tabnanny", raising=False)
    assert read(info, result).circuits[0].problem is None
    assert "tabnanny" not in sys.modules

    stream = io.BytesIO()
    np.save(stream, np.array([{}], dtype=object), allow_pickle=True)
    register(result)["array"] = packed(stream.getvalue())
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("It was unpickled."))
    with pytest.raises(InputError, match="other than real numbers"):
        read(info, result)


def test_limits_hold_for_what_is_unpacked(tmp_path, monkeypatch):
    info, result, _ = server_job([bell()])
    monkeypatch.setattr(reader, "MAX_FILE_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read_download(zipped(tmp_path / "job.zip", save(tmp_path, info | {"pad": " " * 10**6}, result)))
    monkeypatch.setitem(limits._LIMITS, limits.BYTES, 10**6)
    register(result)["array"] = packed(bytes(2 * 10**6))
    with pytest.raises(InputError, match="more than 1,000,000 bytes"):
        read(info, result)
    monkeypatch.setitem(limits._LIMITS, limits.CIRCUITS, 5)
    with pytest.raises(InputError, match="more than 5 circuits"):
        read(*server_job([swept()]))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"program": {"id": "estimator"}}, "only a Sampler's has counts"),
        ({"status": "Failed"}, "its status is 'Failed'"),
        ({"params": None}, "private job"),
        ({"params": {"pubs": [["OPENQASM 3;"]]}}, "OpenQASM"),
        ({"params": {"pubs": []}}, "0 circuits and the other 1 results"),
        ({"id": "../x"}, "malformed"),
        ({"created": "yesterday"}, "ISO 8601"),
    ],
)
def test_a_job_without_counts_or_circuits_is_refused_with_the_cause(change, words):
    with pytest.raises(InputError, match=words):
        read(*server_job([bell()], **change))


def test_files_that_do_not_belong_together_are_refused(tmp_path):
    info, result = save(tmp_path, *server_job([bell()]))
    for paths, words in (([info], "result file is needed"), ([result], "info file"), ([info, info], "one job at")):
        with pytest.raises(InputError, match=words):
            read_download(*paths)
    with pytest.raises(InputError, match="different jobs"):
        read_download(info, result.rename(tmp_path / "job-other-result.json"))
    with pytest.raises(InputError, match="registers are not those"):
        read(*server_job([bell()], given({"000": 1})))
    (tmp_path / "cut.zip").write_bytes(zipped(tmp_path / "job.zip", [info]).read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short"):
        read_download(tmp_path / "cut.zip")


def test_a_damaged_circuit_is_read_or_refused_and_never_crashes():
    info, result, _ = server_job([swept()], shots=2)
    field, rng, refused = info["params"]["pubs"][0][0], np.random.default_rng(0), 0
    whole = zlib.decompress(base64.b64decode(field["__value__"]))
    for _ in range(300):
        data = bytearray(whole)
        data[rng.integers(len(data))] = rng.choice([0, 1, 255, rng.integers(256)])
        field["__value__"] = packed(data)["__value__"]
        try:
            read(info, result)
        except InputError:
            refused += 1
    assert 30 < refused < 270
