"""An alignment as a GAP problem, whose costs are the gap penalties and the negated scores of pairs.

Scores are kept as floats. Integers are checked to be small enough that their sums are exact in floats.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardp._types import Array, Number
from pardp.core.costs import Cost
from pardp.core.totals import FLOAT, INT
from pardp.problems.gap.grid import Free, Grid, ScalarCosts
from pardp.runtime.scheduler import Scheduler


class PairScores:
    """The score of a letter of `a` against a letter of `b`, by their codes. `scores` holds all the possible scores."""

    def __init__(self, scores: list[Number]) -> None:
        self.scores = np.array(scores, float)
        self.are_integers = all(isinstance(score, int) or score == -math.inf for score in scores)

    def __call__(self, a_codes: Any, b_codes: Array) -> Array:
        raise NotImplementedError

    def highest(self, a_codes: Array, b_codes: Array) -> tuple[Array, Array]:
        """Return the most that each letter of each sequence can add to a score, which is 0 at least."""
        raise NotImplementedError


class MatchScores(PairScores):
    """One score for equal letters, and one for all other pairs."""

    def __init__(self, match: Number, mismatch: Number) -> None:
        super().__init__([mismatch, match])

    def __call__(self, a_codes: Any, b_codes: Array) -> Array:
        scores: Array = self.scores.take((a_codes == b_codes).view(np.uint8))
        return scores

    def highest(self, a_codes: Array, b_codes: Array) -> tuple[Array, Array]:
        highest = self.scores.max(initial=0)
        return np.full(len(a_codes), highest), np.full(len(b_codes), highest)


class MatrixScores(PairScores):
    """A score for every pair, given row by row."""

    def __init__(self, scores: list[Number]) -> None:
        super().__init__(scores)
        self.letter_count = math.isqrt(len(scores))

    def __call__(self, a_codes: Any, b_codes: Array) -> Array:
        scores: Array = self.scores.take(a_codes * self.letter_count + b_codes)
        return scores

    def highest(self, a_codes: Array, b_codes: Array) -> tuple[Array, Array]:
        square = self.scores.reshape(self.letter_count, self.letter_count)
        return square.max(axis=1, initial=0).take(a_codes), square.max(axis=0, initial=0).take(b_codes)


class Scoring:
    """The scores of pairs, and the penalties of deletions and of insertions by length, all finite.

    A forbidden move gets a finite cost that is far beyond the total of any alignment without such a move.
    """

    def __init__(self, pairs: PairScores, delete: Array, insert: Array) -> None:
        are_integers = pairs.are_integers and all(
            table.dtype.kind == "i" or np.isinf(table[-1]) for table in (delete, insert)
        )
        self.dtype = INT if are_integers else FLOAT
        magnitudes = np.abs(np.concatenate((pairs.scores, delete, insert)))
        largest = float(magnitudes[np.isfinite(magnitudes)].max())
        largest_total = largest * (len(delete) + len(insert) + 1)
        if are_integers and largest_total > 2**53:
            raise OverflowError(
                f"scores or penalties as large as {largest:.0f} cannot be added exactly: scale them down"
            )
        self._forbidden_cost = 4 * largest_total + 1
        self.pairs = pairs
        pairs.scores = np.maximum(pairs.scores, -self._forbidden_cost)
        self.delete = np.minimum(delete, self._forbidden_cost)
        self.insert = np.minimum(insert, self._forbidden_cost)

    def needs_forbidden_move(self, total_cost: Number) -> bool:
        return total_cost > self._forbidden_cost / 2


@dataclass(frozen=True)
class AlignmentProblem:
    """The codes of two sequences, their scoring, and what an alignment may leave out at each end."""

    a: Array
    b: Array
    scoring: Scoring
    start: Free
    finish: Free

    def grid(self) -> Grid:
        return _ScoredGrid(self)


class _ScoredGrid(Grid):
    """A grid whose costs come from tables that are checked already, so the methods can read them directly."""

    def __init__(self, problem: AlignmentProblem) -> None:
        a, b, pairs, dtype = problem.a, problem.b, problem.scoring.pairs, problem.scoring.dtype
        deletions, insertions = problem.scoring.delete[: len(a) + 1], problem.scoring.insert[: len(b) + 1]
        typed_deletions, typed_insertions = deletions.astype(dtype), insertions.astype(dtype)
        delete = Cost("gap", lambda start, stop: typed_deletions[stop - start], trusted=True)
        insert = Cost("gap", lambda start, stop: typed_insertions[stop - start], trusted=True)
        substitute = Cost("matrix", lambda i, j: (-pairs(a[i], b[j])).astype(dtype), trusted=True)
        delete.dtype = insert.dtype = substitute.dtype = dtype
        super().__init__(a, b, delete, insert, substitute, "concave", problem.start, problem.finish)
        self.pair_scores = pairs
        # One table serves both kinds of gap: the m + 1 insertions by length, and then the deletions.
        self.penalties = np.concatenate((insertions, deletions))

    def share(self, scheduler: Scheduler) -> None:
        super().share(scheduler)
        self.penalties = scheduler.share(self.penalties)

    def gap_costs(self, start: Array, stop: Array, insertions: int) -> Array:
        shifted_start = start.copy()
        shifted_start[..., insertions:] -= self.m + 1  # This moves the deletions to their part of the table.
        return self.penalties.take(stop - shifted_start)

    def pair_costs(self, i: Array, j: Array) -> Array:
        return -self.pair_scores(self.a.take(i), self.b.take(j))

    def scalar_costs(self) -> ScalarCosts:
        insertions, deletions = self.penalties[: self.m + 1].tolist(), self.penalties[self.m + 1 :].tolist()
        return ScalarCosts(
            delete=lambda start, stop: deletions[stop - start],
            insert=lambda start, stop: insertions[stop - start],
            pairs_of_row=lambda i: (-self.pair_scores(self.a[i], self.b)).tolist(),
        )
