import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from qiskit import qasm3, qpy

import qhw
from qhw.cli import app
from tests.commands import ROOT, cli, finish, spawn

PLAN = {"experiment", "backend", "simulated", "qubits", "points"}
HASHING = {"p", "coefficients", "error", "walk"}
POINT = {"method", "theory", "predicted", "two_qubit_gates", "accept"}
MEASURED = {"shots", "raw", "mitigated", "mitigated_exact", "low", "high"}


def every_command(command=None, path=()):
    command = command or typer.main.get_command(app)
    yield " ".join(path)
    for name, child in getattr(command, "commands", {}).items():
        yield from every_command(child, (*path, name))


@pytest.mark.parametrize(
    ("experiment", "fields", "axis"),
    [
        ("mod-p --lengths 0..2,11", HASHING, "length"),
        ("qft --qubits 3", set(), "input"),
        ("equality a b --modulus 7", HASHING, "input"),
    ],
)
def test_the_json_fields_that_scripts_rely_on(experiment, fields, axis):
    flags = f"{experiment} --backend ibm_kyiv --seed 4 --shots 100 --json"
    plan = cli(f"plan {flags}").json
    assert not Path(os.environ["QHW_HOME"]).exists()
    assert PLAN | fields <= set(plan)
    assert all(POINT | {axis} <= set(point) for point in plan["points"])
    outcome = cli(f"run {flags}")
    run = outcome.json
    assert "retired on 2025-04-18" in outcome.text
    assert "2025-02-26" in outcome.err
    assert (run["status"], run["simulated"], run["backend"]) == ("done", True, "ibm_kyiv")
    assert run["summary"]["verdict"]
    for planned, point in zip(plan["points"], run["points"], strict=True):
        assert planned.items() <= point.items()
        assert set(point) >= MEASURED
    assert cli("jobs show --json", run["id"]).json == run
    assert cli(f"run {flags}").json["points"] == run["points"]
    assert set(cli("replay last --json").json) >= set(run)
    assert {"id", "experiment", "backend", "simulated", "status"} <= set(cli("jobs list --json").json[0])


def test_the_json_of_the_other_commands(tmp_path):
    (tmp_path / "graph.txt").write_text("a b\nb c\nc d\n")
    assert sorted(cli("cover --json", tmp_path / "graph.txt").json["walk"]) == ["b", "c"]
    chain = cli("cover --json", ROOT / "devices/four_cycle_chain.txt").json
    assert (chain["cnots"], {type(v) for v in chain["walk"]}) == (22, {int})
    found = cli("coefficients --p 17 --qubits 4 --json").json
    assert (len(found["coefficients"]), found["error"], found["optimal"]) == (4, pytest.approx(1 / 256), True)
    assert cli("coefficients --p 11 --method uniform --json").json["paper_size"] == 31
    shown = cli("devices show FakeKyiv --json").json
    assert (shown["name"], shown["num_qubits"], len(shown["couplers"])) == ("fake_kyiv", 127, 139)
    cactus = cli("devices cactus fake_fez --qubits 9 --avoid 3,17 --json").json
    assert set(cactus["walk"]) < set(cactus["qubits"]) == {q for edge in cactus["edges"] for q in edge}


def test_a_large_graph_that_is_no_cactus_is_not_called_optimal(tmp_path):
    cli("devices export fake_miami", tmp_path / "miami.json")
    (tmp_path / "graph.json").write_text(cli("devices show --json", tmp_path / "miami.json").out)
    assert "may not be optimal" in cli("cover", tmp_path / "graph.json").text


def test_a_file_gives_the_same_plan_as_its_snapshot(tmp_path):
    cli("devices export fake_torino", tmp_path / "torino.json")
    plans = [
        cli("plan qft --seed 1 --json --backend", backend).json for backend in ("fake_torino", tmp_path / "torino.json")
    ]
    assert plans[0] == plans[1]


def test_circuit_files_hold_the_plan(tmp_path):
    document = cli(
        "plan mod-p -b fake_kyiv --lengths 0,2,3 --json --qpy", tmp_path / "c.qpy", "--qasm", tmp_path / "qasm"
    ).json
    with open(tmp_path / "c.qpy", "rb") as stream:
        circuits = qpy.load(stream)
    assert (
        [c.count_ops().get("ecr", 0) for c in circuits]
        == [p["two_qubit_gates"] for p in document["points"]]
        == [0, 6, 8]
    )
    assert [qasm3.load(path).count_ops() for path in sorted((tmp_path / "qasm").iterdir())] == [
        c.count_ops() for c in circuits
    ]


def test_best_is_the_first_of_the_ranking():
    ranked = cli("devices rank mod-p --lengths 11 --json").json
    predicted = [row["predicted"] for row in ranked if row["predicted"] and not row["passed_over"]]
    assert predicted == sorted(predicted, reverse=True)
    assert (ranked[-1]["name"], ranked[-1]["predicted"]) == ("fake_kyoto", None)
    best = cli("plan mod-p --lengths 11 --backend best --json").json
    assert (best["backend"], best["simulated"]) == (ranked[0]["name"], True)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run mod-p -b ibm_kiev", "Did you mean ibm_kyiv"),
        ("run mod-p -b FakeFex", "Did you mean fake_fez"),
        ("run mod-p -b kingston", "Did you mean ibm_kingston"),
        ("run mod-p -b ibm_fez", "add --offline"),
        ("run mod-p -b ibm_kyiv --hardware", "--hardware refuses"),
        ("run mod-p -b fake_fez --hardware", "--hardware refuses"),
        ("run mod-p -b best --hardware", "No IBM account"),
        ("run mod-p -b ibm_fez --hardware --offline", "contradict"),
        ("run mod-p -b best --hardware --offline", "contradict"),
        ("devices rank qft --hardware --offline", "contradict"),
        ("run mod-p -b missing.csv", "does not exist"),
        ("run mod-p -b fake_kyoto", "no room"),
        ("run mod-p", "--backend"),
        ("run mod-p -b fake_fez --p 1", "from 2 to"),
        ("run mod-p -b fake_fez --p eleven", "p takes whole numbers"),
        ("run mod-p -b fake_fez --max-qpu-seconds 5", "about 3"),
        ("run mod-p -b fake_fez --shots 0", "shots must be"),
        ("run mod-p -b fake_fez --lengths 1000000000", "A length must be"),
        ("run mod-p -b fake_fez --lengths 90000000", "--method parity"),
        ("run mod-p -b fake_fez --qubits 40", "limited to 32"),
        ("run mod-p -b fake_fez --qubits 4 --coefficients 1,2", "for 2 qubits"),
        ("run mod-p -b fake_fez --plot out.bmp", "PNG"),
        ("run qft -b fake_fez --qubits 2..40", "limited to 32"),
        ("plan qft -b fake_manila", "largest working piece has 5"),
        ("plan mod-p -b fake_fez --method uniform --qubits 30", "from 1 to 12"),
        ("jobs show nothing", "No run matches"),
        ("schedule tick missing.toml --now tomorrow", "--now takes"),
    ],
)
def test_bad_input_gets_a_short_message_and_stores_nothing(command, message):
    outcome = cli(command, status=2)
    assert message.lower() in outcome.text.lower()
    assert (outcome.out, len(outcome.err.splitlines()) <= 2) == ("", True)
    assert qhw.Store().runs() == []


def test_tables_fit_80_columns_and_say_that_they_are_simulated():
    for command in (
        "run mod-p -b ibm_kyiv --shots 100",
        f"run mod-p -b fake_fez --shots 100 --lengths 1,11 --method {','.join(qhw.ModP.known_methods)}",
        "run qft -b fake_fez --shots 100 --qubits 2..3 --inputs 2 --method walk,parity",
        "jobs show last --points",
        "replay last",
        "plan mod-p -b fake_fez --qubits 60 --lengths 11",
        "jobs list",
        "history",
        "devices list",
        "devices show fake_marrakesh",
        "devices cactus fake_kyiv --qubits 60",
        f"schedule check {ROOT / 'jobs/offline.toml'}",
    ):
        text = cli(command).out
        assert max(map(len, text.splitlines())) <= 80, command
        assert "simulated" in text.lower(), command
        assert "\x1b" not in text


def test_a_name_cannot_steer_the_terminal(tmp_path):
    path = tmp_path / "a\x1b[2J[bold].csv"
    path.write_bytes((ROOT / "devices/example_heron.csv").read_bytes())
    text = cli("run mod-p --lengths 11 --shots 10 -b", path).text + cli("jobs list").text
    assert "[bold]" in text
    assert "\x1b" not in text


def test_a_stream_that_takes_only_ascii():
    outcome = finish(spawn("plan mod-p -b fake_fez --lengths 11", env=os.environ | {"PYTHONIOENCODING": "ascii"}))
    assert outcome.status == 0
    assert "#" * 12 in outcome.out


@pytest.mark.parametrize("command", list(every_command()))
def test_every_help_has_an_example_and_fits(command):
    text = cli(f"{command} --help").out
    assert re.search(rf"Example:\n +qhw {command}", text)
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("words", "expected"),
    [("qhw r", "run"), ("qhw run mod-p --backend fake_ky", "fake_kyiv"), ("qhw jobs show l", "last")],
)
def test_shell_completion(words, expected):
    variables = {"_QHW_COMPLETE": "complete_bash", "COMP_WORDS": words, "COMP_CWORD": str(len(words.split()) - 1)}
    assert expected in finish(spawn("", env=os.environ | variables)).out.split()


@pytest.mark.parametrize("arguments", [["--help"], ["cover", str(ROOT / "devices/falcon_27.txt")], ["jobs", "list"]])
def test_light_commands_do_not_import_qiskit(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "qhw", *arguments], capture_output=True, text=True, check=True
    )
    assert "typer" in done.stderr
    assert "qiskit" not in done.stderr


def test_every_public_name_imports_and_is_documented():
    stub = ast.parse((ROOT / "qhw/__init__.pyi").read_text())
    names = [alias.name for node in stub.body if isinstance(node, ast.ImportFrom) for alias in node.names]
    manual = (ROOT / "docs/api.md").read_text()
    assert sorted(names) == sorted(qhw.__all__)
    assert [name for name in names if not getattr(qhw, name).__doc__ or f"`{name}`" not in manual] == []
