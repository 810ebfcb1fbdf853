"""What the best classes would be if the points were smooth. It steers searches, and proves nothing.

The size of a run of points is `(mass * width ** power) ** (1 / (power + 1))`. Sizes add up along smooth data, and
its best classes are all of one size.
"""

from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.line.points import Points
from pardp.phases.blockwise import blockwise, tabulate
from pardp.phases.ranges import run_starts
from pardp.runtime.scheduler import Scheduler

# Runs of a third of a class follow the density, and are too long to show how single points scatter.
RUNS_PER_CLASS = 3


class Smooth:
    """Over k points in k classes: the `cost` of those, and their k + 1 `cuts`, where one may repeat."""

    def __init__(self, scheduler: Scheduler, points: Points, k: int) -> None:
        gaps, weights, power = points.gaps, points.weights, points.power

        def sizes(part: slice) -> Array:
            lighter = 1 if weights is None else np.minimum(weights[1:][part], weights[part])
            return run_sizes(lighter, gaps[part], power)

        self.running = _running(tabulate(scheduler, len(gaps), sizes, float), k)  # over single gaps
        # Runs of gaps begin and end at points. A gap that spans two marks is a run by itself.
        marked = self._marks(RUNS_PER_CLASS * k)
        edges = _distinct(np.sort(np.concatenate(([0], marked - 1, marked[~run_starts(marked)], [len(gaps)]))))
        mass = np.diff(edges) if weights is None else np.add.reduceat(weights[1:] + weights[:-1], edges[:-1]) / 2
        running = _running(run_sizes(mass, np.add.reduceat(gaps, edges[:-1]), power), k)
        self.cost = even_cost(float(running[-1]), k, power)
        self.cuts = np.interp(arange(k + 1) * (running[-1] / k), running, edges).astype(np.int64) + 1
        self.cuts[0], self.cuts[-1] = 0, len(points)

    def _marks(self, count: int) -> Array:
        """The cuts at `count` even steps of size."""
        marks: Array = self.running.searchsorted((arange(count) + 0.5) * (self.running[-1] / count))
        return np.maximum(marks, 1, out=marks)

    def grid(self, cells: int) -> Array:
        """Ascending cuts, from the first to the last, with at most `cells` runs of about one size between them."""
        return _distinct(np.concatenate(([0], self._marks(cells - 1), [len(self.running)])))


def penalized_cost(scheduler: Scheduler, points: Points, penalty: float, most: int) -> tuple[float, float]:
    """How many classes, up to `most`, a penalty for each would give, and their cost with it."""
    gaps, weights, power, classes = points.gaps, points.weights, points.power, float(most)

    def size_of(part: slice) -> float:
        return float(run_sizes(1 if weights is None else weights[1:][part], gaps[part], power).sum())

    size = sum(blockwise(scheduler, size_of, len(gaps)))
    if penalty:
        classes = max(min((power * even_cost(size, 1, power) / penalty) ** (1 / (power + 1)), classes), 1)
    return classes, even_cost(size, classes, power) + penalty * classes


def run_sizes(mass: Array | int, width: Array, power: int) -> Array:
    sizes: Array = np.cbrt(mass * width * width) if power == 2 else np.sqrt(mass * width)
    return sizes


def even_cost(size: Any, classes: float, power: int) -> Any:
    """Of so many classes that share a `size`, or each of an array of sizes, evenly."""
    return size * (size / classes) ** power / (12 if power == 2 else 4)


def _running(sizes: Array, k: int) -> Array:
    """The sums of the first 0, 1, 2... `sizes`. However wide a gap is, it counts for one of the k classes at most."""
    cap, capped = float(sizes.sum()) / k, 0
    while capped < (capped := int(np.count_nonzero(over := sizes > cap))) < k:
        cap = float(sizes[~over].sum()) / (k - capped) or cap
    running = np.zeros(len(sizes) + 1)
    (np.minimum(sizes, cap) if capped else sizes).cumsum(out=running[1:])
    return running


def _distinct(ascending: Array) -> Array:
    distinct: Array = ascending[run_starts(ascending)]
    return distinct
