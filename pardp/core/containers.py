"""What users hold, as NumPy arrays: the one place that knows pandas, polars, xarray, Dask and ml_dtypes.

None of them is imported. Each is recognized by its attributes, or by the module of its type.
"""

import datetime
import sys
from numbers import Integral
from typing import Any

import numpy as np

from pardp._types import Array, arange

# Floats hold every integer up to this.
EXACT_IN_FLOAT = 2**53


def _library(values: Any) -> str:
    return type(values).__module__.partition(".")[0]


def is_dask(values: Any) -> bool:
    """xarray's objects have Dask's methods even when their data are in memory."""
    if _library(values) == "xarray":
        return bool(getattr(values, "chunks", None))
    return hasattr(values, "__dask_graph__")


def unlabelled(values: Any) -> Any:
    """The array inside an xarray object. Anything else is returned as it is."""
    return values.data if _library(values) == "xarray" and hasattr(values, "data") else values


def standard(array: Array) -> Array:
    """`array` in a built-in type, if it holds an extension's numbers, such as `bfloat16`."""
    if array.dtype.isbuiltin == 2:
        for kind in (np.int64, np.float32, np.float64):
            if np.can_cast(array.dtype, kind):
                return array.astype(kind)
    return array


def category_ranks(values: Any) -> Array | None:
    """The place of each item among its ordered categories, or -1 if it is missing. None for other items."""
    values = unlabelled(values)
    kind = getattr(values, "dtype", None)
    if _library(kind) == "pandas" and getattr(kind, "ordered", False):
        return np.asarray(getattr(values, "array", values).codes, np.int64)
    if _library(kind) == "polars" and type(kind).__name__ == "Enum":
        return np.asarray(values.to_physical().cast(int).fill_null(-1), np.int64)
    return None


def in_another_order(one: Any, other: Any) -> bool:
    """Whether two labelled arrays have the same labels, but not in the same places."""
    if _library(one) == _library(other) == "xarray":
        if not set(other.dims) <= set(one.dims):
            return False
        if other.dims != one.dims[one.ndim - other.ndim :]:
            return True
        indexes = [getattr(each, "indexes", {}) for each in (one, other)]
        pairs = [(indexes[0][name], indexes[1][name]) for name in indexes[0] if name in indexes[1]]
    elif _library(one) == _library(other) == "pandas" and hasattr(one, "axes") and hasattr(other, "axes"):
        axes = [each.axes[:1] if each.shape[1:] == (1,) else each.axes for each in (one, other)]
        pairs = [*zip(axes[0][::-1], axes[1][::-1], strict=False)]
    else:
        return False
    return any(len(a) == len(b) and not a.equals(b) and a.isin(b).all() for a, b in pairs)


def with_gaps(values: Any) -> tuple[Array, Array | None]:
    """An array of any shape, and a mask of the masked, null and None items, or None. Integers stay exact.

    NaN and NaT may be left for the caller to find. Items that are neither all integers nor all times stay objects.
    """
    values, missing = unlabelled(values), None
    if isinstance(values, range):
        fits = max(abs(values.start), abs(values.stop)) < 2**62
        values = arange(values.start, values.stop, values.step) if fits else list(values)
    elif isinstance(values, list | tuple) and values and isinstance(values[0], np.ndarray):
        values = np.ma.stack(values) if any(hasattr(row, "mask") for row in values) else values
    if hasattr(values, "mask") and np.ma.isMaskedArray(values):
        values, missing = values.data, np.ma.getmaskarray(values)
    elif _library(values) in ("pandas", "polars") and len(values.shape) == 2 and values.shape[1]:
        return _from_table(values)
    elif _library(values) == "pandas" and not isinstance(values.dtype, np.dtype):
        values, missing = _from_pandas_extension(values)
    elif _library(values) == "polars" and values.dtype.is_integer() and values.null_count():
        values, missing = values.fill_null(0), np.asarray(values.is_null())
    array = np.asarray(values)
    # NumPy makes floats of a list that mixes large integers with NaN, or with those of the other sign.
    if array.dtype.kind == "f" and isinstance(values, list | tuple) and (np.abs(array) > EXACT_IN_FLOAT).any():
        array = np.array(values, object)
    return _from_objects(array, missing) if array.dtype.kind == "O" and array.size else (standard(array), missing)


def _from_table(table: Any) -> tuple[Array, Array | None]:
    if all(isinstance(kind, np.dtype) and kind.kind in "iufb" for kind in table.dtypes):
        return np.asarray(table), None
    series = table.get_columns() if _library(table) == "polars" else [column for _, column in table.items()]
    columns = [with_gaps(each) for each in series]
    missing = np.stack([np.zeros(len(array), bool) if gaps is None else gaps for array, gaps in columns], axis=1)
    kinds = {array.dtype.kind for array, _ in columns}
    if len(kinds) == 1 or kinds <= set("iufb"):
        return np.stack([array for array, _ in columns], axis=1), missing
    return np.array([list(array) for array, _ in columns], object).T, missing


def _from_pandas_extension(values: Any) -> tuple[Array, Array]:
    kind, missing = values.dtype, np.asarray(values.isna())
    if getattr(kind, "tz", None) is not None:
        return values.to_numpy(f"datetime64[{kind.unit}]"), missing
    if kind.kind in "iufb" and hasattr(kind, "numpy_dtype"):
        return values.to_numpy(kind.numpy_dtype, na_value=kind.numpy_dtype.type(0)), missing
    return np.asarray(values.astype(object)), missing


def _from_objects(array: Array, masked: Array | None) -> tuple[Array, Array]:
    pandas = sys.modules.get("pandas")
    blanks = {id(None), id(np.ma.masked), *((id(pandas.NA), id(pandas.NaT)) if pandas else ())}
    missing = np.array([id(item) in blanks or (isinstance(item, float) and item != item) for item in array.flat])
    missing = missing.reshape(array.shape) if masked is None else missing.reshape(array.shape) | masked
    items = array[~missing].tolist()
    kinds = set(map(type, items))
    if np.timedelta64 not in kinds and all(issubclass(kind, Integral | np.bool_) for kind in kinds):
        least, greatest = min(map(int, items), default=0), max(map(int, items), default=0)
        fitting = [
            kind for kind in (np.int64, np.uint64) if np.iinfo(kind).min <= least <= greatest <= np.iinfo(kind).max
        ]
        if not fitting:
            return array, missing
        known = np.array(items, fitting[0])
    elif any(all(issubclass(kind, family) for kind in kinds) for family in (DATES, DURATIONS)):
        known = np.array([numpy_time(item) for item in items])
    else:
        return array, missing
    filled = np.zeros(array.shape, known.dtype)
    filled[~missing] = known
    return filled, missing


DATES = (datetime.date, np.datetime64)
DURATIONS = (datetime.timedelta, np.timedelta64)


def numpy_time(item: Any) -> Any:
    """A date or a duration of Python, pandas or NumPy, as NumPy's. One with a time zone is taken in UTC."""
    if hasattr(item, "to_numpy"):
        return item.to_numpy()
    if getattr(item, "tzinfo", None) is not None:
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(item) if isinstance(item, DATES) else np.timedelta64(item)


_SECOND = 10**18
_ATTOSECONDS = {"W": 604800 * _SECOND, "D": 86400 * _SECOND, "h": 3600 * _SECOND, "m": 60 * _SECOND} | {
    unit: 1000**power for power, unit in enumerate(("as", "fs", "ps", "ns", "us", "ms", "s"))
}


def time_key(item: Any) -> tuple[Any, ...]:
    """A key that is the same for equal NumPy times, whatever their units. Their own hashes differ before NumPy 2.2."""
    unit, count = np.datetime_data(item.dtype)
    if unit in ("Y", "M") and item.dtype.kind == "M":
        item, unit, count = item.astype("datetime64[D]"), "D", 1
    ticks = int(item.astype(np.int64)) * count
    if unit in _ATTOSECONDS:
        return type(item), ticks * _ATTOSECONDS[unit]
    return type(item), unit == "generic", ticks * (12 if unit == "Y" else 1)
