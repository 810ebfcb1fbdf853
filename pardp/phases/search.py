"""Batched binary search: many searches advance together, one vectorized probe at a time."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import allocate, blockwise, forks
from pardp.phases.reduce import Entries, range_minima, row_minimum
from pardp.runtime.scheduler import Scheduler

# One probe's fixed cost, in cells. Narrow searches probe several rows at once to share it.
PROBE_CELLS = 3000
# Where the answer is expected near the end, the second probe looks back by one row in this many.
NEAR_END = 12


def search_sorted(scheduler: Scheduler, keys: Array, queries: Array, side: Literal["left", "right"] = "left") -> Array:
    """`np.searchsorted`, forked over the queries. Counts a step, and leaves the work to its caller."""
    if not forks(len(queries)):
        scheduler.steps += 1
        return keys.searchsorted(queries, side)
    places = allocate(scheduler, len(queries))
    blockwise(
        scheduler, _search_block, len(queries), scheduler.share(keys), scheduler.share(queries), side, places, effort=6
    )
    return places


def _search_block(part: slice, keys: Array, queries: Array, side: Literal["left", "right"], out: Array) -> None:
    out[part] = keys.searchsorted(queries[part], side)


def first_true(scheduler: Scheduler, holds: Callable[[Array, Array], Array], low: Array, stop: Array) -> Array:
    """For each search, the first position in `[low, stop)` where a monotone test holds, or `stop`.

    `holds(searches, positions)` is asked only about searches that are still open.
    """
    answer = stop.copy()
    searches = (low < stop).nonzero()[0]
    low, stop = low[searches], stop[searches]
    while len(searches):
        scheduler.steps += 1
        middle = (low + stop) >> 1
        true = holds(searches, middle)
        low, stop = np.where(true, low, middle + 1), np.where(true, middle, stop)
        still = low < stop
        if not still.all():
            answer[searches] = stop
            searches, low, stop = searches[still], low[still], stop[still]
    return answer


def first_beaten(
    scheduler: Scheduler,
    entries: Entries,
    incumbent: Callable[[Array], Array],
    rows: tuple[Array, Array],
    columns: tuple[Array, Array],
    last: Callable[[Array], Array] | None = None,
    hint: int | None = None,
) -> tuple[Array, Array]:
    """For each search, the first row where some column is strictly below the incumbent, and that column.

    Rows are `[start, stop)`, not empty, and the answer is `stop` if none is beaten. Columns are
    `low..high`, cut at `last(row)`, which leaves each row one at least. The matrix is totally monotone
    and rows after a beaten one are beaten. So a probe's best column bounds those of the rows still
    in question, and the columns shrink with the rows. With no row beaten, the column is the last row's best.

    A single search that overshoots its answer only slightly may give that last row's best as a `hint`.
    """
    (start, stop), (low, high) = rows, columns
    if len(start) == 1:
        one = (start.item(), stop.item()), (low.item(), high.item())
        row, column = _one_search(scheduler, entries, incumbent, *one, last, hint)
        return np.array([row]), np.array([column])
    answer, winner = stop.copy(), low.copy()
    searches = arange(len(start))
    opening = 1  # the first probe takes in the last row, which ends most searches or narrows them most
    while True:
        span = stop - start
        ways = min(PROBE_CELLS // (int((high - low).sum()) + len(low)) + 1, int(span.max()))
        if ways == 1:
            probes, probe_low, probe_high = stop - 1 if opening else start + (span >> 1), low, high
        else:
            shares = span[:, None] * arange(1, ways + 1) - opening
            probes = (start[:, None] + shares // (ways + 1 - opening)).ravel()
            probe_low, probe_high = low.repeat(ways), high.repeat(ways)
        if last is not None:
            probe_high = np.maximum(np.minimum(probe_high, last(probes)), probe_low)
        least, best = range_minima(scheduler, entries, probes, probe_low, probe_high)
        beaten = least < incumbent(probes)
        if ways == 1:
            some, missed = beaten, ~beaten
            hit_row, hit_column, miss_row, miss_column = probes, best, probes, best
        else:
            grid = beaten.reshape(-1, ways)
            some, missed = np.logical_or.reduce(grid, 1), ~grid[:, 0]
            hit = np.where(some, grid.argmax(axis=1), ways) + arange(0, len(probes), ways)
            hit_row, hit_column = probes.take(hit, mode="clip"), best.take(hit, mode="clip")
            miss_row, miss_column = probes.take(hit - 1), best.take(hit - 1)
        stop, high = np.where(some, hit_row, stop), np.where(some, hit_column, high)
        start, low = np.where(missed, miss_row + 1, start), np.where(missed, miss_column, low)
        low = np.minimum(low, high)
        still = start < stop
        if not still.all():
            answer[searches], winner[searches] = stop, np.where(some, high, low) if opening else high
            if not still.any():
                return answer, winner
            searches, start, stop, low, high = (each[still] for each in (searches, start, stop, low, high))
        opening = 0


def _one_search(
    scheduler: Scheduler,
    entries: Entries,
    incumbent: Callable[[Any], Any],
    rows: tuple[int, int],
    columns: tuple[int, int],
    last: Callable[[Any], Any] | None,
    hint: int | None,
) -> tuple[int, int]:
    """`first_beaten` in plain numbers, since a probe of one search is mostly bookkeeping."""
    (start, stop), (low, high) = rows, columns
    end, probe = stop, stop - 1
    if hint is not None:
        row = np.array([probe])
        scheduler.count(1)
        if not entries(np.array([hint]), row) < incumbent(row):
            return end, hint
        stop, high, probe = probe, hint, probe - 1 - (probe - start) // NEAR_END
    scans, probed = (stop - start).bit_length(), stop  # `high` is the best column of row `probed`
    while start < stop:
        row, width = np.array([probe]), high - low
        least, best = row_minimum(scheduler, entries, row, low, high if last is None else min(high, int(last(probe))))
        if not least < incumbent(row)[0]:
            start, low = probe + 1, best
        else:
            stop, high, probed = probe, best, probe
            if 0 < stop - start <= PROBE_CELLS and (scans := scans - 1) > 0:
                # As in Newton's method: go to the first row that this column beats, and probe the row before.
                left = arange(start, stop)
                left = left if last is None or last(start) >= best else left[last(left) >= best]
                scheduler.count(len(left))
                if len(left) and (beaten := entries(np.array([best]), left) < incumbent(left))[-1]:
                    stop = left.item(beaten.argmax())
                probe = stop - 1
                continue
            if high - low == width and start == rows[0]:  # halving rules out no column, but the first row may
                probe = start
                continue
        probe = (start + stop) >> 1
    if stop < probed and low < high:
        high = row_minimum(scheduler, entries, np.array([stop]), low, high)[1]
    return stop, high if stop < end else low
