#!/usr/bin/env python3
"""Draw the pictures of docs/concepts.md.

scripts/setup docs && .venv/bin/python scripts/draw_manual.py [FOLDER]
"""

import sys
from pathlib import Path

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter

import qhw
from qhw.circuits.gates import move
from qhw.planning.placer import describe

DEVICE, QUBITS = "fake_boston", 6
DPI = 120


def one_symbol(cover):
    """The gates of one pass along a walk that visits no qubit twice, with a wire for each physical qubit."""
    order = [cover.walk[0]]
    for step in cover.steps():
        order.insert(0 if len(order) == 1 and step.kind == "side" else len(order), step.to)
    wires = {qubit: QuantumRegister(1, f"qubit {qubit}") for qubit in order}
    circuit = QuantumCircuit(*wires.values())
    holder = {qubit: logical for logical, qubit in enumerate(cover.vertices)}
    circuit.ry(Parameter("θ0"), wires[cover.walk[0]])
    for step in cover.steps():
        circuit.barrier(label=step.kind)
        circuit.cry(Parameter(f"θ{holder[step.to]}"), wires[step.to], wires[step.at])
        if step.kind == "hop":
            circuit.swap(wires[step.at], wires[step.to])
        move(holder, step)
    return circuit


def main():
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "docs" / "pictures"
    folder.mkdir(parents=True, exist_ok=True)
    calibration = qhw.load_snapshot(DEVICE)
    cover = qhw.extract_cactus(calibration, qubits=QUBITS, place_by="gates")
    qhw.plot_chip(calibration, describe(cover)).savefig(folder / "cactus.png", dpi=DPI)
    qhw.plot_cover(qhw.Graph.from_edges(cover.edges), cover).savefig(folder / "walk.png", dpi=DPI)
    circuit = one_symbol(cover).draw("mpl", style="bw", fold=-1, scale=0.8)
    circuit.savefig(folder / "symbol.png", dpi=DPI, bbox_inches="tight")


if __name__ == "__main__":
    main()
