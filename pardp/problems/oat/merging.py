"""Makes all the merges of many valleys at once, given the weights of their inner nodes.

The inner nodes join their valley as units of one item. Garsia-Wachs then meets the units in order of the weights of
their heads, and holds at most one unmerged item, the *carry*:

- A single item becomes the carry if there is none, and otherwise merges with it.
- A unit of two merges its head with the lighter of its tail and the carry, and leaves the heavier as the carry, if
  there was one.

So there is a carry exactly after an odd number of single items, and it is the heaviest tail since the last of those.
Both facts are prefix scans, which makes the merges parallel.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import blockwise, gather, numbers, shared, tabulate
from pardp.phases.ranges import spread
from pardp.phases.scan import concatenate, marked, running_sums, scan, spread_out
from pardp.phases.search import search_sorted
from pardp.phases.sorting import changes, grouped_order
from pardp.problems.oat.forest import charge_sort
from pardp.problems.oat.lws import InnerNodes
from pardp.problems.oat.pieces import MergeCounts, Piece
from pardp.problems.oat.valleys import Valleys, running_max
from pardp.runtime.scheduler import Scheduler


class _Units(NamedTuple):
    """The units by valley and then by head. Items are numbered as in the piece, and the inner nodes after them."""

    heads: Array
    tails: Array
    valleys: Array
    tail_keys: Array  # Numbers that order the tails by weight.


class _Merges(NamedTuple):
    first_items: Array
    second_items: Array
    valleys: Array
    last_carries: Array  # For each valley: the item that is left over, if it has an odd number of items.


def merge_valleys(scheduler: Scheduler, piece: Piece, valleys: Valleys, inner: InnerNodes) -> MergeCounts:
    """Write the piece's merges, its new roots, and which of its items stay."""
    item_counts = valleys.sizes + inner.counts
    merge_counts = item_counts // 2
    first_merges = merge_counts.cumsum() - merge_counts
    # A valley's merges are numbered in order of weight, so its inner nodes are its first merges.
    inner_nodes, inner_valleys = spread_out(scheduler, piece.first_new_node + first_merges, inner.counts)
    weights = concatenate(scheduler, (piece.weights, inner.weights))
    nodes = concatenate(scheduler, (piece.nodes, inner_nodes))
    units = _sort_units(scheduler, valleys, inner.weights, inner_valleys)
    merges = _pair_up(scheduler, units, key_bound=2 * len(piece) + 1)

    first, second, children = merges.first_items, merges.second_items, piece.children
    sums = tabulate(scheduler, len(first), lambda part: weights.take(first[part]) + weights.take(second[part]))
    order = shared(scheduler, grouped_order(merges.valleys, sums, scheduler))
    charge_sort(scheduler, len(order))

    def write_children(part: slice) -> None:
        children[:, part] = nodes.take(first.take(order[part])), nodes.take(second.take(order[part]))

    blockwise(scheduler, write_children, len(order))

    # The heavier merges leave their valleys, to the right.
    roots = spread(first_merges + inner.counts, merge_counts - inner.counts)
    piece.roots.starts[: len(roots)] = (valleys.starts + valleys.sizes).take(merges.valleys.take(roots))
    piece.roots.weights[: len(roots)] = sums.take(order.take(roots))
    piece.roots.nodes[: len(roots)] = roots

    # An item that is left over stays, at the start of its valley.
    odd_valleys = (item_counts & 1).nonzero()[0]
    left_over, places = merges.last_carries.take(odd_valleys), valleys.starts.take(odd_valleys)
    piece.weights[places], piece.nodes[places] = weights.take(left_over), nodes.take(left_over)
    piece.stays[:] = ~valleys.inside
    piece.stays[places] = True
    return MergeCounts(merges=len(order), roots=len(roots))


def _sort_units(scheduler: Scheduler, valleys: Valleys, inner_weights: Array, inner_valleys: Array) -> _Units:
    n, rank, inner_count = len(valleys.rank), valleys.rank, len(inner_weights)
    # Old items get odd keys. An inner node gets the even key just after the old items that are no heavier.
    no_heavier = search_sorted(scheduler, valleys.sorted_weights, inner_weights, "right")
    old_keys = tabulate(scheduler, n, lambda part: 2 * rank[part] + 1)
    inner_keys = tabulate(scheduler, inner_count, lambda part: 2 * no_heavier[part])
    keys = concatenate(scheduler, (old_keys, inner_keys))

    inner_items = tabulate(scheduler, inner_count, lambda part: n + numbers(part))
    heads = concatenate(scheduler, (valleys.heads, inner_items))
    tails = concatenate(scheduler, (valleys.tails, inner_items))
    unit_valleys = concatenate(scheduler, (valleys.valley_of_unit, inner_valleys))
    order = grouped_order(unit_valleys, gather(scheduler, keys, heads), scheduler)
    charge_sort(scheduler, len(order))
    heads, tails, unit_valleys = (gather(scheduler, array, order) for array in (heads, tails, unit_valleys))
    return _Units(heads, tails, unit_valleys, gather(scheduler, keys, tails))


def _pair_up(scheduler: Scheduler, units: _Units, key_bound: int) -> _Merges:
    heads, tails, valleys, tail_keys = units
    count = len(heads)
    first_units = marked(scheduler, changes(scheduler, valleys))
    is_single = tabulate(scheduler, count, lambda part: heads[part] == tails[part], bool)

    # A unit meets a carry if an odd number of single items come before it in its valley.
    singles_so_far = running_sums(scheduler, count, lambda part: is_single[part])
    singles_before_valley = shared(scheduler, singles_so_far.take(first_units) - is_single.take(first_units))

    def odd_singles_before(part: slice) -> Array:
        return np.asarray((singles_so_far[part] - is_single[part] - singles_before_valley.take(valleys[part])) & 1)

    meets_carry = tabulate(scheduler, count, odd_singles_before, bool)

    # After each unit, the carry is the tail of the unit `carrier`: the heaviest tail since a carry last began.
    carries_begun = running_sums(scheduler, count, lambda part: is_single[part] & ~meets_carry[part])
    heaviest_tail = running_max(scheduler, tail_keys, carries_begun, key_bound)
    carrier = tabulate(scheduler, count, lambda part: (tail_keys[part] == heaviest_tail[part]) * numbers(part))
    scan(scheduler, np.fmax, carrier, carrier)

    # Every unit makes one merge, except a single item that begins a carry.
    merging = marked(scheduler, tabulate(scheduler, count, lambda part: meets_carry[part] | ~is_single[part], bool))

    def partners_of_heads(part: slice) -> Array:
        unit = merging[part]
        own_tail_is_heavier = carrier.take(unit) == unit
        takes_carry = meets_carry.take(unit) & (is_single.take(unit) | own_tail_is_heavier)
        return tails.take(np.where(takes_carry, carrier.take(unit - 1), unit))

    last_units = np.append(first_units[1:], count) - 1
    return _Merges(
        first_items=gather(scheduler, heads, merging),
        second_items=tabulate(scheduler, len(merging), partners_of_heads),
        valleys=gather(scheduler, valleys, merging),
        last_carries=tails.take(carrier.take(last_units)),
    )
