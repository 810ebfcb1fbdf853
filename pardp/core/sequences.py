"""Two sequences of users' items, as small integers that are equal exactly where the items are."""

import datetime
from collections.abc import Iterable
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from pardp._types import Array
from pardp.core import containers, times
from pardp.phases.blockwise import allocate, extremes, tabulate
from pardp.phases.sorting import dense_ranks
from pardp.runtime.scheduler import Scheduler

Opcode: TypeAlias = tuple[str, int, int, int, int]


def encode(a: Any, b: Any, scheduler: Scheduler | None = None) -> tuple[Array, Array]:
    if isinstance(a, str) and isinstance(b, str):
        return code_points(a), code_points(b)
    if isinstance(a, bytes | bytearray) and isinstance(b, bytes | bytearray):
        return np.frombuffer(a, np.uint8).astype(np.int64), np.frombuffer(b, np.uint8).astype(np.int64)
    if {type(a), type(b)} == {str, bytes}:
        raise TypeError("one of a and b is text and the other bytes, which never match: decode the bytes")
    a, b = containers.items("a", a), containers.items("b", b)
    if all(isinstance(each, np.ndarray) and each.dtype.kind == "i" for each in (a, b)):
        return _encode_integers(scheduler or Scheduler(), np.asarray(a), np.asarray(b))
    return _encode_items(containers.as_list(a), containers.as_list(b))


def _encode_integers(scheduler: Scheduler, a: Array, b: Array) -> tuple[Array, Array]:
    both = allocate(scheduler, len(a) + len(b))
    scheduler.copy(both[: len(a)], a)
    scheduler.copy(both[len(a) :], b)
    least, greatest = extremes(scheduler, both) if len(both) else (0, 0)
    if greatest - least > len(both):
        codes = dense_ranks(scheduler, both, keep=False)[0]
    else:
        codes = tabulate(scheduler, len(both), lambda part: both[part] - least) if least else both
    return codes[: len(a)], codes[len(a) :]


def _encode_items(a: Any, b: Any) -> tuple[Array, Array]:
    codes: dict[Any, int] = {}  # an item's code is the place where it first stands
    try:
        first = np.fromiter(map(codes.setdefault, a, range(len(a))), np.int64, len(a))
        second = np.fromiter(map(codes.setdefault, b, range(len(a), len(a) + len(b))), np.int64, len(b))
    except TypeError:
        _refuse_unhashable(a, b)
        raise
    kinds = set(map(type, codes))
    inner = _kinds_within(codes, kinds)
    if any(map(containers.is_boxed, inner)):
        return _encode_items(*([_unboxed(item) for item in items] for items in (a, b)))
    if inner & {np.datetime64, np.timedelta64}:
        return _encode_items(*_with_time_keys(a, b))
    # A dictionary takes an object for equal to itself, but `==` does not if it is NaN.
    if not kinds <= {str, bytes, int, tuple}:
        unequal = [code for item, code in codes.items() if str(item == item) != "True"]
        second[np.isin(second, unequal)] = len(a) + len(b)
    return first, second


def _kinds_within(items: Iterable[Any], kinds: set[type]) -> set[type]:
    """`kinds`, which are the types of `items`, and the types within their tuples."""
    if tuple not in kinds:
        return kinds
    inner = [*chain.from_iterable(item for item in items if type(item) is tuple)]
    return kinds | _kinds_within(inner, set(map(type, inner)))


def _unboxed(item: Any) -> Any:
    return tuple(map(_unboxed, item)) if type(item) is tuple else containers.unboxed(item)


def _with_time_keys(*sequences: Any) -> list[list[Any]]:
    """Each time as a key that ignores its unit. Python's own times equal NumPy's, but a `date` only whole days."""
    units = {np.datetime_data(item.dtype)[0] for items in sequences for item in items if type(item) is np.datetime64}
    dates = datetime.date if units <= {"Y", "M", "W", "D"} else datetime.datetime

    def key(item: Any) -> Any:
        if type(item) is tuple:
            return tuple(map(key, item))
        if getattr(item, "tzinfo", None) and isinstance(item, datetime.datetime):
            return times.zoned(times.time_key(times.numpy_time(item)))
        if not isinstance(item, (np.datetime64, dates, *times.DURATIONS)):
            return item
        return times.time_key(times.numpy_time(item)) if item == item else object()

    return [[key(item) for item in items] for items in sequences]


def code_points(text: str) -> Array:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4").astype(np.int64)


def _refuse_unhashable(a: Any, b: Any) -> None:
    for name, items in (("a", a), ("b", b)):
        for place, item in enumerate(items):
            try:
                hash(item)
            except TypeError as error:
                raise TypeError(f"{name}[{place}] is not hashable ({error}): use tuples or strings") from None
