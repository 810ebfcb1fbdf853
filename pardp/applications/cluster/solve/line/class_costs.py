"""The cost of the class of points `j..i-1`, three ways. Each is called as a GLWS cost.

`Prefix` is quickest, but cancels: it says by how much it may be off. `Halves` and `Band` add only
terms of one sign, so each cost is right to its own last digits.
"""

from typing import Any

import numpy as np

from pardp._types import Array, PairFunction, arange
from pardp.applications.cluster.solve.line.points import Points
from pardp.applications.cluster.solve.line.sums import EPSILON, long_prefix_sums, prefix_sums
from pardp.phases.blockwise import allocate, blockwise, in_parts
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler

# Rounding may cost this share of the optimum, which leaves room under the promised 1e-9.
TOLERANCE = 4e-10
# Two solutions are compared, and each of their classes rounds a few times.
ROUNDINGS = 4
# A class of means rounds this many times as often, but only relative to its own squares.
ROUNDINGS_OF_MEANS = 4
# With weights further apart than this, their running total cannot place a median.
WIDEST_WEIGHTS = 1e5


class Prefix:
    """Differences of prefix sums."""

    def __init__(self, scheduler: Scheduler, points: Points) -> None:
        n, gaps, weights, self.power = len(points), points.gaps, points.weights, points.power
        self.counts = None if weights is None else long_prefix_sums(scheduler, n, lambda part: weights[part])
        middle = n // 2 if self.counts is None else int(self.counts.searchsorted(self.counts[-1] / 2)) - 1
        x = allocate(scheduler, n, float)  # each point's place, summed outwards from the middle one
        long_prefix_sums(scheduler, middle, lambda part: -gaps[:middle][::-1][part], x[middle::-1])
        long_prefix_sums(scheduler, n - 1 - middle, lambda part: gaps[middle:][part], x[middle:])

        def moments(part: slice) -> Array:
            return x[part] if weights is None else weights[part] * x[part]

        def center(part: slice, mean: float) -> None:
            x[part] -= mean

        if self.power == 2:
            moment = sum(blockwise(scheduler, lambda part: float(moments(part).sum()), n))
            blockwise(scheduler, center, n, moment / (n if self.counts is None else self.counts[-1]))
            self.squares = long_prefix_sums(scheduler, n, lambda part: moments(part) * x[part])
        self.sums = long_prefix_sums(scheduler, n, moments)
        self.magnitude = float(self.squares[-1] if self.power == 2 else self.sums[-1] - 2 * self.sums[middle])
        if weights is not None and self.counts is not None and not (weights == weights.round()).all():
            self.magnitude += float(self.counts[-1]) * float(max(-x[0], x[-1])) ** self.power
        if weights is not None and self.counts is not None and self.counts[-1] > 1e13 * weights.min():
            self.magnitude = np.inf

    def error(self, classes: float) -> float:
        """What rounding can hide between two paths of so many classes.

        For means it does not grow with them. A rounded sum enters the classes on both sides of its cut with opposite
        signs, so it counts by the step between their means. About the mean, sums times steps add up to the squares.
        """
        return ROUNDINGS * EPSILON * self.magnitude * (ROUNDINGS_OF_MEANS if self.power == 2 else classes)

    def __call__(self, j: Any, i: Any) -> Any:
        sums, counts = self.sums, self.counts
        if self.power == 2:
            total = sums[i] - sums[j]
            total *= total
            total /= i - j if counts is None else counts[i] - counts[j]
            cost = self.squares[i] - self.squares[j]
            cost -= total
            return cost
        if counts is None:
            both = i + j
            return sums[i] + sums[j] - sums[both >> 1] - sums[(both + 1) >> 1]
        return sums[i] + sums[j] - 2 * np.interp((counts[i] + counts[j]) / 2, counts, sums)


class Halves:
    """A disjoint sparse table: any run of points is two stored halves that meet at some level's middle.

    For each level and point, the half runs from the middle of the point's block out to the point.
    It stores its `mass`, and its moment about the middle, `inner`. For means, `inner` is divided by the
    mass, `outer` is the sum of squares about the mean, and `mass` holds the reciprocal. For medians, `outer` is
    the moment about the point, and `reach` its distance.
    """

    def __init__(self, scheduler: Scheduler, points: Points) -> None:
        n, self.power = len(points), points.power
        levels = (n - 1).bit_length() + 1
        fields = 3 if self.power == 2 else 4
        require_memory(8 * fields * levels * n, f"clustering {n} values this finely", "ask for fewer classes")
        self.table = scheduler.empty((fields, levels * n), float)
        weights, gaps = scheduler.share(points.masses()), scheduler.share(points.gaps)
        self.table[:, :n] = 0
        self.table[0, :n] = weights / 2  # level 0: a single point is both of its own halves
        jobs = [
            (self.table[:, n * level : n * (level + 1)], gaps, weights, 1 << level - 1) for level in range(1, levels)
        ]
        scheduler.map(_fill_level, jobs, 4 * levels * n)
        if self.power == 2:
            np.reciprocal(self.table[0], out=self.table[0])
        # Where in the table the level starts, by the first point XOR the last.
        self.level = (n * arange(levels)).repeat([1, *(1 << level for level in range(levels - 1))])
        if self.power == 1:
            self.counts = prefix_sums(weights)
            self.even = points.weights is None
            self.searchable = weights.max() <= WIDEST_WEIGHTS * weights.min()

    def _halves(self, first: Any, last: Any) -> tuple[Any, Any]:
        level = self.level[first ^ last]
        return level + first, level + last

    def __call__(self, j: Any, i: Any) -> Any:
        last = i - 1
        mass, inner, outer = self.table[:3]
        if self.power == 2:
            left, right = self._halves(j, last)
            cost = inner[left] + inner[right]
            cost *= cost
            cost /= mass[left] + mass[right]
            cost += outer[left] + outer[right]
            return cost
        median, reach = self._median(j, last), self.table[3]
        left, right = self._halves(j, median)
        below = inner[left] + mass[left] * reach[right] + outer[right]
        left, right = self._halves(median, last)
        return below + inner[right] + mass[right] * reach[left] + outer[left]

    def _median(self, first: Any, last: Any) -> Any:
        if self.even:
            return (first + last) >> 1
        if self.searchable:
            middle = self.counts.searchsorted((self.counts[first] + self.counts[last + 1]) / 2) - 1
            return np.minimum(np.maximum(middle, first), last)
        half, low, high = self._mass(first, last) / 2, first + 0 * last, last + 0 * first
        while np.any(low < high):
            middle = (low + high) >> 1
            enough = (self._mass(first, middle) >= half) | (middle == high)
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        return low

    def _mass(self, first: Any, last: Any) -> Any:
        left, right = self._halves(first, last)
        return self.table[0][left] + self.table[0][right]


def _fill_level(scheduler: Scheduler, out: Array, gaps: Array, weights: Array, half: int) -> None:
    scheduler.steps += 1
    n = len(weights)
    padded = -(-n // (2 * half)) * 2 * half
    weight, before = np.ones(padded), np.zeros(padded + 1)  # `before[p]` is the gap below point p
    weight[:n], before[1:n] = weights, gaps
    result = np.empty((len(out), padded))
    # A block's middle is the first point of its right half. Each row below runs outwards from a middle.
    sides = (np.s_[..., half - 1 :: -1], before[1:]), (np.s_[..., half:], before[:-1])
    for right, (side, steps) in enumerate(sides):
        w, step = weight.reshape(-1, 2 * half)[side], steps.reshape(-1, 2 * half)[side].copy()
        fields = result.reshape(len(out), -1, 2 * half)[side]
        if right:
            step[:, 0] = 0
        mass, reach = w.cumsum(axis=1), step.cumsum(axis=1)
        inner = (w * reach).cumsum(axis=1)
        outer = (mass[:, :-1] * step[:, 1:]).cumsum(axis=1)
        if len(out) == 3:  # Welford's update, from each new point's distance to the mean before it
            inner /= mass
            outer /= mass[:, :-1]
            outer = (outer * outer * (mass[:, :-1] / mass[:, 1:] * w[:, 1:])).cumsum(axis=1)
        else:
            fields[3] = reach
        fields[0], fields[1], fields[2, :, 0], fields[2, :, 1:] = mass, inner, 0, outer
    out[:] = result[:, :n]


class OnGrid:
    """A cost whose states are the places in `grid`, a subset of the cuts."""

    def __init__(self, cost: PairFunction, grid: Array) -> None:
        self.cost, self.grid = cost, grid

    def __call__(self, j: Any, i: Any) -> Any:
        return self.cost(self.grid[j], self.grid[i])


class Band:
    """A table of every class of `shortest` to `2 * shortest - 1` points of equal weight.

    It is called with states as `Windows` numbers them, where all but state 0 are `shortest - 1` lower.
    """

    def __init__(self, scheduler: Scheduler, points: Points, shortest: int) -> None:
        self.shortest = shortest
        table = scheduler.empty((len(points), shortest), float)  # by first point, then length
        gaps = scheduler.empty(len(points.gaps) + 2 * shortest, float)
        scheduler.copy(gaps[: -2 * shortest], points.gaps)
        gaps[-2 * shortest :] = 0
        in_parts(scheduler, _fill_band, len(points), table, gaps, points.power, weight=2, effort=4 * shortest)
        # No class starts between 0 and `shortest`, so state 0's row can move to where the same formula finds it.
        self.table = table.reshape(-1)[(shortest - 1) ** 2 - 1 :]
        self.table[1 : shortest + 1] = table[0].copy()

    def __call__(self, j: Any, i: Any) -> Any:
        return self.table.take(j * (self.shortest - 1) + i)


def _fill_band(scheduler: Scheduler, part: slice, table: Array, gaps: Array, power: int) -> None:
    scheduler.steps += 1
    out, gaps = table[part], gaps[part.start :]
    count, shortest = out.shape
    reach, total, squares = np.zeros((3, count))  # of the class's last point, and of all, from its first
    middle = np.zeros(count)  # for medians: the reach of the lower median
    for length in range(2, 2 * shortest):
        reach += gaps[length - 2 : length - 2 + count]
        if power == 2:
            total += reach
            squares += reach * reach
        else:
            if length % 2:
                middle += gaps[length // 2 - 1 : length // 2 - 1 + count]
            total += reach - middle  # a new last point adds its distance to a median of the points before
        if length >= shortest:
            out[:, length - shortest] = squares - total * total / length if power == 2 else total
