"""Reads the user's items, and turns them into numbers that have exactly the same order."""

import datetime
from itertools import chain, pairwise
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.core import checks, columns, containers, times
from pardp.phases.blockwise import blockwise, extremes
from pardp.phases.sorting import dense_ranks
from pardp.runtime.scheduler import Scheduler

NO_ORDER = "it has no place in an order, so remove it"


def ordered_items(values: Any) -> Array | list[Any]:
    """Return an int64 or float64 array with the order of `values`, or a list of the items if there is no such array."""
    values = containers.ordered("values", values)
    category_ranks = columns.category_ranks("values", values)
    if category_ranks is not None:
        _refuse_nulls(category_ranks < 0)
        return category_ranks
    if (nested := columns.nested_items("values", values)) is not None:
        _refuse_nulls(np.array([item is None for item in nested], bool))
        return _comparable_objects(nested)
    found, nulls = containers.flat("values", bytearray(values) if isinstance(values, bytes) else values)
    _refuse_nulls(nulls)
    numbers = _array_as_numbers(found) if isinstance(found, np.ndarray) else None
    return _comparable_objects(containers.as_list(found)) if numbers is None else numbers


def _array_as_numbers(array: Array) -> Array | None:
    """Return the array as int64 or float64, or None if neither type can keep its order."""
    kind = array.dtype.kind
    if kind == "c":
        raise TypeError("values are complex, and have no order")
    if kind in "mM":
        checks.refuse("values", array, np.isnat(array), NO_ORDER)
        return array.astype(np.int64)
    if kind == "u" and array.itemsize == 8:
        # Flipping the top bit subtracts 2^63, which moves the range of uint64 onto that of int64.
        return (array ^ np.uint64(2**63)).view(np.int64)
    if kind in "iub":
        return np.ascontiguousarray(array, np.int64)
    if kind == "f" and array.itemsize <= 8:
        checks.refuse("values", array, np.isnan(array), NO_ORDER)
        return np.ascontiguousarray(array, np.float64)
    return None


def _comparable_objects(items: list[Any]) -> list[Any]:
    """Return the items as Python objects that compare exactly, and refuse any that has no order."""
    kinds = set(map(type, items))
    if kinds <= {int, bool, str, bytes}:
        return items
    if any(map(containers.is_boxed, kinds)):
        items = [containers.unboxed(item) for item in items]
    if any(issubclass(kind, np.number) for kind in kinds - {np.timedelta64}):
        # NumPy would round an integer to a float in order to compare the two. Python compares them exactly.
        items = [item.item() if isinstance(item, np.integer | np.floating) else item for item in items]
    for place, item in enumerate(items):
        if _lacks_order(item) or (type(item) in (tuple, list) and any(map(_lacks_order, item))):
            raise ValueError(f"values[{place}] is {item}: {NO_ORDER}")
    if kinds & {np.datetime64, np.timedelta64} and times.of_one_family(kinds):
        # NumPy would compare two units in the finer one, in which a far date wraps around.
        return [times.time_key(times.numpy_time(item))[1:] for item in items]
    inner_kinds = set(map(type, chain.from_iterable(items))) if kinds <= {tuple, list} else set()
    if any(issubclass(kind, datetime.datetime) for kind in kinds | inner_kinds) or inner_kinds & {tuple, list}:
        return list(map(containers.as_instant, items))
    return items


def _refuse_nulls(nulls: Array | None) -> None:
    if nulls is not None and nulls.any():
        raise ValueError(f"{checks.first_marked('values', nulls)} is missing: {NO_ORDER}")


def _lacks_order(item: Any) -> bool:
    """Whether the item differs from itself, as NaN does, or cannot tell, as `pandas.NA` cannot."""
    try:
        return bool(item != item)
    except (TypeError, ValueError):
        return True


def as_array(items: Array | list[Any]) -> Array | None:
    """Return the items as an array, or None unless they are all floats or all integers that fit int64."""
    if not isinstance(items, list):
        return items
    kinds = set(map(type, items))
    if kinds not in ({int}, {float}):
        return None
    try:
        return np.fromiter(items, np.int64 if kinds == {int} else np.float64, len(items))
    except OverflowError:
        return None


def write_keys(scheduler: Scheduler, items: Array | list[Any], keys: Array) -> None:
    """Fill `keys` with integers in the order of the items, strictly between int64's extremes."""
    array = as_array(items)
    if array is None:
        # An object's key is the number of distinct objects below it.
        order = sorted(range(len(items)), key=items.__getitem__)
        rises = [items[lower] < items[higher] for lower, higher in pairwise(order)]
        keys[order] = np.cumsum([0, *rises])[: len(order)]
        return
    scheduler.copy(keys, array.view(np.int64))
    if array.dtype.kind == "f":
        blockwise(scheduler, _order_float_bits, len(keys), keys)
    elif len(keys) and max(map(abs, extremes(scheduler, keys))) >= INT_MAX:
        scheduler.copy(keys, dense_ranks(scheduler, keys, keep=False)[0])


def _order_float_bits(part: slice, keys: Array) -> None:
    """Turn the bits of floats into integers of the same order."""
    bits = (keys[part].view(np.float64) + 0.0).view(np.int64)  # The addition turns -0.0 into 0.0.
    # The bits of positive floats are in order already. Those of negative floats run backwards, so they are inverted.
    keys[part] = bits ^ ((bits >> 63) & INT_MAX)


def for_a_picture(given: Any, items: Array | list[Any]) -> dict[str, Array]:
    """Return the items' heights in a trace's picture: their values if they are plain numbers, or else their order."""
    array = as_array(items)
    is_numeric = isinstance(items, list) or str(getattr(given, "dtype", "")).lower().startswith(("int", "float"))
    if array is not None and is_numeric and np.abs(array.astype(float)).max(initial=0) < containers.EXACT_IN_FLOAT:
        return {"values": array.astype(float)}
    keys = np.empty(len(items), np.int64)
    write_keys(Scheduler(), items, keys)
    return {"sorted places": np.unique(keys, return_inverse=True)[1].astype(float)}
