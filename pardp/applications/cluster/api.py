"""The public function. It reads the options, and calls a solver: pooled or by slice, and in memory or in Dask."""

from typing import Any, Literal, overload

from pardp._errors import warn
from pardp._types import Method
from pardp.applications.cluster import routes
from pardp.applications.cluster.inputs import lazy as lazy_inputs
from pardp.applications.cluster.inputs.options import ClusterOptions, read_axis, read_options
from pardp.applications.cluster.inputs.prepared import prepare
from pardp.applications.cluster.inputs.values import checked, read, without_column
from pardp.applications.cluster.inputs.weights import weights_for
from pardp.applications.cluster.result import AxisClusterResult, ClusterResult
from pardp.applications.cluster.solve import choose_k, in_memory
from pardp.applications.cluster.solve.by_slices import all_slices
from pardp.core import containers
from pardp.core.reals import as_array, warn_if_misaligned
from pardp.core.rounds import Run
from pardp.runtime.critical import delaying_os_fork


@overload
def cluster(
    values: Any,
    k: int | range | None = None,
    *,
    penalty: float | None = None,
    center: Literal["mean", "median"] = "mean",
    weights: Any = None,
    min_size: int = 1,
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: None = None,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> ClusterResult: ...


@overload
def cluster(
    values: Any,
    k: int,
    *,
    center: Literal["mean", "median"] = "mean",
    weights: Any = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> AxisClusterResult: ...


def cluster(
    values: Any,
    k: int | range | None = None,
    *,
    penalty: float | None = None,
    center: Literal["mean", "median"] = "mean",
    weights: Any = None,
    min_size: int = 1,
    nan_policy: Literal["raise", "omit"] = "raise",
    axis: int | None = None,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> ClusterResult | AxisClusterResult:
    """Find the exact k-means or k-medians classes of numbers, dates or durations.

    One-dimensional k-means is also known as Jenks natural breaks, Ckmeans and optimal scalar quantization. Say how many
    classes to make in one of three ways: by ``k``, by a ``penalty`` for each class, or by ``min_size`` alone, which
    gives the cheapest classes of at least that size.

    Parameters
    ----------
    values : array_like or dask.array.Array
        Real numbers, dates or durations, in any order. Values of any shape are pooled, unless ``axis`` is given. They
        must not be infinite. Without ``axis``, a Dask array takes no options but an integer ``k`` and ``nan_policy``.
        It is computed several times, so it must give the same values each time.
    k : int or range, optional
        The number of classes. Given a range, ``cluster`` takes the number with the highest Bayesian information
        criterion (BIC). A range works only with ``center="mean"``, and not with ``weights``, ``min_size``, ``axis`` or
        a Dask array.
    penalty : float, optional
        A charge for each class, in the units of the cost, so that a class is added only if it saves more. It must not
        be negative, and cannot be given together with ``k``.
    center : {"mean", "median"}, default "mean"
        "mean" minimizes the sum of squared distances to the class means. "median" minimizes the sum of absolute
        distances to the class medians, which outliers sway less.
    weights : array_like, optional
        A finite weight of at least 0 for each value, or an array that broadcasts to the values. Weights pair with
        values by position, never by label. A value of weight 0 joins the class with the nearest center.
    min_size : int, default 1
        The fewest values in a class. With the default, equal values always share a class. Above 1, they may be parted,
        and a value may lie in a class whose center is not the nearest. It cannot be given together with ``weights``.
    nan_policy : {"raise", "omit"}, default "raise"
        What to do with a missing value, which is NaN, NaT, None, a null or a masked value. "raise" raises
        ``ValueError``, and "omit" leaves the value out and gives it the label -1.
    axis : int, optional
        If given, each slice along this axis is clustered by itself. It needs an integer ``k``, and no ``min_size``.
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
    ClusterResult or AxisClusterResult
        The class of each value, and the centers, sizes and breaks of the classes, in ascending order. It is an
        ``AxisClusterResult`` if ``axis`` is given.

    Raises
    ------
    TypeError
        If the values are not real numbers, dates or durations, or an option has the wrong type.
    ValueError
        If there are no values, a value is infinite or missing, a weight is negative, the options do not go together, or
        there are too few values for ``min_size``.
    OverflowError
        If dates or durations do not fit a unit to which they must be converted.
    TooLargeError
        If the work would not fit in memory.
    WorkerError
        If a worker process dies.

    Warns
    -----
    PardpWarning
        If there are fewer distinct values than ``k``, in which case each gets a class. Also if values or weights have
        to be rounded, as described under Notes, or if ``weights`` has the labels of ``values`` in another order.

    See Also
    --------
    pardp.sklearn.OptimalDiscretizer : The same classes as a scikit-learn transformer.
    k_glws : Exactly ``k`` segments under a cost of your own.

    Notes
    -----
    The true cost of the classes is within a relative 1e-9 of the optimum, also with large offsets, far outliers, and
    tight groups that lie far apart. If several sets of classes tie, any of them may be returned.

    Values are rounded, with a warning, in two cases: integers that span more than 2^54, and floats near both ends of
    the range of float64 at once. A positive weight under 1e-100 of the heaviest is raised to that, with a warning if
    that can affect the cost.

    After a sort, the Cordon and sequential methods take O(k n log n) work, or O(n log n) without ``k``. ``stats.work``
    counts the class costs that are evaluated. The automatic method avoids most of that work. A range of ``k`` costs one
    clustering and O(k n) more for each ``k``.

    References
    ----------
    X. Ding, Y. Gu and Y. Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming", SPAA 2024, section 5.4.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.cluster([21, 5, 40, 5, 42, 20], 3)
    >>> result.labels.tolist(), result.breaks.tolist(), result.cost
    ([1, 0, 2, 0, 2, 1], [5.0, 5.0, 21.0, 42.0], 2.5)

    With ``axis``, each row gets its own classes.

    >>> pardp.cluster([[1, 2, 9], [7, 0, 8]], 2, axis=1).centers.tolist()
    [[1.5, 9.0], [0.0, 7.5]]
    """
    is_lazy = containers.is_dask(values)
    options = read_options(
        k,
        penalty,
        center,
        min_size,
        nan_policy,
        method,
        weighted=weights is not None,
        by_slice=axis is not None,
        lazy=is_lazy,
    )
    warn_if_misaligned(values, weights)
    with Run(method, workers, progress) as run:
        if axis is not None and is_lazy:
            return _slices_in_dask(run, values, weights, options, axis)
        if axis is not None:
            return _slices_in_memory(run, values, weights, options, axis)
        result = _pooled_in_dask(run, values, options) if is_lazy else _pooled_in_memory(run, values, weights, options)
    _warn_if_too_few_classes(len(result.sizes), options)
    return result


def _warn_if_too_few_classes(classes: int, options: ClusterOptions) -> None:
    fewest_wanted = options.candidates.start if options.candidates else options.k
    if fewest_wanted is not None and classes < fewest_wanted:
        asked = options.candidates or options.k
        values = "value" if classes == 1 else "values"
        warn(f"k={asked}, but the data have only {classes} distinct {values} to cluster, so each gets its own class")


def _pooled_in_memory(run: Run, given: Any, weights: Any, options: ClusterOptions) -> ClusterResult:
    array, masked = as_array("values", given)
    run.acquire_pool(routes.array_elements(run.method, array.size, options))
    values = without_column(checked(run, "values", array, masked, options.nan_policy))
    if weights is not None and values.array.size:
        weights = weights_for(values, weights, None)
    prepared = prepare(run, values, weights)
    if options.candidates:
        return choose_k.cluster(run, prepared, options)
    return in_memory.cluster(run, prepared, options)


def _pooled_in_dask(run: Run, given: Any, options: ClusterOptions) -> ClusterResult:
    with delaying_os_fork():
        from pardp.applications.cluster.solve.by_pruning import chunked  # it imports Dask, which is optional

    return chunked.cluster(run, lazy_inputs.dask_column(given), options)


def _slices_in_memory(run: Run, given: Any, weights: Any, options: ClusterOptions, axis: int) -> AxisClusterResult:
    values = read("values", given, options.nan_policy)
    axis = read_axis(axis, values.array.shape)
    if weights is not None:
        weights = weights_for(values, weights, axis)
    fields = all_slices.cluster(run, values, weights, options, axis)
    all_slices.warn_of_short_slices(all_slices.count_short_slices(fields, axis), fields.cost.size, options)
    return AxisClusterResult(*fields, run.stats())


def _slices_in_dask(run: Run, given: Any, weights: Any, options: ClusterOptions, axis: int) -> AxisClusterResult:
    with delaying_os_fork():
        from pardp.applications.cluster.solve.by_slices import lazy  # it imports Dask, which is optional

    values, weights, axis = lazy_inputs.dask_slices(given, weights, axis)
    run.route = "lockstep"
    return AxisClusterResult(*lazy.cluster(values, weights, options, axis), run.stats())
