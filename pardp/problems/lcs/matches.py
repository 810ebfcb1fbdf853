"""The matching pairs of two sequences, which are never listed: row i's are the places of `a[i]` in `b`."""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import blockwise
from pardp.phases.sorting import sort
from pardp.phases.tournament import REMOVED
from pardp.runtime.team import Team

# Marks that the search for the witness looks at first. It doubles that until it finds one.
FIRST_SCAN = 256


def count_matches(a: Array, b: Array) -> Array:
    """How many items of `b` match each item of `a`."""
    return np.bincount(b, minlength=int(a.max(initial=0)) + 1)[a]


class LiveMatches:
    """`places` holds `item * width + j` for each item of `b`, ascending. Row i's live matches start at `first[i]`.

    The first match that a row loses in a round is a corner of that round's cordon, and is marked with its number. Row
    i's marks start at `starts[i]`, and the one for `places[t]` is `marks[t + shifts[i]]`.
    """

    def __init__(self, team: Team, a: Array, b: Array, counts: Array, heads: Array) -> None:
        """Takes each row's number of matches, and writes its first column to `heads`."""
        self.width, self.round = len(b), 1
        self.starts, self.shifts = team.empty(len(a) + 1), team.empty(len(a))
        self.starts[0] = 0
        counts.cumsum(out=self.starts[1:])
        self.marks = team.full(int(self.starts[-1]), 0, mark_type(a, b))
        self.places, self.first, self.bases = team.empty(len(b) + 1), team.empty(len(a)), team.empty(len(a))
        np.multiply(a, self.width, out=self.bases)
        self.places[:-1], self.places[-1] = b, REMOVED
        blockwise(team, _pack, len(b), self.places, self.width)
        sort(team, self.places[:-1])
        blockwise(team, self._find_first, len(a), heads)
        team.work += (len(a) + len(b)) * len(b).bit_length()

    def _find_first(self, rows: slice, heads: Array) -> None:
        self.first[rows] = first = self.places.searchsorted(self.bases[rows])
        self.shifts[rows] = self.starts[rows] - first
        heads[rows] = self._heads(self.places.take(first) - self.bases[rows])

    def lose(self, team: Team, rows: Array, limits: Array) -> tuple[Array, int]:
        """Drop each row's matches up to its limit, one at least. Returns the new first columns, and how many went."""
        first, bases, limits = self.first.take(rows), self.bases.take(rows), np.minimum(limits, self.width - 1)
        self.marks[first + self.shifts.take(rows)], after = self.round, first + 1
        columns = self.places.take(after) - bases
        if len(more := (columns <= limits).nonzero()[0]):  # most rows lose just one
            bases = bases.take(more)
            after[more] = beyond = self.places.searchsorted(bases + limits.take(more), "right")
            columns[more] = self.places.take(beyond) - bases
        self.first[rows] = after
        team.count(len(rows) + len(more) * self.width.bit_length(), 2)
        return self._heads(columns), int((after - first).sum())

    def last_corner(self, round_: int, above: int) -> tuple[int, int]:
        """The last corner of a round's cordon in the rows before `above`, which is the leftmost there."""
        stop, size = self.starts.item(above), FIRST_SCAN
        while not len(found := (self.marks[(start := max(stop - size, 0)) : stop] == round_).nonzero()[0]) and start:
            stop, size = start, min(2 * size, FIRST_SCAN**2)
        mark = start + found.item(-1)
        row = int(self.starts.searchsorted(mark, "right")) - 1
        return row, self.places.item(mark - self.shifts.item(row)) - self.bases.item(row)

    def _heads(self, columns: Array) -> Array:
        """A place of a later item looks like a column beyond the last."""
        np.putmask(columns, columns >= self.width, REMOVED)
        return columns


def mark_type(a: Array, b: Array) -> np.dtype[np.generic]:
    return np.min_scalar_type(min(len(a), len(b)))


def _pack(part: slice, items: Array, width: int) -> None:
    items[part] = items[part] * width + arange(part.start, part.stop)
