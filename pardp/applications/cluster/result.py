"""The results of `cluster`, and the classifier behind `predict`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from pardp._errors import warn
from pardp._stats import Result, Stats
from pardp._types import Array, public
from pardp.applications.cluster import inputs
from pardp.applications.cluster.clock import Clock, in_unit_of
from pardp.applications.cluster.histogram import histogram
from pardp.applications.cluster.line.class_costs import TOLERANCE
from pardp.applications.cluster.line.sums import BLOCK
from pardp.core import checks, containers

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
    # A result stored without these fields reads their defaults.
    uppers: Array | None = None  # each class's greatest value, in the values' own type
    clock: Clock | None = None

    def __call__(self, given: Any, by: str = "center") -> Array:
        return self.classify(self.read(given), by)

    def read(self, given: Any) -> inputs.Values:
        advice = 'remove it, or fit with nan_policy="omit", after which predict labels it -1'
        return inputs.read("values", given, self.nan_policy, advice)

    def classify(self, values: inputs.Values, by: str) -> Array:
        array, fraction = values.array.ravel(), None
        if (self.clock or values.clock) and len(values.present()):
            array, fraction = in_unit_of(self.clock, values.clock, array)
        if by == "center":
            framed = self.frame.inward(array)
            labels = self.label(framed if fraction is None else framed + fraction)
        else:
            assert self.uppers is not None
            labels = _count_below(self.uppers[:-1], array if fraction is None else array + (fraction > 0))
        labels = labels if values.array.ndim == 1 else labels.reshape(values.array.shape).copy()
        if values.missing is not None:
            labels[values.missing] = -1
        return labels

    def lazily(self, values: Any, by: str = "center") -> Any:
        values = inputs.dask_column(values)
        return values.map_blocks(partial(self, by=by), dtype=np.int64, meta=np.zeros((0,) * values.ndim, np.int64))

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


def _count_below(uppers: Array, values: Array) -> Array:
    """How many of `uppers` lie below each value. Each is first rounded down to the values' type, which is exact."""
    exact = uppers.tolist()
    if values.dtype.kind == "f":
        floors = [math.nextafter(each, -math.inf) if float(each) > each else float(each) for each in exact]
        return np.array(floors).searchsorted(values)
    limits = np.iinfo(values.dtype)
    within = [min(math.floor(each), limits.max) for each in exact if each >= limits.min]
    return np.array(within, values.dtype).searchsorted(values) + (len(exact) - len(within))


@public
@dataclass(frozen=True, eq=False, repr=False)
class ClusterResult(Result):
    """The answer of `cluster`. Classes ascend.

    Attributes:
        labels: Each value's class, in the values' shape; -1 for an omitted one. Lazy for a Dask array.
        centers: Each class's weighted mean or median. For dates and durations, in a finer unit.
        sizes: How many values each class holds.
        breaks: The least value, then each class's greatest.
        cost: The weighted sum of squared (means) or absolute (medians) distances, without penalties.
        explained: `1 - cost / (cost of one class)`; 1 for constant data.
        bic: The score of each k tried, if `k` was a range, and otherwise None.
    """

    labels: Array = field(repr=False)
    centers: Array = field(repr=False)
    sizes: Array
    breaks: Array = field(repr=False)
    cost: float
    explained: float
    stats: Stats
    _classifier: Classifier = field(repr=False)
    bic: dict[int, float] | None = field(default=None, repr=False)

    def predict(self, values: Any, *, by: Literal["center", "breaks"] = "center") -> Any:
        """The class of each of `values`, in their shape, or of a single one. Lazy for a Dask array.

        `by="center"` takes the nearest center. `by="breaks"` takes the first class whose upper break is not
        below the value, or the last class, as a map's legend does.

        >>> import pardp
        >>> result = pardp.cluster([1, 2, 4, 20, 21, 23], 2)
        >>> result.predict(5), result.predict(5, by="breaks")
        (0, 1)
        """
        checks.choice("by", by, "center", "breaks")
        classifier = self._with_uppers()
        if containers.is_dask(values):
            return classifier.lazily(values, by)
        if inputs.is_single(values):
            return int(classifier(inputs.as_sequence(values), by)[0])
        return classifier.classify(inputs.without_column(classifier.read(values)), by)

    def plot(self, values: Any, ax: Any = None) -> Any:
        """Draw a histogram of `values`, coloured by class, and return the axes. Needs the extra `plot`.

        Missing values are left out, and the others are classed by the breaks.
        """
        read = inputs.read("values", values, "omit")
        labels = self._with_uppers().classify(read, "breaks")
        return histogram(replace(read, array=read.present(), missing=None), labels[labels >= 0], self.breaks, ax)

    def _with_uppers(self) -> Classifier:
        """A result stored without them has only `breaks`, where large integers are rounded.

        Each upper break is then the greatest integer that rounds so, short of the next class.
        """
        classifier, uppers = self._classifier, self.breaks[1:]
        if classifier.uppers is not None:
            return classifier
        if origin := classifier.frame.origin:
            limits = [*(origin + math.floor(each) for each in classifier.thresholds), math.inf]
            exact = [
                min(int(each) + int(math.ulp(each) / 2), limit) for each, limit in zip(uppers, limits, strict=True)
            ]
            uppers = np.array(exact, object)
        return replace(classifier, uppers=uppers)


@public
@dataclass(frozen=True, eq=False, repr=False)
class AxisClusterResult(Result):
    """The answer of `cluster` with an `axis`: one clustering for each slice. For a Dask array, every array is lazy.

    A slice with fewer than k distinct values ends with classes of size 0, which repeat its last center and
    break. A slice with no value has NaN for its centers, breaks, cost and share explained.

    Attributes:
        labels: In the values' shape, and the smallest signed type that holds k; -1 for an omitted value.
        centers: With the axis replaced by one of length k, so that `np.take_along_axis(centers, labels, axis)`
            is the quantized array.
        sizes: Likewise.
        breaks: With the axis replaced by one of length k + 1.
        cost: Without the axis.
        explained: Likewise.
    """

    labels: Array = field(repr=False)
    centers: Array = field(repr=False)
    sizes: Array = field(repr=False)
    breaks: Array = field(repr=False)
    cost: Array = field(repr=False)
    explained: Array = field(repr=False)
    stats: Stats

    def __repr__(self) -> str:
        shapes = f"AxisClusterResult(labels=<{self.labels.shape}>, centers=<{self.centers.shape}>, "
        return shapes + super().__repr__().partition("(")[2]


def out_of_frame(
    framed: ClusterResult, ends: Array, clock: Clock | None, greatest: Callable[[], Array], mass: float
) -> ClusterResult:
    """A result in the values' own terms. `ends` are the least and the greatest of them.

    `greatest()` finds each class's greatest value anew, where the frame has rounded it.
    """
    frame = framed._classifier.frame
    centers, breaks = frame.outward(framed.centers), frame.outward(framed.breaks)
    if ends.dtype.kind == "f":
        uppers = breaks[1:]
    elif (span := int(ends[1]) - int(ends[0])) <= inputs.EXACT_SPAN:
        uppers = np.array([frame.origin + int(each) for each in framed.breaks[1:]], ends.dtype)
    else:
        uppers = greatest()
        # Dates in nanoseconds are often so far apart, and their rounding matters only in very tight classes.
        if clock is None or 0 < framed.cost < mass * (span / inputs.EXACT_SPAN / TOLERANCE) ** 2:
            warn("values span more than 2^54, so these integers are rounded to float64")
    if clock is not None:
        centers = clock.refined(uppers, framed.centers - framed.breaks[1:]).view(clock.fine).copy()
        breaks = np.concatenate((ends[:1], uppers)).astype(clock.kind)
    classifier = replace(framed._classifier, uppers=uppers.copy(), clock=clock)
    return replace(framed, centers=centers, breaks=breaks, _classifier=classifier)
