"""The public function: it checks the input, finds the best path and builds the result."""

from typing import Any, Literal

import numpy as np

from pardp._types import Method
from pardp.applications.change_points.default_penalty import solve_with_default_penalty
from pardp.applications.change_points.fixed_count import solve_with_count
from pardp.applications.change_points.models import MODELS, MeanModel, TrendModel, VarianceModel
from pardp.applications.change_points.partition import Partitioner
from pardp.applications.change_points.report import build_result
from pardp.applications.change_points.result import ChangePointResult
from pardp.applications.change_points.series import Series, Times, read_series, read_times
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.problems.glws.api import BYTES_PER_STATE
from pardp.problems.glws.table import ELEMENTS_PER_STATE
from pardp.runtime.limits import require_memory


def change_points(
    values: Any,
    n_changes: int | None = None,
    *,
    model: Literal["mean", "trend", "variance", "counts", "rank"] = "mean",
    penalty: float | None = None,
    min_length: int | None = None,
    times: Any = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> ChangePointResult:
    """Find the points at which a series changes, exactly.

    It cuts the series into the segments whose total cost, plus a penalty for each change, is the least. Give either
    ``n_changes`` or ``penalty``, or neither to have the penalty chosen from the data.

    Parameters
    ----------
    values : array_like
        Real numbers of shape ``(n,)``, or ``(n, columns)`` for columns that change together. They may be in a list, an
        array, or a container of pandas, polars, Arrow or xarray.
    n_changes : int, optional
        The exact number of changes to find.
    model : {"mean", "trend", "variance", "counts", "rank"}, default "mean"
        What changes, and so what a segment costs in each column. For "mean", it is the squared error about the
        segment's mean, and for "trend" about its least-squares line in ``times``. For "variance", it is the length
        times ``log(variance + floor)``, where the floor is ``d**2 / 12`` and ``d`` is the least nonzero
        difference between consecutive values. For "counts", it is the Poisson deviance. For "rank", it is the
        squared error of the values' ranks in the whole series, which outliers hardly affect.
    penalty : float, optional
        What each change adds, in the units of the cost. It must not be negative.
    min_length : int, optional
        The fewest values in a segment, not counting missing ones. By default it is 3 for "trend", 5 for "variance" and
        otherwise 2, or the length of the series if that is less.
    times : array_like, optional
        The time of each row, as numbers, dates or durations that never fall. By default, it is the index of a pandas or
        xarray object, and otherwise the positions. Only the model "trend" uses the times in its cost.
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
        If a value is infinite or missing, a count is negative, the times fall, the segments do not fit in the series,
        or both ``n_changes`` and ``penalty`` are given. Also if a column's range is above 1e100 or below 1e-100.
    TooLargeError
        If the tables would not fit in memory.
    WorkerError
        If a worker process dies.

    Warns
    -----
    PardpWarning
        If a trend is so steep that rounding may exceed the penalty, if the values have more columns than rows, or if
        the call has to run in one process.

    See Also
    --------
    glws : The same problem for your own cost, with ``shape="superadditive"``.
    cluster : Classes of similar values, whatever their order.

    Notes
    -----
    The total is within a relative 1e-9 of the optimum. For "trend", a segment's cost also rounds by about 1e-15 of the
    squared error that its slope explains, which matters only for steep lines with almost no noise.

    The default penalty is ``(p + 2) * log(n)`` times the variance of the noise, where ``p`` counts the parameters of a
    segment. The noise is estimated from the residuals, with an allowance for their autocorrelation, in up to 9
    solutions. With several columns, each column's cost is then divided by the variance of its own noise, and the
    result's ``cost``, ``gains`` and ``penalty`` are in those units.

    The work is typically O(n log n), and O(n^2) at worst. ``stats.work`` counts evaluations of a segment's cost. The
    sequential method is PELT (pruned exact linear time). The memory is O(n). It is O(n log n) for a trend in uneven
    times, and where the levels are over about 200 times the noise apart.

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
    checks.choice("model", model, *MODELS)
    checks.choice("nan_policy", nan_policy, "raise", "omit")
    if n_changes is not None and penalty is not None:
        raise ValueError("n_changes and penalty each decide the number of changes: give only one of them")
    if n_changes is not None:
        n_changes = checks.integer("n_changes", n_changes, 0)
    if penalty is not None and (penalty := float(checks.number("penalty", penalty))) < 0:
        raise ValueError(f"penalty must be at least 0, not {penalty}")

    with Run(method, workers, progress) as run:
        series = read_series(values, nan_policy, are_counts=model == "counts")
        row_times = read_times(times, values, series.length)
        n, columns = len(series.columns[0]), len(series.columns)
        min_length = _checked_min_length(min_length, model, n, n_changes or 0)
        # The sums, the residuals and the fit of a column take about as much memory as the table does.
        require_memory(n * (1 + columns) * BYTES_PER_STATE["auto"], f"change_points of {n:,} rows", "use fewer rows")
        if method != "sequential":
            run.acquire_pool(ELEMENTS_PER_STATE * n * columns)

        models = _models_of(model, series, row_times, min_length)
        partitioner = Partitioner(run, models, min_length)
        if n_changes is not None:
            solution = solve_with_count(partitioner, n_changes)
        elif penalty is not None:
            solution = partitioner.for_penalty(penalty, np.ones(columns))
        else:
            solution = solve_with_default_penalty(partitioner)
        return build_result(run, series, row_times, models, solution)


def _checked_min_length(given: int | None, model: str, n: int, n_changes: int) -> int:
    min_length = min(MODELS[model].default_min_length, n) if given is None else checks.integer("min_length", given, 1)
    if min_length > n:
        raise ValueError(f"min_length={min_length} exceeds the {n} values of the series: lower it")
    if (n_changes + 1) * min_length > n:
        raise ValueError(
            f"n_changes={n_changes} needs {n_changes + 1} segments of min_length={min_length}, but the series has only"
            f" {n} values: lower n_changes or min_length"
        )
    return min_length


def _models_of(model: str, series: Series, times: Times, min_length: int) -> list[MeanModel]:
    """One model for each column."""
    if model == "trend":
        elapsed = series.present(times.elapsed(series.length))
        return [TrendModel(column, elapsed) for column in series.columns]
    if model == "variance":
        return [VarianceModel(column, min_length) for column in series.columns]
    return [MODELS[model](column) for column in series.columns]
