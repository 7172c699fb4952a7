"""What records, figures and progress look like at a prompt and in a real Jupyter kernel."""

import base64
import dataclasses
import os
import re
import tempfile
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from jupyter_client import KernelManager
from qiskit import QuantumCircuit

import qhw
from qhw.report import notebook
from tests.commands import ROOT

TEXT = r'<img src=x onerror="alert(1)"> $x^2$ \(y\) &amp;'


class Parsed(HTMLParser):
    """The tags of some HTML, its pieces of text, and the cells of its tables."""

    def __init__(self, markup):
        super().__init__()
        self.tags, self.pieces, self.rows, self._in_cell = set(), [], [], False
        self.feed(re.sub("<style>.*?</style>", "", markup))
        self.text = "".join(self.pieces)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell = self._in_cell and tag not in ("td", "th")

    def handle_data(self, data):
        self.pieces.append(data)
        if self._in_cell:
            self.rows[-1][-1] += data


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    store, settings = qhw.Store(tmp_path_factory.mktemp("store")), qhw.Settings(seed=1, shots=100, label=TEXT)
    bell = QuantumCircuit(2, name=TEXT)
    bell.h(0)
    bell.cx(0, 1)
    bell.measure_all()
    experiments = {
        "mod-p": qhw.ModP(p=3, qubits=2),
        "moduli": qhw.ModP(p=(3, 5), qubits=2),
        "qft": qhw.QFT(qubits=(2, 3), inputs=1, methods=("parity", "walk")),
        "equality": qhw.Equality(TEXT, "b", 11, qubits=2),
        "survey": qhw.Survey(),
        "circuit": bell,
    }
    made = {key: qhw.run_experiment(e, "fake_manila", settings, store=store) for key, e in experiments.items()}
    made["replay"] = qhw.replay_run(made["mod-p"].id, store=store)
    made["comparison"] = qhw.compare_runs(made["mod-p"], made["replay"].run)
    made |= {f"{key} plan": made[key].plan for key in experiments}
    return made | {"history": qhw.read_history(store=store), "listings": store.runs()}


def reachable(value, seen):
    """Yield every record of qhw's that a user can reach from this one."""
    if id(value) in seen:
        return
    seen.add(id(value))
    if dataclasses.is_dataclass(value):
        yield value
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ():
        yield from reachable(item, seen)


def test_every_record_has_a_short_repr(records):
    graph = qhw.Graph.from_edges((v, v + 1) for v in range(400))
    large = [
        qhw.plan_experiment(qhw.QFT(qubits=30, inputs=2, band=2), "fake_boston", qhw.Settings(noise="basic")),
        qhw.ModP(lengths=range(2000)),
        qhw.Equality("a" * 5000, "b"),
        qhw.open_device("fake_boston"),
        graph,
        qhw.find_cover(graph),
    ]
    lengths = {}
    for record in reachable([records, large], set()):
        lengths[type(record).__name__] = max(lengths.get(type(record).__name__, 0), len(repr(record)))
    assert {"Run", "Plan", "Job", "Result", "Calibration", "NativeCircuit", "Replay", "Series"} <= lengths.keys()
    assert {name: length for name, length in lengths.items() if length > 500} == {}
    assert records["mod-p"].id in repr(records["mod-p"]) and "simulated=True" in repr(records["mod-p"])


def test_tables_say_that_they_are_simulated_and_users_text_stays_text(records):
    for key, record in records.items():
        if not isinstance(record, list):
            markup = record._repr_html_()
            page = Parsed(markup)
            assert "SIMULATED" in page.text.upper() and len(page.rows) > 1, key
            assert TEXT in page.text or key == "replay", key  # A replay does not take over the label.
            assert page.tags <= {"div", "p", "br", "span", "strong", "table", "thead", "tbody", "tr", "th", "td"}, key
            assert [piece for piece in page.pieces if len(piece) > 1 and set(piece) & {"$", "\\"}] == [], key


def test_a_runs_table_holds_its_measurements(records):
    run = records["mod-p"]
    header, *rows = Parsed(run._repr_html_()).rows
    shown = [(row[0].strip("* "), row[header.index("raw")], row[header.index("mitigated [95%]")]) for row in rows]
    assert shown == [
        (str(p.value), f"{m.raw:.3f}", f"{m.mitigated:.3f} [{m.low:.3f}, {m.high:.3f}]") for p, m in run.finished
    ]


def test_warnings_come_first_and_long_tables_are_cut(records, monkeypatch):
    monkeypatch.setattr(notebook, "MOST_ROWS", 2)
    plan = replace(records["mod-p plan"], warnings=("Only noise.",))
    for record in (plan, replace(records["mod-p"], plan=plan)):
        page = Parsed(record._repr_html_())
        assert page.text.startswith("Warning: Only noise.")
        assert len(page.rows) == 3 and "first 2 of 7 rows" in page.text
    assert "plus or minus" in Parsed(plan._repr_html_()).text


@pytest.fixture
def cell():
    """Run code in a kernel, which talks over Unix sockets, and return the kind and content of each output."""
    with tempfile.TemporaryDirectory() as folder:  # A socket's path must be short.
        manager = KernelManager(transport="ipc", ip=f"{folder}/k", connection_file=f"{folder}/k.json")
        manager.start_kernel(cwd=ROOT, env={name: value for name, value in os.environ.items() if name != "MPLBACKEND"})
        client = manager.client()

        def run(code):
            messages = []
            reply = client.execute_interactive(code, output_hook=messages.append, timeout=300)
            assert reply["content"]["status"] == "ok", reply["content"]
            run.printed = "".join(m["content"]["text"] for m in messages if m["msg_type"] == "stream")
            return [(m["msg_type"], m["content"]["data"]) for m in messages if "data" in m["content"]]

        try:
            client.start_channels()
            client.wait_for_ready(timeout=300)
            yield run
        finally:
            client.stop_channels()
            manager.shutdown_kernel(now=True)


def pictures(outputs):
    return [base64.b64decode(data["image/png"])[:4] for _, data in outputs if "image/png" in data]


def test_a_kernel_shows_progress_a_table_a_circuit_and_each_figure_once(cell):
    cell("import qhw, qhw.progress; qhw.progress._PATIENCE = qhw.progress._REFRESH = 0")
    settings = f"qhw.Settings(shots=50, label={TEXT!r})"
    outputs = cell(f"run = qhw.run_experiment(qhw.ModP(p=3, qubits=3), 'fake_manila', {settings}); run")
    bars = [data["text/html"] for kind, data in outputs if kind != "execute_result"]
    steps = [int(found[1]) for bar in bars if (found := re.search(r'value="(\d)" max.*Simulating', bar))]
    assert len(steps) > 6 and steps == sorted(steps) and bars[-1] == ""
    assert [kind for kind, _ in outputs].count("display_data") == 1
    (result,) = [data for kind, data in outputs if kind == "execute_result"]
    assert len(result["text/plain"]) < 200 and TEXT in Parsed(result["text/html"]).text

    cell("for text in 'aba': qhw.progress.AUTOMATIC.remark(text); qhw.progress.AUTOMATIC.notice('!')")
    assert cell.printed.split() == ["a", "!", "b", "!", "!"]

    ((_, drawing),) = cell("run.plan.to_qiskit()[1].draw(fold=-1)")
    assert len(re.findall(r"q_\d+:", drawing["text/plain"])) == 3

    assert pictures(cell("qhw.plot_run(run)")) == [b"\x89PNG"]
    assert len(pictures(cell("import matplotlib.pyplot as plt; qhw.plot_run(run, ax=plt.subplots()[1])"))) == 1
    assert len(pictures(cell("qhw.plot_chip(run.plan.calibration)"))) == 1  # Now that pyplot is active.
    assert pictures(cell("figure = qhw.plot_run(run)")) == []
