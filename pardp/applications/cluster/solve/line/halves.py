"""Class costs that add only terms of one sign, so that each is right to its own last digits.

The usual class costs subtract prefix sums, which loses digits when, for example, tight groups lie far apart.
`by_glws.py` and `by_pruning/corners.py` switch to the costs of this file when that rounding could change the answer.

They read a `SparseTable`, in which any class is two stored *halves* that meet at the *middle* of a block.

The table takes O(n log n) memory. A cost takes constant time, except that a weighted median must first be found by a
binary search, which takes O(log n) time.
"""

from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.solve.line.points import Points
from pardp.applications.cluster.solve.line.sums import prefix_sums
from pardp.phases.sparse_table import SparseTable
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler

# If the weights differ by more than this factor, their running total is too coarse to place a median.
WIDEST_WEIGHTS = 1e5


class HalvesCost:
    """The cost of any class of the `points`, as a function `cost(j, i)`.

    `table[field, level * n + point]` is one number about the half that ends at `point`. A *mass* is a sum of weights.
    The *moment* of a half about some place is the sum of its points' weights times their distances from that place.

    For means (`power` 2), the fields are:
        0. the reciprocal of the half's mass
        1. the distance from the block's middle to the half's mean
        2. the weighted sum of the squared distances from the half's points to its mean

    For medians (`power` 1), the fields are:
        0. the half's mass
        1. its moment about the block's middle
        2. its moment about `point`
        3. the distance from the block's middle to `point`
    """

    def __init__(self, scheduler: Scheduler, points: Points) -> None:
        n = len(points)
        self.power = points.power
        # `gaps[point]` lies after the point. The last point has none, and gets a gap of 0.
        weights, gaps, power = scheduler.share(points.masses()), scheduler.share(np.append(points.gaps, 0)), self.power
        sparse = SparseTable(
            scheduler,
            n,
            lambda outwards, middles: _summarize_halves(outwards, middles, gaps, weights, power),
            lambda size: require_memory(size, f"clustering {n} values this finely", "ask for fewer classes"),
        )
        self.table, self._halves = sparse.fields, sparse.halves
        self.table[0, :n] /= 2  # a single point is both of its own halves

        if self.power == 2:
            np.reciprocal(self.table[0], out=self.table[0])
        else:
            self.masses = prefix_sums(weights)
            self.is_unweighted = points.weights is None
            self.masses_are_precise = weights.max() <= WIDEST_WEIGHTS * weights.min()

    def __call__(self, j: Any, i: Any) -> Any:
        """The cost of the class of the points `j..i-1`. The arguments are integers, or arrays of integers."""
        return self._cost_about_mean(j, i - 1) if self.power == 2 else self._cost_about_median(j, i - 1)

    def _cost_about_mean(self, first: Any, last: Any) -> Any:
        """The cost of each half, plus what it costs to move their two means together."""
        inverse_mass, mean_distance, squares = self.table
        left, right = self._halves(first, last)
        cost = mean_distance[left] + mean_distance[right]
        cost *= cost
        cost /= inverse_mass[left] + inverse_mass[right]
        cost += squares[left] + squares[right]
        return cost

    def _cost_about_median(self, first: Any, last: Any) -> Any:
        """The moments about the median of the points below it and of those above it. Each is made of two halves."""
        mass, about_middle, about_point, distance = self.table
        median = self._median(first, last)
        far, near = self._halves(first, median)
        below = about_middle[far] + mass[far] * distance[near] + about_point[near]
        near, far = self._halves(median, last)
        return below + about_middle[far] + mass[far] * distance[near] + about_point[near]

    def _median(self, first: Any, last: Any) -> Any:
        if self.is_unweighted:
            return (first + last) >> 1
        if self.masses_are_precise:
            median = self.masses.searchsorted((self.masses[first] + self.masses[last + 1]) / 2) - 1
            return np.minimum(np.maximum(median, first), last)
        # Bisect, with masses from the table, for the first point up to which the class has half of its mass.
        half_mass = self._mass(first, last) / 2
        low, high = np.broadcast_arrays(first, last)
        while np.any(low < high):
            middle = (low + high) >> 1
            # `middle == high` only in a search that has ended while others go on. It must stay where it is, even if
            # rounding makes its mass seem too small.
            is_enough = (self._mass(first, middle) >= half_mass) | (middle == high)
            low, high = np.where(is_enough, low, middle + 1), np.where(is_enough, middle, high)
        return low

    def _mass(self, first: Any, last: Any) -> Any:
        left, right = self._halves(first, last)
        return self.table[0][left] + self.table[0][right]


def _summarize_halves(outwards: Array, middles: Array, gaps: Array, all_weights: Array, power: int) -> list[Array]:
    """The fields for every prefix of each row. A row is one side of a block, read `outwards` from its middle."""
    # A point's step is its distance from its neighbour on the side of the middle. The middle itself has none.
    steps = gaps.take(outwards - (outwards > middles))
    steps[:, :1] *= outwards[:, :1] != middles
    weights = all_weights.take(outwards)
    mass, distance = weights.cumsum(axis=1), steps.cumsum(axis=1)
    about_middle = (weights * distance).cumsum(axis=1)
    about_point = np.zeros(mass.shape)  # the first point has none
    (mass[:, :-1] * steps[:, 1:]).cumsum(axis=1, out=about_point[:, 1:])
    if power == 1:
        return [mass, about_middle, about_point, distance]
    # Welford's update: each new point adds to the squares by its distance from the mean of the points before it.
    from_mean = about_point[:, 1:] / mass[:, :-1]
    squares = np.zeros(mass.shape)
    (from_mean * from_mean * (mass[:, :-1] / mass[:, 1:] * weights[:, 1:])).cumsum(axis=1, out=squares[:, 1:])
    return [mass, about_middle / mass, squares]
