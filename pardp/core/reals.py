"""Real numbers or times of any shape, and their weights, as the applications take them from any container."""

from collections.abc import Iterator
from numbers import Number
from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.core import checks, containers


def as_array(name: str, given: Any) -> tuple[Array, Array | None]:
    """An array of times, of 32-bit or 64-bit floats, or of 64-bit integers, and a mask of its nulls or masked items."""
    given = containers.ordered(name, given)
    try:
        array, missing = containers.with_gaps(given)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows are uneven: join them, or pad with NaN") from None
    kind = array.dtype.kind
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence of numbers, not {type(given).__name__}")
    if kind in "mM":
        return array.astype(array.dtype.newbyteorder("="), copy=False), missing
    if array.size == 0:
        return np.zeros(array.shape), missing
    if kind == "O":
        return _objects_as_floats(name, array, missing), missing
    if kind == "f":
        return array.astype(np.float32 if array.itemsize <= 4 else np.float64, copy=False), missing
    if kind in "iub":
        is_uint64 = kind == "u" and array.itemsize == 8  # the only integer type that int64 cannot hold
        return array.astype(np.uint64 if is_uint64 else np.int64, copy=False), missing
    what = "text" if kind in "UST" else str(array.dtype)
    advice = ": convert it to floats, or dates to datetime64" if what == "text" else ""
    raise TypeError(f"{name} must hold real numbers, not {what} such as {array.ravel()[:1].tolist()[0]!r}{advice}")


def _objects_as_floats(name: str, items: Array, missing: Array | None) -> Array:
    """Convert Python objects, such as fractions, decimals and very large integers, which must all be real numbers."""
    items = items if missing is None else np.where(missing, 0, items)
    bad = np.array([isinstance(each, complex | np.timedelta64) or not isinstance(each, Number) for each in items.flat])
    if bad.any():
        place, item = checks.first_marked(name, bad.reshape(items.shape)), items.flat[int(bad.argmax())]
        raise TypeError(f"{place} is {item!r}: {name} must hold real numbers, or only dates, or only durations")
    return items.astype(float)


def is_single(given: Any) -> bool:
    """Whether this is one value, and not a container of values."""
    return getattr(given, "ndim", 1) == 0 or not (hasattr(given, "__len__") or isinstance(given, Iterator))


def as_sequence(single: Any) -> Any:
    """One value as a container of one, which keeps its type."""
    single = containers.unlabelled(single)
    return single.reshape(1) if isinstance(single, np.ndarray | np.generic) else [single]


def missing_floats(name: str, array: Array, masked: Array | None, reason: str) -> Array:
    """A mask of the floats that are masked or NaN. Any other infinite one is refused, for the `reason`."""
    missing: Array = np.isnan(array) if masked is None else np.isnan(array) | masked
    cure = 'clip it, or pass np.ma.masked_invalid(values) under nan_policy="omit"'
    checks.refuse(name, array, np.isinf(array) & ~missing, f"{reason}, so {cure}")
    return missing


def warn_if_misaligned(values: Any, weights: Any) -> None:
    """Users of pandas and xarray may expect weights to pair with values by label, which they do not."""
    if containers.in_another_order(values, weights):
        warn(
            "weights has the labels of values in another order, but they pair by position:"
            " align them first, as by weights.reindex_like(values) or, in xarray, weights.broadcast_like(values)"
        )


def raw_weights(given: Any) -> Array:
    """Weights in their own shape, with NaN for a missing one."""
    array, missing = as_array("weights", as_sequence(given) if is_single(given) else given)
    if array.dtype.kind in "mM":
        raise TypeError(f"weights must hold real numbers, not {array.dtype}: divide durations by a unit of time")
    array = array if array.dtype.kind == "f" else array.astype(float)
    return array if missing is None or not missing.any() else np.where(missing, np.nan, array)
