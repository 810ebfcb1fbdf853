"""An alignment as a GAP problem, whose costs are the gap penalties and the negated scores of pairs.

Scores are kept as floats. Integers are checked to be small enough that their sums are exact in floats.
"""

import copy
import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.containers import EXACT_IN_FLOAT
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

    def of_one_pair(self, a_code: int, b_code: int) -> Any:
        raise NotImplementedError

    def highest(self, a_codes: Array, b_codes: Array) -> tuple[Array, Array]:
        """Return the most that each letter of each sequence can add to a score, which is 0 at least."""
        raise NotImplementedError

    def transposed(self) -> Self:
        """Return the scores of the letters of `b` against those of `a`."""
        raise NotImplementedError

    def with_scores(self, scores: Array) -> Self:
        """Return a copy that has other values in the place of `scores`. They may be of any type."""
        changed = copy.copy(self)
        changed.scores = scores
        return changed


class MatchScores(PairScores):
    """One score for equal letters, and one for all other pairs."""

    def __init__(self, match: Number, mismatch: Number) -> None:
        super().__init__([mismatch, match])

    def __call__(self, a_codes: Any, b_codes: Array) -> Array:
        is_match: Array = a_codes == b_codes
        if self.scores.dtype.kind == "f":
            return self.scores.take(is_match.view(np.uint8))
        # Arithmetic is several times as fast as `take`, but only in integers is it exact.
        mismatch, match = self.scores[0], self.scores[1]
        scores = is_match.astype(self.scores.dtype)
        scores *= match - mismatch
        scores += mismatch
        return scores

    def of_one_pair(self, a_code: int, b_code: int) -> Any:
        return self.scores.item(int(a_code == b_code))

    def highest(self, a_codes: Array, b_codes: Array) -> tuple[Array, Array]:
        highest = self.scores.max(initial=0)
        return np.full(len(a_codes), highest), np.full(len(b_codes), highest)

    def transposed(self) -> Self:
        return self


class MatrixScores(PairScores):
    """A score for every pair, given row by row."""

    def __init__(self, scores: list[Number]) -> None:
        super().__init__(scores)
        self.letter_count = math.isqrt(len(scores))
        # A product with this array widens narrow codes just enough to index the scores.
        self._row_length = np.array([self.letter_count], np.min_scalar_type(len(scores)))

    def __call__(self, a_codes: Any, b_codes: Array) -> Array:
        scores: Array = self.scores.take(a_codes * self._row_length + b_codes)
        return scores

    def of_one_pair(self, a_code: int, b_code: int) -> Any:
        return self.scores.item(a_code * self.letter_count + b_code)

    def highest(self, a_codes: Array, b_codes: Array) -> tuple[Array, Array]:
        square = self._square()
        return square.max(axis=1, initial=0).take(a_codes), square.max(axis=0, initial=0).take(b_codes)

    def transposed(self) -> Self:
        return self.with_scores(self._square().T.flatten())

    def _square(self) -> Array:
        return self.scores.reshape(self.letter_count, self.letter_count)


class Affine(NamedTuple):
    """The penalty `opening + extension * (length - 1)`, with `0 <= extension <= opening`."""

    opening: Number
    extension: Number

    @property
    def surcharge(self) -> Number:
        """What a gap costs beyond one extension for each of its letters."""
        return self.opening - self.extension

    def table(self, longest: int) -> Array:
        """Return the penalties of the lengths 0..longest."""
        table: Array = self.opening + self.extension * arange(-1, longest)
        table[0] = 0
        return table


class GapPenalty(NamedTuple):
    """The concave penalty of one kind of gap, for each length from 0 on, and as a line if it is one."""

    table: Array
    affine: Affine | None

    @property
    def is_infinite(self) -> bool:
        return self.affine is not None and self.affine.opening == math.inf

    @property
    def is_integer(self) -> bool:
        return self.table.dtype.kind == "i" or self.is_infinite

    def at_most(self, cap: Number) -> "GapPenalty":
        """Return the penalty with `cap` in the place of infinity."""
        return GapPenalty(np.minimum(self.table, cap), Affine(cap, 0)) if self.is_infinite else self


class Scoring:
    """The scores of pairs, and the penalties of deletions and of insertions, all finite.

    A forbidden move gets a finite cost that is far beyond the total of any alignment without such a move.

    Attributes:
        largest_total: No sum of allowed moves along a path has a greater magnitude.
    """

    def __init__(self, pairs: PairScores, deletion: GapPenalty, insertion: GapPenalty) -> None:
        are_integers = pairs.are_integers and deletion.is_integer and insertion.is_integer
        self.dtype = INT if are_integers else FLOAT
        # A penalty is concave, so no letter of a gap costs more than the first.
        magnitudes = np.abs(np.concatenate((pairs.scores, deletion.table[:2], insertion.table[:2])))
        largest = float(magnitudes[np.isfinite(magnitudes)].max())
        self.largest_total = largest * (len(deletion.table) + len(insertion.table) + 1)
        if are_integers and self.largest_total > EXACT_IN_FLOAT:
            raise OverflowError(
                f"scores or penalties as large as {largest:.0f} cannot be added exactly: scale them down"
            )
        self._forbidden_cost = 4 * self.largest_total + 1
        self.pairs = pairs.with_scores(np.maximum(pairs.scores, -self._forbidden_cost))
        self.deletion = deletion.at_most(self._forbidden_cost)
        self.insertion = insertion.at_most(self._forbidden_cost)

    def needs_forbidden_move(self, total_cost: Any) -> Any:
        """Whether an alignment of this cost makes a forbidden move. The cost may be an array."""
        return total_cost > self._forbidden_cost / 2

    def affine_gaps(self) -> tuple[Affine, Affine] | None:
        """Return the penalties of deletions and of insertions, if both are affine."""
        deletion, insertion = self.deletion.affine, self.insertion.affine
        return None if deletion is None or insertion is None else (deletion, insertion)

    def transposed(self) -> "Scoring":
        """Return the scoring under which `b` is aligned with `a`."""
        changed = copy.copy(self)
        changed.pairs, changed.deletion, changed.insertion = self.pairs.transposed(), self.insertion, self.deletion
        return changed


def swap_sequences(free: Free) -> Free:
    return free if (Free.A in free) == (Free.B in free) else free ^ (Free.A | Free.B)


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

    def gap_tables(self) -> tuple[Array, Array]:
        """Return the penalties of the deletions and of the insertions that these sequences allow, as floats."""
        deletions, insertions = self.scoring.deletion.table, self.scoring.insertion.table
        return deletions[: len(self.a) + 1].astype(float), insertions[: len(self.b) + 1].astype(float)

    def highest_score(self) -> float:
        """Return the highest conceivable score, at which every letter of one sequence earns the most that it can."""
        return min(float(highest.sum()) for highest in self.scoring.pairs.highest(self.a, self.b))

    def transposed(self) -> "AlignmentProblem":
        """Return the same problem with the two sequences swapped."""
        start, finish = swap_sequences(self.start), swap_sequences(self.finish)
        return AlignmentProblem(self.b, self.a, self.scoring.transposed(), start, finish)


class _ScoredGrid(Grid):
    """A grid whose costs come from tables that are checked already, so the methods can read them directly."""

    def __init__(self, problem: AlignmentProblem) -> None:
        a, b, pairs, dtype = problem.a, problem.b, problem.scoring.pairs, problem.scoring.dtype
        deletions, insertions = problem.gap_tables()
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
