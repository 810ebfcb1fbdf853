"""An alignment as a GAP problem. Scores are kept as floats, in which integers of a checked size add up exactly."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardp._types import Array, Number, PairFunction
from pardp.core.costs import FLOAT, INT, Cost
from pardp.problems.gap.grid import Free, Grid
from pardp.runtime.scheduler import Scheduler


class Pairs:
    """The score of two items, from whether they are equal. `whole` says that every finite score is an integer."""

    def __init__(self, scores: list[Number], whole: bool = True) -> None:
        self.scores = np.array(scores, float)
        self.whole = whole and all(isinstance(each, int) or each == -math.inf for each in scores)

    def __call__(self, x: Any, y: Array) -> Array:
        scores: Array = self.scores.take((x == y).view(np.uint8))
        return scores

    def best(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The most that each item of the two sequences can score, and at least 0."""
        return np.full(len(x), self.scores.max(initial=0)), np.full(len(y), self.scores.max(initial=0))


class Table(Pairs):
    """The scores of all the pairs, row by row."""

    def __init__(self, scores: list[Number], whole: bool = True) -> None:
        super().__init__(scores, whole)
        self.count = math.isqrt(len(scores))

    def __call__(self, x: Any, y: Array) -> Array:
        scores: Array = self.scores.take(x * self.count + y)
        return scores

    def best(self, x: Array, y: Array) -> tuple[Array, Array]:
        square = self.scores.reshape(self.count, self.count)
        return square.max(axis=1, initial=0).take(x), square.max(axis=0, initial=0).take(y)


class Scoring:
    """A forbidden move costs `forbidden`, which no alignment without one comes near."""

    def __init__(self, pairs: Pairs, delete: Array, insert: Array) -> None:
        whole = pairs.whole and all(each.dtype.kind == "i" or np.isinf(each[-1]) for each in (delete, insert))
        self.dtype = INT if whole else FLOAT
        values = np.abs(np.concatenate((pairs.scores, delete, insert)))
        largest = float(values[np.isfinite(values)].max())
        reach = largest * (len(delete) + len(insert) + 1)
        if whole and reach > 2**53:
            raise OverflowError(
                f"scores or penalties as large as {largest:.0f} cannot be added exactly: scale them down"
            )
        self.forbidden = 4 * reach + 1
        self.pairs, pairs.scores = pairs, np.maximum(pairs.scores, -self.forbidden)
        self.delete, self.insert = np.minimum(delete, self.forbidden), np.minimum(insert, self.forbidden)


@dataclass(frozen=True)
class Problem:
    a: Array
    b: Array
    scoring: Scoring
    start: Free
    finish: Free

    def grid(self) -> Grid:
        return _ScoredGrid(self)


class _ScoredGrid(Grid):
    """Costs from tables that are already checked, so the routes can read them directly."""

    def __init__(self, problem: Problem) -> None:
        a, b, pairs, dtype = problem.a, problem.b, problem.scoring.pairs, problem.scoring.dtype
        self.scores, tables = pairs, (problem.scoring.delete[: len(a) + 1], problem.scoring.insert[: len(b) + 1])
        deletions, insertions = (table.astype(dtype) for table in tables)
        delete = Cost("gap", lambda start, stop: deletions[stop - start])
        insert = Cost("gap", lambda start, stop: insertions[stop - start])
        substitute = Cost("matrix", lambda i, j: (-pairs(a[i], b[j])).astype(dtype))
        delete.dtype = insert.dtype = substitute.dtype = dtype
        super().__init__(a, b, delete, insert, substitute, "concave", problem.start, problem.finish)
        self.penalties = np.concatenate(tables[::-1])  # of insertions by length, and then of deletions

    def share(self, scheduler: Scheduler) -> None:
        super().share(scheduler)
        self.penalties = scheduler.share(self.penalties)

    def gaps(self, start: Array, stop: Array, insertions: int) -> Array:
        start = start.copy()
        start[..., insertions:] -= self.m + 1
        return self.penalties.take(stop - start)

    def pair_costs(self, i: Array, j: Array) -> Array:
        return -self.scores(self.a.take(i), self.b.take(j))

    def scalars(self) -> tuple[PairFunction, PairFunction, Callable[[int], list[Any]]]:
        insertions, deletions = self.penalties[: self.m + 1].tolist(), self.penalties[self.m + 1 :].tolist()
        return (
            lambda start, stop: deletions[stop - start],
            lambda start, stop: insertions[stop - start],
            lambda i: (-self.scores(self.a[i], self.b)).tolist(),
        )
