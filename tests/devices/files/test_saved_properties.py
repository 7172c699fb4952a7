"""The ways in which people save `backend.properties()` from Python."""

import datetime
import io
import json
import os
import pickle
import pprint

import numpy as np
import pytest
import yaml
from dateutil import tz
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit_ibm_runtime import RuntimeEncoder
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qhw.devices.files.formats import read_calibration
from qhw.devices.sources.snapshots import load_snapshot
from qhw.errors import InputError

BACKEND = FakeManilaV2()
PROPERTIES = BACKEND.properties().to_dict()
MOMENT = PROPERTIES["last_update_date"]


def in_zone(zone):
    return PROPERTIES | {"last_update_date": MOMENT.astimezone(zone)}


def with_numpy():
    qubits = [[entry | {"value": np.float64(entry["value"])} for entry in qubit] for qubit in PROPERTIES["qubits"]]
    return PROPERTIES | {"qubits": qubits}


def numpy_save(value):
    stream = io.BytesIO()
    np.save(stream, value)
    return stream.getvalue()


SAVED = {
    "RuntimeEncoder": json.dumps(PROPERTIES, cls=RuntimeEncoder),
    "timestamps": json.dumps(PROPERTIES, default=lambda date: date.timestamp()),
    "MongoDB": json.dumps(PROPERTIES, default=lambda date: {"$date": date.timestamp() * 1000}),
    "in a list": json.dumps([PROPERTIES], default=str),
    "with the configuration": json.dumps(
        {"configuration": BACKEND.configuration().to_dict(), "properties": PROPERTIES}, cls=RuntimeEncoder
    ),
    "str": str(PROPERTIES),
    "str as JSON": json.dumps(str(in_zone(datetime.UTC))),
    "str with numpy": str(with_numpy()),
    "pprint": pprint.pformat(in_zone(tz.tzutc()) | {"remark": "it's (long) " * 20, "x": float("nan")}),
    "module": f"import datetime\n\nprops = {in_zone(datetime.timezone(datetime.timedelta(hours=-4)))}\n",
    "yaml": yaml.dump(PROPERTIES),
    "yaml of the object": yaml.dump(BACKEND.properties()),
    **{f"pickle {protocol}": pickle.dumps(with_numpy(), protocol) for protocol in range(6)},
    "pickle with timezone": pickle.dumps(in_zone(datetime.timezone(datetime.timedelta(hours=-4)))),
    "pickle of the object": pickle.dumps(BACKEND.properties()),
    "numpy.save": numpy_save(in_zone(tz.tzutc())),
}


def read(folder, data):
    (folder / "saved").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_calibration(folder / "saved")


@pytest.mark.parametrize("kind", SAVED)
def test_each_way_gives_the_snapshot(tmp_path, kind):
    calibration, snapshot = read(tmp_path, SAVED[kind]), load_snapshot("fake_manila")
    assert (calibration.name, calibration.date) == ("ibmq_manila", snapshot.date)
    assert (calibration.qubits, calibration.couplers) == (snapshot.qubits, snapshot.couplers)
    assert calibration.dt == pytest.approx(snapshot.dt, rel=1e-9)


def test_a_local_time_is_said_to_be_taken_as_utc(tmp_path):
    calibration = read(tmp_path, str(in_zone(tz.tzlocal())))
    assert "No time zone for the calibration's date: assumed UTC." in calibration.assumptions


def test_no_part_of_a_file_runs(tmp_path):
    folder = tmp_path / "made"

    class Maker:
        def __reduce__(self):
            return os.mkdir, (str(folder),)

    assert read(tmp_path, pickle.dumps(PROPERTIES | {"x": Maker()})).num_qubits == 5
    assert read(tmp_path, SAVED["yaml"] + f"x: !!python/object/apply:os.mkdir [{folder}]\n").num_qubits == 5
    with pytest.raises(InputError, match="line 1"):
        read(tmp_path, f"{{'qubits': __import__('os').mkdir({str(folder)!r}), 'gates': []}}")
    assert not folder.exists()


def test_refusals(tmp_path):
    loop = []
    loop.append(loop)
    aliases = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)) + "qubits: []\n"
    for data, message in [
        (json.dumps([PROPERTIES] * 2, default=str), "2 sets of properties"),
        (SAVED["pickle 4"][:-99], "cut short"),
        (SAVED["str"][:-99], "not valid"),
        (pickle.dumps(loop), "nested 30 deep"),
        (aliases, "at most 2,000,000 values"),
        ("qubits:\n- [\n", "not valid YAML at line 3"),
        (pickle.dumps({"counts": 1}), "not a calibration"),
    ]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, data)


def test_a_name_in_a_guessed_encoding_is_reported(tmp_path):
    text = json.dumps(PROPERTIES | {"backend_name": "北京"}, default=str, ensure_ascii=False)
    assert "guessed encoding" in read(tmp_path, text.encode("gbk")).assumptions[-1]


@settings(max_examples=100)
@given(st.sampled_from(["pickle 0", "pickle 4", "str", "yaml"]), st.floats(0, 1), st.binary(min_size=1, max_size=3))
def test_damage_gives_a_calibration_or_a_refusal(tmp_path_factory, kind, place, noise):
    data = SAVED[kind] if isinstance(SAVED[kind], bytes) else SAVED[kind].encode()
    start = int(place * len(data))
    try:
        assert read(tmp_path_factory.getbasetemp(), data[:start] + noise + data[start + len(noise) :]).qubits
    except InputError as error:
        assert "saved" in str(error)
