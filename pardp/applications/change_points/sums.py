"""The sums of a model's *terms*, such as deviations and their squares, over any segment in constant time.

A cost is a difference of such sums, so it is accurate only if the deviations are from a nearby *origin*. Prefix sums
have one origin for the whole series. They are quick and small, and serve most series. Where the levels are too far
apart for that, `LocalSums` gives every segment an origin within itself.
"""

from collections.abc import Callable

import numpy as np

from pardp._types import Array, arange
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler


def prefix_sums(scheduler: Scheduler, terms: Array) -> Array:
    """The sum of the first `i` terms, for each `i` from 0."""
    sums = scheduler.empty(len(terms) + 1, np.float64)
    sums[0] = 0
    terms.cumsum(out=sums[1:])
    return sums


def between(sums: Array, j: Array, i: Array) -> Array:
    """The sum of the terms of each segment `j..i`, from their prefix sums."""
    return np.asarray(sums.take(i) - sums.take(j))


class LocalSums:
    """Sums that run outwards from the middles of aligned blocks, which is known as a disjoint sparse table.

    At level `l`, the blocks have `2 * 2**l` positions. For each position, the table holds the sum of the terms between
    it and the middle of its block, taken about the last value before that middle. A segment crosses the middle of a
    block that holds it at exactly one level, so its sum is two entries, and its origin is one of its own values.

    `terms(rows, origins)` gives the terms of some rows, each about the row in `origins`.
    """

    def __init__(self, scheduler: Scheduler, n: int, terms: Callable[[Array, Array], list[Array]]) -> None:
        levels, count = n.bit_length(), len(terms(arange(1), arange(1)))
        job = f"change_points of {n:,} values with uneven times, or with levels far apart,"
        require_memory(8 * count * levels * n, job, "solve a part of the series at a time")
        self.width = n + 1
        self.tables = [scheduler.empty(levels * self.width, np.float64) for _ in range(count)]
        for level in range(levels):
            half = 1 << level
            middles = arange(half, self.width + half, 2 * half)[:, None]
            origins = np.minimum(middles, n) - 1
            # Rows beyond the end are replaced by the last row. No segment reaches the sums that include them.
            before = terms(np.minimum(middles - arange(1, half + 1), n - 1), origins)
            after = terms(np.minimum(middles + arange(half - 1), n - 1), origins)
            for table, backwards, forwards in zip(self.tables, before, after, strict=True):
                sums = np.hstack((backwards.cumsum(axis=1)[:, ::-1], np.zeros(middles.shape), forwards.cumsum(axis=1)))
                table[level * self.width : (level + 1) * self.width] = sums.ravel()[: self.width]

    def between(self, j: Array, i: Array) -> list[Array]:
        """The sum of each term over each segment `j..i`."""
        level_starts = _level(j, i) * self.width
        left, right = level_starts + j, level_starts + i
        return [table.take(left) + table.take(right) for table in self.tables]

    @staticmethod
    def origins(j: Array, i: Array) -> Array:
        """The row about which the terms of each segment are taken."""
        level = _level(j, i)
        return np.asarray((i >> level << level) - 1)


def _level(j: Array, i: Array) -> Array:
    """The highest bit in which `j` and `i` differ."""
    return np.asarray(np.frexp(j ^ i)[1].astype(np.int64) - 1)
