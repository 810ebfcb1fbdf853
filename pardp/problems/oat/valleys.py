"""The maximal 1-valleys of the working sequence, and their items as units.

A summit outweighs its two neighbours on each side. A wall outweighs everything back to the nearest
summit on one side, that summit included, or is one. The runs between walls are the valleys.
"""

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.phases.ranges import run_starts
from pardp.phases.sorting import grouped_order, stable_order
from pardp.problems.oat.pieces import Piece
from pardp.runtime.team import Team


def running_max(values: Array, segments: Array, span: int) -> Array:
    """The maximum so far in each segment, of values below `span`. Segment numbers ascend."""
    lift = np.multiply(segments, span, dtype=np.int64)
    result: Array = np.fmax.accumulate(values + lift) - lift
    return result


class Valleys:
    """Valley v holds `sizes[v]` items from place `starts[v]`, and its lighter wall weighs `walls[v]`.

    A peak outweighs both its neighbours, and takes one of them as its tail. Any other item is a unit
    alone, and its own tail. `heads`, `tails` and `owner` give each unit's places and its valley.
    """

    def __init__(self, team: Team, piece: Piece) -> None:
        n = len(piece)
        order = stable_order(piece.nodes, team)
        order = order.take(stable_order(piece.weights.take(order), team))
        self.ascending = piece.weights.take(order)  # the weights, by rank
        padded = np.full(n + 4, n)
        rank = self.rank = padded[2:-2]
        rank[order] = arange(n)
        peak = (rank > padded[1:-3]) & (rank > padded[3:-1])
        summit = peak & (rank > padded[:-4]) & (rank > padded[4:])
        summit[0], summit[-1] = piece.summits
        wall = np.zeros(n, bool)
        for way in (slice(None), slice(None, None, -1)):
            passed = summit[way].cumsum()
            wall[way] |= (running_max(rank[way], passed, n) == rank[way]) & (passed > 0)
        edges = np.diff(wall, prepend=True, append=True).nonzero()[0]
        starts, stops = edges[::2], edges[1::2]
        self.starts, stops = starts[stops - starts > 1], stops[stops - starts > 1]
        self.sizes = stops - self.starts
        beside = np.append(piece.weights, INT_MAX)
        self.walls = np.minimum(beside[self.starts - 1], beside[stops])

        changes = np.zeros(n + 1, np.int64)
        changes[self.starts], changes[stops] = 1, -1
        self.inside = changes[:-1].cumsum() > 0
        peaks = (peak & self.inside).nonzero()[0]
        tail = arange(n)
        tail[peaks] += np.where(padded[peaks] > rank[peaks], -1, 1)  # leftwards if the item two before is heavier
        leading = self.inside.copy()
        leading[tail[peaks]] = False
        self.heads = leading.nonzero()[0]
        self.tails = tail.take(self.heads)
        self.owner = (changes[:-1] > 0).cumsum().take(self.heads) - 1
        team.count(n * n.bit_length(), 8)

    def least_weights(self, team: Team, piece: Piece) -> Array:
        """W[k] for k = 0..size of each valley, end to end: the least weight of k items, a tail needing its peak."""
        n, weights, owner = len(piece), piece.weights, self.owner
        order = grouped_order(owner, weights.take(self.heads) + weights.take(self.tails), team)
        heads, tails = self.heads.take(order), self.tails.take(order)
        paired = heads != tails
        totals = weights.take(heads) + weights.take(tails) * paired
        through = totals.cumsum()
        through -= (through - totals)[run_starts(owner)].take(owner)
        places = (paired + 1).cumsum() + owner
        least: Array = np.zeros(int(places[-1]) + 1, np.int64)
        least[places] = through
        # Half of a pair: add the lightest head still to come, or give back the heaviest tail so far.
        pairs = paired.nonzero()[0]
        lightest = n - 1 - running_max(n - 1 - self.rank.take(heads[::-1]), owner[-1] - owner[::-1], n)[::-1]
        heaviest = running_max(self.rank.take(tails), owner, n)
        least[places[pairs] - 1] = through[pairs] + np.minimum(
            self.ascending.take(lightest[pairs]) - totals[pairs], -self.ascending.take(heaviest[pairs])
        )
        team.count(len(order) * len(order).bit_length(), 4)
        return least
