"""Dates and durations, which are clustered as the integers that count their ticks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array

# The units of a mean, best first. Microseconds span 292,000 years, and pandas and Python take them as they are.
FINER = {"us": ["ns"], "ns": ["ps"], "ps": ["fs"], "fs": ["as"], "as": [], "generic": []}
FINER_THAN_COARSE = ["us", "ms", "s"]


@dataclass(frozen=True)
class Clock:
    """The type of some times, and a finer one for their means. Stored results name this class by its module."""

    kind: np.dtype[Any]
    fine: np.dtype[Any]

    @classmethod
    def of(cls, kind: np.dtype[Any], ends: Array | None = None) -> "Clock | None":
        """None for numbers. Without `ends`, the least and greatest ticks, no unit finer than microseconds is risked."""
        if kind.kind not in "mM":
            return None
        kind = kind.newbyteorder("=")
        unit = np.datetime_data(kind)[0]
        for fine in (np.dtype(f"{kind.kind}8[{each}]") for each in FINER.get(unit, FINER_THAN_COARSE)):
            if ends is None:
                return cls(kind, kind if unit in FINER else fine)
            tick = _recount_one(1, kind, fine)
            if 0 < 1.01 * tick * (max(map(abs, ends.tolist())) + 1) < INT_MAX:  # years are not all of one length
                return cls(kind, fine)
        return cls(kind, kind)

    def refined(self, base: Array, offsets: Array) -> Array:
        """`base + offsets` ticks, as ticks of the fine unit."""
        half = np.trunc(offsets / 2)  # since the whole offset may not fit an integer
        whole, fraction = np.divmod(offsets - 2 * half, 1)
        ticks = base + half.astype(np.int64) + half.astype(np.int64) + whole.astype(np.int64)
        start, stop = (_recount(each, self.kind, self.fine) for each in (ticks, ticks + 1))
        return start + np.rint(fraction * (stop - start)).astype(np.int64)  # type: ignore[no-any-return]


def _recount(ticks: Array, old: Any, new: Any) -> Array:
    times: Array = ticks.view(old)
    return times.astype(new).view(np.int64)


def _recount_one(ticks: int, old: Any, new: Any) -> int:
    return int(_recount(np.full(1, ticks, np.int64), old, new)[0])


def in_unit_of(fitted: Clock | None, given: Clock | None, ticks: Array) -> tuple[Array, Array | None]:
    """Ticks of `given` as whole ticks of `fitted`, and the fraction of one more. Those beyond its range are clipped."""
    old, new = (None if clock is None else clock.kind for clock in (given, fitted))
    if old is None or new is None or old.kind != new.kind or _in_months(old) != _in_months(new):
        held, wanted = ("numbers" if each is None else each for each in (old, new))
        raise TypeError(f"values holds {held}, but the classes are of {wanted}: convert it to that")
    if old == new:
        return ticks, None
    common = np.result_type(old, new, *(["M8[D]"] if old.kind == "M" else []))  # weeks do not divide months
    # Only ticks that fit are converted, since an overflow wraps around in one NumPy and raises in another.
    most = _recount_one(INT_MAX, common, old)
    fits = (_in_calendar(old) - most <= ticks) & (ticks <= most)
    even = np.dtype("M8[D]") if _in_calendar(new) else new  # a unit whose ticks are all of one length
    length = _recount_one(1, even, common)
    whole, rest = np.divmod(_recount(np.where(fits, ticks, 0), old, common), length)
    fraction = rest / length
    if even != new:
        days, whole = whole, _recount(whole, even, new)
        start, stop = _recount(whole, new, even), _recount(whole + 1, new, even)
        fraction = (days - start + fraction) / (stop - start)
    return np.where(fits, whole, np.sign(ticks) * INT_MAX), np.where(fits, fraction, 0)


def _in_calendar(kind: np.dtype[Any]) -> bool:
    return kind.kind == "M" and np.datetime_data(kind)[0] in ("Y", "M")


def _in_months(kind: np.dtype[Any]) -> bool:
    """Durations in months or years have no length in days."""
    return kind.kind == "m" and np.datetime_data(kind)[0] in ("Y", "M")
