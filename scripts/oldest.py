"""Print the oldest release of each dependency that pyproject.toml allows, as pins for pip."""

import re
import sys
import tomllib
from pathlib import Path


def main() -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    oldest_python = project["requires-python"].removeprefix(">=")
    if oldest_python != "{}.{}".format(*sys.version_info):
        sys.exit(f"The oldest releases have no wheels after Python {oldest_python}. Name that one in PYTHON.")
    for requirement in project["dependencies"]:
        bound = re.match(r"([\w.-]+)>=([\d.]+)", requirement)
        print(f"{bound[1]}=={bound[2]}" if bound else requirement)


if __name__ == "__main__":
    main()
