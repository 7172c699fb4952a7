"""Every output of a run on 100 bits, and of one with copies, from counts whose truth is known."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

import qhw
from qhw.report.exports.rows import rows_to_csv
from qhw.runs.creation import new_run
from tests.analysis.shots import Device, count
from tests.commands import cli


def finished(plan, chances):
    """A run in which a point of some `value` succeeds on each copy with `chances(value)`."""
    rng, (part,) = np.random.default_rng(5), plan.parts

    def draw(point):
        device = Device(rng, point.width, plan.circuit_shots, copies=plan.copies, up=0.008, down=0.008)
        accept, bits = int(point.accept, 2), len(point.accept)
        return {f"{int(s, 2) ^ accept:0{bits}b}": n for s, n in device.counts(chances(point.value)).items()}

    def calibrate(prepared):
        misread = rng.random((plan.circuit_shots, len(prepared))) < 0.008
        return {f"{int(s, 2) ^ int(prepared, 2):0{len(prepared)}b}": n for s, n in count(misread).items()}

    counts = (*map(draw, plan.points), *map(calibrate, part.prepared))
    return replace(new_run(plan).with_job(0, state="done", counts=counts), result=qhw.analyse(plan, [counts]))


def through_doubles(text):
    """Read JSON as JavaScript does."""
    return json.loads(text, parse_int=lambda digits: int(float(digits)))


def through_spreadsheet(text):
    """Read CSV as a spreadsheet does, which keeps 15 digits of whatever is only digits."""
    rows = csv.DictReader(io.StringIO(text))
    return [{key: f"{float(cell):.15g}" if cell.isdigit() else cell for key, cell in row.items()} for row in rows]


@pytest.fixture(scope="module")
def wide():
    settings = qhw.Settings(shots=2000, seed=2**60 + 1, noise="basic")
    return finished(
        qhw.plan_experiment(qhw.QFT(qubits=(4, 100), band=2, inputs=2), "fake_boston", settings), lambda _: 0.3
    )


@pytest.fixture(scope="module")
def copied():
    plan = qhw.plan_experiment(qhw.ModP(lengths=(3, 11)), "fake_boston", qhw.Settings(seed=1, copies=4, noise="basic"))
    return finished(plan, lambda length: [0.95, 0.95, 0.55, 0.95] if length == 11 else 0.1)


def test_large_numbers_survive_json_and_a_spreadsheet(wide, tmp_path):
    inputs, accepted = [point.value for point in wide.plan.points], [point.accept for point in wide.plan.points]
    printed = json.dumps(qhw.run_document(wide))
    assert [point["input"] for point in json.loads(printed)["points"]] == inputs
    rounded = through_doubles(printed)
    assert [point["input"] for point in rounded["points"]] != inputs
    assert [int(point["input_text"]) for point in rounded["points"]] == inputs
    assert (int(rounded["seed_text"]), rounded["points"][-1]["band"]) == (2**60 + 1, 2)

    rows = through_spreadsheet(rows_to_csv(qhw.result_rows(wide)))
    assert [int(row["input"]) for row in rows] == [int(row["input_text"][1:]) for row in rows] == inputs
    assert [row["accept_text"][1:] for row in rows] == accepted

    path = tmp_path / "run.json"
    qhw.export_run(wide, path)
    path.write_text(json.dumps(through_doubles(path.read_text())))
    assert qhw.import_run(path) == wide == qhw.Store().load(wide.id)


def test_a_wide_sweep_is_brief_unbiased_and_drawn_on_a_log_axis(wide):
    for m in wide.result.measurements[2:]:
        assert m.raw < 0.16 and m.low < m.mitigated < m.high
        assert m.mitigated == pytest.approx(0.3, abs=3 * m.standard_error)
    text = qhw.format_run(wide)
    assert "2 cacti of 4 to 100 qubits" in text and max(map(len, text.splitlines())) <= 80
    assert str(wide.plan.points[-1].value) in qhw.format_run(wide, points=True)
    axes = qhw.plot_run(wide).axes[0]
    (allowed,) = [line for line in axes.lines if line.get_label() == "_parity: truncation alone"]
    assert axes.get_yscale() == "log"
    assert allowed.get_ydata()[-1] == pytest.approx(0.29, abs=0.06)


def test_each_copy_is_given_and_the_bad_one_is_flagged_but_kept(copied):
    point = qhw.run_document(copied)["points"][1]
    assert [copy["qubits"] for copy in point["copies"]] == [list(c.qubits) for c in copied.plan.points[1].copies]
    values = [copy["mitigated_exact"] for copy in point["copies"]]
    assert values == pytest.approx([0.95, 0.95, 0.55, 0.95], abs=0.05)
    assert (point["mitigated"], point["shots"]) == (pytest.approx(np.mean(values)), 4096)
    assert [copy.copy for copy in copied.result.summary.copies if copy.differs] == [3]
    rows = qhw.result_rows(copied)[5:]
    assert [row["copy"] for row in rows] == [None, 1, 2, 3, 4]
    assert [row["mitigated_exact"] for row in rows[1:]] == values

    qhw.Store().add(copied)
    assert qhw.Store().load(copied.id) == copied
    for shown in (cli("jobs show last").text, qhw.render_report([copied])):
        assert "cover the mean of these 4 copies" in shown
        assert "copy 3 (qubits" in shown
    (marked,) = [line for line in qhw.plot_run(copied).axes[-1].lines if line.get_label() == "differs from the rest"]
    assert list(marked.get_xdata()) == [3]
    assert "4 copies" in cli("history").text
