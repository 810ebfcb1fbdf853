"""The paper's Tree-GLWS: each round finds its ready nodes by doubling on depth below the final ones."""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.phases.ranges import spread
from pardp.phases.scan import prefix_min
from pardp.phases.search import search_sorted
from pardp.problems.tree_glws.blocks import Blocks
from pardp.problems.tree_glws.tree import Tree, TreeTable
from pardp.runtime.team import Team


def rounds(team: Team, table: TreeTable) -> Iterator[int]:
    tree, decisions = table.tree, Blocks(team, table)
    tops = (tree.parent == 0).nonzero()[0]  # the tentative nodes whose parents are final
    while len(tops):
        nodes, anchors, reach = tops, tree.parent[tops], 1  # an anchor is a node's lowest final ancestor
        frontier, sentinels, deepest = 0, [], np.ones(len(tops), bool)
        while len(nodes):
            # For a convex cost, best decisions only move down the tree.
            floor = np.maximum(table.best[anchors], 0) * (table.shape == "convex")
            values, best = decisions.query(team, anchors, floor, table.place[nodes])
            table.store(nodes, values, best)
            # Blocks over tentative values stay valid wherever all their nodes turn out ready.
            decisions.add(team, nodes)
            improved = decisions.query(team, tree.parent[nodes], anchors, table.place[nodes])[0] < values
            # A sentinel blocks its subtree, which is a range of nodes.
            shadow = -prefix_min(team, np.concatenate(([0], -tree.end[nodes] * improved)))[:-1]
            sentinels.append(nodes[improved & (shadow <= nodes)])
            ready = ~improved & (shadow <= nodes)
            frontier += int(ready.sum())
            nodes, anchors, deepest = _below(team, tree, nodes[ready & deepest], anchors[ready & deepest], reach)
            reach *= 2
        tops = np.sort(np.concatenate(sentinels))
        yield frontier


def _below(team: Team, tree: Tree, nodes: Array, anchors: Array, reach: int) -> tuple[Array, Array, Array]:
    """The descendants within `reach` levels, in preorder, with their anchors and whether they lie that deep."""
    order, keys = tree.by_level
    levels = np.minimum(tree.end[nodes] - nodes - 1, reach)
    owner, down = np.arange(len(nodes)).repeat(levels), spread(np.ones_like(levels), levels)
    base = (tree.depth[nodes[owner]] + down) * tree.n
    start = search_sorted(team, keys, base + nodes[owner])
    sizes = search_sorted(team, keys, base + tree.end[nodes[owner]]) - start
    found = order[spread(start, sizes)]
    preorder = found.argsort(kind="stable")
    return found[preorder], anchors[owner].repeat(sizes)[preorder], (down == reach).repeat(sizes)[preorder]
