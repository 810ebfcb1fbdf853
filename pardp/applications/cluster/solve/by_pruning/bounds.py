"""Solving the relaxation of one level of pruning, forwards and backwards.

The forward layers give the least cost of t classes up to each corner, and the backward layers give the least cost of
the other classes from that corner on. Their sum is the least relaxed cost of any solution whose cut t is at that
corner, and so is a lower bound for it. The backward layers are the forward layers of the mirror image. Two cuts may
coincide here.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.by_pruning.corners import Relaxation
from pardp.problems.k_glws.layers import KeptDecisions, Layer, LayerArrays, layers_within
from pardp.runtime.scheduler import Scheduler

# A layer of at most this many cells is evaluated in full, as one table that serves both directions.
DENSE_CELLS = 80_000


class PossibleCorners(NamedTuple):
    """`mask` marks the corners that some cut may still use. Those of inner cut t lie in `first[t]..last[t]`."""

    mask: Array
    first: Array
    last: Array


@dataclass(frozen=True)
class CornerBounds:
    """The relaxation's least cost `lower`, and its `path`. `through[t]` has a bound for each corner of inner cut t."""

    windows: list[range]
    lower: float
    path: Array
    through: list[Array]

    def corners_within(self, threshold: float) -> PossibleCorners:
        """The corners whose bounds do not exceed the threshold. Those of the path are kept in any case."""
        inner_cuts = self.path[1:-1]
        mask = np.zeros(self.windows[-1].stop, bool)
        mask[inner_cuts] = True
        first, last = inner_cuts.copy(), inner_cuts.copy()
        for cut, (window, bounds) in enumerate(zip(self.windows[1:-1], self.through, strict=True)):
            possible = (bounds <= threshold).nonzero()[0] + window.start
            mask[possible] = True
            first[cut], last[cut] = min(possible[0], first[cut]), max(possible[-1], last[cut])
        # The cuts ascend, so no cut starts before an earlier one does, or ends after a later one does.
        return PossibleCorners(mask, np.maximum.accumulate(first), np.minimum.accumulate(last[::-1])[::-1])


def solve_both_ways(scheduler: Scheduler, cost: Relaxation, windows: list[range], backwards: bool) -> CornerBounds:
    """Solve the layers within the `windows`. Without `backwards`, the result has no bounds in `through`."""
    solver = _LayerSolver(cost, windows)
    forward, path = solver.forwards()
    through = []
    if backwards:
        through = [before + after + cost.constant for before, after in zip(forward, solver.backwards(), strict=False)]
    scheduler.count(solver.scheduler.work, solver.scheduler.steps)
    return CornerBounds(windows, float(forward[-1][0]) + cost.constant, path, through)


class _LayerSolver:
    def __init__(self, cost: Relaxation, windows: list[range]) -> None:
        self.cost = cost
        self.windows = windows
        self.end = windows[-1].start
        self.scheduler = Scheduler()  # of one process, since these layers are too small to repay a fork
        self.arrays = LayerArrays(self.scheduler, self.end, np.dtype(float))
        self._tables: dict[tuple[range, range], Array] = {}  # at the first level, all the inner layers share one table

    def forwards(self) -> tuple[list[Array], Array]:
        """For each cut after the first, the least cost up to each corner of its window. Also the best path."""
        values = []
        decisions = KeptDecisions(self.scheduler)
        for layer in layers_within(self.windows, self.cost, 0, self.arrays):
            table = self._table(layer.columns, layer.rows)
            if table is None:
                layer.fill_monotone(self.scheduler)
            else:
                offers = table + _previous_values(layer)
                best = offers.argmin(axis=1)
                layer.store(layer.states, offers[arange(len(best)), best], best + layer.columns.start)
            values.append(layer.values[layer.states].copy())
            decisions.keep(layer)
        return values, decisions.path_to(self.end)

    def backwards(self) -> list[Array]:
        """For each inner cut, the least cost from each corner of its window to the end."""
        values = []
        mirrored_windows = [self._mirrored(window) for window in self.windows[:0:-1]]
        for layer in layers_within(mirrored_windows, self._mirrored_cost, 0, self.arrays):
            table = self._table(self._mirrored(layer.rows), self._mirrored(layer.columns))
            if table is None:
                layer.fill_monotone(self.scheduler)
            else:
                layer.values[layer.states] = np.minimum.reduce(table + _previous_values(layer)[::-1, None], 0)[::-1]
            values.append(layer.values[layer.states][::-1].copy())
        return values[::-1]

    def _mirrored(self, window: range) -> range:
        return range(self.end - window[-1], self.end - window[0] + 1)

    def _mirrored_cost(self, j: Array, i: Array) -> Array:
        return self.cost(self.end - i, self.end - j)

    def _table(self, starts: range, stops: range) -> Array | None:
        """The costs `[stop, start]` of a small layer, infinite for a start after its stop. None for a large layer."""
        if len(starts) * len(stops) > DENSE_CELLS:
            return None
        if (starts, stops) not in self._tables:
            j, i = arange(starts.start, starts.stop), arange(stops.start, stops.stop)[:, None]
            table = self.cost(j, i)
            overlap = max(starts[-1] - stops[0], 0)  # only these first stops lie before some start
            np.copyto(table[:overlap], np.inf, where=j > i[:overlap])
            self.scheduler.count(table.size)
            self._tables[starts, stops] = table
        return self._tables[starts, stops]


def _previous_values(layer: Layer[Any]) -> Array:
    return layer.previous[layer.columns.start : layer.columns.stop]
