"""Exact clustering of one-dimensional data."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from pardp._errors import warn
from pardp._types import Array, Method
from pardp.applications.cluster import inputs, ordered
from pardp.applications.cluster.by_pruning import binned
from pardp.applications.cluster.by_pruning.unsorted import k_means
from pardp.applications.cluster.result import ClusterResult
from pardp.applications.cluster.routes import worth_pruning
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.runtime.limits import require_memory

__all__ = ["ClusterResult", "cluster"]

# Products of weights and squared gaps must fit a float.
WIDEST_WEIGHTS = 1e100


def cluster(
    values: Any,
    k: int | None = None,
    *,
    penalty: float | None = None,
    center: Literal["mean", "median"] = "mean",
    weights: Any = None,
    min_size: int = 1,
    nan_policy: Literal["raise", "omit"] = "raise",
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> ClusterResult:
    """Exact k-means (Jenks natural breaks) or k-medians of unsorted numbers.

    Give `k`, the number of classes; or a `penalty` for each class; or `min_size` alone, for the
    cheapest classes of at least that size. The classes cost within 1e-9, relatively, of the optimum.

    Equal values share a class, and a value of weight 0 joins its nearest center. With fewer distinct
    values than `k`, it warns and gives each a class. `min_size > 1` overrides both rules.

    Constraints: values are finite, or NaN under `nan_policy="omit"`. Weights are not negative, and
    do not go with `min_size`. A Dask array takes `k` and `nan_policy` alone.

    Complexity: a sort, then O(k n log n) work by the Cordon and sequential methods, or O(n log n)
    without `k`. Work is counted in class costs evaluated. The automatic route prunes most of it.

    >>> result = cluster([21, 5, 40, 5, 42, 20], 3)
    >>> result.labels.tolist(), result.breaks.tolist(), result.cost
    ([1, 0, 2, 0, 2, 1], [5.0, 5.0, 21.0, 42.0], 2.5)
    """
    checks.choice("center", center, "mean", "median")
    checks.choice("nan_policy", nan_policy, "raise", "omit")
    min_size = checks.integer("min_size", min_size, 1)
    k = None if k is None else checks.integer("k", k, 1)
    if penalty is not None and (penalty := float(checks.number("penalty", penalty))) < 0:
        raise ValueError(f"penalty must not be negative, but is {penalty}")
    if k is not None and penalty is not None:
        raise ValueError("give k or penalty, not both")
    if k is None and penalty is None and min_size == 1:
        raise ValueError("say how many classes to make: give k, a penalty, or a min_size above 1")
    if weights is not None and min_size > 1:
        raise ValueError("min_size cannot go with weights, as the best classes are then not intervals: drop one")
    job = inputs.Job(2 if center == "mean" else 1, k, penalty, min_size, nan_policy)
    with Run(method, workers, progress) as run:
        if not inputs.is_dask(values):
            return _in_memory(run, values, weights, job)
        others = {"penalty": penalty is not None, "center": center != "mean", "weights": weights is not None}
        for name, given in (others | {"min_size": min_size > 1, "method": method != "auto"}).items():
            if given:
                raise ValueError(f"{name} is not available for a Dask array: drop it, or pass values.compute()")
        from pardp.applications.cluster.by_pruning.chunked import Chunks

        chunks = Chunks(run, values, nan_policy)
        if k is None or (answer := k_means(run, chunks, k, chunks.frame, nan_policy)) is None:
            raise ValueError("values span too many orders of magnitude to cluster in chunks: cluster them in memory")
        return answer


def _in_memory(run: Run, given: Any, weights: Any, job: inputs.Job) -> ClusterResult:
    given = inputs.column("values", given)
    require_memory(20 * len(given), f"clustering {len(given)} values", "pass them as a Dask array")
    present = inputs.present("values", given, job.nan_policy)
    values = given if present is None else given[present]
    n = len(values)
    if n == 0:
        raise ValueError("values is empty, or all NaN: there is nothing to cluster")
    if job.min_size > 1 and (needed := job.min_size * (job.k or 1)) > n:
        raise ValueError(f"no feasible solution: min_size={job.min_size} needs {needed} values here, but there are {n}")
    if weights is not None:
        weights, weight_unit = _weights(weights, len(given), present)
        job = replace(job, weight_unit=weight_unit)
    ends = values.min().item(), values.max().item()
    frame = inputs.Frame.around(*ends, n if weights is None else float(weights.sum()))
    values, unframed = frame.inward(values), values
    if frame.scale < 1 and (frame.outward(values) != unframed).any():
        warn("values reach both ends of float64's range, so the smallest are rounded")

    answer = None
    least, greatest = frame.inward(np.array(ends)).tolist()
    plain = job.power == 2 and weights is None and job.min_size == 1 and least < greatest
    if plain and job.k and n >= binned.BINNED_FROM and worth_pruning(run, n, job.k):
        answer = k_means(run, binned.BinnedValues(values, least, greatest), job.k, frame, job.nan_policy)
    answer = answer or ordered.cluster(run, values, weights, job, frame)
    if present is None:
        return answer
    labels = np.full(len(given), -1)
    labels[present] = answer.labels
    return replace(answer, labels=labels)


def _weights(given: Any, count: int, present: Array | None) -> tuple[Array, float]:
    """The weights of the present values, and their unit: a power of two that brings them near 1."""
    weights = inputs.column("weights", given).astype(float)
    if len(weights) != count:
        raise ValueError(f"weights must have one entry for each of the {count} values, not {len(weights)}")
    checks.weights("weights", weights if present is None else np.where(present, weights, 0))
    weights = weights if present is None else weights[present]
    if not weights.any():
        raise ValueError("weights are all 0: give some value a positive weight")
    lightest, heaviest = float(weights[weights > 0].min()), float(weights.max())
    if heaviest / lightest > WIDEST_WEIGHTS:
        raise ValueError(f"weights range from {lightest} to {heaviest}, over 1e100 times: set the negligible to 0")
    unit = 2.0 ** (int(np.frexp(lightest)[1]) - 1)
    return weights / unit, unit
