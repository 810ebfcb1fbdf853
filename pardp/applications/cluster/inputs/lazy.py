"""Dask arrays, checked as far as can be without computing them. A task reads each chunk as values in memory."""

import math
from typing import Any

import numpy as np

from pardp.applications.cluster.inputs.options import read_axis
from pardp.applications.cluster.inputs.weights import raw_weights, require_broadcast
from pardp.core import containers


def dask_array(name: str, values: Any) -> Any:
    import dask.array

    if not isinstance(values := containers.unlabelled(values), dask.array.Array):
        raise TypeError(f"{name} is a Dask {type(values).__name__}: pass a Dask array, as from to_dask_array()")
    if values.ndim == 0:
        raise TypeError(f"{name} is a single Dask value: pass an array, or {name}.compute()")
    if containers.standard(np.zeros(0, values.dtype)).dtype.kind not in "biufmM":
        raise TypeError(f"{name} must hold real numbers, not {values.dtype}: convert it with astype(float)")
    return values


def dask_column(values: Any) -> Any:
    values = dask_array("values", values)
    return values[:, 0] if values.shape[1:] == (1,) else values


def block_name(name: str, place: tuple[int, ...]) -> str:
    return f"{name}.blocks[{', '.join(map(str, place))}]"


def dask_slices(values: Any, weights: Any, axis: int) -> tuple[Any, Any, int]:
    """Values whose chunks hold whole slices, their weights, and the axis counted from 0."""
    values = dask_array("values", values)
    axis = read_axis(axis, values.shape)
    if any(math.isnan(length) for length in values.shape):
        raise ValueError("values has chunks of unknown size, which axis needs: call values.compute_chunk_sizes()")
    if values.numblocks[axis] > 1:
        values = values.rechunk({each: -1 if each == axis else "auto" for each in range(values.ndim)})
    return values, None if weights is None else _chunked_like(values, weights), axis


def _chunked_like(values: Any, weights: Any) -> Any:
    """Weights with as many dimensions as `values`, and its chunks along those that they do not broadcast."""
    import dask.array

    lazy = containers.is_dask(weights)
    weights = dask_array("weights", weights) if lazy else raw_weights(weights)
    weights = weights[:, 0] if values.ndim == 1 and weights.shape[1:] == (1,) else weights
    require_broadcast(weights.shape, values.shape)
    weights = weights[(None,) * (values.ndim - weights.ndim)] if weights.ndim < values.ndim else weights
    chunks = tuple((1,) if length == 1 else each for length, each in zip(weights.shape, values.chunks, strict=True))
    return weights.rechunk(chunks) if lazy else dask.array.from_array(weights, chunks)
