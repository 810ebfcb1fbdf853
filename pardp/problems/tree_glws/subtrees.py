"""The tentative subtrees of one round, and sets of their nodes."""

from dataclasses import dataclass

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import allocate, blockwise, gather, shared
from pardp.phases.scan import concatenate, marked
from pardp.problems.tree_glws.tree import Tree
from pardp.runtime.team import Team


@dataclass
class Nodes:
    """Tentative nodes, each with the index of the subtree that owns it."""

    nodes: Array
    owners: Array

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, index: Array | slice) -> "Nodes":
        return Nodes(self.nodes[index], self.owners[index])

    def joined(self, team: Team, other: "Nodes") -> "Nodes":
        if len(other) == 0:
            return self
        return Nodes(concatenate(team, (self.nodes, other.nodes)), concatenate(team, (self.owners, other.owners)))

    def where(self, team: Team, mask: Array) -> "Nodes":
        places = marked(team, mask)
        return Nodes(gather(team, self.nodes, places), gather(team, self.owners, places))

    def shared(self, team: Team) -> "Nodes":
        return Nodes(shared(team, self.nodes), shared(team, self.owners))

    def above(self, team: Team, tree: Tree, stems: "Nodes") -> "Nodes":
        """Those that are among `stems`, or are their ancestors."""
        below, mask = shared(team, np.append(np.sort(stems.nodes), tree.n)), allocate(team, len(self), bool)
        blockwise(team, _holds_any, len(self), tree, shared(team, self.nodes), below, mask)
        return self.where(team, mask)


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
