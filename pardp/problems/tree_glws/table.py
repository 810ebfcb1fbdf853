"""The recurrence on a tree, with the values and the decisions that the methods fill in."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import Cost
from pardp.core.totals import add, as_table
from pardp.phases.blockwise import allocate, blockwise
from pardp.phases.sorting import dense_ranks
from pardp.problems.tree_glws.tree import Tree
from pardp.runtime.scheduler import Scheduler


class TreeTable:
    """The table of one call.

    Attributes:
        distances: The distinct distances of the tree, ascending. There are `position_count` of them.
        position: The index in `distances` of each node's distance.
        cost: The user's cost, which takes two positions and looks their distances up.
        least_advance: The least by which a child's position exceeds its parent's: 1, or 0 if an edge has no length.
        values, bases, best: For each node: the paper's D, its E, and the best ancestor. `start` allocates them.
    """

    def __init__(self, scheduler: Scheduler, tree: Tree, cost: Any, shape: str, transform: Cost | None) -> None:
        self.tree = tree
        self.shape = shape
        self.transform = transform
        if tree.has_unit_lengths:
            self.position, distances = tree.depth, arange(int(tree.depth.max()) + 1)
        else:
            self.position, distances = dense_ranks(scheduler, tree.distance)
        self.distances = scheduler.share(distances)
        self.position_count = len(distances)
        self.cost = Cost("cost", cost, self.distances, advice="use a large finite cost of the same shape")
        self.least_advance = int(all(blockwise(scheduler, _are_beyond_parents, tree.n, tree.parent, self.position)))

    def start(self, scheduler: Scheduler, initial: Number) -> None:
        """Allocate the table, once the type of the costs is known, and give the root its value."""
        self.position = scheduler.share(self.position)
        self.values = scheduler.empty(self.tree.n, self.cost.dtype)
        self.bases = self.values if self.transform is None else scheduler.empty(self.tree.n, self.cost.dtype)
        self.best = scheduler.empty(self.tree.n)
        self.store(np.array([0]), as_table([initial], self.cost.dtype), np.array([-1]))

    def store(self, nodes: Array, values: Array, best: Array) -> None:
        self.values[nodes], self.best[nodes] = values, best
        if self.transform is not None:
            self.bases[nodes] = self.transform(values, self.tree.original[nodes])

    def with_cost_of_distances(self) -> "TreeTable":
        """Return a table with the same arrays, whose cost takes distances and so looks nothing up."""
        table = copy.copy(self)
        table.cost = self.cost.with_labels(None)
        return table

    def offers(self) -> "AncestorOffers":
        return AncestorOffers(self.cost, self.bases, self.position)

    def in_original_order(self, scheduler: Scheduler) -> tuple[Array, Array]:
        """Return the values and the best ancestors, by the user's numbers for the nodes."""
        n = self.tree.n
        values, decisions = allocate(scheduler, n, self.values.dtype), allocate(scheduler, n)
        blockwise(scheduler, _write_in_original_order, n, self, values, decisions)
        return values, decisions


@dataclass
class AncestorOffers:
    """A function that gives the offers of ancestors to positions. It holds no more than a worker needs for that."""

    cost: Cost
    bases: Array
    position: Array

    def __call__(self, ancestors: Array, positions: Array) -> Array:
        return add(self.bases.take(ancestors), self.cost(self.position.take(ancestors), positions))


def _are_beyond_parents(part: slice, parent: Array, position: Array) -> bool:
    is_root = parent[part] < 0
    return bool(((position[part] > position.take(parent[part])) | is_root).all())


def _write_in_original_order(part: slice, table: TreeTable, values: Array, decisions: Array) -> None:
    original, best = table.tree.original, table.best[part]
    values[original[part]] = table.values[part]
    decisions[original[part]] = np.where(best < 0, -1, original.take(best))
