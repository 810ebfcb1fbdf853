"""The Cordon method's decisions under a convex cost.

The top of a tentative subtree was improved by a node of the last frontier. Under a convex cost, that node then beats
all the older decisions throughout the subtree. So the subtree's only decisions are the last frontier's nodes on the
path above it, and nothing needs to be stored between rounds.

Within one subtree, a node's value from those decisions depends on its position alone. So a batch is sorted by subtree
and position, and its nodes are then the *rows* of one monotone matrix for each subtree.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.core.totals import add
from pardp.phases.blockwise import allocate, blockwise, in_parts, shared
from pardp.phases.search import first_true
from pardp.phases.sorting import tagged_order
from pardp.problems.tree_glws.ancestors import Paths, best_ancestors
from pardp.problems.tree_glws.subtrees import Nodes, Subtrees
from pardp.problems.tree_glws.table import TreeTable
from pardp.runtime.scheduler import Scheduler


class _Rows(NamedTuple):
    """The sorted batch. All but the first array have one entry for each row."""

    subtree_starts: Array  # The first row of each subtree, and then the number of rows.
    keys: Array  # `subtree * position_count + position`, ascending.
    distances: Array
    values: Array  # The best offer of a final ancestor.
    ancestors: Array  # The ancestor that makes it.


class ConvexDecisions:
    """See `FinalDecisions` in cordon.py. The table's cost takes distances."""

    def __init__(self, table: TreeTable) -> None:
        self.table = table

    def update_best(self, scheduler: Scheduler, subtrees: Subtrees) -> None:
        """There is nothing to update."""

    def relax(self, scheduler: Scheduler, subtrees: Subtrees, batch: Nodes, earlier: Nodes) -> tuple[Nodes, Array]:
        table, count = self.table, len(batch)
        probed = Nodes(allocate(scheduler, count + len(earlier)), allocate(scheduler, count + len(earlier)))
        scheduler.copy(probed.nodes[count:], earlier.nodes)
        scheduler.copy(probed.owners[count:], earlier.owners)
        keys, distances = _sort_batch(scheduler, table, batch.shared(scheduler), len(subtrees), out=probed)

        subtree_starts = probed.owners[:count].searchsorted(arange(len(subtrees) + 1))
        row_counts = np.diff(subtree_starts)
        with_rows = row_counts.nonzero()[0]
        paths = Paths(
            highest=subtrees.previous_tops.take(with_rows),
            lowest=table.tree.parent.take(subtrees.tops.take(with_rows)),
            row_counts=row_counts.take(with_rows),
        )
        values, ancestors = best_ancestors(scheduler, table, paths, probed.nodes[:count], distances)

        rows = _Rows(*(shared(scheduler, array) for array in (subtree_starts, keys, distances, values, ancestors)))
        thresholds = scheduler.empty(len(probed))
        arguments = table, probed, rows, thresholds
        in_parts(scheduler, _store_and_find_thresholds, len(probed), *arguments, weight=1.5, effort=30)
        return probed, thresholds


def _sort_batch(
    scheduler: Scheduler, table: TreeTable, batch: Nodes, subtree_count: int, out: Nodes
) -> tuple[Array, Array]:
    """Write the batch to the start of `out`, by subtree and position. Returns the rows' keys and distances."""
    count = len(batch)
    keys, distances = allocate(scheduler, count), allocate(scheduler, count, table.tree.distance.dtype)
    key_count = subtree_count * table.position_count
    order, order_mask = tagged_order(scheduler, count, lambda part: _keys_of(table, batch[part]), key_count)

    def write_rows(part: slice) -> None:
        chosen = order[part] & order_mask
        out.nodes[part], out.owners[part] = batch.nodes.take(chosen), batch.owners.take(chosen)
        keys[part] = _keys_of(table, out[part])
        distances[part] = table.tree.distance.take(out.nodes[part])

    blockwise(scheduler, write_rows, count, effort=4)
    return keys, distances


def _keys_of(table: TreeTable, nodes: Nodes) -> Array:
    keys: Array = nodes.owners * table.position_count + table.position.take(nodes.nodes)
    return keys


def _store_and_find_thresholds(
    scheduler: Scheduler, part: slice, table: TreeTable, probed: Nodes, rows: _Rows, thresholds: Array
) -> None:
    """Store the values of the rows among some probed nodes, and find the first position that each node improves."""
    own, thresholds = probed[part], thresholds[part]
    row_values = rows.values[part]  # The rows come first among the probed nodes.
    if len(row_values):
        table.store(own.nodes[: len(row_values)], row_values, rows.ancestors[part])
    thresholds[:] = table.position_count  # This lies beyond every position, so it blocks nothing.

    # A candidate is a node that has children, and whose subtree has rows beyond it.
    inner = (table.tree.subtree_end.take(own.nodes) > own.nodes + 1).nonzero()[0]
    last_rows = rows.subtree_starts.take(own.owners.take(inner) + 1) - 1
    nearest_keys = _keys_of(table, own[inner]) + table.least_advance
    has_rows = ((nearest_keys <= rows.keys.take(last_rows)) & (last_rows >= 0)).nonzero()[0]
    if len(has_rows) == 0:
        return
    candidates, last_rows, nearest_keys = (array.take(has_rows) for array in (inner, last_rows, nearest_keys))
    nodes = own.nodes.take(candidates)
    bases, starts = table.bases.take(nodes), table.tree.distance.take(nodes)

    def improves(which: Array, row: Array) -> Array:
        scheduler.work += len(row)
        offers = add(bases.take(which), table.cost(starts.take(which), rows.distances.take(row)))
        return offers < rows.values.take(row)

    # Most candidates do not even improve the last row. Only the others need a search.
    winners = improves(arange(len(nodes)), last_rows).nonzero()[0]
    candidates, bases, starts = candidates.take(winners), bases.take(winners), starts.take(winners)
    nearest_rows = rows.keys.searchsorted(nearest_keys.take(winners))
    first_rows = first_true(scheduler, improves, nearest_rows, last_rows.take(winners))
    thresholds[candidates] = rows.keys.take(first_rows) - own.owners.take(candidates) * table.position_count
