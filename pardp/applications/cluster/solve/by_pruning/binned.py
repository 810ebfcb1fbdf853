"""A source of atoms for unsorted values in memory. One histogram serves the coarse levels, so only
the few values near a cut are ever sorted."""

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.result.classifier import Classifier
from pardp.applications.cluster.solve.line import measures
from pardp.applications.cluster.solve.line.atoms import Atoms, SortedValues
from pardp.applications.cluster.solve.line.sums import BLOCK
from pardp.phases.blockwise import allocate, blockwise, each_part
from pardp.phases.ranges import blocks, split, spread
from pardp.runtime.team import Team

# Few enough for a bin's number to fit 16 bits, and for the histogram to stay in the cache.
BINS = 1 << 14
VALUES_PER_BIN = 4
# Sorting this share of the values, and this few more, costs no more than another level would.
SHARE_WORTH_SORTING = 1 / 48
FEW_VALUES = 1000
# Each part fills a histogram of its own, which then has to be merged. So parts are this many times the usual length.
LONGER_PARTS = 32


class BinnedValues:
    """`values` are from `shared`."""

    def __init__(self, team: Team, values: Array, least: float, greatest: float) -> None:
        self.team, self.values, n = team, values, len(values)
        self.numbers = numbers = allocate(team, n, np.uint16)  # each value's bin. It never falls as the value grows
        self.gathered: SortedValues | None = None
        count = min(BINS, n // VALUES_PER_BIN + 2)
        scale = min((count - 1) / (greatest - least), 1e300)
        stripes = blocks(0, n, -(-n // (len(split(n // LONGER_PARTS)) or 1)))
        tables = team.empty((4, len(stripes), count), float)  # the fields of `Atoms`, by stripe and bin

        def fill(part: slice) -> None:
            stripe = slice(*stripes[part.start])
            _fill(values[stripe], least, scale, numbers[stripe], *tables[:, part.start])

        each_part(team, fill, [slice(each, each + 1) for each in range(len(stripes))], 5 * n)
        low, high, mass, moment = tables[:, 0] if len(stripes) == 1 else _merged(*tables)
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
            values, numbers = self.values, self.numbers
            inside = np.concatenate(
                blockwise(self.team, lambda part: values[part][wanted.take(numbers[part])], len(values), effort=1)
            )
            inside.sort()
            self.gathered = SortedValues(self.team, inside)
        return self.gathered.split(atoms, pieces)

    def measure(self, classifier: Classifier, base: Array, offsets: Array, unit: float) -> tuple[Array, float]:
        """The labels, and the sum of squares about the centers `base + offsets`, over `unit ** 2`."""
        labels = classifier.label(self.values, self.team)
        return labels, measures.squares_about(self.team, self.values, labels, base, offsets, unit)


def _fill(values: Array, least: float, scale: float, numbers: Array, *fields: Array) -> None:
    low, high, mass, moment = fields
    low[:], high[:], mass[:], moment[:] = np.inf, -np.inf, 0, 0
    parts = [slice(*block) for block in blocks(0, len(values), BLOCK)]
    for part in parts:
        scaled = values[part] - least
        scaled *= scale
        numbers[part] = bins = scaled.astype(np.intp)
        np.minimum.at(low, bins, values[part])
        np.maximum.at(high, bins, values[part])
        mass += np.bincount(bins, minlength=len(mass))
    for part in parts:
        bins = numbers[part].astype(np.intp)
        moment += np.bincount(bins, values[part] - low.take(bins), len(mass))


def _merged(low: Array, high: Array, mass: Array, moment: Array) -> tuple[Array, ...]:
    least = low.min(axis=0)
    above = np.subtract(low, least, out=np.zeros(low.shape), where=mass > 0)
    return least, high.max(axis=0), mass.sum(axis=0), moment.sum(axis=0) + np.einsum("sb,sb->b", mass, above)
