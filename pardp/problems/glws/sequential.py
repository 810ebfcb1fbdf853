"""The sequential method: the states in order, each from the monotone queue or stack."""

from typing import Any

import numpy as np

from pardp.core.rounds import Run
from pardp.problems.glws.online import Online, concave_stack, convex_queue
from pardp.problems.glws.table import Table


def convex(run: Run, table: Table) -> None:
    n, windows = table.n, table.windows
    last = closes = None
    if windows.bounded:
        states = np.arange(n + 1)
        last, closes = windows.last(states).tolist(), np.minimum(windows.closes(states), n).tolist()
    _fill(run, table, convex_queue(run, table.cost.scalar(), n, last, closes), 0)


def concave(run: Run, table: Table, now: int = 0, stack: list[tuple[int, int, Any]] | None = None) -> None:
    _fill(run, table, concave_stack(run, table.cost.scalar(), table.n, now, stack), now)


def _fill(run: Run, table: Table, decisions: Online, now: int) -> None:
    transform, best_after, offer = table.scalar_transform(), decisions.send, table.offers[now].item()
    next(decisions)
    for stretch in run.in_order(now + 1, table.n + 1):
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
