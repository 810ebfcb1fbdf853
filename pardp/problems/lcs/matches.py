"""The matches of two sequences, for the Cordon method, which never lists them.

The matches of row i are the columns in which `b` holds the item `a[i]`. So the columns are sorted once by their item,
and each row's matches are a run of that sorted array. Rows with the same item share the run.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import blockwise, extremes
from pardp.phases.ranges import run_starts
from pardp.phases.scan import scan
from pardp.phases.sorting import sort
from pardp.phases.tournament import REMOVED
from pardp.problems.lis.traceback import last_index
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler

# Every method keeps about seven 64-bit numbers for each item of a sequence, or for each match that is listed.
BYTES_PER_ITEM = 56


def count_matches(a: Array, b: Array) -> Array:
    """Return how many items of `b` match each item of `a`."""
    return np.bincount(b, minlength=int(a.max(initial=0)) + 1)[a]


class TentativeMatches:
    """Which matches of each row are still tentative. A row's matches become final from left to right.

    Attributes:
        rank: The rank of the matches that the current round finalizes.
        keys: `b[j] * width + j` for every column j, ascending, and then one key beyond them all.
        row_bases: `a[i] * width`, so that a key of row i's run, less this base, is a column.
        first: The index in `keys` of each row's first tentative match.
        marks: One entry for each match, row by row. The first match that a row finalizes in a round is marked with
            its rank, for the traceback. The others hold 0.
        mark_starts: Where each row's marks start, and then the number of marks.
        mark_shifts: The mark of row i's match `keys[t]` is `marks[t + mark_shifts[i]]`.
    """

    def __init__(self, scheduler: Scheduler, a: Array, b: Array, first_columns: Array) -> None:
        """Also writes the column of each row's first match to `first_columns`, or `REMOVED` if it has none."""
        self.width = len(b)
        self.rank = 1
        self.mark_starts = scheduler.empty(len(a) + 1)
        self.mark_shifts, self.first, self.row_bases = scheduler.empty((3, len(a)))
        self.keys = _sorted_keys(scheduler, b)
        scheduler.copy(self.row_bases, a)
        runs = self._runs_of_items(scheduler)
        blockwise(scheduler, self._start_rows, len(a), runs, first_columns, effort=8)
        self.mark_starts[0] = 0
        scan(scheduler, np.add, self.mark_starts, self.mark_starts)
        blockwise(scheduler, self._set_mark_shifts, len(a), effort=0.5)
        scheduler.work += len(a) + len(b) * len(b).bit_length()

        match_count = self.mark_starts.item(-1)
        mark_type = np.min_scalar_type(min(len(a), len(b)))
        job = f"lcs over {match_count:,} matching pairs"
        require_memory(mark_type.itemsize * match_count, job, 'use method="auto"')
        self.marks = scheduler.full(match_count, 0, mark_type)

    def _runs_of_items(self, scheduler: Scheduler) -> Array:
        """Return where each item's run starts and stops in `keys`. `row_bases` still holds the items of `a`."""
        highest_in_a = extremes(scheduler, self.row_bases)[1] if len(self.row_bases) else 0
        highest_in_b = self.keys.item(-2) // self.width if self.width else 0
        index_type = np.int32 if self.width < 2**31 else np.int64
        runs = scheduler.full((max(highest_in_a, highest_in_b) + 1, 2), self.width, index_type)
        blockwise(scheduler, _write_run_bounds, self.width, self.keys, self.width, runs)
        return runs

    def _start_rows(self, rows: slice, runs: Array, first_columns: Array) -> None:
        """Turn the rows' items in `row_bases` into bases, and put their numbers of matches in `mark_starts`."""
        start, stop = runs.take(self.row_bases[rows], axis=0).T
        self.first[rows] = start
        self.mark_starts[1:][rows] = stop - start
        self.row_bases[rows] *= self.width
        first_columns[rows] = self._remove_finished(self.keys.take(start) - self.row_bases[rows])

    def _set_mark_shifts(self, rows: slice) -> None:
        self.mark_shifts[rows] = self.mark_starts[rows] - self.first[rows]

    def finalize(self, scheduler: Scheduler, rows: Array, limits: Array) -> tuple[Array, int]:
        """Finalize each row's matches up to the column in `limits`, of which it has one at least.

        Returns each row's new first tentative column, and the number of matches that became final.
        """
        limits = np.minimum(limits, self.width - 1)
        first, bases = self.first.take(rows), self.row_bases.take(rows)
        self.marks[first + self.mark_shifts.take(rows)] = self.rank
        # Most rows finalize a single match, so only the others need a binary search.
        new_first = first + 1
        columns = self.keys.take(new_first) - bases
        several = (columns <= limits).nonzero()[0]
        if len(several):
            their_bases = bases.take(several)
            beyond_limit = self.keys.searchsorted(their_bases + limits.take(several), "right")
            new_first[several] = beyond_limit
            columns[several] = self.keys.take(beyond_limit) - their_bases
        self.first[rows] = new_first
        scheduler.count(len(rows) + len(several) * self.width.bit_length(), steps=2)
        return self._remove_finished(columns), int((new_first - first).sum())

    def leftmost_of_rank(self, rank: int, row_stop: int) -> tuple[int, int]:
        """Return the row and the column of the leftmost match of a rank in the rows before `row_stop`.

        Within a rank, a lower row's matches never lie further right, so this is the last mark of that rank.
        """
        stop = self.mark_starts.item(row_stop)
        mark = last_index(self.marks, rank, stop, window=stop // rank)
        row = int(self.mark_starts.searchsorted(mark, "right")) - 1
        return row, self.keys.item(mark - self.mark_shifts.item(row)) - self.row_bases.item(row)

    def list_all(self) -> tuple[Array, Array, Array]:
        """Return the rank, the row and the column of every match, once all are final. Only a trace needs that."""
        places = arange(len(self.marks))
        rows = arange(len(self.first)).repeat(np.diff(self.mark_starts))
        columns = self.keys.take(places - self.mark_shifts.take(rows)) - self.row_bases.take(rows)
        # A match without a mark became final together with the last marked one before it.
        last_marked = np.maximum.accumulate(np.where(self.marks > 0, places, 0))
        return self.marks.take(last_marked).astype(np.int64), rows, columns

    def _remove_finished(self, columns: Array) -> Array:
        """A row that has run out of matches reads the key of a later item, which looks like a column beyond `b`."""
        np.putmask(columns, columns >= self.width, REMOVED)
        return columns


def _sorted_keys(scheduler: Scheduler, b: Array) -> Array:
    keys = scheduler.empty(len(b) + 1)
    scheduler.copy(keys[:-1], b)
    blockwise(scheduler, _items_to_keys, len(b), keys, len(b))
    keys[-1] = REMOVED
    return sort(scheduler, keys)


def _items_to_keys(part: slice, items: Array, width: int) -> None:
    items[part] = items[part] * width + arange(part.start, part.stop)


def _write_run_bounds(part: slice, keys: Array, width: int, runs: Array) -> None:
    # The key before the part tells whether a run starts with the part's first key.
    start = max(part.start - 1, 0)
    items = keys[start : part.stop] // width
    changes = run_starts(items).nonzero()[0][1:]
    runs[items.take(changes), 0] = changes + start
    runs[items.take(changes - 1), 1] = changes + start
    if part.start == 0:
        runs[items[0], 0] = 0
