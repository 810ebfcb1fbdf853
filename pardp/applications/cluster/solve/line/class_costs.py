"""The cost of the class of points `j..i-1`, as a function `cost(j, i)` for GLWS. `halves.py` has a third way.

`PrefixCost` is the quickest, and is always tried first. It subtracts large sums, so it also says by how much it may be
off. `BandCost` tabulates every class, which is possible when a minimum size is all that is asked for. It measures each
class from its own first point, so each cost is right to its own last digits.
"""

from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.limits import EPSILON, ROUNDINGS_OF_CLASS, ROUNDINGS_OF_SUMS, WIDEST_MASSES
from pardp.applications.cluster.solve.line.points import Points
from pardp.applications.cluster.solve.line.sums import long_prefix_sums
from pardp.phases.blockwise import allocate, blockwise, in_parts
from pardp.runtime.scheduler import Scheduler


class PrefixCost:
    """Class costs from the prefix sums of the points' `masses`, their weighted positions and their weighted `squares`.

    `masses` is None if every weight is 1. `magnitude` bounds the size of the numbers that are rounded.
    """

    def __init__(self, scheduler: Scheduler, points: Points) -> None:
        n, weights = len(points), points.weights
        self.power = points.power
        self.masses = None if weights is None else long_prefix_sums(scheduler, n, lambda part: weights[part])
        mass = n if self.masses is None else float(self.masses[-1])
        median = n // 2 if self.masses is None else int(self.masses.searchsorted(mass / 2)) - 1
        # The sums are smallest if positions are measured from the median, or for squares from the mean.
        positions = _positions_from(scheduler, points, median)

        def moments(part: slice) -> Array:
            return positions[part] if weights is None else weights[part] * positions[part]

        def subtract(part: slice, mean: float) -> None:
            positions[part] -= mean

        if self.power == 2:
            moment = sum(blockwise(scheduler, lambda part: float(moments(part).sum()), n))
            blockwise(scheduler, subtract, n, moment / mass)
            self.squares = long_prefix_sums(scheduler, n, lambda part: moments(part) * positions[part])
        self.sums = long_prefix_sums(scheduler, n, moments)

        # The cost of all the points as one class:
        self.magnitude = float(self.squares[-1] if self.power == 2 else self.sums[-1] - 2 * self.sums[median])
        if weights is not None and mass > WIDEST_MASSES * weights.min():
            self.magnitude = np.inf
        elif weights is not None and not (weights == weights.round()).all():  # then the masses are rounded too
            self.magnitude += mass * float(max(-positions[0], positions[-1])) ** self.power

    def error(self, classes: float) -> float:
        """The most that rounding can hide between the costs of two solutions with so many classes.

        For means, this does not grow with the classes. A rounded sum enters the two classes beside its cut with
        opposite signs, so it counts by the distance between their means. Sums times those distances add up to no more
        than the squares.
        """
        roundings = ROUNDINGS_OF_CLASS if self.power == 2 else ROUNDINGS_OF_SUMS * classes
        return roundings * EPSILON * self.magnitude

    def __call__(self, j: Any, i: Any) -> Any:
        sums, masses = self.sums, self.masses
        if self.power == 2:
            # The sum of the squares, less the square of the sum over the mass. It works in place, to spare temporaries.
            correction = sums[i] - sums[j]
            correction *= correction
            correction /= i - j if masses is None else masses[i] - masses[j]
            cost = self.squares[i] - self.squares[j]
            cost -= correction
            return cost
        # The sum of the upper half of the class, less the sum of its lower half.
        if masses is None:
            twice_middle = i + j
            return sums[i] + sums[j] - sums[twice_middle >> 1] - sums[(twice_middle + 1) >> 1]
        return sums[i] + sums[j] - 2 * np.interp((masses[i] + masses[j]) / 2, masses, sums)


def _positions_from(scheduler: Scheduler, points: Points, origin: int) -> Array:
    """Each point's position relative to the point `origin`, by adding up the gaps outwards from there."""
    n, gaps = len(points), points.gaps
    positions = allocate(scheduler, n, float)
    long_prefix_sums(scheduler, origin, lambda part: -gaps[:origin][::-1][part], positions[origin::-1])
    long_prefix_sums(scheduler, n - 1 - origin, lambda part: gaps[origin:][part], positions[origin:])
    return positions


class BandCost:
    """A table of the cost of every class of `min_size` to `2 * min_size - 1` points of equal weight.

    It is called with the states as GLWS renumbers them under a minimum length.
    In that numbering, every state except state 0 is lower by `min_size - 1`.
    """

    def __init__(self, scheduler: Scheduler, points: Points, min_size: int) -> None:
        self.min_size = min_size
        table = scheduler.empty((len(points), min_size), float)  # indexed by [first point, size - min_size]
        padding = 2 * min_size  # the rows near the end read gaps beyond the last point
        gaps = scheduler.empty(len(points.gaps) + padding, float)
        scheduler.copy(gaps[:-padding], points.gaps)
        gaps[-padding:] = 0
        in_parts(scheduler, _fill_band, len(points), table, gaps, points.power, weight=2, effort=2 * padding)
        # With this offset, the class between the renumbered states j and i is at `j * (min_size - 1) + i`. State 0 is
        # not renumbered, so its row is copied to where that formula finds it. No class starts in the row it overwrites.
        self.table = table.reshape(-1)[(min_size - 1) ** 2 - 1 :]
        self.table[1 : min_size + 1] = table[0].copy()

    def __call__(self, j: Any, i: Any) -> Any:
        return self.table.take(j * (self.min_size - 1) + i)


def _fill_band(scheduler: Scheduler, part: slice, table: Array, gaps: Array, power: int) -> None:
    """Grow the classes that start at the points of `part` together, by one point at a time."""
    scheduler.steps += 1
    rows, gaps = table[part], gaps[part.start :]
    count, min_size = rows.shape
    # Distances are measured from each class's first point: to its `last` point, and to its lower `median`.
    last, median, total, squares = np.zeros((4, count))
    for size in range(2, 2 * min_size):
        last += gaps[size - 2 : size - 2 + count]
        if power == 2:
            total += last
            squares += last * last
        else:
            if size % 2:
                median += gaps[size // 2 - 1 : size // 2 - 1 + count]
            total += last - median  # a new last point adds its distance to a median of the points before it
        if size >= min_size:
            rows[:, size - min_size] = squares - total * total / size if power == 2 else total
