"""Step 4: the results of `cluster`."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import Array, public
from pardp.applications.cluster.inputs.lazy import dask_column
from pardp.applications.cluster.inputs.values import as_sequence, is_single, read, without_column
from pardp.applications.cluster.result.classifier import Classifier
from pardp.applications.cluster.result.histogram import histogram
from pardp.core import checks, containers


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
            return classifier.lazily(dask_column(values), by)
        if is_single(values):
            return int(classifier(as_sequence(values), by)[0])
        return classifier.classify(without_column(classifier.read(values)), by)

    def plot(self, values: Any, ax: Any = None) -> Any:
        """Draw a histogram of `values`, coloured by class, and return the axes. Needs the extra `plot`.

        Missing values are left out, and the others are classed by the breaks.
        """
        shown = read("values", values, "omit")
        labels = self._with_uppers().classify(shown, "breaks")
        return histogram(replace(shown, array=shown.present(), missing=None), labels[labels >= 0], self.breaks, ax)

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
