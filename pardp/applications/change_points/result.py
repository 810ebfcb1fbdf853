"""What `change_points` returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pardp._migrations import migrated
from pardp._stats import Result, Stats
from pardp._types import Array, public
from pardp.applications.change_points import plots
from pardp.core.reals import as_array
from pardp.runtime.critical import delaying_os_fork

# A longer table is printed without its middle rows.
MOST_ROWS = 40


@public
@migrated
@dataclass(frozen=True, eq=False, repr=False)
class ChangePointResult(Result):
    """The answer of ``change_points``: where a series changes, and the fit of each segment.

    Printing it gives a table of the segments. Positions count all the rows of the values, also the missing ones.

    Attributes
    ----------
    changes : numpy.ndarray
        The position of the first value of each new segment. It holds neither 0 nor ``n``.
    times : numpy.ndarray or pandas.Index
        The time of each change. Times that came from pandas keep their type and their time zone.
    segments : numpy.ndarray
        A row of a start and a stop for each segment. Together they cover all the positions.
    labels : numpy.ndarray
        The number of the segment at each position. A row that is missing, is an outlier or has no weight belongs to
        the segment before it, if there is one. A series with no values has no segments, and its labels are -1.
    parameters : dict of str to numpy.ndarray
        The fit, with a row for each segment, and a column for each column of the values if they have two dimensions.
        The names are "mean" for the mean model, "mean" and "variance" for the variance model, "rate" for counts, and
        "median" for medians and ranks. A trend has "level", its fitted value at the segment's first value, and
        "slope", its rise in one unit of time, which for dates is a second.
    fitted : numpy.ndarray
        The fitted value at each position, in the shape of the values.
    gains : numpy.ndarray
        How much the cost would rise without each change, if the other changes stayed.
    cost : float
        The total cost of the segments, without the penalties.
    penalty : float or None
        The penalty for each change, whether given or chosen. It is None if ``n_changes`` was one number.
    stats : Stats
        The algorithm that ran last, and the counters of the whole call.
    outliers : numpy.ndarray
        The positions that the default penalty set aside, as it does missing values. It is empty if ``penalty`` or
        ``n_changes`` was given.
    costs : dict of int to float, or None
        If ``n_changes`` was a range, the least cost of each of its counts for which the series has room.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.change_points([1, 2, 1, 2, 8, 9, 8, 9], penalty=5)
    >>> result.segments.tolist(), result.cost
    ([[0, 4], [4, 8]], 2.0)
    >>> print(result)
    start  stop  mean  gain
        0     4   1.5
        4     8   8.5    98
    """

    changes: Array
    times: Any = field(repr=False)
    segments: Array = field(repr=False)
    labels: Array = field(repr=False)
    parameters: dict[str, Array] = field(repr=False)
    fitted: Array = field(repr=False)
    gains: Array = field(repr=False)
    cost: float
    penalty: float | None
    stats: Stats
    outliers: Array = field(repr=False)
    costs: dict[int, float] | None = field(repr=False)
    _axis: Array | None = field(repr=False)  # the time of every row, or None to plot against the positions
    # The times of all the segments' first rows, followed by those of their last rows, or None for the positions.
    _edge_times: Any = field(repr=False)
    _names: tuple[Any, ...] | None = field(repr=False)  # of the columns, if they had any

    def __str__(self) -> str:
        count = len(self.segments)
        is_long = count > MOST_ROWS
        shown = [*range(MOST_ROWS // 2), *range(count - MOST_ROWS // 2, count)] if is_long else [*range(count)]
        columns = [["start", *map(str, self.segments[shown, 0])], ["stop", *map(str, self.segments[shown, 1])]]
        if not np.array_equal(np.asarray(self.times, object), self.changes):
            columns.append(["time", "", *(str(self.times[row - 1]) for row in shown[1:])])
        for heading, fits in self._named_parameters("{parameter}[{column}]"):
            columns.append([heading, *(f"{value:g}" for value in fits[shown])])
        columns.append(["gain", *(f"{self.gains[row - 1]:g}" if row else "" for row in shown)])
        aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        lines = ["  ".join(row).rstrip() for row in zip(*aligned, strict=True)]
        if is_long:
            lines.insert(1 + MOST_ROWS // 2, f"... {count - MOST_ROWS:,} more segments")
        return "\n".join(lines)

    def to_pandas(self) -> Any:
        """Give the segments as a data frame.

        It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each segment. ``start`` and ``stop`` are its positions, and ``first`` and ``last`` are the times
            of its first and last rows. Its parameters follow, with names such as ``mean``, or ``load_mean`` for the
            column "load" of a table. ``gain`` is that of the change which starts the segment, and is NaN for the first.

        Raises
        ------
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> import pandas as pd, pardp
        >>> sales = pd.Series([1, 2, 1, 2, 8, 9, 8, 9], pd.Index(range(2016, 2024), name="year"))
        >>> pardp.change_points(sales, penalty=5).to_pandas()
                 start  stop  first  last  mean  gain
        segment
        0            0     4   2016  2019   1.5   NaN
        1            4     8   2020  2023   8.5  98.0
        """
        try:
            with delaying_os_fork():
                import pandas  # type: ignore[import-untyped, import-not-found, unused-ignore]
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        count, (starts, stops) = len(self.segments), self.segments.T
        edges = np.append(starts, stops - 1) if self._edge_times is None else self._edge_times
        table = {"start": starts, "stop": stops, "first": edges[:count], "last": edges[count:]}
        named = [*table.items(), *self._named_parameters("{column}_{parameter}")]
        named.append(("gain", np.append(np.nan, self.gains)[:count]))
        if len(dict(named)) < len(named):
            raise ValueError(f"the columns {self._names} do not have distinct names: rename them, and solve again")
        return pandas.DataFrame(dict(named), pandas.RangeIndex(count, name="segment"))

    def plot(self, values: Any, ax: Any = None) -> Any:
        """Draw the series, its changes and the fit.

        Each column gets a panel under its own name. Crosses mark the rows that were set aside as outliers. Under the
        variance model, dotted lines lie two standard deviations from the mean.

        It needs Matplotlib, which the extra ``pardp[plot]`` installs.

        Parameters
        ----------
        values : array_like
            The values that were given to ``change_points``.
        ax : matplotlib.axes.Axes, or a sequence of them, optional
            The axes to draw on: one for each column, or one that all the columns share. By default, a new figure is
            made.

        Returns
        -------
        matplotlib.axes.Axes, or a sequence of them
            The axes that were drawn on. A new figure for several columns gives an array of them.

        Raises
        ------
        ImportError
            If Matplotlib is not installed.
        ValueError
            If the values do not have the shape of those that were solved, or ``ax`` holds the wrong number of axes.

        Examples
        --------
        >>> import pardp
        >>> from matplotlib.figure import Figure
        >>> values = [1, 2, 1, 2, 8, 9, 8, 9]
        >>> ax = pardp.change_points(values, 1).plot(values, Figure().subplots())
        """
        array, missing = as_array("values", values)
        if array.shape != self.fitted.shape:
            raise ValueError(
                f"values must be the series that was solved, of shape {self.fitted.shape}, not {array.shape}"
            )
        shown = _as_columns(array if missing is None else np.where(missing, np.nan, array))
        deviations: Any = [None] * len(shown)
        if "variance" in self.parameters and len(self.segments):
            deviations = _as_columns(np.sqrt(self.parameters["variance"])[self.labels])
        names = ["value"] if array.ndim == 1 else [str(name) for name in self._column_names]
        curves = list(map(plots.Curve, names, shown, _as_columns(self.fitted), deviations))
        return plots.draw(curves, self._axis, self.changes, self.outliers, ax)

    @property
    def _column_names(self) -> Sequence[Any]:
        return self._names or range(len(_as_columns(self.fitted)))

    def _named_parameters(self, heading: str) -> Iterator[tuple[str, Array]]:
        """Each parameter of each column. With several columns, `heading` is formatted with the two names."""
        for parameter, table in self.parameters.items():
            for column, fits in zip(self._column_names, _as_columns(table), strict=True):
                yield parameter if table.ndim == 1 else heading.format(parameter=parameter, column=column), fits


def _as_columns(table: Array) -> Array:
    return np.atleast_2d(table.T)
