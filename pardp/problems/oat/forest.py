"""The working sequence of Garsia-Wachs, for routes that merge many pairs at once.

Items compare by weight and then by number, and a new node takes the next number. So it is heavier than
every older one of its weight. Both ends of the sequence are infinitely heavy.
"""

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.phases.sorting import grouped_order
from pardp.runtime.team import Team


class Forest:
    def __init__(self, weights: Array) -> None:
        self.weights, self.nodes = weights, np.arange(len(weights))
        self.parent = np.full(2 * len(weights) - 1, -1)
        self.made = len(weights)

    def __len__(self) -> int:
        return len(self.nodes)

    def join(self, one: Array, other: Array) -> Array:
        """Make a new node over each pair, and return their numbers."""
        self.parent[one] = self.parent[other] = new = np.arange(self.made, self.made + len(one))
        self.made += len(one)
        return new

    def reinsert(self, team: Team, staying: Array, starts: Array, weights: Array, nodes: Array) -> None:
        """Keep the items marked `staying`. Put each new root before the first heavier one from place `starts` on."""
        kept = staying.nonzero()[0]
        slots = _first_heavier(team, self.weights.take(kept), np.append(0, staying.cumsum()).take(starts), weights)
        order = grouped_order(slots, weights)
        places = slots.take(order) + np.arange(len(order))
        others = np.bincount(slots, minlength=len(kept) + 1)[:-1].cumsum() + np.arange(len(kept))
        source = np.empty(len(kept) + len(order), np.int64)
        source[others], source[places] = kept, order + len(self.nodes)
        self.weights = np.concatenate((self.weights, weights)).take(source)
        self.nodes = np.concatenate((self.nodes, nodes)).take(source)
        team.count(len(order) * len(order).bit_length(), 2)


def _first_heavier(team: Team, items: Array, starts: Array, weights: Array) -> Array:
    """Climb a tree of maxima to the first subtree on the right that holds a heavier item, and descend it."""
    size = 1 << len(items).bit_length()
    tree = np.full(2 * size, INT_MAX)
    tree[size : size + len(items)] = items
    for level in (size >> shift for shift in range(1, size.bit_length())):
        np.maximum(tree[2 * level : 4 * level : 2], tree[2 * level + 1 : 4 * level : 2], out=tree[level : 2 * level])
    found = starts + size
    open_ = (tree.take(found) <= weights).nonzero()[0]
    climbed = open_
    while len(open_):
        node = found.take(open_) + 1
        node >>= ~node & 1  # a left child's parent covers no earlier item
        found[open_] = node
        team.count(len(open_))
        open_ = open_.compress(tree.take(node) <= weights.take(open_))
    while len(climbed := climbed.compress(found.take(climbed) < size)):
        left = 2 * found.take(climbed)
        found[climbed] = left + (tree.take(left) <= weights.take(climbed))
        team.count(len(climbed))
    team.count(len(items) + len(starts))
    found -= size
    return found
