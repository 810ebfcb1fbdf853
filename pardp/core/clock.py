"""Arrays of dates and durations as the integers that count their ticks, and the conversion between units of time.

NumPy converts between units of time without checking the range, so a date that does not fit the finer unit comes back
as another date. Every conversion to a finer unit here therefore goes through `_to_finer`, which checks it.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.core.times import seconds_per_tick

# The units to try for the mean of some times, best first. Milliseconds and coarser units take `UNITS_FOR_COARSE`.
# Microseconds come first there because they span 292,000 years, and pandas and Python accept them as they are.
FINER_UNITS = {"us": ["ns"], "ns": ["ps"], "ps": ["fs"], "fs": ["as"], "as": [], "generic": []}
UNITS_FOR_COARSE = ["us", "ms", "s"]


@dataclass(frozen=True)
class Clock:
    """The type `kind` of some times, and the type `fine` of their centers, which may fall between two ticks.

    Pickled results name this class by its module, and hold these fields.
    """

    kind: np.dtype[Any]
    fine: np.dtype[Any]

    @classmethod
    def of(cls, kind: np.dtype[Any], ends: Array | None = None) -> "Clock | None":
        """The clock for times whose least and greatest ticks are `ends`, or None if `kind` is a type of numbers.

        If the ends are not known, the centers get no unit finer than microseconds, since those might not hold them.
        """
        if kind.kind not in "mM":
            return None
        kind = kind.newbyteorder("=")
        unit = np.datetime_data(kind)[0]
        candidates = [np.dtype(f"{kind.kind}8[{each}]") for each in FINER_UNITS.get(unit, UNITS_FOR_COARSE)]
        if ends is None:
            return cls(kind, kind if unit in FINER_UNITS else candidates[0])
        # `refined` converts the ticks on both sides of a center. The single tick shows that the unit is not coarser.
        needed = np.array([max(int(ends[0]) - 1, -INT_MAX), 1, min(int(ends[1]) + 1, INT_MAX)], np.int64)
        for fine in candidates:
            with suppress(OverflowError):
                _to_finer(needed, kind, fine)
                return cls(kind, fine)
        return cls(kind, kind)

    def refined(self, base: Array, offsets: Array) -> Array:
        """The times `base + offsets`, in whole ticks and float ticks, as ticks of the fine unit."""
        half = np.trunc(offsets / 2)  # an offset is added in two halves, since the whole may not fit an integer
        whole, fraction = np.divmod(offsets - 2 * half, 1)
        ticks = base + half.astype(np.int64) + half.astype(np.int64) + whole.astype(np.int64)
        start = _to_finer(ticks, self.kind, self.fine)
        stop = _to_finer(ticks + 1, self.kind, self.fine)  # months and years are not all of one length
        centers: Array = start + np.rint(fraction * (stop - start)).astype(np.int64)
        return centers


def in_unit_of(fitted: Clock | None, given: Clock | None, ticks: Array) -> tuple[Array, Array | None]:
    """Convert ticks of `given` for comparing with the classes of `fitted`.

    Returns whole ticks of `fitted`, and the fraction of one more tick, or None if the units are the same. A time beyond
    the range of `fitted` becomes the nearest end of that range, which leaves it in the same class.
    """
    old, new = (None if clock is None else clock.kind for clock in (given, fitted))
    if old is None or new is None or old.kind != new.kind or _is_months(old) != _is_months(new):
        held, wanted = ("numbers" if each is None else each for each in (old, new))
        raise TypeError(f"values holds {held}, but the classes are of {wanted}: convert it to that")
    if old == new:
        return ticks, None

    # `common` divides both units. For dates it also divides a day, because weeks do not divide months.
    try:
        common = np.result_type(old, new, *(["M8[D]"] if old.kind == "M" else []))
    except OverflowError:
        raise OverflowError(f"values holds {old}, which is too far from the classes' unit {new}: convert it") from None
    fits = np.ones(len(ticks), bool)
    if common == new:
        most = int(_convert(np.full(1, INT_MAX, np.int64), new, old)[0])
        least = 1 - most if _is_calendar(old) else -most  # the calendar is not symmetric about 1970
        fits = (least <= ticks) & (ticks <= most)
    whole, fraction = _divide(_to_finer(np.where(fits, ticks, 0), old, common), common, new)
    return np.where(fits, whole, np.sign(ticks) * INT_MAX), fraction


def elapsed(times: Array) -> tuple[Array, float]:
    """The ticks since the first of some ascending times or integers, as floats, and the length of a tick.

    That length is in seconds for dates and durations, and is 1 for integers.
    """
    tick = 1.0
    if times.dtype.kind in "mM":
        if np.datetime_data(times.dtype)[0] in ("Y", "M"):  # these have no fixed length
            times = times.astype("M8[D]" if _is_calendar(times.dtype) else "m8[s]")
        tick = seconds_per_tick(times.dtype)
    ticks = times.view(np.uint64)  # the times ascend, so their differences fit this type
    return (ticks - ticks[0]).astype(float), tick


def _divide(ticks: Array, fine: np.dtype[Any], coarse: np.dtype[Any]) -> tuple[Array, Array]:
    """Ticks of a fine unit, as whole ticks of a coarse one and the fraction of one more."""
    even = np.dtype("M8[D]") if _is_calendar(coarse) else coarse  # a unit whose ticks are all of one length
    length = int(_to_finer(np.ones(1, np.int64), even, fine)[0])
    whole, rest = np.divmod(ticks, length)
    if even == coarse:
        return whole, rest / length
    days, whole = whole, _convert(whole, even, coarse)
    start, stop = _to_finer(whole, coarse, even), _to_finer(whole + 1, coarse, even)
    return whole, (days - start + rest / length) / (stop - start)


def _to_finer(ticks: Array, old: np.dtype[Any], new: np.dtype[Any]) -> Array:
    """The same times in a finer unit. A time that has wrapped around does not convert back, which is the check."""
    with suppress(OverflowError):  # some versions of NumPy raise it themselves
        converted = _convert(ticks, old, new)
        if np.array_equal(_convert(converted, new, old), ticks):
            return converted
    raise OverflowError(f"values holds times of {old} beyond the range of {new}: convert them all to one coarser unit")


def _convert(ticks: Array, old: np.dtype[Any], new: np.dtype[Any]) -> Array:
    times: Array = ticks.view(old)
    return times.astype(new).view(np.int64)


def _is_calendar(kind: np.dtype[Any]) -> bool:
    """Whether these are dates in months or years, whose ticks differ in length."""
    return kind.kind == "M" and np.datetime_data(kind)[0] in ("Y", "M")


def _is_months(kind: np.dtype[Any]) -> bool:
    """Whether these are durations in months or years, which have no length in days."""
    return kind.kind == "m" and np.datetime_data(kind)[0] in ("Y", "M")
