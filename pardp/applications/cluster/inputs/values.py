"""Reading the user's values: from any container to a plain array, with a mask of the missing values.

`read` takes two steps. `as_array` converts the container and refuses wrong types. `checked` then looks at the values
themselves, for infinite and missing ones. A caller may acquire the pool between the two, once the size is known.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core import checks
from pardp.core.clock import Clock
from pardp.core.reals import as_array, missing_floats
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
        missing = np.isnat(array) if masked is None else np.isnat(array) | masked
        ticks = array.view(np.int64)
        known = ticks[~missing]
        values = Values(ticks, missing, Clock.of(array.dtype, np.array([known.min(initial=0), known.max(initial=0)])))
    elif array.dtype.kind == "f" and not _is_all_finite(scheduler, array):
        values = Values(array, missing_floats(name, array, masked, "an infinite value belongs to no class"))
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


def without_column(values: Values) -> Values:
    """A single column `(n, 1)` as `(n,)`."""
    return values[:, 0] if values.array.shape[1:] == (1,) else values
