"""Lists the nodes of subtrees on given levels, which the paper calls a range report.

If the nodes are sorted by depth and then by number, a subtree's nodes on one level form a run. Two binary searches
find it.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import allocate, blockwise, in_parts, shared
from pardp.phases.ranges import spread_part
from pardp.phases.scan import scan
from pardp.phases.sorting import sort
from pardp.problems.tree_glws.subtrees import Nodes
from pardp.problems.tree_glws.tree import Tree
from pardp.runtime.scheduler import Scheduler


class _Queries(NamedTuple):
    """For each subtree: the nodes `first..stop-1` are wanted on some levels, each of which makes one query."""

    first: Array
    stop: Array
    owners: Array
    depth_stops: Array  # The depth after its last level.
    query_ends: Array  # The number of queries up to and including its own.


class _Runs(NamedTuple):
    """For each query: where its run stops in `Levels.keys`, the run's length, and the owner of its nodes."""

    stops: Array
    sizes: Array
    owners: Array


class Levels:
    """`keys` holds `(depth << bits) + node` for every node, ascending."""

    def __init__(self, scheduler: Scheduler, tree: Tree) -> None:
        self.tree = tree
        self.bits = tree.n.bit_length()
        keys = allocate(scheduler, tree.n)
        blockwise(scheduler, _write_keys, tree.n, shared(scheduler, tree.depth), self.bits, keys)
        self.keys = sort(scheduler, keys)

    def nodes_below(self, scheduler: Scheduler, tops: Nodes, skipped: int, counts: Array) -> Nodes:
        """Return the nodes of each top's subtree on `counts` levels. The top itself is `skipped` if that is 1."""
        first, stop = tops.nodes + skipped, self.tree.subtree_end.take(tops.nodes)
        counts = np.minimum(counts, stop - first)  # A subtree has no more levels than nodes.
        if not counts.any():
            return tops[:0]
        depth_stops = self.tree.depth.take(tops.nodes) + skipped + counts
        arrays = first, stop, tops.owners, depth_stops, counts.cumsum()
        queries = _Queries(*(shared(scheduler, array) for array in arrays))
        query_count = queries.query_ends.item(-1)
        runs = _Runs(*scheduler.empty((3, query_count)))
        in_parts(scheduler, self._find_runs, query_count, queries, runs, weight=0.6, effort=20)

        run_ends = scan(scheduler, np.add, runs.sizes, runs.sizes)
        found = Nodes(allocate(scheduler, run_ends.item(-1)), allocate(scheduler, run_ends.item(-1)))
        blockwise(scheduler, self._list_runs, len(found), runs.stops, run_ends, runs.owners, found, effort=3)
        return found

    def ancestors(self, nodes: Array, depths: Array) -> Array:
        """Return each node's ancestor at a given depth, which is the last node there that does not come after it."""
        return self._nodes_at(self.keys.searchsorted((depths << self.bits) + nodes, "right") - 1)

    def _find_runs(self, scheduler: Scheduler, part: slice, queries: _Queries, runs: _Runs) -> None:
        scheduler.steps += 1
        depths, subtrees, query_counts = spread_part(part, queries.depth_stops, queries.query_ends)
        level_keys = depths << self.bits
        # Searching only among the levels that this part asks for is faster.
        low, high = self.keys.searchsorted([level_keys.min(), level_keys.max() + self.tree.n])
        keys = self.keys[low:high]
        starts = keys.searchsorted(level_keys + queries.first[subtrees].repeat(query_counts))
        stops = keys.searchsorted(level_keys + queries.stop[subtrees].repeat(query_counts))
        runs.stops[part], runs.sizes[part] = low + stops, stops - starts
        runs.owners[part] = queries.owners[subtrees].repeat(query_counts)

    def _list_runs(self, part: slice, stops: Array, run_ends: Array, owners: Array, found: Nodes) -> None:
        indices, runs, sizes = spread_part(part, stops, run_ends)
        found.nodes[part] = self._nodes_at(indices)
        found.owners[part] = owners[runs].repeat(sizes)

    def _nodes_at(self, indices: Array) -> Array:
        nodes: Array = self.keys.take(indices) & ((1 << self.bits) - 1)
        return nodes


def _write_keys(part: slice, depth: Array, bits: int, keys: Array) -> None:
    keys[part] = (depth[part] << bits) + arange(part.start, part.stop)
