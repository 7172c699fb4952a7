"""Install the network guard in each Python process that has this directory on its PYTHONPATH."""

import runpy
from pathlib import Path

# By path, because the repository need not be importable in the child.
runpy.run_path(str(Path(__file__).parents[1] / "guard.py"))["install"]()
