"""Taking a survey."""

from typing import Any

from qhw.experiments.survey.experiment import Survey
from qhw.planning.settings import Settings
from qhw.runs.runner import run_experiment
from qhw.store.record import Run


def run_survey(backend: Any, settings: Settings | None = None, **options: Any) -> Run:
    """Measure every working coupler, and store the run, whose id `Settings.survey` then takes.

    `options` are the keywords of `run_experiment`.
    """
    return run_experiment(Survey(), backend, settings, **options)
