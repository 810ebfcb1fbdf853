"""The recurrence `D[i] = min E[j] + cost(j, i)` with its table, as the matrix that the phases search."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import Cost, add, as_table
from pardp.phases.dense import dense_minima
from pardp.problems.glws.windows import Windows
from pardp.runtime.scheduler import Scheduler

# Array elements that pass for each state, roughly. It decides whether the pool is worth taking.
EFFORT_PER_STATE = 8


class Prices(Protocol):
    """A `Cost`, or one that a route builds on it."""

    dtype: np.dtype[Any]

    def __call__(self, j: Array, i: Array) -> Array: ...

    def scalar(self) -> Callable[[Any, Any], Any]: ...


class Table:
    """`values` is the paper's D, `offers` its E, and `best` each state's smallest best decision."""

    def __init__(
        self,
        scheduler: Scheduler,
        windows: Windows,
        cost: Prices,
        initial: Number = 0,
        transform: Cost | None = None,
        names: Array | None = None,
    ) -> None:
        self.n = windows.n
        self.windows = windows
        self.cost = cost
        self.transform = transform
        self.names = (
            None if transform is None or names is None else scheduler.share(names)
        )  # as `transform` knows states
        windows.share(scheduler)
        self.values = scheduler.empty(self.n + 1, cost.dtype)
        self.offers = self.values if transform is None else scheduler.empty(self.n + 1, cost.dtype)
        self.best = scheduler.empty(self.n + 1, np.int32 if self.n < 2**31 else np.int64)
        self.store(slice(0, 1), as_table([initial], cost.dtype), np.array([-1]))

    def entries(self, columns: Array, rows: Array) -> Array:
        return add(self.offers.take(columns), self.cost(columns, rows))

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        if not self.windows.bounded:
            return low, high
        return np.maximum(low, self.windows.first(rows)), np.minimum(high, self.windows.last(rows))

    def every_offer(self, scheduler: Scheduler, rows: Array, low: int, high: int) -> tuple[Array, Array]:
        """Each row's best over all the decisions `low..high` that it may follow, of which it has one at least."""
        first, last = np.maximum(self.windows.first(rows), low), np.minimum(self.windows.last(rows), high)
        return dense_minima(scheduler, self.entries, rows, first, last)

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None:
        self.values[rows] = values
        self.best[rows] = columns
        if self.transform is not None:
            self.offers[rows] = self.offered(rows, values)

    def offered(self, rows: Array | slice, values: Array) -> Array:
        if self.transform is None:
            return values
        states = arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
        return self.transform(values, states if self.names is None else self.names.take(states))

    def scalar_transform(self) -> Callable[[Any, int], Any] | None:
        """`offered` for a plain Python loop."""
        if self.transform is None:
            return None
        transform, names = self.transform.scalar(), self.names
        return transform if names is None else lambda value, state: transform(value, names.item(state))

    def store_lists(self, start: int, values: list[Number], offers: list[Number], best: list[int]) -> None:
        rows = slice(start, start + len(values))
        self.values[rows] = as_table(values, self.values.dtype)
        self.best[rows] = best
        if self.transform is not None:
            self.offers[rows] = as_table(offers, self.values.dtype)
