"""The Cordon method's decisions under a concave cost, as persistent stacks.

Under a concave cost, a decision that does not win at its child wins nowhere below that child. So of all a frontier's
nodes, only the parent of a sentinel can ever be best again. Each new subtree pushes that one decision on the stack of
the subtree in which it lay. The stacks are linked lists that share their lower entries, so a push changes no other
subtree's stack.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.totals import add
from pardp.phases.blockwise import PASS_WEIGHT, allocate, gather, in_parts, shared
from pardp.phases.search import first_true
from pardp.problems.tree_glws.subtrees import Nodes, Subtrees
from pardp.problems.tree_glws.table import TreeTable
from pardp.runtime.scheduler import Scheduler


class ConcaveDecisions:
    """See `FinalDecisions` in cordon.py. The table's cost takes distances.

    An *entry* is named by the top of the subtree that pushed it, and its decision is that node's parent. Each array is
    indexed by entry. The bottom entry of a stack lasts to the last position, and both its pointers lead to itself.

    Attributes:
        best_until: The last position at which the entry is best. After it, the entry below takes over.
        below: The next entry down.
        skip: An entry further down. The skips have the lengths of a skew-binary list, so a search takes O(log n) steps.
        height: The number of entries below it.
    """

    def __init__(self, scheduler: Scheduler, table: TreeTable) -> None:
        self.table = table
        self.best_until, self.below, self.skip, self.height = scheduler.empty((4, table.tree.n))

    def relax(self, scheduler: Scheduler, subtrees: Subtrees, batch: Nodes, earlier: Nodes) -> tuple[Nodes, Array]:
        nodes, tops = shared(scheduler, batch.nodes), gather(scheduler, subtrees.tops, batch.owners)
        thresholds = allocate(scheduler, len(batch) + len(earlier))
        thresholds[len(batch) :] = self.table.position_count  # This lies beyond every position, so it blocks nothing.
        in_parts(scheduler, self._store_values, len(batch), nodes, tops, weight=PASS_WEIGHT, effort=8)
        in_parts(scheduler, self._find_sentinels, len(batch), nodes, tops, thresholds, weight=PASS_WEIGHT, effort=6)
        return batch.followed_by(scheduler, earlier), thresholds

    def update_best(self, scheduler: Scheduler, subtrees: Subtrees) -> None:
        # Each new entry starts as a stack of its own, and stays so if it beats all the old ones to the end.
        new = subtrees.tops
        self.best_until[new] = self.table.position_count - 1
        self.below[new], self.skip[new], self.height[new] = new, new, 0
        if subtrees.previous_tops[0] == 0:
            return  # In the first round there are no old entries.
        positions = self.table.position.take(new)
        old = self._best_entries(scheduler, subtrees.previous_tops, positions)
        below = self._first_survivors(scheduler, new, old)
        linked = (below >= 0).nonzero()[0]
        new, positions, below = new.take(linked), positions.take(linked), below.take(linked)

        def has_lost(which: Array, probes: Array) -> Array:
            return ~self._beats(scheduler, new.take(which), below.take(which), probes)

        self.best_until[new] = first_true(scheduler, has_lost, positions + 1, self.best_until.take(below)) - 1
        self._link(new, below)

    def _link(self, new: Array, below: Array) -> None:
        """A new entry skips over the next two skips if those are equally long, and otherwise just one entry."""
        one_skip = self.skip.take(below)
        two_skips = self.skip.take(one_skip)
        height, middle_height = self.height.take(below), self.height.take(one_skip)
        equally_long = height - middle_height == middle_height - self.height.take(two_skips)
        self.below[new], self.skip[new], self.height[new] = below, np.where(equally_long, two_skips, below), height + 1

    def _store_values(self, scheduler: Scheduler, part: slice, nodes: Array, tops: Array) -> None:
        table, nodes = self.table, nodes[part]
        entries = self._best_entries(scheduler, tops[part], table.position.take(nodes))
        values = self._parents_offers(entries, table.tree.distance.take(nodes))
        table.store(nodes, values, table.tree.parent.take(entries))
        scheduler.count(len(nodes))

    def _find_sentinels(self, scheduler: Scheduler, part: slice, nodes: Array, tops: Array, thresholds: Array) -> None:
        table, nodes = self.table, nodes[part]
        parent_is_better = self._parents_offers(nodes, table.tree.distance.take(nodes)) < table.values.take(nodes)
        parent_is_tentative = nodes != tops[part]
        thresholds[part] = np.where(parent_is_better & parent_is_tentative, -1, table.position_count)
        scheduler.count(len(nodes))

    def _best_entries(self, scheduler: Scheduler, tops: Array, positions: Array) -> Array:
        """Going down each stack from its top entry, return the first entry that lasts to a position."""
        entries = tops.copy()
        searching = (self.best_until.take(entries) < positions).nonzero()[0]
        while len(searching):
            scheduler.steps += 1
            current, wanted = entries.take(searching), positions.take(searching)
            skipped_to = self.skip.take(current)
            current = np.where(self.best_until.take(skipped_to) < wanted, skipped_to, self.below.take(current))
            entries[searching] = current
            searching = searching[self.best_until.take(current) < wanted]
        return entries

    def _first_survivors(self, scheduler: Scheduler, new: Array, old: Array) -> Array:
        """Going down each stack from `old`, return the first entry that the new one does not beat throughout, or -1."""
        entries = old.copy()
        searching = arange(len(new))

        def is_beaten(searches: Array, rivals: Array) -> Array:
            return self._beats(scheduler, new.take(searches), rivals, self.best_until.take(rivals))

        while len(searching):
            scheduler.steps += 1
            searching = searching[is_beaten(searching, entries.take(searching))]
            at_bottom = self.height.take(entries.take(searching)) == 0
            entries[searching[at_bottom]] = -1
            searching = searching[~at_bottom]
            current = entries.take(searching)
            skipped_to = self.skip.take(current)
            entries[searching] = np.where(is_beaten(searching, skipped_to), skipped_to, self.below.take(current))
        return entries

    def _beats(self, scheduler: Scheduler, entries: Array, rivals: Array, positions: Array) -> Array:
        if len(entries) == 0:
            return np.zeros(0, bool)
        scheduler.work += 2 * len(entries)
        distances = self.table.distances.take(positions)
        return self._parents_offers(entries, distances) < self._parents_offers(rivals, distances)

    def _parents_offers(self, nodes: Array, distances: Array) -> Array:
        """Return what the parent of each node offers at a distance."""
        table = self.table
        parents = table.tree.parent.take(nodes)
        return add(table.bases.take(parents), table.cost(table.tree.distance.take(parents), distances))
