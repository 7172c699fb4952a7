"""Small made-up devices, and circuits on them."""

import numpy as np
from scipy.stats import chi2

import qhw
from qhw.compiler.scheduling import schedule
from qhw.devices.calibration import Coupler
from qhw.devices.rates import Rates


def p_value(bits, chances):
    counts = np.bincount(bits @ (1 << np.arange(bits.shape[1])[::-1]), minlength=len(chances))
    expected = chances * len(bits)
    return chi2.sf(((counts - expected) ** 2 / expected).sum(), len(chances) - 1)


def line(count, *, zz, gate="cz", t1=1.0, t2=1.0, pulse=32e-9, error=0.0, ring=False):
    """Qubits in a row, with ticks of a nanosecond. Every coupler's ZZ is a little different."""
    qubit = qhw.Qubit(t1, t2, error / 5, pulse, 0, 0, 1e-6)
    pairs = [(q, q + 1) for q in range(count - 1)] + [(0, count - 1)] * ring
    length = 500e-9 if gate == "ecr" else 80e-9
    couplers = [Coupler(a, b, gate, error, length, zz * (1 + a / 4), error / 2, 60e-9) for a, b in pairs]
    return qhw.Calibration("line", None, (qubit,) * count, tuple(couplers))


def random_circuit(calibration, gates, seed, *, fractional=False, longest_wait=2000, couplers=None, early=False):
    """A scheduled circuit of two-qubit gates with random pulses, phases and waits between them."""
    rng, qubits = np.random.default_rng(seed), range(calibration.num_qubits)
    couplers = couplers or calibration.couplers

    def single(q):
        turn = ("rx", (q,), rng.uniform(-3, 3)) if fractional else (str(rng.choice(["sx", "sx", "x"])), (q,), 0.0)
        return [("delay", (q,), int(rng.integers(longest_wait))), ("rz", (q,), rng.uniform(-3, 3)), turn]

    ops = [("sx", (q,), 0.0) for q in qubits]
    for number in range(gates):
        coupler = couplers[number % len(couplers)]
        pair = coupler.control, coupler.target
        ops += [("rzz", pair, rng.uniform(0.2, 1.5)) if fractional else (coupler.gate, pair, 0.0)]
        ops += single(pair[0]) + single(pair[1])
    ops += [("sx", (q,), 0.0) for q in qubits]
    return schedule(ops, qubits, Rates(calibration), early=early).circuit
