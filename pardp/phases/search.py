"""Binary searches in batches: all the searches advance together, with one vectorized probe for each step.

`first_beaten` is the search that finds the cordon. It looks for the first state (a row) to which some tentative state
(a column) offers less than the final states do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import allocate, blockwise, forks
from pardp.phases.reduce import Entries, range_minima, row_minimum
from pardp.runtime.scheduler import Scheduler

# The fixed cost of one probe, in cells. Searches with fewer cells than this probe several rows at once, to share it.
PROBE_CELLS = 3000
# Where the answer is expected near the last row, the second probe goes back by one in this many rows.
NEAR_END = 12


def search_sorted(scheduler: Scheduler, keys: Array, queries: Array, side: Literal["left", "right"] = "left") -> Array:
    """`np.searchsorted(keys, queries, side)`. It counts one step, and leaves counting the work to its caller."""
    if not forks(len(queries)):
        scheduler.steps += 1
        return keys.searchsorted(queries, side)
    keys, queries = scheduler.share(keys), scheduler.share(queries)
    places = allocate(scheduler, len(queries))

    def search(part: slice) -> None:
        places[part] = keys.searchsorted(queries[part], side)

    blockwise(scheduler, search, len(queries), effort=6)
    return places


def first_true(scheduler: Scheduler, holds: Callable[[Array, Array], Array], low: Array, stop: Array) -> Array:
    """For each search, the first position in `[low, stop)` at which a test holds, or `stop` if there is none.

    Once the test holds, it must hold at all later positions. `holds(searches, positions)` gets the indices of the
    searches that are still open, and one position for each.
    """
    answers = stop.copy()
    searches = (low < stop).nonzero()[0]
    low, stop = low[searches], stop[searches]
    while len(searches):
        scheduler.steps += 1
        middle = (low & stop) + ((low ^ stop) >> 1)  # the mean, rounded down, without a sum that could overflow
        does_hold = holds(searches, middle)
        low, stop = np.where(does_hold, low, middle + 1), np.where(does_hold, middle, stop)
        is_open = low < stop
        if not is_open.all():
            answers[searches] = stop
            searches, low, stop = searches[is_open], low[is_open], stop[is_open]
    return answers


def first_beaten(
    scheduler: Scheduler,
    entries: Entries,
    incumbent: Callable[[Array], Array],
    rows: tuple[Array, Array],
    columns: tuple[Array, Array],
    last: Callable[[Array], Array] | None = None,
    hint: int | None = None,
) -> tuple[Array, Array]:
    """For each search, the first row that is *beaten*, and that row's best column.

    A row is beaten if one of its entries is strictly below `incumbent(row)`. A search has the rows `[start, stop)`,
    at least one, and the columns `low..high`. With `last`, a row may use only the columns up to `last(row)`, which
    must leave it at least one. If no row is beaten, the answer is `stop` with the best column of the last row.

    Two promises make a binary search possible. Every row after a beaten one is beaten too, so a probe rules out half
    of the rows. And the matrix is totally monotone, so the probed row's best column rules out the columns on one side.

    If there is only one search, and its answer is expected near the end, `hint` may give the last row's best column.
    """
    (start, stop), (low, high) = rows, columns
    if len(start) == 1:
        search = _OneSearch(scheduler, entries, incumbent, last, start.item(), stop.item(), low.item(), high.item())
        row, column = search.run(hint)
        return np.array([row]), np.array([column])

    answer_rows, answer_columns = stop.copy(), low.copy()
    searches = arange(len(start))  # those that are still open
    is_first_step = True  # it probes the last row, which ends most searches or narrows them the most
    while len(searches):
        cells = int((high - low).sum()) + len(low)  # in one row of every search
        probes = _choose_probes(start, stop, scheduler.afford(PROBE_CELLS) // cells + 1, is_first_step)
        ways = probes.shape[1]
        probes, probe_low, probe_high = probes.ravel(), low.repeat(ways), high.repeat(ways)
        if last is not None:
            probe_high = np.maximum(np.minimum(probe_high, last(probes)), probe_low)
        least, best = range_minima(scheduler, entries, probes, probe_low, probe_high)

        # Each search keeps the rows between its last probe that is not beaten and its first that is.
        is_beaten = (least < incumbent(probes)).reshape(-1, ways)
        has_beaten, has_unbeaten = is_beaten.any(axis=1), ~is_beaten[:, 0]
        beaten_probe = np.where(has_beaten, is_beaten.argmax(axis=1), ways) + arange(0, len(probes), ways)
        stop = np.where(has_beaten, probes.take(beaten_probe, mode="clip"), stop)
        high = np.where(has_beaten, best.take(beaten_probe, mode="clip"), high)
        start = np.where(has_unbeaten, probes.take(beaten_probe - 1) + 1, start)
        low = np.minimum(np.where(has_unbeaten, best.take(beaten_probe - 1), low), high)

        is_open = start < stop
        if not is_open.all():
            answer_rows[searches] = stop
            # A search with no beaten row ends in the first step, with the last row's best column in `low`.
            answer_columns[searches] = np.where(has_beaten, high, low) if is_first_step else high
            searches, start, stop, low, high = (each[is_open] for each in (searches, start, stop, low, high))
        is_first_step = False
    return answer_rows, answer_columns


def _choose_probes(start: Array, stop: Array, most: int, includes_last_row: bool) -> Array:
    """The rows to probe, evenly spaced. Each search gets equally many, and no more than `most`."""
    heights = (stop - start)[:, None]
    ways = min(most, int(heights.max()))
    if includes_last_row:
        offsets = (heights * arange(1, ways + 1) - 1) // ways
    else:
        offsets = heights * arange(1, ways + 1) // (ways + 1)
    probes: Array = start[:, None] + offsets
    return probes


@dataclass
class _OneSearch:
    """`first_beaten` for a single search, in Python numbers, since arrays of one item would be mostly overhead.

    The rows `[start, stop)` are still in question, and the columns `low..high` hold their best ones.
    """

    scheduler: Scheduler
    entries: Entries
    incumbent: Callable[[Any], Any]
    last: Callable[[Any], Any] | None
    start: int
    stop: int
    low: int
    high: int

    def run(self, hint: int | None) -> tuple[int, int]:
        first_row, end = self.start, self.stop
        probe = end - 1
        if hint is not None:
            if not self._beats(hint, np.array([probe]))[0]:
                return end, hint
            self.stop, self.high = probe, hint
            probe -= 1 + (probe - self.start) // NEAR_END
        beaten_probe = self.stop  # the row whose best column is `high`
        # Newton's steps are not sure to halve the rows, so they are limited to the number that halving would take.
        newton_steps_left = (self.stop - self.start).bit_length() - 1
        while self.start < self.stop:
            least, best = self._best_of(probe)
            if not least < self.incumbent(np.array([probe]))[0]:
                self.start, self.low = probe + 1, best
                probe = (self.start + self.stop) >> 1
                continue
            ruled_out_columns = best < self.high
            self.stop, self.high, beaten_probe = probe, best, probe
            if 0 < self.stop - self.start <= self.scheduler.afford(PROBE_CELLS) and newton_steps_left > 0:
                newton_steps_left -= 1
                self._newton_step(best)
                probe = self.stop - 1
            elif not ruled_out_columns and self.start == first_row:
                probe = first_row  # halving has left the rows as wide as before, and the first row may narrow them
            else:
                probe = (self.start + self.stop) >> 1
        if self.stop < beaten_probe and self.low < self.high:  # Newton's step found the row, but not its best column
            self.high = row_minimum(self.scheduler, self.entries, np.array([self.stop]), self.low, self.high)[1]
        return self.stop, self.high if self.stop < end else self.low

    def _best_of(self, row: int) -> tuple[Any, int]:
        high = self.high if self.last is None else min(self.high, int(self.last(row)))
        return row_minimum(self.scheduler, self.entries, np.array([row]), self.low, high)

    def _newton_step(self, column: int) -> None:
        """Move `stop` back to the first row that this one column beats. The answer is often just that row."""
        rows = arange(self.start, self.stop)
        if self.last is not None and self.last(self.start) < column:
            rows = rows[self.last(rows) >= column]
        is_beaten = self._beats(column, rows)
        if len(rows) and is_beaten[-1]:
            self.stop = rows.item(is_beaten.argmax())

    def _beats(self, column: int, rows: Array) -> Array:
        self.scheduler.count(len(rows))
        if len(rows) == 0:
            return np.zeros(0, bool)
        is_beaten: Array = self.entries(np.array([column]), rows) < self.incumbent(rows)
        return is_beaten
