"""Exact clustering of one-dimensional data."""

from numbers import Integral
from typing import Any, Literal, overload

from pardp._errors import warn
from pardp._types import Method
from pardp.applications.cluster import by_slices, choose_k, in_memory, inputs
from pardp.applications.cluster.result import AxisClusterResult, ClusterResult
from pardp.core import checks, containers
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
    checks.choice("center", center, "mean", "median")
    checks.choice("nan_policy", nan_policy, "raise", "omit")
    min_size, k = checks.integer("min_size", min_size, 1), _classes(k)
    if penalty is not None and (penalty := float(checks.number("penalty", penalty))) < 0:
        raise ValueError(f"penalty must not be negative, but is {penalty}")
    if k is not None and penalty is not None:
        raise ValueError("give k or penalty, not both")
    if k is None and penalty is None and min_size == 1:
        raise ValueError("say how many classes to make: give k, a penalty, or a min_size above 1")
    if weights is not None and min_size > 1:
        raise ValueError("min_size cannot go with weights, as the best classes are then not intervals: drop one")
    given = {
        "penalty": penalty is not None,
        "center": center != "mean",
        "weights": weights is not None,
        "min_size": min_size > 1,
        "method": method != "auto",
        "a range of k": isinstance(k, range),
    }
    lazy = containers.is_dask(values)
    _refuse_clashes(given, axis is not None, lazy)
    inputs.warn_if_misaligned(values, weights)
    job = inputs.Job(2 if center == "mean" else 1, None if isinstance(k, range) else k, penalty, min_size, nan_policy)
    with Run(method, workers, progress) as run:
        if axis is not None:
            return _each_slice(run, values, weights, job, axis)
        answer = _pooled(run, values, weights, job, k)
    fewest, classes = k.start if isinstance(k, range) else k, len(answer.sizes)
    if fewest is not None and classes < fewest:
        warn(f"k={k}, but there are only {classes} distinct values of positive weight, so each gets a class")
    return answer


def _classes(k: Any) -> int | range | None:
    """`k`, with a range made to ascend."""
    if isinstance(k, tuple | list) and k and all(isinstance(each, Integral) for each in k):
        raise TypeError(f"k must be an integer or a range, not {k!r}: write k=range({min(k)}, {max(k) + 1})")
    if not isinstance(k, range):
        return None if k is None else checks.integer("k", k, 1)
    if not k or min(k[0], k[-1]) < 1:
        raise ValueError(f"k is {k}, but must hold some numbers of classes, all at least 1: try range(1, 10)")
    return k if k.step > 0 else k[::-1]


def _refuse_clashes(given: dict[str, bool], by_slice: bool, lazy: bool) -> None:
    def refuse(names: list[str], context: str, other_way: str) -> None:
        for name in filter(given.get, names):
            drop = "give one k" if name in ("a range of k", "penalty") else "drop it"
            raise ValueError(f"{name} is not available {context}: {drop}, or {other_way}")

    if by_slice:
        refuse(["penalty", "min_size", "a range of k"], "with axis", "call cluster on each slice")
    if lazy:
        refuse(["method"] if by_slice else list(given), "for a Dask array", "pass values.compute()")
    if given["a range of k"]:
        refuse(["center", "weights", "min_size"], "with a range of k, whose BIC is that of plain means", "give one k")


def _pooled(run: Run, values: Any, weights: Any, job: inputs.Job, k: int | range | None) -> ClusterResult:
    if containers.is_dask(values):
        from pardp.applications.cluster.by_pruning import chunked

        assert isinstance(k, int)
        return chunked.cluster(run, values, k, job.nan_policy)
    read = inputs.without_column(inputs.read("values", values, job.nan_policy))
    if isinstance(k, range):
        return choose_k.best(run, read, k, job)
    if weights is not None and read.array.size:
        weights = inputs.weights_for(read, inputs.raw_weights(weights), None)
    return in_memory.cluster(run, read, weights, job)


def _each_slice(run: Run, values: Any, weights: Any, job: inputs.Job, axis: int) -> AxisClusterResult:
    assert job.k is not None
    if containers.is_dask(values):
        from pardp.applications.cluster.by_slices import lazy

        values, run.route = inputs.dask_array("values", values), "lockstep"
        return AxisClusterResult(*lazy.cluster(values, weights, job, _axis(axis, values.shape)), run.stats())
    read = inputs.read("values", values, job.nan_policy)
    axis = _axis(axis, read.array.shape)
    if weights is not None:
        weights = inputs.weights_for(read, inputs.raw_weights(weights), axis)
    fields = by_slices.cluster(run, read, weights, job, axis)
    by_slices.warn_of_short_slices(by_slices.short_slices(fields, axis), fields.cost.size, job.k)
    return AxisClusterResult(*fields, run.stats())


def _axis(given: Any, shape: tuple[int, ...]) -> int:
    if isinstance(given, tuple | list):
        raise TypeError(f"axis must be one integer, not {given!r}: reshape values, to join those axes")
    if (axis := checks.integer("axis", given, -len(shape))) >= len(shape):
        raise ValueError(f"axis is {axis}, but values has shape {shape}: give an axis below {len(shape)}")
    if shape[axis] == 0:
        raise ValueError(f"values is empty along axis {axis}: there is nothing to cluster")
    return axis % len(shape)
