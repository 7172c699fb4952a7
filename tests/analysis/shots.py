"""Counts drawn from a known truth, with asymmetric readout, twirling and copies."""

from collections import Counter

import numpy as np

from qhw.analysis.counts import join_groups
from qhw.analysis.readout import Readout


def count(bits):
    """Column i is classical bit i."""
    rows = np.ascontiguousarray(bits[:, ::-1] + 48, dtype=np.uint8)
    return {key.decode(): times for key, times in Counter(rows.view(f"S{bits.shape[1]}").ravel().tolist()).items()}


class Device:
    """Registers of `width` bits. With `groups`, each group of shots has its own flips around the measurement."""

    def __init__(self, rng, width, shots, *, groups=0, copies=1, up=0.016, down=0.055):
        self.rng, self.width, self.shots, self.groups, self.copies = rng, width, shots, groups, copies
        self.up, self.down, self.bits = up, down, width * copies
        zeros = np.zeros((shots, self.bits), dtype=bool)
        self.calibration = self.read(zeros), self.read(~zeros)
        self.readout = Readout(range(self.bits), *self.calibration)

    def by_group(self, columns):
        """Uniform numbers that the shots of a group share."""
        return np.repeat(self.rng.random((self.groups, columns)), self.shots // self.groups, axis=0)

    def read(self, truth):
        flips = self.by_group(self.bits) < 0.5 if self.groups else False
        seen = truth ^ (self.rng.random(truth.shape) < np.where(truth ^ flips, self.down, self.up))
        return join_groups(map(count, np.split(seen, self.groups))) if self.groups else count(seen)

    def counts(self, chance, *, spread=0.0):
        """All zeros with `chance`, one for each copy or for all, which varies by up to `spread` between groups."""
        chances = np.asarray(chance) + (spread * (2 * self.by_group(self.copies) - 1) if spread else 0)
        failed = np.repeat(self.rng.random((self.shots, self.copies)) >= chances, self.width, axis=1)
        wrong = self.rng.random(failed.shape) < 1 / self.width
        wrong[:, :: self.width] = True
        return self.read(failed & wrong)

    def measure(self, chance, **options):
        counts, accept = self.counts(chance, **options), "0" * self.width
        if self.copies == 1:
            return self.readout.mitigate(counts, range(self.width), accept)
        starts = range(0, self.bits, self.width)
        return self.readout.mitigate_copies(counts, [(range(q, q + self.width), accept) for q in starts])


def covers(estimates, truth):
    return np.mean([estimate.low <= truth <= estimate.high for estimate in estimates])
