"""The slices of a Dask array. This runs for every Dask array with `axis`, and builds a graph without computing it.

Each chunk holds whole slices, so one task clusters a chunk as an array in memory. The six arrays of the result are read
from those tasks' answers.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.lazy import block_name
from pardp.applications.cluster.inputs.options import ClusterOptions
from pardp.applications.cluster.inputs.values import read
from pardp.applications.cluster.inputs.weights import weights_for
from pardp.applications.cluster.solve.by_slices import all_slices
from pardp.applications.cluster.solve.by_slices.fields import AxisFields, label_type
from pardp.core.clock import Clock
from pardp.core.rounds import Run


def cluster(values: Any, weights: Any, options: ClusterOptions, axis: int) -> AxisFields:
    k = options.k
    assert k is not None
    clock = Clock.of(values.dtype)
    arrays = [values] if weights is None else [values, weights]
    one_item_per_chunk = tuple((1,) * count for count in values.numblocks)
    # Each item of `solved` is an object, the `AxisFields` of one chunk.
    solved = _map_chunks(partial(_solve_chunk, options, axis, clock), arrays, one_item_per_chunk, object)

    # Every field waits for `warned`, so that there is exactly one warning, whichever field is computed.
    short = _map_chunks(partial(_count_short, axis), [solved], one_item_per_chunk, np.int64).sum(keepdims=True)
    slices = math.prod(values.shape) // values.shape[axis]
    warned = _map_chunks(partial(_warn, slices, options), [short], short.chunks, np.int64)

    def field(name: str, length_along_axis: int, dtype: Any) -> Any:
        chunks = (*values.chunks[:axis], (length_along_axis,), *values.chunks[axis + 1 :])
        return _map_chunks(partial(_read_field, name, axis), [solved, warned], chunks, dtype)

    without_axis = (slice(None),) * axis + (0,)
    return AxisFields(
        field("labels", values.shape[axis], label_type(k)),
        field("centers", k, float if clock is None else clock.fine),
        field("sizes", k, np.int64),
        field("breaks", k + 1, float if clock is None else clock.kind),
        field("cost", 1, float)[without_axis],
        field("explained", 1, float)[without_axis],
    )


def _map_chunks(task: Any, arrays: list[Any], chunks: tuple[tuple[int, ...], ...], dtype: Any) -> Any:
    """`map_blocks` with an explicit `meta`, which keeps Dask from calling the task to find out its type."""
    return da.map_blocks(task, *arrays, chunks=chunks, dtype=dtype, meta=np.zeros((0,) * len(chunks), dtype))


def _solve_chunk(
    options: ClusterOptions, axis: int, clock: Clock | None, chunk: Any, weights: Any = None, block_id: Any = ()
) -> Array:
    """Dask fills in `block_id`. The `clock` was chosen before any value was known, and every chunk must fit it."""
    values = read(block_name("values", block_id), chunk, options.nan_policy)
    if weights is not None:
        weights = weights_for(values, weights, axis, block_name("weights", block_id))
    if clock and values.clock and clock.fine not in (clock.kind, values.clock.fine):
        raise OverflowError(
            f"values reach beyond the range of {clock.fine}, their centers' type: cluster them in memory"
        )
    solved = np.empty((1,) * values.array.ndim, object)
    with Run("auto", 1, False) as run:
        solved[(0,) * solved.ndim] = all_slices.cluster(run, replace(values, clock=clock), weights, options, axis)
    return solved


def _count_short(axis: int, solved: Array) -> Array:
    return np.full(solved.shape, all_slices.count_short_slices(solved.item(), axis))


def _warn(slices: int, options: ClusterOptions, short: Array) -> Array:
    all_slices.warn_of_short_slices(short.item(), slices, options)
    return short


def _read_field(name: str, axis: int, solved: Array, _warned: Array) -> Array:
    field: Array = getattr(solved.item(), name)
    return field if field.ndim == solved.ndim else np.expand_dims(field, axis)
