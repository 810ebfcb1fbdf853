"""Many series in one array, so that each NumPy call serves them all.

Statistics work on the series laid *end to end*, in a flat array with an item for each row. Costs work on them laid
*side by side*, in a table with a row for each position and a column for each series. For a single series, both forms
are its own flat array.

Nothing here lets one series affect another, not even by rounding. So a series gets the same result in any batch.
"""

from functools import cached_property
from typing import Literal

import numpy as np

from pardp._types import Array, arange


class RowLayout:
    """Runs of rows that follow one another, such as the series of a batch or the segments of their paths.

    Run r has the `lengths[r]` rows from `starts[r]` on, and none is empty.
    """

    def __init__(self, lengths: Array) -> None:
        self.lengths = lengths
        self.stops = lengths.cumsum()
        self.starts = self.stops - lengths
        self.count = len(lengths)
        self.size = int(self.stops[-1])
        self.longest = int(lengths.max())

    @classmethod
    def starting_at(cls, is_start: Array) -> "RowLayout":
        starts = is_start.nonzero()[0]
        return cls(np.append(starts[1:], len(is_start)) - starts)

    def marked_starts(self) -> Array:
        is_start = np.zeros(self.size, bool)
        is_start[self.starts] = True
        return is_start

    @cached_property
    def places(self) -> Array:
        """The position of each row within its run."""
        return arange(self.size) - self.repeat(self.starts)

    def repeat(self, items: Array) -> Array:
        """The item of each row's run, in a form that broadcasts against the rows."""
        return items if self.count == 1 else items.repeat(self.lengths, axis=0)

    def rows_of(self, chosen: Array) -> Array:
        """A mask of the rows, from a mask of the runs."""
        return chosen.repeat(self.lengths)

    def runs_at(self, rows: Array) -> Array:
        """The run that holds each of the rows."""
        return self.stops.searchsorted(rows, "right")

    def sums(self, items: Array) -> Array:
        """The sum over each run. A mask is counted."""
        return np.add.reduceat(items, self.starts, dtype=np.int64 if items.dtype == bool else None)

    def means(self, items: Array) -> Array:
        return np.asarray(self.sums(items) / self.lengths)

    def least(self, items: Array) -> Array:
        return np.minimum.reduceat(items, self.starts)

    def least_positive(self, items: Array, otherwise: float) -> Array:
        least = self.least(np.where(items > 0, items, np.inf))
        return np.where(least < np.inf, least, otherwise)

    def greatest(self, items: Array) -> Array:
        return np.maximum.reduceat(items, self.starts)

    def quantiles(self, items: Array, share: float) -> Array:
        """The item of each run that exceeds that share of the others, not counting NaN. It is NaN if all are."""
        known = self.lengths - self.sums(np.isnan(items))
        wanted = (share * known).astype(np.int64)
        if self.count == 1:
            return np.asarray(np.partition(items, wanted)[wanted])
        return np.asarray(np.sort(self.side_by_side(items, np.nan), axis=0)[wanted, arange(self.count)])

    def order(self, values: Array, kind: Literal["stable", "quicksort"]) -> Array:
        """The rows of each run in the order of their finite values."""
        within_runs = self.side_by_side(values, np.inf).argsort(axis=0, kind=kind)
        return self.end_to_end(within_runs + self.starts)

    def running_sums(self, items: Array) -> Array:
        """The sum of each run's items, up to and including each row."""
        return self.end_to_end(self.side_by_side(items).cumsum(axis=0))

    def earlier(self, items: Array, distance: int) -> Array:
        """The item that many rows before each row, or after it for a negative distance. It is NaN outside the run."""
        shifted = np.full(self.size, np.nan)
        if distance >= 0:
            shifted[distance:] = items[: max(self.size - distance, 0)]
        else:
            shifted[:distance] = items[-distance:]
        if self.count > 1:
            room = self.places if distance >= 0 else self._places_from_end
            shifted[room < abs(distance)] = np.nan
        return shifted

    def steps(self, items: Array) -> Array:
        """Each item less the one before it, and 0 at the start of a run."""
        steps = np.empty_like(items)
        np.subtract(items[1:], items[:-1], out=steps[1:])
        steps[self.starts] = 0
        return steps

    def side_by_side(self, items: Array, fill: float | None = None) -> Array:
        """A table with a column for each run. A short run is padded with `fill`, or else with its own last item."""
        if self.count == 1:
            return items
        if self.size == self.count * self.longest:
            return items.reshape(self.count, self.longest).T
        table = items.take(np.minimum(self.starts + arange(self.longest)[:, None], self.stops - 1))
        if fill is not None:
            table[~self._is_within] = fill
        return np.asarray(table)

    def end_to_end(self, table: Array) -> Array:
        """The inverse of `side_by_side`."""
        return table.T.ravel() if table.size == self.size else np.asarray(table.T[self._is_within.T])

    @cached_property
    def _places_from_end(self) -> Array:
        return np.asarray(self.repeat(self.lengths - 1) - self.places)

    @cached_property
    def _is_within(self) -> Array:
        return np.asarray(arange(self.longest)[:, None] < self.lengths)


def at(table: Array, positions: Array) -> Array:
    """Read a table of series that lie side by side.

    The last axis of `positions` has an item for each series, or a single item that serves them all. The table of a
    single series is flat, and takes positions of any shape.
    """
    if table.ndim == 1:
        return table.take(positions)
    if positions.shape[-1] == 1:
        return table.take(positions[..., 0], axis=0)
    count = table.shape[1]
    return np.asarray(table.take(positions * count + arange(count)))
