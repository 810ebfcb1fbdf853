"""A rooted tree in heavy-first preorder, with its Tree-GLWS table.

In that order a subtree is a range of nodes, a heavy path is a run, and an ancestor has a smaller number.
"""

from typing import Any

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import Cost, as_table
from pardp.phases.blockwise import allocate, blockwise, extremes, gather, numbers, shared, tabulate
from pardp.phases.scan import scan
from pardp.phases.sorting import dense_ranks
from pardp.problems.tree_glws.ordering import heavy_first
from pardp.runtime.scheduler import Scheduler

# A vectorized step over one level costs as much as this many nodes of a plain loop.
NODES_PER_LEVEL = 50


class Tree:
    """`names[v]` is the caller's number for node v, and `end[v]` the first node after its subtree."""

    def __init__(self, scheduler: Scheduler, parents: Array, lengths: Array | None) -> None:
        self.n = len(parents)
        self.names, self.parent, self.end, self.depth = heavy_first(scheduler, parents)
        self.head = allocate(scheduler, self.n)  # of each node's heavy path
        blockwise(scheduler, _mark_heads, self.n, self.parent, self.head)
        scan(scheduler, np.fmax, self.head, self.head)
        self.unit_lengths = lengths is None
        self.distance = self.depth
        if lengths is not None:
            self.distance = scheduler.share(self._distances(scheduler, gather(scheduler, lengths, self.names)))

    def path_sums(self, scheduler: Scheduler, terms: Array) -> Array:
        """Each node's integer term plus those of its ancestors, in the terms' own type."""
        end, depth, terms = self.end, self.depth, shared(scheduler, terms)
        changes = allocate(scheduler, 2 * self.n, terms.dtype)

        def write(part: slice) -> None:
            """Before the Euler tour enters a node, it has left all the earlier ones but its ancestors."""
            changes[2 * numbers(part) - depth[part]] = terms[part]
            changes[2 * end[part] - depth[part] - 1] = -terms[part]

        blockwise(scheduler, write, self.n)
        sums = scan(scheduler, np.add, changes, changes)
        return tabulate(scheduler, self.n, lambda part: sums.take(2 * numbers(part) - depth[part]), terms.dtype)

    def _distances(self, scheduler: Scheduler, lengths: Array) -> Array:
        lengths[0] = 0
        if lengths.dtype.kind == "i":
            if (
                extremes(scheduler, lengths)[1] * self.n >= 2**62
                and self.path_sums(scheduler, lengths >> 32).max() >= 2**30
            ):
                raise OverflowError("a distance from the root nears the limit of int64: scale the lengths down")
            return self.path_sums(scheduler, lengths)
        # Floats are added from the root down, so that no rounding puts a node above its parent.
        if (height := int(self.depth.max())) * NODES_PER_LEVEL < self.n:
            by_depth = self.depth.astype(np.min_scalar_type(height)).argsort(kind="stable")
            for level in np.split(by_depth, np.bincount(self.depth).cumsum()[:-1])[1:]:
                lengths[level] += lengths.take(self.parent.take(level))
            return lengths
        # In a tall tree, the root's heavy path and the leaves need no loop.
        trunk, leaf = int(self.head.searchsorted(1)), self.end == arange(1, self.n + 1)
        lengths[:trunk] = lengths[:trunk].cumsum()
        inner, leaves = ((each[trunk:].nonzero()[0] + trunk) for each in (~leaf, leaf))
        view = lengths.data
        for node, parent in zip(inner.data, self.parent[inner].data, strict=True):
            view[node] += view[parent]
        lengths[leaves] += lengths[self.parent[leaves]]
        return lengths


def _mark_heads(part: slice, parent: Array, head: Array) -> None:
    nodes = arange(part.start, part.stop)
    head[part] = nodes * (parent[part] != nodes - 1)


def _beyond_parents(part: slice, parent: Array, place: Array) -> bool:
    return bool(((place[part] > place.take(parent[part])) | (parent[part] < 0)).all())


class TreeTable:
    """`cost` takes places in its labels, the sorted `distances`, and `place[v]` is node v's."""

    def __init__(self, scheduler: Scheduler, tree: Tree, cost: Any, shape: str, transform: Cost | None) -> None:
        self.tree, self.shape, self.transform = tree, shape, transform
        if tree.unit_lengths:
            levels, self.place = arange(int(tree.depth.max()) + 1), tree.depth
        else:
            self.place, levels = dense_ranks(scheduler, tree.distance)
        self.distances, self.places = scheduler.share(levels), len(levels)
        self.cost = Cost("cost", cost, self.distances, advice="use a large finite cost of the same shape")
        # A decision serves the places from its own plus this on.
        self.ahead = int(all(blockwise(scheduler, _beyond_parents, tree.n, tree.parent, self.place)))

    def start(self, scheduler: Scheduler, initial: Number) -> None:
        self.place = scheduler.share(self.place)
        self.values = scheduler.empty(self.tree.n, self.cost.dtype)
        self.offers = self.values if self.transform is None else scheduler.empty(self.tree.n, self.cost.dtype)
        self.best = scheduler.empty(self.tree.n)
        self.store(np.array([0]), as_table([initial], self.cost.dtype), np.array([-1]))

    def store(self, nodes: Array, values: Array, best: Array) -> None:
        self.values[nodes], self.best[nodes] = values, best
        if self.transform is not None:
            self.offers[nodes] = self.transform(values, self.tree.names[nodes])


def in_callers_order(part: slice, table: TreeTable, values: Array, decisions: Array) -> None:
    names, best = table.tree.names, table.best[part]
    values[names[part]], decisions[names[part]] = table.values[part], np.where(best < 0, -1, names.take(best))
