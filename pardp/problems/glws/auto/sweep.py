"""An in-order route for convex costs that is quick at any depth.

Long segments go by Cordon rounds. Short ones are read from a dense band of costs, which one call
evaluates for thousands of states.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import add
from pardp.problems.glws import cordon
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# With longer segments than this, a band has more cells than a round has overhead.
LONGEST_IN_BAND = 200
FIRST_WIDTH = 40
BAND_CELLS = 1 << 16
# What a vectorized step costs, and a state of the plain loop beyond its band, in cells of that loop.
STEP_CELLS = 100
STATE_CELLS = 10


def sweep(scheduler: Scheduler, table: Table, now: int, end: int, floor: int = 0) -> Iterator[int]:
    """Finalize the states after `now` up to `end`, and yield the last final state after each pass.

    It reads no value before the best decision of `now`, and no decision before `floor`.
    """
    height = 2 * FIRST_WIDTH
    while now < end:
        length = now - int(table.best[now])
        if length > LONGEST_IN_BAND:
            for frontier in cordon.convex(scheduler, table, now, end, length):
                now += frontier
                yield now
                if now - table.best[now] <= LONGEST_IN_BAND // 2:
                    break
            continue
        width, step = _band_shape(table, now, length, floor)
        rows = arange(now + 1, min(now + min(height, BAND_CELLS // width + 1), end) + 1)
        done = _solve_band(scheduler, table, rows, width, step)
        height = 2 * max(done, width)
        now += done
        yield now


def _band_shape(table: Table, now: int, length: int, floor: int) -> tuple[int, int]:
    """Guess the longest and the shortest segment ahead from those just behind."""
    if table.best[now] <= floor:  # the first segment is still growing
        width = max(2 * length, FIRST_WIDTH)
        return width, width // 4
    start = max(now - 8 * length - 32, floor + 1)
    best = table.best[start : now + 1]
    lengths = (arange(start, now + 1) - best)[best > floor]
    shortest, longest = int(lengths.min()), min(int(lengths.max()), 2 * length + 4)
    return longest + longest // 4 + 2, shortest - max(longest - shortest, 0) // 3


def _solve_band(scheduler: Scheduler, table: Table, rows: Array, width: int, step: int) -> int:
    """Finalize as many of `rows` as the band proves, one at least, and return how many.

    Best decisions never fall, so a row's band holds its best if it holds the previous row's.
    """
    first, last = table.windows.first(rows), table.windows.last(rows)
    # Row r looks at the states `rows[r] - width + t`. One outside its window repeats the nearest inside.
    width = max(width, table.windows.shortest)
    columns = rows[:, None] + arange(-width, 0)
    np.maximum(columns[:width], max(table.best.item(rows[0] - 1), 0), out=columns[:width])
    if table.windows.bounded:
        columns = np.minimum(np.maximum(columns, first[:, None]), last[:, None])
    costs = table.cost(columns, rows[:, None])
    scheduler.count(costs.size)
    if table.windows.bounded or rows[0] < width:
        step = min(max(step, int((rows - last).min())), int((rows - first).min()) if first[-1] else width)
    step = max(step, 1)
    if step * (width + STATE_CELLS) < STEP_CELLS * (1 if table.transform is None else 3):
        return _one_by_one(scheduler, table, rows, costs, first, last)
    return _in_steps(scheduler, table, rows, columns, costs, min(step, width))


def _in_steps(scheduler: Scheduler, table: Table, rows: Array, columns: Array, costs: Array, step: int) -> int:
    """Fill `step` rows at a time, as if no segment were shorter. Then check every row against its whole band."""
    start, count, far = int(rows[0]), len(rows), costs.shape[1] - step + 1
    block = slice(start, start + count)
    values, take, least = table.values[block], table.offers.take, np.minimum.reduce
    far_columns, far_costs = columns[:, :far], costs[:, :far]
    for row in range(0, count, step):
        part = slice(row, row + step)
        totals = take(far_columns[part])
        totals += far_costs[part]
        least(totals, 1, out=values[part])
        if table.transform is not None:
            table.offers[block][part] = table.offered(rows[part], values[part])
    scheduler.steps += -(-count // step) + 1

    totals = add(take(columns), costs)
    places = totals.argmin(axis=1) + arange(0, totals.size, totals.shape[1])
    true, best = totals.take(places), columns.take(places)
    # The first wrong row is mended by this check, since all before it are right.
    doubtful = true != values
    doubtful[:-1] |= (best[:-1] < columns[1:, 0]) & (table.windows.first(rows[1:]) < columns[1:, 0])
    done = int(doubtful.argmax()) + 1 if doubtful.any() else count
    table.store(slice(start, start + done), true[:done], best[:done])
    return done


def _one_by_one(scheduler: Scheduler, table: Table, rows: Array, costs: Array, first: Array, last: Array) -> int:
    start, width = int(rows[0]), costs.shape[1]
    base = max(start - width, 0)  # states are numbered from here
    transform = table.scalar_transform()
    offers, flat = table.offers[base:start].tolist(), costs.ravel().tolist()
    values: list[Number] = []
    best = []
    decision = max(int(table.best[start - 1]), 0) - base
    edge = start - width - base  # the state in column 0 of the current row
    shift = -edge  # `flat[shift + j]` is the cost from state j to the current row
    for earliest, latest in zip((first - base).tolist(), (last - base).tolist(), strict=True):
        if decision < earliest:
            decision = earliest
        if decision < edge:
            break
        value = offers[decision] + flat[shift + decision]
        j = decision
        while j < latest:
            j += 1
            total = offers[j] + flat[shift + j]
            if total < value:
                value, decision = total, j
        values.append(value)
        best.append(decision + base)
        offers.append(value if transform is None else transform(value, edge + width + base))
        edge += 1
        shift += width - 1
    scheduler.steps += len(values)
    table.store_lists(start, values, offers[start - base :], best)
    return len(values)
