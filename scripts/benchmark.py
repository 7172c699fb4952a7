#!/usr/bin/env python3
"""Measure qhw beside its peers, and print the tables of docs/benchmarks/.

Every figure is simulated, but for the hardware scores that `published` quotes and `downloads` reads.

    scripts/setup peers && .venv/bin/python scripts/benchmark.py [--quick] [SECTION ...]

The exit status does not depend on any measurement.
"""

import argparse
import os
import platform
import sys
from importlib import metadata

from benchmarks import (
    algorithms,
    banded,
    compiling,
    diagnosis,
    downloads,
    fractional,
    gates,
    noise,
    offline,
    placement,
    prediction,
    published,
    readout,
    scaling,
    simulation,
    speed,
    stress,
    survey,
)

SECTIONS = {
    "noise": noise.measure,
    "stress": stress.measure,
    "prediction": prediction.measure,
    "fractional": fractional.measure,
    "banded": banded.measure,
    "published": published.measure,
    "readout": readout.measure,
    "downloads": downloads.measure,
    "compiling": compiling.measure,
    "algorithms": algorithms.measure,
    "survey": survey.measure,
    "diagnosis": diagnosis.measure,
    "simulation": simulation.measure,
    "gates": gates.measure,
    "placement": placement.measure,
    "speed": speed.measure,
    "offline": offline.measure,
    "scaling": scaling.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="a small sample of each section")
    parser.add_argument("--downloads", metavar="FOLDER", help="jobs from IBM, for the section downloads")
    arguments = parser.parse_args()
    sections = SECTIONS | {"downloads": lambda quick: downloads.measure(quick, arguments.downloads)}
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section: {', '.join(sorted(unknown))}")
    sys.stdout.reconfigure(line_buffering=True)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("qhw", "qiskit", "qiskit-aer"))
    print("SIMULATED, unless marked as published or as hardware.")
    print(f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}, {versions}.")
    for name in arguments.sections or SECTIONS:
        print(f"\n## {name}\n")
        sections[name](arguments.quick)


if __name__ == "__main__":
    main()
