"""A rooted tree in heavy-first preorder, with its Tree-GLWS table.

In that order a subtree is a range of nodes, a heavy path is a run, and an ancestor has a smaller number.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pardp._types import Array, Number
from pardp.core import checks
from pardp.core.costs import Cost, add, as_table
from pardp.phases.jumping import subtree_sizes, sums_to_root
from pardp.phases.ranges import run_starts
from pardp.phases.sorting import stable_order
from pardp.runtime.team import Team


class Tree:
    """`names[v]` is the caller's number for node v, and `end[v]` the first node after its subtree."""

    def __init__(self, team: Team, parents: Array, lengths: Array | None) -> None:
        n = self.n = len(parents)
        nodes = np.arange(n)
        checks.refuse("parents", parents, (parents < -1) | (parents >= n), f"use -1 or a node below {n}")
        roots = (parents < 0).nonzero()[0]
        if len(roots) > 1:
            raise ValueError(f"parents has two roots, nodes {roots[0]} and {roots[1]}: join them under one")
        sizes, cyclic = subtree_sizes(team, parents)
        if cyclic >= 0:
            lack = "" if len(roots) else "no root, and "
            raise ValueError(f"parents has {lack}a cycle through node {cyclic}: the root's parent must be -1")

        # A node stands 1 after its parent, plus the sizes of its earlier siblings. The largest is first.
        siblings = stable_order((parents + 1) * (n + 1) - sizes)
        before = sizes[siblings].cumsum() - sizes[siblings]
        offsets = np.empty(n, np.int64)
        offsets[siblings] = before - np.maximum.accumulate(before * run_starts(parents[siblings])) + 1
        numbers = sums_to_root(team, parents, offsets) - 1
        self.names = np.empty(n, np.int64)
        self.names[numbers] = nodes
        self.parent = np.append(numbers, -1)[parents[self.names]]
        self.end = nodes + sizes[self.names]
        self.head = np.maximum.accumulate(nodes * (self.parent != nodes - 1))  # of each node's heavy path
        self.depth = self.path_sums(np.ones(n, np.int64)) - 1
        self.unit_lengths = lengths is None
        self.distance = self.depth if lengths is None else self._distances(lengths[self.names])

    def path_sums(self, terms: Array) -> Array:
        """Each node's integer term plus those of its ancestors."""
        changes = np.append(terms, 0)
        np.subtract.at(changes, self.end, terms)
        return changes[:-1].cumsum()

    def _distances(self, lengths: Array) -> Array:
        lengths[0] = 0
        if lengths.dtype.kind == "i":
            if self.path_sums(lengths >> 32).max() >= 2**30:
                raise OverflowError("a distance from the root nears the limit of int64: scale the lengths down")
            return self.path_sums(lengths)
        # Floats are added from the root down, so that no rounding puts a node above its parent.
        # The root's heavy path and the leaves need no loop.
        trunk, leaf = int(self.head.searchsorted(1)), self.end == np.arange(1, self.n + 1)
        lengths[:trunk] = lengths[:trunk].cumsum()
        inner, leaves = ((each[trunk:].nonzero()[0] + trunk) for each in (~leaf, leaf))
        view = lengths.data
        for node, parent in zip(inner.data, self.parent[inner].data, strict=True):
            view[node] += view[parent]
        lengths[leaves] += lengths[self.parent[leaves]]
        return lengths

    @cached_property
    def by_level(self) -> tuple[Array, Array]:
        """The nodes in order of depth and then number, and `depth * n + number` for each."""
        order = stable_order(self.depth)
        return order, self.depth[order] * self.n + order


class TreeTable:
    """`cost` takes places in its labels, the sorted distances, and `place[v]` is node v's."""

    def __init__(self, tree: Tree, cost: Any, shape: str, transform: Cost | None) -> None:
        self.tree, self.shape, self.transform = tree, shape, transform
        if tree.unit_lengths:
            levels, self.place = np.arange(int(tree.depth.max()) + 1), tree.depth
        else:
            order = stable_order(tree.distance)
            new = run_starts(tree.distance[order])
            levels, self.place = tree.distance[order][new], np.empty(tree.n, np.int64)
            self.place[order] = new.cumsum() - 1
        self.places = len(levels)
        self.cost = Cost("cost", cost, levels, advice="use a large finite cost of the same shape")
        # A decision serves the places from its own plus this on.
        self.ahead = int((self.place[1:] > self.place[tree.parent[1:]]).all())

    def start(self, team: Team, initial: Number) -> None:
        self.place = team.share(self.place)
        self.values = team.empty(self.tree.n, self.cost.dtype)
        self.offers = self.values if self.transform is None else team.empty(self.tree.n, self.cost.dtype)
        self.best = np.empty(self.tree.n, np.int64)
        self.store(np.array([0]), as_table([initial], self.cost.dtype), np.array([-1]))

    def matrix(self) -> "Offers":
        return Offers(self.cost, self.offers, self.place)

    def store(self, nodes: Array, values: Array, best: Array) -> None:
        self.values[nodes], self.best[nodes] = values, best
        if self.transform is not None:
            self.offers[nodes] = self.transform(values, self.tree.names[nodes])


class Offers:
    """What ancestors offer to places. It holds no more than a worker needs."""

    def __init__(self, cost: Cost, offers: Array, place: Array) -> None:
        self.cost, self.offers, self.place = cost, offers, place

    def __call__(self, ancestors: Array, places: Array) -> Array:
        return add(self.offers.take(ancestors), self.cost(self.place.take(ancestors), places))
