"""Users' values and weights, as clean float arrays."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.core import checks


@dataclass(frozen=True)
class Job:
    """The options of `cluster`. `power` is 2 for means and 1 for medians."""

    power: int
    k: int | None
    penalty: float | None
    min_size: int
    nan_policy: str
    weight_unit: float = 1.0


def column(name: str, values: Any) -> Array:
    """One column of numbers, with NaN for a masked or missing one. Large integers stay integers."""
    values = checks.ordered(name, values)
    if isinstance(values, range):
        values = np.arange(values.start, values.stop, values.step)
    missing = None
    if hasattr(values, "mask") and np.ma.isMaskedArray(values):
        values, missing = values.data, np.ma.getmaskarray(values).ravel()
    elif hasattr(values, "isna") and np.any(absent := np.asarray(values.isna())):
        values, missing = np.where(absent, 0, np.asarray(values, object)), absent.ravel()
    nested = len(values) > 0 and isinstance(values, list | tuple) and isinstance(values[0], list | tuple | np.ndarray)
    if nested or getattr(values, "ndim", 1) > 1:
        values = np.asarray(values, object if nested else None)
        if values.ndim != 2 or values.shape[1] != 1:
            raise ValueError(f"{name} has shape {values.shape}, but must be one column: pick one, or flatten it")
        values = values[:, 0]
    try:
        array = checks.numbers(name, values)
    except OverflowError:
        array = np.array(values, float)
    return array if missing is None or not missing.any() else np.where(missing, np.nan, array)


def present(name: str, values: Array, nan_policy: str) -> Array | None:
    """A mask of the values that are not NaN, or None if that is all of them."""
    if values.dtype.kind != "f" or len(values) == 0 or np.isfinite([values.min(), values.max()]).all():
        return None
    checks.refuse(name, values, np.isinf(values), "an infinite value belongs to no class, so remove or clip it")
    missing: Array = np.isnan(values)
    if nan_policy == "raise":
        checks.refuse(name, values, missing, 'remove NaN and masked values, or pass nan_policy="omit"')
    return ~missing


@dataclass(frozen=True)
class Frame:
    """An exact change of origin and scale, after which sums neither overflow nor vanish."""

    origin: int = 0
    scale: float = 1.0

    @classmethod
    def around(cls, least: Any, greatest: Any, mass: float) -> "Frame":
        largest = max(abs(least), abs(greatest))
        if isinstance(least, int):
            if greatest - least > 2**54:
                warn("values span more than 2^54, so these integers are rounded to float64")
            return cls((least + greatest) // 2 if largest > 2**53 and greatest - least <= 2**54 else 0)
        excess = math.frexp(largest)[1] + math.frexp(mass)[1] - 1018  # bits by which a sum could overflow
        return cls(0, 2.0**-excess if excess > 0 else 2.0**700 if 0 < largest < 1e-200 else 1.0)

    def inward(self, values: Array) -> Array:
        if self.origin and values.dtype.kind in "iu":
            # In two halves, since the difference may not fit the integer type.
            high, low = divmod(self.origin, 2**32)
            return ((values >> 32).astype(float) - high) * 2.0**32 + ((values % 2**32).astype(float) - low)  # type: ignore[no-any-return]
        values = values.astype(float, copy=False)
        with np.errstate(over="ignore", under="ignore"):
            return values if self == Frame() else (values - self.origin) * self.scale

    def outward(self, values: Array) -> Array:
        return values / self.scale + self.origin


def is_dask(values: Any) -> bool:
    return hasattr(values, "__dask_graph__")


def dask_column(values: Any) -> Any:
    import dask.array

    if not isinstance(values, dask.array.Array):
        raise TypeError(f"values is a Dask {type(values).__name__}: pass a Dask array, as from to_dask_array()")
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(f"values has shape {values.shape}, but must be one column: pick one, or flatten it")
    if values.dtype.kind not in "biuf":
        raise TypeError(f"values must hold real numbers, not {values.dtype}")
    return values
