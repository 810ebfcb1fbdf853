"""A disjoint sparse table: a summary of any range of points in constant time, with no subtraction of prefix sums.

At level h, the points are divided into blocks of 2^h. The *middle* of a block is the first point of its right side. For
each point, the table summarizes its *half*: the points on its side of the block, from the middle out to the point
itself. Any range has one level at which its first and last points lie on the two sides of one block, so the range is
exactly two stored halves. At level 0, a single point is its own middle, and is both of its own halves.

A half can be measured from its middle, which belongs to every range that uses it. So a summary is as accurate as the
range's own points allow, however far away the other points lie. The table takes O(n log n) memory.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from pardp._types import Array, arange
from pardp.runtime.closures import portable
from pardp.runtime.scheduler import Scheduler

# `summarize(points, middles)` gives each field for every prefix of each row of `points`. A row holds the numbers of the
# points on one side of a block, read outwards, and `middles` is a column with the middle of each block.
Summarize: TypeAlias = Callable[[Array, Array], Sequence[Array]]


class SparseTable:
    """`fields[field, level * n + point]` is one number about the half that ends at `point`.

    If `summarize` gives its fields further axes, as for several series side by side, the table has them too.
    `require` is called with the size of the table in bytes, before it is allocated.
    """

    def __init__(self, scheduler: Scheduler, n: int, summarize: Summarize, require: Callable[[int], None]) -> None:
        levels = (n - 1).bit_length() + 1
        points = arange(n)[:, None]
        singles = np.array(summarize(points, points))[:, :, 0]
        require(levels * singles.nbytes)
        self.fields = scheduler.empty((len(singles), levels * n, *singles.shape[2:]), float)
        self.fields[:, :n] = singles
        task = portable(summarize)
        parts = [(self.fields[:, n * level : n * (level + 1)], 1 << (level - 1), task) for level in range(1, levels)]
        if parts:
            scheduler.map(_fill_level, parts, self.fields.size)
        # The level of a range is the bit length of `first ^ last`. `level_start[first ^ last]` is where that level
        # starts in the table. One number has the bit length 0, and 2^(h - 1) consecutive numbers have the bit length h,
        # so repeating each level's start that many times builds the lookup table.
        self.level_start = (n * arange(levels)).repeat([1, *(1 << level for level in range(levels - 1))])

    def halves(self, first: Any, last: Any) -> tuple[Any, Any]:
        """The places of the two halves that make up the points `first..last`, which are integers or arrays of them."""
        start = self.level_start[first ^ last]
        return start + first, start + last


def _fill_level(scheduler: Scheduler, out: Array, side: int, summarize: Summarize) -> None:
    """Fill the fields of one level, whose blocks have `side` points on each side of their middle."""
    scheduler.steps += 1
    n = out.shape[1]
    middles = arange(side, n + side, 2 * side)[:, None]
    # Points beyond the end are replaced by the last point. No range reaches a half that includes them.
    leftwards, rightwards = (
        summarize(np.minimum(points, n - 1), np.minimum(middles, n - 1))
        for points in (middles - arange(1, side + 1), middles + arange(side))
    )
    for field, left, right in zip(out, leftwards, rightwards, strict=True):
        field[:] = np.concatenate((left[:, ::-1], right), axis=1).reshape(-1, *out.shape[2:])[:n]
