"""The relaxation solved forwards and backwards, which bounds every solution through each corner."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.by_pruning.corners import Relaxation
from pardp.phases.levels import Staircase
from pardp.runtime.scheduler import Scheduler

# A layer of at most this many cells is evaluated whole, once for both directions.
DENSE_CELLS = 80_000


def solve_both_ways(
    scheduler: Scheduler, cost: Relaxation, windows: list[tuple[int, int]], both_ways: bool
) -> tuple[float, Array, list[Array]]:
    """The optimum and its path. With `both_ways`, also the least total through each corner of each inner cut."""
    forward, choices = [np.array([cost.constant])], []
    dense: dict[tuple[tuple[int, int], ...], Array] = {}  # at first, all the layers are the same
    for layer in pairwise(windows):
        (low, high), (start, last) = layer
        if layer not in dense and (high - low + 1) * (last - start + 1) <= max(
            DENSE_CELLS, high - low + 1 + last - start
        ):
            j, i = arange(low, high + 1), arange(start, last + 1)[:, None]
            dense[layer] = cost(j, i)
            if high > start:
                np.copyto(dense[layer][: high - start], np.inf, where=j > i[: high - start])
            scheduler.count(dense[layer].size)
        if low == high and layer in dense:
            values, best = dense[layer][:, 0] + forward[-1], np.full(last - start + 1, low)
        elif layer in dense:
            totals = dense[layer] + forward[-1]
            best = totals.argmin(axis=1)
            values, best = totals[arange(len(best)), best], best + low
        else:
            values, best = _Layer(cost, forward[-1], low, 1).minima(scheduler, start, last)
        forward.append(values)
        choices.append(best)
    backward, through, path = np.zeros(1), [], [windows[-1][0]]
    for cut in range(len(windows) - 2, 0, -1):
        (low, high), (start, last) = layer = windows[cut], windows[cut + 1]
        path.append(int(choices[cut][path[-1] - start]))
        if not both_ways:
            continue
        if layer in dense:
            backward = np.minimum.reduce(dense[layer] + backward[:, None], 0)
        else:
            backward = _Layer(cost, backward[::-1], -last, -1).minima(scheduler, -high, -low)[0][::-1]
        through.append(forward[cut] + backward)
    return float(forward[-1][0]), np.array([0, *path[::-1]]), through[::-1]


@dataclass
class _Layer:
    """One layer as row minima. Backwards, `sign` is -1 and corners are negated, so that they still ascend."""

    cost: Relaxation
    previous: Array
    low: int
    sign: int

    def entries(self, columns: Array, rows: Array) -> Array:
        costs = self.cost(columns, rows) if self.sign > 0 else self.cost(-rows, -columns)
        costs += self.previous.take(columns - self.low)
        return costs

    def minima(self, scheduler: Scheduler, start: int, last: int) -> tuple[Array, Array]:
        rows = arange(start, last + 1)
        first, final = np.full(len(rows), self.low), np.minimum(rows, self.low + len(self.previous) - 1)
        return Staircase(self.entries, rows, first, final).solve(scheduler, len(rows), len(self.previous))
