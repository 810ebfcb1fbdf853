"""The automatic route for a cost of any shape. It always runs under `shape="any"`, and solves blocks in order.

The offers from earlier blocks into a block do not depend on each other, so they are computed in parallel. The costs
within the block are evaluated by one call, and are then added up state by state.

Every allowed pair is evaluated exactly once, as in the sequential method. So the route is exact, and cannot run away.
"""

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.core.rounds import Run
from pardp.core.totals import add
from pardp.phases.ranges import blocks, spread
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# A block has enough states to repay a fork, and few enough that its own pairs stay in the cache.
BLOCK_STATES = 256


def solve(run: Run, table: Table) -> None:
    run.route = "blocks"
    for start, stop in blocks(1, table.n + 1, BLOCK_STATES):
        states = arange(start, stop)
        table.values[start:stop] = infinity(table.values.dtype)
        reached = states[table.windows.first(states) < start]  # the states that may follow an earlier block
        table.values[reached], table.best[reached] = table.try_every_decision(run, reached, 0, start - 1)
        _finish_block(run, table, states)
        run.advance(len(states))


def _finish_block(scheduler: Scheduler, table: Table, states: Array) -> None:
    """Let the states of a block, which hold their best offers from earlier blocks, make offers to each other."""
    first = np.maximum(table.windows.first(states), states[0])
    counts = np.maximum(table.windows.last(states) - first + 1, 0)
    # `decisions` holds each state's decisions within the block, end to end, and `costs` holds their costs.
    decisions = spread(first, counts)
    costs = table.cost(decisions, states.repeat(counts)) if len(decisions) else table.values[:0]

    values, offers, best = table.values, table.offers, table.best
    transform = table.scalar_transform()
    used = 0
    for i, low, count in zip(states.tolist(), first.tolist(), counts.tolist(), strict=True):
        if count:
            totals = offers[low : low + count] + costs[used : used + count]
            used += count
            place = totals.argmin()
            if totals.item(place) < values.item(i):
                values[i], best[i] = totals.item(place), low + place
        if transform is not None:
            value = values.item(i)
            table.store_lists(i, [value], [transform(value, i)], [best.item(i)])
    add(offers.take(decisions), costs)  # this raises if any of the unchecked totals above has wrapped around
    scheduler.count(len(decisions), len(states))
