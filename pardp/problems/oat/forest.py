"""The working sequence of Garsia-Wachs, for routes that merge many pairs at once.

Items compare by weight and then by number, and a new node takes the next number. So it is heavier than
every older one of its weight. Both ends of the sequence are infinitely heavy.
"""

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.phases.blockwise import PASS_WEIGHT, allocate, blockwise, forks, gather, in_parts, numbers, shared, tabulate
from pardp.phases.scan import marked
from pardp.phases.search import search_sorted
from pardp.phases.sorting import grouped_order
from pardp.runtime.scheduler import Scheduler


class Forest:
    def __init__(self, scheduler: Scheduler, weights: Array) -> None:
        n = self.made = len(weights)
        self.parent = scheduler.full(2 * n - 1, -1)
        # The weights and the nodes: of this sequence, and of the next.
        self._current, self._spare = scheduler.empty((2, 2, n))
        self.weights, self.nodes = self._current
        scheduler.copy(self.weights, weights)
        scheduler.copy(self.nodes, tabulate(scheduler, n, numbers))
        # Room for what the parts of a round report. There are at most half as many roots as items.
        self.staying, self.notes, self.gathered = (
            scheduler.empty(n, bool),
            scheduler.empty((5, n)),
            scheduler.empty((3, n // 2 + 1)),
        )

    def __len__(self) -> int:
        return len(self.nodes)

    def reinsert(self, scheduler: Scheduler, staying: Array, starts: Array, weights: Array, nodes: Array) -> None:
        """Keep the items marked `staying`. Put each new root before the first heavier one from place `starts` on."""
        kept = marked(scheduler, staying)
        slots = _first_heavier(scheduler, self.weights, kept, search_sorted(scheduler, kept, starts), weights)
        order, count = shared(scheduler, grouped_order(slots, weights, scheduler)), len(kept) + len(slots)
        slots = gather(scheduler, slots, order)  # now ascending
        blockwise(
            scheduler,
            _place_roots,
            len(slots),
            slots,
            order,
            shared(scheduler, weights),
            shared(scheduler, nodes),
            self._spare,
        )
        blockwise(scheduler, _place_kept, len(kept), slots, kept, self._current, self._spare)
        self._current, self._spare = self._spare, self._current
        self.weights, self.nodes = self._current[:, :count]
        scheduler.count(len(order) * len(order).bit_length(), 0)


def _place_roots(part: slice, slots: Array, order: Array, weights: Array, nodes: Array, merged: Array) -> None:
    places = slots[part] + arange(part.start, part.stop)
    merged[0][places], merged[1][places] = weights.take(order[part]), nodes.take(order[part])


def _place_kept(part: slice, slots: Array, kept: Array, items: Array, merged: Array) -> None:
    """The kept items of a part fill the places that the roots before them leave."""
    low, high = slots.searchsorted((part.start, part.stop)).tolist()
    free = np.ones(part.stop - part.start + high - low, bool)
    free[slots[low:high] - part.start + arange(high - low)] = False
    places = free.nonzero()[0] + (part.start + low)
    for new, old in zip(merged, items, strict=True):
        new[places] = old.take(kept[part])


def _first_heavier(scheduler: Scheduler, items: Array, kept: Array, starts: Array, weights: Array) -> Array:
    """For each weight, the first heavier one of `items[kept]` from its start on, by a tree of maxima."""
    size = 1 << len(kept).bit_length()
    tree = (scheduler.empty if forks(size) or forks(len(starts)) else np.empty)(2 * size, np.int64)
    scheduler.copy(tree[size + len(kept) :], INT_MAX)
    blockwise(scheduler, _set_leaves, len(kept), items, kept, tree[size:])
    steps = scheduler.steps + 1  # as a reduction, the tree takes one
    for level in (size >> shift for shift in range(1, size.bit_length())):
        blockwise(scheduler, _set_maxima, level, tree[2 * level : 4 * level], tree[level : 2 * level], effort=0.5)
    scheduler.work, scheduler.steps = scheduler.work + len(kept), steps
    found = allocate(scheduler, len(starts))
    arrays = tree, shared(scheduler, starts), shared(scheduler, weights), found
    in_parts(scheduler, _climb_and_descend, len(starts), *arrays, weight=PASS_WEIGHT, effort=16)
    return found


def _set_leaves(part: slice, items: Array, kept: Array, leaves: Array) -> None:
    leaves[part] = items.take(kept[part])


def _set_maxima(part: slice, children: Array, parents: Array) -> None:
    np.maximum(children[::2][part], children[1::2][part], out=parents[part])


def _climb_and_descend(
    scheduler: Scheduler, part: slice, tree: Array, starts: Array, weights: Array, out: Array
) -> None:
    """Move from each start up to the first subtree on its right that holds a heavier item, and down it."""
    size = len(tree) // 2
    found, weights = starts[part] + size, weights[part]
    open_ = (tree.take(found) <= weights).nonzero()[0]
    climbed = open_
    while len(open_):
        node = found.take(open_) + 1
        node >>= ~node & 1  # a left child's parent covers no earlier item
        found[open_] = node
        scheduler.count(len(open_))
        open_ = open_.compress(tree.take(node) <= weights.take(open_))
    while len(climbed := climbed.compress(found.take(climbed) < size)):
        left = 2 * found.take(climbed)
        found[climbed] = left + (tree.take(left) <= weights.take(climbed))
        scheduler.count(len(climbed))
    out[part] = found - size
    scheduler.count(len(found))
