"""Read one series, with its times and its weights, from any containers. `batch.py` checks the values themselves."""

from typing import Any, NamedTuple

import numpy as np

from pardp._errors import warn
from pardp._types import Array, arange
from pardp.applications.change_points.batch import Batch
from pardp.applications.change_points.layout import RowLayout
from pardp.applications.change_points.times import POSITIONS, Times, index_times, read_times
from pardp.core.columns import declared, library
from pardp.core.reals import as_array, raw_weights, warn_if_misaligned
from pardp.runtime.scheduler import Scheduler


class Series(NamedTuple):
    """`masked` marks any values that the container knew to be missing, and `names` are those of its columns."""

    values: Array
    masked: Array | None = None
    weights: Array | None = None
    times: Times = POSITIONS
    names: tuple[Any, ...] | None = None

    def of_rows(self, rows: Array) -> "Series":
        masked, weights = (None if each is None else each[rows] for each in (self.masked, self.weights))
        return Series(self.values[rows], masked, weights, self.times.of_rows(rows), self.names)


def read_series(values: Any, times: Any, weights: Any) -> Series:
    """`times` may have been read already, as when many series share them. Their order is not checked yet."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype == float and times is None and weights is None:
        return Series(values)  # the usual case, which many short series need to be quick
    array, masked = as_array("values", values)
    if array.dtype.kind in "mM":
        raise TypeError(f"values must hold real numbers, not {array.dtype}: dates go in times")
    if array.ndim > 2 or array.shape[1:] == (0,):
        raise ValueError(f"values must have the shape (n,) or (n, columns), not {array.shape}")
    if array.ndim == 2 and array.shape[1] > array.shape[0] > 0:
        warn(f"values has the shape {array.shape}, and each row is one time: transpose it if each row is a series")
    if not isinstance(times, Times):
        times = index_times(values) if times is None else read_times(times)
    if times.numeric is not None and times.numeric.shape != array.shape[:1]:
        shape = times.numeric.shape
        raise ValueError(f"times must hold one time for each of the {len(array)} values, but has shape {shape}")
    if weights is not None:
        weights = _read_weights(weights, values, len(array))
    return Series(array, masked, weights, times, column_names(values))


def _read_weights(given: Any, values: Any, length: int) -> Array:
    has_columns = library(values) == "pandas" and values.ndim == 2  # its rows are what the weights pair with
    warn_if_misaligned(values.iloc[:, 0] if has_columns else values, given)
    weights = raw_weights(given)
    if weights.shape not in ((length,), (length, 1)):
        raise ValueError(f"weights must hold one weight for each of the {length} rows, but has shape {weights.shape}")
    return weights.reshape(length).astype(float, copy=False)


def column_names(values: Any) -> tuple[Any, ...] | None:
    """The names of a table's columns, or None if it is no table or has none."""
    if (home := library(values)) is None:
        return None
    if home == "xarray":
        names = values.indexes.get(values.dims[1]) if values.ndim == 2 else None
    else:
        names = declared(values, "column_names" if home == "pyarrow" else "columns")
    return None if names is None else tuple(names)


def as_batch(scheduler: Scheduler, members: list[Series], model: str) -> Batch:
    """Series of one type and one number of columns, none of them empty, in arrays that the workers can reach."""
    layout = RowLayout(np.array([len(each.values) for each in members], np.int64))

    def joined(arrays: list[Any]) -> Array:
        if len(arrays) == 1:
            return np.asarray(arrays[0])
        return np.concatenate(arrays, out=scheduler.empty((layout.size, *arrays[0].shape[1:]), arrays[0].dtype))

    masked = weights = times = None
    if any(each.masked is not None for each in members):
        masked = joined([np.zeros(each.values.shape, bool) if each.masked is None else each.masked for each in members])
    if any(each.weights is not None for each in members):
        weights = joined([np.ones(len(each.values)) if each.weights is None else each.weights for each in members])
    if model == "trend":
        positions = arange(layout.longest, dtype=float)
        times = joined(
            [positions[: len(each.values)] if each.times.ticks is None else each.times.ticks for each in members]
        )
    return Batch(layout, joined([each.values for each in members]), masked, weights, times)
