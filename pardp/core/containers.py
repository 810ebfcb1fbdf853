"""The one reader of users' data. Below it there are only NumPy arrays and Python's own sequences.

A container is read as a plain list of the same items would be: every value arrives exactly, or there is an error. A
solver asks for one of three forms:

- `with_gaps` gives an array of any shape, and a mask of its missing values.
- `flat` gives a one-dimensional array or a sequence, and a mask of its nulls.
- `items` gives a sequence of values to compare with each other, in which a null is an item.

All three open the container with `_unpack`, which goes by the protocols that the container offers. `columns.py` adds
what those protocols lose of a data frame's column.
"""

import datetime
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
from pardp.core.columns import declared, library

# Floats hold every integer up to this.
EXACT_IN_FLOAT = 2**53
# NumPy refuses lists that are nested more deeply than this, such as a list that holds itself.
MOST_DIMENSIONS = 64
# These have a length, but each stands in an array as one item.
TEXT = (str, bytes, UserString, np.generic)
# A library that returns items of these types has had no need to round them.
EXACT_ITEMS = (int, float, complex, str, bytes, type(None))


def is_dask(values: Any) -> bool:
    if library(values) == "xarray":  # its objects have Dask's methods even when their data are in memory
        return bool(getattr(values, "chunks", None))
    return hasattr(values, "__dask_graph__")


def unlabelled(values: Any) -> Any:
    """The array inside an xarray object. Anything else is returned as it is."""
    return values.data if library(values) == "xarray" and hasattr(type(values), "data") else values


def standard(array: Array) -> Array:
    """`array` in one of NumPy's own types, if it holds an extension's numbers, such as `bfloat16`."""
    is_from_an_extension = array.dtype.isbuiltin == 2
    if is_from_an_extension:
        for dtype in (np.int64, np.float32, np.float64):
            if np.can_cast(array.dtype, dtype):
                return array.astype(dtype)
    if array.dtype.isbuiltin == 0 and array.dtype.kind in "iufb" and array.dtype.isnative:
        return array.view(array.dtype.char)  # an unpickled array has a copy of its type, which slows `ufunc.at` down
    return array


def in_another_order(one: Any, other: Any) -> bool:
    """Whether two pandas or xarray objects have the same labels, but not in the same places."""
    if library(one) == library(other) == "xarray":
        if not set(other.dims) <= set(one.dims):
            return False
        if other.dims != one.dims[one.ndim - other.ndim :]:
            return True
        ones, others = (getattr(each, "indexes", {}) for each in (one, other))
        label_pairs = [(ones[name], others[name]) for name in ones if name in others]
    elif library(one) == library(other) == "pandas" and hasattr(one, "axes") and hasattr(other, "axes"):
        # A frame of one column counts as that column. Axes are paired from the last, as in broadcasting.
        ones, others = (each.axes[:1] if each.shape[1:] == (1,) else each.axes for each in (one, other))
        label_pairs = list(zip(ones[::-1], others[::-1], strict=False))
    else:
        return False
    return any(len(a) == len(b) and not a.equals(b) and a.isin(b).all() for a, b in label_pairs)


def ordered(name: str, given: Any) -> Any:
    """`given` as a container that has an order and can be read more than once. An iterator is read to its end."""
    if _is_plain(given):
        return given
    if is_dask(given):
        raise TypeError(f"{name} is a Dask collection, which only cluster's values may be: pass {name}.compute()")
    if isinstance(given, Iterator | KeysView | ItemsView):
        return list(given)
    container = columns.as_arrow(unlabelled(given))
    is_readable = any(hasattr(container, each) for each in ("__len__", "__iter__", "__array__", "__dlpack__"))
    if not is_readable or isinstance(container, Set | Mapping) or getattr(container, "ndim", 1) == 0:
        raise TypeError(f"{name} must be a sequence, such as a list or an array, not {type(given).__name__}")
    return container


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
    """The items of a sequence, to be compared with each other. A null is None, or NaN if its column shows it so."""
    container = ordered(name, given)
    if (nested := columns.nested_items(name, container)) is not None:
        return list(map(columns.as_tuples, nested))
    found, nulls = flat(name, container)
    if not isinstance(found, np.ndarray):
        return found
    if found.dtype.kind in "mM" and library(container) in columns.LIBRARIES:
        found = _times_as_objects(container, found)
    return found if nulls is None else np.where(nulls, columns.null_of(container), found.astype(object))


def _times_as_objects(column: Any, numpy_times: Array) -> Array:
    """A column's times as its own objects, which know their time zone, as NumPy's times do not."""
    own = _own_items(column)
    if numpy_times.dtype.name.endswith("[ns]"):
        has_nanoseconds = (numpy_times.view(np.int64) % 1000 != 0) & ~np.isnat(numpy_times)
        for place in has_nanoseconds.nonzero()[0].tolist():
            if not hasattr(own[place], "to_numpy"):  # pandas' objects keep nanoseconds, but Python's have lost them
                has_zone = getattr(own[place], "tzinfo", None) is not None
                own[place] = times.zoned(numpy_times[place]) if has_zone else numpy_times[place]
    return np.fromiter(own, object)


def as_list(found: Array | Sequence[Any]) -> list[Any]:
    """The items as a list. NumPy's times stay as they are, because `tolist` turns nanoseconds into integers."""
    if isinstance(found, np.ndarray) and found.dtype.kind not in "mM":
        found = found.tolist()
    return found if isinstance(found, list) else list(found)


def as_instant(item: Any) -> Any:
    """An item in which each time with a zone has a fixed offset instead, so that it compares as its instant does.

    In the hour that repeats when clocks go back, Python compares two times of one zone by their clocks alone, and takes
    them for unequal to any time of another zone.
    """
    if type(item) in (tuple, list):
        return type(item)(map(as_instant, item))
    if isinstance(item, datetime.datetime) and item.tzinfo is not None and (offset := item.utcoffset()) is not None:
        return item.replace(tzinfo=datetime.timezone(offset), fold=0)
    return item


def is_boxed(kind: type) -> bool:
    """Whether objects of this type wrap a value but do not hash or compare as it does, like tensors of one item."""
    is_array = hasattr(kind, "__dlpack__") and hasattr(kind, "tolist") and not issubclass(kind, np.generic)
    return is_array or hasattr(kind, "as_py")


def unboxed(item: Any) -> Any:
    """The value inside a boxed item. Any other item is returned as it is."""
    if not is_boxed(type(item)):
        return item
    if hasattr(item, "as_py"):
        has_nanoseconds = str(getattr(item, "type", "")) == "time64[ns]" and (item.value or 0) % 1000
        return np.timedelta64(item.value, "ns") if has_nanoseconds else item.as_py()
    return item[()] if type(item) is np.ndarray else item.tolist()


def with_gaps(container: Any) -> tuple[Array, Array | None]:
    """An array of any shape, and a mask of the items that are masked, null or None, or no mask if there can be none.

    Integers stay exact. NaN and NaT may be left unmasked, for the caller to find. Items that are neither all numbers
    of one type nor all times stay objects. Rows of uneven lengths are a `ValueError`.
    """
    found, missing = _unpack(container)
    if isinstance(found, list | tuple):
        found, missing = _from_nested(found)
    array = standard(np.asarray(found))
    return _from_objects(array, missing) if array.dtype.kind == "O" and array.size else (array, missing)


def _is_plain(container: Any) -> bool:
    """Whether the container can be used as it is."""
    if type(container) is np.ndarray:
        return container.ndim > 0 and container.dtype.isbuiltin == 1
    return isinstance(container, list | tuple | str | bytes) and not isinstance(container, np.generic)


def _is_masked(container: Any) -> bool:
    return "numpy.ma" in sys.modules and isinstance(container, getattr(sys.modules["numpy.ma"], "MaskedArray", ()))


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


def _by_protocol(container: Any) -> Any:
    """Read a container through the best protocol that it offers."""
    if declared(container, "detach") and declared(container, "is_floating_point"):
        container = _plain_tensor(container)
    try:
        if hasattr(container, "__array__") or hasattr(container, "__array_interface__"):
            return standard(np.asarray(container))
        if hasattr(container, "__dlpack__"):
            return np.from_dlpack(container)
    except MemoryError:
        raise
    except Exception as refusal:
        return _after_refusal(container, refusal)
    with suppress(TypeError, ValueError):
        array = np.asarray(memoryview(container))
        if array.dtype.kind in "iufb":
            return array
    return _own_items(container)


def _plain_tensor(tensor: Any) -> Any:
    """A PyTorch tensor in a form that NumPy can read: on the CPU, with no gradient, and with no pending operation."""
    tensor = tensor.detach().cpu()
    for resolve in ("resolve_conj", "resolve_neg"):  # a view can hold its values with the wrong sign, and a flag
        if hasattr(tensor, resolve):
            tensor = getattr(tensor, resolve)()
    return tensor.float() if tensor.is_floating_point() and tensor.element_size() < 4 else tensor


def _after_refusal(container: Any, refusal: Exception) -> Any:
    """Read a container that refuses to become a NumPy array, if that can be done exactly.

    Such a refusal usually protects the values, so no protocol that exposes the raw memory is tried in its place. The
    container's own list is trusted if it holds only numbers and text, which Python represents without loss.
    """
    found = level = _own_items(container)
    if isinstance(found, list):
        while level and all(type(item) is list for item in level):
            level = list(chain.from_iterable(level))
        if all(isinstance(item, EXACT_ITEMS) for item in level):
            return found
    raise TypeError(
        f"a {type(container).__name__} refuses to become a NumPy array ({refusal}), and its values might change on any"
        " other way: convert it to an array or a list yourself"
    ) from refusal


def _own_items(container: Any) -> Any:
    """The container's items as a list, by its own method if it has one. What has no items is returned as it is."""
    for name in ("to_pylist", "tolist"):
        if method := declared(container, name):
            return method()
    is_iterable = isinstance(container, Iterable) or hasattr(container, "__len__")
    is_flat = getattr(container, "ndim", 1) == 1  # the rows of a sparse matrix are matrices again
    return list(container) if is_iterable and is_flat and not isinstance(container, Set | Mapping) else container


def _with_holes(known: Array, missing: Array) -> tuple[Array, Array]:
    """Spread the `known` items over the places that are not `missing`, and return that with a mask of its shape."""
    array = np.zeros(missing.shape + known.shape[1:], known.dtype)
    array[~missing] = known
    return array, missing if known.ndim == 1 else np.broadcast_to(missing, array.shape[::-1]).T


def _from_nested(rows: Sequence[Any]) -> tuple[Array, Array | None]:
    """`with_gaps` for nested lists and tuples. NumPy reads them, except where it would change a value."""
    innermost = rows
    for _ in range(MOST_DIMENSIONS):
        kinds = set(map(type, innermost))
        if not kinds or not kinds <= {list, tuple}:
            break
        innermost = list(chain.from_iterable(innermost))
    # NumPy would drop the masks and the nulls of any container within, and could round where their types differ.
    has_containers = any(hasattr(kind, "__len__") and not issubclass(kind, TEXT) for kind in kinds)
    are_alike_arrays = kinds == {np.ndarray} and len({array.dtype for array in innermost}) == 1
    if has_containers and not are_alike_arrays and not kinds <= {list, tuple}:
        return _stacked(rows, axis=0)
    # It would convert times to their finest unit, without a look at that unit's range.
    if kinds <= {np.datetime64, np.timedelta64} and len({time.dtype for time in innermost}) > 1:
        return np.array(rows, object), None
    array = np.asarray(rows)
    # It makes floats of a list that mixes large integers with NaN, or with large integers of the other sign.
    may_have_rounded = array.dtype.kind == "f" and any(issubclass(kind, Integral) for kind in kinds)
    if may_have_rounded and ((np.abs(array) >= EXACT_IN_FLOAT) & np.isfinite(array)).any():
        return np.array(rows, object), None
    return array, None


def _stacked(containers: Sequence[Any], axis: int) -> tuple[Array, Array]:
    """`with_gaps` for the rows or the columns of a table, each of which is read by itself."""
    parts = [with_gaps(each) for each in containers]
    masks = [np.zeros(array.shape, bool) if gaps is None else gaps for array, gaps in parts]
    missing = np.stack(masks, axis)
    # A part that has only missing values has no say in the type.
    arrays = [array for (array, _), mask in zip(parts, masks, strict=True) if not mask.all() or mask.size == 0]
    kinds = {array.dtype.kind for array in arrays}
    if kinds in ({"M"}, {"m"}):
        dtype = times.in_one_unit(arrays)[0].dtype
    elif len(kinds) <= 1 or kinds <= set("iufb"):
        dtype = np.result_type(*{array.dtype for array in arrays} or [float])
    else:
        dtype = np.dtype(object)
    if dtype.kind == "O" or (dtype.kind == "f" and kinds and "f" not in kinds):  # int64 and uint64 would make floats
        return np.stack([np.fromiter(array.flat, object).reshape(array.shape) for array, _ in parts], axis), missing
    return np.stack([array for array, _ in parts], axis, dtype=dtype, casting="unsafe"), missing


def _from_objects(array: Array, masked: Array | None) -> tuple[Array, Array]:
    """An array of Python objects as integers or as times, if those that are not missing are all of that family."""
    if any(map(is_boxed, set(map(type, array.flat)))):
        array = np.fromiter(map(unboxed, array.flat), object).reshape(array.shape)
    pandas = sys.modules.get("pandas")
    blanks = {id(None), *((id(pandas.NA), id(pandas.NaT)) if pandas else ())}
    is_blank = [id(item) in blanks or (isinstance(item, float) and item != item) for item in array.flat]
    missing = np.array(is_blank).reshape(array.shape)
    if masked is not None:
        missing |= masked
    known = array[~missing].tolist()
    kinds = set(map(type, known))
    # NumPy's durations count as integers, so they are ruled out first.
    if np.timedelta64 not in kinds and all(issubclass(kind, Integral | np.bool_) for kind in kinds):
        known = list(map(int, known))
        least, greatest = min(known, default=0), max(known, default=0)
        for dtype in (np.int64, np.uint64):
            if np.iinfo(dtype).min <= least <= greatest <= np.iinfo(dtype).max:
                return _with_holes(np.array(known, dtype), missing)
    elif times.of_one_family(kinds):
        return _with_holes(times.as_array(known), missing)
    return array, missing
