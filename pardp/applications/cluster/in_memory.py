"""One clustering of values in memory: their frame, their weights' unit, and the route."""

from dataclasses import replace
from functools import partial

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.cluster import ordered, result
from pardp.applications.cluster.by_pruning import binned
from pardp.applications.cluster.by_pruning.unsorted import k_means
from pardp.applications.cluster.inputs import Frame, Job, Values
from pardp.applications.cluster.line.class_costs import TOLERANCE
from pardp.applications.cluster.line.measures import greatest_members
from pardp.applications.cluster.routes import worth_pruning
from pardp.core.rounds import Run
from pardp.runtime.limits import require_memory

# Products of weights and squared gaps must fit a float, so no positive weight is taken for less than this
# share of the heaviest.
LIGHTEST_WEIGHT = 1e-100


def cluster(run: Run, given: Values, weights: Array | None, job: Job) -> result.ClusterResult:
    """`weights` are checked, and have the values' shape."""
    require_memory(20 * given.array.size, f"clustering {given.array.size} values", "pass them as a Dask array")
    values = given.present()
    values = values.astype(float, copy=False) if values.dtype.kind == "f" else values
    n = len(values)
    if n == 0:
        raise ValueError("values is empty, or all NaN: there is nothing to cluster")
    if job.min_size > 1 and (needed := job.min_size * (job.k or 1)) > n:
        raise ValueError(f"no feasible solution: min_size={job.min_size} needs {needed} values here, but there are {n}")
    added = 0.0
    if weights is not None:
        weights, weight_unit, added = _in_a_unit(replace(given, array=weights).present().astype(float))
        job = replace(job, weight_unit=weight_unit)
    ends, mass = np.array([values.min(), values.max()]), n if weights is None else float(weights.sum())
    frame = Frame.around(ends, mass, given.clock is not None)
    answer = _in_frame(run, values, weights, job, frame, ends)
    if added:
        _warn_if_weights_mattered(answer, job, added, float(ends[1]) - float(ends[0]))
    greatest = partial(greatest_members, values, answer.labels, len(answer.sizes), ends[0])
    answer = result.out_of_frame(answer, ends, given.clock, greatest, mass * job.weight_unit)
    if given.missing is None and given.array.ndim == 1:
        return answer
    labels = np.full(given.array.shape, -1, np.int64)
    labels.reshape(-1)[slice(None) if given.missing is None else ~given.missing.ravel()] = answer.labels
    return replace(answer, labels=labels)


def _in_frame(
    run: Run, unframed: Array, weights: Array | None, job: Job, frame: Frame, ends: Array
) -> result.ClusterResult:
    values, n = np.ascontiguousarray(frame.inward(unframed)), len(unframed)
    if frame.scale < 1 and (frame.outward(values) != unframed).any():
        warn("values reach both ends of float64's range, so the smallest are rounded")
    answer = None
    least, greatest = frame.inward(ends).tolist()
    plain = job.power == 2 and weights is None and job.min_size == 1 and least < greatest
    if plain and job.k and n >= binned.BINNED_FROM and worth_pruning(run, n, job.k):
        answer = k_means(run, binned.BinnedValues(values, least, greatest), job.k, frame, job.nan_policy)
    return answer or ordered.cluster(run, values, weights, job, frame)


def _in_a_unit(weights: Array) -> tuple[Array, float, float]:
    """The weights, their unit, which is a power of two near the lightest, and the mass added to vanishing ones."""
    positive = weights > 0
    lightest = max(float(weights[positive].min()), LIGHTEST_WEIGHT * float(weights.max()))
    vanishing = positive & (weights < lightest)
    unit = 2.0 ** (int(np.frexp(lightest)[1]) - 1)
    return np.where(vanishing, lightest, weights) / unit, unit, lightest * int(vanishing.sum())


def _warn_if_weights_mattered(answer: result.ClusterResult, job: Job, added: float, width: float) -> None:
    """The `added` mass raises no solution's cost by more than if it lay a whole `width` from its center."""
    total = answer.cost + (job.penalty or 0) * len(answer.sizes)
    if total and added ** (1 / job.power) * width > (TOLERANCE * total) ** (1 / job.power):
        warn(
            f"weights under {LIGHTEST_WEIGHT} of the heaviest are rounded up to that, and here they affect the cost:"
            " set them to 0, or ask for fewer classes"
        )
