"""The recurrence `D[i] = min E[j] + cost(j, i)` and its arrays, which every method fills.

A `Table` is also the matrix that the phases search: a row is a state, a column is a decision, and an entry is an offer.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import Cost
from pardp.core.totals import add, as_table
from pardp.phases.dense import dense_minima
from pardp.problems.glws.windows import Windows
from pardp.runtime.scheduler import Scheduler

# Solving a state takes about this many array elements. The scheduler decides from that whether to fork.
ELEMENTS_PER_STATE = 8
# A float total that is added up in another order may change by this share of its terms.
ROUNDING = 2.0**-50


class SegmentCost(Protocol):
    """What a table needs of its cost. It is a `Cost`, or something that a route builds on one."""

    dtype: np.dtype[Any]

    def __call__(self, j: Array, i: Array) -> Array:
        """The costs of arrays of segments."""

    def scalar(self) -> Callable[[Any, Any], Any]:
        """The same cost for a plain Python loop."""


def decision_type(n: int) -> type:
    """The smallest usual integer type that holds the states `0..n`."""
    return np.int32 if n <= np.iinfo(np.int32).max else np.int64


class Table:
    """`values` is the paper's D, `offers` is its E, and `best` holds each state's smallest best decision.

    Without a transform, `offers` and `values` are the same array. If the states have been renumbered, `names` holds
    the number under which the user's transform knows each state.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        windows: Windows,
        cost: SegmentCost,
        initial: Number = 0,
        transform: Cost | None = None,
        names: Array | None = None,
    ) -> None:
        self.n = windows.n
        self.windows = windows
        self.cost = cost
        self.transform = transform
        self.names = None if transform is None or names is None else scheduler.share(names)
        windows.share(scheduler)
        self.values = scheduler.empty(self.n + 1, cost.dtype)
        self.offers = self.values if transform is None else scheduler.empty(self.n + 1, cost.dtype)
        self.best = scheduler.empty(self.n + 1, decision_type(self.n))
        self.store(slice(0, 1), as_table([initial], cost.dtype), np.array([-1]))

    def entries(self, columns: Array, rows: Array) -> Array:
        """What each decision in `columns` offers to its state in `rows`."""
        return add(self.offers.take(columns), self.cost(columns, rows))

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Narrow the decisions `low..high` to those that the states in `rows` may follow."""
        if not self.windows.bounded:
            return low, high
        return np.maximum(low, self.windows.first(rows)), np.minimum(high, self.windows.last(rows))

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None:
        """Set the values and best decisions of the states in `rows`."""
        self.values[rows] = values
        self.best[rows] = columns
        if self.transform is not None:
            self.offers[rows] = self.transformed(rows, values)

    def store_lists(self, start: int, values: list[Number], offers: list[Number], best: list[int]) -> None:
        """`store` for a plain Python loop, which has applied the transform itself, from state `start` on."""
        rows = slice(start, start + len(values))
        self.values[rows] = as_table(values, self.values.dtype)
        self.best[rows] = best
        if self.transform is not None:
            self.offers[rows] = as_table(offers, self.values.dtype)

    def try_every_decision(self, scheduler: Scheduler, rows: Array, low: int, high: int) -> tuple[Array, Array]:
        """Each state's least offer and best decision among `low..high`. Each state must be allowed at least one."""
        first = np.maximum(self.windows.first(rows), low)
        last = np.minimum(self.windows.last(rows), high)
        return dense_minima(scheduler, self.entries, rows, first, last)

    def transformed(self, rows: Array | slice, values: Array) -> Array:
        """The E of the states in `rows`, if their D were `values`."""
        if self.transform is None:
            return values
        states = arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
        return self.transform(values, states if self.names is None else self.names.take(states))

    def scalar_transform(self) -> Callable[[Any, int], Any] | None:
        """The transform for a plain Python loop, as a function of a value and a state, or None if there is none."""
        if self.transform is None:
            return None
        transform, names = self.transform.scalar(), self.names
        if names is None:
            return transform
        return lambda value, state: transform(value, names.item(state))

    def segment_length(self, state: int) -> int:
        """The length of the best segment that ends at a final state. It is 1 for state 0."""
        return state - int(self.best[state])

    def cordon_bound(self, states: float, rounds: float = 0) -> tuple[float, float]:
        """About the work and the steps that the Cordon method counts for so many states in so many rounds.

        The automatic routes make their budgets from this.
        """
        logarithm = self.n.bit_length()
        return states * logarithm, rounds * logarithm
