"""How the Cordon method stores the cost of every range of keys.

Neighbouring ranges mostly have the same best root. So the costs are stored by the root of which a range could be a
subtree, and a diagonal then reads consecutive memory. Every range is stored twice:

    the keys i..r-1, as the left subtree of root r, at row r + 1 and column i;
    the keys r+1..e-1, as the right subtree of root r, at row r + 1 and column e.

A range of the keys i..e-1 with root r thus finds its two subtrees in row r + 1, at the columns i and e.
"""

from typing import Any, NamedTuple

from pardp._types import Array, arange
from pardp.problems.obst.roots import Roots
from pardp.problems.obst.weights import RangeWeights
from pardp.runtime.scheduler import Scheduler


class Diagonal(NamedTuple):
    """Some consecutive ranges of one size, which `ranges` numbers from 0.

    `left` and `right` are the flat table, shifted so that both subtrees of range i with root r are at `r * width + i`.
    """

    left: Array
    right: Array
    width: int
    ranges: Array

    def subtree_costs(self, ranges: Array, roots: Array) -> Array:
        """Return the cost of the keys left of each root plus that of the keys right of it."""
        cells = roots * self.width
        cells += ranges
        costs = self.left.take(cells)
        costs += self.right.take(cells)
        return costs


class CostTable:
    """The costs and the best roots of all the ranges.

    Attributes:
        costs: The table that the top of this file describes, flat, in rows of `width`.
        range_weights: Gives the weights of one diagonal from those of the diagonal before.
        weights: The weight of each range on the last diagonal before the current fork.
        next_weights: The same for the last diagonal of the current fork.
    """

    def __init__(self, scheduler: Scheduler, range_weights: RangeWeights) -> None:
        self.n, dtype = len(range_weights.of_empty) - 1, range_weights.of_empty.dtype
        self.roots = Roots(scheduler, self.n)
        self.width = (self.n + 1) | 1  # With an even width, the cells of a column could compete for few cache sets.
        self.costs = scheduler.empty((self.n + 2) * self.width, dtype)
        # An empty range costs nothing, as a right subtree or as a left one.
        self.costs[:: self.width + 1] = 0
        self.costs[self.width :: self.width + 1] = 0
        self.range_weights = range_weights
        range_weights.share(scheduler)
        self.weights, self.next_weights = scheduler.empty((2, self.n + 1), dtype)
        self.weights[:] = range_weights.of_empty
        self._numbers = scheduler.share(arange(self.n))

    def diagonal(self, start: int, size: int, count: int) -> Diagonal:
        """Return the `count` ranges of `size` keys whose first keys are `start` and those after it."""
        left = self.costs[self.width + start :]
        return Diagonal(left, left[size:], self.width, self._numbers[:count])

    def store(self, start: int, size: int, costs: Array, roots: Array) -> None:
        """Store the costs and the best roots of consecutive ranges of one size, from the first key `start` on."""
        step = self.width + 1  # The next range lies one row down and one column to the right.
        as_left_subtree = (start + size + 1) * self.width + start
        as_right_subtree = start * self.width + start + size
        self.costs[as_left_subtree : as_left_subtree + len(costs) * step : step] = costs
        self.costs[as_right_subtree : as_right_subtree + len(costs) * step : step] = costs
        first = self.roots.offset(size) + start
        self.roots.table[first : first + len(roots)] = roots

    def total_cost(self) -> Any:
        """Return the cost of all the keys, which are stored as the right subtree of a root before the first key."""
        return self.costs[self.n]
