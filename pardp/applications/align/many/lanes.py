"""The best scores of many pairs with affine gaps, whose tables are filled side by side.

Each pair has a *lane*, which is a place along the last two axes of every array. The sequences are padded to one length,
and one step fills the same anti-diagonal of every table. Its cells are independent, so each NumPy call is long and
contiguous, and runs on the widest vector instructions in the narrowest type that cannot overflow. This is the idea of
SWIPE (Rognes, 2011). A row of one table needs a prefix maximum instead, which NumPy computes one element at a time.

No real cell depends on a cell of the padding, so the scores are exact. Cell (i, j) holds its score plus a *tilt* of i
extensions of a deletion, which saves the subtraction that would extend the gaps down the columns.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.applications.align.scoring import Affine, PairScores, Scoring
from pardp.core.totals import FLOAT
from pardp.problems.gap.grid import Free
from pardp.runtime.scheduler import Scheduler

# A profile, which holds the gain of every letter against every column of every lane, has at most this many entries.
MOST_PROFILE_GAINS = 1 << 24


class Padded(NamedTuple):
    """Some sequences of one side. The last two axes of `codes`, and those of `lengths`, broadcast to the lanes."""

    codes: Array  # The first axis is the position.
    lengths: Array


def best_scores(scheduler: Scheduler, a: Padded, b: Padded, scoring: Scoring, free: Free) -> Array:
    """Return the best score in each lane."""
    gaps = scoring.affine_gaps()
    assert gaps is not None
    tables = _Tables(a, b, scoring, *gaps, free)
    ends = (_AnyCell if Free.BOTH_AT_ONCE in free else _Edges)(tables)
    for diagonal in range(tables.n + tables.m + 1):
        ends.note(diagonal, *tables.fill(diagonal))
    scheduler.count(tables.n * tables.m * tables.lane_count, steps=tables.n + tables.m)
    return ends.best_scores()


def narrowest_type(scoring: Scoring, deletion: Affine, insertion: Affine, n: int, m: int) -> np.dtype[np.generic]:
    """Return a type that holds every value and every offer in a table of n x m, tilt included."""
    if scoring.dtype == FLOAT:
        return FLOAT
    highest, lowest = scoring.pairs.scores.max(initial=0), scoring.pairs.scores.min(initial=0)
    # A score is at most that of the best pairs alone. It is at least that of one gap down and one across, and an offer
    # adds one more move to it. The last term is what `MatchScores` computes on its way.
    above = highest * (min(n, m) + 1) + deletion.extension * (n + 1)
    below = 2 * (deletion.opening + insertion.opening) + deletion.extension * n + insertion.extension * m - lowest
    reach = max(above, below, highest - lowest)
    return np.dtype(next((kind for kind in (np.int8, np.int16, np.int32) if reach <= np.iinfo(kind).max), np.int64))


class _Tables:
    """The latest cells of all the tables.

    Attributes:
        latest: For each difference i - j, the value of the latest cell with that difference, so a pair is added in
            place. An anti-diagonal has every other difference, so the even and the odd ones have an array each.
        across: For each row, the best offer of a gap into its next cell.
        down: The same for each column. The columns are reversed, so that they rise along an anti-diagonal as rows do.
    """

    def __init__(self, a: Padded, b: Padded, scoring: Scoring, deletion: Affine, insertion: Affine, free: Free) -> None:
        self.a, self.b, self.free = a, b, free
        n, m = self.n, self.m = len(a.codes), len(b.codes)
        self.lanes = np.broadcast_shapes(a.lengths.shape, b.lengths.shape)
        self.lane_count = self.lanes[0] * self.lanes[1]
        self.dtype = narrowest_type(scoring, deletion, insertion, n, m)
        self.tilts = (deletion.extension * arange(n + 1)).astype(self.dtype)
        first_column = self.tilts - (0 if Free.A in free else deletion.table(n))
        first_row = -insertion.table(m) * (Free.B not in free)

        by_difference = np.concatenate((first_row[:0:-1], first_column))
        self.latest = self.in_every_lane(by_difference[::2]), self.in_every_lane(by_difference[1::2])
        self.across = self.in_every_lane(first_column - insertion.opening)
        self.down = self.in_every_lane(first_row[::-1] - deletion.surcharge)
        self._fresh_starts = self.in_every_lane(self.tilts) if Free.BOTH_AT_ONCE in free else None
        self._scratch = np.empty((min(n, m), *self.lanes), self.dtype)
        gains = scoring.pairs.with_scores((scoring.pairs.scores + deletion.extension).astype(self.dtype))
        self._gains = _gains_of_diagonals(a, b, gains, free)
        self._down_surcharge, self._across_surcharge, self._across_extension = (
            np.array(term).astype(self.dtype) for term in (deletion.surcharge, insertion.surcharge, insertion.extension)
        )
        self._surcharges_differ = deletion.surcharge != insertion.surcharge

    def in_every_lane(self, values: Array) -> Array:
        return values.astype(self.dtype).repeat(self.lane_count).reshape(len(values), *self.lanes)

    def place_of_row_0(self, diagonal: int) -> tuple[Array, int]:
        """Return the array that holds an anti-diagonal, and a place p such that its cell in row i is at p + i."""
        return self.latest[(self.m - diagonal) % 2], (self.m - diagonal) // 2

    def fill(self, diagonal: int) -> tuple[slice, Array]:
        """Fill the cells (i, j) with i + j = `diagonal`, i > 0 and j > 0. Returns their rows and their values."""
        first = max(diagonal - self.m, 1)
        stop = max(min(diagonal, self.n + 1), first)
        rows = slice(first, stop)
        columns = slice(self.m - diagonal + first, self.m - diagonal + stop)
        latest, place = self.place_of_row_0(diagonal)
        cells, across, down = latest[place + first : place + stop], self.across[rows], self.down[columns]
        scratch = self._scratch[: stop - first]

        cells += self._gains(rows, columns, scratch)
        np.maximum(cells, across, out=cells)
        np.maximum(cells, down, out=cells)
        if self._fresh_starts is not None:
            np.maximum(cells, self._fresh_starts[rows], out=cells)
        np.subtract(cells, self._down_surcharge, out=scratch)
        np.maximum(down, scratch, out=down)
        if self._surcharges_differ:
            np.subtract(cells, self._across_surcharge, out=scratch)
        np.maximum(across, scratch, out=across)
        across -= self._across_extension
        return rows, cells


def _gains_of_diagonals(a: Padded, b: Padded, gains: PairScores, free: Free) -> Callable[[slice, slice, Array], Array]:
    """Return a function that gives the gains of the pairs into some rows and reversed columns. It may use a scratch."""
    n, m = len(a.codes), len(b.codes)
    reversed_b = b.codes[::-1].copy()
    # A local alignment may end in any column, so there the pairs of the padding must gain nothing.
    is_real = arange(m)[::-1, None, None] < b.lengths if Free.BOTH_AT_ONCE in free else None

    if a.codes.shape[-1] == 1 and n and m:
        # A letter of `a` serves a whole row of lanes, so its gains can be copied from a profile. That pays if each
        # letter occurs several times.
        letters, letter_of_row = np.unique(a.codes.ravel(), return_inverse=True)
        if 2 * len(letters) <= a.codes.size and len(letters) * reversed_b.size <= MOST_PROFILE_GAINS:
            profile = np.empty((len(letters), *reversed_b.shape), gains.scores.dtype)
            for place, letter in enumerate(letters.tolist()):
                profile[place] = gains(letter, reversed_b)
            if is_real is not None:
                profile *= is_real
            flat_profile = profile.reshape(-1, profile.shape[-1])
            # Along an anti-diagonal, the reversed column rises by one with each row.
            offsets = letter_of_row.reshape(n, -1) * m + arange(1, n + 1)[:, None]
            return lambda rows, columns, scratch: flat_profile.take(
                offsets[rows.start - 1 : rows.stop - 1] + (columns.start - rows.start), 0, scratch, "clip"
            )

    def one_by_one(rows: slice, columns: slice, _: Array) -> Array:
        found = gains(a.codes[rows.start - 1 : rows.stop - 1], reversed_b[columns])
        return found if is_real is None else found * is_real[columns]

    return one_by_one


class _AnyCell:
    """The best end of a local alignment in each lane."""

    def __init__(self, tables: _Tables) -> None:
        self.tables = tables
        self.best_in_row = tables.in_every_lane(tables.tilts)

    def note(self, diagonal: int, rows: slice, cells: Array) -> None:
        best = self.best_in_row[rows]
        np.maximum(best, cells, out=best)

    def best_scores(self) -> Array:
        tables = self.tables
        is_real = arange(tables.n + 1)[:, None, None] <= tables.a.lengths
        scores: Array = ((self.best_in_row - tables.tilts[:, None, None]) * is_real).max(axis=0)
        return scores


class _Edges:
    """The best end in each lane's own last row or last column, as far as the mode allows those."""

    def __init__(self, tables: _Tables) -> None:
        self.tables = tables
        self.n, self.m = (np.broadcast_to(side.lengths, tables.lanes).ravel() for side in (tables.a, tables.b))
        self.corners = self.n + self.m  # The anti-diagonal of each lane's last cell.
        # Each lane may finish on the anti-diagonals from these on, in its last row and in its last column.
        self.firsts = [self.n if Free.B in tables.free else self.corners]
        if Free.A in tables.free:
            self.firsts.append(self.m)
        self.earliest = [int(first.min()) for first in self.firsts]
        self.best = np.full(tables.lane_count, -infinity(tables.dtype), tables.dtype)

    def note(self, diagonal: int, rows: slice, cells: Array) -> None:
        for edge, first in enumerate(self.firsts):
            if diagonal >= self.earliest[edge]:
                lanes = ((first <= diagonal) & (diagonal <= self.corners)).nonzero()[0]
                i = diagonal - self.m[lanes] if edge else self.n[lanes]
                latest, place = self.tables.place_of_row_0(diagonal)
                scores = latest.take((place + i) * self.tables.lane_count + lanes) - self.tables.tilts.take(i)
                self.best[lanes] = np.maximum(self.best[lanes], scores)

    def best_scores(self) -> Array:
        return self.best.reshape(self.tables.lanes)
