"""Users' values and weights, checked and as plain arrays."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.cluster.clock import Clock
from pardp.core import checks, containers

# Integers within this span are exact as floats, once their middle is the origin.
EXACT_SPAN = 2 * containers.EXACT_IN_FLOAT
OMIT = 'remove it, or pass nan_policy="omit"'


@dataclass(frozen=True)
class Job:
    """The options of `cluster`. `power` is 2 for means and 1 for medians."""

    power: int
    k: int | None
    penalty: float | None
    min_size: int
    nan_policy: str
    weight_unit: float = 1.0


@dataclass(frozen=True)
class Values:
    """Floats or 64-bit integers of any shape. `missing` marks those to omit, if there are any.

    Dates and durations are the integers that count the ticks of `clock`.
    """

    array: Array
    missing: Array | None = None
    clock: Clock | None = None

    def map(self, change: Callable[[Array], Array]) -> "Values":
        return Values(change(self.array), None if self.missing is None else change(self.missing), self.clock)

    def __getitem__(self, index: Any) -> "Values":
        return self.map(lambda array: array[index])

    def present(self) -> Array:
        return self.array.reshape(-1) if self.missing is None else self.array[~self.missing]

    def centers(self, base: Array, offsets: Array) -> Array:
        """`base + offsets` as floats, or as ticks of the clock's fine unit."""
        return base + offsets if self.clock is None else self.clock.refined(base, offsets)


def read(name: str, given: Any, nan_policy: str, advice: str = OMIT) -> Values:
    """Values in their own shape. Infinite ones are refused, and so are missing ones unless they may be omitted."""
    array, masked = _array(name, given)
    shown, missing, clock = array, masked, None
    if array.dtype.kind in "mM":
        missing, array = _either(masked, np.isnat(array)), array.view(np.int64)
        known = array[~missing]
        clock = Clock.of(shown.dtype, np.array([known.min(initial=0), known.max(initial=0)]))
    elif array.dtype.kind == "f" and array.size and not np.isfinite([array.min(), array.max()]).all():
        missing = _either(masked, np.isnan(array))
        cure = 'clip it, or pass np.ma.masked_invalid(values) under nan_policy="omit"'
        checks.refuse(name, array, np.isinf(array) & ~missing, f"an infinite value belongs to no class, so {cure}")
    if missing is None or not missing.any():
        return Values(array, None, clock)
    if nan_policy == "raise":
        item = shown.flat[int(missing.argmax())]
        raise ValueError(f"{checks.first_marked(name, missing)} is {item if item != item else 'missing'}: {advice}")
    return Values(array, missing, clock)


def _either(mask: Array | None, other: Array) -> Array:
    return other if mask is None else mask | other


def _array(name: str, given: Any) -> tuple[Array, Array | None]:
    """Times, floats of 32 or 64 bits or integers of 64, and a mask of the gaps that they cannot show."""
    given = checks.ordered(name, given)
    try:
        array, missing = containers.with_gaps(given)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows are uneven: join them, or pad with NaN") from None
    kind = array.dtype.kind
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence of numbers, not {type(given).__name__}")
    if kind == "O" or array.size == 0:
        return _floats(name, array, missing) if kind not in "mM" else array, missing
    if kind in "mM":
        return array.astype(array.dtype.newbyteorder("="), copy=False), missing
    if kind == "f":
        return array.astype(np.float32 if array.itemsize <= 4 else np.float64, copy=False), missing
    if kind in "iub":
        return array.astype(np.uint64 if array.dtype.str[1:] == "u8" else np.int64, copy=False), missing
    what = "text" if kind in "UST" else str(array.dtype)
    advice = ": convert it to floats, or dates to datetime64" if what == "text" else ""
    raise TypeError(f"{name} must hold real numbers, not {what} such as {array.ravel()[:1].tolist()[0]!r}{advice}")


def _floats(name: str, items: Array, missing: Array | None) -> Array:
    if items.size == 0:
        return np.zeros(items.shape)
    items = items if missing is None else np.where(missing, 0, items)
    bad = np.array([isinstance(each, complex | np.timedelta64) or not isinstance(each, Number) for each in items.flat])
    if bad.any():
        place, item = checks.first_marked(name, bad.reshape(items.shape)), items.flat[int(bad.argmax())]
        raise TypeError(f"{place} is {item!r}: {name} must hold real numbers, or only dates, or only durations")
    return items.astype(float)


def is_single(given: Any) -> bool:
    return getattr(given, "ndim", 1) == 0 or not (hasattr(given, "__len__") or isinstance(given, Iterator))


def as_sequence(single: Any) -> Any:
    single = containers.unlabelled(single)
    return single.reshape(1) if isinstance(single, np.ndarray | np.generic) else [single]


def without_column(values: Values) -> Values:
    """A single column `(n, 1)` as `(n,)`."""
    return values[:, 0] if values.array.shape[1:] == (1,) else values


def warn_if_misaligned(values: Any, weights: Any) -> None:
    if containers.in_another_order(values, weights):
        warn(
            "weights has the labels of values in another order, but they pair by position:"
            " align them first, as by weights.reindex_like(values) or, in xarray, weights.broadcast_like(values)"
        )


def raw_weights(given: Any) -> Array:
    """Weights in their own shape, with NaN for a missing one."""
    array, missing = _array("weights", as_sequence(given) if is_single(given) else given)
    if array.dtype.kind in "mM":
        raise TypeError(f"weights must hold real numbers, not {array.dtype}: divide durations by a unit of time")
    array = array if array.dtype.kind == "f" else array.astype(float)
    return array if missing is None or not missing.any() else np.where(missing, np.nan, array)


def require_broadcast(weights: tuple[int, ...], values: tuple[int, ...]) -> None:
    if len(weights) > len(values) or any(w not in (1, v) for w, v in zip(weights[::-1], values[::-1], strict=False)):
        raise ValueError(
            f"weights must have one entry for each of the values, or broadcast to their shape {values},"
            f" but has shape {weights}: reshape it"
        )


def weights_for(values: Values, raw: Array, axis: int | None, name: str = "weights") -> Array:
    """Checked weights in the shape of `values`. Those of omitted values may be anything, and become 0."""
    shape, missing = values.array.shape, values.missing
    raw = raw[:, 0] if len(shape) == 1 and raw.shape[1:] == (1,) else raw
    require_broadcast(raw.shape, shape)
    if missing is not None:
        raw = np.where(missing, 0, raw)
    if raw.size and not (raw.min() >= 0 and raw.max() < np.inf):
        checks.refuse(name, raw, ~(np.isfinite(raw) & (raw >= 0)), "weights must be finite and not negative")
    weights = np.broadcast_to(raw, shape)
    if not raw.all() and (idle := np.asarray(~weights.any(axis) & (missing is None or ~missing.all(axis)))).any():
        where = f" in {checks.first_marked('slice ', idle)}" if idle.ndim else ""
        raise ValueError(f"{name} are all 0{where}: give some value a positive weight")
    return weights


@dataclass(frozen=True)
class Frame:
    """A change of origin and scale, after which sums neither overflow nor vanish. It is exact, where any is."""

    origin: int = 0
    scale: float = 1.0

    @classmethod
    def around(cls, ends: Array, mass: float, times: bool) -> "Frame":
        least, greatest = ends.tolist()
        largest = max(abs(least), abs(greatest))
        if isinstance(least, int):
            if greatest - least > EXACT_SPAN:
                return cls(least if times else 0)  # times are often whole seconds apart, and then stay exact
            return cls((least + greatest) // 2 if times or largest > containers.EXACT_IN_FLOAT else 0)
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


def dask_array(name: str, values: Any) -> Any:
    import dask.array

    if not isinstance(values := containers.unlabelled(values), dask.array.Array):
        raise TypeError(f"{name} is a Dask {type(values).__name__}: pass a Dask array, as from to_dask_array()")
    if values.ndim == 0:
        raise TypeError(f"{name} is a single Dask value: pass an array, or {name}.compute()")
    if containers.standard(np.zeros(0, values.dtype)).dtype.kind not in "biufmM":
        raise TypeError(f"{name} must hold real numbers, not {values.dtype}: convert it with astype(float)")
    return values


def dask_column(values: Any) -> Any:
    values = dask_array("values", values)
    return values[:, 0] if values.shape[1:] == (1,) else values


def block_name(name: str, place: tuple[int, ...]) -> str:
    return f"{name}.blocks[{', '.join(map(str, place))}]"
