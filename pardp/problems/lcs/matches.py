"""The matching pairs of two sequences, which are never listed: row i's are the places of `a[i]` in `b`."""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import blockwise, extremes
from pardp.phases.ranges import run_starts
from pardp.phases.scan import scan
from pardp.phases.sorting import sort
from pardp.phases.tournament import REMOVED
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler

# Marks that the search for the witness looks at first. It doubles that until it finds one.
FIRST_SCAN = 256


def count_matches(a: Array, b: Array) -> Array:
    """How many items of `b` match each item of `a`."""
    return np.bincount(b, minlength=int(a.max(initial=0)) + 1)[a]


class LiveMatches:
    """`places` holds `item * width + j` for each item of `b`, ascending. Row i's live matches start at `first[i]`.

    The first match that a row loses in a round is a corner of that round's cordon, and is marked with its number. Row
    i's marks start at `starts[i]`, and the one for `places[t]` is `marks[t + shifts[i]]`.
    """

    def __init__(self, scheduler: Scheduler, a: Array, b: Array, heads: Array) -> None:
        """Writes each row's first column to `heads`."""
        self.width, self.round = len(b), 1
        self.starts, self.shifts, self.first, self.bases = scheduler.empty(len(a) + 1), *scheduler.empty((3, len(a)))
        places = scheduler.empty(len(b) + 1)
        scheduler.copy(places[:-1], b)
        blockwise(scheduler, _pack, len(b), places, self.width)
        places[-1] = REMOVED
        self.places = sort(scheduler, places)
        scheduler.copy(self.bases, a)
        # For each item, where its places start and stop.
        items = max(extremes(scheduler, self.bases)[1] if len(a) else 0, self._last_item()) + 1
        runs = scheduler.full((items, 2), len(b), np.int32 if len(b) < 2**31 else np.int64)
        blockwise(scheduler, _bound_runs, len(b), self.places, self.width, runs)
        blockwise(scheduler, self._find_first, len(a), runs, heads, effort=8)
        self.starts[0] = 0
        scan(scheduler, np.add, self.starts, self.starts)
        blockwise(scheduler, self._shift, len(a), effort=0.5)
        scheduler.work += len(a) + len(b) * len(b).bit_length()
        total, mark = self.starts.item(-1), np.min_scalar_type(min(len(a), len(b)))
        require_memory(mark.itemsize * total, f"lcs over {total:,} matching pairs", 'use method="auto"')
        self.marks = scheduler.full(total, 0, mark)

    def _last_item(self) -> int:
        return int(self.places.item(-2) // self.width) if self.width else 0

    def _find_first(self, rows: slice, runs: Array, heads: Array) -> None:
        """`bases` comes in as the rows' items, and `starts` goes out as their numbers of matches."""
        first, stop = runs.take(self.bases[rows], axis=0).T
        self.first[rows], self.starts[1:][rows] = first, stop - first
        self.bases[rows] *= self.width
        heads[rows] = self._heads(self.places.take(first) - self.bases[rows])

    def _shift(self, rows: slice) -> None:
        self.shifts[rows] = self.starts[rows] - self.first[rows]

    def lose(self, scheduler: Scheduler, rows: Array, limits: Array) -> tuple[Array, int]:
        """Drop each row's matches up to its limit, one at least. Returns the new first columns, and how many went."""
        first, bases, limits = self.first.take(rows), self.bases.take(rows), np.minimum(limits, self.width - 1)
        self.marks[first + self.shifts.take(rows)], after = self.round, first + 1
        columns = self.places.take(after) - bases
        if len(more := (columns <= limits).nonzero()[0]):  # most rows lose just one
            bases = bases.take(more)
            after[more] = beyond = self.places.searchsorted(bases + limits.take(more), "right")
            columns[more] = self.places.take(beyond) - bases
        self.first[rows] = after
        scheduler.count(len(rows) + len(more) * self.width.bit_length(), 2)
        return self._heads(columns), int((after - first).sum())

    def last_corner(self, round_: int, above: int) -> tuple[int, int]:
        """The last corner of a round's cordon in the rows before `above`, which is the leftmost there."""
        stop, size = self.starts.item(above), FIRST_SCAN
        while not len(found := (self.marks[(start := max(stop - size, 0)) : stop] == round_).nonzero()[0]) and start:
            stop, size = start, min(2 * size, FIRST_SCAN**2)
        mark = start + found.item(-1)
        row = int(self.starts.searchsorted(mark, "right")) - 1
        return row, self.places.item(mark - self.shifts.item(row)) - self.bases.item(row)

    def _heads(self, columns: Array) -> Array:
        """A place of a later item looks like a column beyond the last."""
        np.putmask(columns, columns >= self.width, REMOVED)
        return columns


def _pack(part: slice, items: Array, width: int) -> None:
    items[part] = items[part] * width + arange(part.start, part.stop)


def _bound_runs(part: slice, places: Array, width: int, runs: Array) -> None:
    """The place before the part tells whether a run starts with it, and so where the run before stops."""
    before = max(part.start - 1, 0)
    items = places[before : part.stop] // width
    changes = run_starts(items).nonzero()[0][1:]
    runs[items.take(changes), 0] = runs[items.take(changes - 1), 1] = changes + before
    if part.start == 0:
        runs[items[0], 0] = 0
