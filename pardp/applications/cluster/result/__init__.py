"""Step 4 of clustering: the two result classes.

The solvers work on floats in a *frame*, which is the user's values after a change of origin and scale.

- `build.py`: converts a solver's answer from the frame to the user's units.
- `classifier.py`: gives a value its class.
- `histogram.py`: draws the classes.
- `quantized.py`: gives each value the center of its class.
- `text.py`: writes the labels of a legend, and the table that `print` shows.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pardp._migrations import migrated
from pardp._stats import Result, Stats
from pardp._types import Array, public
from pardp.applications.cluster.inputs.lazy import dask_column
from pardp.applications.cluster.inputs.values import read, without_column
from pardp.applications.cluster.result.classifier import Classifier
from pardp.applications.cluster.result.histogram import histogram
from pardp.applications.cluster.result.quantized import quantize
from pardp.applications.cluster.result.text import DEFAULT_FORMAT, class_table, interval_labels
from pardp.core import checks, containers
from pardp.core.reals import as_sequence, is_single


@public
@migrated
@dataclass(frozen=True, eq=False, repr=False)
class ClusterResult(Result):
    """The answer of ``cluster``: the classes of one set of values.

    The classes are numbered from 0, in ascending order of their values. A result can be pickled, and can classify new
    values later. Printing it shows a table of the classes.

    Attributes
    ----------
    labels : numpy.ndarray
        The class of each value, in the shape of the values. An omitted value has the label -1, so mask those before you
        use the labels as indices. For a Dask array, this is a lazy Dask array.
    centers : numpy.ndarray
        The weighted mean or median of each class. For dates and durations, it is in a finer unit than the values, where
        that unit can hold them.
    sizes : numpy.ndarray
        The number of values in each class.
    breaks : numpy.ndarray
        The least value, and then the greatest value of each class. A class includes its upper break.
    cost : float
        The weighted sum of the squared distances to the means, or of the absolute distances to the medians. It includes
        no penalties.
    explained : float
        The share of the cost of a single class that these classes save. It is 1 for constant data.
    stats : Stats
        The algorithm that ran, and its counters.
    bic : dict of int to float, or None
        If ``k`` was a range, the Bayesian information criterion (BIC) of each ``k`` that was tried. Otherwise None.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.cluster([1, 2, 3, 20, 22], 2)
    >>> result.labels.tolist(), result.centers.tolist(), result.breaks.tolist()
    ([0, 0, 0, 1, 1], [2.0, 21.0], [1.0, 3.0, 22.0])
    >>> print(result)
    class  interval  size  center
        0    [1, 3]     3       2
        1   (3, 22]     2      21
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

    def __str__(self) -> str:
        return class_table(self.breaks, self.sizes, self.centers)

    @property
    def quantized(self) -> Any:
        """The center of each value's class, in the shape of the values.

        An omitted value gets NaN, or NaT among dates and durations, whereas ``centers[labels]`` would give it the
        highest center. The array is made anew on each access, and is lazy if the values were a Dask array.

        Examples
        --------
        >>> import pardp
        >>> pardp.cluster([1, 2, None, 9], 2, nan_policy="omit").quantized.tolist()
        [1.5, 1.5, nan, 9.0]
        """
        return quantize(self.labels, self.centers)

    def intervals(self, format: str = DEFAULT_FORMAT) -> list[str]:
        """Write a legend's label for each class.

        A class includes its upper break, and only the first class includes its lower break too. There is one
        exception: if ``min_size`` made `cluster` separate equal values, the class above a break holds some of them too.

        Parameters
        ----------
        format : str, default "{:g}"
            How to write one break, as for ``str.format``. The default shows six significant digits of a number, or
            more if it takes more to tell the breaks apart. It shows dates and durations in full. ``"{:,.0f}"`` suits
            prices, and dates take formats such as ``"{:%b %Y}"``. If your format shows different breaks as the same
            text, you get a warning.

        Returns
        -------
        list of str
            One label for each class, in the order of the classes.

        Raises
        ------
        TypeError
            If ``format`` is not a string.
        ValueError
            If ``format`` cannot show a break.

        Examples
        --------
        >>> import pardp
        >>> result = pardp.cluster([1, 2, 4, 20, 21, 23], 2)
        >>> result.intervals(), result.intervals("{:.1f} m")
        (['[1, 4]', '(4, 23]'], ['[1.0 m, 4.0 m]', '(4.0 m, 23.0 m]'])
        """
        return interval_labels(self.breaks, format)

    def predict(self, values: Any, *, by: Literal["center", "breaks"] = "center") -> Any:
        """Give new values their classes.

        The classes stay as they are. After ``min_size`` above 1, the answer for a clustered value may differ from its
        label, so the predicted classes may be smaller than ``min_size``.

        Parameters
        ----------
        values : scalar, array_like or dask.array.Array
            Numbers, dates or durations, of the same kind as those that were clustered. Times may have another unit.
        by : {"center", "breaks"}, default "center"
            "center" takes the class with the nearest center. "breaks" takes the first class whose upper break is not
            below the value, or else the last class, as the legend of a map does.

        Returns
        -------
        int, numpy.ndarray or dask.array.Array
            The class of each value, in the shape of ``values``. A missing value gets -1 if the classes were found with
            ``nan_policy="omit"``.

        Raises
        ------
        TypeError
            If the values are of another kind than the classes, such as numbers for classes of dates.
        ValueError
            If a value is infinite, or is missing and the classes were found with ``nan_policy="raise"``.
        OverflowError
            If the values and the classes are times that no one unit can hold.

        Examples
        --------
        >>> import pardp
        >>> result = pardp.cluster([1, 2, 4, 20, 21, 23], 2)
        >>> result.predict(5), result.predict(5, by="breaks")
        (0, 1)
        """
        checks.choice("by", by, "center", "breaks")
        classifier = self._classifier
        if containers.is_dask(values):
            return classifier.lazily(dask_column(values), by)
        if is_single(values):
            return int(classifier(as_sequence(values), by)[0])
        return classifier.classify(without_column(classifier.read(values)), by)

    def plot(self, values: Any, ax: Any = None) -> Any:
        """Draw a histogram of some values, coloured by class.

        It needs Matplotlib, which the extra ``pardp[plot]`` installs.

        Parameters
        ----------
        values : array_like
            The values to show, usually those that were clustered. Missing values are left out, and the others get their
            classes by the breaks.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        ImportError
            If Matplotlib is not installed.
        ValueError
            If there is no value to show.

        Examples
        --------
        >>> import pardp
        >>> from matplotlib.figure import Figure
        >>> values = [1, 2, 4, 20, 21, 23]
        >>> ax = pardp.cluster(values, 2).plot(values, Figure().subplots())
        >>> [text.get_text() for text in ax.get_legend().texts]
        ['[1, 4]', '(4, 23]']
        """
        shown = read("values", values, "omit")
        labels = self._classifier.classify(shown, "breaks")
        present = replace(shown, array=shown.present(), missing=None)
        return histogram(present, labels[labels >= 0], self.breaks, ax)


@public
@dataclass(frozen=True, eq=False, repr=False)
class AxisClusterResult(Result):
    """The answer of ``cluster`` with an ``axis``: one clustering for each slice.

    A slice with fewer than ``k`` distinct values ends with classes of size 0, which repeat its last center and break. A
    slice with no value has NaN for its centers, breaks, cost and share explained. For a Dask array, every array here is
    a lazy Dask array.

    Attributes
    ----------
    labels : numpy.ndarray
        The class of each value within its slice, in the shape of the values, and in the smallest signed type that holds
        ``k``. An omitted value has the label -1.
    centers : numpy.ndarray
        The weighted mean or median of each class. The axis is replaced by one of length ``k``.
    sizes : numpy.ndarray
        The number of values in each class, in the shape of ``centers``.
    breaks : numpy.ndarray
        Each slice's least value, and then the greatest value of each class. The axis has the length ``k + 1``.
    cost : numpy.ndarray
        Each slice's weighted sum of squared or absolute distances to its centers. The axis is dropped.
    explained : numpy.ndarray
        The share of the cost of a single class that each slice's classes save, in the shape of ``cost``.
    stats : Stats
        The algorithm that ran, and its counters.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.cluster([[1, 2, 9], [7, 0, 8]], 2, axis=1)
    >>> result.labels.tolist(), result.centers.tolist()
    ([[0, 0, 1], [1, 0, 1]], [[1.5, 9.0], [0.0, 7.5]])
    """

    labels: Array = field(repr=False)
    centers: Array = field(repr=False)
    sizes: Array = field(repr=False)
    breaks: Array = field(repr=False)
    cost: Array = field(repr=False)
    explained: Array = field(repr=False)
    stats: Stats

    @property
    def quantized(self) -> Any:
        """The center of each value's class within its slice, in the shape of the values.

        An omitted value gets NaN, or NaT among dates and durations. The array is made anew on each access, and is lazy
        if the values were a Dask array.

        Examples
        --------
        >>> import pardp
        >>> pardp.cluster([[1, 2, 9], [7, 0, 8]], 2, axis=1).quantized.tolist()
        [[1.5, 1.5, 9.0], [7.5, 0.0, 7.5]]
        """
        # The axis is not stored. It is the only one along which there are more breaks than centers.
        axis = next(each for each in range(self.centers.ndim) if self.breaks.shape[each] > self.centers.shape[each])
        return quantize(self.labels, self.centers, axis)

    def __repr__(self) -> str:
        shapes = f"AxisClusterResult(labels=<{self.labels.shape}>, centers=<{self.centers.shape}>, "
        _, _, other_fields = super().__repr__().partition("(")
        return shapes + other_fields
