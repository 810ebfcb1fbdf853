"""Read the user's values and times, whatever their containers, into plain columns of floats."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array, arange
from pardp.core import checks
from pardp.core.columns import declared, library
from pardp.core.frame import Frame
from pardp.core.reals import as_array

# The squares of differences beyond this size, or below its inverse, are too close to the limits of floats.
WIDEST_SPREAD = 1e100


@dataclass(frozen=True)
class Series:
    """`columns` holds only the rows in which no value is missing, and `origins` has been subtracted from them.

    `positions` holds the places of those rows among all the `length` rows, or None if no row is missing.
    """

    columns: list[Array]
    origins: list[int]
    length: int
    positions: Array | None
    is_flat: bool  # whether the values had one dimension

    def present(self, array: Array) -> Array:
        """The items of an array with one for each row, without those of the missing rows."""
        return array if self.positions is None else array.take(self.positions)


def read_series(values: Any, nan_policy: str, are_counts: bool) -> Series:
    array, missing = as_array("values", values)
    if array.dtype.kind in "mM":
        raise TypeError(f"values must hold real numbers, not {array.dtype}: dates go in times")
    if array.ndim > 2:
        raise ValueError(f"values must have the shape (n,) or (n, columns), not {array.shape}")
    if array.size == 0:
        raise ValueError("values is empty: a series needs at least one value")
    if array.ndim == 2 and array.shape[1] > array.shape[0]:
        warn(f"values has the shape {array.shape}, and each row is one time: transpose it if each row is a series")
    missing = _find_missing(array, missing, nan_policy)
    if are_counts:
        is_negative = array < 0 if missing is None else (array < 0) & ~missing
        checks.refuse("values", array, is_negative, 'a count cannot be negative, so use model="mean"')

    rows = array.reshape(len(array), -1)
    positions = None
    if missing is not None:
        positions = np.flatnonzero(~missing.reshape(rows.shape).any(axis=1))
        if len(positions) == 0:
            raise ValueError("every row of values has a missing value: a series needs at least one whole row")
        rows = rows[positions]
    frames = [_frame_for(column, are_counts) for column in rows.T]
    columns = [np.ascontiguousarray(frame.inward(column)) for frame, column in zip(frames, rows.T, strict=True)]
    return Series(columns, [frame.origin for frame in frames], len(array), positions, array.ndim == 1)


def _find_missing(array: Array, masked: Array | None, nan_policy: str) -> Array | None:
    """A mask of the values to omit, or None if there are none. Infinite values are refused."""
    missing = masked
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        missing = np.isnan(array) if masked is None else np.isnan(array) | masked
        cure = 'clip it, or pass np.ma.masked_invalid(values) under nan_policy="omit"'
        checks.refuse("values", array, np.isinf(array) & ~missing, f"no model fits an infinite value, so {cure}")
    if missing is None or not missing.any():
        return None
    if nan_policy == "raise":
        raise ValueError(f'{checks.first_marked("values", missing)} is missing: fill it, or pass nan_policy="omit"')
    return missing


def _frame_for(column: Array, are_counts: bool) -> Frame:
    """Large integers are moved near to 0, where floats hold them exactly. Counts must stay where they are."""
    ends = np.array([column.min(), column.max()])
    least, greatest = ends.tolist()
    if least < greatest and not 1 / WIDEST_SPREAD < greatest - least < WIDEST_SPREAD:
        raise ValueError(f"values range from {least} to {greatest}, so their squares do not fit floats: rescale them")
    return Frame() if are_counts or column.dtype.kind == "f" else Frame.around(ends, len(column), are_times=False)


@dataclass(frozen=True)
class Times:
    """The time of each row. `labels` are the times as the user knows them, and `numeric` holds them as NumPy's.

    Both are None if the times are the positions. `numeric` is also None for an index of text.
    """

    labels: Any = None
    numeric: Array | None = None

    def at(self, positions: Array) -> Any:
        return positions.copy() if self.labels is None else self.labels[positions]

    def elapsed(self, length: int) -> Array:
        """The time since the first row, in floats. For dates and durations it is in seconds."""
        if self.labels is None:
            return arange(length, dtype=float)
        if self.numeric is None:
            raise TypeError('model="trend" needs numbers or dates, but the index of values holds neither: pass times')
        times = self.numeric
        if times.dtype.kind == "f":
            return np.asarray(times.astype(float) - float(times[0]))
        seconds_per_tick = 1.0
        if times.dtype.kind in "mM":
            if np.datetime_data(times.dtype)[0] in ("Y", "M"):  # these have no fixed length
                times = times.astype(f"{times.dtype.kind}8[s]")
            tick = np.ones(1, times.dtype.str.replace("M8", "m8"))
            seconds_per_tick = (tick / np.timedelta64(1, "s")).item()
        ticks = times.view(np.uint64)  # the times ascend, so their differences fit this type
        return np.asarray((ticks - ticks[0]) * seconds_per_tick)


def read_times(times: Any, values: Any, length: int) -> Times:
    """The given times, or else the index of `values`, or else the positions."""
    name, given = ("times", times) if times is not None else ("values.index", _index_of(values))
    if given is None:
        return Times()
    try:
        numeric, masked = as_array(name, given)
    except TypeError:
        if times is None:
            return Times(given)
        raise
    if times is None and numeric.ndim > 1:  # an index of several levels only names the rows
        return Times(given)
    if numeric.shape != (length,):
        raise ValueError(f"times must hold one time for each of the {length} values, but has shape {numeric.shape}")
    if masked is not None and masked.any():
        raise ValueError(f"{checks.first_marked(name, masked)} is missing: every row needs a time")
    checks.refuse(name, numeric, ~np.isfinite(numeric), "every row needs a finite time")
    falls = np.append(False, numeric[1:] < numeric[:-1])
    checks.refuse(
        name, numeric, falls, "that is before the time of the row above, so sort the rows, or pass other times"
    )
    if library(given) == "pandas":  # its own containers know their time zone
        return Times(given.array if declared(given, "iloc") is not None else given, numeric)
    return Times(numeric, numeric)


def _index_of(values: Any) -> Any:
    if library(values) == "xarray":
        return values.indexes.get(values.dims[0])
    return declared(values, "index") if library(values) == "pandas" else None
