"""Checking what a caller hands to the functions that plan and run, before any work is done."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from qhw.errors import InputError
from qhw.experiments.base import Experiment
from qhw.experiments.catalog import EXPERIMENTS
from qhw.experiments.circuit.experiment import Circuits
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.store.database import Store
from qhw.store.record import Run

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

Runnable: TypeAlias = "Experiment | QuantumCircuit | Sequence[QuantumCircuit]"


def check_arguments(experiment: Any, settings: Any, store: Any, *, to_run: bool) -> tuple[Experiment, Settings]:
    """Return the experiment and the settings that the arguments stand for, or say what is wrong with them."""
    if _is_circuits(experiment):
        experiment = Circuits(experiment)
    if not isinstance(experiment, Experiment):
        raise InputError(f"The experiment must be one such as qhw.ModP(p=11), not {_describe(experiment)}")
    name = getattr(experiment, "name", None)
    if to_run and not isinstance(experiment, EXPERIMENTS.get(name or "", ())):
        raise _unlisted(type(experiment).__name__)
    if not isinstance(settings, Settings | None):
        raise InputError(f"The settings must be such as qhw.Settings(shots=1000), not {_describe(settings)}")
    _check_store(store)
    return experiment, settings or Settings()


def _is_circuits(value: Any) -> bool:
    """Whether it is a Qiskit circuit, or a list of them."""
    if isinstance(value, Experiment):  # Importing Qiskit takes a second.
        return False
    from qiskit import QuantumCircuit

    return any(isinstance(item, QuantumCircuit) for item in (value if isinstance(value, list | tuple) else [value]))


def _check_store(store: Any) -> None:
    if not isinstance(store, Store | None):
        raise InputError(f"The store must be such as qhw.Store(FOLDER), not {_describe(store)}")


def check_plan(plan: Any, store: Any) -> None:
    """Refuse to start what is no plan, or one whose results could not be read."""
    _check_store(store)
    if not isinstance(plan, Plan):
        raise InputError(f"start_run takes a plan from plan_experiment, not {_describe(plan)}")
    if plan.experiment not in EXPERIMENTS:
        raise _unlisted(plan.experiment)
    if plan.downloaded and not plan.simulated:
        raise InputError("That is the plan of an imported job, which is not sent again. qhw.replay_run simulates it.")


def _unlisted(name: str) -> InputError:
    return InputError(
        f"{name} is not among the experiments that qhw can store and read back: {', '.join(EXPERIMENTS)}. It can be "
        "planned. To run it, add it to qhw.experiments.catalog.EXPERIMENTS, or run its circuits with qhw.Circuits."
    )


def _describe(value: Any) -> str:
    """Name a wrong argument, with the function that does take it."""
    if isinstance(value, Plan):
        return "a Plan. To run a plan, use qhw.start_run(plan)."
    if isinstance(value, Run):
        return "a Run. To simulate a run again, use qhw.replay_run(run.id)."
    if isinstance(value, Experiment):
        return "an experiment, which goes first in plan_experiment or run_experiment."
    if isinstance(value, type):
        return f"the class {value.__name__}. Call it: {value.__name__}()."
    return f"{value[:40]!r}." if isinstance(value, str) else f"a {type(value).__name__}."
