"""Users' ordered items, as an array with exactly their order, or as a list where none has it."""

from itertools import pairwise
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.core import checks, columns, containers
from pardp.phases.blockwise import blockwise, extremes
from pardp.phases.sorting import dense_ranks
from pardp.runtime.scheduler import Scheduler

NO_ORDER = "it has no place in an order, so remove it"


def ordered_items(values: Any) -> Array | list[Any]:
    values = containers.ordered("values", values)
    if (ranks := columns.category_ranks("values", values)) is not None:
        _refuse_nulls(ranks < 0)
        return ranks
    array, nulls = containers.flat("values", bytearray(values) if isinstance(values, bytes) else values)
    _refuse_nulls(nulls)
    if isinstance(array, np.ndarray):
        if array.dtype.kind == "c":
            raise TypeError("values are complex, and have no order")
        if array.dtype.kind in "mM":
            checks.refuse("values", array, np.isnat(array), NO_ORDER)
            return array.astype(np.int64)
        if array.dtype.kind in "iub":
            return (array ^ np.uint64(2**63)).view(np.int64) if array.dtype.str[1:] == "u8" else _as(array, np.int64)
        if array.dtype.kind == "f" and array.itemsize <= 8:
            checks.refuse("values", array, np.isnan(array), NO_ORDER)
            return _as(array, np.float64)
    items = containers.as_list(array)
    kinds = set(map(type, items))
    if kinds <= {int, bool, str, bytes}:
        return items
    if any(map(containers.is_boxed, kinds)):
        items = [containers.unboxed(item) for item in items]
    if any(issubclass(kind, np.number) for kind in kinds):  # NumPy compares mixed numbers as floats
        items = [item.item() if isinstance(item, np.integer | np.floating) else item for item in items]
    for place, item in enumerate(items):
        if ((item != item) is not False and _lacks_order(item)) or (
            type(item) is tuple and any(map(_lacks_order, item))
        ):
            raise ValueError(f"values[{place}] is {item}: {NO_ORDER}")
    return items


def _refuse_nulls(nulls: Array | None) -> None:
    if nulls is not None and nulls.any():
        raise ValueError(f"{checks.first_marked('values', nulls)} is missing: {NO_ORDER}")


def _lacks_order(item: Any) -> bool:
    try:
        return bool(item != item)
    except (TypeError, ValueError):
        return True


def _as(array: Array, dtype: type) -> Array:
    return np.ascontiguousarray(array, dtype)


def as_array(items: list[Any]) -> Array | None:
    """Plain integers or plain floats as an array. None if an array would change their order."""
    kinds = set(map(type, items))
    try:
        if kinds == {int} or kinds == {float}:
            return np.fromiter(items, np.int64 if kinds == {int} else np.float64, len(items))
    except OverflowError:
        pass
    return None


def write_keys(scheduler: Scheduler, items: Array | list[Any], keys: Array) -> None:
    """Fill `keys` with int64 keys in the same order, strictly between int64's extremes."""
    array = as_array(items) if isinstance(items, list) else items
    if array is None:
        order = sorted(range(len(items)), key=items.__getitem__)
        keys[order] = np.cumsum([0, *(items[one] < items[other] for one, other in pairwise(order))])[: len(order)]
        return
    scheduler.copy(keys, array.view(np.int64))
    if array.dtype.kind == "f":
        blockwise(scheduler, _order_floats, len(keys), keys)
    elif len(keys) and max(map(abs, extremes(scheduler, keys))) >= INT_MAX:
        scheduler.copy(keys, dense_ranks(scheduler, keys, keep=False)[0])


def _order_floats(part: slice, keys: Array) -> None:
    bits = (keys[part].view(np.float64) + 0.0).view(np.int64)  # the addition makes -0.0 into 0.0
    keys[part] = bits ^ (bits >> 63 & INT_MAX)
