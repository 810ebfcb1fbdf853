"""The working sequence of Garsia-Wachs, for the methods that merge many pairs at once.

A new node takes the next free number, so it counts as heavier than every older node of the same weight.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.phases.blockwise import PASS_WEIGHT, allocate, blockwise, forks, gather, in_parts, numbers, shared, tabulate
from pardp.phases.scan import marked
from pardp.phases.search import search_sorted
from pardp.phases.sorting import grouped_order
from pardp.runtime.scheduler import Scheduler


class NewRoots(NamedTuple):
    """Merged nodes that must go back into the sequence."""

    starts: Array  # The index in the old sequence from which each moves to the right.
    weights: Array
    nodes: Array


def charge_sort(scheduler: Scheduler, count: int) -> None:
    """Charge a sort by the rule that the docstring of `oat` states, since NumPy does not report its comparisons."""
    scheduler.work += count * count.bit_length()


class Forest:
    """The sequence, and the trees that have been built under its items.

    Attributes:
        weights, nodes: The weight and the node of each item.
        parent: The parent of each node so far, or -1.
        node_count: The number of nodes so far, the leaves included.
        stays: Scratch, in which a pass marks the items that it has not merged.
        piece_notes: Scratch with five numbers for each item, in which the pieces of a pass report their merges.
    """

    def __init__(self, scheduler: Scheduler, weights: Array) -> None:
        n = self.node_count = len(weights)
        self.parent = scheduler.full(2 * n - 1, -1)
        # Each holds a row of weights and a row of nodes. A pass reads the one and writes the other.
        self._current, self._next = scheduler.empty((2, 2, n))
        self.weights, self.nodes = self._current
        scheduler.copy(self.weights, weights)
        scheduler.copy(self.nodes, tabulate(scheduler, n, numbers))
        self.stays = scheduler.empty(n, bool)
        self.piece_notes = scheduler.empty((5, n))
        self._roots = scheduler.empty((3, n // 2 + 1))  # Each new root replaces two items at least.

    def __len__(self) -> int:
        return len(self.nodes)

    def room_for_roots(self, count: int) -> NewRoots:
        return NewRoots(*self._roots[:, :count])

    def reinsert(self, scheduler: Scheduler, stays: Array, roots: NewRoots) -> None:
        """Keep the items marked in `stays`, and put each new root before the first heavier one from its start on."""
        kept = marked(scheduler, stays)
        # A root's slot is the number of kept items that come before it.
        first_slots = search_sorted(scheduler, kept, roots.starts)
        slots = _first_heavier(scheduler, self.weights, kept, first_slots, roots.weights)
        order = shared(scheduler, grouped_order(slots, roots.weights, scheduler))
        charge_sort(scheduler, len(order))
        slots = gather(scheduler, slots, order)
        weights, nodes = shared(scheduler, roots.weights), shared(scheduler, roots.nodes)
        blockwise(scheduler, _place_roots, len(slots), slots, order, weights, nodes, self._next)
        blockwise(scheduler, _place_kept_items, len(kept), slots, kept, self._current, self._next)
        self._current, self._next = self._next, self._current
        self.weights, self.nodes = self._current[:, : len(kept) + len(slots)]


def _place_roots(part: slice, sorted_slots: Array, order: Array, weights: Array, nodes: Array, out: Array) -> None:
    indices = sorted_slots[part] + arange(part.start, part.stop)  # The kept items before each, and the roots.
    out_weights, out_nodes = out
    out_weights[indices], out_nodes[indices] = weights.take(order[part]), nodes.take(order[part])


def _place_kept_items(part: slice, sorted_slots: Array, kept: Array, items: Array, out: Array) -> None:
    """Write some kept items to the indices that the roots among them leave free."""
    first_root, stop_root = sorted_slots.searchsorted((part.start, part.stop)).tolist()
    root_count = stop_root - first_root
    is_free = np.ones(part.stop - part.start + root_count, bool)
    is_free[sorted_slots[first_root:stop_root] - part.start + arange(root_count)] = False
    indices = is_free.nonzero()[0] + (part.start + first_root)
    for new_row, old_row in zip(out, items, strict=True):
        new_row[indices] = old_row.take(kept[part])


def _first_heavier(scheduler: Scheduler, items: Array, kept: Array, starts: Array, weights: Array) -> Array:
    """For each weight, return the index of the first heavier one among `items[kept]`, from its start on.

    The searches use a binary tree of maxima, in which node v has the children 2v and 2v + 1.
    """
    leaf_count = 1 << len(kept).bit_length()
    tree = (scheduler.empty if forks(leaf_count) or forks(len(starts)) else np.empty)(2 * leaf_count, np.int64)
    scheduler.copy(tree[leaf_count + len(kept) :], INT_MAX)  # The right end of the sequence stops every search.
    blockwise(scheduler, _write_leaves, len(kept), items, kept, tree[leaf_count:])
    level_size = leaf_count // 2
    while level_size:
        children, parents = tree[2 * level_size : 4 * level_size], tree[level_size : 2 * level_size]
        blockwise(scheduler, _write_maxima, level_size, children, parents, effort=0.5)
        scheduler.work += level_size
        level_size //= 2
    found = allocate(scheduler, len(starts))
    arguments = tree, shared(scheduler, starts), shared(scheduler, weights), found
    in_parts(scheduler, _search_tree, len(starts), *arguments, weight=PASS_WEIGHT, effort=16)
    return found


def _write_leaves(part: slice, items: Array, kept: Array, leaves: Array) -> None:
    leaves[part] = items.take(kept[part])


def _write_maxima(part: slice, children: Array, parents: Array) -> None:
    np.maximum(children[::2][part], children[1::2][part], out=parents[part])


def _search_tree(scheduler: Scheduler, part: slice, tree: Array, starts: Array, weights: Array, out: Array) -> None:
    leaf_count = len(tree) // 2
    nodes, weights = starts[part] + leaf_count, weights[part]
    moved = (tree.take(nodes) <= weights).nonzero()[0]
    scheduler.count(len(nodes))

    # Move right and up, to the first subtree that holds a heavier item.
    climbing = moved
    while len(climbing):
        next_nodes = nodes.take(climbing) + 1
        next_nodes >>= ~next_nodes & 1  # A left child is replaced by its parent, which covers no earlier item.
        nodes[climbing] = next_nodes
        scheduler.count(len(climbing))
        climbing = climbing.compress(tree.take(next_nodes) <= weights.take(climbing))

    # Move down to that subtree's first heavier leaf.
    descending = moved
    while len(descending := descending.compress(nodes.take(descending) < leaf_count)):
        left_children = 2 * nodes.take(descending)
        nodes[descending] = left_children + (tree.take(left_children) <= weights.take(descending))
        scheduler.count(len(descending))
    out[part] = nodes - leaf_count
