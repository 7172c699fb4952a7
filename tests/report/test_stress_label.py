"""Wherever a figure of the stress model appears, its gate phases are called an assumption."""

import pytest
from matplotlib.text import Text

import qhw
from qhw.devices.fixed_errors import ASSUMPTION
from tests.commands import cli

LABEL = "gate phases assumed"


@pytest.mark.parametrize("noise", ["stress", "full"])
def test_text_json_figures_and_pages_say_so(noise):
    run = qhw.run_experiment(qhw.ModP(lengths=(1, 11)), "fake_manila", qhw.Settings(noise=noise, shots=100, seed=1))
    other = qhw.replay_run(run.id, noise="basic").run
    texts = {name: cli(name).text for name in (f"jobs show {run.id}", f"compare {run.id} {other.id}", "history")}
    for runs in (run, [run, other]):
        texts[f"figure {len(texts)}"] = " ".join(text.get_text() for text in qhw.plot_run(runs).findobj(Text))
    found = {name: LABEL in " ".join(text.split()) for name, text in texts.items()}
    found["json"] = ASSUMPTION in cli(f"jobs show {run.id}", "--json").json["assumptions"]
    found["page"] = "are an assumption, not a measurement" in qhw.render_report([run])
    assert found == dict.fromkeys(found, noise == "stress")
