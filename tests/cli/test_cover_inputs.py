from qhw.devices.files.formats import read_calibration, write_calibration
from tests.commands import ROOT, cli

EXAMPLE = ROOT / "devices" / "example_heron.csv"


def test_a_calibration_is_covered_without_its_dead_parts(tmp_path):
    write_calibration(read_calibration(EXAMPLE), tmp_path / "device.json")
    for file in (EXAMPLE, tmp_path / "device.json"):
        outcome = cli("cover --json", file)
        assert {*outcome.json["walk"], *(v for side in outcome.json["sides"] for v in side)} == set(range(14))
        assert "14 of its 15 qubits" in outcome.text
    assert cli("cover --json fake_manila").json["walk"] in ([1, 2, 3], [3, 2, 1])


def test_a_damaged_file_gets_the_message_of_its_own_kind(tmp_path):
    (tmp_path / "device.csv").write_text(EXAMPLE.read_text("utf-8").replace("316.8", "-316.8"), "utf-8")
    assert "row 2, column 'T1 (us)'" in cli("cover", tmp_path / "device.csv", status=2).text
    (tmp_path / "graph.txt").write_text("0 1\n1 1\n")
    assert "line 2" in cli("cover", tmp_path / "graph.txt", status=2).text


def test_a_guess_is_said(tmp_path):
    (tmp_path / "graph.txt").write_bytes("4 3\n北京 b\nb c\nc d\n".encode("gbk"))
    text = cli("cover", tmp_path / "graph.txt").text
    assert "numbers of vertices and edges" in text
    assert "encoding is a guess" in text
