"""The tentative subtrees of one Cordon round, and sets of their nodes."""

from dataclasses import dataclass

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import allocate, blockwise, gather, shared
from pardp.phases.scan import concatenate, marked
from pardp.problems.tree_glws.tree import Tree
from pardp.runtime.scheduler import Scheduler


@dataclass
class Nodes:
    """Some tentative nodes, and for each the index of the subtree that it belongs to."""

    nodes: Array
    owners: Array

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, index: Array | slice) -> "Nodes":
        return Nodes(self.nodes[index], self.owners[index])

    def followed_by(self, scheduler: Scheduler, others: "Nodes") -> "Nodes":
        if len(others) == 0:
            return self
        nodes = concatenate(scheduler, (self.nodes, others.nodes))
        return Nodes(nodes, concatenate(scheduler, (self.owners, others.owners)))

    def where(self, scheduler: Scheduler, mask: Array) -> "Nodes":
        chosen = marked(scheduler, mask)
        return Nodes(gather(scheduler, self.nodes, chosen), gather(scheduler, self.owners, chosen))

    def shared(self, scheduler: Scheduler) -> "Nodes":
        return Nodes(shared(scheduler, self.nodes), shared(scheduler, self.owners))

    def at_or_above(self, scheduler: Scheduler, tree: Tree, others: "Nodes") -> "Nodes":
        """Return those of these nodes whose subtree holds one of `others`."""
        sorted_others = shared(scheduler, np.append(np.sort(others.nodes), tree.n))
        mask = allocate(scheduler, len(self), bool)
        blockwise(scheduler, _subtree_holds_any, len(self), tree, shared(scheduler, self.nodes), sorted_others, mask)
        return self.where(scheduler, mask)


def _subtree_holds_any(part: slice, tree: Tree, nodes: Array, sorted_others: Array, mask: Array) -> None:
    next_other = sorted_others.take(sorted_others.searchsorted(nodes[part]))
    mask[part] = next_other < tree.subtree_end.take(nodes[part])


@dataclass
class Subtrees:
    """Tentative subtrees, each of which hangs from a final node."""

    tops: Array  # The highest node of each.
    previous_tops: Array  # The top of the previous round's subtree in which it lay.
    first_levels: Array  # How many of its levels the first batch relaxes.

    @classmethod
    def below_the_root(cls, tree: Tree) -> "Subtrees":
        tops = (tree.parent == 0).nonzero()[0]
        return cls(tops, previous_tops=np.zeros_like(tops), first_levels=np.ones_like(tops))

    @classmethod
    def joined(cls, parts: "list[Subtrees]") -> "Subtrees":
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.tops for part in parts]),
            np.concatenate([part.previous_tops for part in parts]),
            np.concatenate([part.first_levels for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.tops)

    def __getitem__(self, index: slice) -> "Subtrees":
        return Subtrees(self.tops[index], self.previous_tops[index], self.first_levels[index])

    def under(self, tree: Tree, sentinels: Nodes) -> "Subtrees":
        """Return the subtrees of some sentinels that lie in these subtrees."""
        previous_tops = self.tops.take(sentinels.owners)
        # The heights of frontiers change slowly, so the first batch is a little taller than the frontier above it.
        heights = tree.depth.take(sentinels.nodes) - tree.depth.take(previous_tops)
        return Subtrees(sentinels.nodes, previous_tops, first_levels=heights + heights // 8 + 2)
