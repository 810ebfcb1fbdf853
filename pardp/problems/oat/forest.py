"""The working sequence of Garsia-Wachs, for routes that merge many pairs at once.

Items compare by weight and then by number, and a new node takes the next number. So it is heavier than
every older one of its weight. Both ends of the sequence are infinitely heavy.
"""

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.phases.ranges import blocks
from pardp.phases.sorting import grouped_order
from pardp.runtime.team import Team

# Roots whose places one job searches.
JOB = 1 << 15


class Forest:
    def __init__(self, team: Team, weights: Array) -> None:
        n = self.made = len(weights)
        self.parent = team.full(2 * n - 1, -1)
        # The weights and the nodes: of this sequence, and of the next.
        self._current, self._spare = team.empty((2, 2, n))
        self._current[:] = weights, arange(n)
        self.weights, self.nodes = self._current
        # Room for what the jobs of a round report. There are at most half as many roots as items.
        self.staying, self.notes, self.gathered = team.empty(n, bool), team.empty((5, n)), team.empty((3, n // 2 + 1))

    def __len__(self) -> int:
        return len(self.nodes)

    def join(self, one: Array, other: Array) -> Array:
        """Make a new node over each pair, and return their numbers."""
        self.parent[one] = self.parent[other] = new = arange(self.made, self.made + len(one))
        self.made += len(one)
        return new

    def reinsert(self, team: Team, staying: Array, starts: Array, weights: Array, nodes: Array) -> None:
        """Keep the items marked `staying`. Put each new root before the first heavier one from place `starts` on."""
        kept = staying.nonzero()[0]
        slots = _first_heavier(team, self.weights.take(kept), kept.searchsorted(starts), weights)
        order = grouped_order(slots, weights, team)
        places, count = slots.take(order) + arange(len(order)), len(kept) + len(order)
        old = np.ones(count, bool)
        old[places] = False
        old = old.nonzero()[0]
        for merged, items, roots in zip(self._spare, self._current, (weights, nodes), strict=True):
            merged[old], merged[places] = items.take(kept), roots.take(order)
        self._current, self._spare = self._spare, self._current
        self.weights, self.nodes = self._current[:, :count]
        team.count(len(order) * len(order).bit_length(), 2)


def _first_heavier(team: Team, items: Array, starts: Array, weights: Array) -> Array:
    """For each weight, the first heavier item from its start on, by a tree of maxima."""
    size = 1 << len(items).bit_length()
    tree = team.empty(2 * size) if len(starts) > JOB else np.empty(2 * size, np.int64)
    tree[size : size + len(items)], tree[size + len(items) :] = items, INT_MAX
    for level in (size >> shift for shift in range(1, size.bit_length())):
        np.maximum(tree[2 * level : 4 * level : 2], tree[2 * level + 1 : 4 * level : 2], out=tree[level : 2 * level])
    team.count(len(items))
    found, parts = starts + size, [slice(*block) for block in blocks(0, len(starts), JOB)]
    if len(parts) > 1:
        found, weights = team.share(found), team.share(weights)
    team.map(_climb_and_descend, [(tree, found[part], weights[part]) for part in parts], 8 * len(starts))
    return np.asarray(found - size)


def _climb_and_descend(team: Team, tree: Array, found: Array, weights: Array) -> None:
    """Move each of the leaves `found` up to the first subtree on its right that holds a heavier item, and down it."""
    size = len(tree) // 2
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
    team.count(len(found))
