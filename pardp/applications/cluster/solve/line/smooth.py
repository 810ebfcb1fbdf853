"""Estimates of the best classes, made as if the points had a smooth density. They affect only the speed.

The *extent* of a run of points is `(mass * width ** power) ** (1 / (power + 1))`. Along smooth data, the extents of
adjoining runs add up, and the best classes all have the same extent. So the total extent foretells the optimal cost and
the penalty that gives k classes, and even steps of extent make a good coarse grid of cuts.
"""

from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.line.points import Points
from pardp.phases.blockwise import blockwise, tabulate
from pardp.phases.ranges import run_starts
from pardp.runtime.scheduler import Scheduler

# The cost is estimated from runs of this fraction of a class. They are short enough to follow the density, and long
# enough to hide how single points scatter.
RUNS_PER_CLASS = 3


class SmoothEstimate(NamedTuple):
    """The expected number of classes, and their expected cost, with any penalties."""

    classes: float
    cost: float


class SmoothModel:
    """The model of more than k points in k classes. `cost` is the expected cost of those classes."""

    def __init__(self, scheduler: Scheduler, points: Points, k: int) -> None:
        gaps, weights, power = points.gaps, points.weights, points.power
        self.power = power

        def gap_extents(part: slice) -> Array:
            lighter_end = 1 if weights is None else np.minimum(weights[1:][part], weights[part])
            return extents(lighter_end, gaps[part], power)

        # `running[p]` is the extent up to point p, added up gap by gap.
        self.running = np.zeros(len(points))
        _capped(tabulate(scheduler, len(gaps), gap_extents, float), k).cumsum(out=self.running[1:])

        # Runs begin and end at points. A gap that holds two or more marks is a run by itself.
        marks = self._marks(RUNS_PER_CLASS * k)
        edges = np.unique(np.concatenate(([0], marks - 1, marks[~run_starts(marks)], [len(gaps)])))
        masses = np.diff(edges) if weights is None else np.add.reduceat(weights[1:] + weights[:-1], edges[:-1]) / 2
        run_extents = extents(masses, np.add.reduceat(gaps, edges[:-1]), power)
        self.cost: float = even_cost(float(_capped(run_extents, k).sum()), k, power)

    def _marks(self, count: int) -> Array:
        """The cuts at `count` even steps of extent. A cut may repeat."""
        marks: Array = self.running.searchsorted((arange(count) + 0.5) * (self.running[-1] / count))
        return np.maximum(marks, 1, out=marks)

    def grid(self, cells: int) -> Array:
        """Ascending cuts from the first to the last, with at most `cells` runs of about equal extent between them."""
        return np.unique(np.concatenate(([0], self._marks(cells - 1), [len(self.running)])))


def estimate_under_penalty(scheduler: Scheduler, points: Points, penalty: float, most_classes: int) -> SmoothEstimate:
    gaps, weights, power = points.gaps, points.weights, points.power

    def extent_of(part: slice) -> float:
        return float(extents(1 if weights is None else weights[1:][part], gaps[part], power).sum())

    extent = sum(blockwise(scheduler, extent_of, len(gaps)))
    classes = float(most_classes)
    if penalty:
        # Classes are added until one more saves just the penalty.
        unbounded = (power * even_cost(extent, 1, power) / penalty) ** (1 / (power + 1))
        classes = max(min(unbounded, classes), 1)
    return SmoothEstimate(classes, even_cost(extent, classes, power) + penalty * classes)


def extents(mass: Array | int, width: Array, power: int) -> Array:
    result: Array = np.cbrt(mass * width * width) if power == 2 else np.sqrt(mass * width)
    return result


def even_cost(extent: Any, classes: float, power: int) -> Any:
    """The cost of so many classes that share an extent evenly. `extent` is a number or an array."""
    # A uniform class of mass 1 and width 1 has the variance 1/12, and the mean distance 1/4 from its median.
    return extent * (extent / classes) ** power / (12 if power == 2 else 4)


def _capped(sizes: Array, k: int) -> Array:
    """The extents `sizes`, with none above that of one of the k classes. However wide a gap is, it takes only one cut.

    Capping some extents lowers the share of each other class, and so the cap. That is repeated until no more exceed it.
    """
    cap, capped_count = float(sizes.sum()) / k, 0
    while True:
        exceeds = sizes > cap
        count = int(np.count_nonzero(exceeds))
        if count <= capped_count or count >= k:
            return np.minimum(sizes, cap) if count else sizes
        capped_count = count
        cap = float(sizes[~exceeds].sum()) / (k - count) or cap
