"""The tree, renumbered in preorder with heavy children first, and the distance of each node from the root."""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import allocate, blockwise, extremes, gather, numbers, shared, tabulate
from pardp.phases.scan import scan
from pardp.problems.tree_glws.ordering import heavy_first_preorder
from pardp.runtime.scheduler import Scheduler

# A vectorized step over one level takes as long as a plain loop over this many nodes.
NODES_PER_LEVEL = 50


class Tree:
    """The root is node 0, and each array has one entry for each node.

    Attributes:
        original: The user's number for the node.
        parent: Its parent, or -1.
        subtree_end: The first node after its subtree.
        depth: The number of edges above it.
        path_head: The highest node of its heavy path.
        distance: The total length of the edges above it.
    """

    def __init__(self, scheduler: Scheduler, parents: Array, lengths: Array | None) -> None:
        self.n = len(parents)
        self.original, self.parent, self.subtree_end, self.depth = heavy_first_preorder(scheduler, parents)
        self.path_head = allocate(scheduler, self.n)
        blockwise(scheduler, _write_heads, self.n, self.parent, self.path_head)
        scan(scheduler, np.fmax, self.path_head, self.path_head)
        self.has_unit_lengths = lengths is None
        self.distance = self.depth
        if lengths is not None:
            self.distance = scheduler.share(self._distances(scheduler, gather(scheduler, lengths, self.original)))

    def path_sums(self, scheduler: Scheduler, terms: Array) -> Array:
        """Return each node's integer term plus those of its ancestors, in the type of the terms.

        A walk round the tree adds a node's term on entering it, and takes it away on leaving it. Before it enters node
        v, it has entered v nodes and left all of them but v's ancestors, which gives the time of each event.
        """
        subtree_end, depth, terms = self.subtree_end, self.depth, shared(scheduler, terms)
        changes = allocate(scheduler, 2 * self.n, terms.dtype)

        def write_changes(part: slice) -> None:
            changes[2 * numbers(part) - depth[part]] = terms[part]
            changes[2 * subtree_end[part] - depth[part] - 1] = -terms[part]

        blockwise(scheduler, write_changes, self.n)
        sums = scan(scheduler, np.add, changes, changes)
        return tabulate(scheduler, self.n, lambda part: sums.take(2 * numbers(part) - depth[part]), terms.dtype)

    def _distances(self, scheduler: Scheduler, lengths: Array) -> Array:
        """Return the distances from the root. It may overwrite `lengths`."""
        lengths[0] = 0
        if lengths.dtype.kind == "i":
            might_overflow = extremes(scheduler, lengths)[1] * self.n >= 2**62
            if might_overflow and self.path_sums(scheduler, lengths >> 32).max() >= 2**30:
                raise OverflowError("a distance from the root nears the limit of int64: scale the lengths down")
            return self.path_sums(scheduler, lengths)
        # Floats are added from the root down. In any other order, rounding could put a node above its parent.
        height = int(self.depth.max())
        if height * NODES_PER_LEVEL < self.n:
            self._add_down_by_levels(lengths, height)
        else:
            self._add_down_by_loop(lengths)
        return lengths

    def _add_down_by_levels(self, lengths: Array, height: int) -> None:
        by_depth = self.depth.astype(np.min_scalar_type(height)).argsort(kind="stable")
        levels = np.split(by_depth, np.bincount(self.depth).cumsum()[:-1])
        for level in levels[1:]:
            lengths[level] += lengths.take(self.parent.take(level))

    def _add_down_by_loop(self, lengths: Array) -> None:
        """For a tall tree. The root's heavy path and the leaves are vectorized, and a plain loop does the rest."""
        trunk_length = int(self.path_head.searchsorted(1))
        lengths[:trunk_length] = lengths[:trunk_length].cumsum()
        others = arange(trunk_length, self.n)
        is_leaf = self.subtree_end[trunk_length:] == others + 1
        inner, leaves = others[~is_leaf], others[is_leaf]
        view = lengths.data  # A plain loop reads a memory view faster than an array.
        for node, parent in zip(inner.data, self.parent[inner].data, strict=True):
            view[node] += view[parent]
        lengths[leaves] += lengths[self.parent[leaves]]


def _write_heads(part: slice, parent: Array, path_head: Array) -> None:
    """Write each head's own number, and 0 for a heavy child, which directly follows its parent."""
    nodes = arange(part.start, part.stop)
    path_head[part] = nodes * (parent[part] != nodes - 1)
