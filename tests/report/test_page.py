import base64
import html
import json
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from datetime import timedelta
from html.parser import HTMLParser

import pytest

from qhw.devices.files.formats import write_calibration
from qhw.devices.sources.snapshots import load_snapshot
from qhw.errors import InputError
from qhw.experiments.catalog import read_options
from qhw.experiments.hashing.equality import Equality
from qhw.experiments.hashing.mod_p import ModP
from qhw.experiments.qft.experiment import QFT
from qhw.planning.settings import Settings
from qhw.report import page
from qhw.report.command import explain_command, reproduce_command
from qhw.report.exports.data import plan_document
from qhw.report.page import render_report, write_report
from qhw.runs.creation import new_run
from qhw.runs.runner import plan_experiment, run_experiment
from qhw.store.database import Store
from tests.commands import cli

MARKUP = '<script>alert("x")</script><img src=x> $\\y$ Ж中' + "W" * 300
BROWSER_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)
# The report allows no script, and a window cannot be as narrow as a phone, so it is measured in frames.
MEASURE = """<script>onload = () => {
  document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, root = page.documentElement;
    const outside = [...page.querySelectorAll("body *:not(.scroll *)")].filter(
      e => e.getBoundingClientRect().right > root.clientWidth + 1);
    return {
      width: frame.contentWindow.innerWidth,
      overflow: root.scrollWidth - root.clientWidth,
      outside: outside.map(e => e.tagName),
      loaded: [...page.images].map(image => image.complete && image.naturalWidth > 0),
    };
  }));
}</script>"""


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self.pieces = source, [], []
        self.feed(source)
        self.text = " ".join("".join(self.pieces).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.pieces.append(data)

    def find(self, name):
        return [attrs for tag, attrs in self.tags if tag == name]

    def rows(self, table):
        body = re.search(rf'aria-label="{table}".*?<tbody>(.*?)</tbody>', self.source, re.DOTALL)[1]
        return [[Page(cell).text for cell in re.findall("(?s)<td.*?</td>", row)] for row in body.split("<tr")[1:]]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    store = Store(tmp_path_factory.mktemp("store"))
    experiments = (
        ModP(p=3, qubits=3, methods=("walk", "parity")),
        QFT(qubits=(2, 3), inputs=2, methods=("qiskit",)),
        Equality(MARKUP, "b", 11, qubits=3),
    )
    ids = [run_experiment(e, "fake_manila", Settings(seed=7, shots=256), store=store).id for e in experiments]
    return [store.load(run_id, circuits=False) for run_id in ids]


@pytest.fixture(scope="module")
def mixed(runs):
    """Each experiment, a repeat, and a failed hardware run with markup wherever text comes from outside."""
    calibration = replace(runs[0].plan.calibration, assumptions=(MARKUP,))
    plan = replace(runs[0].plan, backend=MARKUP + "\udcff\0", simulated=False, calibration=calibration)
    failed = replace(earlier(runs[0], 2), plan=plan, result=None, job_name=MARKUP, notes=(MARKUP,))
    failed = failed.with_job(0, state="failed", counts=None, reason=MARKUP, ibm_id=MARKUP)
    return Page(render_report([*runs, earlier(runs[0], 1), failed]))


def earlier(run, days):
    return replace(run, id=f"20260101-{days:08x}", created=run.created - timedelta(days=days))


def planned(experiment, backend="fake_manila", **settings):
    return new_run(plan_experiment(experiment, backend, Settings(seed=0, **settings), offline=True))


def test_one_run_is_reported_in_full(runs, tmp_path):
    run = runs[0]
    write_report([run], tmp_path / "report.html")
    report = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    summary = run.result.summary
    for expected in (
        *summary.verdict,
        reproduce_command(run),
        f"qhw replay {run.id}",
        run.plan.calibration.date,
    ):
        assert expected in report.text
    assert f"qiskit {run.versions['qiskit']}" in report.text
    assert "Overview" not in report.text
    assert [row[:4] for row in report.rows("Scores")] == [
        [score.method, "3", f"{score.mitigated}", f"{score.raw}"] for score in summary.scores
    ]
    assert [row[-1] == "yes" for row in report.rows("Differences")] == [
        pair.significant for pair in summary.comparisons
    ]
    assert [(row[0], row[2], row[7]) for row in report.rows("Points")] == [
        (point.method, str(point.value), f"{m.mitigated:.3f}")
        for point, m in zip(run.plan.points, run.result.measurements, strict=True)
    ]
    figures = [base64.b64decode(image["src"].partition(",")[2]) for image in report.find("img")]
    assert [b"SIMULATED" in figure for figure in figures] == [True, True]
    assert "HARDWARE" not in report.text


def test_a_hardware_run_shows_its_jobs_cost_and_warnings(runs):
    run = runs[0]
    summary = replace(run.result.summary, warnings=("Only some.",))
    result = replace(run.result, summary=summary, measurements=(*run.result.measurements[:-1], None))
    in_force = replace(run.plan.calibration, date="2026-02-03T04:05:06+00:00")
    run = replace(run, plan=replace(run.plan, simulated=False), result=result)
    report = Page(render_report([run.with_job(0, ibm_id="d1abc", charged_seconds=12.0, calibration=in_force)]))
    for expected in ("HARDWARE", "d1abc", "charged 12;", f"{in_force.date}, in force", "Warning. Only some."):
        assert expected in report.text
    assert report.rows("Points")[-1][-1] == "not measured"
    assert "SIMULATED" not in report.text


@pytest.mark.parametrize(
    ("state", "reason", "expected"),
    [
        ("sent", None, "Pending."),
        ("failed", "Hot.", "Failed. Hot."),
        ("cancelled", "Late.", "Cancelled. Late."),
    ],
)
def test_a_run_without_a_result_shows_why(runs, state, reason, expected):
    run = replace(runs[0], result=None).with_job(0, state=state, reason=reason, counts=None)
    report = Page(render_report([run]))
    assert expected in report.text
    assert "Verdict" not in report.text
    assert len(report.find("img")) == 1


def test_several_runs_get_an_overview_and_drift(runs, mixed):
    rows = mixed.rows("Runs")
    assert [row[0][:17] for row in rows[:3]] == [run.id for run in reversed(runs)]
    assert [row[3] for row in rows] == ["done"] * 4 + ["failed"]
    assert "4 simulated, 1 on hardware" in mixed.text
    assert len(mixed.find("img")) == 1 + 4 * 2 + 1


def test_text_from_outside_stays_text(mixed):
    assert not mixed.find("script")
    assert f"Failed. {MARKUP}" in mixed.text
    assert f"Scheduled job {MARKUP}" in mixed.text
    assert b"\0" not in mixed.source.encode()


def test_the_page_refers_to_nothing_outside(mixed):
    ids = {f"#{attrs['id']}" for _, attrs in mixed.tags if "id" in attrs}
    targets = [attrs[key] for _, attrs in mixed.tags for key in ("src", "href") if key in attrs]
    assert all(target.startswith("data:") or target in ids for target in targets)
    assert not re.search(r"https?:|url\(|@import", mixed.source)
    for image in mixed.find("img"):
        figure = base64.b64decode(image["src"].partition(",")[2])
        assert not re.search(rb'href="(?!#|data:)|url\((?!#)|<script', figure)


def test_limits_are_stated(runs, monkeypatch):
    monkeypatch.setattr(page, "MAX_DETAILED_RUNS", 1)
    monkeypatch.setattr(page, "MAX_TABLE_ROWS", 5)
    report = Page(render_report([earlier(runs[0], days) for days in (3, 1, 2, 1)]))
    assert [s["id"] for s in report.find("section")] == ["overview", "drift", "run-20260101-00000001"]
    assert (len(report.rows("Runs")), len(report.rows("Points"))) == (3, 5)
    assert "The other 2 appear only in the overview" in report.text
    assert "the first 5 of 14 points" in report.text


def test_no_runs_are_refused():
    with pytest.raises(InputError, match="no runs"):
        render_report([])


def test_the_command_leaves_out_defaults():
    assert reproduce_command(planned(ModP())) == "qhw run mod-p --backend fake_manila --seed 0"


@pytest.mark.parametrize(
    ("experiment", "settings"),
    [
        (ModP(p=7, coefficients=(3, 1, 2), lengths=(9, 0, 1, 2, 3, 7), methods=("parity", "walk")), {}),
        (ModP(p=5, epsilon=0.4), {"avoid": (0,), "place_by": "gates", "max_qpu_seconds": 12.5}),
        (ModP(p=(3, 5), qubits=2), {"noise": "stress", "label": "my 'run'"}),
        (QFT(qubits=3, prepare="together"), {}),
        (QFT(qubits=(2, 3, 4), inputs=2, inverse=True), {"dd": True, "twirl": True, "shots": 1}),
    ],
)
def test_the_command_reads_back_as_the_same_experiment(experiment, settings):
    _, _, name, *words = shlex.split(reproduce_command(planned(experiment, **settings)))
    options = {
        flag: True if value.startswith("--") else json.loads(value) if re.fullmatch(r"\d+(\.\d+)?", value) else value
        for flag, value in zip(words, [*words[1:], "--"], strict=True)
        if flag.startswith("--") and flag != "--backend"
    }
    assert read_options(name, options) == (experiment, Settings(seed=0, **settings))


def test_the_command_spells_out_what_auto_and_precision_chose():
    plan = plan_experiment(ModP(lengths=(11,)), "fake_guadalupe", Settings(seed=1, auto=True, precision=0.004))
    command = reproduce_command(new_run(plan))
    assert "--auto" not in command and "--precision" not in command and f"--shots {plan.settings.shots}" in command
    again = cli(command.replace("qhw run", "plan"), "--json").json
    assert (again["copies"], again["points"]) == (plan.copies, plan_document(plan)["points"])


@pytest.mark.parametrize("left", ["it's $HOME `x` \\ *", "", "--seed", "a\r\n'7\\ Ж\u200b"])
def test_a_shell_passes_the_texts_on_unchanged(left):
    command = reproduce_command(planned(Equality(left, "b c", 11, qubits=3)))
    output = subprocess.check_output(["bash", "-c", "printf '%s\\0' " + command])
    words = output.decode().split("\0")[:-1]
    assert words[-3:] == ["--", left, "b c"] if left.startswith("-") else words[3:5] == [left, "b c"]


def test_the_command_never_sends_a_simulation_to_hardware():
    run = planned(QFT(qubits=2), "ibm_fez")
    assert "--backend ibm_fez --offline" in reproduce_command(run)
    hardware = replace(run, plan=replace(run.plan, simulated=False))
    assert "--offline" not in reproduce_command(hardware)
    assert "QPU time" in explain_command(hardware)[0]


@pytest.mark.parametrize(
    ("name", "backend"),
    [("lab", "CALIBRATION_FILE"), ("fake_manila", "CALIBRATION_FILE"), ("ibm_fez", "ibm_fez --offline")],
)
def test_a_calibration_from_python_is_not_passed_off_as_a_snapshot(name, backend):
    run = planned(QFT(qubits=2), replace(load_snapshot("fake_lima"), name=name))
    assert f"--backend {backend} " in reproduce_command(run)
    assert "calibration" in explain_command(run)[0]


def test_a_run_from_a_file_names_that_file(tmp_path):
    path = tmp_path / "ibm_lima_calibrations_2021-01-01.csv"
    write_calibration(load_snapshot("fake_lima"), path)
    command = reproduce_command(new_run(plan_experiment(QFT(qubits=2), path)))
    assert f"--backend ./{path.name} " in command
    assert str(tmp_path) not in command


def test_a_browser_loads_every_figure_and_nothing_overflows(mixed, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed.")
    assert browser, "CI needs Chromium on PATH."
    source = html.escape(mixed.source)
    frames = "".join(f'<iframe width="{width}" height="900" srcdoc="{source}"></iframe>' for width in (1280, 380))
    harness = tmp_path / "harness.html"
    harness.write_text(f'<!DOCTYPE html><meta charset="utf-8">{MEASURE}{frames}', encoding="utf-8")
    flags = [
        *BROWSER_FLAGS,
        f"--user-data-dir={tmp_path / 'profile'}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    done = subprocess.run(
        [browser, *flags, "--dump-dom", harness.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    assert json.loads(re.search(r"<body>(.*)</body>", done.stdout)[1]) == [
        {"width": width, "overflow": 0, "outside": [], "loaded": [True] * 10} for width in (1280, 380)
    ]
