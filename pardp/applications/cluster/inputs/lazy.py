"""Dask arrays, checked as far as that is possible without computing them.

Their values are checked later, by the task that reads each chunk as an array in memory. Dask is optional, so it is
imported only inside the functions.
"""

import math
from typing import Any

import numpy as np

from pardp.applications.cluster.inputs.options import read_axis
from pardp.applications.cluster.inputs.weights import require_broadcast
from pardp.core import containers
from pardp.core.reals import raw_weights


def dask_array(name: str, given: Any) -> Any:
    """The Dask array of numbers or times that `given` is, or that it wraps with labels, as xarray does."""
    import dask.array

    array = containers.unlabelled(given)
    if not isinstance(array, dask.array.Array):
        raise TypeError(f"{name} is a Dask {type(array).__name__}: pass a Dask array, as from to_dask_array()")
    if array.ndim == 0:
        raise TypeError(f"{name} is a single Dask value: pass an array, or {name}.compute()")
    if containers.standard(np.zeros(0, array.dtype)).dtype.kind not in "biufmM":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}: convert it with astype(float)")
    return array


def dask_column(given: Any) -> Any:
    """`dask_array` for pooled values, where a single column of shape `(n, 1)` counts as `(n,)`."""
    values = dask_array("values", given)
    return values[:, 0] if values.shape[1:] == (1,) else values


def block_name(name: str, place: tuple[int, ...]) -> str:
    """How an error message names one chunk of a Dask array."""
    return f"{name}.blocks[{', '.join(map(str, place))}]"


def dask_slices(given: Any, weights: Any, axis: int) -> tuple[Any, Any, int]:
    """The values, rechunked so that each chunk holds whole slices; their weights; and the axis, counted from 0."""
    values = dask_array("values", given)
    axis = read_axis(axis, values.shape)
    if any(math.isnan(length) for length in values.shape):
        raise ValueError("values has chunks of unknown size, which axis needs: call values.compute_chunk_sizes()")
    if values.numblocks[axis] > 1:
        values = values.rechunk({each: -1 if each == axis else "auto" for each in range(values.ndim)})
    return values, None if weights is None else _chunked_like(values, weights), axis


def _chunked_like(values: Any, given: Any) -> Any:
    """The weights as a Dask array with the dimensions of `values`, and its chunks wherever they do not broadcast."""
    import dask.array

    is_lazy = containers.is_dask(given)
    weights: Any = dask_array("weights", given) if is_lazy else raw_weights(given)
    if values.ndim == 1 and weights.shape[1:] == (1,):
        weights = weights[:, 0]
    require_broadcast(weights.shape, values.shape)
    if weights.ndim < values.ndim:
        weights = weights[(None,) * (values.ndim - weights.ndim)]
    chunks = tuple((1,) if length == 1 else each for length, each in zip(weights.shape, values.chunks, strict=True))
    return weights.rechunk(chunks) if is_lazy else dask.array.from_array(weights, chunks)
