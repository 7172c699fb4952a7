"""The QFT's two-qubit gates and depth when it is placed by gates."""

import qhw
from benchmarks.common import print_table, verdict

TARGETS = {"fake_boston": {8: 42, 12: 103, 16: 190, 20: 304, 32: 806}, "fake_miami": {8: 37, 12: 88}}


def measure(quick: bool) -> None:
    """Print each method's count, and the depth of the parity form."""
    rows = []
    for name, targets in TARGETS.items():
        experiment = qhw.QFT(
            qubits=tuple(targets)[: 1 if quick else None], inputs=1, methods=("parity", "walk", "qiskit")
        )
        points = qhw.plan_experiment(experiment, name, qhw.Settings(place_by="gates", seed=1)).points
        for parity, walk, qiskit in zip(points[::3], points[1::3], points[2::3], strict=True):
            target = targets[parity.width]
            counts = [point.two_qubit_gates for point in (parity, walk, qiskit)]
            rows.append(
                [
                    name,
                    parity.width,
                    *counts,
                    f"{target}: {verdict(counts[0] <= target)}",
                    f"{parity.depth / parity.width:.1f} n",
                ]
            )
    print_table(["Snapshot", "n", "`parity`", "`walk`", "`qiskit`", "Target", "Depth of `parity`"], rows)
