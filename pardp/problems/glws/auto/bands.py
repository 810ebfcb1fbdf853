"""Solving short convex segments from a dense band of costs. `sweep.py` calls this for one band after another.

A band holds the costs of the next states, each with the `width` decisions just before it. One call of the cost function
evaluates thousands of states, so all that has to go in order is adding and comparing.

The width is a guess from the latest segments. Best decisions never fall under a convex cost, so a state's best decision
is in its band if the best decision of the state before it is. The band is used only as far as that holds.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.totals import add
from pardp.problems.glws.auto import planning
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# The width of a band when no earlier segment says anything about the next ones.
FIRST_WIDTH = 40
# A band allows for segments that are this share longer than the latest ones.
MARGIN = 1 / 4
# A band has about this many cells at most, so that it stays in the cache.
BAND_CELLS = 1 << 16
# A vectorized step takes as long as this many cells do in a plain Python loop.
STEP_CELLS = 60


class _Band(NamedTuple):
    """`costs[r, t]` is the cost from the decision `columns[r, t]` to the state `rows[r]`.

    That decision is `rows[r] - width + t`, or the nearest one that the state may follow. The state's window is
    `first[r]..last[r]`.
    """

    rows: Array
    columns: Array
    costs: Array
    first: Array
    last: Array


def solve_next_band(scheduler: Scheduler, table: Table, now: int, end: int, oldest: int, last_height: int) -> int:
    """Finalize at least one of the states after `now` up to `end`, and return how many.

    A band is twice as tall as the `last_height` states that the band before it finalized, so little is wasted.
    """
    shortest, width = _guess_lengths(table, now, oldest)
    height = min(2 * max(last_height, width), BAND_CELLS // width + 1, end - now)
    width = max(width, table.windows.shortest)
    band = _evaluate_band(scheduler, table, arange(now + 1, now + height + 1), width)

    # `stride` states can be solved in one step if no segment is shorter than that.
    stride = shortest
    if table.windows.bounded or now + 1 < width:
        shortest_allowed = int((band.rows - band.last).min())
        longest_allowed = int((band.rows - band.first).min()) if band.first[-1] else width
        stride = min(max(stride, shortest_allowed), longest_allowed)
    stride = min(max(stride, 1), width)
    step_cells = STEP_CELLS if table.transform is None else 2 * STEP_CELLS  # a transform doubles the calls of a step
    if stride * width < step_cells:
        return _solve_state_by_state(scheduler, table, band)
    return _solve_in_strides(scheduler, table, band, stride)


def _guess_lengths(table: Table, now: int, oldest: int) -> tuple[int, int]:
    """Guess the shortest and the longest of the next segments. The longest is more than the one that ends at `now`."""
    length = table.segment_length(now)
    if table.best[now] <= oldest:  # the first segment is still growing
        longest = max(2 * length, FIRST_WIDTH)
        return int(MARGIN * longest), longest
    start = max(now - planning.RECENT_SEGMENTS * length - FIRST_WIDTH, oldest + 1)
    best = table.best[start : now + 1]
    lengths = (arange(start, now + 1) - best)[best > oldest]
    shortest = int(lengths.min())
    longest = min(int(lengths.max()), 2 * (length + 2))  # a much longer segment in the past was an exception
    return shortest - int(MARGIN * max(longest - shortest, 0)), longest + int(MARGIN * longest) + 2


def _evaluate_band(scheduler: Scheduler, table: Table, rows: Array, width: int) -> _Band:
    first, last = table.windows.first(rows), table.windows.last(rows)
    columns = rows[:, None] + arange(-width, 0)
    oldest_live = max(table.best.item(rows[0] - 1), 0)
    np.maximum(columns[:width], oldest_live, out=columns[:width])
    if table.windows.bounded:
        columns = np.minimum(np.maximum(columns, first[:, None]), last[:, None])
    costs = table.cost(columns, rows[:, None])
    scheduler.count(costs.size)
    return _Band(rows, columns, costs, first, last)


def _solve_in_strides(scheduler: Scheduler, table: Table, band: _Band, stride: int) -> int:
    """Fill `stride` states at a time, as if no segment were shorter. Then check every state against its whole band."""
    rows, columns, costs = band.rows, band.columns, band.costs
    start, height, width = int(rows[0]), len(rows), costs.shape[1]
    values, offers = table.values[start : start + height], table.offers[start : start + height]
    distant_columns, distant_costs = columns[:, : width - stride + 1], costs[:, : width - stride + 1]
    for row in range(0, height, stride):
        part = slice(row, row + stride)
        totals = table.offers.take(distant_columns[part])
        totals += distant_costs[part]
        np.minimum.reduce(totals, 1, out=values[part])
        if table.transform is not None:
            offers[part] = table.transformed(rows[part], values[part])
    scheduler.steps += -(-height // stride) + 1

    totals = add(table.offers.take(columns), costs)
    places = totals.argmin(axis=1) + arange(0, totals.size, width)
    checked_values, best = totals.take(places), columns.take(places)
    # The band ends with the first state that a shorter segment improves. Its checked value is right, because all the
    # states before it are. The band also ends before the first state that has a live decision outside the band.
    is_last = checked_values != values
    band_starts = columns[1:, 0]
    is_last[:-1] |= (best[:-1] < band_starts) & (band.first[1:] < band_starts)
    finalized = int(is_last.argmax()) + 1 if is_last.any() else height
    table.store(slice(start, start + finalized), checked_values[:finalized], best[:finalized])
    return finalized


def _solve_state_by_state(scheduler: Scheduler, table: Table, band: _Band) -> int:
    """Try every live decision of each state in a plain loop, until a live decision lies outside the band."""
    start, width = int(band.rows[0]), band.costs.shape[1]
    origin = max(start - width, 0)  # within this function, states are numbered from here
    transform = table.scalar_transform()
    offers = table.offers[origin:start].tolist()
    costs = band.costs.ravel().tolist()
    values: list[Number] = []
    best = []
    decision = max(int(table.best[start - 1]), 0) - origin
    leftmost = start - width - origin  # the decision in column 0 of the current state
    row_offset = -leftmost  # `costs[row_offset + j]` is the cost from decision j to the current state
    for earliest, latest in zip((band.first - origin).tolist(), (band.last - origin).tolist(), strict=True):
        if decision < earliest:
            decision = earliest
        if decision < leftmost:
            break
        value = offers[decision] + costs[row_offset + decision]
        j = decision
        while j < latest:
            j += 1
            total = offers[j] + costs[row_offset + j]
            if total < value:
                value, decision = total, j
        offers.append(value if transform is None else transform(value, start + len(values)))
        values.append(value)
        best.append(decision + origin)
        leftmost += 1
        row_offset += width - 1
    scheduler.steps += len(values)
    table.store_lists(start, values, offers[start - origin :], best)
    return len(values)
