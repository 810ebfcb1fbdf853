"""The tentative subtrees of one round, and sets of their nodes."""

from dataclasses import dataclass

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import allocate, blockwise, gather, shared
from pardp.phases.scan import concatenate, marked
from pardp.problems.tree_glws.tree import Tree
from pardp.runtime.scheduler import Scheduler


@dataclass
class Nodes:
    """Tentative nodes, each with the index of the subtree that owns it."""

    nodes: Array
    owners: Array

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, index: Array | slice) -> "Nodes":
        return Nodes(self.nodes[index], self.owners[index])

    def joined(self, scheduler: Scheduler, other: "Nodes") -> "Nodes":
        if len(other) == 0:
            return self
        return Nodes(
            concatenate(scheduler, (self.nodes, other.nodes)), concatenate(scheduler, (self.owners, other.owners))
        )

    def where(self, scheduler: Scheduler, mask: Array) -> "Nodes":
        places = marked(scheduler, mask)
        return Nodes(gather(scheduler, self.nodes, places), gather(scheduler, self.owners, places))

    def shared(self, scheduler: Scheduler) -> "Nodes":
        return Nodes(shared(scheduler, self.nodes), shared(scheduler, self.owners))

    def above(self, scheduler: Scheduler, tree: Tree, stems: "Nodes") -> "Nodes":
        """Those that are among `stems`, or are their ancestors."""
        below, mask = shared(scheduler, np.append(np.sort(stems.nodes), tree.n)), allocate(scheduler, len(self), bool)
        blockwise(scheduler, _holds_any, len(self), tree, shared(scheduler, self.nodes), below, mask)
        return self.where(scheduler, mask)


def _holds_any(part: slice, tree: Tree, nodes: Array, below: Array, mask: Array) -> None:
    mask[part] = below.take(below.searchsorted(nodes[part])) < tree.end.take(nodes[part])


@dataclass
class Subtrees:
    """Each hangs from a final node, and lay in the last round's subtree whose top was its `origin`.

    `reach` is the number of levels to probe first.
    """

    tops: Array
    origins: Array
    reach: Array

    @classmethod
    def below_the_root(cls, tree: Tree) -> "Subtrees":
        tops = (tree.parent == 0).nonzero()[0]
        return cls(tops, np.zeros_like(tops), np.ones_like(tops))

    @classmethod
    def joined(cls, parts: "list[Subtrees]") -> "Subtrees":
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__match_args__))

    def __len__(self) -> int:
        return len(self.tops)

    def __getitem__(self, index: slice) -> "Subtrees":
        return Subtrees(self.tops[index], self.origins[index], self.reach[index])

    def under(self, tree: Tree, sentinels: Nodes) -> "Subtrees":
        """The subtrees of some sentinels in these. Heights change slowly, so each reaches a little beyond the last."""
        origins = self.tops.take(sentinels.owners)
        heights = tree.depth.take(sentinels.nodes) - tree.depth.take(origins)
        return Subtrees(sentinels.nodes, origins, heights + (heights >> 3) + 2)
