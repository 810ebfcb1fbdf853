"""The paper's range report on depth. In order of depth and then number, a subtree's nodes on one level are a run."""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import allocate, blockwise, shared
from pardp.phases.ranges import spread
from pardp.phases.search import search_sorted
from pardp.phases.sorting import sort
from pardp.problems.tree_glws.subtrees import Nodes
from pardp.problems.tree_glws.tree import Tree
from pardp.runtime.team import Team


class Levels:
    """`keys` holds each node's depth above the `bits` of its number, ascending."""

    def __init__(self, team: Team, tree: Tree) -> None:
        self.tree, self.bits, self.keys = tree, tree.n.bit_length(), allocate(team, tree.n)
        blockwise(team, _pack, tree.n, shared(team, tree.depth), self.bits, self.keys)
        sort(team, self.keys)

    def report(self, team: Team, roots: Nodes, skipped: int, counts: Array) -> Nodes:
        """The nodes of each root's subtree on so many levels, from `skipped` levels below the root."""
        first, stop = roots.nodes + skipped, self.tree.end.take(roots.nodes)
        counts = np.minimum(counts, stop - first)
        if not counts.any():
            return roots[:0]
        # One query for each root and level. All of them fall within `keys`.
        base = spread(self.tree.depth.take(roots.nodes) + skipped, counts) << self.bits
        low, high = self.keys.searchsorted([base.min(), base.max() + self.tree.n])
        keys = self.keys[low:high]
        starts = search_sorted(team, keys, base + first.repeat(counts))
        sizes = search_sorted(team, keys, base + stop.repeat(counts)) - starts
        nodes = keys.take(spread(starts, sizes))
        nodes &= (1 << self.bits) - 1
        return Nodes(nodes, roots.owners.repeat(counts).repeat(sizes))

    def ancestors(self, nodes: Array, depths: Array) -> Array:
        """Each node's ancestor at some depth: the last node there that does not follow it."""
        found: Array = self.keys.take(self.keys.searchsorted((depths << self.bits) + nodes, "right") - 1)
        return found & (1 << self.bits) - 1


def _pack(part: slice, depth: Array, bits: int, keys: Array) -> None:
    keys[part] = (depth[part] << bits) + arange(part.start, part.stop)
