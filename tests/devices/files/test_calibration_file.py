import csv
import dataclasses
import io
import json
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from qhw.devices.calibration import Calibration, Coupler, Qubit
from qhw.devices.files.formats import read_calibration, write_calibration
from qhw.devices.sources.snapshots import load_snapshot
from qhw.errors import InputError

HERON = """\
Qubit,T1 (us),T2 (us),Readout assignment error,Prob meas0 prep1,Prob meas1 prep0,Readout length (ns),\
ID error,Single-qubit gate length (ns),RX error,Z-axis rotation (rz) error,√x (sx) error,Pauli-X error,\
RZZ error,CZ error,Gate length (ns),MEASURE error,Operational
0,100.5,80.25,0.02,0.03,0.01,1560,0.7,32,0.8,0,0.0002,0.0002,1:0.5,1:0.003,1:68,0.9,Yes
1,200.5,90.25,0.03,0.04,0.02,1560,0.7,32,0.8,0,0.0003,0.0003,0:0.5;2:0.5,0:0.003;2:0.004,0:68;2:84,0.9,Yes
2,300.5,70.25,0.04,0.05,0.03,1560,0.7,32,0.8,0,0.0004,0.0004,1:0.5,1:0.004,1:84,0.9,No
"""
QUBITS = (
    Qubit(100.5e-6, 80.25e-6, 0.0002, 32e-9, 0.01, 0.03, 1560e-9),
    Qubit(200.5e-6, 90.25e-6, 0.0003, 32e-9, 0.02, 0.04, 1560e-9),
    Qubit(300.5e-6, 70.25e-6, 0.0004, 32e-9, 0.03, 0.05, 1560e-9, operational=False),
)
COUPLERS = (Coupler(0, 1, "cz", 0.003, 68e-9, 4e3, 0.5, 68e-9), Coupler(1, 2, "cz", 0.004, 84e-9, 4e3, 0.5, 84e-9))
ASSUMED = (
    "No RZZ gate time for any coupler: assumed that of the CZ.",
    "No pause between shots, clock tick or pulse alignment: assumed 250 us, 1 ns and 1.",
    "No ZZ for any coupler: assumed 4 kHz, typical of the Heron family.",
)
CLEAN = Calibration("device", None, QUBITS, COUPLERS, assumptions=ASSUMED)
ROWS = [line.split(",") for line in HERON.splitlines()]


@pytest.fixture
def read(tmp_path):
    def read(text, *, name="device.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding, "replace"))
        return read_calibration(tmp_path / name)

    return read


def save(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def edit(*pairs):
    text = HERON
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


QUOTED = save(ROWS, quoting=csv.QUOTE_ALL)
GERMAN = save([[cell.replace(".", ",") for cell in row] for row in ROWS], delimiter=";")
SAME = {
    "plain": HERON,
    "quoted": QUOTED,
    "tabs": save(ROWS, delimiter="\t"),
    "reversed": save(row[::-1] for row in [ROWS[0], *ROWS[:0:-1]]),
    "german": GERMAN.replace("Yes", "WAHR").replace("No", "FALSCH").replace("1560", "1.560"),
    "commas in pairs": GERMAN.replace(";2:", ",2:"),
    "split at semicolons": save((line.split(";") for line in QUOTED.replace('"', "", 2).split("\r\n")), delimiter=";"),
    "titles": "sep=,\nCalibration of a device\nQubits,3\n\n" + edit("\n1,", "\n,,,\n1,") + "Mean,200.5\nBy me\n",
    "labels": edit("\n0,", "\n,", "\n1,", "\nQ1,", "\n2,", "\n2.0,"),
    "unnamed labels": edit("Qubit,", ","),
    "both ends": edit("1:0.003,1:68", "0_1:0.003,0_1:68", "0:0.003;2:0.004", "cz1_0: 3e-3 ; cz1_2: 4e-3"),
    "in another qubit's row": edit("1:0.003,", "0_1:0.003;1_2:0.004,", ";2:0.004", "", "1:0.004", ""),
    "one direction": edit("0:0.003;2:0.004,0:68;2:84", ","),
    "renamed": edit("T1 (us)", "t1_us", "Gate length (ns)", "GATE TIME [ns] ", "√x (sx) error", "sxError"),
    "other units": edit("T2 (us)", "T2 (ms)", "80.25", "0.08025", "90.25", "0.09025", "70.25", "70.25 µs"),
    "units row": edit("T1 (us)", "T1", "Operational\n", "Operational\n-,µs\n"),
    "percent": edit("0.0002", "0.02%", "0.03,0.01", "3.00%,1 %", "1:0.003", "1:0.3%"),
    "thousands": edit("1560", '"1,560"'),
    "true": edit("Yes", "true", "No", "false"),
    "clock": edit(",1:68,", ",2:08,", ",1:84,", ",2:24,"),
    "clock with seconds": edit(",1:68,", ",2:08:00 AM,", ",1:84,", ",02:24:00,"),
    "fraction of a day": edit(",1:68,", ",0.088888889,", ",1:84,", ",0.1,"),
    "date and clock": edit(",1:68,", ",1899-12-31 02:08:00,"),
    "error as a time": edit(",1:0.003,", ",01:00.0,"),
}


@pytest.mark.parametrize("kind", SAME)
def test_layouts_give_the_same_calibration(read, kind):
    assert read(SAME[kind]) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "cp437", "mac-roman", "gbk", "ascii"])
def test_encodings(read, encoding):
    assert read(edit("(us)", "(μs)" if encoding == "gbk" else "(µs)"), encoding=encoding) == CLEAN


def test_localised_flags_in_a_code_page(read):
    assert read(edit("Yes", "ИСТИНА", "No", "ЛОЖЬ"), encoding="cp1251") == CLEAN


def test_ecr_keeps_its_direction_and_recovers_its_time(read):
    header = "Qubit,T1 (us),ECR error ,Gate time (ns)\n"
    expected = (Coupler(1, 0, "ecr", 0.01, 660e-9, -60e3), Coupler(1, 2, "ecr", 1.0, 600e-9, -60e3))
    assert read(header + "0,1,,\n1,1,1_0:0.01;1_2:1,1_0:660;1_2:600\n2,1,,\n").couplers == expected
    assert read(header + "0,1,,\n1,1,0:0.01,11:00\n").couplers == expected[:1]


def test_the_layout_of_2021(read):
    calibration = read(
        "Qubit,Frequency (GHz),T1 (µs),T2 (µs),Readout error,Single-qubit U2 error,CNOT error\n"
        ',5.1,90,60,2e-2,3e-4,"cx0_1: 8e-3 "\n'
        '1,5.2,80,50,4e-2,5e-4,"cx1_2: 7e-3 , cx1_0: 9e-3 "\n'
        '2,5.3,70,40,6e-2,6e-4,"cx2_1: 7e-3 "\n'
    )
    assert calibration.qubits[0] == Qubit(90e-6, 60e-6, 3e-4, 36e-9, 0.02, 0.02, 1.5e-6)
    errors = {(c.control, c.target): c.error for c in calibration.couplers if c.gate == "cx"}
    assert errors == {(0, 1): 8e-3, (1, 0): 9e-3, (1, 2): 7e-3, (2, 1): 7e-3}
    assert any("No gate time for any coupler" in note for note in calibration.assumptions)


def test_a_coupler_with_a_time_and_no_error_is_dead(read):
    calibration = read(edit(",1:0.003,", ",,", "0:0.003;", ""))
    assert calibration.couplers == (dataclasses.replace(COUPLERS[0], error=1.0), COUPLERS[1])
    assert calibration.assumptions == ("No error for coupler 0-1: assumed dead.", *ASSUMED)


@pytest.mark.parametrize(
    ("text", "field", "value", "note"),
    [
        (edit("100.5", ""), "t1", 250.5e-6, "No T1 for qubit 0"),
        (edit("T1 (us)", "T1"), "t1", 100.5e-6, "No unit for the column T1: assumed us"),
        (edit("(us),T2", ",T2", "00.5,", "e-4,"), "t1", 1e-4, "No unit for the column T1: assumed s"),
        (edit("0.0002,0.0002", ","), "gate_error", 0.7, "qubit 0: assumed the ID error"),
        (edit("0.7,32,0.8,0,0.0002,0.0002", ",32,,0,,"), "works", False, "qubit 0: assumed dead"),
        (edit("0.02,0.03,0.01", ",,"), "readout_error", 0.9, "qubit 0: assumed the MEASURE error"),
        (edit("Yes\n1", "\n1"), "operational", True, "Operational is blank for qubit 0"),
    ],
    ids=["t1", "unit", "seconds", "id", "dead", "measure", "operational"],
)
def test_assumptions_are_reported(read, text, field, value, note):
    calibration = read(text)
    assert getattr(calibration.qubits[0], field) == pytest.approx(value)
    assert any(note in sentence for sentence in calibration.assumptions)


REFUSED = {
    "file is empty": "\n",
    "not a calibration": "0,1\n1,2\n",
    "no qubits follow": save(ROWS[:1]),
    "rows 3 and 5 both give qubit 1": save([*ROWS, ROWS[2]]),
    "no row for qubit 1": save([ROWS[0], ROWS[1], ROWS[3]]),
    "row 3 has no qubit number": edit("\n1,", "\n,"),
    "row 3.*names qubit 2, which has no row": save(ROWS[:3]),
    "row 4 has only 15 of": HERON[:-14],
    "row 4 stops inside a quoted cell": QUOTED[:-4],
    "row 2 has 19 cells": edit("100.5", "100,5"),
    "row 2, column 'T1 .*out of range": edit("100.5", "-100.5"),
    "row 2, column 'T1 .*not a number": edit("100.5", "#VALUE!"),
    "row 2.*lost its decimal point": edit("100.5", "1.005.123.456"),
    "row 2.*decimals or thousands": edit("100.5", '"100,500"'),
    "row 2, column 'CZ error'.*from 0 to 1": edit("1:0.003", "1:3"),
    "row 2.*rounded to zero": edit("0.0002", "0.0%"),
    "row 2.*to itself": edit("1:0.003", "1_1:0.003"),
    "row 2.*second, different value": edit("1:0.003", "1:0.003;1:0.005"),
    "row 2.*made it into a time": edit("CZ error", "ECR error", "1:0.003", "01:00.0"),
    "row 4.*neither yes nor no": edit("No", "maybe"),
    "unit is unknown": edit("T1 (us)", "T1 (min)"),
    "means the same as": edit("T2 (us)", "T1 (ns)"),
    "no couplers": edit("CZ error", "Remark"),
    "at most 5,000 qubits": "Qubit,T1 (us)\n" + "0,1\n" * 6000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_row_and_cause(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize(
    ("file", "name", "date"),
    [
        ("ibm_fez_calibrations_2026-03-04T05_06_07Z (1).csv", "ibm_fez", "2026-03-04T05:06:07+00:00"),
        ("ibmq_16_melbourne_calibrations_2021-02-03.csv", "ibmq_16_melbourne", "2021-02-03T00:00:00+00:00"),
        ("ibmq_lima_calibrations.csv", "ibmq_lima", None),
        ("my chip.json", "my chip", None),
    ],
)
def test_name_and_date_come_from_the_file_name(read, file, name, date):
    calibration = read(HERON, name=file)
    assert (calibration.name, calibration.date, calibration.qubits) == (name, date, QUBITS)


def properties():
    moment = datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC)

    def value(name, value, unit=""):
        return {"date": moment, "name": name, "unit": unit, "value": value}

    return {
        "backend_name": "ibm_test",
        "last_update_date": moment,
        "qubits": [[value("T1", 120, "us")], [value("T1", float("nan"), "us")]],
        "gates": [
            {
                "gate": "ecr",
                "qubits": [1, 0],
                "parameters": [value("gate_error", 0.01), value("gate_length", 500, "ns")],
            }
        ],
    }


def test_backend_properties(read):
    text = json.dumps(properties(), default=str)
    calibration = read(text)
    assert (calibration.name, calibration.date) == ("ibm_test", "2026-01-02T03:04:05+00:00")
    assert [qubit.t1 for qubit in calibration.qubits] == pytest.approx([120e-6, 120e-6])
    assert [dataclasses.astuple(c)[:5] for c in calibration.couplers] == [(1, 0, "ecr", 0.01, pytest.approx(500e-9))]
    assert read(json.dumps(text)) == calibration


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"qubits": 3}, "qubits: Input should be a valid list"),
        ({"qubits": [[{"name": "T1"}]]}, r"qubits\[0\]\[0\]\.value"),
        ({"qubits": [[{"name": "T1", "value": 1, "unit": "h"}]]}, "unit of T1"),
        ({"qubits": [[]]}, r"gates\[0\] acts on a qubit beyond"),
        ({"gates": [{"gate": "cz", "qubits": [], "parameters": []}]}, "needs two qubits"),
        ({"gates": []}, "no couplers"),
    ],
)
def test_malformed_properties(read, change, message):
    with pytest.raises(InputError, match=message):
        read(json.dumps(properties() | change, default=str))


@pytest.mark.parametrize("snapshot", ["fake_kingston", "fake_kyiv", "fake_cairo"])
def test_round_trips(tmp_path, snapshot):
    original = load_snapshot(snapshot)
    write_calibration(original, tmp_path / "out.json")
    assert read_calibration(tmp_path / "out.json") == original
    write_calibration(original, tmp_path / "out.CSV")
    table = read_calibration(tmp_path / "out.CSV")
    assert (table.qubits, table.couplers) == (original.qubits, original.couplers)


def test_exported_cells_are_neither_formulas_nor_times(tmp_path):
    write_calibration(dataclasses.replace(CLEAN, name="=1+1"), tmp_path / "device.csv")
    rows = csv.reader((tmp_path / "device.csv").read_text(encoding="utf-8").splitlines())
    assert [cell for row in rows for cell in row if re.match(r"[-=+@\s]|\d+:", cell)] == []
    assert read_calibration(tmp_path / "device.csv") == dataclasses.replace(CLEAN, assumptions=ASSUMED[1:])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 3', '"version": 4', "version 4.*Upgrade"),
        ('"version": 3,', "", '"version" must be'),
        ("qhw-calibration", "other", "not a calibration"),
        ('"operational"', '"operatonal"', r"qubits\[0\]\.operatonal: unknown field"),
        ('"rep_delay"', '"repdelay"', "repdelay: unknown field"),
        ('"error": 0.004', '"error": 4', r"couplers\[1\]: .*from 0 to 1"),
        ('"target": 2', '"target": 0', "listed twice"),
        ('"target": 2', '"target": 9', "not listed"),
    ],
)
def test_edited_exports(read, tmp_path, old, new, message):
    write_calibration(CLEAN, tmp_path / "out.json")
    with pytest.raises(InputError, match=message):
        read((tmp_path / "out.json").read_text().replace(old, new))


def test_the_example_device():
    calibration = read_calibration(Path(__file__).parents[3] / "devices" / "example_heron.csv")
    assert (calibration.name, calibration.num_qubits) == ("example_heron", 15)
    assert len(calibration.usable_pairs()) == 14
    assert calibration.dead_pairs() == [(11, 14)]
