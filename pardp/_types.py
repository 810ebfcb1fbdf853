"""Type aliases, int64 and its limits, and the mark of a public class, shared by every layer."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
Number: TypeAlias = int | float
Method: TypeAlias = Literal["auto", "cordon", "sequential"]
Shape: TypeAlias = Literal["convex", "concave"]
PairFunction: TypeAlias = Callable[[Any, Any], Any]
Class = TypeVar("Class", bound=type)

INT_MAX = 2**63 - 1
INT_MIN = -(2**63)


def arange(*bounds: Any, dtype: DTypeLike = np.int64) -> Array:
    """`np.arange`, whose own default has 32 bits in NumPy 1 on Windows, where keys built on it would wrap around."""
    return np.arange(*bounds, dtype=dtype)  # noqa: TID251


def infinity(dtype: np.dtype[Any]) -> Number:
    """The value of a state that cannot be reached."""
    return np.inf if dtype.kind == "f" else int(np.iinfo(dtype).max)


def public(kind: Class) -> Class:
    """Name a class `pardp.Name` in tracebacks and pickles, which then hold wherever it moves."""
    kind.__module__ = "pardp"
    return kind
