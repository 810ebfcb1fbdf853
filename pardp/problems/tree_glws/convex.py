"""Best decisions under a convex cost.

A subtree's top was improved by a node of the last frontier, which therefore beats all older decisions
throughout the subtree. Its decisions are that frontier's nodes on the path above it, and nothing is stored.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.costs import Cost, add
from pardp.phases.ranges import blocks
from pardp.phases.search import first_true
from pardp.phases.sorting import stable_order
from pardp.problems.tree_glws.ancestors import best_ancestors
from pardp.problems.tree_glws.subtrees import Nodes, Subtrees
from pardp.problems.tree_glws.tree import TreeTable
from pardp.runtime.team import Team

# Tentative decisions that one job searches for.
JOB = 1 << 14


class Frontiers:
    def __init__(self, table: TreeTable) -> None:
        self.table = table

    def update(self, team: Team, subtrees: Subtrees) -> None:
        pass

    def relax(self, team: Team, subtrees: Subtrees, batch: Nodes, ready: Nodes) -> tuple[Nodes, Array]:
        """In one subtree, a tentative value depends on distance alone. So the batch's rows go by subtree and place."""
        table, tree = self.table, self.table.tree
        keys = batch.owners * table.places + table.place.take(batch.nodes)
        order = stable_order(keys, team)
        batch, keys = batch[order], keys.take(order)
        distances = tree.distance.take(batch.nodes)
        bounds = batch.owners.searchsorted(arange(len(subtrees) + 1))  # of each subtree's rows
        held = (bounds[1:] > bounds[:-1]).nonzero()[0]
        paths = subtrees.origins.take(held), tree.parent.take(subtrees.tops.take(held))
        values, ancestors = best_ancestors(team, table, *paths, np.diff(bounds).take(held), batch.nodes, distances)
        table.store(batch.nodes, values, ancestors)

        probed = batch + ready
        inner = (tree.end.take(probed.nodes) > probed.nodes + 1).nonzero()[0]
        rivals, thresholds = probed[inner], np.full(len(probed), table.places)
        stop = bounds.take(rivals.owners + 1)
        rows = _first_improved(team, table, rivals, stop, keys, distances, values)
        won = (rows < stop).nonzero()[0]
        thresholds[inner.take(won)] = table.place.take(batch.nodes.take(rows.take(won)))
        return probed, thresholds


def _first_improved(
    team: Team, table: TreeTable, rivals: Nodes, stop: Array, keys: Array, distances: Array, values: Array
) -> Array:
    """The first row of its subtree that each tentative node improves, or `stop`. It improves all the later ones."""
    parts = [slice(*block) for block in blocks(0, len(rivals), JOB)]
    arrays = [rivals.nodes, rivals.owners, stop.copy(), keys, distances, values]
    nodes, owners, found, *rows = map(team.share, arrays) if len(parts) > 1 else arrays
    team.map(_search, [(table, Nodes(nodes[part], owners[part]), found[part], *rows) for part in parts], 8 * len(stop))
    return found


def _search(
    team: Team, table: TreeTable, rivals: Nodes, stop: Array, keys: Array, distances: Array, values: Array
) -> None:
    """Lowers `stop` to the answers. Most nodes do not even improve the last row."""
    nearest = rivals.owners * table.places + table.place.take(rivals.nodes) + table.ahead  # the first key it may serve
    chosen = ((nearest <= keys.take(stop - 1)) & (stop > 0)).nonzero()[0]
    if len(chosen) == 0:
        return
    nodes, last = rivals.nodes.take(chosen), stop.take(chosen) - 1
    contest = _Contest(team, table.cost, table.offers.take(nodes), table.tree.distance.take(nodes), distances, values)
    winners = contest(arange(len(nodes)), last).nonzero()[0]
    contest.keep(winners)
    chosen = chosen.take(winners)
    stop[chosen] = first_true(team, contest, keys.searchsorted(nearest.take(chosen)), last.take(winners))


class _Contest:
    """Whether tentative nodes, with their offers and distances, strictly improve rows."""

    def __init__(self, team: Team, cost: Cost, offers: Array, starts: Array, distances: Array, values: Array) -> None:
        self.team, self.cost, self.offers, self.starts = team, cost, offers, starts
        self.distances, self.values = distances, values

    def __call__(self, rivals: Array, rows: Array) -> Array:
        self.team.work += len(rows)
        costs = self.cost(self.starts.take(rivals), self.distances.take(rows))
        return add(self.offers.take(rivals), costs) < self.values.take(rows)

    def keep(self, rivals: Array) -> None:
        self.offers, self.starts = self.offers.take(rivals), self.starts.take(rivals)
