"""What a result reports, measured from the classes themselves."""

from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.solve.line.atoms import Atoms, SortedValues
from pardp.applications.cluster.solve.line.sums import long_prefix_sums, segment_sums
from pardp.phases.blockwise import shared
from pardp.phases.ranges import spread_part


def greatest_members(values: Array, labels: Array, classes: int, least: Any) -> Array:
    greatest = np.full(classes, least, values.dtype)
    np.maximum.at(greatest, labels, values)
    return greatest


def thresholds(classes: Atoms, base: Array, offsets: Array, keep_members: bool) -> Array:
    """Midpoints between the centers `base + offsets`. With `keep_members`, no tie moves a member."""
    middle: Array = base[:-1] + ((base[1:] - base[:-1]) + offsets[:-1] + offsets[1:]) / 2
    if keep_members:
        return np.minimum(
            np.maximum(middle, classes.greatest[:-1]), np.nextafter(classes.least[1:], -np.inf), out=middle
        )
    return np.maximum.accumulate(middle)


def medians(source: SortedValues, cuts: Array) -> tuple[Array, Array]:
    """Each class's lower median, and the way from there to the midpoint where the halves weigh the same."""
    values, start, stop = source.values, cuts[:-1], cuts[1:]
    lower, upper = (start + stop - 1) >> 1, (start + stop) >> 1
    if (weights := source.weights) is not None:
        # Shares of its own class, so that a heavy class does not drown a light one.
        mass, ends = shared(source.scheduler, np.add.reduceat(weights, start)), shared(source.scheduler, stop)

        def shares(part: slice) -> Array:
            _, classes, sizes = spread_part(part, ends, ends)
            return np.asarray(weights[part] / mass[classes].repeat(sizes))

        running = long_prefix_sums(source.scheduler, len(weights), shares)
        half = (running[start] + running[stop]) / 2
        tie = 4 * np.spacing(running[stop])
        lower, upper = (np.clip(running.searchsorted(half + side) - 1, start, stop - 1) for side in (-tie, tie))
    return values[lower], (values[upper] - values[lower]) / 2


def spread_in_units(source: SortedValues, cuts: Array, base: Array, offsets: Array, power: int, unit: float) -> float:
    """The cost of classes centered at `base + offsets`, over `unit ** power`."""
    scheduler, values, weights = source.scheduler, source.values, source.weights
    base, offsets = shared(scheduler, base), shared(scheduler, offsets)

    def distances(at: Array | slice, each: Any) -> Array:
        distance = values[at] - each(base)
        distance -= each(offsets)
        distance /= unit
        terms: Array = distance * distance if power == 2 else np.abs(distance)
        return terms if weights is None else terms * weights[at]

    return float(segment_sums(scheduler, distances, cuts[:-1], cuts[1:]).sum())


def between_means(classes: Atoms, unit: float) -> float:
    """What merging all the classes would add to the sum of squares, over `unit ** 2`."""
    centers = ((classes.least - classes.least[classes.mass.argmax()]) + classes.moment / classes.mass) / unit
    mean = (classes.mass * centers).sum() / classes.mass.sum()
    return float((classes.mass * (centers - mean) ** 2).sum())


def real_cost(cost: float, unit: float, power: int) -> float:
    """`cost * unit ** power`, which overflows only if the product itself does."""
    return cost * unit * unit if power == 2 else cost * unit
