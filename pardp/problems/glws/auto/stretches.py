"""An in-order route for concave costs: the sequential stack, a stretch of states at a time.

All the final decisions enter a stretch as one, since a newer decision still beats their best on a prefix of the states.
So the stack asks only for pairs within the stretch, and the likeliest of those are evaluated ahead, in arrays.
"""

from typing import Any

import numpy as np

from pardp._types import PairFunction, arange
from pardp.core.rounds import Run
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.online import concave_stack
from pardp.runtime.scheduler import Scheduler

# Enough states to hide the merging of their decisions with the final ones.
STRETCH = 2048
# Segments up to this long are evaluated ahead, and so are those that reach the end of the stretch.
LENGTHS = 20


def in_order(run: Run, best: BestDecisions, last: int) -> None:
    """Finalize the states up to `last`."""
    scalar, transform = best.table.cost.scalar(), best.table.scalar_transform()  # each may list all its labels
    while best.now < last:
        count = min(STRETCH, last - best.now)
        _fill(run, best, count, scalar, transform)
        run.advance(count)
        best.extend(run, best.now + count)


def _fill(run: Run, best: BestDecisions, count: int, scalar: PairFunction, transform: PairFunction | None) -> None:
    """States are numbered from `best.now` here, so that decision 0 stands for the final ones, with an offer of 0."""
    table, now = best.table, best.now
    rows = arange(now + 1, now + count + 1)
    older = best.of(run, rows)
    final, long = table.entries(older, rows).tolist(), []
    short: Any = ()  # few of these are read, so they stay in their array
    if len(starts := rows[:-1, None]):
        short = table.cost(starts, np.minimum(starts + arange(1, LENGTHS + 1), rows[-1])).ravel().data
        long = table.cost(rows[:-1], rows[-1:]).tolist()
    run.count(len(final) + len(short) + len(long), count)

    def cost(j: int, i: int) -> Any:
        if j == 0:
            return final[i - 1]
        if i - j <= LENGTHS:
            return short[(j - 1) * LENGTHS + i - j - 1]
        if i == count:
            return long[j - 1]
        run.work += 1
        return scalar(now + j, now + i)

    stack, offer = concave_stack(Scheduler(), cost, count), 0  # looking a cost up is no work
    next(stack)
    values, offers, decisions = [], [], []
    for state, oldest in zip(rows.tolist(), older.tolist(), strict=True):
        offer, j = stack.send(offer)
        values.append(offer)
        decisions.append(now + j if j else oldest)
        if transform is not None:
            offer = transform(offer, state)
            offers.append(offer)
    table.store_lists(now + 1, values, offers, decisions)
