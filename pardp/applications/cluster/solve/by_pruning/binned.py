"""A source of atoms for unsorted values in memory. One histogram serves the coarse levels, so only
the few values near a cut are ever sorted."""

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.result.classifier import Classifier
from pardp.applications.cluster.solve.line.atoms import Atoms, SortedValues
from pardp.applications.cluster.solve.line.sums import BLOCK
from pardp.phases.ranges import blocks, spread

# Few enough for a bin's number to fit 16 bits, and for the histogram to stay in the cache.
BINS = 1 << 14
VALUES_PER_BIN = 4
# Sorting this share of the values, and this few more, costs no more than another level would.
SHARE_WORTH_SORTING = 1 / 48
FEW_VALUES = 1000


class BinnedValues:
    def __init__(self, values: Array, least: float, greatest: float) -> None:
        self.values = values
        self.blocks = [slice(*block) for block in blocks(0, len(values), BLOCK)]
        self.numbers = np.empty(len(values), np.uint16)  # each value's bin. It never falls as the value grows
        self.gathered: SortedValues | None = None
        count = min(BINS, len(values) // VALUES_PER_BIN + 2)
        low, high, (mass, moment) = np.full(count, np.inf), np.full(count, -np.inf), np.zeros((2, count))
        for block in self.blocks:
            scaled = values[block] - least
            scaled *= min((count - 1) / (greatest - least), 1e300)
            self.numbers[block] = numbers = scaled.astype(np.intp)
            np.minimum.at(low, numbers, values[block])
            np.maximum.at(high, numbers, values[block])
            mass += np.bincount(numbers, minlength=count)
        for block in self.blocks:
            numbers = self.numbers[block].astype(np.intp)
            moment += np.bincount(numbers, values[block] - low.take(numbers), count)
        self.filled = mass.nonzero()[0]
        self.bins = Atoms(low, high, mass, moment)[self.filled]
        self.whole = self.bins.merged(self.filled == 0)

    def split(self, atoms: Atoms, pieces: Array) -> Atoms:
        if self.gathered is None:
            start = self.bins.least.searchsorted(atoms.least)
            sizes = self.bins.least.searchsorted(atoms.greatest, "right") - start
            chosen = spread(start, sizes)
            if len(chosen) > 2 * len(atoms) and atoms.mass.sum() > SHARE_WORTH_SORTING * len(self.values) + FEW_VALUES:
                stride = -(-sizes // pieces)
                return self.bins[chosen].merged((chosen - start.repeat(sizes)) % stride.repeat(sizes) == 0)
            wanted = np.zeros(BINS, bool)
            wanted[self.filled[chosen]] = True
            inside = np.concatenate([self.values[block][wanted.take(self.numbers[block])] for block in self.blocks])
            inside.sort()
            self.gathered = SortedValues(inside)
        return self.gathered.split(atoms, pieces)

    def measure(self, classifier: Classifier, base: Array, offsets: Array, unit: float) -> tuple[Array, float]:
        """The labels, and the sum of squares about the centers `base + offsets`, over `unit ** 2`."""
        labels, cost = classifier.label(self.values), 0.0
        for block in self.blocks:
            distance = self.values[block] - base.take(labels[block])
            distance -= offsets.take(labels[block])
            distance /= unit
            cost += float(np.square(distance, out=distance).sum())
        return labels, cost
