"""Best decisions under a convex cost.

A subtree's top was improved by a node of the last frontier, which therefore beats all older decisions
throughout the subtree. Its decisions are that frontier's nodes on the path above it, and nothing is stored.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.costs import Cost, add
from pardp.phases.blockwise import PASS_WEIGHT, allocate, blockwise, in_parts, shared
from pardp.phases.search import first_true
from pardp.phases.sorting import stable_order
from pardp.problems.tree_glws.ancestors import best_ancestors
from pardp.problems.tree_glws.subtrees import Nodes, Subtrees
from pardp.problems.tree_glws.tree import TreeTable
from pardp.runtime.team import Team


class Frontiers:
    def __init__(self, table: TreeTable) -> None:
        self.table = table

    def update(self, team: Team, subtrees: Subtrees) -> None:
        pass

    def relax(self, team: Team, subtrees: Subtrees, batch: Nodes, ready: Nodes) -> tuple[Nodes, Array]:
        """In one subtree, a tentative value depends on distance alone. So the batch's rows go by subtree and place."""
        table, tree = self.table, self.table.tree
        batch, count = batch.shared(team), len(batch)
        keys, distances = allocate(team, count), allocate(team, count, tree.distance.dtype)
        probed = Nodes(allocate(team, count + len(ready)), allocate(team, count + len(ready)))
        team.copy(probed.nodes[count:], ready.nodes)
        team.copy(probed.owners[count:], ready.owners)
        blockwise(team, _key, count, table, batch, keys)
        order = shared(team, stable_order(keys, team))
        blockwise(team, _arrange, count, table, batch, order, probed, keys, distances)
        batch = probed[:count]

        bounds = batch.owners.searchsorted(arange(len(subtrees) + 1))  # of each subtree's rows
        held = (bounds[1:] > bounds[:-1]).nonzero()[0]
        paths = subtrees.origins.take(held), tree.parent.take(subtrees.tops.take(held))
        values, ancestors = best_ancestors(team, table, *paths, np.diff(bounds).take(held), batch.nodes, distances)
        values = shared(team, values)
        blockwise(team, _store, count, table, batch.nodes, values, shared(team, ancestors))
        return probed, _first_improved(team, table, probed, bounds, keys, distances, values)


def _key(part: slice, table: TreeTable, batch: Nodes, keys: Array) -> None:
    keys[part] = batch.owners[part] * table.places + table.place.take(batch.nodes[part])


def _arrange(
    part: slice, table: TreeTable, batch: Nodes, order: Array, rows: Nodes, keys: Array, distances: Array
) -> None:
    rows.nodes[part], rows.owners[part] = batch.nodes.take(order[part]), batch.owners.take(order[part])
    distances[part] = table.tree.distance.take(rows.nodes[part])
    _key(part, table, rows, keys)


def _store(part: slice, table: TreeTable, nodes: Array, values: Array, ancestors: Array) -> None:
    table.store(nodes[part], values[part], ancestors[part])


def _first_improved(team: Team, table: TreeTable, rivals: Nodes, *rows: Array) -> Array:
    """The place of the first row of its subtree that each tentative node improves. It improves all the later ones."""
    places, rows = allocate(team, len(rivals)), tuple(shared(team, each) for each in rows)
    in_parts(team, _search, len(rivals), table, rivals, places, *rows, weight=PASS_WEIGHT, effort=30)
    return places


def _search(
    team: Team, part: slice, table: TreeTable, rivals: Nodes, places: Array, bounds: Array, keys: Array, *rows: Array
) -> None:
    """A leaf improves nothing, and most other nodes not even the last row."""
    rivals, places = rivals[part], places[part]
    places[:] = table.places
    inner = (table.tree.end.take(rivals.nodes) > rivals.nodes + 1).nonzero()[0]
    nodes, owners = rivals.nodes.take(inner), rivals.owners.take(inner)
    last = bounds.take(owners + 1) - 1
    nearest = owners * table.places + table.place.take(nodes) + table.ahead  # the first key it may serve
    chosen = ((nearest <= keys.take(last)) & (last >= 0)).nonzero()[0]
    if len(chosen) == 0:
        return
    nodes, last = nodes.take(chosen), last.take(chosen)
    contest = _Contest(team, table.cost, table.offers.take(nodes), table.tree.distance.take(nodes), *rows)
    winners = contest(arange(len(nodes)), last).nonzero()[0]
    contest.keep(winners)
    chosen = chosen.take(winners)
    first = first_true(team, contest, keys.searchsorted(nearest.take(chosen)), last.take(winners))
    places[inner.take(chosen)] = keys.take(first) - owners.take(chosen) * table.places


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
