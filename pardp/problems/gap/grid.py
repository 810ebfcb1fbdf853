"""The GAP recurrence, and the table of moves that every route fills for the traceback.

Cell (i, j) is the least cost of turning `a[:i]` into `b[:j]`. It follows a cell above it by a deletion,
one to its left by an insertion, or (i - 1, j - 1) by a pair.
"""

import enum
from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, Number, PairFunction, arange, infinity
from pardp.core.costs import Cost
from pardp.core.sequences import Opcode
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler

# A move is `l + 1` for a deletion from row l, `-l - 1` for an insertion from column l, or this for a pair.
PAIR = 0


class Free(enum.Flag):
    """What a path may leave out at one of its ends, at no cost: items of `a`, or of `b`, or of both at once."""

    NOTHING = 0
    A = 1
    B = 2
    INNER = 4
    ANYTHING = 7

    def allows(self, of_a: Any, of_b: Any) -> Any:
        """Whether so many items of each may be left out."""
        return (
            ((of_a == 0) | (Free.A in self))
            & ((of_b == 0) | (Free.B in self))
            & ((of_a == 0) | (of_b == 0) | (Free.INNER in self))
        )


class Grid:
    """A cell that `start` allows may begin afresh at cost 0. The answer is the best cell that `finish` allows."""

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
        self.a, self.b, self.n, self.m = a, b, len(a), len(b)
        self.delete, self.insert, self.substitute = delete, insert, substitute
        self.shape, self.start, self.finish, self.dtype = shape, start, finish, delete.dtype
        self.cells = (self.n + 1) * (self.m + 1)
        self.move_type = np.dtype(np.int16 if max(self.n, self.m) < 2**15 - 1 else np.int32)
        self.begin = int(infinity(self.move_type))  # the move of a cell that follows none

    def require_memory(self, needed: int) -> None:
        require_memory(needed, f"a table of {self.n:,} x {self.m:,}", "split the sequences, or shorten them")

    def share(self, scheduler: Scheduler) -> None:
        """Spare each fork a copy of the arrays."""
        self.a, self.b = scheduler.share(self.a), scheduler.share(self.b)

    def gaps(self, start: Array, stop: Array, insertions: int) -> Array:
        """Gap costs as floats. Along the last axis, the first `insertions` are those, and the rest deletions."""
        start, stop = _alike(start, stop)
        costs = np.empty(start.shape)
        for cost, own in ((self.insert, np.s_[..., :insertions]), (self.delete, np.s_[..., insertions:])):
            if costs[own].size:
                costs[own] = _exactly(cost, start[own], stop[own], self)
        return costs

    def pair_costs(self, i: Array, j: Array) -> Array:
        """Pair costs as floats, infinite where there is no pair."""
        if self.substitute is None:
            return np.where(self.a.take(i) == self.b.take(j), 0, np.inf)
        return _exactly(self.substitute, *_alike(i, j), self)

    def scalars(self) -> tuple[PairFunction, PairFunction, Callable[[int], list[Any]]]:
        """For a plain loop: the deletion cost, the insertion cost, and the pair costs of an item of `a`."""
        b, substitute = self.b.tolist(), None if self.substitute is None else self.substitute.scalar()

        def row(i: int) -> list[Any]:
            if substitute is not None:
                return [substitute(i, j) for j in range(self.m)]
            item = self.a.item(i)
            return [0 if item == other else np.inf for other in b]

        return self.delete.scalar(), self.insert.scalar(), row


class BeyondFloats(OverflowError):
    """Integer costs are too large to be added exactly as floats."""


def _alike(first: Array, second: Array) -> tuple[Array, Array]:
    if (shape := np.broadcast(first, second).shape) == first.shape == second.shape:
        return first, second
    return np.broadcast_to(first, shape), np.broadcast_to(second, shape)


def _exactly(cost: Cost, first: Array, second: Array, grid: Grid) -> Array:
    """The function gets plain flat arrays, as it does on every other route."""
    costs = cost(first.flatten(), second.flatten())
    if costs.dtype.kind == "i" and max(int(costs.max()), -int(costs.min())) * (grid.n + grid.m + 3) > 2**53:
        raise BeyondFloats
    return costs.reshape(first.shape)


# The optimum, with the anti-diagonal and the row of its cell: the least such triple, where the finish is free.
End = tuple[Number, int, int]
NO_END: End = (np.inf, 0, 0)
Script = tuple[Number, list[Opcode]]


class Moves:
    """Each cell's last move, stored by anti-diagonals. Ties go to a fresh start, a pair, a deletion, in that order."""

    def __init__(self, scheduler: Scheduler, grid: Grid) -> None:
        diagonals = arange(grid.n + grid.m + 1)
        top = np.maximum(diagonals - grid.m, 0)
        sizes = np.minimum(diagonals, grid.n) - top + 1
        grid.require_memory(grid.cells * grid.move_type.itemsize)
        self.offsets = scheduler.share(sizes.cumsum() - sizes - top)  # cell (i, j) is at `offsets[i + j] + i`
        self.table = scheduler.empty(grid.cells, grid.move_type)

    def store(self, i: Any, j: Any, moves: Any) -> None:
        self.table[self.offsets[i + j] + i] = moves

    def script(self, grid: Grid, end: End) -> Script:
        (value, diagonal, i), opcodes = end, list[Opcode]()
        j = diagonal - i
        while (move := self.table.item(self.offsets.item(i + j) + i)) != grid.begin:
            i, j = step_back(grid, move, i, j, opcodes)
        return value, opcodes[::-1]


def step_back(grid: Grid, move: int, i: int, j: int, opcodes: list[Opcode]) -> tuple[int, int]:
    """Append the move into a cell, with a run of like pairs as one. Returns the cell that it comes from."""
    if move == PAIR:
        tag = "equal" if grid.a.item(i - 1) == grid.b.item(j - 1) else "replace"
        stop = opcodes.pop()[2::2] if opcodes and opcodes[-1][0] == tag else (i, j)
        opcodes.append((tag, i - 1, stop[0], j - 1, stop[1]))
    else:
        opcodes.append(("delete", move - 1, i, j, j) if move > 0 else ("insert", i, i, -move - 1, j))
    return opcodes[-1][1::2]
