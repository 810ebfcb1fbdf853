"""The slices of a Dask array: each task clusters those of one chunk, and nothing runs until it is asked for."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.clock import Clock
from pardp.applications.cluster.inputs.lazy import block_name
from pardp.applications.cluster.inputs.options import Job
from pardp.applications.cluster.inputs.values import read
from pardp.applications.cluster.inputs.weights import weights_for
from pardp.applications.cluster.solve import by_slices
from pardp.applications.cluster.solve.by_slices.block import Fields
from pardp.core.rounds import Run


def cluster(values: Any, weights: Any, job: Job, axis: int) -> Fields:
    assert job.k is not None
    arrays = [values] if weights is None else [values, weights]
    clock, ones = Clock.of(values.dtype), tuple((1,) * count for count in values.numblocks)
    # Each item of `solved` holds the fields of one chunk.
    solved = _map(partial(_solve, job, axis, clock), arrays, ones, object)
    short = _map(partial(_count_short, axis), [solved], ones, np.int64).sum(keepdims=True)
    slices = math.prod(values.shape) // values.shape[axis]
    # Every field waits for this, so that there is one warning, whichever is computed.
    warned = _map(partial(_warn, slices, job), [short], short.chunks, np.int64)

    def field(name: str, length: int, kind: Any) -> Any:
        chunks = (*values.chunks[:axis], (length,), *values.chunks[axis + 1 :])
        return _map(partial(_field, name, axis), [solved, warned], chunks, kind)

    without_axis = (slice(None),) * axis + (0,)
    return Fields(
        field("labels", values.shape[axis], by_slices.label_type(job.k)),
        field("centers", job.k, float if clock is None else clock.fine),
        field("sizes", job.k, np.int64),
        field("breaks", job.k + 1, float if clock is None else clock.kind),
        field("cost", 1, float)[without_axis],
        field("explained", 1, float)[without_axis],
    )


def _map(task: Any, arrays: list[Any], chunks: tuple[tuple[int, ...], ...], kind: Any) -> Any:
    return da.map_blocks(task, *arrays, chunks=chunks, dtype=kind, meta=np.zeros((0,) * len(chunks), kind))


def _solve(job: Job, axis: int, clock: Clock | None, chunk: Any, weights: Any = None, block_id: Any = ()) -> Array:
    values = read(block_name("values", block_id), chunk, job.nan_policy)
    if weights is not None:
        weights = weights_for(values, weights, axis, block_name("weights", block_id))
    if clock and values.clock and clock.fine not in (clock.kind, values.clock.fine):
        raise OverflowError(
            f"values reach beyond the range of {clock.fine}, their centers' type: cluster them in memory"
        )
    solved = np.empty((1,) * values.array.ndim, object)
    with Run("auto", 1, False) as run:
        solved[(0,) * solved.ndim] = by_slices.cluster(run, replace(values, clock=clock), weights, job, axis)
    return solved


def _count_short(axis: int, solved: Array) -> Array:
    return np.full(solved.shape, by_slices.short_slices(solved.item(), axis))


def _warn(slices: int, job: Job, short: Array) -> Array:
    by_slices.warn_of_short_slices(short.item(), slices, job)
    return short


def _field(name: str, axis: int, solved: Array, _warned: Array) -> Array:
    field: Array = getattr(solved.item(), name)
    return field if field.ndim == solved.ndim else np.expand_dims(field, axis)
