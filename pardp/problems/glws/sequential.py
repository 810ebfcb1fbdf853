"""The sequential method: the states in order, each from the monotone queue or stack, or from all its pairs."""

import numpy as np

from pardp._types import arange
from pardp.core.rounds import Run
from pardp.phases.reduce import row_minimum
from pardp.problems.glws.online import Online, concave_stack, convex_queue
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler


def convex(run: Run, table: Table) -> None:
    n, windows = table.n, table.windows
    last = closes = None
    if windows.bounded:
        states = arange(n + 1)
        last, closes = windows.last(states).tolist(), np.minimum(windows.closes(states), n).tolist()
    _fill(run, table, convex_queue(run, table.cost.scalar(), n, last, closes))


def concave(run: Run, table: Table) -> None:
    _fill(run, table, concave_stack(run, table.cost.scalar(), table.n))


def any_shape(run: Run, table: Table) -> None:
    """A state's pairs are one array. In a plain loop they would be a hundred times slower."""
    windows, counter = table.windows, Scheduler()
    for stretch in run.in_order(1, table.n + 1):
        for i in stretch:
            value, j = row_minimum(counter, table.entries, np.array([i]), int(windows.first(i)), int(windows.last(i)))
            table.store(slice(i, i + 1), np.array([value]), np.array([j]))
    run.work += counter.work


def _fill(run: Run, table: Table, decisions: Online) -> None:
    transform, best_after, offer = table.scalar_transform(), decisions.send, table.offers.item(0)
    next(decisions)
    for stretch in run.in_order(1, table.n + 1):
        values, offers, best = [], [], []
        for i in stretch:
            offer, j = best_after(offer)
            values.append(offer)
            best.append(j)
            if transform is not None:
                offer = transform(offer, i)
                offers.append(offer)
        table.store_lists(stretch.start, values, offers, best)
    decisions.close()
