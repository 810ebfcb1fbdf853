"""The time of each row of a series: what the user gave, or else the index of the values, or else the positions."""

import math
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.core import checks
from pardp.core.clock import elapsed
from pardp.core.columns import declared, library
from pardp.core.reals import as_array

# A step between two times that is below this share of their size would vanish from the products of a trend's cost.
FINEST_STEP = 1e-30


class Times(NamedTuple):
    """`labels` are the times as the user knows them, and `numeric` holds them as NumPy's.

    Both are None if the times are the positions, and `numeric` is also None for an index of text. If the series is only
    some `rows` of a long table, `labels` are still those of the whole table.

    For a trend, `checked` adds the times as floats, in `ticks`. A tick is `tick_length` seconds, or units of the times.
    """

    labels: Any = None
    numeric: Array | None = None
    name: str = "times"
    may_be_row_numbers: bool = False
    rows: Array | None = None
    ticks: Array | None = None
    tick_length: float = 1.0

    def of_rows(self, rows: Array) -> "Times":
        numeric = None if self.numeric is None else self.numeric[rows]
        return Times(self.labels, numeric, self.name, self.may_be_row_numbers, rows)

    def at(self, positions: Array) -> Any:
        return self.labels.take(positions if self.rows is None else self.rows[positions])

    def checked(self, model: str) -> "Times":
        """The times of a whole series, which must not fall. Only the cost of a trend uses them."""
        times, are_used = self.numeric, model == "trend"
        if times is None:
            if are_used and self.labels is not None:
                raise TypeError(
                    'model="trend" needs numbers or dates, but the index of values holds neither: pass times'
                )
            return self
        if len(times) == 0:
            return self
        ascends = bool((times[1:] >= times[:-1]).all())
        if self.may_be_row_numbers:
            if are_used and not (ascends and _has_even_steps(times)):
                raise ValueError(
                    "values.index holds unnamed integers that do not rise evenly, which may be times or the row numbers"
                    " of an earlier table: pass times=values.index, or times=range(len(values)) for even steps"
                )
            if not ascends:
                return POSITIONS
        if not (ascends and np.isfinite(times[0]) and np.isfinite(times[-1])):
            checks.refuse(self.name, times, ~np.isfinite(times), "every row needs a finite time")
            advice = "that is before the time of the row above, so sort the rows, or pass other times"
            checks.refuse(self.name, times, np.append(False, times[1:] < times[:-1]), advice)
        if not are_used:
            return self
        ticks, tick_length = self._scaled(times.astype(float)) if times.dtype.kind == "f" else elapsed(times)
        return self._replace(ticks=ticks, tick_length=tick_length)

    def _scaled(self, times: Array) -> tuple[Array, float]:
        """Floats of any size, divided by a power of two, which is exact, so that their squares fit floats too."""
        tick_length = math.ldexp(0.5, math.frexp(max(-times[0], times[-1]))[1])
        ticks = times / tick_length
        is_too_close = np.append(False, (times[1:] > times[:-1]) & (np.diff(ticks) < FINEST_STEP))
        advice = "beside the other times, that is too close to the time above for floats to fit a line, so round them"
        checks.refuse(self.name, times, is_too_close, advice)
        return ticks, tick_length


POSITIONS = Times()


def _has_even_steps(times: Array) -> bool:
    """Such times give a trend the same changes as the positions do."""
    steps = np.diff(times)
    return bool(steps.all() and (steps == steps[:1]).all())


def read_times(given: Any, name: str = "times") -> Times:
    numeric, masked = as_array(name, given)
    if masked is not None and masked.any():
        raise ValueError(f"{checks.first_marked(name, masked)} is missing: every row needs a time")
    if library(given) != "pandas":
        return Times(numeric, numeric, name)
    # The containers of pandas know their time zone.
    return Times(given.array if declared(given, "iloc") is not None else given, numeric, name)


def index_times(values: Any) -> Times:
    """The index of a pandas or xarray object. Filtering or joining tables leaves an index of their old row numbers."""
    if library(values) == "xarray":
        index = values.indexes.get(values.dims[0])
    else:
        index = declared(values, "index") if library(values) == "pandas" else None
    if index is None:
        return POSITIONS
    if index.nlevels > 1:  # an index of several levels only names the rows
        return Times(index)
    try:
        times = read_times(index, "values.index")
    except TypeError:
        return Times(index)
    if times.numeric is None or times.numeric.ndim > 1:
        return Times(index)
    return times._replace(may_be_row_numbers=index.name is None and times.numeric.dtype.kind in "iu")
