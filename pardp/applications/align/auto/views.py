"""The table as each of the two passes of the proof sees it: one from the top, and one turned round, from the bottom.

A pass needs only upper bounds on scores, so it simplifies the problem in ways that can only raise a score:

- Each gap penalty is replaced by a straight line below it, which is an opening plus a slope for each letter.
- Scores are scaled to integers that can be stored in 32 bits, and rounded up.

A pass does not store the score of cell (i, j) itself, but this *bound*:

    bound = score * factor + row_slope * i + column_slope * j

The last two terms grow along a gap by exactly what the gap pays in slopes. A gap of any length therefore lowers the
bound by the opening alone, so the best gap into every cell of a row is one running maximum.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.align.auto.guide import Guide
from pardp.applications.align.scoring import AlignmentProblem, PairScores, swap_sequences
from pardp.problems.gap.grid import Free

# One row in this many is sampled for an anchor.
ROW_SPACING = 16
# Away from the guide, a sampled row keeps only the largest bound in each block of this many columns.
BLOCK_COLUMNS = 64
# A huge table spaces its samples wider, so that it has about this many sampled rows at most, and as many blocks.
MOST_SAMPLES = 4096
# A pass chooses its band of columns anew after this many rows.
BAND_ROWS = 128
# Scaled scores lie within plus and minus this, so that a sum of a few fits 32 bits.
SCORE_RANGE = 1 << 29


class Scale(NamedTuple):
    """A score times `factor` is a scaled score. The other fields are the straight lines, in scaled scores."""

    factor: float
    gap_opening: int
    row_slope: int
    column_slope: int


class Samples(NamedTuple):
    """Where a pass records its bounds."""

    rows: Array  # The rows that are tried for an anchor.
    radius: int  # The bounds within this many columns of the guide are recorded one by one.
    block_starts: Array  # The first column of each block.


@dataclass(frozen=True)
class View:
    """The table from one end, with the shorter sequence down the rows."""

    row_letters: Array
    column_letters: Array
    transposed: bool  # Whether the rows are the letters of `b`.
    start: Free  # Here and in `finish`, `Free.A` stands for the rows.
    finish: Free
    gains: PairScores  # What the pair of a row's letter and a column's letter adds to a bound.
    scale: Scale
    highest_of_rows: Array  # The most that each letter can earn, as a scaled score.
    highest_of_columns: Array
    # The column of the guide's cell in each row, or -1 if one of its gaps skips the row. Where the guide has several
    # cells in a row, both views use the same one: the last as seen from the top, which is the first from the bottom.
    guide_columns: Array
    guide_scores: Array  # The guide's true score from this view's start up to that cell.
    # The scaled score that a path must reach to count as being as good as the whole guide. It is just below the
    # guide's own, so that rounding in a sum of floats cannot hide a path that ties with the guide.
    goal: int
    samples: Samples

    @property
    def highest_from_row(self) -> Array:
        """The most that the letters from each row on can earn together."""
        return _suffix_sums(self.highest_of_rows)

    @property
    def highest_from_column(self) -> Array:
        return _suffix_sums(self.highest_of_columns)

    def guide_bounds(self) -> Array:
        """Return the guide's score in each row as a bound: scaled, with the slopes added."""
        slopes = self.scale.row_slope * arange(len(self.guide_columns)) + self.scale.column_slope * self.guide_columns
        return _round_up(self.guide_scores * self.scale.factor + slopes)

    def pair_gains(self, letter: int, columns: slice) -> Array:
        """Return what a pair into each of some columns adds to a bound. Column 0 has no pair, and gets any value."""
        return self.gains(letter, self.letters_by_column[columns])

    @cached_property
    def letters_by_column(self) -> Array:
        return np.concatenate((self.column_letters[:1], self.column_letters))


def both_views(problem: AlignmentProblem, guide: Guide) -> tuple[View, View]:
    """Return the view from the top, and the view from the bottom."""
    from_top = _view_from_top(problem, guide)
    n, m = len(from_top.row_letters), len(from_top.column_letters)
    samples = from_top.samples
    block_stops = np.append(samples.block_starts[1:], m + 1)
    from_bottom = replace(
        from_top,
        row_letters=from_top.row_letters[::-1],
        column_letters=from_top.column_letters[::-1],
        start=from_top.finish,
        finish=from_top.start,
        highest_of_rows=from_top.highest_of_rows[::-1],
        highest_of_columns=from_top.highest_of_columns[::-1],
        guide_columns=np.where(from_top.guide_columns < 0, -1, m - from_top.guide_columns)[::-1],
        guide_scores=(guide.score - from_top.guide_scores)[::-1],
        samples=Samples((n - samples.rows)[::-1], samples.radius, (m + 1 - block_stops)[::-1]),
    )
    return from_top, from_bottom


def _view_from_top(problem: AlignmentProblem, guide: Guide) -> View:
    scoring = problem.scoring
    transposed = len(problem.a) > len(problem.b)

    def by_rows_and_columns(of_a: Array, of_b: Array) -> tuple[Array, Array]:
        return (of_b, of_a) if transposed else (of_a, of_b)

    row_letters, column_letters = by_rows_and_columns(problem.a, problem.b)
    highest_of_rows, highest_of_columns = by_rows_and_columns(*scoring.pairs.highest(problem.a, problem.b))
    scale = _choose_scale(*by_rows_and_columns(*problem.gap_tables()), highest_of_rows.max(), guide)

    pairs = scoring.pairs.transposed() if transposed else scoring.pairs

    rows, columns = by_rows_and_columns(guide.rows, guide.columns)
    is_last_in_row = np.append(rows[1:] > rows[:-1], True)
    guide_columns, guide_scores = np.full(len(row_letters) + 1, -1), np.zeros(len(row_letters) + 1)
    guide_columns[rows[is_last_in_row]] = columns[is_last_in_row]
    guide_scores[rows[is_last_in_row]] = guide.scores[is_last_in_row]
    return View(
        row_letters=row_letters,
        column_letters=column_letters,
        transposed=transposed,
        start=swap_sequences(problem.start) if transposed else problem.start,
        finish=swap_sequences(problem.finish) if transposed else problem.finish,
        gains=pairs.with_scores(_round_up(pairs.scores * scale.factor + scale.row_slope + scale.column_slope)),
        scale=scale,
        highest_of_rows=np.ceil(highest_of_rows * scale.factor).astype(np.int64),
        highest_of_columns=np.ceil(highest_of_columns * scale.factor).astype(np.int64),
        guide_columns=guide_columns,
        guide_scores=guide_scores,
        goal=math.floor(guide.score * scale.factor) - 1,
        samples=_choose_samples(guide_columns, len(column_letters)),
    )


def _choose_scale(row_penalties: Array, column_penalties: Array, highest_score: float, guide: Guide) -> Scale:
    """The penalties are those of the gaps that skip 0, 1, 2... rows, or columns."""
    n, m = len(row_penalties) - 1, len(column_penalties) - 1
    tables = row_penalties, column_penalties
    # A concave penalty lies above its chord from the shortest gap to the longest, so the chord's slope is taken.
    chords = [max(table[-1] - table[1], 0) / max(len(table) - 2, 1) for table in tables]
    # A bound holds the scores of at most n pairs, and the slopes of at most n + m rows and columns. The `BAND_ROWS`
    # terms are headroom. They match what a pass allows when it chooses a band: the scores of that many more rows, and
    # the slopes of that many more columns.
    highest_bound = highest_score * (n + BAND_ROWS) + sum(chords) * (n + m + BAND_ROWS)
    # The guide's scores, from either end, may lie below 0 by as much as they vary.
    largest_bound = highest_bound + np.ptp(guide.scores)
    factor = 2.0 ** math.floor(math.log2(SCORE_RANGE / (largest_bound or 1)))
    row_slope, column_slope = (int(chord * factor) for chord in chords)
    # The opening is the highest that keeps both lines below their penalties.
    opening = min(
        (table[1:] * factor - slope * arange(1, len(table))).min()
        for table, slope in zip(tables, (row_slope, column_slope), strict=True)
    )
    return Scale(factor, int(np.clip(opening, 0, SCORE_RANGE)), row_slope, column_slope)


def _choose_samples(guide_columns: Array, m: int) -> Samples:
    n = len(guide_columns) - 1
    rows = arange(0, n, max(ROW_SPACING, n // MOST_SAMPLES))
    block = max(BLOCK_COLUMNS, m // MOST_SAMPLES)
    return Samples(rows[guide_columns[rows] >= 0], radius=2 * block, block_starts=arange(0, m + 1, block))


def _suffix_sums(values: Array) -> Array:
    return np.append(values[::-1].cumsum()[::-1], 0)


def _round_up(scaled_scores: Array) -> Array:
    bounds: Array = np.ceil(np.maximum(scaled_scores, -SCORE_RANGE)).astype(np.int64)
    return bounds
