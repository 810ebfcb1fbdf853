"""Exact clustering of one-dimensional data, in four steps: read the `inputs`, choose from the `routes`, `solve`, and
build the `result`.
"""

from typing import Any, Literal, overload

from pardp._errors import warn
from pardp._types import Method
from pardp.applications.cluster import routes
from pardp.applications.cluster.inputs import lazy as lazy_inputs
from pardp.applications.cluster.inputs.options import Job, read_axis, read_job
from pardp.applications.cluster.inputs.sample import Sample
from pardp.applications.cluster.inputs.values import as_array, checked, read, without_column
from pardp.applications.cluster.inputs.weights import warn_if_misaligned, weights_for
from pardp.applications.cluster.result import AxisClusterResult, ClusterResult
from pardp.applications.cluster.solve import by_slices, choose_k, in_memory
from pardp.core import containers
from pardp.core.rounds import Run

__all__ = ["AxisClusterResult", "ClusterResult", "cluster"]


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
    """Exact k-means (Jenks natural breaks) or k-medians of unsorted numbers, dates or durations.

    Give `k`, the number of classes; or a `range` of k, to take the one with the highest BIC; or a `penalty`
    for each class; or `min_size` alone, for the cheapest classes of at least that size. The classes cost
    within 1e-9, relatively, of the optimum.

    Values of any shape are pooled, and `weights` broadcasts to that shape. With an `axis`, each slice along it
    is clustered by itself, and the result is an `AxisClusterResult`.

    Equal values share a class, and a value of weight 0 joins its nearest center. With fewer distinct
    values than `k`, it warns and gives each a class. `min_size > 1` overrides both rules.

    Constraints: values are finite, or missing under `nan_policy="omit"`. Weights are not negative, and
    do not go with `min_size`. A range of k is for means in memory, without weights or `min_size`. `axis` needs
    an integer `k`, and no `min_size`. Without `axis`, a Dask array takes `k` and `nan_policy` alone.

    Complexity: a sort, then O(k n log n) work by the Cordon and sequential methods, or O(n log n)
    without `k`. Work is counted in class costs evaluated. The automatic route prunes most of it, and with
    `axis` it takes O(n log n) for a typical slice. A range costs a clustering and O(k n) for each k.

    >>> result = cluster([21, 5, 40, 5, 42, 20], 3)
    >>> result.labels.tolist(), result.breaks.tolist(), result.cost
    ([1, 0, 2, 0, 2, 1], [5.0, 5.0, 21.0, 42.0], 2.5)
    >>> cluster([[1, 2, 9], [7, 0, 8]], 2, axis=1).centers.tolist()
    [[1.5, 9.0], [0.0, 7.5]]
    """
    lazy = containers.is_dask(values)
    job = read_job(
        k,
        penalty,
        center,
        min_size,
        nan_policy,
        method,
        weighted=weights is not None,
        by_slice=axis is not None,
        lazy=lazy,
    )
    warn_if_misaligned(values, weights)
    with Run(method, workers, progress) as run:
        if axis is not None:
            return (_slices_in_chunks if lazy else _slices_in_memory)(run, values, weights, job, axis)
        answer = _pooled_in_chunks(run, values, job) if lazy else _pooled_in_memory(run, values, weights, job)
    if (classes := len(answer.sizes)) < (job.candidates.start if job.candidates else job.k or 0):
        asked = job.candidates or job.k
        warn(f"k={asked}, but there are only {classes} distinct values of positive weight, so each gets a class")
    return answer


def _pooled_in_memory(run: Run, given: Any, weights: Any, job: Job) -> ClusterResult:
    array, masked = as_array("values", given)
    run.acquire_pool(routes.effort(run.method, array.size, job))
    values = without_column(checked(run, "values", array, masked, job.nan_policy))
    if weights is not None and values.array.size:
        weights = weights_for(values, weights, None)
    return (choose_k.best if job.candidates else in_memory.cluster)(run, Sample.of(run, values, weights), job)


def _pooled_in_chunks(run: Run, given: Any, job: Job) -> ClusterResult:
    from pardp.applications.cluster.solve.by_pruning import chunked

    return chunked.cluster(run, lazy_inputs.dask_column(given), job)


def _slices_in_memory(run: Run, given: Any, weights: Any, job: Job, axis: int) -> AxisClusterResult:
    values = read("values", given, job.nan_policy)
    axis = read_axis(axis, values.array.shape)
    fields = by_slices.cluster(run, values, None if weights is None else weights_for(values, weights, axis), job, axis)
    by_slices.warn_of_short_slices(by_slices.short_slices(fields, axis), fields.cost.size, job)
    return AxisClusterResult(*fields, run.stats())


def _slices_in_chunks(run: Run, given: Any, weights: Any, job: Job, axis: int) -> AxisClusterResult:
    from pardp.applications.cluster.solve.by_slices import lazy

    values, weights, axis = lazy_inputs.dask_slices(given, weights, axis)
    run.route = "lockstep"
    return AxisClusterResult(*lazy.cluster(values, weights, job, axis), run.stats())
