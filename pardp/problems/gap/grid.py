"""One instance of the GAP problem: the two sequences, their costs, and where a path may start and finish."""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, PairFunction, infinity
from pardp.core.costs import Cost
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler


class Free(enum.Flag):
    """What a path may leave out at one of its ends, at no cost. Only `align` frees anything."""

    NOTHING = 0
    A = enum.auto()  # Items of `a`, if it leaves out none of `b`.
    B = enum.auto()  # Items of `b`, if it leaves out none of `a`.
    BOTH_AT_ONCE = enum.auto()
    ANYTHING = A | B | BOTH_AT_ONCE

    def allows(self, items_of_a: Any, items_of_b: Any) -> Any:
        """Whether so many items of each sequence may be left out. The numbers may be arrays."""
        return (
            ((items_of_a == 0) | (Free.A in self))
            & ((items_of_b == 0) | (Free.B in self))
            & ((items_of_a == 0) | (items_of_b == 0) | (Free.BOTH_AT_ONCE in self))
        )


class ScalarCosts(NamedTuple):
    """The costs for a plain loop. `pairs_of_row(i)` lists the costs of pairing `a[i]` with each item of `b`."""

    delete: PairFunction
    insert: PairFunction
    pairs_of_row: Callable[[int], list[Any]]


class BeyondFloats(OverflowError):
    """Integer costs are too large to be added exactly as floats."""


class Grid:
    """A table of `n + 1` rows and `m + 1` columns.

    A path may begin at cost 0 in any cell that `start` allows. The answer is the best cell that `finish` allows.
    """

    def __init__(
        self,
        a: Array,
        b: Array,
        delete: Cost,
        insert: Cost,
        substitute: Cost | None,
        shape: str,
        start: Free = Free.NOTHING,
        finish: Free = Free.NOTHING,
    ) -> None:
        self.a, self.b = a, b
        self.n, self.m = len(a), len(b)
        self.cells = (self.n + 1) * (self.m + 1)
        self.delete, self.insert, self.substitute = delete, insert, substitute
        self.dtype = delete.dtype
        self.shape = shape
        self.start, self.finish = start, finish
        self.move_type = np.dtype(np.int16 if max(self.n, self.m) < 2**15 - 1 else np.int32)
        self.no_move = int(infinity(self.move_type))  # The move of a cell in which a path begins.

    def require_memory(self, needed: int) -> None:
        require_memory(needed, f"a table of {self.n:,} x {self.m:,}", "split the sequences, or shorten them")

    def share(self, scheduler: Scheduler) -> None:
        """Move the arrays to shared memory, so that a fork does not have to copy them."""
        self.a, self.b = scheduler.share(self.a), scheduler.share(self.b)

    def gap_costs(self, start: Array, stop: Array, insertions: int) -> Array:
        """Return the costs of gaps, as floats.

        The first `insertions` gaps along the last axis lie in rows, and the rest lie in columns.
        """
        start, stop = _broadcast(start, stop)
        costs = np.empty(start.shape)
        for cost, part in ((self.insert, np.s_[..., :insertions]), (self.delete, np.s_[..., insertions:])):
            if costs[part].size:
                costs[part] = self._exact_in_floats(cost, start[part], stop[part])
        return costs

    def pair_costs(self, i: Array, j: Array) -> Array:
        """Return the costs of pairing `a[i]` with `b[j]`, fit for adding as floats. A forbidden pair is infinite."""
        if self.substitute is None:
            return np.where(self.a.take(i) == self.b.take(j), 0, np.inf)
        return self._exact_in_floats(self.substitute, *_broadcast(i, j))

    def scalar_costs(self) -> ScalarCosts:
        items_of_b = self.b.tolist()
        substitute = None if self.substitute is None else self.substitute.scalar()

        def pairs_of_row(i: int) -> list[Any]:
            if substitute is not None:
                return [substitute(i, j) for j in range(self.m)]
            item = self.a.item(i)
            return [0 if item == other else np.inf for other in items_of_b]

        return ScalarCosts(self.delete.scalar(), self.insert.scalar(), pairs_of_row)

    def _exact_in_floats(self, cost: Cost, first: Array, second: Array) -> Array:
        """Evaluate a cost on flat arrays, and raise `BeyondFloats` if a path's total could be rounded as a float."""
        costs = cost(first.flatten(), second.flatten())
        most_terms = self.n + self.m + 3  # The moves of a path, and a few offers that are only compared.
        if costs.dtype.kind == "i" and max(int(costs.max()), -int(costs.min())) * most_terms > 2**53:
            raise BeyondFloats
        return costs.reshape(first.shape)


def _broadcast(first: Array, second: Array) -> tuple[Array, Array]:
    if first.shape == second.shape:
        return first, second
    shape = np.broadcast(first, second).shape
    return np.broadcast_to(first, shape), np.broadcast_to(second, shape)
