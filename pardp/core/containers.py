"""The one reader of what users hold. Below it there are only NumPy arrays and Python's own sequences.

`_unpack` opens any container, by the protocols that it speaks. Solvers take what it finds in one of three forms:
`with_gaps` for an array of any shape, `flat` for a sequence, and `items` for a sequence of values to compare.
"""

import sys
from collections import UserString
from collections.abc import ItemsView, Iterable, Iterator, KeysView, Mapping, Sequence, Set
from contextlib import suppress
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core import columns, times
from pardp.core.columns import library

# Floats hold every integer up to this.
EXACT_IN_FLOAT = 2**53
# NumPy refuses deeper lists, such as one that holds itself.
MOST_DIMENSIONS = 64
# These have a length, but stand in an array as one item.
TEXT = (str, bytes, UserString, np.generic)


def is_dask(values: Any) -> bool:
    """xarray's objects have Dask's methods even when their data are in memory."""
    if library(values) == "xarray":
        return bool(getattr(values, "chunks", None))
    return hasattr(values, "__dask_graph__")


def unlabelled(values: Any) -> Any:
    """The array inside an xarray object. Anything else is returned as it is."""
    return values.data if library(values) == "xarray" and hasattr(values, "data") else values


def standard(array: Array) -> Array:
    """`array` in a built-in type, if it holds an extension's numbers, such as `bfloat16`."""
    if array.dtype.isbuiltin == 2:
        for kind in (np.int64, np.float32, np.float64):
            if np.can_cast(array.dtype, kind):
                return array.astype(kind)
    if array.dtype.isbuiltin == 0 and array.dtype.kind in "iufb" and array.dtype.isnative:
        return array.view(array.dtype.char)  # an unpickled array has a copy of its type, which slows `ufunc.at`
    return array


def in_another_order(one: Any, other: Any) -> bool:
    """Whether two labelled arrays have the same labels, but not in the same places."""
    if library(one) == library(other) == "xarray":
        if not set(other.dims) <= set(one.dims):
            return False
        if other.dims != one.dims[one.ndim - other.ndim :]:
            return True
        indexes = [getattr(each, "indexes", {}) for each in (one, other)]
        pairs = [(indexes[0][name], indexes[1][name]) for name in indexes[0] if name in indexes[1]]
    elif library(one) == library(other) == "pandas" and hasattr(one, "axes") and hasattr(other, "axes"):
        axes = [each.axes[:1] if each.shape[1:] == (1,) else each.axes for each in (one, other)]
        pairs = [*zip(axes[0][::-1], axes[1][::-1], strict=False)]
    else:
        return False
    return any(len(a) == len(b) and not a.equals(b) and a.isin(b).all() for a, b in pairs)


def _is_plain(container: Any) -> bool:
    """Whether it needs no opening."""
    if type(container) is np.ndarray:
        return container.ndim > 0 and container.dtype.isbuiltin == 1
    return isinstance(container, list | tuple | str | bytes) and not isinstance(container, np.generic)


def ordered(name: str, given: Any) -> Any:
    """`given` as a container that has an order and can be read again: an iterator is read to its end."""
    if _is_plain(given):
        return given
    if is_dask(given):
        raise TypeError(f"{name} is a Dask collection, which only cluster's values may be: pass {name}.compute()")
    if isinstance(given, Iterator | KeysView | ItemsView):
        return list(given)
    container = columns.as_arrow(unlabelled(given))
    readable = any(hasattr(container, each) for each in ("__len__", "__iter__", "__array__", "__dlpack__"))
    if not readable or isinstance(container, Set | Mapping) or getattr(container, "ndim", 1) == 0:
        raise TypeError(f"{name} must be a sequence, such as a list or an array, not {type(given).__name__}")
    return container


def _unpack(container: Any) -> tuple[Any, Array | None]:
    """An array or one of Python's sequences, and a mask of the masked or null places, whose items mean nothing."""
    if _is_plain(container):
        return container, None
    if isinstance(container, range) and max(abs(container.start), abs(container.stop)) < EXACT_IN_FLOAT:
        return arange(container.start, container.stop, container.step), None
    if _is_masked(container):
        return standard(np.asarray(container.data)), np.ma.getmaskarray(container)
    container = columns.as_arrow(unlabelled(container))
    if table := columns.of_table(container):
        return _stacked(table, axis=1)
    known, nulls = columns.without_nulls(container)
    found = _by_protocol(known)
    if nulls is None or not nulls.any():
        return found, None
    return _with_holes(found if isinstance(found, np.ndarray) else np.fromiter(found, object), nulls)


def _is_masked(container: Any) -> bool:
    return hasattr(container, "mask") and np.ma.isMaskedArray(container)  # the first test spares an import


def _by_protocol(container: Any) -> Any:
    """The first protocol that works. Libraries refuse a type or a device that NumPy lacks, each with its own error."""
    if hasattr(container, "detach") and hasattr(container, "is_floating_point"):  # a tensor
        container = container.detach().cpu()
        container = container.float() if container.is_floating_point() and container.element_size() < 4 else container
    if hasattr(container, "__array__") or hasattr(container, "__array_interface__"):
        with suppress(Exception):
            return standard(np.asarray(container))
    if hasattr(container, "__dlpack__"):
        with suppress(Exception):
            return np.from_dlpack(container)
    with suppress(TypeError, ValueError):
        if (array := np.asarray(memoryview(container))).dtype.kind in "iufb":
            return array
    return _own_items(container)


def _own_items(container: Any) -> Any:
    for method in ("to_pylist", "tolist"):
        if hasattr(container, method):
            return getattr(container, method)()
    listable = isinstance(container, Iterable) or hasattr(container, "__len__")
    is_flat = getattr(container, "ndim", 1) == 1  # the rows of a sparse matrix are matrices again
    return list(container) if listable and is_flat and not isinstance(container, Set | Mapping) else container


def _with_holes(known: Array, missing: Array) -> tuple[Array, Array]:
    array = np.zeros(missing.shape + known.shape[1:], known.dtype)
    array[~missing] = known
    return array, missing if known.ndim == 1 else np.broadcast_to(missing, array.shape[::-1]).T


def flat(name: str, given: Any) -> tuple[Array | Sequence[Any], Array | None]:
    """A one-dimensional array or one of Python's sequences, and a mask of its nulls, or None."""
    container = ordered(name, given)
    found, nulls = _unpack(container)
    if getattr(found, "ndim", 1) != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {found.shape}: pass one row or column")
    if nulls is None or not nulls.any():
        return found, None
    if _is_masked(container):
        raise ValueError(f"{name}[{nulls.argmax()}] is masked: remove or fill it")
    return found, nulls


def items(name: str, given: Any) -> Array | Sequence[Any]:
    """As `flat`, with None or NaN for a null, and with a column's times as its own objects, which know their zone."""
    container = ordered(name, given)
    if (nested := columns.nested_items(container)) is not None:
        return nested
    found, nulls = flat(name, container)
    if not isinstance(found, np.ndarray):
        return found
    if found.dtype.kind in "mM" and library(container) in columns.LIBRARIES:
        own = _own_items(container)
        if found.dtype.name.endswith("[ns]"):  # where Python's times would lose nanoseconds, NumPy's stand in
            for place in (found.view(np.int64) % 1000 * ~np.isnat(found)).nonzero()[0].tolist():
                if not hasattr(own[place], "to_numpy"):
                    own[place] = times.zoned(found[place]) if getattr(own[place], "tzinfo", None) else found[place]
        found = np.fromiter(own, object)
    return found if nulls is None else np.where(nulls, columns.null_of(container), found.astype(object))


def as_list(found: Array | Sequence[Any]) -> list[Any]:
    """NumPy's times stay as they are, since `tolist` makes integers of the finest."""
    if isinstance(found, np.ndarray) and found.dtype.kind not in "mM":
        found = found.tolist()
    return found if isinstance(found, list) else list(found)


def is_boxed(kind: type) -> bool:
    """Whether this is a type such as Arrow's scalars or a tensor, whose objects do not hash or compare as values."""
    is_array = hasattr(kind, "__dlpack__") and hasattr(kind, "tolist") and not issubclass(kind, np.generic)
    return is_array or hasattr(kind, "as_py")


def unboxed(item: Any) -> Any:
    if not is_boxed(type(item)):
        return item
    return item.as_py() if hasattr(item, "as_py") else item[()] if type(item) is np.ndarray else item.tolist()


def with_gaps(container: Any) -> tuple[Array, Array | None]:
    """An array of any shape, and a mask of the masked, null and None items, or None. Integers stay exact.

    NaN and NaT may be left for the caller to find. Items that are neither all integers nor all times stay objects.
    Uneven rows are a `ValueError`.
    """
    found, missing = _unpack(container)
    if isinstance(found, list | tuple):
        found, missing = _from_nested(found)
    array = standard(np.asarray(found))
    return _from_objects(array, missing) if array.dtype.kind == "O" and array.size else (array, missing)


def _from_nested(rows: Sequence[Any]) -> tuple[Array, Array | None]:
    level = rows
    for _ in range(MOST_DIMENSIONS):
        if not (kinds := set(map(type, level))) or not kinds <= {list, tuple}:
            break
        level = list(chain.from_iterable(level))
    # NumPy would drop the masks and the nulls of any container within, at whatever depth.
    nested = {kind for kind in kinds if hasattr(kind, "__len__") and not issubclass(kind, TEXT)}
    if nested and not (kinds == {np.ndarray} or kinds <= {list, tuple}):
        return _stacked(rows, axis=0)
    array = np.asarray(rows)
    # NumPy makes floats of a list that mixes large integers with NaN, or with those of the other sign.
    mixed = array.dtype.kind == "f" and any(issubclass(kind, Integral) for kind in kinds)
    if mixed and ((np.abs(array) >= EXACT_IN_FLOAT) & np.isfinite(array)).any():
        return np.array(rows, object), None
    return array, None


def _stacked(containers: Sequence[Any], axis: int) -> tuple[Array, Array]:
    parts = [with_gaps(each) for each in containers]
    missing = np.stack([np.zeros(array.shape, bool) if gaps is None else gaps for array, gaps in parts], axis)
    # A part with nothing in it has no say in the type.
    telling = {array.dtype for array, gaps in parts if gaps is None or not gaps.all()} or {np.dtype(float)}
    kinds = {each.kind for each in telling}
    if len(kinds) == 1 or kinds <= set("iufb"):
        return np.stack([array for array, _ in parts], axis, dtype=np.result_type(*telling), casting="unsafe"), missing
    return np.stack([np.fromiter(array.flat, object).reshape(array.shape) for array, _ in parts], axis), missing


def _from_objects(array: Array, masked: Array | None) -> tuple[Array, Array]:
    if any(map(is_boxed, set(map(type, array.flat)))):
        array = np.fromiter(map(unboxed, array.flat), object).reshape(array.shape)
    pandas = sys.modules.get("pandas")
    blanks = {id(None), *((id(pandas.NA), id(pandas.NaT)) if pandas else ())}
    missing = np.array([id(item) in blanks or (isinstance(item, float) and item != item) for item in array.flat])
    missing = missing.reshape(array.shape) if masked is None else missing.reshape(array.shape) | masked
    known = array[~missing].tolist()
    kinds = set(map(type, known))
    if np.timedelta64 not in kinds and all(issubclass(kind, Integral | np.bool_) for kind in kinds):
        least, greatest = min(map(int, known), default=0), max(map(int, known), default=0)
        for kind in (np.int64, np.uint64):
            if np.iinfo(kind).min <= least <= greatest <= np.iinfo(kind).max:
                return _with_holes(np.array(known, kind), missing)
    elif times.of_one_family(kinds):
        return _with_holes(np.array([times.numpy_time(item) for item in known]), missing)
    return array, missing
