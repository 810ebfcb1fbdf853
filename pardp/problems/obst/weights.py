"""The weight of a range of keys, which is all that differs between `obst` and `knuth_yao`."""

from typing import Protocol

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.core.costs import Cost
from pardp.core.totals import total_overflow
from pardp.runtime.scheduler import Scheduler


class RangeWeights(Protocol):
    """`of_empty` holds the weights of the n + 1 empty ranges, in the type of all the costs."""

    of_empty: Array

    def share(self, scheduler: Scheduler) -> None:
        """Put what `of_diagonal` reads where the workers can reach it."""

    def of_diagonal(self, start: int, size: int, shorter: Array) -> Array:
        """The weights of ranges of `size` keys from the first key `start` on, given those without their last keys."""


class Frequencies:
    """In a search tree, a range weighs as much as its keys and the gaps around them."""

    def __init__(self, keys: Array, gaps: Array) -> None:
        self.of_empty = gaps
        self._added = keys + gaps[1:]  # A key adds its own weight to a range, and that of the gap after it.

    def share(self, scheduler: Scheduler) -> None:
        self.of_empty, self._added = scheduler.share(self.of_empty), scheduler.share(self._added)

    def of_diagonal(self, start: int, size: int, shorter: Array) -> Array:
        weights: Array = shorter + self._added[start + size - 1 : start + size - 1 + len(shorter)]
        return weights


class SegmentCosts:
    """Key r stands for the split between the items r and r + 1, so a range of keys is a segment with one item more."""

    def __init__(self, cost: Cost, items: int) -> None:
        self.of_empty = np.zeros(items, cost.dtype)
        self._cost = cost

    def share(self, scheduler: Scheduler) -> None:
        self.of_empty = scheduler.share(self.of_empty)

    def of_diagonal(self, start: int, size: int, shorter: Array) -> Array:
        starts = arange(start, start + len(shorter))
        weights = self._cost(starts, starts + size + 1)
        # A total is a sum of one weight for each key.
        if weights.dtype.kind == "i" and max(int(weights.max()), -int(weights.min())) * len(self.of_empty) > INT_MAX:
            raise total_overflow()
        return weights
