"""An in-order route for regular input, where the costs alone foretell each best decision to within a few states.

The scheduler prices a ribbon of columns around those guesses. What must go in order is then only to add and compare.
The proof is that of `phases.guessing`: each row's part of the ribbon holds the best columns of the rows beside it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core.costs import SAFE
from pardp.phases.blockwise import in_parts
from pardp.phases.ranges import blocks
from pardp.phases.reduce import BLOCK, row_minimum
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# A Cordon round's fixed cost, in cells of the ribbon.
ROUND_CELLS = 100_000
# Where no wider ribbon than this would pay, none is tried.
NARROWEST = 6
# Cells priced by one fork.
MOST_CELLS = 1 << 20
# One row in this many is guessed, by so many steps of Newton's method. The others lie between those.
GUESS_STRIDE = 4
NEWTON_STEPS = 3


def follow(scheduler: Scheduler, table: Table, now: int) -> Iterator[int]:
    """Finalize states after `now` while a narrow ribbon holds them, and yield the last after each stretch.

    The table has no transform, and a few segments before `now`.
    """
    length = now - table.best.item(now)
    if table.windows.bounded or _widest(length) < NARROWEST or not (ruler := Ruler(scheduler, table, now)).slope > 0:
        return
    behind = arange(max(now - 2 * length, 2), now + 1)
    before, beyond = _overhangs(ruler.guess(scheduler, behind), table.best[behind[0] - 1 : now + 1], 1)
    left, right, height = 0, 0, 4 * length  # the ribbon reaches so far on either side of a guess
    while now < table.n:
        left, right = left + int(before.max()), right + int(beyond.max())
        spare = abs(left + right) // 8 + 1
        left, right = left + spare, right + spare
        if not 0 < (width := left + right + 1) <= _widest(length):
            return
        rows = range(now + 1, min(now + min(height, MOST_CELLS // width), table.n) + 1)
        starts, costs = scheduler.empty(len(rows)), scheduler.empty((len(rows), width), table.values.dtype)
        place = ruler, rows.start, left, starts, costs
        largest = max(in_parts(scheduler, _price, len(rows), *place, weight=width / 8, effort=2 * width))
        if not _fill(scheduler, table, rows, starts, costs, largest):
            return
        before, beyond = _overhangs(starts, best := table.best[now : rows.stop], width)
        doubtful = (before > 0) | (beyond > 0) | (best[1:] < best[:-1])
        if not (done := _proved(scheduler, table, rows[: doubtful.argmax() if doubtful.any() else None])):
            return
        now += done
        yield now
        length = now - table.best.item(now)
        height = max(2 * done, 4 * length)


def _widest(length: int) -> int:
    """Beyond this, the sweep is as quick: by its full band, or by Cordon rounds."""
    return min(length // 2, ROUND_CELLS // length)


class Ruler:
    """On regular input, a cut in the middle would save about the same in every best segment: the `usual` saving.

    That grows by `slope` for each state of length. Unlike the cost itself, it ignores any terms of one end alone.
    """

    def __init__(self, scheduler: Scheduler, table: Table, now: int) -> None:
        self.table, self.length = table, now - table.best.item(now)
        rows = arange(now, now - self.length, -1)[:: self.length // 256 + 1]
        best, longer = np.minimum(table.best.take(rows), rows - 2), self.length // 8 + 1
        self.usual = float(self._saving(scheduler, best, rows).mean())
        self.slope = (float(self._saving(scheduler, np.maximum(best - longer, 0), rows).mean()) - self.usual) / longer

    def guess(self, scheduler: Scheduler, rows: Array) -> Array:
        """A decision for each of some consecutive rows."""
        some = rows[::GUESS_STRIDE]
        columns = np.maximum(some - self.length, 0)
        for _ in range(NEWTON_STEPS):
            moved = columns + (self._saving(scheduler, columns, some) - self.usual) / self.slope + 0.5
            columns = np.fmin(np.fmax(moved, 0), some - 2).astype(np.int64)
        guesses: Array = rows - (np.interp(rows, some, some - columns) + 0.5).astype(np.int64)
        return guesses

    def _saving(self, scheduler: Scheduler, j: Array, i: Array) -> Array:
        middle = j + i >> 1
        scheduler.count(3 * len(j))
        costs = self.table.cost(np.concatenate((j, j, middle)), np.concatenate((i, middle, i)))
        whole, left, right = costs.reshape(3, -1)
        saving: Array = whole / 4 - left / 4 - right / 4  # quarters cannot overflow
        return saving


def _price(scheduler: Scheduler, part: slice, ruler: Ruler, first: int, left: int, starts: Array, costs: Array) -> Any:
    """`costs[r, t]` is that of the column `starts[r] + t` for the row `first + r`. Returns their largest magnitude."""
    rows, starts, costs, width = arange(first + part.start, first + part.stop), starts[part], costs[part], len(costs.T)
    starts[:] = np.maximum(np.minimum(ruler.guess(scheduler, rows) - left, rows - width), 0)
    for start, stop in blocks(0, len(rows), BLOCK // width + 1):
        costs[start:stop] = ruler.table.cost(starts[start:stop] + arange(width)[:, None], rows[start:stop]).T
    scheduler.count(costs.size)
    return _magnitude(costs)


def _fill(scheduler: Scheduler, table: Table, rows: range, starts: Array, costs: Array, largest: float) -> bool:
    """Give each row its best in the ribbon. That is of no use if the steps would be short, or a sum may wrap around."""
    width, values = len(costs.T), table.values[rows.start : rows.stop]
    step = int((arange(rows.start, rows.stop) - starts).min()) - width + 1  # so many rows need only earlier ones
    if 2 * step < width:
        return False
    # Item j is the values from state j on, as one record, which NumPy gathers twice as fast as a row.
    offers = np.ndarray(table.n + 2 - width, (np.void, costs[0].nbytes), table.values, 0, values.strides)
    places, cells = np.empty(len(rows), np.intp), arange(0, step * width, width)
    for row in range(0, len(rows), step):
        part = slice(row, row + step)
        totals = offers[starts[part]].view(values.dtype).reshape(-1, width)
        totals += costs[part]
        found = totals.argmin(1, places[part])
        totals.take(found + cells[: len(found)], out=values[part], mode="clip")
    scheduler.steps += -(-len(rows) // step)
    table.best[rows.start : rows.stop] = starts + places
    return values.dtype.kind == "f" or max(largest, _magnitude(table.values[starts.min() : rows.stop])) < SAFE


def _magnitude(values: Array) -> Any:
    return max(-values.min().item(), values.max().item())


def _overhangs(starts: Array, best: Array, width: int) -> tuple[Array, Array]:
    """How far each row's columns begin after the best of the row before, and its best lies beyond that row's columns.

    `best` begins one row earlier.
    """
    return starts - best[:-1], best[1:] - (np.append(best[1], starts[:-1]) + (width - 1))


def _proved(scheduler: Scheduler, table: Table, rows: range) -> int:
    """How many of these rows, which overhang nothing, are right. All are, if no later column improves the last."""
    done = len(rows)
    while done:
        row = rows[done - 1]
        if row_minimum(scheduler, table.entries, np.array([row]), table.best.item(row), row - 1)[1] == table.best[row]:
            break
        done //= 2
    return done
