"""The automatic route for a cost of any shape: blocks of states in order, however deep the problem is.

The pairs from earlier states into a block are independent, and go to the pool. Those inside it are priced by
one call, and then added up state by state. Every allowed pair is evaluated, so there is nothing to prove.
"""

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.core.costs import add
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks, spread
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# States in a block: enough to hide a fork, and few enough that its own pairs stay in the cache.
BLOCK = 256


def solve(run: Run, table: Table) -> None:
    run.route = "blocks"
    for start, stop in blocks(1, table.n + 1, BLOCK):
        rows = arange(start, stop)
        table.values[start:stop] = infinity(table.values.dtype)
        reached = rows[table.windows.first(rows) < start]
        table.values[reached], table.best[reached] = table.every_offer(run, reached, 0, start - 1)
        _within(run, table, rows)
        run.advance(len(rows))


def _within(scheduler: Scheduler, table: Table, rows: Array) -> None:
    first = np.maximum(table.windows.first(rows), rows[0])
    sizes = np.maximum(table.windows.last(rows) - first + 1, 0)
    columns = spread(first, sizes)
    costs = table.cost(columns, rows.repeat(sizes)) if len(columns) else table.values[:0]
    values, offers, best, transform = table.values, table.offers, table.best, table.scalar_transform()
    done = 0
    for i, low, size in zip(rows.tolist(), first.tolist(), sizes.tolist(), strict=True):
        if size:
            totals = offers[low : low + size] + costs[done : done + size]
            done += size
            if (value := totals.item(place := totals.argmin())) < values.item(i):
                values[i], best[i] = value, low + place
        if transform is not None:
            table.store_lists(i, [values.item(i)], [transform(values.item(i), i)], [best.item(i)])
    add(offers.take(columns), costs)  # raises if a total above has wrapped around
    scheduler.count(len(columns), len(rows))
