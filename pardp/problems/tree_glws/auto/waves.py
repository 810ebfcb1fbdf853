"""Advances many short heavy paths together. A *wave* solves the node at one offset on each of them.

Each node scans all the ancestors that monotonicity does not rule out, so its value is exact. The bounds come from a
*reference path*: the nearest heavy path above the node that reaches as far from the root, which is solved already. The
node's branch leaves that path at the *junction*. On the reference path, take the two neighbouring nodes between whose
distances the node lies. They share the node's ancestors above the junction, and the best of those ancestors moves
monotonically with the distance. So their two best ancestors enclose the node's best ancestor above the junction. The
junction itself, and all the ancestors below it, are scanned unless the node's parent rules them out.

The bounds are usually a few nodes apart. If they are far apart for many nodes, the wave is refused before it starts.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import in_parts, tabulate
from pardp.phases.reduce import range_minima, scattered_minima
from pardp.problems.tree_glws.table import TreeTable
from pardp.runtime.scheduler import Scheduler


class _Ranges(NamedTuple):
    """Runs of ancestors to scan: the nodes `low..high` of one heavy path, for the wave's node number `owners`."""

    owners: Array
    low: Array
    high: Array


class _Reference(NamedTuple):
    """For each node of a wave: its junction, and the last node of its reference path that is no farther than it."""

    junctions: Array
    nearer: Array


class Waves:
    """`keys` holds `path_head * position_count + position` for each node. They ascend, so a path can be searched."""

    def __init__(self, scheduler: Scheduler, table: TreeTable) -> None:
        self.table = table
        head, position, count = table.tree.path_head, table.position, table.position_count
        self.keys = scheduler.share(tabulate(scheduler, len(head), lambda part: head[part] * count + position[part]))

    def solve(self, scheduler: Scheduler, heads: Array, path_count: int, offset: int, most_work: int) -> bool:
        """Solve the node at `offset` on the first `path_count` paths. Returns False if that exceeds `most_work`.

        Each part of the wave may use its share of that work, and does nothing if it would need more.
        """
        arguments = heads, offset, most_work / path_count
        return all(in_parts(scheduler, self._solve_part, path_count, *arguments, weight=2, effort=50))

    def _solve_part(self, scheduler: Scheduler, part: slice, heads: Array, offset: int, work_per_node: float) -> bool:
        table, heads = self.table, heads[part]
        nodes = heads + offset
        positions = table.position[nodes]
        ranges = self._candidates(heads, nodes, positions)
        if (ranges.high - ranges.low + 1).sum() > work_per_node * len(nodes):
            return False
        offers, ancestors = range_minima(scheduler, table.offers(), positions[ranges.owners], ranges.low, ranges.high)
        table.store(nodes, *scattered_minima(len(nodes), ranges.owners, offers, ancestors))
        return True

    def _candidates(self, heads: Array, nodes: Array, positions: Array) -> _Ranges:
        """Return all the ancestors that may be best."""
        tree, everyone = self.table.tree, arange(len(nodes))
        ranges = [_Ranges(everyone, heads, nodes - 1)]
        reference = self._find_reference(tree.parent[heads], positions, ranges)
        junctions = reference.junctions
        highest, lowest = self._bounds(nodes, reference)
        # The junction may itself be one of the two neighbours, whose own best ancestor says nothing about it.
        ranges.append(_Ranges(everyone, junctions, junctions))

        # Climb from the lower bound to the higher one, a heavy path at a time.
        owners, lowest = everyone, np.where(lowest == junctions, tree.parent[junctions], lowest)
        while (climbing := lowest >= highest[owners]).any():
            owners, lowest = owners[climbing], lowest[climbing]
            ranges.append(_Ranges(owners, tree.path_head[lowest], lowest))
            lowest = tree.parent[tree.path_head[lowest]]

        owners, low, high = (np.concatenate(arrays) for arrays in zip(*ranges, strict=True))
        low = np.maximum(low, highest[owners])
        not_empty = low <= high
        return _Ranges(owners[not_empty], low[not_empty], high[not_empty])

    def _find_reference(self, junctions: Array, positions: Array, ranges: list[_Ranges]) -> _Reference:
        """Climb to a path that reaches beyond each node, or to the root's. Adds the ancestors passed to `ranges`."""
        tree, position_count = self.table.tree, self.table.position_count
        nearer = junctions.copy()
        climbing = arange(len(junctions))
        while len(climbing):
            heads = tree.path_head[junctions[climbing]]
            nearer[climbing] = self.keys.searchsorted(heads * position_count + positions[climbing], "right") - 1
            ends_too_soon = (tree.path_head[nearer[climbing] + 1] != heads) & (heads > 0)
            climbing, heads = climbing[ends_too_soon], heads[ends_too_soon]
            ranges.append(_Ranges(climbing, heads, junctions[climbing]))
            junctions[climbing] = tree.parent[heads]
        return _Reference(junctions, nearer)

    def _bounds(self, nodes: Array, reference: _Reference) -> tuple[Array, Array]:
        """Return each node's highest ancestor that may be best, and the lowest such at or above the junction."""
        tree, best, convex = self.table.tree, self.table.best, self.table.shape == "convex"
        junctions, nearer = reference
        has_farther = tree.path_head[nearer + 1] == tree.path_head[junctions]
        best_of_nearer, best_of_farther = best[nearer], np.where(has_farther, best[nearer + 1], tree.n)
        # With the distance, the best ancestor moves down under a convex cost, and up under a concave one.
        high_bound, low_bound = (best_of_nearer, best_of_farther) if convex else (best_of_farther, best_of_nearer)
        # A neighbour's best ancestor below the junction is no ancestor of the node, and bounds nothing.
        highest = np.where(high_bound <= junctions, high_bound, 0).clip(0)
        lowest = np.where((low_bound >= 0) & (low_bound <= junctions), low_bound, junctions)
        if convex:
            highest = np.maximum(highest, best[tree.parent[nodes]])
        # Rounding in floats can make the two bounds cross, and then the lower one must still be scanned.
        return np.where(highest > junctions, highest, np.minimum(highest, lowest)), lowest
