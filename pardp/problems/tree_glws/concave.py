"""Best decisions under a concave cost, as persistent stacks.

A decision that does not win at its child wins nowhere below it. So of all a frontier's nodes, only a
sentinel's parent is ever best again: each subtree pushes that one decision on its origin's stack.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.costs import add
from pardp.phases.blockwise import PASS_WEIGHT, allocate, gather, in_parts, shared
from pardp.phases.search import first_true
from pardp.problems.tree_glws.subtrees import Nodes, Subtrees
from pardp.problems.tree_glws.tree import TreeTable
from pardp.runtime.scheduler import Scheduler


class Stacks:
    """An entry is named by a subtree's top. That node's parent is best up to place `until`, and `below` after it.

    `jump` leads further down, by the skew-binary rule, so that a search takes O(log n) steps. The bottom
    entry lasts to the last place, and both its pointers lead to itself.
    """

    def __init__(self, scheduler: Scheduler, table: TreeTable) -> None:
        self.table = table
        self.until, self.below, self.jump, self.height = scheduler.empty((4, table.tree.n))

    def relax(self, scheduler: Scheduler, subtrees: Subtrees, batch: Nodes, ready: Nodes) -> tuple[Nodes, Array]:
        """A parent that improves its child gives that child the threshold -1, which blocks it and all below."""
        nodes, tops = shared(scheduler, batch.nodes), gather(scheduler, subtrees.tops, batch.owners)
        marks = allocate(scheduler, len(batch) + len(ready))
        marks[len(batch) :] = self.table.places
        in_parts(scheduler, _relax, len(batch), self, nodes, tops, weight=PASS_WEIGHT, effort=8)
        in_parts(scheduler, _improve, len(batch), self, nodes, tops, marks, weight=PASS_WEIGHT, effort=6)
        return batch.joined(scheduler, ready), marks

    def update(self, scheduler: Scheduler, subtrees: Subtrees) -> None:
        tops, last = subtrees.tops, self.table.places - 1
        self.until[tops], self.below[tops], self.jump[tops], self.height[tops] = last, tops, tops, 0
        if subtrees.origins[0] == 0:  # the first round, with the root alone
            return
        places = self.table.place.take(tops)
        below = self._first_kept(scheduler, tops, self.best_entries(scheduler, subtrees.origins, places))
        kept = (below >= 0).nonzero()[0]
        tops, places, below = tops.take(kept), places.take(kept), below.take(kept)

        def loses(searches: Array, at: Array) -> Array:
            return ~self._beats(scheduler, tops.take(searches), below.take(searches), at)

        self.until[tops] = first_true(scheduler, loses, places + 1, self.until.take(below)) - 1
        near = self.jump.take(below)
        far, height = self.jump.take(near), self.height.take(below)
        even = height - self.height.take(near) == self.height.take(near) - self.height.take(far)
        self.below[tops], self.jump[tops], self.height[tops] = below, np.where(even, far, below), height + 1

    def best_entries(self, scheduler: Scheduler, entries: Array, places: Array) -> Array:
        """Down each stack, the first entry that lasts to a place."""
        entries, asked = entries.copy(), (self.until.take(entries) < places).nonzero()[0]
        while len(asked):
            scheduler.steps += 1
            entry, place = entries.take(asked), places.take(asked)
            far = self.jump.take(entry)
            entries[asked] = entry = np.where(self.until.take(far) < place, far, self.below.take(entry))
            asked = asked[self.until.take(entry) < place]
        return entries

    def _first_kept(self, scheduler: Scheduler, tops: Array, entries: Array) -> Array:
        """Down each stack, the first entry that a new one does not beat to its end, or -1."""
        asked = arange(len(tops))
        while len(asked):
            scheduler.steps += 1
            entry = entries.take(asked)
            asked = asked[self._beats(scheduler, tops.take(asked), entry, self.until.take(entry))]
            bottom = self.height.take(entries.take(asked)) == 0
            entries[asked[bottom]] = -1
            asked = asked[~bottom]
            entry = entries.take(asked)
            far = self.jump.take(entry)
            skips = self._beats(scheduler, tops.take(asked), far, self.until.take(far))
            entries[asked] = np.where(skips, far, self.below.take(entry))
        return entries

    def _beats(self, scheduler: Scheduler, entries: Array, others: Array, places: Array) -> Array:
        if len(entries) == 0:
            return np.zeros(0, bool)
        scheduler.work += 2 * len(entries)
        distances = self.table.distances.take(places)
        return self.offers(entries, distances) < self.offers(others, distances)

    def offers(self, children: Array, distances: Array) -> Array:
        """What the parents of `children` offer at these distances."""
        table, parents = self.table, self.table.tree.parent.take(children)
        return add(table.offers.take(parents), table.cost(table.tree.distance.take(parents), distances))


def _relax(scheduler: Scheduler, part: slice, stacks: Stacks, nodes: Array, tops: Array) -> None:
    table, nodes, tops = stacks.table, nodes[part], tops[part]
    entries = stacks.best_entries(scheduler, tops, table.place.take(nodes))
    table.store(nodes, stacks.offers(entries, table.tree.distance.take(nodes)), table.tree.parent.take(entries))
    scheduler.count(len(nodes))


def _improve(scheduler: Scheduler, part: slice, stacks: Stacks, nodes: Array, tops: Array, marks: Array) -> None:
    table, nodes, tops = stacks.table, nodes[part], tops[part]
    improved = (stacks.offers(nodes, table.tree.distance.take(nodes)) < table.values.take(nodes)) & (nodes != tops)
    marks[part] = np.where(improved, -1, table.places)
    scheduler.count(len(nodes))
