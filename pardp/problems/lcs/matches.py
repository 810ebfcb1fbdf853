"""The matching pairs of two sequences, which are never listed: row i's are the places of `a[i]` in `b`."""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import blockwise
from pardp.phases.sorting import sort
from pardp.phases.tournament import REMOVED
from pardp.runtime.team import Team

Losses = tuple[int, Array, Array]  # how many matches some rows lost; those rows; the first column that each lost


def count_matches(a: Array, b: Array) -> Array:
    """How many items of `b` match each item of `a`."""
    return np.bincount(b, minlength=int(a.max(initial=0)) + 1)[a]


class LiveMatches:
    """`places` holds `item * width + j` for each item of `b`, ascending. Row i's live matches start at `first[i]`."""

    def __init__(self, team: Team, a: Array, b: Array, heads: Array) -> None:
        """Writes each row's first column to `heads`."""
        self.width, self.index_type = len(b), index_type(a, b)
        self.places, self.first, self.bases = team.empty(len(b) + 1), team.empty(len(a)), team.empty(len(a))
        np.multiply(a, self.width, out=self.bases)
        self.places[:-1], self.places[-1] = b, REMOVED
        blockwise(team, _pack, len(b), self.places, self.width)
        sort(team, self.places[:-1])
        blockwise(team, self._find_first, len(a), heads)
        team.work += (len(a) + len(b)) * len(b).bit_length()

    def _find_first(self, rows: slice, heads: Array) -> None:
        self.first[rows] = first = self.places.searchsorted(self.bases[rows])
        heads[rows] = self._heads(self.places.take(first) - self.bases[rows])

    def lose(self, team: Team, rows: Array, limits: Array) -> tuple[Array, Losses]:
        """Drop each row's matches up to its limit, one at least. Returns the rows' new first columns."""
        first, bases, limits = self.first.take(rows), self.bases.take(rows), np.minimum(limits, self.width - 1)
        lost, after = self.places.take(first) - bases, first + 1
        columns = self.places.take(after) - bases
        if len(more := (columns <= limits).nonzero()[0]):  # most rows lose just one
            bases = bases.take(more)
            after[more] = beyond = self.places.searchsorted(bases + limits.take(more), "right")
            columns[more] = self.places.take(beyond) - bases
        self.first[rows] = after
        team.count(len(rows) + len(more) * self.width.bit_length(), 2)
        losses = int((after - first).sum()), rows.astype(self.index_type), lost.astype(self.index_type)
        return self._heads(columns), losses

    def _heads(self, columns: Array) -> Array:
        """A place of a later item looks like a column beyond the last."""
        np.putmask(columns, columns >= self.width, REMOVED)
        return columns


def index_type(a: Array, b: Array) -> np.dtype[np.generic]:
    return np.min_scalar_type(max(len(a), len(b)))


def _pack(part: slice, items: Array, width: int) -> None:
    items[part] = items[part] * width + arange(part.start, part.stop)
