"""What a file's name and packing say of its device, and the facts that a job's timing depends on."""

import gzip
from dataclasses import replace

import pytest

import qhw
from tests.devices.files.test_calibration_file import HERON


@pytest.mark.parametrize("name", ["ibm_fez_calibrations_2026-02-23T15_15_21Z.csv", "lab.csv", "ibm_miami.csv"])
def test_a_gzipped_calibration_reads_as_the_plain_one(tmp_path, name):
    (tmp_path / name).write_text(HERON, encoding="utf-8")
    (tmp_path / f"{name}.GZ").write_bytes(gzip.compress(HERON.encode()))
    assert qhw.read_calibration(tmp_path / f"{name}.GZ") == qhw.read_calibration(tmp_path / name)


@pytest.mark.parametrize("name", ["device.json", "device.csv"])
def test_a_calibration_is_packed_if_its_name_says_so(tmp_path, name):
    for path in (name, f"{name}.gz"):
        qhw.write_calibration(qhw.load_snapshot("fake_manila"), tmp_path / path)
    assert gzip.decompress((tmp_path / f"{name}.gz").read_bytes()) == (tmp_path / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "source", "pause"),
    [
        ("ibm_phoenix_calibrations_2026-09-19T15_59_31Z", "fake_miami", 1e-6),
        ("ibm_phoenix_2026-09-19", "fake_miami", 1e-6),
        ("Phoenix (2)", "fake_miami", 1e-6),
        ("phoenix lab", "fake_manila", 250e-6),
        ("ibm_miami", "fake_miami", 4e-3),
    ],
)
def test_a_csv_gets_the_pause_of_its_own_device(tmp_path, name, source, pause):
    qhw.write_calibration(qhw.load_snapshot(source), tmp_path / f"{name}.csv")
    device = qhw.read_calibration(tmp_path / f"{name}.csv")
    assert device.rep_delay == pytest.approx(pause)
    assert any("pause between shots" in line for line in device.assumptions)
    if pause == 1e-6:
        assert (device.dt, device.min_length, device.supports_mid_circuit) == (4e-9, 2, True)


def test_only_a_device_that_lists_it_supports_mid_circuit_measurement():
    names = ("fez", "kingston", "boston", "miami", "berlin")
    assert [qhw.load_snapshot(f"fake_{name}").supports_mid_circuit for name in names] == [True] * 3 + [False] * 2


@pytest.mark.parametrize("name", ["device.json", "device.csv"])
def test_an_initialization_error_survives_a_file(tmp_path, name):
    device, errors = qhw.load_snapshot("fake_manila"), [0.0035, None, 1e-5, 0.0, 0.02]
    qubits = tuple(replace(qubit, init_error=error) for qubit, error in zip(device.qubits, errors, strict=True))
    qhw.write_calibration(replace(device, qubits=qubits), tmp_path / name)
    assert [qubit.init_error for qubit in qhw.read_calibration(tmp_path / name).qubits] == errors
