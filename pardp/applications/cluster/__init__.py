"""Exact clustering of one-dimensional data."""

from typing import Any, Literal

import numpy as np

from pardp import _checks
from pardp._rounds import Run
from pardp._types import Array, Method
from pardp.applications.cluster import inputs, result
from pardp.applications.cluster.atoms import SortedValues
from pardp.applications.cluster.result import ClusterResult
from pardp.applications.cluster.routes import find_cuts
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
    _checks.choice("center", center, "mean", "median")
    _checks.choice("nan_policy", nan_policy, "raise", "omit")
    min_size = _checks.integer("min_size", min_size, 1)
    k = None if k is None else _checks.integer("k", k, 1)
    if penalty is not None and (penalty := float(_checks.number("penalty", penalty))) < 0:
        raise ValueError(f"penalty must not be negative, but is {penalty}")
    if k is not None and penalty is not None:
        raise ValueError("give k or penalty, not both")
    if k is None and penalty is None and min_size == 1:
        raise ValueError("say how many classes to make: give k, a penalty, or a min_size above 1")
    if weights is not None and min_size > 1:
        raise ValueError("min_size cannot go with weights, as the best classes are then not intervals: drop one")
    with Run(method, workers, progress) as run:
        if not inputs.is_dask(values):
            return _in_memory(run, values, weights, 2 if center == "mean" else 1, k, penalty, min_size, nan_policy)
        others = {"penalty": penalty is not None, "center": center != "mean", "weights": weights is not None}
        for name, given in (others | {"min_size": min_size > 1, "method": method != "auto"}).items():
            if given:
                raise ValueError(f"{name} is not available for a Dask array: drop it, or pass values.compute()")
        from pardp.applications.cluster import chunked

        assert k is not None
        return chunked.cluster(run, values, k, nan_policy)


def _in_memory(
    run: Run, given: Any, weights: Any, power: int, k: int | None, penalty: float | None, min_size: int, nan_policy: str
) -> ClusterResult:
    given = inputs.column("values", given)
    require_memory(20 * len(given), f"clustering {len(given)} values", "pass them as a Dask array")
    present = inputs.present("values", given, nan_policy)
    values = given if present is None else given[present]
    if len(values) == 0:
        raise ValueError("values is empty, or all NaN: there is nothing to cluster")
    if min_size * (k or 1) > len(values) and min_size > 1:
        raise ValueError(
            f"no feasible solution: {k or 1} classes of min_size={min_size} need more than the {len(values)} values"
        )
    frame = inputs.Frame.around(values.min().item(), values.max().item())
    values = frame.inward(values)
    order, weight_unit = None, 1.0
    if weights is not None:
        weights, weight_unit = _weights(weights, len(given), present)
        order = values.argsort()
        order = order[weights[order] > 0]
        source = SortedValues(values[order], weights[order])
    elif min_size > 1:
        order = values.argsort()
        source = SortedValues(values[order])
    else:
        source = SortedValues(np.sort(values))

    root = None if penalty is None else penalty ** (1 / power) / weight_unit ** (1 / power) * frame.scale
    cuts = find_cuts(run, source, power, k, root, min_size)
    result.warn_if_fewer(len(cuts) - 1, k)
    classes = source.atoms(cuts[:-1], cuts[1:])
    offsets = classes.moment / classes.mass if power == 2 else result.median_offsets(source, cuts)
    unit = float((classes.greatest - classes.least).max()) or 1.0
    cost = result.spread_in_units(source, cuts, classes.least, offsets, power, unit)
    explained = 1.0
    if width := float(source.values[-1] - source.values[0]):
        within, ends = result.real_cost(cost, unit / width, power), cuts[[0, -1]]
        if power == 2:
            total = within + result.between_means(classes, width)
        else:
            total = result.spread_in_units(source, ends, classes.least, result.median_offsets(source, ends), 1, width)
        explained = max(1 - within / total, 0.0) if len(classes) > 1 else 0.0

    classifier = result.Classifier(result.thresholds(classes, offsets, min_size == 1), frame, nan_policy)
    sizes, breaks = np.diff(cuts), np.concatenate((classes.least[:1], classes.greatest))
    if min_size > 1:
        labels = np.empty(len(values), np.int64)
        labels[order] = np.arange(len(sizes)).repeat(sizes)
    else:
        labels = classifier.label(values)
    if len(source.values) < len(values):  # values of weight 0 have joined
        sizes, breaks[0] = np.bincount(labels), values.min()
        np.maximum.at(breaks[1:], labels, values)
    if present is not None:
        labels, some = np.full(len(given), -1), labels
        labels[present] = some
    cost = result.real_cost(cost * weight_unit, unit / frame.scale, power)
    centers = frame.outward(classes.least + offsets)
    return ClusterResult(labels, centers, sizes, frame.outward(breaks), cost, explained, run.stats(), classifier)


def _weights(given: Any, count: int, present: Array | None) -> tuple[Array, float]:
    """The weights of the present values, and their unit: a power of two that brings them near 1."""
    weights = inputs.column("weights", given).astype(float)
    if len(weights) != count:
        raise ValueError(f"weights must have one entry for each of the {count} values, not {len(weights)}")
    _checks.weights("weights", weights if present is None else np.where(present, weights, 0))
    weights = weights if present is None else weights[present]
    if not weights.any():
        raise ValueError("weights are all 0: give some value a positive weight")
    lightest, heaviest = float(weights[weights > 0].min()), float(weights.max())
    if heaviest / lightest > WIDEST_WEIGHTS:
        raise ValueError(f"weights range from {lightest} to {heaviest}, over 1e100 times: set the negligible to 0")
    unit = 2.0 ** (int(np.frexp(lightest)[1]) - 1)
    return weights / unit, unit
