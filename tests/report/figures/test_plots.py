import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import matplotlib
import pytest
from matplotlib.dates import num2date
from matplotlib.figure import Figure
from matplotlib.text import Text

from qhw.analysis.estimate import Estimate
from qhw.errors import InputError
from qhw.experiments.hashing.equality import Equality
from qhw.experiments.hashing.mod_p import ModP
from qhw.experiments.qft.experiment import QFT
from qhw.planning.settings import Settings
from qhw.report.figures.runs import plot_history, plot_run
from qhw.report.figures.style import check_figure_path, encode_figure, save_figure
from qhw.runs.history import Entry, Series
from qhw.runs.runner import run_experiment
from qhw.store.database import Store

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning", "ignore::DeprecationWarning")

START = datetime(2026, 3, 1, 12, tzinfo=UTC)
MITIGATED, RAW = "parity, mitigated", "raw"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    store = Store(tmp_path_factory.mktemp("store"))
    experiments = {
        "mod-p": ModP(p=5, qubits=3, methods=("walk", "parity")),
        "uneven": ModP(p=101, qubits=3, lengths=(202, 0, 1, 100, 101), methods=("parity",)),
        "sweep": QFT(qubits=(2, 3), inputs=2, methods=("parity", "walk")),
        "decay": ModP(p=3, qubits=3, lengths=(0, 1, 6, 12, 24)),
        "moduli": ModP(p=(3, 5), qubits=2),
        "qft": QFT(qubits=2),
        "equality": Equality(r"$\nope$", "<b>" + "W" * 999, 11, qubits=3, methods=("walk", "product")),
    }
    settings = Settings(seed=1, shots=256)
    return {key: run_experiment(e, "fake_manila", settings, store=store) for key, e in experiments.items()}


def drawn(axes, label):
    (artist,) = [artist for artist in axes.get_children() if artist.get_label() == label]
    return artist


def intervals(axes, label):
    return [tuple(segment[:, 1]) for segment in drawn(axes, label).get_segments()]


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def with_measurements(run, measurements):
    return replace(run, result=replace(run.result, measurements=tuple(measurements)))


def assert_inside(figure):
    figure.draw_without_rendering()
    box, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert 0 <= box.x0 < box.x1 <= width
    assert 0 <= box.y0 < box.y1 <= height


def make_series(count, *, step=3600, simulated=True, label="MOD_5, walk: acceptance", start=START):
    entries = []
    for i in range(count):
        best = 0.9 if i < 2 else 0.6
        created = (start + timedelta(seconds=i * step)).isoformat()
        entries.append(Entry(str(i), created, None, (0,), Estimate(best, best - 0.02, best + 0.01), 0.8, i == 2))
    return Series("mod-p", "ibm_fez", simulated, label, tuple(entries))


def legend(drawing):
    box = drawing.legends[0] if isinstance(drawing, Figure) else drawing.get_legend()
    return [text.get_text() for text in box.get_texts()]


def on_hardware(run, **settings):
    plan = replace(run.plan, simulated=False, settings=replace(run.plan.settings, **settings))
    return replace(run, id="20260301-0000abcd", plan=plan)


def test_mod_p_overlays_each_methods_numbers_and_magnifies_the_non_members(runs):
    run = runs["mod-p"]
    axes, below = plot_run(run).axes
    for offset, score in enumerate(run.result.summary.scores):
        method, points, measured = score.method, run.plan.points[offset::2], run.result.measurements[offset::2]
        assert [round(x) for x in drawn(axes, method).get_xdata()] == list(range(11))
        assert list(drawn(axes, method).get_ydata()) == [m.mitigated for m in measured]
        assert intervals(axes, f"_{method}: interval") == [(m.low, m.high) for m in measured]
        assert list(drawn(axes, f"_{method}: predicted").get_ydata()) == [point.predicted for point in points]
        bars = drawn(axes, "theory, non-member").get_paths()
        assert [bar.vertices[:, 1].max() for bar in bars] == pytest.approx([p.theory for p in points if p.value % 5])
        assert drawn(axes, f"_{method}: threshold").get_ydata()[0] == score.separation.threshold
        assert [round(x) for x in drawn(below, method).get_xdata()] == [1, 2, 3, 4, 6, 7, 8, 9]
        assert drawn(axes, f"_{method}: interval").get_zorder() > drawn(axes, method).get_zorder()
    assert drawn(axes, "walk").get_xdata()[0] != drawn(axes, "parity").get_xdata()[0]
    assert max(m.high for point, m in run.finished if not point.member) < below.get_ylim()[1] < 0.3


def test_the_fitted_decay_is_the_curve_that_the_members_lie_on(runs):
    def exact(length):
        return 0.9 * 0.98**length * (7 / 8) + 1 / 8

    run = runs["decay"]
    made = [replace(m, mitigated_exact=exact(p.value)) if p.member else m for p, m in run.finished]
    summary = ModP.summarize(run.plan.details, list(zip(run.plan.points, made, strict=True)))
    figure = plot_run(replace(run, result=replace(run.result, measurements=tuple(made), summary=summary)))
    xs, ys = drawn(figure.axes[0], "_walk: fit").get_data()
    assert (xs[0], xs[-1]) == (0, 24)
    assert ys == pytest.approx([exact(x) for x in xs])
    assert "fitted decay, 2.00% a symbol" in legend(figure)


@pytest.mark.parametrize("style", ["report", "journal"])
def test_a_figure_of_simulated_and_hardware_runs_says_which_is_which(runs, style):
    figure = plot_run([runs["decay"], on_hardware(runs["decay"], label=r"_$\nope$")], style=style)
    assert_inside(figure)
    assert "HARDWARE and SIMULATED" in texts(figure)
    assert legend(figure)[:2] == ["full model (simulated)", r" _\$\nope\$ (hardware)"]
    named = plot_run([runs["decay"], on_hardware(runs["decay"])], style=style, labels=["$a$", "b"])
    assert legend(named)[:2] == ["$a$ (simulated)", "b (hardware)"]


def test_calls_on_the_users_axes_add_up_and_leave_the_rest_alone(runs):
    figure = Figure()
    ax, other = figure.subplots(2)
    ax.plot([0, 1], [0.5, 0.5], label="mine")
    assert plot_run(runs["mod-p"], ax=ax, methods=["walk"]) is ax
    plot_run(on_hardware(runs["uneven"]), ax=ax)
    assert figure.axes == [ax, other] and not other.has_data() and not figure.texts and not figure.legends
    first, second = "walk, MOD_5 (simulated)", "parity, MOD_101 (hardware)"
    assert legend(ax)[:2] == [first, second] and "mine" in legend(ax)
    assert [text.get_text() for text in ax.texts] == ["HARDWARE and SIMULATED"]
    assert drawn(ax, first).get_color() != drawn(ax, second).get_color()
    ticks = dict(zip(ax.get_xticks(), (label.get_text() for label in ax.get_xticklabels()), strict=True))
    assert [ticks[round(x)] for x in drawn(ax, second).get_xdata()] == ["202", "0", "1", "100", "101"]
    assert [ticks[round(x)] for x in drawn(ax, first).get_xdata()] == list(map(str, range(11)))

    with pytest.raises(InputError, match="different axes"):
        plot_run(runs["qft"], ax=ax)
    assert drawn(ax, first)
    ax.clear()
    plot_run(runs["qft"], ax=ax)
    assert [text.get_text() for text in ax.texts] == ["SIMULATED"]


@pytest.mark.parametrize("key", ["mod-p", "sweep", "qft", "equality", "moduli"])
def test_the_journals_style_is_one_column_with_no_heading_but_the_mark(runs, key):
    figure = plot_run(runs[key], style="journal")
    assert_inside(figure)
    assert figure.get_figwidth() == 3.375
    assert "SIMULATED" in texts(figure) and not any(runs[key].id in text for text in texts(figure))
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7


def test_non_members_fill_their_panel_unless_the_user_has_tied_its_axis(runs):
    run = runs["uneven"]
    assert [label.get_text() for label in plot_run(run, panel="non-members").axes[0].get_xticklabels()] == ["1", "100"]
    top, bottom = Figure().subplots(2, sharex=True)
    limits = plot_run(run, ax=top).get_xlim()
    assert plot_run(run, ax=bottom, panel="non-members").get_xlim() == limits


def test_many_traces_each_get_a_band_for_their_non_members(runs):
    both = [runs["mod-p"], on_hardware(runs["mod-p"]), replace(runs["mod-p"], id="20260301-0000ffff")]
    figure = plot_run(both, style="journal", labels=["a", "b", "c"])
    assert_inside(figure)
    line = drawn(figure.axes[1], "parity, b (hardware)")
    assert {round(x) for x in line.get_xdata()} == {3} and list(line.get_xdata()) == sorted(line.get_xdata())
    others = [m.mitigated for point, m in runs["mod-p"].finished if point.method == "parity" and not point.member]
    assert list(line.get_ydata()) == others


def test_one_panel_can_be_drawn_alone(runs):
    (axes,) = plot_run(runs["mod-p"], panel="non-members").axes
    assert len(drawn(axes, "walk").get_xdata()) == 8 and axes.get_xlabel() == "Word length"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"style": "jornal"}, "Did you mean journal"),
        ({"ax": Figure()}, "one matplotlib Axes"),
        ({"labels": ["a", "b"]}, "one label for each run"),
        ({"methods": ["qiskit"]}, "Choose from walk, parity"),
        ({"panel": "raw"}, "Choose from words, non-members"),
    ],
)
def test_wrong_options_are_refused(runs, options, message):
    with pytest.raises(InputError, match=message):
        plot_run(runs["mod-p"], **options)


def test_only_runs_are_drawn(runs):
    for wrong in ([], runs["qft"].plan, [runs["qft"].id]):
        with pytest.raises(InputError, match=r"no run|takes a run"):
            plot_run(wrong)


def test_uneven_lengths_stand_apart_in_order(runs):
    run = runs["uneven"]
    (axes,) = plot_run(run, panel="words").axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0", "1", "100", "101", "202"]
    assert [round(x) for x in drawn(axes, RAW).get_xdata()] == [4, 0, 1, 2, 3]
    assert "not to scale" in axes.get_xlabel()


def test_sweep_shows_fidelity_by_width(runs):
    axes, raw_axes = plot_run(runs["sweep"]).axes
    for method in ("parity", "walk"):
        scores = [score for score in runs["sweep"].result.summary.scores if score.method == method]
        assert [round(x) for x in drawn(axes, method).get_xdata()] == [2, 3]
        assert list(drawn(axes, method).get_ydata()) == [s.mitigated.best for s in scores]
        assert list(drawn(axes, f"_{method}: predicted").get_ydata()) == [s.predicted for s in scores]
        assert intervals(raw_axes, f"_{method}: interval") == [(s.raw.low, s.raw.high) for s in scores]
    assert drawn(raw_axes, "parity").get_marker() != drawn(raw_axes, "walk").get_marker()


def test_sweep_keeps_a_fidelity_of_zero_in_view(runs):
    result = runs["sweep"].result
    *scores, last = result.summary.scores
    summary = replace(result.summary, scores=(*scores, replace(last, mitigated=Estimate(0, 0, 0.004))))
    axes, _ = plot_run(replace(runs["sweep"], result=replace(result, summary=summary))).axes
    assert axes.get_yscale() == "symlog"
    assert axes.get_ylim()[0] < 0


def test_one_width_shows_each_input_and_the_fidelity(runs):
    result = runs["qft"].result
    (axes,) = plot_run(runs["qft"]).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0", "1", "2", "3"]
    assert list(drawn(axes, MITIGATED).get_ydata()) == [m.mitigated for m in result.measurements]
    assert drawn(axes, "_parity: score").get_ydata()[0] == result.summary.scores[0].mitigated.best
    assert axes.get_ylim()[0] < min(m.raw_low for m in result.measurements)


def test_equality_shows_methods_against_theory(runs):
    run = runs["equality"]
    (axes,) = plot_run(run).axes
    assert [label.get_text().split()[0] for label in axes.get_xticklabels()] == ["walk", "product"]
    bars = drawn(axes, "theory").get_paths()
    assert [bar.vertices[:, 1].max() for bar in bars] == [point.theory for point in run.plan.points]
    assert axes.get_title("left").startswith(r"“$\nope$” and “<b>WW")


@pytest.mark.parametrize("key", ["mod-p", "uneven", "sweep", "qft", "equality"])
def test_every_figure_is_marked_and_fits_whatever_the_device_is_called(runs, key):
    run = runs[key]
    figure = plot_run(replace(run, plan=replace(run.plan, backend="$\\x$\n中\udcff" + "W" * 5000)))
    assert_inside(figure)
    assert "SIMULATED" in texts(figure)
    assert any(text.startswith("$\\x$\\n") and run.id in text for text in texts(figure))
    hardware = texts(plot_run(replace(run, plan=replace(run.plan, simulated=False))))
    assert "HARDWARE" in hardware
    assert "SIMULATED" not in hardware


def test_unfinished_points_are_left_out(runs):
    run = runs["mod-p"]
    figure = plot_run(with_measurements(run, [*run.result.measurements[:12], *[None] * 10]))
    assert len(drawn(figure.axes[0], "walk").get_xdata()) == 6
    assert any("only 12 of 22 points" in text for text in texts(figure))


def test_the_exact_inverse_leads_where_format_1_kept_a_biased_value(runs):
    first, *rest = runs["qft"].result.measurements
    biased = replace(first, mitigated=0.2, mitigated_exact=0.9, low=0.85, high=0.95)
    (axes,) = plot_run(with_measurements(runs["qft"], [biased, *rest])).axes
    assert drawn(axes, MITIGATED).get_ydata()[0] == 0.9
    assert intervals(axes, f"_{MITIGATED}: interval")[0] == (0.85, 0.95)
    assert drawn(axes, "_parity: mthree").get_ydata()[0] == 0.2


def test_run_without_result_is_refused(runs):
    failed = replace(runs["qft"], result=None).with_job(0, state="failed", counts=None, reason="Too hot.")
    with pytest.raises(InputError, match=r"no result to plot: its status is failed\. Too hot"):
        plot_run(failed)


def test_history_keeps_simulated_and_hardware_apart_and_marks_changes():
    figure = plot_history([make_series(4), make_series(2, simulated=False)])
    first, second = figure.axes
    assert first.get_title("left").startswith("SIMULATED")
    assert second.get_title("left").startswith("HARDWARE")
    assert list(drawn(first, "simulated").get_ydata()) == [0.9, 0.9, 0.6, 0.6]
    assert intervals(second, "_interval") == [(0.88, 0.91)] * 2
    assert num2date(drawn(first, "changed since the run before").get_xdata()) == [START + timedelta(hours=2)]


def test_history_shares_the_users_axes_among_its_series():
    ax = Figure().subplots()
    assert plot_history([make_series(4), make_series(2, simulated=False)], ax=ax) is ax
    assert legend(ax)[:2] == ["simulated: ibm_fez", "hardware: ibm_fez"]
    assert list(drawn(ax, "hardware: ibm_fez").get_ydata()) == [0.9, 0.9]
    assert "HARDWARE and SIMULATED" in texts(ax)


@pytest.mark.parametrize(("count", "step"), [(1, 1), (2, 0), (2, 0.01), (3, 2), (5, 86_400), (10_000, 3600)])
def test_history_has_a_readable_time_axis(count, step):
    figure = plot_history([make_series(count, step=step, label="$\\x$ " + "W" * 999 + ": _a")])
    assert_inside(figure)
    (axes,) = figure.axes
    left, right = axes.get_xlim()
    assert (right - left) * 86_400 <= max(3601, 2 * count * step)
    labels = [label.get_text() for label in axes.get_xticklabels() if left <= label.get_position()[0] <= right]
    assert 1 <= len(labels) <= 12
    assert len(drawn(axes, "simulated").get_xdata()) == count


def test_history_says_what_it_leaves_out():
    many = [make_series(2, label=f"s{i}: a", start=START + timedelta(days=i)) for i in range(20)]
    damaged = replace(many[0], entries=(replace(many[0].entries[0], created="?"),))
    figure = plot_history([*many, damaged])
    assert [axes.get_title("left").split()[-1] for axes in figure.axes] == [f"s{i}" for i in range(12, 20)]
    assert any("12 of 20 series left out" in text and "1 undated" in text for text in texts(figure))


@pytest.mark.parametrize("series", [[], [make_series(0)]])
def test_empty_history_is_refused(series):
    with pytest.raises(InputError, match="no history"):
        plot_history(series)


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_figures_are_saved_by_extension_with_no_change_of_settings(runs, tmp_path, name, start):
    before = dict.copy(matplotlib.rcParams)
    save_figure(plot_run(runs["equality"]), tmp_path / name)
    data = (tmp_path / name).read_bytes()
    assert data.startswith(start)
    assert b"/Type3" not in data
    assert dict.copy(matplotlib.rcParams) == before


def test_a_run_gives_the_same_svg_each_time(runs):
    assert encode_figure(plot_run(runs["qft"]), "svg") == encode_figure(plot_run(runs["qft"]), "svg")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.jpg", "must end in"),
        ("png", "must end in"),
        ("no/a.png", "does not exist"),
        ("d.png", "a directory"),
    ],
)
def test_bad_paths_are_refused(tmp_path, name, message):
    (tmp_path / "d.png").mkdir()
    with pytest.raises(InputError, match=message):
        check_figure_path(tmp_path / name)


def test_imports_stay_light():
    code = (
        "import sys; from qhw.report.figures.style import check_figure_path; check_figure_path('a.png');"
        "print('matplotlib' in sys.modules); import qhw.report.page;"
        "print('qiskit' in sys.modules, 'matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False"] * 3
