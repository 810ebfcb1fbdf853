"""Type aliases and a few small helpers that every layer uses."""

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
    """`np.arange` in int64. NumPy 1 on Windows would give int32, in which arithmetic on the indices wraps around."""
    return np.arange(*bounds, dtype=dtype)  # noqa: TID251


def infinity(dtype: np.dtype[Any]) -> Number:
    """The value of a state that cannot be reached."""
    return np.inf if dtype.kind == "f" else int(np.iinfo(dtype).max)


def public(kind: Class) -> Class:
    """Make a class appear as `pardp.Name` in tracebacks and pickles, so that stored results survive its moving."""
    kind.__module__ = "pardp"
    return kind
