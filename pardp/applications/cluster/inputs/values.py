"""Users' values, checked and as plain arrays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.clock import Clock
from pardp.core import checks, containers
from pardp.phases.blockwise import extremes
from pardp.runtime.scheduler import Scheduler

OMIT = 'remove it, or pass nan_policy="omit"'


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
    return checked(Scheduler(), name, *as_array(name, given), nan_policy, advice)


def checked(
    scheduler: Scheduler, name: str, array: Array, masked: Array | None, nan_policy: str, advice: str = OMIT
) -> Values:
    """`read`, of what `as_array` gives."""
    shown, missing, clock = array, masked, None
    flat = array.reshape(-1) if array.flags.c_contiguous else array
    if array.dtype.kind in "mM":
        missing, array = _either(masked, np.isnat(array)), array.view(np.int64)
        known = array[~missing]
        clock = Clock.of(shown.dtype, np.array([known.min(initial=0), known.max(initial=0)]))
    elif array.dtype.kind == "f" and array.size and not np.isfinite(extremes(scheduler, flat)).all():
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


def as_array(name: str, given: Any) -> tuple[Array, Array | None]:
    """Times, floats of 32 or 64 bits or integers of 64, and a mask of the gaps that they cannot show."""
    given = containers.ordered(name, given)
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
