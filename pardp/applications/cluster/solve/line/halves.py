"""Class costs that add only terms of one sign, so that each is right to its own last digits.

The usual class costs subtract prefix sums, which loses digits when, for example, tight groups lie far apart.
`by_glws.py` and `by_pruning/corners.py` switch to the costs of this file when that rounding could change the answer.

The structure is a disjoint sparse table. At level h, the points are divided into blocks of 2^h. The *middle* of a block
is the first point of its right side. For each point, the table summarizes its *half*: the points on its side of the
block, from the middle out to the point itself. Any class has one level at which its first and last points lie on the
two sides of one block, so the class is exactly two stored halves.

The table takes O(n log n) memory. A cost takes constant time, except that a weighted median must first be found by a
binary search, which takes O(log n) time.
"""

from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.line.points import Points
from pardp.applications.cluster.solve.line.sums import prefix_sums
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
        levels = (n - 1).bit_length() + 1
        shape = (3 if self.power == 2 else 4, levels * n)
        cells = shape[0] * shape[1]
        require_memory(np.dtype(float).itemsize * cells, f"clustering {n} values this finely", "ask for fewer classes")
        self.table = scheduler.empty(shape, float)
        weights, gaps = scheduler.share(points.masses()), scheduler.share(points.gaps)

        self.table[:, :n] = 0
        self.table[0, :n] = weights / 2  # at level 0, a single point is both of its own halves
        parts = [
            (self.table[:, n * level : n * (level + 1)], gaps, weights, 1 << (level - 1), self.power)
            for level in range(1, levels)
        ]
        scheduler.map(_fill_level, parts, cells)
        # The level of a class is the bit length of `first ^ last`. `level_start[first ^ last]` is where that level
        # starts in the table. One number has the bit length 0, and 2^(h - 1) consecutive numbers have the bit length h,
        # so repeating each level's start that many times builds the lookup table.
        self.level_start = (n * arange(levels)).repeat([1, *(1 << level for level in range(levels - 1))])

        if self.power == 2:
            np.reciprocal(self.table[0], out=self.table[0])
        else:
            self.masses = prefix_sums(weights)
            self.is_unweighted = points.weights is None
            self.masses_are_precise = weights.max() <= WIDEST_WEIGHTS * weights.min()

    def __call__(self, j: Any, i: Any) -> Any:
        """The cost of the class of the points `j..i-1`. The arguments are integers, or arrays of integers."""
        return self._cost_about_mean(j, i - 1) if self.power == 2 else self._cost_about_median(j, i - 1)

    def _halves(self, first: Any, last: Any) -> tuple[Any, Any]:
        """The places in the table of the two halves that make up the points `first..last`."""
        start = self.level_start[first ^ last]
        return start + first, start + last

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


def _fill_level(scheduler: Scheduler, out: Array, gaps: Array, weights: Array, side: int, power: int) -> None:
    """Fill the fields of one level, whose blocks have `side` points on each side of their middle."""
    scheduler.steps += 1
    n, block = len(weights), 2 * side
    padded = -(-n // block) * block
    padded_weights, gap_below = np.ones(padded), np.zeros(padded + 1)
    padded_weights[:n] = weights
    gap_below[1:n] = gaps
    block_weights = padded_weights.reshape(-1, block)
    fields = np.empty((len(out), padded // block, block))

    # Both sides are read outwards from the middle.
    # A point's step is its distance from the point that is read just before it.
    leftwards, rightwards = np.s_[..., side - 1 :: -1], np.s_[..., side:]
    left_steps = gap_below[1:].reshape(-1, block)[leftwards]
    right_steps = gap_below[:-1].reshape(-1, block)[rightwards].copy()
    right_steps[:, 0] = 0  # the first point on the right is the middle itself
    _summarize_halves(fields[leftwards], block_weights[leftwards], left_steps, power)
    _summarize_halves(fields[rightwards], block_weights[rightwards], right_steps, power)
    out[:] = fields.reshape(len(out), padded)[:, :n]


def _summarize_halves(fields: Array, weights: Array, steps: Array, power: int) -> None:
    """Write the fields for every prefix of each row. A row is one side of a block, read outwards from its middle."""
    mass, distance = weights.cumsum(axis=1), steps.cumsum(axis=1)
    about_middle = (weights * distance).cumsum(axis=1)
    about_point = (mass[:, :-1] * steps[:, 1:]).cumsum(axis=1)  # from the second point on, since the first has none
    fields[0] = mass
    fields[2, :, 0] = 0
    if power == 2:
        # Welford's update: each new point adds to the squares by its distance from the mean of the points before it.
        from_mean = about_point / mass[:, :-1]
        fields[1] = about_middle / mass
        fields[2, :, 1:] = (from_mean * from_mean * (mass[:, :-1] / mass[:, 1:] * weights[:, 1:])).cumsum(axis=1)
    else:
        fields[1] = about_middle
        fields[2, :, 1:] = about_point
        fields[3] = distance
