"""The result of `cluster`, measured from the classes themselves."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._stats import Result, Stats
from pardp._types import Array, public
from pardp.applications.cluster import inputs
from pardp.applications.cluster.line.atoms import Atoms, SortedValues
from pardp.applications.cluster.line.sums import BLOCK, prefix_sums, segment_sums

# Up to this many classes, comparing with every threshold beats a binary search that mispredicts.
MOST_COMPARED = 120


@dataclass(frozen=True)
class Classifier:
    """Class `c` takes the values above `thresholds[c - 1]`, up to `thresholds[c]`, in the frame.

    Stored results name this class and `inputs.Frame` by their modules, so both must stay importable there.
    """

    thresholds: Array
    frame: inputs.Frame
    nan_policy: str

    def __call__(self, values: Any) -> Array:
        values = inputs.column("values", values)
        present = inputs.present("values", values, self.nan_policy)
        labels = self.label(self.frame.inward(values))
        if present is not None:
            labels[~present] = -1
        return labels

    def lazily(self, values: Any) -> Any:
        return inputs.dask_column(values).map_blocks(self, dtype=np.int64, meta=np.zeros(0, np.int64))

    def label(self, framed: Array) -> Array:
        if len(self.thresholds) > MOST_COMPARED:
            return self.thresholds.searchsorted(framed)
        labels = np.empty(len(framed), np.int64)
        for start in range(0, len(framed), 2 * BLOCK):
            block = framed[start : start + 2 * BLOCK]
            above = np.zeros(len(block), np.uint8)
            for threshold in self.thresholds:
                above += (block > threshold).view(np.uint8)
            labels[start : start + 2 * BLOCK] = above
        return labels


@public
@dataclass(frozen=True, eq=False, repr=False)
class ClusterResult(Result):
    """The answer of `cluster`. Classes ascend.

    Attributes:
        labels: Each value's class, in input order; -1 for an omitted NaN. Lazy for a Dask array.
        centers: Each class's weighted mean or median.
        sizes: How many values each class holds.
        breaks: The least value, then each class's greatest.
        cost: The weighted sum of squared (means) or absolute (medians) distances, without penalties.
        explained: `1 - cost / (cost of one class)`; 1 for constant data.
    """

    labels: Array = field(repr=False)
    centers: Array = field(repr=False)
    sizes: Array
    breaks: Array = field(repr=False)
    cost: float
    explained: float
    stats: Stats
    _classifier: Classifier = field(repr=False)

    def predict(self, values: Any) -> Any:
        """The class of the nearest center, for each of `values` or for a single number."""
        if isinstance(values, int | float | np.number) or getattr(values, "ndim", 1) == 0:
            return int(self._classifier(np.atleast_1d(values))[0])
        if inputs.is_dask(values):
            return self._classifier.lazily(values)
        return self._classifier(values)


def thresholds(classes: Atoms, base: Array, offsets: Array, keep_members: bool) -> Array:
    """Midpoints between the centers `base + offsets`. With `keep_members`, no tie moves a member."""
    middle: Array = base[:-1] + ((base[1:] - base[:-1]) + offsets[:-1] + offsets[1:]) / 2
    if keep_members:
        return np.clip(middle, classes.greatest[:-1], np.nextafter(classes.least[1:], -np.inf))
    return np.maximum.accumulate(middle)


def medians(source: SortedValues, cuts: Array) -> tuple[Array, Array]:
    """Each class's lower median, and the way from there to the midpoint where the halves weigh the same."""
    values, start, stop = source.values, cuts[:-1], cuts[1:]
    lower, upper = (start + stop - 1) >> 1, (start + stop) >> 1
    if (weights := source.weights) is not None:
        # Shares of its own class, so that a heavy class does not drown a light one.
        mass = np.add.reduceat(weights, start)
        running = prefix_sums(weights / mass.repeat(stop - start))
        half = (running[start] + running[stop]) / 2
        tie = 4 * np.spacing(running[stop])
        lower, upper = (np.clip(running.searchsorted(half + side) - 1, start, stop - 1) for side in (-tie, tie))
    return values[lower], (values[upper] - values[lower]) / 2


def spread_in_units(source: SortedValues, cuts: Array, base: Array, offsets: Array, power: int, unit: float) -> float:
    """The cost of classes centered at `base + offsets`, over `unit ** power`."""
    values, weights = source.values, source.weights

    def distances(at: Array | slice, each: Any) -> Array:
        distance = values[at] - each(base)
        distance -= each(offsets)
        distance /= unit
        terms: Array = distance * distance if power == 2 else np.abs(distance)
        return terms if weights is None else terms * weights[at]

    return float(segment_sums(distances, cuts[:-1], cuts[1:]).sum())


def between_means(classes: Atoms, unit: float) -> float:
    """What merging all the classes would add to the sum of squares, over `unit ** 2`."""
    centers = ((classes.least - classes.least[classes.mass.argmax()]) + classes.moment / classes.mass) / unit
    mean = (classes.mass * centers).sum() / classes.mass.sum()
    return float((classes.mass * (centers - mean) ** 2).sum())


def real_cost(cost: float, unit: float, power: int) -> float:
    """`cost * unit ** power`, which overflows only if the product itself does."""
    return cost * unit * unit if power == 2 else cost * unit


def warn_if_fewer(classes: int, k: int | None) -> None:
    if k is not None and classes < k:
        warn(f"k={k}, but there are only {classes} distinct values of positive weight, so each gets a class")
