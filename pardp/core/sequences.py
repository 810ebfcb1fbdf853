"""Two sequences of users' items, as small integers that are equal exactly where the items are."""

from typing import Any, TypeAlias

import numpy as np

from pardp._types import Array
from pardp.core import checks
from pardp.phases.ranges import run_starts
from pardp.phases.sorting import stable_order

Opcode: TypeAlias = tuple[str, int, int, int, int]


def encode(a: Any, b: Any) -> tuple[Array, Array]:
    if isinstance(a, str) and isinstance(b, str):
        return code_points(a), code_points(b)
    if isinstance(a, bytes | bytearray) and isinstance(b, bytes | bytearray):
        return np.frombuffer(a, np.uint8).astype(np.int64), np.frombuffer(b, np.uint8).astype(np.int64)
    if {type(a), type(b)} == {str, bytes}:
        raise TypeError("one of a and b is text and the other bytes, which never match: decode the bytes")
    if all(type(each) is np.ndarray and each.ndim == 1 and each.dtype.kind == "i" for each in (a, b)):
        both = np.concatenate((a, b), dtype=np.int64)
        order = stable_order(both)
        both[order] = run_starts(both[order]).cumsum()
        return both[: len(a)], both[len(a) :]
    a, b = _items("a", a), _items("b", b)
    codes: dict[Any, int] = {}  # an item's code is the place where it first stands
    try:
        first = np.fromiter(map(codes.setdefault, a, range(len(a))), np.int64, len(a))
        second = np.fromiter(map(codes.setdefault, b, range(len(a), len(a) + len(b))), np.int64, len(b))
    except TypeError:
        _refuse_unhashable(a, b)
        raise
    # A dictionary takes an object for equal to itself, but `==` does not if it is NaN.
    if not set(map(type, codes)) <= {str, bytes, int, tuple}:
        unequal = [code for item, code in codes.items() if str(item == item) != "True"]
        second[np.isin(second, unequal)] = len(a) + len(b)
    return first, second


def code_points(text: str) -> Array:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4").astype(np.int64)


def _items(name: str, items: Any) -> Any:
    items = checks.unmasked(name, checks.ordered(name, items))
    if getattr(items, "ndim", 1) != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {items.shape}")
    if not isinstance(items, np.ndarray):
        return items
    return list(items) if items.dtype.kind in "mM" else items.tolist()


def _refuse_unhashable(a: Any, b: Any) -> None:
    for name, items in (("a", a), ("b", b)):
        for place, item in enumerate(items):
            try:
                hash(item)
            except TypeError as error:
                raise TypeError(f"{name}[{place}] is not hashable ({error}): use tuples or strings") from None
