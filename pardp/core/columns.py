"""What NumPy's protocols lose of a data frame's column: its nulls, its time zone, and the order of its categories.

This is the one place that knows pandas, polars and Arrow. Each is recognized without being imported. `containers.py`
calls these functions, and each of them leaves alone whatever is not a column of one of those libraries.
"""

import re
import sys
from contextlib import suppress
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.runtime.critical import delaying_os_fork

LIBRARIES = ("pandas", "polars", "pyarrow")


def library(values: Any) -> str | None:
    """The data library that defines the class of `values`, or one of its base classes."""
    packages = (str(kind.__module__).partition(".")[0] for kind in type(values).__mro__)
    return next((package for package in packages if package in (*LIBRARIES, "xarray")), None)


def declared(values: Any, name: str) -> Any:
    """The attribute `name` if the class of `values` has it, and otherwise None.

    pandas and xarray also offer columns and labels as attributes, so `getattr` would find a column called "dtype".
    """
    return getattr(values, name, None) if hasattr(type(values), name) else None


def as_arrow(values: Any) -> Any:
    """The Arrow data inside a pandas column, or behind Arrow's protocol. Anything else is returned as it is."""
    if library(values) == "pandas" and hasattr(declared(values, "dtype"), "pyarrow_dtype"):
        return getattr(values, "array", values).__arrow_array__()
    is_stream = hasattr(values, "__arrow_c_stream__")
    if (is_stream or hasattr(values, "__arrow_c_array__")) and not hasattr(values, "__array__"):
        with suppress(ImportError):
            with delaying_os_fork():
                import pyarrow

            return pyarrow.chunked_array(values) if is_stream else pyarrow.array(values)
    return values


def of_table(values: Any) -> list[Any]:
    """The columns of a table that must be read one by one. The list is empty for anything else."""
    if library(values) not in LIBRARIES or len(declared(values, "shape") or ()) != 2:
        return []
    if library(values) == "polars":
        return list(values.get_columns())
    if library(values) == "pyarrow":
        return list(getattr(values, "columns", ()))
    dtypes = set(values.dtypes)
    is_one_block = len(dtypes) == 1 and all(isinstance(each, np.dtype) and each.kind in "iufb" for each in dtypes)
    return [] if is_one_block else [column for _, column in values.items()]


def without_nulls(column: Any) -> tuple[Any, Array | None]:
    """The items that are not null, in a form that NumPy reads exactly, and a mask of the nulls, or None.

    Left to themselves, the libraries turn integers beside a null into floats.
    """
    dtype = declared(column, "dtype")
    if _is_arrow_column(column):
        return _arrow_without_nulls(_decoded(column))
    if library(dtype) == "polars":
        return _polars_without_nulls(column, type(dtype).__name__)
    if library(column) == "pandas" and dtype is not None and not isinstance(dtype, np.dtype):
        return _pandas_without_nulls(column, dtype)
    return column, None


def _is_arrow_column(column: Any) -> bool:
    return library(column) == "pyarrow" and hasattr(column, "null_count")


def _decoded(column: Any) -> Any:
    """An Arrow column with its values written out. An encoding can hide nulls, and lacks some of Arrow's functions."""
    pyarrow = sys.modules["pyarrow"]
    if pyarrow.types.is_dictionary(column.type):
        chunks = [_decoded(chunk.dictionary).take(chunk.indices) for chunk in getattr(column, "chunks", [column])]
        return pyarrow.chunked_array(chunks) if chunks else pyarrow.array([])
    if str(column.type).startswith("run_end_encoded"):
        with delaying_os_fork():
            from pyarrow import compute

        return _decoded(compute.run_end_decode(column))
    if str(column.type) in ("string_view", "binary_view"):
        return column.cast("large_" + str(column.type).removesuffix("_view"))
    return column


def _arrow_without_nulls(column: Any) -> tuple[Any, Array | None]:
    if str(column.type) == "time64[ns]":  # Python's times of day have no nanoseconds, so these become durations
        column = column.cast("int64").cast("duration[ns]")
    known, nulls = (column.drop_null(), np.asarray(column.is_null())) if column.null_count else (column, None)
    # NumPy would read what an extension type stores, such as the bytes of a UUID, and not what that stands for.
    return known.to_pylist() if hasattr(column.type, "storage_type") else known, nulls


def _polars_without_nulls(column: Any, type_name: str) -> tuple[Any, Array | None]:
    if type_name == "Time":  # Python's times of day have no nanoseconds, so these become durations
        column = column.cast(sys.modules["polars"].Duration("ns"))
    known, nulls = (column.drop_nulls(), np.asarray(column.is_null())) if column.null_count() else (column, None)
    # NumPy would pad every string to the longest and drop trailing NULs, and it has no integers of 128 bits.
    needs_objects = type_name in ("String", "Categorical", "Enum", "Binary", "Int128", "UInt128")
    return known.to_list() if needs_objects else known, nulls


def _pandas_without_nulls(column: Any, dtype: Any) -> tuple[Any, Array | None]:
    """For one of pandas' own types, as opposed to NumPy's."""
    if getattr(dtype, "tz", None) is not None:
        return column.to_numpy(f"datetime64[{dtype.unit}]"), None  # in UTC, with NaT for a null
    if dtype.kind == "f" and isinstance(dtype.na_value, float):  # a NaN among floats is a value, not a null
        return column, None
    nulls = np.asarray(column.isna())
    known = getattr(column, "array", column)[~nulls]
    return known.to_numpy(getattr(dtype, "numpy_dtype", object)), nulls


def null_of(column: Any) -> Any:
    """What stands for a null among the column's items: NaN if the column itself shows that, and otherwise None."""
    shown = getattr(declared(column, "dtype"), "na_value", None)
    return shown if isinstance(shown, float) else None


def nested_items(name: str, column: Any) -> list[Any] | None:
    """The lists or structs of an Arrow or polars column, as Python's lists or dictionaries. None for other columns."""
    dtype = declared(column, "dtype")
    if _is_arrow_column(column) and (column := _decoded(column)).type.num_fields > 0:
        dtype, read = column.type, column.to_pylist
    elif library(dtype) == "polars" and dtype.is_nested():
        read = column.to_list
    else:
        return None
    if re.search(r"time64\[ns\]|time_unit='ns'|\bTime[,)}]", str(dtype)):
        raise TypeError(f"{name} holds {dtype}, whose nanoseconds Python would drop: cast the times to int64")
    return list(read())


def as_tuples(item: Any) -> Any:
    """A nested item in a form that can be hashed."""
    parts = item.items() if isinstance(item, dict) else item
    return tuple(map(as_tuples, parts)) if isinstance(item, dict | list | tuple) else item


def category_ranks(name: str, column: Any) -> Array | None:
    """The place of each item among the column's ordered categories, or -1 for a null. None if there are none."""
    column = as_arrow(column)
    dtype = declared(column, "dtype")
    if library(dtype) == "pandas" and getattr(dtype, "ordered", False):
        return np.asarray(getattr(column, "array", column).codes, np.int64)
    if library(dtype) == "polars" and type(dtype).__name__ == "Enum":
        return np.asarray(column.to_physical().cast(int).fill_null(-1), np.int64)
    if _is_arrow_column(column) and getattr(column.type, "ordered", False):
        return _arrow_category_ranks(name, getattr(column, "chunks", [column]))
    return None


def _arrow_category_ranks(name: str, chunks: list[Any]) -> Array:
    """Each chunk has a dictionary of its own. The longest gives the order, and must hold the others in their order."""
    dictionaries = [chunk.dictionary.to_pylist() for chunk in chunks]
    rank_of = {category: rank for rank, category in enumerate(max(dictionaries, key=len, default=[]))}
    ranks = [np.zeros(0, np.int64)]
    for chunk, dictionary in zip(chunks, dictionaries, strict=True):
        own_ranks = [rank_of.get(category, -1) for category in dictionary]
        if -1 in own_ranks or own_ranks != sorted(own_ranks):
            raise ValueError(f"the chunks of {name} order their categories differently: give them one dictionary")
        own_ranks = [-1 if category is None else rank_of[category] for category in dictionary]
        indices = np.asarray(chunk.indices.cast("int64").fill_null(-1))
        ranks.append(np.array([*own_ranks, -1], np.int64)[indices])  # the index -1 finds the last rank, which is -1
    return np.concatenate(ranks)
