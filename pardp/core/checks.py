"""The checks of arguments that the solvers share.

Each function takes the argument's name, so that its error can name the argument, the offending place and a way on.
Most also return the argument in the one form that the algorithms expect.
"""

import operator
from numbers import Integral, Number
from typing import Any

import numpy as np

from pardp._types import INT_MAX, INT_MIN, Array
from pardp.core import containers


def integer(name: str, value: Any, least: int) -> int:
    """`value` as a Python integer of at least `least`."""
    if isinstance(value, bool | np.bool_) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    whole = operator.index(value)
    if whole < least:
        raise ValueError(f"{name} must be at least {least}, not {whole}")
    return whole


def index(name: str, value: Any, count: int) -> int:
    """`value` as a Python integer in `range(count)`."""
    if (whole := integer(name, value, 0)) >= count:
        raise ValueError(f"{name} must be below {count}, not {whole}")
    return whole


def number(name: str, value: Any) -> int | float:
    """`value` as a finite Python number. Integers stay exact."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, complex) or not isinstance(value, Number):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if isinstance(value, Integral):
        return int(value)
    real = float(value)  # type: ignore[arg-type]
    if not np.isfinite(real):
        raise ValueError(f"{name} must be finite, not {real}")
    return real


def choice(name: str, value: Any, *allowed: str) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")


def function(name: str, value: Any, advice: str = "") -> None:
    if not callable(value):
        raise TypeError(f"{name} must be a function, not {type(value).__name__}" + (f": {advice}" if advice else ""))


def refuse(name: str, values: Array, bad: Array, advice: str) -> None:
    """If the mask `bad` marks any of `values`, raise a `ValueError` that names the first."""
    if bad.any():
        raise ValueError(f"{first_marked(name, bad)} is {values.flat[int(bad.argmax())]}: {advice}")


def first_marked(name: str, bad: Array) -> str:
    """How to index the first item marked in `bad`, such as `values[2, 0]`."""
    return f"{name}[{', '.join(map(str, np.unravel_index(bad.argmax(), bad.shape)))}]" if bad.ndim else name


def numbers(name: str, values: Any) -> Array:
    """A one-dimensional int64 or float64 array, with NaN for a column's nulls. It may share memory with `values`."""
    if type(values) is np.ndarray and values.ndim == 1 and len(values) and values.dtype in (np.int64, np.float64):
        return np.ascontiguousarray(values)
    found, nulls = containers.flat(name, values)
    try:
        array, missing = containers.with_gaps(found)
    except ValueError:
        raise ValueError(f"{name} must be a flat sequence of numbers, but its items are uneven") from None
    if nulls is not None:
        missing = nulls if missing is None else missing | nulls
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence of numbers, not {type(values).__name__}")
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {array.shape}")
    if len(array) == 0:
        return np.zeros(0, np.int64)
    if array.dtype.kind not in "iubfO":
        kind = "text" if array.dtype.kind in "UST" else str(array.dtype)
        raise TypeError(f"{name} must hold real numbers, not {kind} such as {array[:1].tolist()[0]!r}")
    if missing is not None and missing.any():
        if nulls is None:  # a column's null becomes NaN, but a None in a list is refused
            _refuse_all_but_floats(name, [*map(containers.unboxed, found)])
        array = np.where(missing, np.nan, array)
    if array.dtype.kind == "O" or (array.dtype.kind == "u" and int(array.max()) > INT_MAX):
        _refuse_all_but_floats(name, array.tolist())
    return np.ascontiguousarray(array, np.float64 if array.dtype.kind in "fO" else np.int64)


def _refuse_all_but_floats(name: str, items: list[Any]) -> None:
    """Check items that did not fit int64. They may become floats, unless one is no number or all are integers."""
    for place, item in enumerate(items):
        if isinstance(item, complex) or not isinstance(item, Number):
            raise TypeError(f"{name}[{place}] is {item!r}: {name} must hold real numbers")
    if all(isinstance(item, Integral) for item in items):
        place = next(place for place, item in enumerate(items) if not INT_MIN <= item <= INT_MAX)
        raise OverflowError(f"{name}[{place}] is {items[place]}, beyond int64: scale it down or use floats")


def integers(name: str, values: Any) -> Array:
    """A one-dimensional int64 array."""
    array = numbers(name, values)
    if array.dtype.kind != "i":
        if (missing := np.isnan(array)).any():
            raise TypeError(f"{first_marked(name, missing)} is missing, but {name} must hold integers: fill it")
        raise TypeError(f"{name} must hold integers, not floats such as {array[0]}")
    return array


def weights(name: str, values: Any) -> Array:
    """As `numbers`, for values that must be finite and not negative."""
    array = numbers(name, values)
    refuse(name, array, ~(np.isfinite(array) & (array >= 0)), f"{name} must be finite and not negative")
    return array
