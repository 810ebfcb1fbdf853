"""Finds the valleys of one piece of the working sequence, groups their items into units, and prepares their LWS.

A peak shields one of its neighbours, which cannot be merged before the peak is. That neighbour is the peak's tail. It
lies on the left if the item two to the left outweighs the peak, and on the right otherwise.
"""

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.phases.blockwise import allocate, blockwise, gather, numbers, scatter, shared, tabulate
from pardp.phases.scan import marked, running_sums, scan
from pardp.phases.sorting import changes, grouped_order, stable_order
from pardp.problems.oat.forest import charge_sort
from pardp.problems.oat.pieces import Piece
from pardp.runtime.scheduler import Scheduler


class Valleys:
    """The valleys of a piece. Items are named by their index in the piece.

    Attributes:
        rank: For each item, how many items of the piece are lighter.
        sorted_weights: The weights by rank.
        starts, sizes: The first item of each valley, and its number of items.
        wall_weights: The weight of each valley's lighter wall.
        inside: For each item, whether it lies in a valley.
        heads, tails, valley_of_unit: For each unit: its two items, which are the same if it has one, and its valley.
    """

    def __init__(self, scheduler: Scheduler, piece: Piece) -> None:
        n = len(piece)
        by_node = stable_order(piece.nodes, scheduler)
        by_weight = gather(scheduler, by_node, stable_order(gather(scheduler, piece.weights, by_node), scheduler))
        charge_sort(scheduler, n)  # The two calls are one sort, by weight and then by node.
        self.sorted_weights = gather(scheduler, piece.weights, by_weight)

        # The ranks, with two infinitely heavy items at each end.
        padded = allocate(scheduler, n + 4)
        padded[:2] = padded[-2:] = n
        two_before, before, rank, after, two_after = (padded[shift : shift + n] for shift in range(5))
        scatter(scheduler, rank, by_weight, numbers)
        self.rank = rank

        def mark_summits(part: slice) -> Array:
            return np.asarray(is_peak[part] & (rank[part] > np.maximum(two_before[part], two_after[part])))

        is_peak = tabulate(scheduler, n, lambda part: (rank[part] > before[part]) & (rank[part] > after[part]), bool)
        is_summit = tabulate(scheduler, n, mark_summits, bool)
        is_summit[0], is_summit[-1] = piece.starts_at_wall, piece.ends_at_wall

        self.starts, stops = _runs_between_walls(scheduler, rank, is_summit)
        self.sizes = stops - self.starts
        left_walls = np.where(self.starts > 0, piece.weights.take(self.starts - 1), INT_MAX)
        right_walls = np.where(stops < n, piece.weights.take(stops, mode="clip"), INT_MAX)
        self.wall_weights = np.minimum(left_walls, right_walls)

        # How many valleys have begun or ended up to each item. It is odd inside a valley, and half of it is the valley.
        edges = scheduler.copy(allocate(scheduler, n + 1), 0)
        edges[self.starts] = edges[stops] = 1
        scan(scheduler, np.add, edges, edges)
        self.inside = tabulate(scheduler, n, lambda part: edges[part] & 1, bool)
        heads, self.tails = _find_units(scheduler, self.inside, is_peak, rank, two_before)
        self.heads = heads
        self.valley_of_unit = tabulate(scheduler, len(heads), lambda part: edges.take(heads[part]) >> 1)

    def least_weights(self, scheduler: Scheduler, piece: Piece) -> Array:
        """Return W[0..size] of each valley, end to end.

        W[k] is the least total weight of k of the valley's items, if a tail may be taken only with its head. With the
        units in order of their mean weight, W is a prefix sum wherever k takes whole units. Where k would split a unit
        of two, it is the better of two repairs.
        """
        n, weights, valley, rank = len(piece), piece.weights, self.valley_of_unit, self.rank
        sorted_weights, count = self.sorted_weights, len(valley)
        heads, tails = self._units_by_mean_weight(scheduler, weights)
        is_double = tabulate(scheduler, count, lambda part: heads[part] != tails[part], bool)

        def weigh_units(part: slice) -> Array:
            return np.asarray(weights.take(heads[part]) + weights.take(tails[part]) * is_double[part])

        unit_weights = tabulate(scheduler, count, weigh_units)
        prefix_sums = scan(scheduler, np.add, unit_weights)
        first_units = marked(scheduler, changes(scheduler, valley))
        before_valley = shared(scheduler, prefix_sums.take(first_units) - unit_weights.take(first_units))
        items_so_far = running_sums(scheduler, count, lambda part: is_double[part] + 1)

        # For each unit, within its valley: the heaviest tail up to it, and the lightest head from it on. The latter is
        # a running maximum of inverted ranks, taken backwards.
        heaviest_tail = running_max(scheduler, gather(scheduler, rank, tails), valley, n)
        inverted_ranks = tabulate(scheduler, count, lambda part: n - 1 - rank.take(heads[::-1][part]))
        valleys_backwards = tabulate(scheduler, count, lambda part: -valley[::-1][part])
        inverted_lightest_head = running_max(scheduler, inverted_ranks, valleys_backwards, n)[::-1]
        least = scheduler.copy(allocate(scheduler, items_so_far.item(-1) + valley.item(-1) + 1), 0)

        def fill(part: slice) -> None:
            indices = items_so_far[part] + valley[part]  # Each earlier valley also has its W[0].
            whole_units = prefix_sums[part] - before_valley.take(valley[part])
            least[indices] = whole_units
            # For one item fewer: replace the unit by the lightest head to come, or give back the heaviest tail so far.
            doubles = is_double[part].nonzero()[0]
            lightest_head = sorted_weights.take(n - 1 - inverted_lightest_head[part][doubles])
            replacing_unit = lightest_head - unit_weights[part][doubles]
            giving_back_tail = -sorted_weights.take(heaviest_tail[part][doubles])
            least[indices[doubles] - 1] = whole_units[doubles] + np.minimum(replacing_unit, giving_back_tail)

        blockwise(scheduler, fill, count)
        return least

    def _units_by_mean_weight(self, scheduler: Scheduler, weights: Array) -> tuple[Array, Array]:
        heads, tails = self.heads, self.tails
        twice_means = tabulate(
            scheduler, len(heads), lambda part: weights.take(heads[part]) + weights.take(tails[part])
        )
        order = grouped_order(self.valley_of_unit, twice_means, scheduler)
        charge_sort(scheduler, len(order))
        return gather(scheduler, heads, order), gather(scheduler, tails, order)


def running_max(scheduler: Scheduler, values: Array, groups: Array, bound: int) -> Array:
    """Return the maximum so far within each group. The values lie in `range(bound)`, and group numbers never fall."""
    lifted = tabulate(scheduler, len(values), lambda part: values[part] + groups[part] * bound)
    scan(scheduler, np.fmax, lifted, lifted)
    return tabulate(scheduler, len(values), lambda part: lifted[part] - groups[part] * bound)


def _runs_between_walls(scheduler: Scheduler, rank: Array, is_summit: Array) -> tuple[Array, Array]:
    """Return the start and the stop of each run of two or more items that are not walls."""
    from_left = _outweighs_all_since_summit(scheduler, rank, is_summit)
    from_right = _outweighs_all_since_summit(scheduler, rank[::-1], is_summit[::-1])[::-1]
    edges = np.diff(from_left | from_right, prepend=True, append=True).nonzero()[0]
    starts, stops = edges[::2], edges[1::2]
    is_valley = stops - starts > 1
    return starts[is_valley], stops[is_valley]


def _outweighs_all_since_summit(scheduler: Scheduler, rank: Array, is_summit: Array) -> Array:
    n = len(rank)
    summits_so_far = running_sums(scheduler, n, lambda part: is_summit[part])
    heaviest = running_max(scheduler, rank, summits_so_far, n)
    return tabulate(scheduler, n, lambda part: (heaviest[part] == rank[part]) & (summits_so_far[part] > 0), bool)


def _find_units(
    scheduler: Scheduler, inside: Array, is_peak: Array, rank: Array, rank_two_before: Array
) -> tuple[Array, Array]:
    """Return the head and the tail of each unit, from left to right."""
    n = len(rank)
    # The step from each item to its tail: -1, 1, or 0 if it is no peak. The array is padded with a 0 at each end.
    padded_steps = scheduler.copy(allocate(scheduler, n + 2, np.int8), 0)
    step_of_previous, steps, step_of_next = padded_steps[:-2], padded_steps[1:-1], padded_steps[2:]

    def find_steps(part: slice) -> None:
        goes_left = (rank_two_before[part] > rank[part]).view(np.int8)
        steps[part] = (is_peak[part] & inside[part]) * (1 - 2 * goes_left)

    def mark_heads(part: slice) -> Array:
        is_tail = (step_of_previous[part] > 0) | (step_of_next[part] < 0)
        return np.asarray(inside[part] & ~is_tail)

    blockwise(scheduler, find_steps, n)
    heads = marked(scheduler, tabulate(scheduler, n, mark_heads, bool))
    return heads, tabulate(scheduler, len(heads), lambda part: heads[part] + steps.take(heads[part]))
