"""Adding costs up: exactly in int64 if they are all integers, and otherwise in float64.

NumPy lets an integer sum wrap around silently. The functions here raise `OverflowError` instead. They also keep every
total below int64's maximum, because that value stands for a state which cannot be reached.
"""

from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array, Number

INT = np.dtype(np.int64)
FLOAT = np.dtype(np.float64)
# The sum of two int64 values of smaller magnitude cannot overflow.
SAFE = 1 << 62


def add(first: Array, second: Array) -> Array:
    """`first + second`, or an `OverflowError`."""
    total: Array = first + second
    if total.dtype.kind == "f" or total.size == 0:
        return total
    # Read as unsigned, a negative number is huge. So two passes clear the usual case of small totals above zero.
    if _unsigned_max(second) < SAFE and _unsigned_max(total) < SAFE:
        return total
    # A sum has wrapped around exactly if its sign differs from the signs of both terms.
    has_wrapped = ((first ^ total) & (second ^ total)) < 0
    if has_wrapped.any() or total.max() == INT_MAX:
        raise total_overflow()
    return total


def _unsigned_max(values: Array) -> int:
    return int(np.maximum.reduce(values.view(np.uint64), axis=None))


def as_table(values: list[Number], dtype: np.dtype[Any]) -> Array:
    """The totals of a plain Python loop as an array, under the same limits as `add`."""
    try:
        table = np.array(values, dtype)
    except OverflowError:
        raise total_overflow() from None
    if dtype.kind == "i" and len(table) and table.max() == INT_MAX:
        raise total_overflow()
    return table


def require_finite(values: Array) -> None:
    """Raise `OverflowError` if a total in floats has become infinite."""
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        raise OverflowError("a total of costs overflows float64: scale the costs down")


def total_overflow() -> OverflowError:
    return OverflowError("a total of costs overflows int64: scale the costs down, or use floats")
