"""An experiment is one class, its flags and a line in the catalog."""

from dataclasses import dataclass
from typing import ClassVar

import pytest
import typer

import qhw
from qhw.circuits.gates import gate
from qhw.cli import experiments, flags
from qhw.experiments.catalog import EXPERIMENTS
from qhw.placement.caterpillars import pass_usage
from qhw.planning.placer import describe
from qhw.planning.points import Design
from tests.commands import cli


@dataclass(frozen=True)
class Kicks(qhw.Experiment):
    """Prepare |1>, and flip its neighbour with each of several CNOTs."""

    name: ClassVar = "kicks"
    known_methods: ClassVar = ("plain",)
    detail_types: ClassVar = {}
    presentation: ClassVar = qhw.Presentation(success="Survival", axis="Kicks", subject="survival by kicks")

    counts: tuple[int, ...] = (1, 2)
    methods: tuple[str, ...] = ("plain",)

    def widest(self):
        return 2

    def design(self, placer):
        def build(cover, count):
            a, b = cover.vertices
            return placer.finish([gate("rx", a, angle=3.141592653589793), *[gate("cx", a, b)] * count], [a, b])

        usage = pass_usage(2, side=1, hop=1, ends=1, passes=max(self.counts))
        cover = placer.choose(usage, lambda cover, _: build(cover, 3), gates=3)
        trials = [
            placer.trial(build(cover, n), "plain", "kicks", n, accept=1 + 2 * (n % 2), theory=1.0, member=True)
            for n in self.counts
        ]
        return Design("Kicks", {}, [describe(cover)], trials)

    @classmethod
    def summarize(cls, details, finished):
        point, m = finished[-1]
        score = qhw.Score("plain", 2, "survival of the last", m.estimate, m.raw_estimate, point.predicted)
        return qhw.Summary((f"{point.value} kicks were survived.",), (score,))


def kicks_flags(counts: str = "1,2"):
    """Kick a qubit."""


def test_it_runs_is_stored_prints_plots_and_is_reported(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(EXPERIMENTS, "kicks", Kicks)
    monkeypatch.setitem(flags.FLAGS, "kicks", (kicks_flags, ""))
    app = typer.Typer()
    flags.add_experiments(app, experiments.run, "{}")
    arguments = ["kicks", "--counts", "1..4", "-b", "fake_fez", "--seed", "1", "--plot", str(tmp_path / "kicks.png")]
    app(arguments, standalone_mode=False)
    assert "4 kicks were survived." in capsys.readouterr().out
    assert (tmp_path / "kicks.png").stat().st_size

    points = cli("jobs show last --json").json["points"]
    assert [point["kicks"] for point in points] == [1, 2, 3, 4]
    assert [point["mitigated"] for point in points] == pytest.approx([1] * 4, abs=0.05)
    axes = qhw.plot_run(qhw.Store().load("last")).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Kicks", "Survival")
    cli("report last --out", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "Survival for each circuit" in page
    assert "qhw run kicks --backend fake_fez --counts 1..4" in page
    assert "survival of the last" in cli("history").text
    assert cli("replay last --backend fake_kyiv --json").json["status"] == "done"


def test_it_can_be_planned_and_shown_outside_the_catalog():
    plan = qhw.plan_experiment(Kicks(), "fake_manila")
    assert "Kicks on fake_manila" in qhw.format_plan(plan)
    assert [point["kicks"] for point in qhw.plan_document(plan)["points"]] == [1, 2]
