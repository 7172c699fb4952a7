"""What a user gets without qhw: Qiskit's level 3, and the usual dynamical decoupling."""
