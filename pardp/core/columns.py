"""What no array protocol carries: the nulls, the time zones and the ordered categories of data frames' columns.

This is the one place that knows Arrow, pandas and polars. Each is recognized without being imported.
"""

import sys
from contextlib import suppress
from typing import Any

import numpy as np

from pardp._types import Array

LIBRARIES = ("pandas", "polars", "pyarrow")


def library(values: Any) -> str:
    return type(values).__module__.partition(".")[0]


def as_arrow(values: Any) -> Any:
    """The Arrow data inside a pandas column, or behind Arrow's protocol alone. Anything else is returned as it is."""
    if library(values) == "pandas" and hasattr(getattr(values, "dtype", None), "pyarrow_dtype"):
        return getattr(values, "array", values).__arrow_array__()
    speaks_arrow = hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")
    if speaks_arrow and not hasattr(values, "__array__"):
        with suppress(ImportError):
            import pyarrow

            return pyarrow.chunked_array(values) if hasattr(values, "__arrow_c_stream__") else pyarrow.array(values)
    return values


def of_table(values: Any) -> list[Any]:
    """The columns of a table that must be read one by one. There are none for anything else."""
    if library(values) not in LIBRARIES or len(getattr(values, "shape", ())) != 2:
        return []
    if library(values) == "pandas":
        plain = all(isinstance(kind, np.dtype) and kind.kind in "iufb" for kind in values.dtypes)
        return [] if plain else [column for _, column in values.items()]
    return list(values.get_columns() if library(values) == "polars" else getattr(values, "columns", ()))


def without_nulls(column: Any) -> tuple[Any, Array | None]:
    """The other items, in a form that NumPy reads exactly, and a mask of the nulls, or None.

    Left to themselves, the libraries turn integers beside a null into floats.
    """
    kind = getattr(column, "dtype", None)
    if library(column) == "pyarrow" and getattr(column, "null_count", None):
        return column.drop_null(), np.asarray(column.is_null())
    if library(kind) == "polars":
        if type(kind).__name__ == "Time":  # Python's times of day have no nanoseconds
            column = column.cast(sys.modules["polars"].Duration("ns"))
        known, nulls = (column.drop_nulls(), np.asarray(column.is_null())) if column.null_count() else (column, None)
        # NumPy would pad every string to the longest, and drop trailing NULs.
        return known.to_list() if type(kind).__name__ in ("String", "Categorical", "Enum") else known, nulls
    if library(column) == "pandas" and kind is not None and not isinstance(kind, np.dtype):
        if getattr(kind, "tz", None) is not None:
            return column.to_numpy(f"datetime64[{kind.unit}]"), None
        if kind.kind != "f" or not isinstance(kind.na_value, float):  # a NaN among floats is no null
            nulls = np.asarray(column.isna())
            return getattr(column, "array", column)[~nulls].to_numpy(getattr(kind, "numpy_dtype", object)), nulls
    return column, None


def null_of(column: Any) -> Any:
    """What stands for a null among its items: None, unless the column itself shows NaN."""
    shown = getattr(getattr(column, "dtype", None), "na_value", None)
    return shown if isinstance(shown, float) else None


def nested_items(column: Any) -> list[Any] | None:
    """Arrow's lists and structs as tuples, which hash as its own scalars do. None for any other column."""
    nested = library(column) == "pyarrow" and getattr(getattr(column, "type", None), "num_fields", 0) > 0
    return list(map(_frozen, column.to_pylist())) if nested else None


def _frozen(item: Any) -> Any:
    parts = item.items() if isinstance(item, dict) else item
    return tuple(map(_frozen, parts)) if isinstance(item, dict | list | tuple) else item


def category_ranks(name: str, column: Any) -> Array | None:
    """The place of each item among its ordered categories, or -1 if it is null. None for other items."""
    column = as_arrow(column)
    kind = getattr(column, "dtype", None)
    if library(kind) == "pandas" and getattr(kind, "ordered", False):
        return np.asarray(getattr(column, "array", column).codes, np.int64)
    if library(kind) == "polars" and type(kind).__name__ == "Enum":
        return np.asarray(column.to_physical().cast(int).fill_null(-1), np.int64)
    if library(column) == "pyarrow" and getattr(getattr(column, "type", None), "ordered", False):
        # Each chunk has a dictionary of its own, and only one that holds the others can say how they interleave.
        chunks = getattr(column, "chunks", [column])
        orders = [chunk.dictionary.to_pylist() for chunk in chunks]
        places = {item: place for place, item in enumerate(max(orders, key=len, default=[]))}
        ranks = [np.zeros(0, np.int64)]
        for chunk, order in zip(chunks, orders, strict=True):
            own = [places.get(item, -1) for item in order]
            if -1 in own or own != sorted(own):
                raise ValueError(f"the chunks of {name} order their categories differently: give them one dictionary")
            ranks.append(np.array([*own, -1], np.int64)[np.asarray(chunk.indices.cast("int64").fill_null(-1))])
        return np.concatenate(ranks)
    return None
