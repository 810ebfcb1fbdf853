"""Reading the user's values: from any container to a plain array, with a mask of the missing values.

`read` takes two steps. `as_array` converts the container and refuses wrong types. `checked` then looks at the values
themselves, for infinite and missing ones. A caller may acquire the pool between the two, once the size is known.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.clock import Clock
from pardp.core import checks, containers
from pardp.phases.blockwise import extremes
from pardp.runtime.scheduler import Scheduler

ADVICE_TO_OMIT = 'remove it, or pass nan_policy="omit"'


@dataclass(frozen=True)
class Values:
    """Floats or 64-bit integers of any shape. `missing` marks those to omit, if there are any.

    Dates and durations are the integers that count the ticks of `clock`.
    """

    array: Array
    missing: Array | None = None
    clock: Clock | None = None

    def map(self, change: Callable[[Array], Array]) -> "Values":
        """Apply the same change of shape or place to the values and to their mask."""
        return Values(change(self.array), None if self.missing is None else change(self.missing), self.clock)

    def __getitem__(self, index: Any) -> "Values":
        return self.map(lambda array: array[index])

    def present(self) -> Array:
        """The values that are not missing, as a flat array."""
        return self.array.reshape(-1) if self.missing is None else self.array[~self.missing]

    def centers(self, base: Array, offsets: Array) -> Array:
        """`base + offsets` as floats, or as ticks of the clock's fine unit."""
        return base + offsets if self.clock is None else self.clock.refined(base, offsets)


def read(name: str, given: Any, nan_policy: str, advice: str = ADVICE_TO_OMIT) -> Values:
    """Values in their own shape. Infinite ones are refused, and so are missing ones unless they may be omitted."""
    return checked(Scheduler(), name, *as_array(name, given), nan_policy, advice)


def checked(
    scheduler: Scheduler, name: str, array: Array, masked: Array | None, nan_policy: str, advice: str = ADVICE_TO_OMIT
) -> Values:
    """The second step of `read`, on what `as_array` returns. `advice` ends the message about a missing value."""
    if array.dtype.kind in "mM":
        missing = _union(masked, np.isnat(array))
        ticks = array.view(np.int64)
        known = ticks[~missing]
        values = Values(ticks, missing, Clock.of(array.dtype, np.array([known.min(initial=0), known.max(initial=0)])))
    elif array.dtype.kind == "f" and not _is_all_finite(scheduler, array):
        missing = _union(masked, np.isnan(array))
        cure = 'clip it, or pass np.ma.masked_invalid(values) under nan_policy="omit"'
        checks.refuse(name, array, np.isinf(array) & ~missing, f"an infinite value belongs to no class, so {cure}")
        values = Values(array, missing)
    else:
        values = Values(array, masked)

    if values.missing is None or not values.missing.any():
        return replace(values, missing=None)
    if nan_policy == "raise":
        item = array.flat[int(values.missing.argmax())]
        shown = item if item != item else "missing"  # NaN and NaT are shown as themselves
        raise ValueError(f"{checks.first_marked(name, values.missing)} is {shown}: {advice}")
    return values


def _is_all_finite(scheduler: Scheduler, array: Array) -> bool:
    flat = array.reshape(-1) if array.flags.c_contiguous else array  # reshaping any other array would copy it
    return array.size == 0 or bool(np.isfinite(extremes(scheduler, flat)).all())


def _union(mask: Array | None, other: Array) -> Array:
    return other if mask is None else mask | other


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


def without_column(values: Values) -> Values:
    """A single column `(n, 1)` as `(n,)`."""
    return values[:, 0] if values.array.shape[1:] == (1,) else values
