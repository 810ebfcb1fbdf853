"""What `change_points` returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import Array, arange, public
from pardp.core.reals import as_array
from pardp.runtime.critical import delaying_os_fork

# A longer table is printed without its middle rows.
MOST_ROWS = 40


@public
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
        The number of the segment at each position. A missing value belongs to the segment before it, if there is one.
    parameters : dict of str to numpy.ndarray
        The fit, with a row for each segment, and a column for each column of the values if they have two dimensions.
        The names are "mean" for the mean model, "mean" and "variance" for the variance model, "rate" for counts, and
        "median" for ranks. A trend has "level", its fitted value at the segment's first value, and "slope", its rise
        in one unit of time, which for dates is a second.
    fitted : numpy.ndarray
        The fitted value at each position, in the shape of the values.
    gains : numpy.ndarray
        How much the cost would rise without each change, if the other changes stayed.
    cost : float
        The total cost of the segments, without the penalties.
    penalty : float or None
        The penalty for each change, whether given or chosen. It is None if ``n_changes`` was given.
    stats : Stats
        The algorithm that ran last, and the counters of the whole call.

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
    _axis: Array | None = field(repr=False)  # the time of every row, or None to plot against the positions

    def __str__(self) -> str:
        count = len(self.segments)
        is_long = count > MOST_ROWS
        shown = [*range(MOST_ROWS // 2), *range(count - MOST_ROWS // 2, count)] if is_long else [*range(count)]
        columns = [["start", *map(str, self.segments[shown, 0])], ["stop", *map(str, self.segments[shown, 1])]]
        if not np.array_equal(np.asarray(self.times, object), self.changes):
            columns.append(["time", "", *(str(self.times[row - 1]) for row in shown[1:])])
        for name, parameter in self.parameters.items():
            for number, column in enumerate(parameter.reshape(count, -1).T):
                heading = name if parameter.ndim == 1 else f"{name}[{number}]"
                columns.append([heading, *(f"{value:g}" for value in column[shown])])
        columns.append(["gain", "", *(f"{self.gains[row - 1]:g}" for row in shown[1:])])
        aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        lines = ["  ".join(row).rstrip() for row in zip(*aligned, strict=True)]
        if is_long:
            lines.insert(1 + MOST_ROWS // 2, f"... {count - MOST_ROWS:,} more segments")
        return "\n".join(lines)

    def plot(self, values: Any, ax: Any = None) -> Any:
        """Draw the series, its changes and the fit.

        Under the variance model, dotted lines lie two standard deviations from the mean.

        It needs Matplotlib, which the extra ``pardp[plot]`` installs.

        Parameters
        ----------
        values : array_like
            The values that were given to ``change_points``.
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
            If the values do not have the shape of those that were solved.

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
        ax = _new_axes() if ax is None else ax
        axis = arange(len(array)) if self._axis is None else self._axis
        if axis.dtype.kind == "m":  # Matplotlib has no axis for durations
            axis = axis / np.timedelta64(1, "s")
        ax.plot(axis, array if missing is None else np.where(missing, np.nan, array), linewidth=0.6, alpha=0.6)
        # A point with no value at each change keeps the fits of two segments from being joined.
        broken_fit = np.insert(self.fitted, self.changes, np.nan, axis=0)
        ax.plot(np.insert(axis, self.changes, axis[self.changes]), broken_fit, color="black", linewidth=1.5)
        if "variance" in self.parameters:
            spread = np.sqrt(self.parameters["variance"])[self.labels]
            for edge in (self.fitted - 2 * spread, self.fitted + 2 * spread):
                ax.plot(axis, edge, color="black", linewidth=0.8, linestyle="dotted")
        ax.vlines(axis[self.changes], 0, 1, transform=ax.get_xaxis_transform(), colors="tab:red", linestyles="dashed")
        ax.set(xlabel="position" if self._axis is None else "time", ylabel="value")
        if axis.dtype.kind == "M":
            _shorten_dates(ax)
        return ax


def _shorten_dates(ax: Any) -> None:
    """Matplotlib's default labels repeat the year, and run into one another."""
    with delaying_os_fork():
        from matplotlib.dates import ConciseDateFormatter

    ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))


def _new_axes() -> Any:
    try:
        with delaying_os_fork():
            import matplotlib.pyplot
    except ImportError as error:
        raise ImportError('plot needs matplotlib: pip install "pardp[plot]"') from error
    return matplotlib.pyplot.subplots()[1]
