"""The maximal 1-valleys of the working sequence, and their items as units.

A summit outweighs its two neighbours on each side. A wall outweighs everything back to the nearest
summit on one side, that summit included, or is one. The runs between walls are the valleys.
"""

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.phases.blockwise import allocate, blockwise, gather, numbers, scatter, shared, tabulate
from pardp.phases.scan import marked, running_sums, scan
from pardp.phases.sorting import changes, grouped_order, stable_order
from pardp.problems.oat.pieces import Piece
from pardp.runtime.scheduler import Scheduler


def running_max(scheduler: Scheduler, values: Array, segments: Array, span: int) -> Array:
    """The maximum so far in each segment, of values below `span`. Segment numbers never fall."""
    lifted = tabulate(scheduler, len(values), lambda part: values[part] + segments[part] * span)
    scan(scheduler, np.fmax, lifted, lifted)
    return tabulate(scheduler, len(values), lambda part: lifted[part] - segments[part] * span)


class Valleys:
    """Valley v holds `sizes[v]` items from place `starts[v]`, and its lighter wall weighs `walls[v]`.

    A peak outweighs both its neighbours, and takes one of them as its tail. Any other item is a unit
    alone, and its own tail. `heads`, `tails` and `owner` give each unit's places and its valley.
    """

    def __init__(self, scheduler: Scheduler, piece: Piece) -> None:
        n, weights = len(piece), piece.weights
        order = stable_order(piece.nodes, scheduler)
        order = gather(scheduler, order, stable_order(gather(scheduler, weights, order), scheduler))
        self.ascending = gather(scheduler, weights, order)  # the weights, by rank
        padded = allocate(scheduler, n + 4)
        padded[:2] = padded[-2:] = n
        two_before, before, rank, after, two_after = (padded[shift : shift + n] for shift in range(5))
        scatter(scheduler, rank, order, numbers)
        self.rank = rank
        peak = tabulate(scheduler, n, lambda part: (rank[part] > before[part]) & (rank[part] > after[part]), bool)
        summit = tabulate(
            scheduler, n, lambda part: peak[part] & (rank[part] > np.maximum(two_before[part], two_after[part])), bool
        )
        summit[0], summit[-1] = piece.summits
        self.starts, stops = _between_walls(scheduler, rank, summit)
        self.sizes = stops - self.starts
        left, right = weights.take(self.starts - 1), weights.take(stops, mode="clip")
        self.walls = np.minimum(np.where(self.starts > 0, left, INT_MAX), np.where(stops < n, right, INT_MAX))

        ends = scheduler.copy(allocate(scheduler, n + 1), 0)  # of valleys, so far: an odd number inside one
        ends[self.starts] = ends[stops] = 1
        scan(scheduler, np.add, ends, ends)
        inside = self.inside = tabulate(scheduler, n, lambda part: ends[part] & 1, bool)
        # From each item to its tail, which is leftwards if the item two before is heavier. The ends are padding.
        steps = scheduler.copy(allocate(scheduler, n + 2, np.int8), 0)

        def find_steps(part: slice) -> None:
            steps[1:][part] = (peak[part] & inside[part]) * (1 - 2 * (two_before[part] > rank[part]).view(np.int8))

        blockwise(scheduler, find_steps, n)
        leading = tabulate(scheduler, n, lambda part: inside[part] & (steps[part] <= 0) & (steps[2:][part] >= 0), bool)
        heads = self.heads = marked(scheduler, leading)
        self.tails = tabulate(scheduler, len(heads), lambda part: heads[part] + steps[1:].take(heads[part]))
        self.owner = tabulate(scheduler, len(heads), lambda part: ends.take(heads[part]) >> 1)
        scheduler.work += n * n.bit_length()

    def least_weights(self, scheduler: Scheduler, piece: Piece) -> Array:
        """W[k] for k = 0..size of each valley, end to end: the least weight of k items, a tail needing its peak."""
        n, weights, owner, ascending, rank = len(piece), piece.weights, self.owner, self.ascending, self.rank
        units, heads, tails = len(owner), self.heads, self.tails
        order = grouped_order(
            owner,
            tabulate(scheduler, units, lambda part: weights.take(heads[part]) + weights.take(tails[part])),
            scheduler,
        )
        heads, tails = gather(scheduler, heads, order), gather(scheduler, tails, order)
        paired = tabulate(scheduler, units, lambda part: heads[part] != tails[part], bool)
        totals = tabulate(
            scheduler, units, lambda part: weights.take(heads[part]) + weights.take(tails[part]) * paired[part]
        )
        sums, firsts = scan(scheduler, np.add, totals), marked(scheduler, changes(scheduler, owner))
        before = shared(scheduler, sums.take(firsts) - totals.take(firsts))  # each valley
        taken = running_sums(scheduler, units, lambda part: paired[part] + 1)
        least = scheduler.copy(allocate(scheduler, taken.item(-1) + owner.item(-1) + 1), 0)
        # Half of a pair: add the lightest head still to come, or give back the heaviest tail so far.
        lightness = tabulate(scheduler, units, lambda part: n - 1 - rank.take(heads[::-1][part]))
        lightest = running_max(scheduler, lightness, tabulate(scheduler, units, lambda part: -owner[::-1][part]), n)[
            ::-1
        ]
        heaviest = running_max(scheduler, gather(scheduler, rank, tails), owner, n)

        def fill(part: slice) -> None:
            places, pairs = taken[part] + owner[part], paired[part].nonzero()[0]
            least[places] = through = sums[part] - before.take(owner[part])
            with_head = ascending.take(n - 1 - lightest[part][pairs]) - totals[part][pairs]
            least[places[pairs] - 1] = through[pairs] + np.minimum(with_head, -ascending.take(heaviest[part][pairs]))

        blockwise(scheduler, fill, units)
        scheduler.work += units * units.bit_length()
        return least


def _between_walls(scheduler: Scheduler, rank: Array, summit: Array) -> tuple[Array, Array]:
    """Where each run of two or more items that are no walls starts, and where it stops."""
    n = len(rank)

    def walls(rank: Array, summit: Array) -> Array:
        passed = running_sums(scheduler, n, lambda part: summit[part])
        highest = running_max(scheduler, rank, passed, n)
        return tabulate(scheduler, n, lambda part: (highest[part] == rank[part]) & (passed[part] > 0), bool)

    wall = walls(rank, summit) | walls(rank[::-1], summit[::-1])[::-1]
    edges = np.diff(wall, prepend=True, append=True).nonzero()[0]
    starts, stops = edges[::2], edges[1::2]
    return starts[stops - starts > 1], stops[stops - starts > 1]
