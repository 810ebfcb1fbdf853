"""Finding the worst flaw in a cost's shape among many pairs, for the check in `monge.py`.

The pairs are evaluated in *tiles*: a column of consecutive starts is broadcast against a row of evenly spaced stops,
which is several times cheaper than listing the pairs. Neighbouring tiles share a start or a stop, so that any four
neighbouring pairs lie in one tile. In a tile at the edge, a pair that is not allowed is replaced by one that is.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import Cost
from pardp.core.misreading import confirmed_values
from pardp.phases.ranges import blocks, short_buffers
from pardp.runtime.scheduler import Scheduler

# A tile has about this many pairs, so that its NumPy calls take little of its time, and up to this many starts.
PAIRS_PER_TILE = 1 << 16
STARTS_PER_TILE = 160
# Every length is tested from the first states. The shorter lengths are also tested from this many later states.
LATER_STARTS = 3
# From those later states, the segments are up to this long.
LONGEST_FROM_LATER_STARTS = 1 << 14
# A flaw's neighbours are those up to this many states away.
NEIGHBOURS = 64

# The first or the last decision that each of some states may take.
Bound = Callable[[Array], Array]


class Flaw(NamedTuple):
    """The worst place of a tile. It is a real flaw only if its `size` is above zero."""

    states: tuple[int, ...]
    size: Number
    neighbours: Array  # the same measure at the stops nearby, with either sign


class AllowedPairs(NamedTuple):
    """Each stop `i` up to `n` may have the starts `first(i)..last(i)`. Without bounds, that is every `j < i`."""

    n: int
    first: Bound
    last: Bound
    is_bounded: bool

    def all_tiles(self) -> list[tuple[range, range]]:
        strips = blocks(0, max(self.n - 1, 0), STARTS_PER_TILE)
        return [tile for start, stop in strips for tile in self.tiles_from(range(start, stop + 1), self.n)]

    def tiles_of_every_length(self) -> list[tuple[range, range]]:
        """Tiles with a pair of each length. From the starts 0 and 1, every second stop is enough for that."""
        tiles = []
        for starts, stops in self.tiles_from(range(2), self.n):
            # A tile reaches into the next, so that each length has a neighbour on both sides in one of them.
            every_second = range(stops.start, min(stops.stop + 4, self.n + 1), 2)
            tiles.append((starts, every_second if len(every_second) > 1 else stops))
        for number in range(1, LATER_STARTS + 1):
            start = number * self.n // (LATER_STARTS + 1)
            tiles += self.tiles_from(range(start, start + 2), min(start + LONGEST_FROM_LATER_STARTS, self.n))
        return tiles

    def tiles_from(self, starts: range, last_stop: int) -> list[tuple[range, range]]:
        """Tiles that cover the allowed pairs with these starts, up to `last_stop`."""
        first_stop, past_edge = starts[0] + 1, starts[-1] + 1  # from `past_edge` on, no start comes too late
        if self.is_bounded:
            stops = range(1, self.n + 1)
            first_stop, past_edge = (
                1 + bisect_left(stops, start, key=lambda stop: self.last(np.array([stop])).item())
                for start in (starts[0], starts[-1])
            )
            closing = bisect_right(stops, starts[-1], key=lambda stop: self.first(np.array([stop])).item())
            last_stop = min(last_stop, closing)
        if first_stop >= last_stop:
            return []
        past_edge, width = min(past_edge, last_stop), PAIRS_PER_TILE // len(starts)
        spans = blocks(first_stop, past_edge, width) + blocks(past_edge, last_stop, width)
        return [(starts, range(start, stop + 1)) for start, stop in spans]

    def nearest_starts(self, j: Array, i: Array) -> Array:
        """The starts of a tile, with the nearest allowed one in place of each that its stop does not allow."""
        if j.item(-1) > self.last(i[:1]).item():
            j = np.minimum(j, self.last(i))
        if self.is_bounded and j.item(0) < self.first(i[-1:]).item():
            j = np.maximum(j, self.first(i))
        return j


def worst_quadruple(
    scheduler: Scheduler, cost: Cost, allowed: AllowedPairs, starts: range, stops: range, sign: int
) -> Flaw:
    """The quadruple of neighbouring starts and neighbouring stops whose excess, times `sign`, is the greatest."""
    j, i = arange(starts.start, starts.stop)[:, None], arange(stops.start, stops.stop, stops.step)
    with short_buffers():
        allowed_j = allowed.nearest_starts(j, i)
        values = confirmed_values(cost, allowed_j, i)
        drops = values[:-1] - values[1:]  # what each segment loses with its first item
        excess = drops[:, :-1] - drops[:, 1:]
    if allowed_j is not j:
        excess *= (j[1:] <= allowed.last(i[:-1])) & (j[:-1] >= allowed.first(i[1:]))
    row, column = divmod(int(excess.argmax() if sign > 0 else excess.argmin()), excess.shape[1])
    states = starts[row], starts[row + 1], stops[column], stops[column + 1]
    return Flaw(states, sign * excess.item(row, column), neighbours_of(column, excess[row]))


def worst_triple(scheduler: Scheduler, cost: Cost, allowed: AllowedPairs, starts: range, stops: range) -> Flaw:
    """The triple of a tile for which splitting off the shortest last segment costs the most."""
    j, i = arange(starts.start, starts.stop)[:, None], arange(stops.start, stops.stop, stops.step)
    splits = allowed.last(i)
    ends = np.maximum(splits, 1)  # no segment ends at state 0
    with short_buffers():
        flaws = cost(allowed.nearest_starts(j, ends), ends) + cost(splits, i)
        flaws = flaws - confirmed_values(cost, allowed.nearest_starts(j, i), i)
    flaws *= (j <= allowed.last(ends)) & (j >= allowed.first(i)) & (splits > 0)
    row, column = divmod(int(flaws.argmax()), flaws.shape[1])
    states = starts[row], splits.item(column), stops[column]
    return Flaw(states, flaws.item(row, column), neighbours_of(column, flaws[row]))


def neighbours_of(place: int, values: Array) -> Array:
    return values[max(place - NEIGHBOURS, 0) : place + NEIGHBOURS].copy()
