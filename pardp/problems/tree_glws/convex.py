"""Best decisions under a convex cost.

A subtree's top was improved by a node of the last frontier, which therefore beats all older decisions
throughout the subtree. Its decisions are that frontier's nodes on the path above it, and nothing is stored.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.costs import Cost, add
from pardp.phases.blockwise import allocate, blockwise, in_parts, shared
from pardp.phases.search import first_true
from pardp.phases.sorting import tagged_order
from pardp.problems.tree_glws.ancestors import best_ancestors
from pardp.problems.tree_glws.subtrees import Nodes, Subtrees
from pardp.problems.tree_glws.tree import TreeTable
from pardp.runtime.scheduler import Scheduler


class Frontiers:
    def __init__(self, table: TreeTable) -> None:
        self.table = table

    def update(self, scheduler: Scheduler, subtrees: Subtrees) -> None:
        pass

    def relax(self, scheduler: Scheduler, subtrees: Subtrees, batch: Nodes, ready: Nodes) -> tuple[Nodes, Array]:
        """In one subtree, a tentative value depends on distance alone. So the batch's rows go by subtree and place."""
        table, tree = self.table, self.table.tree
        unsorted, count = batch.shared(scheduler), len(batch)
        keys, distances = allocate(scheduler, count), allocate(scheduler, count, tree.distance.dtype)
        probed = Nodes(allocate(scheduler, count + len(ready)), allocate(scheduler, count + len(ready)))
        scheduler.copy(probed.nodes[count:], ready.nodes)
        scheduler.copy(probed.owners[count:], ready.owners)
        span = len(subtrees) * table.places
        order, mask = tagged_order(scheduler, count, lambda part: _keys(table, unsorted[part]), span)
        blockwise(scheduler, _arrange, count, table, unsorted, order, mask, probed, keys, distances, effort=4)
        batch = probed[:count]

        bounds = batch.owners.searchsorted(arange(len(subtrees) + 1))  # of each subtree's rows
        held = (bounds[1:] > bounds[:-1]).nonzero()[0]
        paths = subtrees.origins.take(held), tree.parent.take(subtrees.tops.take(held))
        values, ancestors = best_ancestors(scheduler, table, *paths, np.diff(bounds).take(held), batch.nodes, distances)
        places, rows = (
            scheduler.empty(len(probed)),
            [shared(scheduler, each) for each in (bounds, keys, distances, values)],
        )
        ancestors = shared(scheduler, ancestors)
        in_parts(scheduler, _search, len(probed), table, probed, ancestors, places, *rows, weight=1.5, effort=30)
        return probed, places


def _keys(table: TreeTable, batch: Nodes) -> Array:
    keys: Array = batch.owners * table.places + table.place.take(batch.nodes)
    return keys


def _arrange(
    part: slice, table: TreeTable, batch: Nodes, order: Array, mask: int, rows: Nodes, keys: Array, distances: Array
) -> None:
    chosen = order[part] & mask
    rows.nodes[part], rows.owners[part] = batch.nodes.take(chosen), batch.owners.take(chosen)
    keys[part], distances[part] = _keys(table, rows[part]), table.tree.distance.take(rows.nodes[part])


def _search(
    scheduler: Scheduler, part: slice, table: TreeTable, probed: Nodes, ancestors: Array, places: Array, *rows: Array
) -> None:
    """Store the rows' values, and find the place of the first row of its subtree that each node improves.

    It improves all the later ones. A leaf improves nothing, and most other nodes not even the last row.
    """
    (bounds, keys, distances, values), rivals, places = rows, probed[part], places[part]
    if len(own := values[part]):
        table.store(rivals.nodes[: len(own)], own, ancestors[part])
    places[:] = table.places
    inner = (table.tree.end.take(rivals.nodes) > rivals.nodes + 1).nonzero()[0]
    nodes, owners = rivals.nodes.take(inner), rivals.owners.take(inner)
    last = bounds.take(owners + 1) - 1
    nearest = owners * table.places + table.place.take(nodes) + table.ahead  # the first key it may serve
    chosen = ((nearest <= keys.take(last)) & (last >= 0)).nonzero()[0]
    if len(chosen) == 0:
        return
    nodes, last = nodes.take(chosen), last.take(chosen)
    contest = _Contest(
        scheduler, table.cost, table.offers.take(nodes), table.tree.distance.take(nodes), distances, values
    )
    winners = contest(arange(len(nodes)), last).nonzero()[0]
    contest.keep(winners)
    chosen = chosen.take(winners)
    first = first_true(scheduler, contest, keys.searchsorted(nearest.take(chosen)), last.take(winners))
    places[inner.take(chosen)] = keys.take(first) - owners.take(chosen) * table.places


class _Contest:
    """Whether tentative nodes, with their offers and distances, strictly improve rows."""

    def __init__(
        self, scheduler: Scheduler, cost: Cost, offers: Array, starts: Array, distances: Array, values: Array
    ) -> None:
        self.scheduler, self.cost, self.offers, self.starts = scheduler, cost, offers, starts
        self.distances, self.values = distances, values

    def __call__(self, rivals: Array, rows: Array) -> Array:
        self.scheduler.work += len(rows)
        costs = self.cost(self.starts.take(rivals), self.distances.take(rows))
        return add(self.offers.take(rivals), costs) < self.values.take(rows)

    def keep(self, rivals: Array) -> None:
        self.offers, self.starts = self.offers.take(rivals), self.starts.take(rivals)
