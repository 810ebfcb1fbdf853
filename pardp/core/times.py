"""Dates and durations of Python, pandas and NumPy, which must agree whatever their type and unit.

NumPy holds a time as a number of *ticks* of its unit, in an int64. When it meets two units, it converts to the finer
one, and a time beyond that unit's range wraps around: in nanoseconds, the year 9999 becomes 1816. The functions here
compare and convert times through Python's integers, which have no such limit.
"""

import datetime
from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import INT_MAX, Array

DATES = (datetime.date, np.datetime64)
DURATIONS = (datetime.timedelta, np.timedelta64)

# The length of each unit in attoseconds, finest first. Years and months have no fixed length.
_ATTOSECONDS = {unit: 1000**power for power, unit in enumerate(("as", "fs", "ps", "ns", "us", "ms", "s"))}
_ATTOSECONDS |= {unit: seconds * 10**18 for unit, seconds in (("m", 60), ("h", 3600), ("D", 86400), ("W", 604800))}


def of_one_family(kinds: set[type]) -> bool:
    """Whether these types are all dates or pandas periods, or are all durations."""
    are_dates = all(issubclass(kind, DATES) or hasattr(kind, "start_time") for kind in kinds)
    return are_dates or all(issubclass(kind, DURATIONS) for kind in kinds)


def numpy_time(item: Any) -> Any:
    """A date or a duration as NumPy's. One with a time zone is taken in UTC, and a period at its start."""
    item = getattr(item, "start_time", item)
    if hasattr(item, "to_numpy"):
        return item.to_numpy()
    if isinstance(item, datetime.timedelta):
        return _numpy_duration(item)
    if isinstance(item, datetime.datetime) and (offset := item.utcoffset()) is not None:
        return np.datetime64(item.replace(tzinfo=None)) - np.timedelta64(offset)
    return np.datetime64(item) if isinstance(item, DATES) else item


def _numpy_duration(item: datetime.timedelta) -> np.timedelta64:
    """Python's durations reach further than NumPy's do in microseconds."""
    microseconds = item // datetime.timedelta(microseconds=1)
    if abs(microseconds) <= INT_MAX:
        return np.timedelta64(microseconds, "us")
    if microseconds % 1000:
        raise OverflowError(f"the duration {item} is too long for NumPy's microseconds: round it to milliseconds")
    return np.timedelta64(microseconds // 1000, "ms")


def time_key(item: Any) -> tuple[Any, ...]:
    """A key that is the same for equal NumPy times, whatever their units. Times of one type sort as their keys do."""
    unit, ticks_per_step = np.datetime_data(item.dtype)
    if unit in ("Y", "M") and item.dtype.kind == "M":
        item, unit, ticks_per_step = item.astype("datetime64[D]"), "D", 1
    ticks = int(item.astype(np.int64)) * ticks_per_step
    if unit in _ATTOSECONDS:
        return type(item), ticks * _ATTOSECONDS[unit]
    # What remains is a duration in months or years, or one without a unit. Neither has a length in seconds.
    return type(item), unit == "generic", ticks * (12 if unit == "Y" else 1)


def seconds_per_tick(dtype: np.dtype[Any]) -> float:
    """For a unit of a fixed length. A duration without a unit counts seconds, as it does beside them in NumPy."""
    unit, ticks_per_step = np.datetime_data(dtype)
    return float(ticks_per_step * _ATTOSECONDS["s" if unit == "generic" else unit] / _ATTOSECONDS["s"])


def zoned(time: Any) -> tuple[Any, datetime.timezone]:
    """A time in UTC as an item that, like Python's times with a zone, equals no time without one."""
    return time, datetime.UTC


def in_one_unit(arrays: list[Array]) -> list[Array]:
    """Arrays of dates, or of durations, in the finest of their units whose range holds them all.

    If a finer array has to be rounded for that, the user gets a warning.
    """
    dtypes = {array.dtype for array in arrays}
    if len(dtypes) == 1:
        return arrays
    present = [array[~np.isnat(array)] for array in arrays]
    keys = [time_key(end) for array in present if array.size for end in (array.min(), array.max())]
    units = [unit for unit in _ATTOSECONDS if any(np.datetime_data(dtype)[0] == unit for dtype in dtypes)]
    if any(len(key) != 2 for key in keys) or not units or units[0] == "W":
        common = np.result_type(*dtypes, *(["M8[D]"] if arrays[0].dtype.kind == "M" else []))  # months are not weeks
        return [array.astype(common) for array in arrays]
    farthest = max((abs(attoseconds) for _, attoseconds in keys), default=0)
    candidates = list(_ATTOSECONDS)[list(_ATTOSECONDS).index(units[0]) :]
    unit = next((unit for unit in candidates if farthest // _ATTOSECONDS[unit] < INT_MAX), candidates[-1])
    common, seconds = (np.dtype(f"{arrays[0].dtype.kind}8[{each}]") for each in (unit, "s"))
    if unit != units[0] and _is_exact(present, seconds):
        common = seconds  # over so long a span, finer ticks would be too many for a float to count exactly
    elif not _is_exact(present, common):
        warn(f"the times span too much for the unit {units[0]!r}, so they were rounded down to {common}")
    return [array.astype(common) for array in arrays]


def _is_exact(arrays: list[Array], dtype: np.dtype[Any]) -> bool:
    return all((array.astype(dtype).astype(array.dtype) == array).all() for array in arrays)


def as_array(items: list[Any]) -> Array:
    """Dates, or durations, of any types and units as one array."""
    scalars = [numpy_time(item) for item in items]
    places_by_dtype: dict[np.dtype[Any], list[int]] = {}
    for place, scalar in enumerate(scalars):
        places_by_dtype.setdefault(scalar.dtype, []).append(place)
    groups = in_one_unit([np.array([scalars[place] for place in places]) for places in places_by_dtype.values()])
    array = np.empty(len(items), groups[0].dtype)
    for places, group in zip(places_by_dtype.values(), groups, strict=True):
        array[places] = group
    return array
