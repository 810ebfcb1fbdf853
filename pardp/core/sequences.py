"""Two sequences of any items, encoded as small integers that are equal exactly where the items are.

The algorithms that compare sequences work on these codes alone. Items are equal if `==` says so. So NaN equals nothing,
not even itself, and two times are equal whatever their units and their zones.
"""

import datetime
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from pardp._types import Array
from pardp.core import containers, times
from pardp.phases.blockwise import allocate, extremes, tabulate
from pardp.phases.sorting import dense_ranks
from pardp.runtime.scheduler import Scheduler

# As in difflib: a tag such as "equal" or "delete", then a range of `a`, then a range of `b`.
Opcode: TypeAlias = tuple[str, int, int, int, int]

# Python imports a codec on first use. Here, that happens while pardp itself is being imported.
"".encode("utf-32-le")


def encode(a: Any, b: Any, scheduler: Scheduler | None = None) -> tuple[Array, Array]:
    """The codes of both sequences, which are not negative."""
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


def code_points(text: str) -> Array:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4").astype(np.int64)


def _encode_integers(scheduler: Scheduler, a: Array, b: Array) -> tuple[Array, Array]:
    """Integers that lie close together are only shifted. Others are replaced by their ranks."""
    both = allocate(scheduler, len(a) + len(b))
    scheduler.copy(both[: len(a)], a)
    scheduler.copy(both[len(a) :], b)
    least, greatest = extremes(scheduler, both) if len(both) else (0, 0)
    if greatest - least > len(both):
        codes = dense_ranks(scheduler, both, keep=False)[0]
    else:
        codes = tabulate(scheduler, len(both), lambda part: both[part] - least) if least else both
    return codes[: len(a)], codes[len(a) :]


def _encode_items(a: list[Any], b: list[Any], are_instants: bool = False) -> tuple[Array, Array]:
    """An item's code is the place where it first stands, in `a` followed by `b`. A dictionary finds that place."""
    codes: dict[Any, int] = {}
    try:
        a_codes = np.fromiter(map(codes.setdefault, a, range(len(a))), np.int64, len(a))
        b_codes = np.fromiter(map(codes.setdefault, b, range(len(a), len(a) + len(b))), np.int64, len(b))
    except TypeError:
        refuse_unhashable(a, lambda position: f"a[{position}]")
        refuse_unhashable(b, lambda position: f"b[{position}]")
        raise
    # A dictionary compares three kinds of item wrongly. They are rare, so they are looked for only now, among the
    # distinct items, and the encoding starts over with them replaced.
    kinds = set(map(type, codes))
    kinds_at_any_depth = _kinds_within(codes, kinds)
    if any(map(containers.is_boxed, kinds_at_any_depth)):
        return _encode_items(list(map(_unboxed, a)), list(map(_unboxed, b)))
    if kinds_at_any_depth & {np.datetime64, np.timedelta64}:
        a, b = _with_time_keys(a, b)
        return _encode_items(a, b)
    if not are_instants and any(issubclass(kind, datetime.datetime) for kind in kinds_at_any_depth):
        a, b = list(map(containers.as_instant, a)), list(map(containers.as_instant, b))
        return _encode_items(a, b, are_instants=True)
    # A dictionary also takes any object for equal to itself, even NaN. In `b`, those get a code that `a` does not have.
    if not kinds <= {str, bytes, int, tuple}:
        matches_nothing = np.zeros(len(a) + len(b), bool)  # by code
        matches_nothing[[code for item, code in codes.items() if str(item == item) != "True"]] = True
        b_codes[matches_nothing[b_codes]] = len(a) + len(b)
    return a_codes, b_codes


def _kinds_within(items: Iterable[Any], kinds: set[type]) -> set[type]:
    """`kinds`, which are the types of `items`, together with the types inside any tuples among them."""
    if tuple not in kinds:
        return kinds
    inner = [*chain.from_iterable(item for item in items if type(item) is tuple)]
    return kinds | _kinds_within(inner, set(map(type, inner)))


def _unboxed(item: Any) -> Any:
    return tuple(map(_unboxed, item)) if type(item) is tuple else containers.unboxed(item)


def _with_time_keys(*sequences: list[Any]) -> list[list[Any]]:
    """The sequences with each time replaced by a key that does not depend on its unit or its library."""
    units = {np.datetime_data(item.dtype)[0] for items in sequences for item in items if type(item) is np.datetime64}
    # As with `==`, Python's `date` equals NumPy's dates only if those are in whole days.
    python_dates = datetime.date if units <= {"Y", "M", "W", "D"} else datetime.datetime

    def key(item: Any) -> Any:
        if type(item) is tuple:
            return tuple(map(key, item))
        if isinstance(item, datetime.datetime) and item.tzinfo is not None:
            return times.zoned(times.time_key(times.numpy_time(item)))
        if not isinstance(item, (np.datetime64, python_dates, *times.DURATIONS)):
            return item
        return times.time_key(times.numpy_time(item)) if item == item else object()  # NaT equals nothing

    return [[key(item) for item in items] for items in sequences]


def refuse_unhashable(items: Iterable[Any], name_at: Callable[[int], str]) -> None:
    """Raise for the first item that is not hashable. `name_at(position)` is what the error calls that item."""
    for position, item in enumerate(items):
        try:
            hash(item)
        except TypeError as error:
            raise TypeError(f"{name_at(position)} is not hashable ({error}): use tuples or strings") from None
