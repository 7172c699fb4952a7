"""Making the record of a new run."""

import platform
import secrets
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from qhw.planning.plan import Plan
from qhw.simulation.offline import circuit_seeds
from qhw.store.record import Job, Run

_PACKAGES = ("qhw", "qiskit", "qiskit-ibm-runtime", "qiskit-aer", "mthree", "rustworkx", "numpy", "scipy")


def new_run(plan: Plan, **origin: Any) -> Run:
    """Make the record of a run that has not started. `origin` holds further fields of `Run`."""
    created = datetime.now(UTC)
    run_id = f"{created:%Y%m%d}-{secrets.token_hex(4)}"
    jobs = tuple(
        Job(
            f"qhw-{run_id}-{i}-{secrets.token_hex(4)}",
            circuit_seeds(plan.settings.seed, i, len(plan.job_widths(part))) if plan.simulated else (),
        )
        for i, part in enumerate(plan.parts)
    )
    versions = {"python": platform.python_version(), **{name: metadata.version(name) for name in _PACKAGES}}
    return Run(run_id, created, plan, jobs, versions, **origin)
