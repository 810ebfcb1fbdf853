"""The one engine for layers within windows: cut t lies in `windows[t]`; solve the layers and trace the path back.

Layer t gives each state `i` of `windows[t]` the value `min D[t - 1][j] + cost(j, i)` over the `j` of `windows[t - 1]`.
The result is the best path whose cuts all lie in their windows. It is the best path of all if the caller's windows hold
one. `paths.py` uses the widest windows, and the Lagrangian search and clustering's pruning use narrow, proved ones.

`layers_within` yields the layers, and the caller fills each in the way that suits it:

    decisions = KeptDecisions(scheduler)
    for layer in layers_within(windows, cost, min_length, arrays):
        layer.fill_monotone(scheduler)
        decisions.keep(layer)
    path = decisions.path_to(n)
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from pardp._types import Array, PairFunction
from pardp.core.totals import add
from pardp.phases.row_minima import piece_minima
from pardp.problems.glws.table import decision_type
from pardp.problems.glws.windows import Windows
from pardp.runtime.scheduler import Scheduler

LayerCost = TypeVar("LayerCost", bound=PairFunction)


class LayerArrays:
    """The arrays that all the layers of a call reuse. Each is indexed by the states `0..n`."""

    def __init__(self, scheduler: Scheduler, n: int, dtype: np.dtype[Any]) -> None:
        self.values = scheduler.empty(n + 1, dtype), scheduler.empty(n + 1, dtype)
        self.best = scheduler.empty(n + 1, decision_type(n))


@dataclass
class Layer(Generic[LayerCost]):
    """The states in `rows` choose among the decisions in `columns` that are at least `min_length` before them.

    `previous` holds the values of the decisions. The results go to `values` and `best`. A layer is also a matrix that
    the phases can search, through `entries`, `window` and `store`. If there are `bounds`, they narrow each state's
    decisions further.
    """

    cost: LayerCost
    min_length: int
    rows: range
    columns: range
    previous: Array
    values: Array
    best: Array
    bounds: Windows | None = None

    def fill_monotone(self, scheduler: Scheduler) -> None:
        """Solve the layer for a convex cost."""
        piece_minima(scheduler, self, self.rows, self.columns[0], self.columns[-1])

    def entries(self, columns: Array, rows: Array) -> Array:
        return add(self.previous.take(columns), self.cost(columns, rows))

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        if self.bounds is not None:
            return np.maximum(low, self.bounds.first(rows)), np.minimum(high, self.bounds.last(rows))
        return low, np.minimum(high, rows - self.min_length)

    def decisions_of(self, state: int) -> tuple[int, int]:
        """The first and the last decision of one state."""
        if self.bounds is None:
            return self.columns[0], min(self.columns[-1], state - self.min_length)
        return max(self.columns[0], int(self.bounds.first(state))), min(self.columns[-1], int(self.bounds.last(state)))

    def store(self, rows: Array | slice, values: Array | Any, columns: Array | Any) -> None:
        self.values[rows] = values
        self.best[rows] = columns

    @property
    def states(self) -> slice:
        """`rows`, as an index into `values` and `best`."""
        return slice(self.rows.start, self.rows.stop)


def layers_within(
    windows: Iterable[range], cost: LayerCost, min_length: int, arrays: LayerArrays, bounds: Windows | None = None
) -> Iterator[Layer[LayerCost]]:
    """Yield a layer for each window after the first. Each must be filled, and read, before the next is drawn.

    The first window holds only the start of the path. Every state of a window must be able to follow some state of the
    window before it.
    """
    previous, values = arrays.values
    for number, (columns, rows) in enumerate(pairwise(windows)):
        if number == 0:
            previous[columns.start] = 0
        yield Layer(cost, min_length, rows, columns, previous, values, arrays.best, bounds)
        previous, values = values, previous


class KeptDecisions:
    """The best decisions of all the layers so far, from which a path can be traced."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._layers: list[tuple[int, Array]] = []  # each layer's first state, and the decisions from there on

    def keep(self, layer: Layer[Any]) -> None:
        best = layer.best[layer.states]
        self._layers.append((layer.rows.start, self._scheduler.copy(np.empty_like(best), best)))

    def path_to(self, end: int) -> Array:
        """The cuts of the best path that ends at the state `end` of the last layer."""
        cuts = [end]
        for first_state, best in reversed(self._layers):
            cuts.append(best.item(cuts[-1] - first_state))
        return np.array(cuts[::-1], np.int64)
