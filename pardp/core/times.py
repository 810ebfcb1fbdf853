"""Dates and durations of Python, pandas and NumPy, which must agree whatever their type and unit."""

import datetime
from typing import Any

import numpy as np

DATES = (datetime.date, np.datetime64)
DURATIONS = (datetime.timedelta, np.timedelta64)

_SECOND = 10**18
_ATTOSECONDS = {"W": 604800 * _SECOND, "D": 86400 * _SECOND, "h": 3600 * _SECOND, "m": 60 * _SECOND} | {
    unit: 1000**power for power, unit in enumerate(("as", "fs", "ps", "ns", "us", "ms", "s"))
}


def of_one_family(kinds: set[type]) -> bool:
    """Whether these types are all dates or periods, or all durations."""
    dates = all(issubclass(kind, DATES) or hasattr(kind, "start_time") for kind in kinds)
    return dates or all(issubclass(kind, DURATIONS) for kind in kinds)


def numpy_time(item: Any) -> Any:
    """A date or a duration as NumPy's. One with a time zone is taken in UTC, and a period at its start."""
    item = getattr(item, "start_time", item)
    if hasattr(item, "to_numpy"):
        return item.to_numpy()
    if getattr(item, "tzinfo", None) is not None:
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(item) if isinstance(item, DATES) else np.timedelta64(item)


def time_key(item: Any) -> tuple[Any, ...]:
    """A key that is the same for equal NumPy times, whatever their units. Their own hashes differ before NumPy 2.2."""
    unit, count = np.datetime_data(item.dtype)
    if unit in ("Y", "M") and item.dtype.kind == "M":
        item, unit, count = item.astype("datetime64[D]"), "D", 1
    ticks = int(item.astype(np.int64)) * count
    if unit in _ATTOSECONDS:
        return type(item), ticks * _ATTOSECONDS[unit]
    return type(item), unit == "generic", ticks * (12 if unit == "Y" else 1)


def zoned(time: Any) -> tuple[Any, datetime.timezone]:
    """A time in UTC as an item that, like Python's times with a zone, equals none without."""
    return time, datetime.UTC
