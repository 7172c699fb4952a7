"""The QFT's two-qubit gates and depth when it is placed by gates, exact and banded."""

import qhw
from benchmarks.common import print_table
from qhw.circuits.qft.banded import banded_transform, banded_unitary, has_strip, strip_transform
from qhw.circuits.qft.exact import Transform

EXACT_WIDTHS = {"fake_boston": (8, 12, 16, 20, 32), "fake_miami": (8, 12)}
BANDED_WIDTHS = (20, 50, 100)


def measure(quick: bool) -> None:
    """Print each method's count for the exact transform, and each form's for the banded one."""
    _exact(quick)
    rows = []
    for band in (1, 2, 3, 4, 5):
        lines = [banded_transform(range(n), band) for n in BANDED_WIDTHS]
        rows.append(
            [
                band,
                _counts(lines),
                _depth(lines[-1]),
                _counts([banded_transform(range(n), band, fractional=True) for n in BANDED_WIDTHS]),
                _counts([strip_transform(range(n), band) for n in BANDED_WIDTHS]) if has_strip(band) else "",
                _counts([banded_unitary(range(n), band) for n in BANDED_WIDTHS]),
            ]
        )
    print(f"Banded, at n = {', '.join(map(str, BANDED_WIDTHS))}:\n")
    print_table(["Band", "Line", "Its depth at the widest", "With RZZ", "Strip of four-cycles", "Unitary"], rows)


def _exact(quick: bool) -> None:
    rows = []
    for name, widths in EXACT_WIDTHS.items():
        experiment = qhw.QFT(qubits=widths[: 1 if quick else None], inputs=1, methods=("parity", "walk", "qiskit"))
        # The noise model changes no count, and the basic one spares the choice of echoes.
        points = qhw.plan_experiment(experiment, name, qhw.Settings(place_by="gates", noise="basic", seed=1)).points
        for parity, walk, qiskit in zip(points[::3], points[1::3], points[2::3], strict=True):
            counts = [point.two_qubit_gates for point in (parity, walk, qiskit)]
            rows.append([name, parity.width, *counts, f"{parity.depth / parity.width:.1f} n"])
    print_table(["Snapshot", "n", "`parity`", "`walk`", "`qiskit`", "Depth of `parity`"], rows)


def _counts(transforms: list[Transform]) -> str:
    return ", ".join(str(sum(len(qubits) == 2 for _, qubits, _ in each.ops)) for each in transforms)


def _depth(transform: Transform) -> int:
    depth = dict.fromkeys(transform.before, 0)
    for _, qubits, _ in transform.ops:
        if len(qubits) == 2:
            depth |= dict.fromkeys(qubits, 1 + max(depth[q] for q in qubits))
    return max(depth.values())
