"""What a result reports about finished classes: their centers, their cost and the thresholds between them.

Each class is measured from a value within it, and in a unit of its own size. So a large offset costs no digits, and no
square overflows.
"""

from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.limits import ROUNDINGS_OF_SUMS
from pardp.applications.cluster.solve.line.atoms import Atoms, SortedValues
from pardp.applications.cluster.solve.line.sums import Repeat, long_prefix_sums, segment_sums
from pardp.phases.blockwise import shared
from pardp.phases.ranges import spread_part


class Centers(NamedTuple):
    """Centers at `base + offsets`, where `base` is a value of the class. They are kept apart to keep their digits."""

    base: Array
    offsets: Array

    def rounded(self) -> Array:
        centers: Array = self.base + self.offsets
        return centers


class ScaledCost(NamedTuple):
    """A cost of `value * unit ** power`, held in that form because the product may not fit a float."""

    value: float
    unit: float
    power: int

    def in_units_of(self, length: float) -> float:
        """The cost if distances are measured in units of `length`. It overflows only if that number itself does."""
        ratio = self.unit / length
        return self.value * ratio * ratio if self.power == 2 else self.value * ratio


def means(classes: Atoms) -> Centers:
    return Centers(classes.least, classes.moment / classes.mass)


def medians(ascending: SortedValues, cuts: Array) -> Centers:
    """Where the two halves of a class weigh exactly the same, its median is the midpoint between them."""
    start, stop = cuts[:-1], cuts[1:]
    if ascending.weights is None:
        lower, upper = (start + stop - 1) >> 1, (start + stop) >> 1
    else:
        lower, upper = _weighted_median_places(ascending, ascending.weights, start, stop)
    values = ascending.values
    return Centers(values[lower], (values[upper] - values[lower]) / 2)


def _weighted_median_places(ascending: SortedValues, weights: Array, start: Array, stop: Array) -> tuple[Array, Array]:
    """The places of each class's lower and upper median."""
    scheduler = ascending.scheduler
    masses, ends = shared(scheduler, np.add.reduceat(weights, start)), shared(scheduler, stop)

    def shares(part: slice) -> Array:
        """Each weight as a share of its own class, so that a heavy class does not swamp a light one in the sums."""
        _, classes_met, sizes = spread_part(part, ends, ends)
        return np.asarray(weights[part] / masses[classes_met].repeat(sizes))

    running = long_prefix_sums(scheduler, len(weights), shares)
    halfway = (running[start] + running[stop]) / 2
    rounding = ROUNDINGS_OF_SUMS * np.spacing(running[stop])
    lower = np.clip(running.searchsorted(halfway - rounding) - 1, start, stop - 1)
    upper = np.clip(running.searchsorted(halfway + rounding) - 1, start, stop - 1)
    return lower, upper


def widest(classes: Atoms) -> float:
    """The width of the widest class, or 1 if none has any. It is a safe unit for their cost."""
    return float((classes.greatest - classes.least).max()) or 1.0


def cost_of(ascending: SortedValues, cuts: Array, centers: Centers, power: int, unit: float) -> ScaledCost:
    scheduler, values, weights = ascending.scheduler, ascending.values, ascending.weights
    base, offsets = shared(scheduler, centers.base), shared(scheduler, centers.offsets)

    def costs(places: Array | slice, repeat: Repeat) -> Array:
        distances = values[places] - repeat(base)
        distances -= repeat(offsets)
        distances /= unit
        terms: Array = distances * distances if power == 2 else np.abs(distances)
        return terms if weights is None else terms * weights[places]

    return ScaledCost(float(segment_sums(scheduler, costs, cuts[:-1], cuts[1:]).sum()), unit, power)


def cost_between_means(classes: Atoms, unit: float) -> float:
    """What merging all the classes into one would add to the sum of squares, with distances in that `unit`."""
    origin = classes.least[classes.mass.argmax()]
    centers = ((classes.least - origin) + classes.moment / classes.mass) / unit
    mean = (classes.mass * centers).sum() / classes.mass.sum()
    return float((classes.mass * (centers - mean) ** 2).sum())


def thresholds(classes: Atoms, centers: Centers, keep_members: bool) -> Array:
    """The midpoints between the centers. With `keep_members`, no tie or rounding puts a member on the wrong side."""
    base, offsets = centers
    midpoints: Array = base[:-1] + ((base[1:] - base[:-1]) + offsets[:-1] + offsets[1:]) / 2
    if not keep_members:
        return np.maximum.accumulate(midpoints)
    below_next_class = np.nextafter(classes.least[1:], -np.inf)
    return np.minimum(np.maximum(midpoints, classes.greatest[:-1]), below_next_class, out=midpoints)


def greatest_members(values: Array, labels: Array, classes: int, least: Any) -> Array:
    """Each class's greatest value, in the values' own type. An empty class gets `least`."""
    greatest = np.full(classes, least, values.dtype)
    np.maximum.at(greatest, labels, values)
    return greatest
