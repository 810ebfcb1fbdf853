"""The public functions. They read the input, and leave the rest to `solve.py` for one series and `many.py` for many."""

from typing import Any, Literal, TypeAlias

from pardp._types import Method
from pardp.applications.change_points.collection import read_collection
from pardp.applications.change_points.many import EMPTY, solve_many
from pardp.applications.change_points.options import ChangeOptions, read_options
from pardp.applications.change_points.report import results_of
from pardp.applications.change_points.result import ChangePointResult
from pardp.applications.change_points.series import Series, as_batch, read_series
from pardp.applications.change_points.solve import solve_batch
from pardp.core.rounds import Run
from pardp.problems.glws.api import BYTES_PER_STATE
from pardp.problems.glws.table import ELEMENTS_PER_STATE
from pardp.runtime.limits import require_memory

Model: TypeAlias = Literal["mean", "median", "trend", "variance", "counts", "rank"]


def change_points(
    values: Any,
    n_changes: int | range | None = None,
    *,
    model: Model = "mean",
    penalty: float | None = None,
    min_length: int | None = None,
    times: Any = None,
    weights: Any = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> ChangePointResult:
    """Find the points at which a series changes, exactly.

    It cuts the series into the segments whose total cost, plus a penalty for each change, is the least. Give either
    ``n_changes`` or ``penalty``, or neither to have the penalty chosen from the data and outliers set aside.

    Parameters
    ----------
    values : array_like
        Real numbers of shape ``(n,)``, or ``(n, columns)`` for columns that change together. They may be in a list, an
        array, or a container of pandas, polars, Arrow or xarray.
    n_changes : int or range, optional
        The exact number of changes to find. For a range, the result has the number that is best under the penalty,
        whether that is given or chosen, and its ``costs`` hold the least cost of every number.
    model : {"mean", "median", "trend", "variance", "counts", "rank"}, default "mean"
        What changes, and so what a segment costs in each column. For "mean", it is the squared error about the
        segment's mean, and for "trend" about its least-squares line in ``times``. For "median", it is the absolute
        error about the median, which outliers hardly affect. For "variance", it is the length times
        ``log(variance + floor)``, where the floor is ``d**2 / 12`` and ``d`` is the least nonzero difference between
        consecutive values. For "counts", it is the Poisson deviance. For "rank", it is the squared error of the
        values' ranks in the whole series.
    penalty : float, optional
        What each change adds, in the units of the cost. It must not be negative.
    min_length : int, optional
        The fewest values in a segment, not counting missing ones. By default it is 3 for "trend", 5 for "variance" and
        otherwise 2, or the length of the series if that is less.
    times : array_like, optional
        The time of each row, as numbers, dates or durations that never fall. By default, it is the index of a pandas or
        xarray object, and otherwise the positions. Only the model "trend" uses the times in its cost. An
        unnamed index of integers may be the row numbers of an earlier table. So it is ignored if it falls, and a trend
        refuses it unless it rises evenly.
    weights : array_like, optional
        A weight for each row, by which its error is multiplied, under the models "mean" and "median". A row of weight 0
        is skipped. The other weights must be within a factor of 1e15 of each other.
    nan_policy : {"raise", "omit"}, default "raise"
        Whether a missing value is an error, or its whole row is skipped. Positions always count the skipped rows too.
    method : {"auto", "cordon", "sequential"}, default "auto"
        The algorithm. "auto" chooses the fastest exact one for the input, "cordon" is the paper's parallel
        algorithm, and "sequential" is the textbook algorithm in plain Python.
    workers : int, optional
        The most processes to use, the caller included. By default, a large call uses every usable core. The
        number of workers changes neither the result nor the counters.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    ChangePointResult
        The changes, and the fit of each segment.

    Raises
    ------
    TypeError
        If an argument has the wrong type, or the values are not real numbers.
    ValueError
        If a value is infinite or missing, a count or a weight is negative, the times fall, the segments do not fit in
        the series, or both one ``n_changes`` and a ``penalty`` are given. Also if a column's range is above 1e100 or
        below 1e-100, or if a trend's ``penalty`` is so small that the rounding of the values could make its changes.
    OverflowError
        If the penalty or a slope does not fit a float.
    TooLargeError
        If the tables would not fit in memory.
    WorkerError
        If a worker process dies.

    Warns
    -----
    PardpWarning
        If the values have more columns than rows, if the weights have their labels in another order than the values,
        or if the call has to run in one process.

    See Also
    --------
    change_points_many : The same for many separate series.
    glws : The same problem for your own cost, with ``shape="superadditive"``.
    cluster : Classes of similar values, whatever their order.

    Notes
    -----
    The total is within a relative 1e-9 of the optimum, over the rows that are neither missing nor outliers.

    The default penalty is ``(p + 2) * log(n)`` times the variance of the noise, where ``p`` counts the parameters of a
    segment. The noise is estimated from the residuals in up to 9 solutions, with allowances for correlation and for
    heavy tails. Unless a ``penalty`` is given, each of several columns has its cost divided by the variance of its own
    noise, and the result's ``cost``, ``costs``, ``gains`` and ``penalty`` are in those units.

    The work is typically O(n log n), and O(n^2) at worst. One change takes O(n), and a range of up to k changes takes
    O(k n^1.5). ``stats.work`` counts evaluations of a segment's cost, each of which takes O(log n) time for a median.
    The sequential method is PELT (pruned exact linear time). The memory is O(n). It is O(n log n) for medians, for a
    trend in uneven times, and where the levels are over about 200 times the noise apart.

    References
    ----------
    R. Killick, P. Fearnhead and I. A. Eckley, "Optimal Detection of Changepoints With a Linear Computational Cost",
    Journal of the American Statistical Association 107(500), 2012.

    Examples
    --------
    >>> import numpy as np, pardp
    >>> values = np.repeat([0, 5, 2], 100) + np.random.default_rng(0).normal(0, 0.5, 300)
    >>> result = pardp.change_points(values)
    >>> result.changes.tolist(), result.parameters["mean"].round().tolist()
    ([100, 200], [0.0, 5.0, 2.0])
    >>> pardp.change_points(values, n_changes=1).changes.tolist()
    [100]
    """
    options = read_options(n_changes, model, penalty, min_length, nan_policy, has_weights=weights is not None)
    with Run(method, workers, progress) as run:
        series = read_series(values, times, weights)
        series = series._replace(times=series.times.checked(model))
        if len(series.values) == 0:
            raise ValueError(EMPTY)
        result = _solve_alone(run, series, options)
    if len(result.segments) == 0:
        raise ValueError("every row of values has a missing value: a series needs at least one whole row")
    return result


def _solve_alone(run: Run, series: Series, options: ChangeOptions) -> ChangePointResult:
    """A single series is a batch of one, whose own phases use the workers."""
    n, size = len(series.values), series.values.size
    # The sums, the residuals and the fit of a column take about as much memory as the table does.
    require_memory((n + size) * BYTES_PER_STATE["auto"], f"change_points of {n:,} rows", "use fewer rows")
    if run.method != "sequential":
        run.acquire_pool(ELEMENTS_PER_STATE * size)
    findings = solve_batch(run, as_batch(run, [series], options.model), options)
    return next(results_of(findings, [series], options, run.stats()))


def change_points_many(
    series: Any,
    n_changes: int | range | None = None,
    *,
    model: Model = "mean",
    penalty: float | None = None,
    min_length: int | None = None,
    times: Any = None,
    weights: Any = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> list[ChangePointResult] | dict[Any, ChangePointResult]:
    """Find the change points of many separate series at once.

    Each series gets the result that ``change_points`` gives it alone. Short series share their NumPy calls, and all
    the series are spread over the cores, so this is many times as fast as a loop.

    Parameters
    ----------
    series : sequence, mapping, data frame or pandas groupby
        The series, which may differ in length. Each is anything that ``change_points`` takes as its values. The rows
        of a two-dimensional array are separate series, and so are the columns of a data frame.
    n_changes : int or range, optional
        The exact number of changes in each series, or the numbers to choose from.
    model : {"mean", "median", "trend", "variance", "counts", "rank"}, default "mean"
        What changes, as in ``change_points``.
    penalty : float, optional
        What each change adds, in the units of the cost. By default, each series gets a penalty of its own.
    min_length : int, optional
        The fewest values in a segment, as in ``change_points``.
    times : array_like, sequence or mapping, optional
        One flat sequence of times that all the series share, or the times of each series, in the order or under the
        keys of the series. For a groupby, it is a column of the table that was grouped. By default, each series has
        its index, or else its positions.
    weights : array_like, sequence or mapping, optional
        The weight of each row, in the same forms as ``times``.
    nan_policy : {"raise", "omit"}, default "raise"
        Whether a missing value is an error, or its whole row is skipped. Under "omit", a series with no values gets a
        result with no segments.
    method : {"auto", "cordon", "sequential"}, default "auto"
        The algorithm for each series. Only "auto" solves several series in the same NumPy calls.
    workers : int, optional
        The most processes to use, the caller included. By default, a large call uses every usable core. The
        number of workers changes neither the results nor the counters.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    list or dict of ChangePointResult
        A list for a sequence of series, and otherwise a dict by their keys. The ``stats`` of each result are those of
        the whole call.

    Raises
    ------
    TypeError, ValueError, OverflowError
        As in ``change_points``. The message names the series that caused the error.
    TooLargeError
        If the results would not fit in memory.
    WorkerError
        If a worker process dies.

    Warns
    -----
    PardpWarning
        As in ``change_points``.

    See Also
    --------
    change_points : One series, or several columns that change together.

    Notes
    -----
    A short series takes O(n^2) work, since every segment is tried. The limit is 1,500 values for the mean model, and
    lower for models whose cost is slower to compute. A longer series takes the same work as in ``change_points``.

    Examples
    --------
    >>> import pardp
    >>> results = pardp.change_points_many({"a": [1, 2, 1, 8, 9, 8], "b": [5, 6, 5, 6]}, penalty=5)
    >>> {key: result.changes.tolist() for key, result in results.items()}
    {'a': [3], 'b': []}
    """
    options = read_options(n_changes, model, penalty, min_length, nan_policy, has_weights=weights is not None)
    with Run(method, workers, progress) as run:
        collection = read_collection(series, times, weights, model)
        results = solve_many(run, collection, options)
    return results if isinstance(collection.keys, range) else dict(zip(collection.keys, results, strict=True))
