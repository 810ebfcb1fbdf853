"""Cuts the pairs into *tiles*, each of which is solved at once.

A tile takes some sequences of each side. With all pairs, it holds every pair of those. Otherwise it takes the same
indices of both sides, and pairs them up in order.

Lanes are padded to the longest of their sequences, but each tile pays for its own NumPy calls. So a group of sequences
is cut into the short and the long ones whenever that saves more padding than it adds calls. A tile with too few lanes
is solved one pair after another. The tiles depend on the lengths alone, and change no score.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import blocks

# These times are in nanoseconds, and only their ratios matter. Lanes take this long for the calls of an anti-diagonal,
DIAGONAL_TIME = 12_000
# this long for each cell,
LANE_CELL_TIME = 0.7
# and this long to begin on a cell of a row of lanes, which is why such rows should be long.
LANE_ROW_TIME = 10
# One pair alone takes this long for its set-up, for each row of its table, and for each cell.
PAIR_TIME, ROW_TIME, CELL_TIME = 200_000, 4000, 3
# A cell takes this long if the gaps are not affine, or if the user asks for another method.
SLOW_CELL_TIME = 200

# The anti-diagonals of a tile have at most this many cells together, so that its arrays stay in the cache.
MOST_DIAGONAL_CELLS = 150_000
# The sequences of a tile have at most this many letters, counted once for each lane. This bounds its memory.
MOST_LANE_LETTERS = 1 << 22
# If both sequences of a pair are longer than this, they are aligned alone, so that anchors can skip most cells.
LONGEST_IN_LANES = 20_000
# A tile of pairs that are aligned alone takes at most this long, unless it has only one.
MOST_TIME_ALONE = 20_000_000


class PairTile(NamedTuple):
    a: Array  # The indices of its sequences.
    b: Array
    in_lanes: bool
    time: float  # An estimate, in nanoseconds.


class _Shape(NamedTuple):
    """The lanes of a tile as a rectangle, and the size of their padded tables. The fields may be arrays."""

    lane_rows: Any
    lane_columns: Any
    n: Any
    m: Any

    def time_in_lanes(self) -> Any:
        time_per_cell = self.lane_rows * (LANE_ROW_TIME + LANE_CELL_TIME * self.lane_columns)
        return PAIR_TIME + DIAGONAL_TIME * (self.n + self.m) + time_per_cell * (self.n + 1) * (self.m + 1)


class _PairGroup(NamedTuple):
    """Some sequences of each side, by their indices."""

    a: Array
    b: Array


class Tiling:
    """The tiles for sequences of these lengths. If `lanes_apply` is false, every pair is solved alone."""

    def __init__(self, a_lengths: Array, b_lengths: Array, all_pairs: bool, lanes_apply: bool) -> None:
        self.lengths = a_lengths, b_lengths
        self.all_pairs, self.lanes_apply = all_pairs, lanes_apply

    def tiles(self) -> Iterator[PairTile]:
        waiting = [_PairGroup(*(arange(len(lengths)) for lengths in self.lengths))]
        while waiting:
            group = waiting.pop()
            time, halves = min((self._best_cut(group, side) for side in (0, 1)), key=lambda cut: cut[0])
            if time < self._shape(group).time_in_lanes():
                waiting += halves
            else:
                yield from self._within_limits(group)

    def _shape(self, group: _PairGroup) -> _Shape:
        n, m = (int(lengths.take(some).max()) for lengths, some in zip(self.lengths, group, strict=True))
        return _Shape(len(group.a) if self.all_pairs else 1, len(group.b), n, m)

    def _best_cut(self, group: _PairGroup, side: int) -> tuple[float, list[_PairGroup]]:
        """Part the short sequences of one side from the long ones. Returns the least time in all, and the halves."""
        lengths = self.lengths[side].take(group[side])
        if lengths.min() == lengths.max():
            return math.inf, []
        counts = np.bincount(lengths)
        limits = counts.nonzero()[0]  # A cut after a limit has the sequences of up to that length in its first half.
        short_counts = counts.take(limits[:-1]).cumsum()
        whole = self._shape(group)
        if self.all_pairs:
            others_of_short = others_of_long = whole.n if side else whole.m
        else:  # Each half also has its own longest sequence of the other side.
            others = np.zeros(len(counts), np.int64)
            np.maximum.at(others, lengths, self.lengths[1 - side].take(group[side]))
            others_of_short = np.maximum.accumulate(others.take(limits[:-1]))
            others_of_long = np.maximum.accumulate(others.take(limits[:0:-1]))[::-1]

        def time(count: Array, longest: Any, longest_other: Any) -> Any:
            if self.all_pairs and side == 0:
                return _Shape(count, whole.lane_columns, longest, longest_other).time_in_lanes()
            return _Shape(whole.lane_rows, count, longest, longest_other).time_in_lanes()

        times = time(short_counts, limits[:-1], others_of_short)
        times += time(len(lengths) - short_counts, limits[-1], others_of_long)
        is_short = lengths <= limits[times.argmin()]
        halves = group[side][is_short], group[side][~is_short]
        if self.all_pairs:
            return times.min(), [_PairGroup(group.a, half) if side else _PairGroup(half, group.b) for half in halves]
        return times.min(), [_PairGroup(half, half) for half in halves]

    def _within_limits(self, group: _PairGroup) -> Iterator[PairTile]:
        """Cut sequences of like lengths into tiles that are small enough."""
        whole = self._shape(group)
        n, m = whole.n, whole.m
        most_lanes = max(min(MOST_DIAGONAL_CELLS // (min(n, m) + 1), MOST_LANE_LETTERS // (n + m + 1)), 1)
        lane_columns = min(whole.lane_columns, most_lanes)
        lane_rows = min(whole.lane_rows, most_lanes // lane_columns)
        time_in_lanes = _Shape(lane_rows, lane_columns, n, m).time_in_lanes() / (lane_rows * lane_columns)
        time_alone = PAIR_TIME + ROW_TIME * min(n, m) + (CELL_TIME if self.lanes_apply else SLOW_CELL_TIME) * n * m
        in_lanes = self.lanes_apply and min(n, m) <= LONGEST_IN_LANES and time_in_lanes < time_alone
        if not in_lanes:  # Small tiles let many workers share the pairs.
            lane_rows, lane_columns = 1, max(MOST_TIME_ALONE // time_alone, 1)

        b_parts = self._in_order_of_length(group.b, side=1, most=lane_columns)
        if self.all_pairs:
            parts = list(product(self._in_order_of_length(group.a, side=0, most=lane_rows), b_parts))
        else:
            parts = [(part, part) for part in b_parts]
        for a, b in parts:
            pairs = len(a) * len(b) if self.all_pairs else len(b)
            yield PairTile(a, b, in_lanes, pairs * (time_in_lanes if in_lanes else time_alone))

    def _in_order_of_length(self, some: Array, side: int, most: int) -> list[Array]:
        ordered = some.take(self.lengths[side].take(some).argsort(kind="stable"))
        return [ordered[start:stop] for start, stop in blocks(0, len(ordered), most)]
