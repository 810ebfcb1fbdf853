"""The textbook method, which `method="sequential"` runs: it solves the states one at a time, in order.

A convex or concave cost gets each state's best decision from the queue or the stack of `online.py`. A cost of any shape
tries every decision, and a superadditive cost goes to PELT, in the package `superadditive`.
"""

import numpy as np

from pardp._types import arange
from pardp.core.rounds import Run
from pardp.phases.reduce import row_minimum
from pardp.problems.glws.online import Online, concave_stack, convex_queue
from pardp.problems.glws.superadditive import sequential as pelt
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler


def solve(run: Run, table: Table, shape: str) -> None:
    if shape == "convex":
        _fill_in_order(run, table, _queue_for(run, table))
    elif shape == "concave":
        _fill_in_order(run, table, concave_stack(run, table.cost.scalar(), table.n))
    elif shape == "superadditive":
        pelt.solve(run, table)
    else:
        _try_every_pair(run, table)


def _queue_for(run: Run, table: Table) -> Online:
    n, windows = table.n, table.windows
    if not windows.bounded:
        return convex_queue(run, table.cost.scalar(), n)
    states = arange(n + 1)
    last = windows.last(states).tolist()
    closes = np.minimum(windows.closes(states), n).tolist()
    return convex_queue(run, table.cost.scalar(), n, last, closes)


def _fill_in_order(run: Run, table: Table, solver: Online) -> None:
    transform = table.scalar_transform()
    solve_next_state = solver.send
    offer = table.offers.item(0)
    next(solver)
    for states in run.in_order(1, table.n + 1):
        values, offers, best = [], [], []
        for i in states:
            value, j = solve_next_state(offer)
            values.append(value)
            best.append(j)
            if transform is None:
                offer = value
            else:
                offer = transform(value, i)
                offers.append(offer)
        table.store_lists(states.start, values, offers, best)
    solver.close()


def _try_every_pair(run: Run, table: Table) -> None:
    """The decisions of one state are evaluated as one array. In a plain loop they would be a hundred times slower."""
    windows = table.windows
    counter = Scheduler()  # only its work is taken over, because `in_order` already counts a step for each state
    for states in run.in_order(1, table.n + 1):
        for i in states:
            value, j = row_minimum(counter, table.entries, np.array([i]), int(windows.first(i)), int(windows.last(i)))
            table.store(slice(i, i + 1), np.array([value]), np.array([j]))
    run.work += counter.work
