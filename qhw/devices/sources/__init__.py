"""From IBM's documents, snapshots and Qiskit's backends to a calibration, by one set of rules."""
