"""The slices of a Dask array: each task clusters those of one chunk, and nothing runs until it is asked for."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from pardp._types import Array
from pardp.applications.cluster import by_slices, inputs
from pardp.applications.cluster.by_slices.block import Fields
from pardp.applications.cluster.clock import Clock
from pardp.core import containers
from pardp.core.rounds import Run


def cluster(values: Any, weights: Any, job: inputs.Job, axis: int) -> Fields:
    assert job.k is not None
    if any(math.isnan(length) for length in values.shape):
        raise ValueError("values has chunks of unknown size, which axis needs: call values.compute_chunk_sizes()")
    if values.numblocks[axis] > 1:
        values = values.rechunk({each: -1 if each == axis else "auto" for each in range(values.ndim)})
    arrays = [values] if weights is None else [values, _chunked_like(values, weights)]
    clock, ones = Clock.of(values.dtype), tuple((1,) * count for count in values.numblocks)
    # Each item of `solved` holds the fields of one chunk.
    solved = _map(partial(_solve, job, axis, clock), arrays, ones, object)
    short = _map(partial(_count_short, axis), [solved], ones, np.int64).sum(keepdims=True)
    slices = math.prod(values.shape) // values.shape[axis]
    # Every field waits for this, so that there is one warning, whichever is computed.
    warned = _map(partial(_warn, slices, job.k), [short], short.chunks, np.int64)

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


def _chunked_like(values: Any, weights: Any) -> Any:
    """Weights with as many dimensions as `values`, and its chunks along those that they do not broadcast."""
    lazy = containers.is_dask(weights)
    weights = inputs.dask_array("weights", weights) if lazy else inputs.raw_weights(weights)
    weights = weights[:, 0] if values.ndim == 1 and weights.shape[1:] == (1,) else weights
    inputs.require_broadcast(weights.shape, values.shape)
    weights = weights[(None,) * (values.ndim - weights.ndim)] if weights.ndim < values.ndim else weights
    chunks = tuple((1,) if length == 1 else each for length, each in zip(weights.shape, values.chunks, strict=True))
    return weights.rechunk(chunks) if lazy else da.from_array(weights, chunks)


def _solve(
    job: inputs.Job, axis: int, clock: Clock | None, chunk: Any, weights: Any = None, block_id: Any = ()
) -> Array:
    values = inputs.read(inputs.block_name("values", block_id), chunk, job.nan_policy)
    if weights is not None:
        weights = inputs.weights_for(values, inputs.raw_weights(weights), axis, inputs.block_name("weights", block_id))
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


def _warn(slices: int, k: int, short: Array) -> Array:
    by_slices.warn_of_short_slices(short.item(), slices, k)
    return short


def _field(name: str, axis: int, solved: Array, _warned: Array) -> Array:
    field: Array = getattr(solved.item(), name)
    return field if field.ndim == solved.ndim else np.expand_dims(field, axis)
